"""Every equilibrium of one model, by algebra."""

from collections.abc import Iterator, Mapping
from decimal import Decimal, DecimalException
from typing import NamedTuple

import numpy as np

from ..._arguments import Floats
from ..algebra import ONE, ZERO, IntractableError, arithmetic, as_decimal, solve_for
from .system import BUDGET, Chain, System

_Point = dict[int, Decimal]

# Tried in turn for the unknowns that a continuum leaves open, if `at` does not lie on it.
_TRIAL_SIZES = (1.0, 0.5, 0.1, 10.0, 1e-3, 1e3, 1e-6, 1e6, 1e-9, 1e9, 0.0, -1.0)


class Root(NamedTuple):
    state: Floats
    dimension: int = 0
    """That of the set of equilibria which the state stands for: 0 if isolated, 1 for a line."""


class Roots(NamedTuple):
    found: list[Root]
    complete: bool


def solve_exactly(system: System, anchor: Floats | None, endemic: bool = False) -> Roots:
    """The feasible roots. A continuum is represented by its point at `anchor`, if it has one.

    With `endemic`, roots without infection may be left out.
    """
    try:
        with arithmetic(system.digits, BUDGET):
            return _solve(system, anchor, endemic)
    except DecimalException:
        raise IntractableError from None


def _solve(system: System, anchor: Floats | None, endemic: bool) -> Roots:
    chains, _ = system.decompose(endemic)
    found: list[Root] = []
    continua: list[Chain] = []
    complete = True
    for chain in sorted(chains, key=lambda chain: -len(chain.free)):
        if chain.free and all(_is_void(system, chain, size) for size in (0.7, 1.3)):
            continue
        points = _sample(system, chain, anchor) if chain.free else _feasible(system, chain, {})
        complete &= bool(points) or not chain.free
        for point in points:
            state = _as_state(system, point)
            if not np.isfinite(state).all():
                complete = False
            elif not any(np.array_equal(state, root.state) for root in found) and not any(
                _holds(system, continuum, point) for continuum in continua
            ):
                found.append(Root(state, len(chain.free)))
        # The highest prevalence on a continuum is at one of its ends, so those then stay.
        if points and chain.free and not endemic:
            continua.append(chain)
    return Roots(found, complete)


def _as_state(system: System, point: _Point) -> Floats:
    return np.array([float(point.get(x, ZERO)) + 0.0 for x in range(system.size)])


def _points(
    system: System, chain: Chain, free: Mapping[int, Decimal], strict: bool = True
) -> list[_Point] | None:
    """The real points of the chain; None if each of them breaks an assumption of the chain."""
    case = chain.case
    start = dict(free)
    for x, power in case.powers.items():
        if power.base in start:
            start[x] = abs(start[power.base]) ** (power.exponent.constant or ZERO)
    points, void = [start], True
    for x, equation in reversed(case.steps):
        parts = equation.by_power(x)
        linear = max(parts) == 1 and all(power.base != x for power in case.powers.values())
        extended = []
        for point in points:
            if linear:
                if lead := parts[1].at(point).constant:
                    rest = parts[0].at(point).constant if 0 in parts else ZERO
                    point[x] = -(rest or ZERO) / lead
                    extended.append(point)
            elif parts[max(parts)].at(point):
                roots = solve_for(equation.at(point), x, case.powers, non_negative=False) or []
                void &= bool(roots)
                extended += [point | root for root in roots]
        points = extended
    if strict:
        points = [
            point
            for point in points
            if all(point[x] for x in case.nonzero) and all(d.at(point) for d in case.divisors)
        ]
    return None if void and not points else points


def _feasible(
    system: System, chain: Chain, free: Mapping[int, Decimal], strict: bool = True
) -> list[_Point]:
    expansion = system.expansion
    return [
        point
        for point in _points(system, chain, free, strict) or ()
        if all(value >= 0 or x not in expansion.non_negative for x, value in point.items())
        and all((bound.at(point).constant or ZERO) >= 0 for bound in expansion.bounds)
        and (
            not chain.singular
            or system.is_continuous(_as_state(system, point), system.parameters())
        )
    ]


def _in_general_position(chain: Chain, size: float) -> _Point:
    return {x: as_decimal(size * (1 + x / 17) ** 0.5) for x in chain.free}


def _is_void(system: System, chain: Chain, size: float) -> bool:
    return _points(system, chain, _in_general_position(chain, size)) is None


def _trials(system: System, chain: Chain, anchor: Floats | None) -> Iterator[_Point]:
    scale = 1.0
    if anchor is not None:
        point = dict(enumerate(map(as_decimal, anchor)))
        for x, auxiliary in system.expansion.auxiliaries.items():
            denominator = auxiliary.inverts and auxiliary.inverts.at(point).constant
            point[x] = 1 / denominator if denominator else ONE
        yield {x: point[x] for x in chain.free}
        scale = float(np.abs(anchor).sum()) or scale
    for size in _TRIAL_SIZES:
        yield dict.fromkeys(chain.free, as_decimal(size * scale))
    for size in _TRIAL_SIZES:
        yield _in_general_position(chain, size * scale)


def _sample(system: System, chain: Chain, anchor: Floats | None) -> list[_Point]:
    """One feasible point of a continuum."""
    for attempt, free in enumerate(_trials(system, chain, anchor)):
        # The anchor may be an end of the continuum, which the chain's assumptions leave out.
        at_anchor = anchor is not None and attempt == 0 and not chain.case.divisors
        if points := _feasible(system, chain, free, strict=not at_anchor):
            return points[:1]
    return []


def _holds(system: System, continuum: Chain, point: _Point) -> bool:
    """Whether the point lies on the continuum, or at one of its ends."""
    free = {x: point[x] for x in continuum.free}
    state = _as_state(system, point)
    return any(
        np.array_equal(_as_state(system, other), state)
        for other in _points(system, continuum, free, strict=False) or ()
    )
