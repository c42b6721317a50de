"""R0, equilibria and their stability, for any description."""

from .endemic import endemic_state
from .equilibria import equilibria
from .reproduction import r0

__all__ = ["endemic_state", "equilibria", "r0"]
