"""The equilibria of a whole batch: eliminate once, with the arrays as symbols, then evaluate.

Members for which double precision cannot be trusted are marked, to be solved one at a time.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._arguments import Floats, Mask
from ..algebra import IntractableError, Polynomial, Terms, arithmetic
from ..arrays import slices
from .batch_roots import positive_roots
from .residuals import NOISE
from .search import land
from .system import BUDGET, Chain, System

_Point = dict[int, float | Floats]

_STARTS = 48
_MOST_TERMS = 24
_ROUNDING = 8 * float(np.finfo(float).eps)


class Part(NamedTuple):
    """The feasible roots of some members, each as states [m, n] and a mask of who has it."""

    members: slice
    roots: list[tuple[Floats, Mask]]
    unsure: Mask
    complete: bool = True


def solve_batch(system: System, count: int, endemic: bool = False) -> Iterator[Part]:
    """The roots, part by part. With `endemic`, those without infection may be left out."""
    if system.jumps:
        yield Part(slice(0, count), [], np.ones(count, dtype=bool))
        return
    try:
        with arithmetic(system.digits, BUDGET):
            chains, exceptions = system.decompose(endemic)
        if any(len(e.by_power(x)) > _MOST_TERMS for chain in chains for x, e in chain.case.steps):
            raise IntractableError
    except IntractableError:
        for members in slices(count, 20 * _STARTS * system.size**2):
            yield _search(system, members)
        return
    for members in slices(count, system.size**2):
        with np.errstate(all="ignore"):
            givens: _Point = {x: v[members] for x, v in system.expansion.givens.items()}
            part = Part(members, [], np.zeros(members.stop - members.start, dtype=bool))
            for value in givens.values():
                part.unsure[~np.isfinite(value) | (value == 0)] = True
            for conditions in exceptions:
                part.unsure[np.all([_value(c, givens) == 0 for c in conditions], axis=0)] = True
            for chain in chains:
                _add_roots(system, chain, givens, part)
        yield part


def _search(system: System, members: slice) -> Part:
    states = land(system, np.arange(members.start, members.stop), _STARTS).states
    roots: list[tuple[Floats, Mask]] = []
    while (left := ~np.isnan(states[..., 0])).any():
        first = states[np.arange(len(states)), left.argmax(axis=1)]
        roots.append((first, np.asarray(left.any(axis=1))))
        states[np.isclose(states, first[:, None], rtol=1e-7, atol=0).all(axis=2)] = np.nan
    return Part(members, roots, np.zeros(len(states), dtype=bool), complete=False)


def _value(polynomial: Polynomial, point: _Point, rounding: float = _ROUNDING) -> float | Floats:
    """The polynomial's value, which is zero if rounding could explain it."""
    total: float | Floats = 0.0
    size: float | Floats = 0.0
    for monomial, coefficient in polynomial.terms.items():
        term: float | Floats = float(coefficient)
        for x in monomial:
            term = term * point[x]
        if len(polynomial) == 1:
            return term
        total, size = total + term, size + np.abs(term)
    return np.where(np.abs(total) < rounding * size, 0.0, total)


def _add_roots(system: System, chain: Chain, givens: _Point, part: Part) -> None:
    case, count = chain.case, len(part.unsure)
    start = givens | {x: (1 + x / 17) ** 0.5 for x in chain.free}
    if any(power.base in chain.free for power in case.powers.values()):
        part.unsure[:] = True
        return
    points = [start]
    for x, equation in reversed(case.steps):
        points = [p | root for p in points for root in _solve(system, chain, x, equation, p, count)]
    for point in points:
        valid = np.ones(count, dtype=bool)
        for x, _ in case.steps:
            valid &= np.isfinite(point[x])
        for value in [
            *(point[x] for x in case.nonzero),
            *(_value(d, point) for d in case.divisors),
        ]:
            valid &= value != 0
        if chain.free:
            part.unsure[valid] = True
            continue
        for x in system.expansion.non_negative.intersection(point).difference(givens):
            valid &= point[x] >= 0
        for bound in system.expansion.bounds:
            valid &= _value(bound, point, NOISE) >= 0
        if valid.any():
            states = np.empty((system.size, count)).T
            for x in range(system.size):
                states[:, x] = point.get(x, 0.0) + 0.0
            if chain.singular:
                valid &= system.is_continuous(states, system.parameters(part.members))
            part.roots.append((states, valid))


def _solve(
    system: System, chain: Chain, x: int, equation: Polynomial, point: _Point, count: int
) -> list[_Point]:
    """The values of x and of its powers at each root, with NaN for members that lack it."""
    exponents = {u: _value(p.exponent, point) for u, p in chain.case.powers.items() if p.base == x}
    exponents[x] = 1.0
    grouped: dict[tuple[int, ...], Terms] = {}
    for monomial, coefficient in equation.terms.items():
        powers = tuple(u for u in monomial if u in exponents)
        rest = tuple(u for u in monomial if u not in exponents)
        grouped.setdefault(powers, {})[rest] = coefficient
    parts = {powers: _value(Polynomial(terms), point) for powers, terms in grouped.items()}
    if parts.keys() <= {(), (x,)} and len(exponents) == 1:
        return [{x: np.divide(-parts.get((), 0.0), parts[(x,)])}]

    gathered: dict[object, tuple[float | Floats, float | Floats]] = {}
    for powers, value in parts.items():
        exponent = sum((exponents[u] for u in powers), 0.0)
        key = exponent if isinstance(exponent, float) else powers
        gathered[key] = exponent, value + gathered.get(key, (0.0, 0.0))[1]
    degrees, values = zip(*gathered.values(), strict=True)
    roots = positive_roots(degrees, values, count)
    if x not in system.expansion.non_negative:
        mirrored = [np.cos(np.pi * degree) * value for degree, value in gathered.values()]
        roots += [-root for root in positive_roots(degrees, mirrored, count)]
    if x not in chain.case.nonzero:
        roots.append(np.where(parts.get((), 0.0) == 0, 0.0, np.nan))
    return [
        {u: root if u == x else root**exponent for u, exponent in exponents.items()}
        for root in roots
        if not np.isnan(root).all()
    ]
