"""Run by psi4: writes its reading of the first molecule of each sample to readings.json."""
import glob
import json
import os
import re

readings = []
for path in sorted(glob.glob(os.environ["SAMPLES"] + "/**/input.*", recursive=True)):
    pattern = r'^\s*molecule[=\s]*\w*\s*\{(.*?)\}|geometry\(\s*"{3}(.*?)"{3}'
    found = re.search(pattern, re.sub(r"\x23.*", "", open(path).read()), re.S | re.M | re.I)
    if not found or re.search("pubchem|efp", found.group(0), re.I):
        continue
    try:
        sample = psi4.geometry(found.group(1) or found.group(2))
        sample.update_geometry()
    except Exception:  # a template, or variables that the script sets later
        continue
    real = [a for a in range(sample.natom()) if sample.Z(a) > 0]
    if real:
        readings.append(dict(Path=path, Elements=[int(sample.Z(a)) for a in real],
                             Positions=[[sample.x(a), sample.y(a), sample.z(a)] for a in real],
                             Charge=round(sample.molecular_charge()), Multiplicity=sample.multiplicity()))
with open("readings.json", "w") as out:
    json.dump(readings, out)
