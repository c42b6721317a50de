"""Every real root of a sum of powers of one unknown, in long decimals.

Divided by its lowest power and differentiated, such a sum has one term less. Between the roots of
that shorter sum it is monotone (Rolle's theorem), so no root can hide, whatever the exponents.
"""

import decimal
import math
from collections.abc import Mapping, Sequence
from decimal import Decimal
from itertools import pairwise

from .arithmetic import ONE, ZERO, IntractableError, cancelled, spend
from .expansion import Power
from .polynomial import Polynomial

# Pairs of exponent and coefficient, by rising exponent.
_Sum = Sequence[tuple[Decimal, Decimal]]

_COST_OF_A_REAL_POWER = 200
_MOST_TERMS = 200
_LN_10 = math.log(10)


def solve_for(
    equation: Polynomial, x: int, powers: Mapping[int, Power], non_negative: bool
) -> list[dict[int, Decimal]] | None:
    """The values of x and of its powers at each root; None if every x is one."""
    exponents = {u: p.exponent.constant or ZERO for u, p in powers.items() if p.base == x}
    exponents[x] = ONE
    gathered: dict[Decimal, Decimal] = {}
    for monomial, value in equation.terms.items():
        exponent = sum((exponents[variable] for variable in monomial), ZERO)
        total = gathered.get(exponent, ZERO) + value
        gathered[exponent] = ZERO if cancelled(total, value) else total
    terms = sorted(term for term in gathered.items() if term[1])
    if not terms:
        return None
    if len(terms) > _MOST_TERMS:
        raise IntractableError
    roots = [ZERO] * bool(terms[0][0]) + _positive_roots(terms)
    if not non_negative:
        roots += [-root for root in _positive_roots([(e, -c if e % 2 else c) for e, c in terms])]
    return [{u: _power(root, exponent) for u, exponent in exponents.items()} for root in roots]


def _power(x: Decimal, exponent: Decimal) -> Decimal:
    if exponent == exponent.to_integral_value():
        return x**exponent if exponent else ONE
    spend(_COST_OF_A_REAL_POWER)
    return x**exponent


def _positive_roots(terms: _Sum) -> list[Decimal]:
    terms = [(exponent - terms[0][0], value) for exponent, value in terms]
    changes = sum(a.is_signed() != b.is_signed() for (_, a), (_, b) in pairwise(terms))
    if not changes:
        return []
    if len(terms) == 2:
        return [_power(-terms[0][1] / terms[1][1], 1 / terms[1][0])]
    # By Descartes' rule, one change of sign means exactly one root.
    turns = _positive_roots([(e, e * c) for e, c in terms[1:]]) if changes > 1 else []
    low, high = _root_bounds(terms)
    marks = [(low, terms[0][1])]
    for turn in turns:
        if low < turn < high:
            parts = _parts(terms, turn)
            total = sum(parts, ZERO)
            marks.append((turn, ZERO if cancelled(total, max(parts, key=abs)) else total))
    marks.append((high, terms[-1][1]))
    roots = []
    for (a, at_a), (b, at_b) in pairwise(marks):
        if not at_a:
            roots.append(a)
        elif at_a * at_b < 0:
            roots.append(_refine(terms, a, b, rising=at_b > 0))
    return roots


def _parts(terms: _Sum, x: Decimal) -> list[Decimal]:
    spend(len(terms))
    return [value * _power(x, exponent) for exponent, value in terms]


def _log(x: Decimal) -> float:
    return (math.log10(abs(x.scaleb(-x.adjusted()))) + x.adjusted()) * _LN_10


def _exp(z: float) -> Decimal:
    if not abs(z) < 1e15:
        raise IntractableError
    decades, rest = divmod(z / _LN_10, 1)
    return Decimal(repr(10**rest)).scaleb(int(decades))


def _root_bounds(terms: _Sum) -> tuple[Decimal, Decimal]:
    """Beyond these, the first or the last term outweighs all others."""
    margin = math.log(2 * len(terms))

    def crossings(end: tuple[Decimal, Decimal], others: _Sum) -> list[float]:
        size = _log(end[1])
        return [(_log(c) - size + margin) / float(end[0] - e) for e, c in others]

    low, high = min(crossings(terms[0], terms[1:])), max(crossings(terms[-1], terms[:-1]))
    return _exp(low - 1), _exp(high + 1)


def _estimate(terms: _Sum, low: float, high: float, rising: bool) -> float:
    """The root's logarithm, by Newton's method on the log-ratio of gains to losses."""
    logs = [(float(exponent), _log(value), value > 0) for exponent, value in terms]
    z = (low + high) / 2
    for _ in range(60):
        spend(len(terms))
        top = max(e * z + c for e, c, _ in logs)
        sums, slopes = [1e-300, 1e-300], [0.0, 0.0]
        for exponent, size, positive in logs:
            part = math.exp(exponent * z + size - top)
            sums[positive] += part
            slopes[positive] += exponent * part
        value, slope = math.log(sums[1] / sums[0]), slopes[1] / sums[1] - slopes[0] / sums[0]
        low, high = (low, z) if (value > 0) == rising else (z, high)
        step = value / slope if slope else math.inf
        if abs(step) < 1e-9:
            return z - step
        z = z - step if low < z - step < high else (low + high) / 2
    return z


def _refine(terms: _Sum, low: Decimal, high: Decimal, rising: bool) -> Decimal:
    """The one root between the bounds, by Newton's method with bisection as a safeguard."""
    digits = decimal.getcontext().prec
    x = _exp(_estimate(terms, _log(low), _log(high), rising))
    last_step = high
    while True:
        if not low < x < high:
            x = (low + high) / 2 if high < 4 * low else (low * high).sqrt()
        parts = _parts(terms, x)
        value = sum(parts, ZERO)
        slope = sum((term[0] * part for term, part in zip(terms, parts, strict=True)), ZERO) / x
        low, high = (low, x) if (value > 0) == rising else (x, high)
        step = value / slope if slope else high
        # The next step would be about the square of this one.
        if not value or value.adjusted() < max(parts, key=abs).adjusted() - 0.7 * digits:
            return x - step if value and slope else x
        if high - low < x.scaleb(5 - digits):
            return x
        x = x - step if 2 * abs(step) < last_step else low
        last_step = abs(step)
