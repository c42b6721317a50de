"""Equations as polynomials in long decimals, and their elimination within a budget."""

from .arithmetic import (
    ONE,
    ZERO,
    IntractableError,
    arithmetic,
    as_decimal,
    as_fraction,
    digits_for,
    spend,
)
from .conservation import (
    conserved_totals,
    dependent_states,
    find_totals,
    weights_of,
    without_totals,
)
from .elimination import Case, Eliminator
from .expansion import Expansion
from .polynomial import NOTHING, UNIT, Polynomial, Terms, cancel_terms
from .precise_roots import solve_for
