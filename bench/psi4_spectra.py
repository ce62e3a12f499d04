# Makes internal/reference/spectra.json: all-electron PBE/def2-QZVP geometries, harmonic spectra and barriers.
# usage: psi4 bench/psi4_spectra.py psi4.log (it writes spectra.json here, and takes half an hour)
import itertools
import json

import numpy as np

BOHR, WAVENUMBER, KM_PER_MOL, KCAL = 0.529177210903, 5140.48714, 974.8801, 627.509474
psi4.set_memory("3 GB")
psi4.set_options({"basis": "def2-qzvp", "scf_type": "df", "dft_spherical_points": 434, "dft_radial_points": 75,
                  "d_convergence": 1e-7, "g_convergence": "gau_tight"})

MINIMA = {
    "water": "O 0 0 0\nH 0 0.764 0.596\nH 0 -0.764 0.596",
    "CO2": "C 0 0 0\nO 0 0 1.170\nO 0 0 -1.170",
    "HCl": "H 0 0 0\nCl 0 0 1.288",
    "ammonia": "N 0 0 0.39\nH 0.944 0 0\nH -0.472 0.817528 0\nH -0.472 -0.817528 0",
    "ethene": "C 0 0 0.666\nC 0 0 -0.666\nH 0 0.928 1.239\nH 0 -0.928 1.239\nH 0 0.928 -1.239\nH 0 -0.928 -1.239",
}


def optimised(text, kind="min"):
    molecule = psi4.geometry(text + "\nno_reorient\nno_com")
    psi4.set_options({"opt_type": kind})
    energy = psi4.optimize("pbe", molecule=molecule)
    psi4.core.clean()
    return molecule, energy


def gradient_and_dipole(symbols, positions):
    lines = [f"{s} {x:.9f} {y:.9f} {z:.9f}" for s, (x, y, z) in zip(symbols, positions)]
    molecule = psi4.geometry("\n".join(lines + ["units bohr", "no_reorient", "no_com", "symmetry c1"]))
    gradient = np.array(psi4.gradient("pbe", molecule=molecule))
    dipole = np.array([psi4.variable("SCF DIPOLE " + axis) for axis in "XYZ"]) / 2.541746473
    psi4.core.clean()
    return gradient, dipole


def spectrum(molecule, step=0.01):
    """Central differences. A displacement that is the mirror image of an earlier one is not computed."""
    n, x = molecule.natom(), np.array(molecule.geometry())
    symbols, done = [molecule.symbol(i).capitalize() for i in range(n)], []

    def at(positions):
        for (earlier, gradient, dipole), signs in itertools.product(done, itertools.product((1, -1), repeat=3)):
            distances = np.linalg.norm(positions[:, None] - earlier[None] * signs, axis=2)
            if distances.min(axis=1).max() < 1e-5:
                return gradient[distances.argmin(axis=1)] * signs, dipole * signs
        done.append((positions, *gradient_and_dipole(symbols, positions)))
        return done[-1][1:]

    pairs = [(at(x + step * d.reshape(n, 3)), at(x - step * d.reshape(n, 3))) for d in np.eye(3 * n)]
    weights = np.repeat([molecule.mass(i) ** -0.5 for i in range(n)], 3)
    hessian = np.array([(up[0] - down[0]).ravel() for up, down in pairs]) / (2 * step) * np.outer(weights, weights)
    slopes = np.array([up[1] - down[1] for up, down in pairs]) / (2 * step) * weights[:, None]
    squares, modes = np.linalg.eigh((hessian + hessian.T) / 2)
    rigid = 5 if np.linalg.matrix_rank(x - x[0], 1e-3) == 1 else 6
    return {"symbols": symbols, "positions": x.round(6).tolist(),
            "frequencies": (WAVENUMBER * np.sqrt(squares[rigid:])).round(1).tolist(),
            "intensities": (KM_PER_MOL * ((modes.T @ slopes)[rigid:] ** 2).sum(axis=1)).round(2).tolist()}


result, energies = {"molecules": [], "barriers": []}, {}
for name, text in MINIMA.items():
    molecule, energies[name] = optimised(text)
    result["molecules"].append({"name": name, **spectrum(molecule)})
    json.dump(result, open("spectra.json", "w"))
planar = optimised("N 0 0 0\nH 1.002 0 0\nH -0.501 0.867757 0\nH -0.501 -0.867757 0")[1]
result["barriers"].append({"name": "ammonia", "kcal_mol": round(KCAL * (planar - energies["ammonia"]), 3)})
json.dump(result, open("spectra.json", "w"))

# Newton's method on the three distances of the HCN-HNC saddle, with one Hessian.
def triangle(q):
    cn, ch, nh = q
    z = (cn * cn + ch * ch - nh * nh) / (2 * cn)
    return np.array([[0, 0, 0], [0, 0, cn], [np.sqrt(ch * ch - z * z), 0, z]])


def slope(q):
    jacobian = np.array([(triangle(q + 1e-5 * d) - triangle(q - 1e-5 * d)).ravel() for d in np.eye(3)]) / 2e-5
    return jacobian @ gradient_and_dipole("CNH", triangle(q))[0].ravel()


q = np.array([1.19, 1.20, 1.39]) / BOHR
g = slope(q)
hessian = np.array([slope(q + 0.01 * d) - g for d in np.eye(3)]) / 0.01
while np.abs(g).max() > 5e-5:
    q = q - np.linalg.solve(hessian, g)
    g = slope(q)
saddle = psi4.variable("CURRENT ENERGY")
result["barriers"].append({"name": "HCN", "kcal_mol": round(KCAL * (saddle - optimised("H 0 0 -1.075\nC 0 0 0\nN 0 0 1.157")[1]), 3)})
json.dump(result, open("spectra.json", "w"))
