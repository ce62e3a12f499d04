"""Finds the benchmarks' geometries. $REFERENCES is the folder with large.jsonl."""

import json
import os
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
LARGE = Path(os.environ.get("REFERENCES", ROOT.parent / "shared" / "reference")) / "large.jsonl"


def geometry(name: str, folder: str) -> Path:
    """The project's own file, or one written to a folder from the public set."""
    for own in (ROOT / "testdata" / "molecules", ROOT / "bench" / "molecules"):
        if (own / f"{name}.xyz").exists():
            return own / f"{name}.xyz"
    found = next(entry for entry in map(json.loads, LARGE.read_text().splitlines()) if entry["name"] == name)
    atoms = zip(found["symbols"], found["positions_angstrom"], strict=True)
    path = Path(folder) / f"{name}.xyz"
    path.write_text("".join(f"{symbol} {x} {y} {z}\n" for symbol, (x, y, z) in atoms))
    return path
