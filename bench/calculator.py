"""make bench-python: what a warm call through ASE adds to the program's own time for it."""

import time
from statistics import median

from ase.build import molecule
from ksdft.ase import Ksdft

for name in ("H2O", "C6H6"):
    atoms = molecule(name)
    atoms.calc = calculator = Ksdft(xc="pbe")
    whole, solving = [], []
    for seed in range(20):
        atoms.rattle(0.003, seed=seed)
        began = time.perf_counter()
        atoms.get_forces()
        whole.append(time.perf_counter() - began)
        solving.append(calculator.result["seconds"])
    added = median(a - b for a, b in zip(whole, solving, strict=True))
    print(f"{name}: a warm call takes {1e3 * median(whole):.1f} ms, of which {1e3 * added:.2f} are not the solve's")
