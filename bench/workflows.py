"""Part of make bench-workflows: whole jobs beside an earlier release, on two threads.

usage: workflows.py PROGRAM EARLIER [JOB ...]. The runs alternate, ours first and last. $ROUNDS is the earlier release's runs.
"""
import os
import sys
import tempfile
from pathlib import Path
from statistics import median

from common import header, ksdft, megabytes, row

JOBS = {
    "benzene": ("run", "benzene", ["xc=pbe"], []),
    "aspirin": ("run", "aspirin", ["xc=pbe"], []),
    "benzene-pbe0": ("run", "benzene", ["xc=pbe0"], []),
    "aspirin-pbe0": ("run", "aspirin", ["xc=pbe0"], []),
    "aspirin-pbe0-forces": ("run", "aspirin", ["xc=pbe0", "forces=true"], []),
    "water-vib": ("vib", "water", ["xc=pbe"], []),
    "methanol-vib": ("vib", "methanol", ["xc=pbe"], []),
    "acetamide-relax-vib": ("relax", "acetamide", ["xc=pbe"], ["--vib"]),
    "aspirin-relax": ("relax", "aspirin", ["xc=pbe"], []),
    "aspirin-relax-pbe0": ("relax", "aspirin", ["xc=pbe0-d3bj"], []),
}


def run(program, title):
    command, name, settings, flags = JOBS[title]
    with tempfile.TemporaryDirectory() as folder:
        result, timed = ksdft(Path(program).resolve(), command, f"{name}.xyz", *settings, flags=["--threads", "2", *flags], cwd=folder)
    if not result["converged"]:
        sys.exit(f"{title} did not converge, so its time does not count")
    return timed


program, earlier, *chosen = sys.argv[1:]
header("", "now (s)", "earlier (s)", "ratio", "peak now (MB)", "earlier peak")
for title in chosen or JOBS:
    ours, theirs = [run(program, title)], []
    for _ in range(int(os.environ.get("ROUNDS", 1))):
        theirs.append(run(earlier, title))
        ours.append(run(program, title))
    now, before = (median(timed.seconds for timed in runs) for runs in (ours, theirs))
    row(title, f"{now:.2f}", f"{before:.2f}", f"{before / now:.1f}", megabytes(ours[0].peaks[0]), megabytes(theirs[0].peaks[0]))
