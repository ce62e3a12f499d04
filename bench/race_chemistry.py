"""Part of make bench-peers: each job against the fastest of its peers, as whole processes on two cores.

usage: race_chemistry.py PROGRAM RESULTS [RACE ...]. ksdft has nothing set but the functional; make bench-chemistry verifies
its accuracy. Its time is the median of three runs. A peer runs once, is stopped when it has lost, and is kept under RESULTS.
"""
import json
import math
import sys
import tempfile
from pathlib import Path
from statistics import median

import peers
from common import header, kept, ksdft, megabytes, row

GRID_CODES, BASIS_CODES = (peers.debian_gpaw, peers.gpaw), (peers.pyscf, peers.psi4)
RACES = {f"pbe:{name}": GRID_CODES for name in ("benzene", "aspirin", "c60")}
RACES |= {f"{functional}:{name}": BASIS_CODES for name in ("benzene", "aspirin") for functional in ("pbe0", "r2scan", "wb97m-v")}
RACES["pbe:acetamide:relax-vib"] = (peers.pyscf,)  # the only one with an analytic Hessian
RACES["pbe0:acetamide:forces"] = (peers.pyscf,)
HOPELESS, LEAST_WAIT = 25, 60  # the ratio at which a peer is stopped, once it has had so many seconds


def fastest_peer(results, title, limit):
    """Its name, seconds and peak; or None if all take over limit seconds."""
    functional, name, *job = title.split(":")
    best = None
    for peer in RACES[title]:
        path = results / "peers" / f"{title.replace(':', '_')}_{peer.__name__}.json"
        timed = kept(path, lambda: peer(name, functional, "".join(job), best[1] if best else limit))
        if timed and (not best or timed[1] < best[1]):
            best = timed
    return best


def run_ours(program, title):
    functional, name, *job = title.split(":")
    command, flags = ("relax", ["--vib"]) if job == ["relax-vib"] else ("run", ["--set", "forces=true"] if job else [])
    with tempfile.TemporaryDirectory() as folder:
        return ksdft(program, command, f"{name}.xyz", f"xc={functional}", flags=["--threads", "2", *flags], cwd=folder)[1]


def race(program, results, title):
    ours = [run_ours(program, title) for _ in range(3)]
    if not json.loads(ours[0].output)["converged"]:
        sys.exit(f"{title} did not converge, so its time does not count")
    our_time = median(run.seconds for run in ours)
    limit = max(HOPELESS * our_time, LEAST_WAIT)
    best = fastest_peer(results, title, limit)
    if best:
        peer, their_time, their_peak = best
        row(title, f"{our_time:.2f}", f"{peer}, {their_time:.1f}", f"{their_time / our_time:.1f}", megabytes(sum(ours[0].peaks)), megabytes(their_peak))
    else:
        row(title, f"{our_time:.2f}", "all were stopped", f"over {limit / our_time:.0f}", megabytes(sum(ours[0].peaks)), "")


def distances(program, results, title):
    """How far the peer's forces, and ours, lie from the peer's own in a larger basis."""
    functional, name, _ = title.split(":")
    usual, larger = (kept(results / "peers" / f"{functional}_{name}_{basis}.json", lambda: peers.pyscf_forces(name, functional, basis))
                     for basis in ("def2-tzvp", "def2-qzvpp"))
    ours = sum(json.loads(run_ours(program, title).output)["forces"], [])
    header("rms from def2-QZVPP (Ha/bohr)", "ksdft", "def2-TZVP")
    row(title, *(f"{math.dist(forces, larger) / math.sqrt(len(larger)):.1e}" for forces in (ours, usual)))


header("", "ksdft (s)", "fastest peer (s)", "ratio", "ksdft peak (MB)", "peer's peak")
for chosen in sys.argv[3:] or RACES:
    race(Path(sys.argv[1]).resolve(), Path(sys.argv[2]), chosen)
for chosen in sys.argv[3:] or RACES:
    if chosen.endswith(":forces"):
        distances(Path(sys.argv[1]).resolve(), Path(sys.argv[2]), chosen)
