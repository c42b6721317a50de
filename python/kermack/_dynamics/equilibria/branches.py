"""Every branch of equilibria in one parameter, with its fold, Hopf and branch points."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._arguments import Floats, Mask
from ..continuation import (
    OUTSIDE,
    Point,
    System,
    closes_loop,
    locate,
    null_direction,
    passes,
    settle,
    sign_changes,
    trace,
    with_points,
)
from ..field import Field
from ..normal_forms import Complexes, crossing, nearest_rotation, reported_lyapunov
from ..results import CLOSED, INFEASIBLE, UNBOUNDED
from .defining_systems import branch_point

ROUNDING = 1e-11
"""A real part smaller than this share of the largest eigenvalue has no sign."""

_MOST_POINTS = 4000
TOO_MANY = "there are more branches of equilibria than can be followed; the others are left out"


class Event(NamedTuple):
    """A special point. `detail` is a Hopf point's frequency, or 1 where a branch is backward."""

    kind: str
    u: Floats
    detail: float = 0.0


class Traced(NamedTuple):
    path: list[Point]
    ends: tuple[str, str]


class EquilibriumSystem(System):
    """f = 0. Pinned states stay exactly zero, so that a disease-free branch is always regular."""

    def __init__(self, field: Field, pinned: Mask) -> None:
        self.field, self.pinned = field, pinned
        self._held = np.flatnonzero(pinned)
        self.crossings: dict[Point, Floats] = {}
        """Branch points, by the point that the step over them led to."""

    def linearize(self, u: Floats) -> tuple[Floats, Floats]:
        residual, jacobian = self.field.rates(u), self.field.jacobian(u)
        if len(held := self._held):
            residual[held] = jacobian[held] = jacobian[:, held] = 0
            jacobian[held, held] = 1
        return residual, jacobian

    def weights(self, u: Floats) -> Floats:
        return self.field.weights(u)

    def margins(self, u: Floats) -> dict[str, float]:
        return self.field.margins(u, self.pinned)

    def allows(self, start: Point, end: Point) -> bool:
        if start.orientation == end.orientation:
            return True
        step, middle = abs(end.s - start.s), (start.u + end.u) / 2
        found = branch_point(self.field, middle)
        if (
            found is not None
            and np.linalg.norm((found - middle) / self.weights(middle)) < 0.6 * step
        ):
            tiny = np.abs(found) < 1e-11 * self.weights(found)
            self.crossings[end] = np.where(tiny, 0.0, found)
            return True
        # Two branches that only come close part ways when the step is short enough.
        return step < 1e-8

    def finish(self, path: Sequence[Point], point: Point) -> tuple[Point, str] | None:
        last, field = path[-1], self.field
        if point in self.crossings and self.margins(point.u)[INFEASIBLE] < OUTSIDE:
            u = self.crossings[point]
            if abs(field.feasible_margin(u, self.pinned)) < 1e-8 and _in_range(field, u):
                end = Point(self, u, last.tangent, last.jacobian, s=_arclength(last, point, u))
                self.crossings[end] = u
                return end, "transcritical"
        if again := closes_loop(path, point, len(point.u), field.weights):
            return again, CLOSED
        return (point, UNBOUNDED) if field.is_huge(point.u) else None


def _in_range(field: Field, u: Floats) -> bool:
    """An end of the range counts, unless it is zero: a rate of zero is degenerate."""
    at_zero = field.reported_values(u)[0] == 0
    return bool(field.range_margin(u) > (-OUTSIDE if at_zero else OUTSIDE))


def _arclength(a: Point, b: Point, u: Floats) -> float:
    weights = a.system.weights(a.u)
    chord = (b.u - a.u) / weights
    return a.s + (b.s - a.s) * float(chord @ ((u - a.u) / weights) / (chord @ chord))


