"""make bench-span: a projection of the speed-up on many cores, from the real loops.

usage: span.py PROGRAM [JOB ...]. The program runs each loop on one thread, times its items and hands them to imagined
workers (internal/parallel/projection.go). A speed-up is that run's real time over the projected one, so that a busy host
cancels. Work is its real time over that of a run for one thread. Each figure is the median of $ROUNDS.
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from statistics import median

from molecule_files import geometry

ROUNDS = int(os.environ.get("ROUNDS", "3"))
CORES = [int(count) for count in os.environ.get("CORES", "2 4 16 64").split()]
LOSSES = int(os.environ.get("LOSSES", "6"))
JOBS = {
    "water": ("run", "water", "pbe"),
    "ibuprofen": ("run", "ibuprofen", "pbe"),
    "ibuprofen-wb97m-v": ("run", "ibuprofen", "wb97m-v"),
    "acetamide-vib": ("vib", "acetamide", "pbe"),
    "taxol": ("run", "taxol", "pbe"),
}


@dataclass
class Projected:
    """Times are in seconds."""

    real: float
    seconds: float
    serial: float
    barriers: float
    loops: int
    losses: list[tuple[str, float]]


def command(program: Path, job: str, threads: int, folder: str) -> list[str]:
    verb, name, xc = JOBS[job]
    return [str(program), verb, str(geometry(name, folder)), "--set", f"xc={xc}", "--threads", str(threads), "--quiet", "--json"]


def timed(program: Path, job: str, threads: int, imagined: bool = False) -> tuple[float, str]:
    """Returns the wall time and the log."""
    environment = {**os.environ, "KSDFT_PROJECT": "1" if imagined else ""}
    with tempfile.TemporaryDirectory() as folder:
        arguments = command(program, job, threads, folder)
        began = time.perf_counter()
        done = subprocess.run(arguments, cwd=folder, env=environment, capture_output=True, text=True, check=True)
        return time.perf_counter() - began, done.stderr


def project(program: Path, job: str, cores: int) -> Projected:
    seconds, log = timed(program, job, cores, imagined=True)
    found = json.loads(log.splitlines()[-1])
    seconds -= found["Overhead"] / 1e9
    return Projected(
        real=seconds,
        seconds=seconds - found["Saved"] / 1e9,
        serial=found["Serial"] / 1e9,
        barriers=found["Barriers"] / 1e9,
        loops=found["Loops"],
        losses=[(("serial, before " if loss["IsSerial"] else "idle, in ") + loss["Function"], loss["Time"] / 1e9) for loss in found["Losses"]],
    )


def speed_ups(program: Path, job: str) -> None:
    one: list[float] = []
    two: list[float] = []
    projections: dict[int, list[Projected]] = {cores: [] for cores in CORES}
    for _ in range(ROUNDS):
        one.append(timed(program, job, 1)[0])
        two.append(timed(program, job, 2)[0])
        for cores, runs in projections.items():
            runs.append(project(program, job, cores))
    print(f"\n{job}: {median(one):.2f} s on one thread, and measured {median(one) / median(two):.2f} times as fast on two")
    for cores, runs in projections.items():
        middle = sorted(runs, key=lambda run: run.real / run.seconds)[(ROUNDS - 1) // 2]
        work = median(run.real for run in runs) / median(one)
        print(
            f"  projected on {cores:2} cores: {middle.real / middle.seconds:5.2f} times, for {work:.2f} of the work. Of {1e3 * middle.seconds:.0f} ms,"
            f" {1e3 * middle.serial:.0f} are serial and {1e3 * middle.barriers:.0f} in {middle.loops} barriers"
        )
    for cause, seconds in middle.losses[:LOSSES]:
        print(f"    {1e3 * seconds:6.1f} ms {cause}")


def processor_seconds(program: Path, job: str, threads: int) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    timed(program, job, threads)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def together(program: Path, job: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        arguments = command(program, job, 2, folder)
        began = time.perf_counter()
        both = [subprocess.Popen(arguments, cwd=folder, stdout=subprocess.DEVNULL) for _ in range(2)]
        statuses = [process.wait() for process in both]
        if any(statuses):
            sys.exit(f"{job} failed")
        return time.perf_counter() - began


def crowding(program: Path, job: str) -> None:
    rounds = [
        (together(program, job), 2 * timed(program, job, 2)[0], processor_seconds(program, job, 16), processor_seconds(program, job, 2))
        for _ in range(ROUNDS)
    ]
    both, in_turn, many, two = (median(column) for column in zip(*rounds, strict=True))
    print(f"\n{job}: two jobs at once take {both / in_turn:.2f} of the time in turn; 16 threads take {many / two:.2f} of the processor time of 2")


def main(program: Path, chosen: list[str]) -> None:
    print("A barrier is taken to cost 2 µs and 0.25 µs a worker, or ten times that after a serial part of 0.5 ms.")
    for job in chosen or [*JOBS, "crowding"]:
        if job == "crowding":
            crowding(program, "ibuprofen")
        else:
            speed_ups(program, job)


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve(), sys.argv[2:])
