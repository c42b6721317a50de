"""Branches of cycles in one parameter, from their birth to their end."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ..._arguments import Floats
from ..._integration.progress import watched
from ..._messages import listing
from ..continuation import (
    OUTSIDE,
    Point,
    follow,
    locate,
    sign_changes,
    trace,
    with_points,
    zeros,
)
from ..equilibria import Event, Traced
from ..field import Field
from ..normal_forms import Rotation, first_lyapunov, nearest_rotation
from ..results import CLOSED, GAVE_UP, LONG_PERIOD, UNBOUNDED
from .births import doubled_cycle, small_amplitude, small_cycle
from .connections import connection_ahead
from .flow import Flow
from .search import ACCURACY, restart, same_cycle
from .shooting import NEUTRAL, Orbit

HOPF = "hopf"
_CENTER = "center"
_DOUBLING = "period doubling"
_MOST_DOUBLINGS, _MOST_DOUBLED_STEPS = 3, 50
_MOST_POINTS = 1500


class CycleTracer:
    """Collects the branches of cycles, and adds their special points to those of the equilibria."""

    def __init__(self, field: Field, events: list[Event]) -> None:
        self.field, self.events = field, events
        self.branches: list[Traced] = []
        self.limits: dict[Point, Event] = {}
        """The special point that a branch tends to, by the branch's first or last point."""
        self._unfollowed: dict[str, list[float]] = {}

    def start_at_hopf_points(self) -> None:
        for event in watched([event for event in self.events if event.kind == HOPF]):
            if any(event is reached for reached in self.limits.values()):
                continue
            seed = self._first_cycle(event) if self._has_room() else None
            if seed is None:
                if self.field.range_margin(event.u) > -OUTSIDE:
                    self._note("the cycles born at the Hopf point", event.u[-1])
                continue
            path, end = follow(seed, 1, self._finish)
            if end != _CENTER:
                self.limits[seed] = event
                self._add(path, (HOPF, end))

    def start_at(self, cycle: Point, value: float) -> None:
        """Follow a cycle that was found at a fixed value, unless it lies on a known branch."""
        if not any(self._holds(branch.path, cycle, value) for branch in self.branches):
            seed = restart(cycle, Flow(self.field, Orbit.of(cycle).flow.logarithmic), value)
            if seed is not None and self._has_room():
                self._add(*trace(seed, self._finish))
            else:
                self._note(f"a cycle of period {Orbit.of(cycle).period:.6g}", value)

    def _has_room(self) -> bool:
        return sum(len(branch.path) for branch in self.branches) < _MOST_POINTS

    def _note(self, what: str, value: float) -> None:
        self._unfollowed.setdefault(what, []).append(value)

    def notes(self) -> list[str]:
        """What was met but not followed."""
        (name,) = self.field.equations.free
        return [
            f"not followed: {what} at {name} = {listing([f'{v:.9g}' for v in sorted(values)])}"
            for what, values in self._unfollowed.items()
        ]

    def _start_at_doubling(self, point: Point) -> None:
        """Doubled cycles are costly and come in endless cascades, so only the first get a look."""
        orbit = Orbit.of(point)
        tips = [b.path[-1] for b in self.branches if b.ends[1] == _DOUBLING]
        for tip in map(Orbit.of, tips):
            shift = abs(tip.p - orbit.p) / orbit.system.parameter_weight(orbit.p)
            if shift < 0.01 and abs(tip.period / orbit.period - 2) < 0.02:
                return
        doubled = sum(branch.ends[0] == _DOUBLING for branch in self.branches)
        was_stable = orbit.log_multipliers[0].real < 1e-3
        seed = doubled_cycle(point) if was_stable and doubled < _MOST_DOUBLINGS else None
        if seed is None:
            self._note("the cycles born at the period doubling", orbit.p)
        elif min(seed.system.margins(seed.u).values()) > OUTSIDE:
            path, end = follow(seed, 1, self._finish, _MOST_DOUBLED_STEPS)
            self._add(path, (_DOUBLING, end))

    def _holds(self, path: Sequence[Point], cycle: Point, value: float) -> bool:
        near = 1e-8 * Orbit.of(path[0]).system.parameter_weight(value)
        there = [end for end in (path[0], path[-1]) if abs(end.u[-1] - value) < near]
        there += zeros(path, lambda point: float(point.u[-1]) - value)
        return any(same_cycle(cycle, point, 1e-4) for point in there)

    def _first_cycle(self, hopf: Event) -> Point | None:
        """A cycle so small that neither a cycle fold nor the end of the range comes before it."""
        field, u = self.field, hopf.u
        mode = nearest_rotation(field, u, hopf.detail)
        assert mode is not None
        flow = Flow.around(field, u[:-1])
        amplitude, best = small_amplitude(flow, u, mode), None
        for shrink in 0.3 ** np.arange(5):
            point = small_cycle(flow, u, mode, float(u[-1]), shrink * amplitude, ACCURACY)
            if point is not None and min(point.system.margins(point.u).values()) > OUTSIDE:
                best = point
                if self._adjoins(Orbit.of(point), u, mode):
                    break
        return best

    def _adjoins(self, orbit: Orbit, hopf: Floats, mode: Rotation) -> bool:
        """Whether a small cycle is close to a Hopf point, with no cycle fold between them."""
        critical = min(orbit.log_multipliers, key=abs).real
        close = abs(orbit.p - hopf[-1]) < 0.02 * self.field.weights(hopf)[-1]
        past_folds = critical * first_lyapunov(self.field, hopf, mode) >= 0
        return bool(close and (past_folds or abs(critical) < 30 * NEUTRAL))

    def _finish(self, path: Sequence[Point], point: Point) -> tuple[Point, str] | None:
        orbit, last = Orbit.of(point), path[-1]
        upright = abs(orbit.p - path[0].u[-1]) < 1e-9 * orbit.system.parameter_weight(orbit.p)
        if len(path) == 8 and upright and orbit.neutral:
            return point, _CENTER
        if min(point.system.margins(point.u).values()) < OUTSIDE:
            return None
        # A cycle fold can lie closer to a homoclinic orbit than the parameter can tell.
        exponents = [np.abs(each.log_multipliers.real) for each in (orbit, Orbit.of(last))]
        tolerance = 0.0 if (exponents[0] < exponents[1]).any() and orbit.sure else 1e-7
        if limit := self._hopf_ahead(last, point) or connection_ahead(
            self.events, last, point, tolerance
        ):
            self.limits[point] = limit
            return point, limit.kind
        if len(path) > 1 and _halves_swap(last, point):
            return last, _DOUBLING
        if self.field.is_huge(orbit.flow.unknowns(orbit.nodes, orbit.p)):
            return point, UNBOUNDED
        if orbit.period > 1e3 * min(Orbit.of(each).period for each in path):
            return point, LONG_PERIOD
        value, sense = path[0].u[-1], np.sign(point.s)
        if len(path) > 8 and sense * (last.u[-1] - value) < 0 <= sense * (orbit.p - value):
            again = locate(last, point, lambda at: float(at.u[-1] - value))
            if same_cycle(again, path[0], 1e-5):
                return again, CLOSED
        return None

    def _hopf_ahead(self, last: Point, point: Point) -> Event | None:
        """The Hopf point into which the cycle is about to shrink."""
        orbit, field = Orbit.of(point), self.field
        swing = np.ptp(orbit.nodes, axis=0) / orbit.flow.units
        if swing.max() >= (np.ptp(Orbit.of(last).nodes, axis=0) / orbit.flow.units).max():
            return None
        for event in self.events:
            if event.kind == HOPF and abs(orbit.period * event.detail / (2 * np.pi) - 1) < 0.02:
                mode = nearest_rotation(field, event.u, event.detail)
                assert mode is not None
                offsets = orbit.flow.to_x(orbit.nodes) - event.u[:-1]
                radius = np.linalg.norm(offsets @ field.lift.T, axis=1).max()
                small = radius < 3 * small_amplitude(orbit.flow, event.u, mode)
                if small and self._adjoins(orbit, event.u, mode):
                    return event
        return None

    def _add(self, path: list[Point], ends: tuple[str, str]) -> None:
        if _CENTER in ends:
            return
        reasons = list(ends)
        for side, inner in ((0, 1), (-1, -2)):
            lost = reasons[side] in GAVE_UP and len(path) > 2
            if lost and (limit := connection_ahead(self.events, path[inner], path[side], 1e-5)):
                self.limits[path[side]], reasons[side] = limit, limit.kind
            limit = self.limits.get(path[side])
            if limit is not None and limit.kind != HOPF:
                self._report(limit, 1e-5)
        unsure = [Orbit.of(point) for point in path if not Orbit.of(point).sure]
        values = [orbit.p for orbit in unsure]
        if unsure and np.ptp(values) > 1e-6 * unsure[0].system.parameter_weight(values[0]):
            for value in (min(values), max(values)):
                self._note("the multipliers, lost in rounding, between the cycles", value)
        located: list[Point] = []
        births = []
        for rank in range(self.field.size - 1):
            for a, b in sign_changes(path, partial(_log_modulus, rank)):
                point = locate(a, b, partial(_log_modulus, rank))
                # In a canard, a multiplier may waver about 1 while the parameter stands still.
                near = 1e-9 * Orbit.of(point).system.parameter_weight(point.u[-1])
                repeated = any(abs(other.u[-1] - point.u[-1]) < near for other in located)
                located.append(point)
                if not repeated and (kind := _kind_of_change(rank, a, point, b)):
                    event = Event(kind, Orbit.of(point).extremes[1][0], Orbit.of(point).period)
                    if self._report(event, 1e-7) and kind != "cycle fold":
                        births.append((point, event))
        self.branches.append(Traced(with_points(path, located), (reasons[0], reasons[1])))
        for point, event in births:
            if event.kind == _DOUBLING:
                self._start_at_doubling(point)
            else:
                self._note("the torus born", point.u[-1])

    def _report(self, event: Event, tolerance: float) -> bool:
        """False if it is known: two branches can end in one orbit, two multipliers cross as one."""
        field = self.field
        for other in self.events:
            same_value = abs(other.u[-1] - event.u[-1]) < tolerance * field.weights(event.u)[-1]
            if other.kind == event.kind and same_value and field.same(other.u, event.u, 1e-2):
                return False
        self.events.append(event)
        return True


