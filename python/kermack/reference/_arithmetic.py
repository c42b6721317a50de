"""Each operation of model text on floats, with its partial derivatives.

Nothing raises: overflow gives infinity, and an undefined value NaN. Zero times or over anything is
zero, so that S * I / N vanishes in an empty population.
"""

import math
from collections.abc import Callable, Mapping
from operator import add, neg, sub

from .._description.graph import OPERATIONS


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
    operation = OPERATIONS[name]

    def total(*operands: float) -> float:
        try:
            return math.nan if any(map(math.isnan, operands)) else operation(*operands)
        except OverflowError:
            return math.inf
        except ValueError:
            return math.nan

    return total


VALUES: Mapping[str, Callable[..., float]] = {name: _total(name) for name in OPERATIONS} | {
    "add": add,
    "sub": sub,
    "neg": neg,
    "mul": product,
    "div": ratio,
    "pow": power,
    "log": log,
}


def _extreme_slope(pick: Callable[[float, float], float]) -> Callable[..., float]:
    """At a tie, the one-sided derivative."""
    return lambda value, a, b, da, db: pick(da, db) if a == b else da if value == a else db


# The slope of a result, from its value, its operands and their slopes.
SLOPES: Mapping[str, Callable[..., float]] = {
    "add": lambda value, a, b, da, db: da + db,
    "sub": lambda value, a, b, da, db: da - db,
    "mul": lambda value, a, b, da, db: product(da, b) + product(a, db),
    "div": lambda value, a, b, da, db: ratio(da - product(value, db), b),
    "pow": lambda value, a, b, da, db: (
        product(product(b, power(a, b - 1)), da) + product(product(value, log(a)), db)
    ),
    "min": _extreme_slope(min),
    "max": _extreme_slope(max),
    "neg": lambda value, a, da: -da,
    "exp": lambda value, a, da: product(value, da),
    "log": lambda value, a, da: ratio(da, a),
    "sqrt": lambda value, a, da: ratio(da, 2 * value),
    "sin": lambda value, a, da: product(VALUES["cos"](a), da),
    "cos": lambda value, a, da: -product(VALUES["sin"](a), da),
    "tanh": lambda value, a, da: product(1 - value * value, da),
    "abs": lambda value, a, da: da if a >= 0 else -da,
}
