"""Part of make bench-chemistry: fitted charges against an independent fit to PySCF's all-electron potential, with PBE in def2-QZVPD.

usage: esp.py PROGRAM FILE ..., in PySCF's environment. The points here are random ones on the same surfaces.
"""

import json
import subprocess
import sys
from collections.abc import Sequence

import numpy as np
import pyscf
from numpy.typing import NDArray

Array = NDArray[np.float64]
BOHR = 0.529177210903
RADII = {"H": 1.2, "C": 1.5, "N": 1.5, "O": 1.4, "F": 1.35, "P": 1.8, "S": 1.75, "Cl": 1.7}


def surfaces(positions: Array, radii: Array) -> Array:
    """Ten points on each Å²."""
    rng, points = np.random.default_rng(1), []
    for scale in (1.4, 1.6, 1.8, 2.0):
        for centre, radius in zip(positions, scale * radii, strict=True):
            directions = rng.normal(size=(int(10 * 4 * np.pi * (radius * BOHR) ** 2), 3))
            sphere = centre + radius * directions / np.linalg.norm(directions, axis=1, keepdims=True)
            points.append(sphere[(np.linalg.norm(sphere[:, None] - positions, axis=2) > scale * radii - 1e-9).all(axis=1)])
    return np.concatenate(points)


def fit(design: Array, potential: Array, rules: Sequence[tuple[Array, float]], strengths: Array) -> Array:
    """Each rule is a row whose product with the charges is given."""
    rows, count = np.array([row for row, _ in rules]), design.shape[1]
    charges = np.zeros(count)
    for _ in range(100):
        normal = 0.6 * design.T @ design + np.diag(strengths / np.hypot(charges, 0.1))  # as for 6 points on each Å²
        system = np.block([[normal, rows.T], [rows, np.zeros((len(rows), len(rows)))]])
        charges = np.linalg.lstsq(system, np.concatenate([0.6 * design.T @ potential, [value for _, value in rules]]), rcond=None)[0][:count]
    return charges


def main(program: str, path: str) -> None:
    ours = json.loads(subprocess.check_output([program, "run", path, "--set=xc=pbe", "--set=properties=esp_charges", "--json", "--quiet"]))
    symbols, positions = [atom["element"] for atom in ours["atoms"]], np.array([atom["position"] for atom in ours["atoms"]])
    molecule = pyscf.M(atom=list(zip(symbols, positions, strict=True)), unit="bohr", charge=ours["charge"], basis="def2-qzvpd", verbose=0)
    density = molecule.KS(xc="pbe").density_fit().run(conv_tol=1e-7).make_rdm1()
    points = surfaces(positions, np.array([RADII[symbol] for symbol in symbols]) / BOHR)
    design = 1 / np.linalg.norm(points[:, None] - positions, axis=2)
    electrons = [np.einsum("pij,ij->p", molecule.intor("int1e_grids", grids=some, hermi=1), density) for some in np.array_split(points, 30)]
    potential = design @ molecule.atom_charges() - np.concatenate(electrons)

    unit, is_heavy = np.eye(len(symbols)), np.array(symbols) != "H"
    total = [(np.ones(len(symbols)), ours["charge"])]
    near = np.linalg.norm(positions[:, None] - positions, axis=2) < np.where(is_heavy[:, None] & is_heavy, 1.9, 1.25) / BOHR
    carbons = [a for a, symbol in enumerate(symbols) if symbol == "C" and near[a].sum() == 5 and (near[a] & ~is_heavy).sum() >= 2]
    refitted = {b for a in carbons for b in range(len(symbols)) if b == a or (near[a, b] and not is_heavy[b])}
    equal = [(a, b) for a, first in enumerate(ours["resp_charges"]) for b in range(a) if first == ours["resp_charges"][b]]
    first = fit(design, potential, total + [(unit[a] - unit[b], 0) for a, b in equal if a not in refitted], 0.0005 * is_heavy)
    kept = [(unit[a], first[a]) for a in range(len(symbols)) if a not in refitted]
    second = fit(design, potential, total + kept + [(unit[a] - unit[b], 0) for a, b in equal if a in refitted], 0.001 * is_heavy)
    for name, theirs in (("esp_charges", fit(design, potential, total, 0.0 * is_heavy)), ("resp_charges", second)):
        print(f"{ours['name']}, {name}: off by at most {np.abs(theirs - ours[name]).max():.3f} from", np.round(theirs, 3).tolist(), flush=True)


if __name__ == "__main__":
    for file in sys.argv[2:]:
        main(sys.argv[1], file)
