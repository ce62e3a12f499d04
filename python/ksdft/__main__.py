"""The command `ksdft`, which becomes the program itself."""

import os
import subprocess
import sys

from ksdft.server import program


def main() -> None:
    command = [program(), *sys.argv[1:]]
    if sys.platform == "win32":  # it has no true exec
        sys.exit(subprocess.call(command))
    os.execv(command[0], command)


if __name__ == "__main__":
    main()
