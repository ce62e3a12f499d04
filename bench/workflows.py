"""Part of make bench-workflows: whole jobs beside an earlier release, on two threads.

usage: workflows.py PROGRAM EARLIER [JOB ...]. The runs alternate, ours first and last. $ROUNDS is the earlier release's runs.
$REFERENCES is the folder with large.jsonl. Without a JOB, forces and sizes follow, which can also be named as jobs.
"""
import math
import os
import sys
import tempfile
from pathlib import Path
from statistics import median

from common import header, ksdft, megabytes, row
from molecule_files import geometry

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
    "aspirin-relax-vib": ("relax", "aspirin", ["xc=pbe"], ["--vib"]),
    "paracetamol-pbe0-lumo": ("run", "paracetamol", ["xc=pbe0", "empty_states=1"], []),
    "tamoxifen-forces": ("run", "tamoxifen", ["xc=pbe", "forces=true"], []),
    "tamoxifen-wb97m-v-forces": ("run", "tamoxifen", ["xc=wb97m-v", "forces=true"], []),
    "taxol": ("run", "taxol", ["xc=pbe"], []),
    "taxol-wb97m-v": ("run", "taxol", ["xc=wb97m-v"], []),
}
JOBS |= {f"iron-{spin}-{xc}": ("run", f"iron-{spin}-spin", [f"xc={xc}"], []) for xc in ("pbe", "pbe0") for spin in ("low", "high")}


def solve(program, command, name, settings, flags=()):
    with tempfile.TemporaryDirectory() as folder:
        result, timed = ksdft(Path(program).resolve(), command, geometry(name, folder), *settings, flags=["--threads", "2", *flags], cwd=folder)
    if not result["converged"]:
        sys.exit(f"{name} did not converge, so its time does not count")
    return result, timed


def run(program, title):
    return solve(program, *JOBS[title])[1]


def forces(program):
    """What they cost beside an energy, and their distance from converged ones."""
    header("paracetamol", "energy (s)", "with forces", "ratio", "rms error (Ha/bohr)")
    for xc in ("lda", "pbe", "r2scan", "pbe0", "wb97m-v"):
        rounds = [[solve(program, "run", "paracetamol", [f"xc={xc}", f"forces={wanted}"]) for wanted in ("false", "true")] for _ in range(3)]
        alone, both = (median(runs[n][1].seconds for runs in rounds) for n in (0, 1))
        converged, _ = solve(program, "run", "paracetamol", [f"xc={xc}", "forces=true", "solver.tolerance=2e-4"])
        quick, exact = (sum(result["forces"], []) for result in (rounds[0][1][0], converged))
        row(xc, f"{alone:.2f}", f"{both:.2f}", f"{both / alone:.2f}", f"{math.dist(quick, exact) / math.sqrt(len(exact)):.0e}")


def sizes(program):
    """The power of the atoms' count by which a PBE energy's time has grown since the first."""
    header("", "atoms", "time (s)", "power", "peak (MB)")
    first = None
    for name in ("ibuprofen", "tamoxifen", "taxol", "valinomycin"):
        result, timed = solve(program, "run", name, ["xc=pbe"])
        atoms = len(result["atoms"])
        power = f"{math.log(timed.seconds / first[1]) / math.log(atoms / first[0]):.2f}" if first else ""
        first = first or (atoms, timed.seconds)
        row(name, atoms, f"{timed.seconds:.1f}", power, megabytes(timed.peaks[0]))


TABLES = {"forces": forces, "sizes": sizes}
program, earlier, *chosen = sys.argv[1:]
chosen = chosen or [*JOBS, *TABLES]
if unknown := set(chosen) - {*JOBS, *TABLES}:
    sys.exit(f"no such job: {unknown}")
header("", "now (s)", "earlier (s)", "ratio", "peak now (MB)", "earlier peak")
for title in filter(JOBS.get, chosen):
    ours, theirs = [run(program, title)], []
    for _ in range(int(os.environ.get("ROUNDS", 1))):
        theirs.append(run(earlier, title))
        ours.append(run(program, title))
    now, before = (median(timed.seconds for timed in runs) for runs in (ours, theirs))
    row(title, f"{now:.2f}", f"{before:.2f}", f"{before / now:.1f}", megabytes(ours[0].peaks[0]), megabytes(theirs[0].peaks[0]))
for title in filter(TABLES.get, chosen):
    TABLES[title](program)
