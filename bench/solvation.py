"""Part of make bench-chemistry: free energies of solvation against experiment.

usage: solvation.py PROGRAM RESULTS REFERENCES [KEY=VALUE ...]

Each solute is relaxed in the gas with PBE-D3(BJ), and then solved with the given settings. Finished ones are kept under RESULTS.
"""
import sys
from pathlib import Path

from chemistry import KCAL, Runner, read_rows, summary

program, results, references, *settings = sys.argv[1:]
rows = [{"charge": 0, "multiplicity": 1, **row} for row in read_rows(Path(references) / "solvation.jsonl")]
relaxer = Runner(program, results, ["xc=pbe-d3bj", "relax.max_force=2e-3"], command="relax")
relaxer.run_all(rows)
rows = [relaxer.relaxed(row) for row in rows]
errors = {"water": {}, "other solvents": {}}
for solvent in sorted({solvent for row in rows for solvent in row["kcal_mol"]}):
    runner = Runner(program, results, [*settings, f"solvent={solvent}"])
    solutes = [row for row in rows if solvent in row["kcal_mol"]]
    runner.run_all(solutes)
    for row in solutes:
        ours = KCAL * runner.result(row)["solvation"]["free_energy"]
        errors["water" if solvent == "water" else "other solvents"][f"{row['name']} in {solvent}"] = ours - row["kcal_mol"][solvent]
for group, own in errors.items():
    print(f"{' '.join(settings)}, {group}, {len(own)} values: mean {summary(own)} kcal/mol")
