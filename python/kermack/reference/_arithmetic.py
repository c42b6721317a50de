"""Each operation of model text on floats.

Nothing raises: overflow gives infinity, and an undefined value NaN. Zero times or over anything is
zero, so that S * I / N vanishes in an empty population.
"""

import math
from collections.abc import Callable, Mapping
from functools import partial
from operator import add, neg, sub

from .._description.operators import OPERATORS


def product(a: float, b: float) -> float:
    return a * b if a and b else 0.0


def ratio(a: float, b: float) -> float:
    if b == 0:
        return a * math.copysign(math.inf, b) if a else 0.0
    return a / b if a else 0.0


def power(base: float, exponent: float) -> float:
    if base < 0 and exponent % 1:
        return math.nan
    try:
        return math.pow(base, exponent)
    except (OverflowError, ValueError):
        return -math.inf if base < 0 and exponent % 2 else math.inf


def log(a: float) -> float:
    return math.log(a) if a > 0 else -math.inf if a == 0 else math.nan


def _total(name: str) -> Callable[..., float]:
    """The operation, defined for every float."""
    operator = OPERATORS[name]
    if operator.gives_truth or operator.logical:
        return operator.value

    def total(*operands: float) -> float:
        try:
            return math.nan if any(map(math.isnan, operands)) else operator.value(*operands)
        except OverflowError:
            return math.copysign(math.inf, operands[0] if operator.zero_with else 1)
        except (ValueError, ZeroDivisionError):
            return math.nan

    return total


VALUES: Mapping[str, Callable[..., float]] = {name: _total(name) for name in OPERATORS} | {
    "add": add,
    "sub": sub,
    "neg": neg,
    "mul": product,
    "div": ratio,
    "pow": power,
    "log": log,
}


class _Floats:
    """The algebra in which the table's chain rules give numbers."""

    zero, one = 0.0, 1.0
    number = constant = float
    add, sub, mul, div = map(staticmethod, (add, sub, product, ratio))

    @staticmethod
    def apply(operation: str, *operands: float) -> float:
        return VALUES[operation](*operands)


# The slope of a result, from its value, its operands and their slopes.
SLOPES: Mapping[str, Callable[..., float]] = {
    name: partial(operator.slope, _Floats) for name, operator in OPERATORS.items()
}
