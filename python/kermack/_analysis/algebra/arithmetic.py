"""The arithmetic of the algebraic route: long decimals, and a budget of work.

With a hundred digits or more, a sum that cancels exactly is easy to tell from one that is merely
small. A sum that falls between the two ends the attempt, and so does a spent budget. Work is
counted, not timed, so that a call gives the same answer on every machine and thread.
"""

import decimal
import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

ZERO, ONE = Decimal(0), Decimal(1)

_LEAST_DIGITS = 100
_LARGEST_DENOMINATOR = 100_000
_SURELY_NOT_ZERO, _SURELY_ZERO = 0.5, 0.8  # shares of the digits that a sum has lost


class IntractableError(Exception):
    """Algebra cannot settle the question, and the numerical route must."""


@dataclass
class _Budget:
    left: float


_budget: ContextVar[_Budget] = ContextVar("budget")


def digits_for(values: Iterable[float]) -> int:
    """Enough digits for sums of products of numbers of these sizes."""
    decades = max((abs(math.log10(abs(v))) for v in values if v and math.isfinite(v)), default=0)
    return _LEAST_DIGITS + int(6 * decades)


@contextmanager
def arithmetic(digits: int, budget: float = math.inf) -> Iterator[None]:
    """Compute with this many digits, and at most about `budget` products."""
    context = decimal.Context(
        prec=digits,
        rounding=decimal.ROUND_HALF_EVEN,
        Emin=decimal.MIN_EMIN,
        Emax=decimal.MAX_EMAX,
        traps=[decimal.InvalidOperation, decimal.DivisionByZero, decimal.Overflow],
    )
    token = _budget.set(_Budget(budget))
    try:
        with decimal.localcontext(context):
            yield
    finally:
        _budget.reset(token)


def spend(work: float) -> None:
    budget = _budget.get()
    budget.left -= work
    if budget.left < 0:
        raise IntractableError


def as_fraction(value: float) -> Fraction:
    """The number as it was probably typed, so that 0.1 + 0.2 is 0.3, and 1/3 + 2/3 is 1."""
    printed = Fraction(repr(float(value)))
    if printed.denominator > _LARGEST_DENOMINATOR**2:
        simple = printed.limit_denominator(_LARGEST_DENOMINATOR)
        return simple if float(simple) == value else printed
    return printed


def as_decimal(value: float) -> Decimal:
    text = repr(float(value))
    if len(text) < 15:
        return Decimal(text)
    fraction = as_fraction(value)
    return Decimal(fraction.numerator) / fraction.denominator


def cancelled(total: Decimal, part: Decimal) -> bool:
    """Whether a sum is zero but for rounding, given its largest part."""
    if not total:
        return True
    lost = part.adjusted() - total.adjusted()
    if lost < _SURELY_NOT_ZERO * _LEAST_DIGITS:
        return False
    share = lost / decimal.getcontext().prec
    if _SURELY_NOT_ZERO < share < _SURELY_ZERO and _budget.get().left < math.inf:
        raise IntractableError
    return share >= _SURELY_ZERO
