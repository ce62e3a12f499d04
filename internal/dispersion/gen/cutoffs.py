"""Writes the published cut-off radii of DFT-D3's zero damping, in the form that package dispersion embeds.

usage: cutoffs.py cutoffs.bin, with conda-forge's dftd3-python. Each radius follows from how much that damps a pair's energy.
"""

import struct
import sys
from pathlib import Path

import numpy as np
from dftd3.interface import DispersionModel, ZeroDampingParam

ANGSTROM_PER_BOHR, DISTANCE, STEEPNESS, LAST_ELEMENT = 0.529177210903, 7.0, 14, 86


def radius(first: int, second: int) -> int:
    """In 1e-4 Å."""
    model = DispersionModel(np.array([first, second]), np.array([[0, 0, 0], [0, 0, DISTANCE]]))
    damped, bare = (float(model.get_dispersion(ZeroDampingParam(s8=0.0, rs6=reach, s9=0.0), grad=False)["energy"]) for reach in (1.0, 1e-3))
    return int(round(1e4 * ANGSTROM_PER_BOHR * DISTANCE * ((bare / damped - 1) / 6) ** (1 / STEEPNESS), 0))


if __name__ == "__main__":
    radii = [radius(first, second) for first in range(1, LAST_ELEMENT + 1) for second in range(1, first + 1)]
    Path(sys.argv[1]).write_bytes(struct.pack(f"<{len(radii)}H", *radii))
