"""Part of make bench-peers: PBE against GPAW and PBE0 against Psi4, as whole processes on two cores.

usage: race_chemistry.py PROGRAM [RACE ...]. ksdft has nothing set but the functional; make bench-chemistry
verifies its accuracy. The runs alternate, ours first and last, and medians count. $ROUNDS is the peer's runs.
"""
import json
import os
import re
import sys
import tempfile
from pathlib import Path
from statistics import median

from common import MOLECULES, header, ksdft, measure, megabytes, row

ONE_THREAD = dict(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
EV_PER_ANGSTROM = 51.422067  # in a hartree/bohr
MAX_FORCE = 4.5e-4  # ksdft's default, in hartree/bohr

# The coarsest grid on which GPAW has a mean error of 1 kcal/mol. Forces need its default convergence.
GPAW = """
from ase.io import read
from ase.optimize import BFGS
from ase.parallel import parprint
from gpaw import GPAW, FermiDirac
atoms = read("{path}")
atoms.center(vacuum=3.3)
convergence = dict() if {relax} else dict(energy=1e-5, density=1e-2, eigenstates=1e-3)
atoms.calc = GPAW(xc="PBE", h=0.21, symmetry="off", nbands=-2, occupations=FermiDirac(0), convergence=convergence, txt=None)
atoms.get_potential_energy()
if {relax}:
    optimiser = BFGS(atoms, logfile=None)
    optimiser.run(fmax={fmax})
    parprint("steps", optimiser.nsteps)
"""

PSI4 = """
memory 6 GB
molecule {{
{atoms}
symmetry c1
}}
set {{
basis def2-tzvp
scf_type df
e_convergence 1e-5
d_convergence 1e-4
}}
energy("pbe0")
"""


def run_gpaw(name, command):
    with tempfile.TemporaryDirectory() as folder:
        script = GPAW.format(path=MOLECULES / f"{name}.xyz", relax=command == "relax", fmax=MAX_FORCE * EV_PER_ANGSTROM)
        Path(folder, "in.py").write_text(script)
        return measure(["gpaw", "python", "in.py"], ranks=2, cwd=folder, **ONE_THREAD)


def run_psi4(name, _command):
    with tempfile.TemporaryDirectory() as folder:
        atoms = "\n".join((MOLECULES / f"{name}.xyz").read_text().splitlines()[2:])
        Path(folder, "in").write_text(PSI4.format(atoms=atoms))
        return measure(["psi4", "-n", "2", "in", "out"], cwd=folder)


RACES = {
    "pbe-benzene": ("run", run_gpaw),
    "pbe-aspirin": ("run", run_gpaw),
    "pbe-c60": ("run", run_gpaw),
    "pbe-aspirin-relax": ("relax", run_gpaw),
    "pbe0-benzene": ("run", run_psi4),
    "pbe0-aspirin": ("run", run_psi4),
}


def race(program, title):
    functional, name = title.split("-")[:2]
    command, peer = RACES[title]

    def run_ours():
        with tempfile.TemporaryDirectory() as folder:
            return ksdft(program, command, f"{name}.xyz", f"xc={functional}", flags=["--threads", "2"], cwd=folder)[1]

    ours, theirs = [run_ours()], []
    for _ in range(int(os.environ.get("ROUNDS", 3))):
        theirs.append(peer(name, command))
        ours.append(run_ours())
    result = json.loads(ours[0].output)
    if not result["converged"]:
        sys.exit(f"{title} did not converge, so its time does not count")
    steps = ""
    if command == "relax":
        steps = f"{result['relaxation']['steps']}, " + re.search(r"steps (\d+)", theirs[0].output)[1]
    our_time, their_time = (median(run.seconds for run in runs) for runs in (ours, theirs))
    row(title, f"{our_time:.2f}", f"{their_time:.1f}", f"{their_time / our_time:.1f}",
        megabytes(sum(ours[0].peaks)), megabytes(sum(theirs[0].peaks)), steps)


header("", "ksdft (s)", "peer (s)", "ratio", "ksdft peak (MB)", "peer's peak", "steps")
for chosen in sys.argv[2:] or RACES:
    race(Path(sys.argv[1]).resolve(), chosen)