def _log_modulus(rank: int, point: Point) -> float:
    orbit = Orbit.of(point)
    if not orbit.sure:
        return np.nan
    value = float(orbit.log_multipliers[rank].real)
    # Inside a step, the sign is known to change, and the exact zero is wanted.
    return value if point.base or abs(value) > orbit.noise else 0.0


def _halves_swap(last: Point, point: Point) -> bool:
    """Whether the step went through a cycle that goes round twice, and so began to turn back."""
    gaps = []
    for orbit in (Orbit.of(last), Orbit.of(point)):
        z, _, phases = orbit.samples
        opposite = np.array([np.interp(0.5, phases, column) for column in z.T])
        if np.abs((opposite - z[0]) / orbit.system.scale).max() > 0.3:
            return False
        places = orbit.flow.to_z(orbit.at_phases(np.arange(16) / 16)[:, : orbit.flow.size])
        gaps.append(((places[:8] - places[8:]) / orbit.system.scale).ravel())
    lengths = np.linalg.norm(gaps, axis=1)
    return bool(lengths.max() < 0.5 and gaps[0] @ gaps[1] < -0.5 * lengths.prod())


def _kind_of_change(rank: int, before: Point, point: Point, after: Point) -> str | None:
    """What it means that this multiplier lies on the unit circle."""
    angle = abs(Orbit.of(point).log_multipliers[rank].imag)
    # Where the parameter stands still, as in a canard, the multiplier's sign is not to be trusted.
    if angle == 0 or abs(point.slope(-1)) < 1e-6:
        # A multiplier also passes 1 where another branch of cycles crosses this one.
        slopes = np.array([before.slope(-1), after.slope(-1)])
        return "cycle fold" if slopes.prod() < 0 or np.abs(slopes).min() < 1e-3 else None
    if abs(Orbit.of(point).log_multipliers[rank].real) > 1e-3:
        return None
    return _DOUBLING if angle == np.pi else "torus"
