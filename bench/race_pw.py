"""Part of make bench-peers: LDA's whole-process wall time against Quantum ESPRESSO, at a verified accuracy.

Both use two cores and the same pseudopotential files: those in $PSEUDO_DIR, by default ../shared/pseudo.
"""
import json
import os
import re
import sys
import tempfile
from pathlib import Path

from common import MOLECULES, ROOT, header, ksdft, measure, megabytes, row

ANGSTROM_PER_BOHR = 0.529177210903
PSEUDO = Path(os.environ.get("PSEUDO_DIR", ROOT.parent / "shared" / "pseudo")).resolve()
ACCURACY, CONVERGENCE = 5e-4, 1e-6  # hartree per atom

# pw.x's cheapest settings that reach the accuracy: cut-off (Ry), vacuum to each wall (bohr), conv_thr (Ry).
RACES = {"benzene": (60, 7, 2e-5), "aspirin": (75, 5, 2e-5), "c60": (65, 5, 2e-5)}


def read_atoms(name):
    lines = [line.split() for line in (MOLECULES / f"{name}.xyz").read_text().splitlines()[2:]]
    return [(fields[0], [float(x) / ANGSTROM_PER_BOHR for x in fields[1:4]]) for fields in lines]


def run_pw(atoms, elements, cutoff, vacuum, threshold):
    box = [max(p[axis] for _, p in atoms) - min(p[axis] for _, p in atoms) + 2 * vacuum for axis in range(3)]
    lines = [
        f"&control\ndisk_io='none', pseudo_dir='{PSEUDO}'\n/",
        f"&system\nibrav=0, nat={len(atoms)}, ntyp={len(elements)}, ecutwfc={cutoff}, nosym=.true.\n/",
        f"&electrons\nconv_thr={threshold}\n/",
        "ATOMIC_SPECIES", *(f"{e} 1 {e}.pz-tm.UPF" for e in elements),
        f"CELL_PARAMETERS bohr\n{box[0]} 0 0\n0 {box[1]} 0\n0 0 {box[2]}",
        "ATOMIC_POSITIONS bohr", *(f"{e} {p[0]} {p[1]} {p[2]}" for e, p in atoms),
        "K_POINTS gamma\n",
    ]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "in").write_text("\n".join(lines))
        run = measure(["pw.x", "-in", "in"], ranks=2, cwd=folder, OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    return float(re.search(r"!\s+total energy\s+=\s+(\S+)", run.output)[1]) / 2, run


program = Path(sys.argv[1]).resolve()
references = {r["molecule"]: r["energy"] for r in map(json.loads, (ROOT / "internal/reference/planewave.jsonl").open()) if r["xc"] == "lda"}
header("", "ksdft (s)", "pw.x (s)", "ratio", "ksdft error (Ha/atom)", "pw.x error", "ksdft unconverged", "ksdft peak (MB)", "pw.x peak")
missed = []
for name in sys.argv[2:] or RACES:
    pw_settings = RACES[name]
    atoms = read_atoms(name)
    elements = sorted({e for e, _ in atoms})

    def run_ours(*settings):
        files = [f"pseudopotentials.{e}={PSEUDO}/{e}.pz-tm.UPF" for e in elements]
        return ksdft(program, "run", f"{name}.xyz", *files, *settings, flags=["--threads", "2"])

    # Our runs stand on both sides of the peer's, and their median counts, so that drifting load favours neither.
    runs = [run_ours()]
    pw_energy, pw = run_pw(atoms, elements, *pw_settings)
    runs += [run_ours(), run_ours()]
    result, ours = sorted(runs, key=lambda pair: pair[1].seconds)[1]
    tight, _ = run_ours(f"solver.tolerance={result['tolerance'] / 30}")

    energy = result["energy"]["total"]
    error, pw_error = ((e - references[name]) / len(atoms) for e in (energy, pw_energy))
    unconverged = (energy - tight["energy"]["total"]) / len(atoms)
    row(name, f"{ours.seconds:.2f}", f"{pw.seconds:.1f}", f"{pw.seconds / ours.seconds:.1f}", f"{error:+.1e}", f"{pw_error:+.1e}",
        f"{unconverged:.1e}", megabytes(sum(ours.peaks)), megabytes(sum(pw.peaks)))
    if max(abs(error), abs(pw_error)) > ACCURACY or unconverged > CONVERGENCE:
        missed.append(name)
if missed:
    sys.exit(f"the accuracy was missed, so these times do not count: {', '.join(missed)}")
