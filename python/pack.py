"""Packs the Python package and one platform's program into a wheel.

usage: pack.py PROGRAM OS/ARCH VERSION FOLDER, with Go's names for the platform and git's for the version.
"""

import base64
import hashlib
import re
import sys
import zipfile
from pathlib import Path

PACKAGE = Path(__file__).parent / "ksdft"
# The program is static, so any C library will do.
TAGS = {
    "linux/amd64": "manylinux2014_x86_64.musllinux_1_1_x86_64",
    "linux/arm64": "manylinux2014_aarch64.musllinux_1_1_aarch64",
    "darwin/amd64": "macosx_12_0_x86_64",
    "darwin/arm64": "macosx_12_0_arm64",
    "windows/amd64": "win_amd64",
    "windows/arm64": "win_arm64",
}
METADATA = """Metadata-Version: 2.1
Name: ksdft
Version: {version}
Summary: Real-space density functional theory for molecules, with a calculator for ASE
Requires-Python: >=3.9
Requires-Dist: ase>=3.22
Requires-Dist: numpy
"""


def version_of(described: str) -> str:
    """PEP 440's form. What follows a release's number, or stands for one, becomes the local part."""
    release = re.match(r"v?(\d+(?:\.\d+)+)(?=-|$)", described)
    local = ".".join(re.findall(r"[a-z0-9]+", described[release.end() if release else 0 :].lower()))
    return (release[1] if release else "0") + (f"+{local}" if local else "")


def main(program: Path, platform: str, described: str, folder: Path) -> None:
    version, tags = version_of(described), TAGS[platform]
    info = f"ksdft-{version}.dist-info"
    files = {f"ksdft/{path.name}": path.read_bytes() for path in sorted(PACKAGE.iterdir()) if path.is_file()}
    files[f"ksdft/bin/{program.name}"] = program.read_bytes()
    files[f"{info}/METADATA"] = METADATA.format(version=version).encode()
    files[f"{info}/entry_points.txt"] = b"[console_scripts]\nksdft = ksdft.__main__:main\n"
    files[f"{info}/WHEEL"] = ("Wheel-Version: 1.0\nGenerator: ksdft\nRoot-Is-Purelib: false\n" + "".join(f"Tag: py3-none-{tag}\n" for tag in tags.split("."))).encode()
    record = [f"{name},sha256={base64.urlsafe_b64encode(hashlib.sha256(data).digest()).rstrip(b'=').decode()},{len(data)}\n" for name, data in files.items()]
    files[f"{info}/RECORD"] = "".join([*record, f"{info}/RECORD,,\n"]).encode()
    with zipfile.ZipFile(folder / f"ksdft-{version}-py3-none-{tags}.whl", "w") as wheel:
        for name, data in files.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = (0o100755 if "/bin/" in name else 0o100644) << 16
            wheel.writestr(entry, data, zipfile.ZIP_DEFLATED)


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2], sys.argv[3], Path(sys.argv[4]))
