"""make bench-paths: transition states from the two ends of published reactions, with PBE-D3(BJ) and no option.

usage: paths.py PROGRAM RESULTS REFERENCES [PATTERN]. Two reactions run at once, on a thread each. Their results are kept in RESULTS.
Baker's rows shaped the search, so they are counted apart. A row succeeds if one saddle joins its ends, and neither end changed a bond as it relaxed.
"""

import json
import random
import re
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass
from pathlib import Path
from statistics import median

from molecule_files import Reaction, reactions, write_end


@dataclass
class Outcome:
    """The cause is empty for a success. The barrier is in kcal/mol."""

    name: str
    cause: str
    seconds: float
    barrier: float = 0
    to_saddle: int = 0
    forces: int = 0
    has_listed_bonds: bool = False


def search(program: Path, reaction: Reaction) -> Outcome:
    with tempfile.TemporaryDirectory() as folder:
        ends = [write_end(reaction, side, Path(folder)) for side in ("reactant", "product")]
        command = [str(program), "path", *map(str, ends), "--set", "xc=pbe-d3bj", "--threads", "1", "--json", "--quiet"]
        began = time.perf_counter()
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    outcome = Outcome(name=reaction["name"], cause="", seconds=time.perf_counter() - began)
    lines = [json.loads(line) for line in done.stdout.splitlines()]
    if not lines:
        outcome.cause = done.stderr.strip().splitlines()[-1]
        return outcome
    path = lines[0]["path"]
    outcome.forces = path["evaluations"]
    if path.get("barrierless"):
        outcome.cause = "no barrier with this functional"
    elif "another molecule" in done.stderr:
        outcome.cause = "an end is no minimum with this functional"
    elif not path["connected"]:
        outcome.cause = "no saddle" if "error" in lines[0] else "only saddles that join something else"
    elif len(lines) > 1:
        outcome.cause = f"joined in {len(lines)} steps"
    elif done.returncode != 0:
        outcome.cause = "an end has not converged"
    else:
        outcome.barrier = 627.5095 * path["barrier"]
        outcome.to_saddle = path["evaluations_to_saddle"]
        listed = sorted([i + 1, j + 1] for i, j in reaction["bonds_broken"] + reaction["bonds_formed"])
        outcome.has_listed_bonds = sorted(path["bonds_broken"] + path["bonds_formed"]) == listed
    return outcome


def kept_search(program: Path, results: Path, reaction: Reaction) -> Outcome:
    file = results / "paths" / f"{reaction['name']}.json"
    if not file.exists():
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(json.dumps(asdict(search(program, reaction))))
    o = Outcome(**json.loads(file.read_text()))
    print(f"{o.name:44} {o.forces:5} forces {o.seconds:5.0f} s  {o.cause or f'{o.barrier:.1f} kcal/mol, found after {o.to_saddle}'}", flush=True)
    return o


def summarise(title: str, outcomes: list[Outcome]) -> None:
    good = [o for o in outcomes if not o.cause]
    if good:
        print(f"\n{title}: {len(good)} of {len(outcomes)} ({len(good) / len(outcomes):.0%}); {sum(o.has_listed_bonds for o in good)} change the very bonds listed")
        print(f"  Their median is {median(o.to_saddle for o in good):.0f} forces to the saddle, and {median(o.forces for o in good):.0f} with the proof")
    for o in outcomes:
        if o.cause:
            print(f"  {o.name}: {o.cause}, after {o.forces} forces")


def main(program: Path, results: Path, references: Path, pattern: str) -> None:
    chosen = [reaction for reaction in reactions(references) if re.search(pattern, reaction["name"])]
    random.Random(0).shuffle(chosen)  # so that a run that is cut short is a fair sample
    with ThreadPoolExecutor(2) as pool:
        outcomes = list(pool.map(lambda reaction: kept_search(program, results, reaction), chosen))
    for title, is_baker in (("Baker's, tuned on", True), ("The others", False)):
        summarise(title, [o for o, reaction in zip(outcomes, chosen, strict=True) if (reaction["set"] == "Baker") == is_baker])


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve(), Path(sys.argv[2]), Path(sys.argv[3]), "".join(sys.argv[4:]))
