"""Part of make bench-scaling: what a PBE0 energy costs beside a PBE one, on two threads.

usage: hybrids.py PROGRAM [MOLECULE ...]
"""
import sys

from common import header, ksdft, megabytes, row

program, *names = sys.argv[1:]
header("", "orbitals", "PBE (s)", "PBE0 (s)", "PBE peak (MB)", "PBE0 peak", "PBE0 plan")
for name in names or ("benzene", "aspirin", "c60", "c35h36", "c87h76", "alanine-20"):
    (_, plain), (result, hybrid), (plan, _) = (
        ksdft(program, command, f"{name}.xyz", f"xc={functional}", flags=["--threads", 2])
        for command, functional in (("run", "pbe"), ("run", "pbe0"), ("plan", "pbe0")))
    if not result["converged"]:
        sys.exit(f"{name} did not converge, so its time does not count")
    row(name, result["orbitals"], f"{plain.seconds:.1f}", f"{hybrid.seconds:.1f}",
        megabytes(plain.peaks[0]), megabytes(hybrid.peaks[0]), megabytes(plan["memory_bytes"]))
