"""The chain rule for each operation, in any algebra: graph nodes, or plain floats.

A rule takes the algebra, the result y, the operands, and then their slopes.
"""

import math
from typing import Protocol, TypeVar

T = TypeVar("T")


class Algebra(Protocol[T]):
    """Arithmetic in which zero times or over anything is zero."""

    zero: T
    one: T

    def number(self, value: float) -> T: ...
    def constant(self, a: T) -> float | None: ...
    def apply(self, operation: str, *operands: T) -> T: ...
    def add(self, a: T, b: T) -> T: ...
    def sub(self, a: T, b: T) -> T: ...
    def mul(self, a: T, b: T) -> T: ...
    def div(self, a: T, b: T) -> T: ...


def flat(g: Algebra[T], *_: T) -> T:
    return g.zero


def add(g: Algebra[T], y: T, a: T, b: T, da: T, db: T) -> T:
    return g.add(da, db)


def sub(g: Algebra[T], y: T, a: T, b: T, da: T, db: T) -> T:
    return g.sub(da, db)


def mul(g: Algebra[T], y: T, a: T, b: T, da: T, db: T) -> T:
    return g.add(g.mul(da, b), g.mul(a, db))


def div(g: Algebra[T], y: T, a: T, b: T, da: T, db: T) -> T:
    return g.div(g.sub(da, g.mul(y, db)), b)


def power(g: Algebra[T], y: T, a: T, b: T, da: T, db: T) -> T:
    exponent = g.constant(b)
    if exponent is None or not exponent.is_integer():
        lower = g.apply("pow", a, g.sub(b, g.one))
    elif exponent in (1, 2):
        lower = g.one if exponent == 1 else a
    else:
        lower = g.apply("pow", a, g.number(exponent - 1))
    return g.add(g.mul(g.mul(b, lower), da), g.mul(g.mul(y, g.apply("log", a)), db))


def neg(g: Algebra[T], y: T, a: T, da: T) -> T:
    return g.apply("neg", da)


def exp(g: Algebra[T], y: T, a: T, da: T) -> T:
    return g.mul(y, da)


def log(g: Algebra[T], y: T, a: T, da: T) -> T:
    return g.div(da, a)


def sqrt(g: Algebra[T], y: T, a: T, da: T) -> T:
    return g.div(da, g.mul(g.number(2), y))


def sin(g: Algebra[T], y: T, a: T, da: T) -> T:
    return g.mul(g.apply("cos", a), da)


def cos(g: Algebra[T], y: T, a: T, da: T) -> T:
    return g.apply("neg", g.mul(g.apply("sin", a), da))


def tan(g: Algebra[T], y: T, a: T, da: T) -> T:
    return g.mul(g.add(g.one, g.mul(y, y)), da)


def asin(g: Algebra[T], y: T, a: T, da: T) -> T:
    return g.div(da, g.apply("sqrt", g.sub(g.one, g.mul(a, a))))


def acos(g: Algebra[T], y: T, a: T, da: T) -> T:
    return g.apply("neg", asin(g, y, a, da))


def atan(g: Algebra[T], y: T, a: T, da: T) -> T:
    return g.div(da, g.add(g.one, g.mul(a, a)))


def sinh(g: Algebra[T], y: T, a: T, da: T) -> T:
    return g.mul(g.apply("cosh", a), da)


def cosh(g: Algebra[T], y: T, a: T, da: T) -> T:
    return g.mul(g.apply("sinh", a), da)


def tanh(g: Algebra[T], y: T, a: T, da: T) -> T:
    return g.mul(g.sub(g.one, g.mul(y, y)), da)


def asinh(g: Algebra[T], y: T, a: T, da: T) -> T:
    return g.div(da, g.apply("cosh", y))


def acosh(g: Algebra[T], y: T, a: T, da: T) -> T:
    return g.div(da, g.apply("sinh", y))


def atanh(g: Algebra[T], y: T, a: T, da: T) -> T:
    return g.div(da, g.sub(g.one, g.mul(a, a)))


# B(2n) / 2n for the Bernoulli numbers B, from n = 6 down to 1.
_DIGAMMA_SERIES = (-691 / 32760, 1 / 132, -1 / 240, 1 / 252, -1 / 120, 1 / 12)
_DIGAMMA_SHIFT = 10


def lgamma(g: Algebra[T], y: T, a: T, da: T) -> T:
    """The digamma function, by reflection, recurrence and its asymptotic series."""
    negative = g.apply("ge", g.zero, a)
    x = g.apply("if", negative, g.sub(g.one, a), a)
    far = g.add(x, g.number(_DIGAMMA_SHIFT))
    square, series = g.mul(far, far), g.zero
    for coefficient in _DIGAMMA_SERIES:
        series = g.div(g.add(series, g.number(coefficient)), square)
    digamma = g.sub(g.sub(g.apply("log", far), g.div(g.number(0.5), far)), series)
    for step in range(_DIGAMMA_SHIFT):
        digamma = g.sub(digamma, g.div(g.one, g.add(x, g.number(step))))
    pi = g.number(math.pi)
    reflected = g.sub(digamma, g.div(pi, g.apply("tan", g.mul(pi, a))))
    return g.mul(g.apply("if", negative, reflected, digamma), da)


def absolute(g: Algebra[T], y: T, a: T, da: T) -> T:
    return _either(g, g.apply("ge", a, g.zero), da, g.apply("neg", da))


def least(g: Algebra[T], y: T, a: T, b: T, da: T, db: T) -> T:
    return _extreme(g, "min", b, a, da, db)


def greatest(g: Algebra[T], y: T, a: T, b: T, da: T, db: T) -> T:
    return _extreme(g, "max", a, b, da, db)


def _extreme(g: Algebra[T], operation: str, high: T, low: T, da: T, db: T) -> T:
    """At a tie, the one-sided derivative, whichever way round the arguments are written."""
    first, second = g.apply("ge", high, low), g.apply("ge", low, high)
    return _either(g, first, _either(g, second, g.apply(operation, da, db), da), db)


def _either(g: Algebra[T], condition: T, yes: T, no: T) -> T:
    return g.add(g.mul(condition, yes), g.mul(g.sub(g.one, condition), no))


def mod(g: Algebra[T], y: T, a: T, b: T, da: T, db: T) -> T:
    return g.sub(da, g.mul(g.apply("floor", g.div(a, b)), db))


def choice(g: Algebra[T], y: T, c: T, a: T, b: T, dc: T, da: T, db: T) -> T:
    return da if da == db else g.apply("if", c, da, db)
