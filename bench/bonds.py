"""make bench-bonds: a bond of every built-in element, with PAW and PBE, against GPAW on its own datasets.

usage: bonds.py PROGRAM RESULTS. Each code's bond is where the stretching force vanishes, by the secant rule.
"""
import json
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from common import header, kept, row

TETRAHEDRON = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]]) / 3**0.5
DIRECTIONS = {
    1: np.array([[0, 0, 1.0]]),
    2: np.array([[0, 0, 1.0], [0, 0, -1]]),
    3: np.array([[1, 0, 0], [-0.5, 0.75**0.5, 0], [-0.5, -0.75**0.5, 0]]),
    4: TETRAHEDRON,
    6: np.vstack([np.eye(3), -np.eye(3)]),
}

# centre, ligand, ligands, charge, multiplicity, starting bond in Å
MOLECULES = [line.split() for line in """
H H 1 0 1 0.75; He H 1 1 1 0.79; Li H 1 0 1 1.60; Be O 1 0 1 1.34; B F 1 0 1 1.28; C O 1 0 1 1.14; N H 1 0 3 1.05
F H 1 0 1 0.93; Ne H 1 1 1 1.01; Na Cl 1 0 1 2.37; Mg H 1 0 2 1.76; Al Cl 1 0 1 2.16; Si O 1 0 1 1.53; P H 1 0 3 1.44
S O 1 0 3 1.51; Cl H 1 0 1 1.29; Ar H 1 1 1 1.30; K F 1 0 1 2.17; Ca O 1 0 1 1.82; Sc F 1 0 1 1.79; Ti Cl 4 0 1 2.18
V O 1 0 4 1.59; Cr H 1 0 6 1.65; Mn H 1 0 7 1.70; Fe F 3 0 6 1.76; Co Cl 2 0 4 2.05; Ni O 1 0 3 1.63; Cu H 1 0 1 1.46
Zn H 1 0 2 1.61; Ga Cl 1 0 1 2.23; Ge O 1 0 1 1.65; As H 1 0 3 1.54; Se O 1 0 3 1.67; Br H 1 0 1 1.43; Kr H 1 1 1 1.44
Rb F 1 0 1 2.30; Sr O 1 0 1 1.94; Y F 1 0 1 1.93; Zr Cl 4 0 1 2.33; Nb O 1 0 4 1.69; Mo H 1 0 6 1.69; Tc O 4 -1 1 1.73
Ru O 4 0 1 1.70; Rh O 1 0 4 1.72; Pd H 1 0 2 1.53; Ag H 1 0 1 1.62; Cd H 1 0 2 1.79; In Cl 1 0 1 2.43; Sn O 1 0 1 1.86
Sb H 1 0 3 1.73; Te O 1 0 3 1.85; I H 1 0 1 1.63; Xe H 1 1 1 1.62; Cs F 1 0 1 2.37; Ba O 1 0 1 1.97; Hf O 1 0 1 1.72
Ta Cl 4 1 1 2.23; W F 6 0 1 1.86; Re O 4 -1 1 1.74; Os O 4 0 1 1.72; Ir O 1 0 4 1.72; Pt O 1 0 3 1.73; Au H 1 0 1 1.53
Hg Cl 2 0 1 2.27; Tl F 1 0 1 2.12; Pb O 1 0 1 1.94; Bi H 1 0 3 1.81
""".replace(";", "\n").strip().splitlines()]


def gpaw_forces(symbols, start, charge, multiplicity):
    """Returns a function from positions to forces, which keeps one cell and starts from its last state."""
    from ase import Atoms
    from gpaw import GPAW, FermiDirac
    atoms = Atoms(symbols, start)
    atoms.center(vacuum=3.7)
    shift = atoms.positions[0] - start[0]
    atoms.set_initial_magnetic_moments([multiplicity - 1] + [0] * (len(symbols) - 1))
    atoms.calc = GPAW(xc="PBE", h=0.16, charge=charge, txt=None, symmetry="off", maxiter=120, nbands=-4,
                      occupations=FermiDirac(0.01, fixmagmom=multiplicity > 1),
                      convergence=dict(energy=1e-4, density=1e-3, eigenstates=1e-6))

    def forces(positions):
        atoms.positions = positions + shift
        return atoms.get_forces()
    return forces


def ksdft_forces(program, symbols, _start, charge, multiplicity):
    def forces(positions):
        with tempfile.NamedTemporaryFile("w", suffix=".xyz") as xyz:
            for symbol, position in zip(symbols, positions):
                print(symbol, *position, file=xyz, flush=True)
            settings = ["xc=pbe", "forces=true", f"charge={charge}", f"multiplicity={multiplicity}"]
            done = subprocess.run([program, "run", xyz.name, "--json", "--quiet"] + [f"--set={s}" for s in settings],
                                  capture_output=True, text=True, check=True)
        return json.loads(done.stdout)["forces"]
    return forces


def bond(make_forces, centre, ligand, ligands, charge, multiplicity, start):
    directions, r = DIRECTIONS[int(ligands)], float(start)

    def positions(length):
        return np.vstack([np.zeros(3), length * directions])

    forces = make_forces([centre] + [ligand] * len(directions), positions(r), int(charge), int(multiplicity))

    def stretch(length):
        f = np.array(forces(positions(length)))
        return np.sum((f[1:] - f.mean(axis=0)) * directions)

    pull = stretch(r)
    other = r + 0.02 * np.sign(pull)
    for _ in range(4):
        other_pull = stretch(other)
        root = other - other_pull * (other - r) / (other_pull - pull)
        if abs(root - other) < 0.025:
            return root
        r, pull, other = other, other_pull, root
    raise RuntimeError("no minimum near the start")


def gpaw_bond(results, molecule):
    """GPAW takes a minute a molecule, so its bonds are kept. None if it has no dataset or does not converge."""
    def attempt():
        try:
            return bond(gpaw_forces, *molecule)
        except Exception as error:
            print(molecule[0], error, file=sys.stderr)
            return None
    return kept(results / "gpaw-bonds" / f"{molecule[0]}.json", attempt)


def main(program, results):
    header("molecule", "ksdft (Å)", "GPAW", "difference")
    for molecule in MOLECULES:
        centre, ligand, ligands, charge = molecule[:4]
        name = centre + ligand + ligands.replace("1", "") + {"0": "", "1": "+", "-1": "-"}[charge]
        try:
            ours = bond(partial(ksdft_forces, program), *molecule)
        except (RuntimeError, subprocess.CalledProcessError) as error:
            row(name, "failed", "", type(error).__name__)
            continue
        theirs = gpaw_bond(Path(results), molecule)
        row(name, f"{ours:.3f}", *([f"{theirs:.3f}", f"{ours - theirs:+.3f}"] if theirs else ["", ""]))


if __name__ == "__main__":
    main(*sys.argv[1:])
