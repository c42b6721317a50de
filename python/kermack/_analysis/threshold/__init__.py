"""Whether a disease invades: R0 as a number, as a formula, and cross-checked."""

from .check import check_r0
from .effective import rt
from .formula import r0_formula
from .reproduction import r0
