"""make bench-scaling: threads, ranks, and the growth of time and memory with size."""
import csv
import os
import statistics
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from common import header, ksdft, megabytes, row

ROUNDS = int(os.environ.get("ROUNDS", 15))
program = sys.argv[1]

header("C60", "time (s)", "speed-up", "in single rounds", "peak of a process (MB)", "share of serial", "plan (MB)")
# Label, threads and ranks. The runs take turns, so that drifting load falls on all alike.
layouts = (("1 thread", 1, 0), ("2 threads", 2, 0), ("1 rank of 1 thread", 1, 1), ("2 ranks of 1 thread", 1, 2))
runs = {label: [] for label, _, _ in layouts}
together = []
for _ in range(ROUNDS):
    with ThreadPoolExecutor() as pool:
        together.append(max(pool.map(lambda _: ksdft(program, "run", "c60.xyz", flags=["--threads", 1])[1].seconds, range(2))))
    for label, threads, ranks in layouts:
        runs[label].append(ksdft(program + "-mpi" * bool(ranks), "run", "c60.xyz", flags=["--threads", threads], ranks=ranks)[1])
seconds = {label: statistics.median(run.seconds for run in runs[label]) for label in runs}
peak = {label: statistics.median(max(run.peaks) for run in runs[label]) for label in runs}
for label, threads, ranks in layouts:
    plan, _ = ksdft(program, "plan", "c60.xyz", flags=["--threads", threads, "--ranks", max(ranks, 1)])
    alone = "1 rank of 1 thread" if ranks else "1 thread"
    gains = [one.seconds / run.seconds for one, run in zip(runs[alone], runs[label])]
    speed_up = ("", "") if label == alone else (f"{seconds[alone] / seconds[label]:.2f}", f"{min(gains):.2f} to {max(gains):.2f}")
    row(label, f"{seconds[label]:.2f}", *speed_up, megabytes(peak[label]),
        f"{peak[label] / peak['1 thread']:.0%}", megabytes(plan["memory_bytes_per_rank"]))

# Ranks have fixed shares, so the slower of two busy cores sets their pace.
print(f"\nTwo separate runs of 1 thread at once take {statistics.median(together):.2f} s: "
      f"fixed halves could gain at most {2 * seconds['1 thread'] / statistics.median(together):.2f} here.")

header("", "points", "N", "s/iteration", "ps per point·N²", "peak (MB)", "bytes per point·N", "plan (MB)")
for name in ("c35h36", "c87h76", "c147h100"):
    with tempfile.TemporaryDirectory() as folder:
        result, run = ksdft(program, "run", f"{name}.xyz", "solver.max_iterations=5", flags=["--out", folder])
        clock = [float(line["seconds"]) for line in csv.DictReader(Path(folder, f"{name}.trace.csv").open())]
    # The first step also builds the preconditioner, and the last is evaluated twice.
    step = statistics.median(b - a for a, b in zip(clock[1:-2], clock[2:-1]))
    plan, _ = ksdft(program, "plan", f"{name}.xyz")
    points, n = result["grid"]["points"], result["orbitals"]
    row(name, points, n, f"{step:.2f}", f"{1e12 * step / points / n**2:.0f}", megabytes(run.peaks[0]),
        f"{run.peaks[0] / points / n:.1f}", megabytes(plan["memory_bytes"]))
