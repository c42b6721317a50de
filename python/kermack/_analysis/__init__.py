"""R0, equilibria and their stability, for any description."""

from .endemic import endemic_state
from .formula import r0_formula
from .reproduction import r0
from .steady_states import equilibria
from .threshold_check import check_r0

__all__ = ["check_r0", "endemic_state", "equilibria", "r0", "r0_formula"]