def trace_equilibria(field: Field, seeds: Floats) -> tuple[list[Traced], list[Event], bool]:
    """The branches through the seeds and across those, their special points, and if any is left."""
    branches: list[Traced] = []
    lines: list[Floats] = []
    events: list[Event] = []
    waiting = seeds[np.argsort(np.abs(seeds[:, :-1]).max(axis=1, initial=0), kind="stable")]
    while len(waiting) and sum(map(len, lines)) < _MOST_POINTS:
        seed, waiting = _regular_point(field, waiting[0]), waiting[1:]
        if seed is None or any(passes(line, seed.u[None], field.weights)[0] for line in lines):
            continue
        assert isinstance(seed.system, EquilibriumSystem)
        path, ends = trace(seed, seed.system.finish)
        path, found = _examine(seed.system, path)
        branches.append(Traced(path, ends))
        lines.append(np.array([point.u for point in path]))
        waiting = waiting[~passes(lines[-1], waiting, field.weights)]
        for event in found:
            known = any(e.kind in _ALIKE[event.kind] and field.same(e.u, event.u) for e in events)
            if known or not _counts(field, event):
                continue
            if event.kind == "transcritical":
                event, offshoots = _switch(field, event.u)
                waiting = np.vstack([waiting, *offshoots])
            events.append(event)
    crossings = [event.u for event in events if event.kind in _ALIKE["transcritical"]]
    events = [
        event
        for event in events
        if event.kind != _OUT_OF_REACH
        and (event.kind != "fold" or not any(field.same(event.u, u) for u in crossings))
    ]
    return branches, events, len(waiting) > 0


_OUT_OF_REACH = "a crossing with an infeasible branch"
_CROSSINGS = ("transcritical", "pitchfork", _OUT_OF_REACH)
_ALIKE = {"fold": ("fold",), "hopf": ("hopf",), "transcritical": _CROSSINGS}


def _counts(field: Field, event: Event) -> bool:
    """False for a point out of range, and for a rotation that would take a state below zero."""
    kind, u, frequency = event
    if kind != "hopf":
        return _in_range(field, u) or (kind == "fold" and _is_true_fold(field, u))
    mode = nearest_rotation(field, u, frequency)
    if mode is None:
        return False
    swings = np.abs(mode.right) / field.weights(u)[:-1]
    empty = field.positive & (u[:-1] == 0)
    if (swings[empty] > 1e-9 * swings.max()).any():
        return False
    return _in_range(field, u) or abs(reported_lyapunov(field, u, frequency)) > 0


def _is_true_fold(field: Field, u: Floats) -> bool:
    """Whether the equations bend along the direction in which the branch turns."""
    weights = field.weights(u)
    scaled = field.jacobian(u) * weights
    if not np.isfinite(scaled).all():
        return False
    lefts, _, rights = np.linalg.svd(scaled[:, :-1])
    null = rights[-1] * weights[:-1]
    terms = np.abs(lefts[:, -1] @ np.column_stack([field.derivative(u, null, null), scaled[:, -1]]))
    return bool(terms.min() > 1e-6 * terms.max())


def _regular_point(field: Field, u: Floats) -> Point | None:
    """The seed as a point of a curve, heading for higher values. None if it is not on just one."""
    system = EquilibriumSystem(field, field.pinned(u))
    if (tangent := null_direction(system, u, 1e-13)) is None:
        return None
    tangent = np.where(np.append(system.pinned, False), 0.0, tangent) * field.weights(u)
    point = settle(system, u, tangent if tangent[-1] >= 0 else -tangent)
    if point is None or min(system.margins(point.u).values()) < OUTSIDE:
        return None
    # At an end of the range, a rate of zero can leave a whole line of equilibria.
    along_edge = abs(point.slope(-1)) < 1e-5 and field.range_margin(point.u) < 1e-7
    return None if along_edge else point


