"""What the benchmark scripts share."""
import json
import os
import subprocess
import tempfile
import time
from collections import namedtuple
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
MOLECULES = ROOT / "testdata" / "molecules"
MPIRUN = ["mpirun"] + (["--allow-run-as-root"] if os.geteuid() == 0 else [])

Run = namedtuple("Run", "output seconds peaks")  # peaks: bytes, one for each process


def environment(**settings):
    """The environment without settings that hold OpenBLAS to an older kernel."""
    env = {k: v for k, v in os.environ.items() if k not in ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE")}
    return {**env, **settings}


def measure(command, ranks=0, cwd=None, limit=None, mpirun=MPIRUN, **settings):
    """Runs a command, under mpirun if ranks is given, and times the whole process. Needs GNU time. After limit seconds it returns None."""
    with tempfile.NamedTemporaryFile("r") as peaks:
        command = ["time", "-q", "-f", "%M", "-a", "-o", peaks.name, *command]
        if ranks:
            command = [*mpirun, "-np", ranks, *command]
        if limit:
            command = ["timeout", "-k", 5, limit, *command]
        command = list(map(str, command))
        start = time.perf_counter()
        done = subprocess.run(command, cwd=cwd, env=environment(**settings), capture_output=True, text=True, stdin=subprocess.DEVNULL)
        seconds = time.perf_counter() - start
        if limit and seconds >= limit:
            return None
        if done.returncode not in (0, 3):
            raise SystemExit(f"{' '.join(command)} failed:\n{done.stdout}{done.stderr}")
        return Run(done.stdout, seconds, [1024 * int(line) for line in peaks.read().split()])


def ksdft(program, command, file, *settings, flags=(), **options):
    """Returns the JSON result and the Run."""
    words = [program, command, MOLECULES / file, "--json", "--quiet", *flags]
    for setting in settings:
        words += ["--set", setting]
    run = measure(words, **options)
    return json.loads(run.output), run


def fastest(repeats, work):
    """The quickest of several calls of ksdft(): other load on a machine only ever adds time."""
    return min((work() for _ in range(repeats)), key=lambda pair: pair[1].seconds)


def kept(path, work):
    """What work() returns, as stored in a JSON file by the first call."""
    if not path.exists():
        value = work()
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(value))
    return json.loads(path.read_text())


def header(*titles):
    print()
    row(*titles)
    print("|" + "---|" * len(titles))


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def megabytes(n):
    return f"{n / 1e6:.0f}"
