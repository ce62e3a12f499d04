"""Part of make bench-workflows: the steps that relaxations take from published starts, with PBE.

usage: starts.py PROGRAM RESULTS REFERENCES [SET ...]. Finished ones are kept under RESULTS.
"""
import sys
from pathlib import Path

from chemistry import Runner, read_rows
from common import MOLECULES, header, row

program, results, references, *chosen = sys.argv[1:]
starts = read_rows(Path(references) / "starts.jsonl")


def members(prefix):
    return [start for start in starts if start["set"].startswith(prefix)]


def shipped(name):
    lines = [line.split() for line in (MOLECULES / f"{name}.xyz").read_text().splitlines()[2:]]
    return dict(name=name, charge=0, multiplicity=1, symbols=[line[0] for line in lines], positions_angstrom=[line[1:4] for line in lines])


SETS = {
    "minima": (members("baker-minima"), ["xc=pbe"]),
    "saddles": (members("baker-saddles"), ["xc=pbe", "relax.target=saddle", "relax.max_steps=80"]),
    "dimers": ([shipped("water-trimer"), shipped("benzene-dimer")], ["xc=pbe-d3bj"]),
    "birkholz": (sorted(members("birkholz"), key=lambda start: len(start["symbols"]))[:5], ["xc=pbe"]),
}

header("", "converged", "steps", "most", "probes", "steps after them", "failed")
for title in chosen or SETS:
    species, settings = SETS[title]
    runner = Runner(program, results, settings, command="relax")
    runner.run_all(species)
    done = [runner.result(s)["relaxation"] for s in species if runner.result(s)]
    failed = [s["name"] for s in species if not (runner.result(s) or {}).get("converged")]
    after = sum(r["steps_after_probes"] for r in done)
    row(title, f"{len(species) - len(failed)} of {len(species)}", sum(r["steps"] for r in done) - after, max(r["steps"] for r in done),
        sum(r["probes"] for r in done), after, ", ".join(failed))
