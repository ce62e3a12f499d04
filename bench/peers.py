"""The programs that ksdft races, each as a whole process on two cores.

Debian's GPAW is found on the PATH, and conda-forge's GPAW, Psi4 and PySCF under $PEERS, where `make install-peers` puts them.
"""
import json
import os
import re
import tempfile
from pathlib import Path

from common import MOLECULES, MPIRUN, ROOT, measure

FOLDER = Path(os.environ.get("PEERS", ROOT / "peers")).resolve()
ONE_THREAD = dict(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
MAX_FORCE = 4.5e-4  # ksdft's default, in hartree/bohr

# The coarsest grid on which GPAW has a mean error of 1 kcal/mol.
GPAW = """
from ase.io import read
from ase.parallel import parprint
from gpaw import GPAW, FermiDirac, __version__
atoms = read("{path}")
atoms.center(vacuum=3.3)
convergence = dict(energy=1e-5, density=1e-2, eigenstates=1e-3)
atoms.calc = GPAW(mode="fd", xc="PBE", h=0.21, symmetry="off", nbands=-2, occupations=FermiDirac(0), convergence=convergence, txt=None)
atoms.get_potential_energy()
parprint("finished: GPAW", __version__)
"""

PSI4 = """
memory 8 GB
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
energy("{functional}")
print("finished: Psi4", psi4.__version__)
"""

PYSCF = """
import pyscf
def solved(molecule):
    return molecule.RKS(xc="{functional}").density_fit().run(conv_tol={tolerance})
method = solved(pyscf.M(atom="{path}", basis="{basis}", max_memory=8000, verbose=0))
if "{job}" == "forces":
    print("forces:", (-method.Gradients().kernel()).ravel().tolist())
if "{job}" == "relax-vib":
    from pyscf.geomopt.geometric_solver import optimize
    from pyscf.hessian.thermo import harmonic_analysis
    method = solved(optimize(method, convergence_gmax={force}))
    harmonic_analysis(method.mol, method.Hessian().kernel())
assert method.converged
print("finished: PySCF", pyscf.__version__)
"""


def run(command, script, limit, **settings):
    """The peer's name, its seconds and its peak bytes; or None if it takes over limit seconds."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "in.py").write_text(script)
        done = measure([*command, "in.py"], cwd=folder, limit=limit, **settings)
    return done and (re.search(r"finished: (.*)", done.output)[1], done.seconds, sum(done.peaks))


def debian_gpaw(name, _functional, _job, limit):
    return run(["gpaw", "python"], GPAW.format(path=MOLECULES / f"{name}.xyz"), limit, ranks=2, **ONE_THREAD)


def gpaw(name, _functional, _job, limit):
    programs = FOLDER / "gpaw" / "bin"
    return run([programs / "gpaw", "python"], GPAW.format(path=MOLECULES / f"{name}.xyz"), limit,
               ranks=2, mpirun=[programs / "mpirun", *MPIRUN[1:], "--oversubscribe"], **ONE_THREAD)


def psi4(name, functional, _job, limit):
    atoms = "\n".join((MOLECULES / f"{name}.xyz").read_text().splitlines()[2:])
    return run([FOLDER / "psi4" / "bin" / "psi4", "-n", "2"], PSI4.format(atoms=atoms, functional=functional), limit)


def pyscf_script(name, functional, job, basis):
    return PYSCF.format(path=MOLECULES / f"{name}.xyz", functional=functional, job=job, basis=basis,
                        tolerance={"": 1e-5, "forces": 1e-7, "relax-vib": 1e-8}[job], force=MAX_FORCE)


# Threads of OpenBLAS beside its own would make it take over half as long again.
PYSCF_THREADS = dict(OMP_NUM_THREADS="2", OPENBLAS_NUM_THREADS="1")


def pyscf(name, functional, job, limit):
    return run([FOLDER / "pyscf" / "bin" / "python"], pyscf_script(name, functional, job, "def2-tzvp"), limit, **PYSCF_THREADS)


def pyscf_forces(name, functional, basis):
    """All their components, in hartree/bohr."""
    with tempfile.TemporaryDirectory() as folder:
        done = measure([FOLDER / "pyscf" / "bin" / "python", "-c", pyscf_script(name, functional, "forces", basis)], cwd=folder, **PYSCF_THREADS)
    return json.loads(re.search(r"forces: (.*)", done.output)[1])