def _examine(system: EquilibriumSystem, path: list[Point]) -> tuple[list[Point], list[Event]]:
    """The path with its special points put in, and those points."""
    field = system.field
    rows = field.eigenvalues(np.array([point.u for point in path]))
    spectra: dict[Point, Complexes] = dict(zip(path, rows, strict=True))
    rate = np.abs(rows).max(axis=1)
    noise = ROUNDING * float(np.median(np.where(rate < 1e99, rate, 0)))

    def eigenvalues(point: Point) -> Complexes:
        if point not in spectra:
            spectra[point] = field.eigenvalues(point.u)
        return spectra[point]

    def real_part(rank: int, point: Point) -> float:
        return float(eigenvalues(point)[rank].real)

    events, located, crossed = [], [], []
    for index, point in enumerate(path):
        if (u := system.crossings.get(point)) is not None:
            inner = path[index - 1 if point.s > 0 else index + 1]
            events.append(Event("transcritical", u))
            crossed.append(sorted((inner.s, point.s)))
            s = point.s if u is point.u else _arclength(inner, point, u)
            located.append(Point(system, u, point.tangent, point.jacobian, s=s))

    def at_crossing(a: Point, b: Point) -> bool:
        return any(low <= a.s and b.s <= high for low, high in crossed)

    def turning(point: Point) -> float:
        return point.slope(-1)

    for a, b in sign_changes(path, turning, 1e-12):
        fold = locate(a, b, turning)
        if not at_crossing(a, b) or not any(field.same(fold.u, e.u, 1e-4) for e in events):
            located.append(fold)
            events.append(Event("fold", fold.u))

    # The k-th largest real part is continuous, and a neutral saddle does not make it zero.
    for rank in range(field.size):
        for a, b in sign_changes(path, partial(real_part, rank), noise):
            if at_crossing(a, b) and eigenvalues(a)[rank].imag == eigenvalues(b)[rank].imag == 0:
                continue
            point = locate(a, b, partial(real_part, rank))
            value = complex(eigenvalues(point)[rank])
            change = abs(real_part(rank, a) - real_part(rank, b))
            if abs(value.real) > 1e-4 * change + noise:
                located.append(point)  # A jump, at a kink of min or max.
            elif any(field.same(point.u, e.u, 1e-7) for e in events):
                continue
            elif abs(value.imag) > 1e4 * max(abs(value.real), noise):
                located.append(point)
                events.append(Event("hopf", point.u, abs(value.imag)))
            elif system.pinned.any() and not any(
                e.kind == "fold" and field.same(point.u, e.u, 1e-4) for e in events
            ):
                located.append(point)
                events.append(Event("transcritical", point.u))
    for end, inner in ((path[0], path[1]), (path[-1], path[-2])) if len(path) > 1 else ():
        if field.range_margin(end.u) < -OUTSIDE:
            for value, before in zip(eigenvalues(end), eigenvalues(inner), strict=True):
                if abs(value.real) < noise + 1e-8 * abs(before.real) and abs(before.real) > noise:
                    real = "fold" if abs(turning(end)) < 1e-6 else "transcritical"
                    kind = "hopf" if abs(value.imag) > 1e4 * noise else real
                    events.append(Event(kind, end.u, abs(value.imag)))
    return with_points(path, located), events


def _switch(field: Field, u: Floats) -> tuple[Event, list[Floats]]:
    """The branch point with its kind, and feasible points on the branches that leave it."""
    tangents, symmetric, growth = crossing(field, u)
    weights, offshoots, upright, feasible = field.weights(u), [], [], set()
    for index, tangent in enumerate(tangents):
        unit = tangent / np.linalg.norm(tangent / weights)
        unit[np.abs(unit) < 1e-9 * weights] = 0
        for step in (1e-3, -1e-3):
            guess = u + step * unit
            point = settle(EquilibriumSystem(field, field.pinned(guess)), guess, unit)
            if point is not None and field.feasible_margin(point.u) > OUTSIDE:
                offshoots.append(point.u)
                feasible.add(index)
                if abs(unit[-1]) < 1e-6 * weights[-1]:
                    upright.append(point.u)
    # With several groups, lesser eigenvalues pass zero after the leading one, and nothing happens.
    spectrum = field.eigenvalues(u).real
    if len(feasible) < len(tangents) == 2 and spectrum[0] > 1e-9 * np.abs(spectrum).max():
        return Event(_OUT_OF_REACH, u), offshoots
    if symmetric and upright:
        growth = min(field.eigenvalues(upright[0]), key=abs).real
    kind = "pitchfork" if symmetric and len(upright) == 2 else "transcritical"
    return Event(kind, u, float(growth > 0)), offshoots
