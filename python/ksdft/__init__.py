"""Kohn-Sham density functional theory for molecules. `ksdft.ase` has the calculator, and `Server` the program's JSON lines."""

from ksdft.server import InputError, KsdftError, Server, program

__all__ = ["InputError", "KsdftError", "Server", "program"]
