"""SBML, translated to and from model text. Nothing below this package knows SBML."""

from .reading import read_sbml
from .writing import write_sbml

__all__ = ["read_sbml", "write_sbml"]
