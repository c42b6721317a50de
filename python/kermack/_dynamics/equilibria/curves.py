"""Curves of fold, Hopf and branch points in two parameters."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..._arguments import Floats
from ..._integration.progress import watched
from ..continuation import (
    OUTSIDE,
    Point,
    closes_loop,
    locate,
    null_direction,
    passes,
    settle,
    sign_changes,
    trace,
    with_points,
    zeros,
)
from ..field import Field, Ranges
from ..normal_forms import first_lyapunov, nearest_rotation
from ..results import CLOSED, UNBOUNDED, describe_values
from .branches import TOO_MANY, Event, Traced, trace_equilibria
from .defining_systems import (
    NO_ROTATION,
    UNFOLDED,
    Augmented,
    CrossingSystem,
    FoldSystem,
    HopfSystem,
)
from .seeds import Sample, scatter, states_of, unknowns_of


def _on_grid_lines(
    field: Field, ranges: Ranges, samples: Sequence[Sample], grid: Sequence[Sequence[float]]
) -> Iterator[tuple[list[Event], bool]]:
    """The special points on each line of a grid over the rectangle, and if they are too many."""
    names = list(ranges)
    for held, moving in ((1, 0), (0, 1)):
        # Edges come last: where a rate is zero, a crossing may look like one of another kind.
        for value in watched([*grid[held][1:-1], grid[held][0], grid[held][-1]]):
            on_line = [
                s._replace(values=(s.values[moving],)) for s in samples if s.values[held] == value
            ]
            try:
                model = field.model.replace(**{names[held]: value})
            except ValueError:
                continue
            span = {names[moving]: ranges[names[moving]]}
            line = Field(model, span, states_of(model, on_line or samples), None, like=field)
            seeds = np.vstack([unknowns_of(line, on_line), scatter(line, 48)])
            _, found, exhausted = trace_equilibria(line, seeds)
            where = field.size + held
            events = [
                Event(kind, np.insert(u, where, value), detail if kind == "hopf" else moving)
                for kind, u, detail in found
            ]
            yield events, exhausted


class CurveTracer:
    def __init__(self, field: Field) -> None:
        self.field, self.count = field, field.size + 2
        self.curves: list[tuple[str, Traced]] = []
        self.junctions: list[Event] = []
        self.notes: list[str] = []
        self._missed: list[Event] = []

    def unfollowed(self) -> list[str]:
        return [
            f"not followed: the {kind} point at {describe_values(self.field.named_values(u))}"
            for kind, u, _ in self._missed
            if not self._known(kind, u)
        ]

    def start_on_grid(
        self, ranges: Ranges, samples: Sequence[Sample], grid: Sequence[Sequence[float]]
    ) -> None:
        for events, exhausted in _on_grid_lines(self.field, ranges, samples, grid):
            if exhausted:
                self.notes.append(TOO_MANY)
                break
            for event in events:
                self.start_at(event)

    def start_at(self, event: Event) -> None:
        """For a branch point, the event's detail is the parameter that passes through it."""
        field, (kind, u, detail) = self.field, event
        if self._known(kind, u):
            return
        system: Augmented
        if kind == "fold":
            system = FoldSystem(field, u)
        elif kind == "hopf":
            mode = nearest_rotation(field, u, detail)
            assert mode is not None
            plane = np.array([mode.right.real, mode.right.imag], dtype=float)
            system = HopfSystem(field, u, plane, detail**2)
        else:
            across = np.eye(2)[int(detail)] * field.weights(u)[field.size :]
            system = CrossingSystem(field, u, across)
        if not self._trace(kind, system):
            self._missed.append(event)

    def _known(self, kind: str, u: Floats) -> bool:
        lines = (
            np.array([point.u[: self.count] for point in traced.path])
            for other, traced in self.curves
            if (other in ("fold", "hopf") or kind in ("fold", "hopf")) <= (other == kind)
        )
        return any(passes(line, u[None], self.field.weights)[0] for line in lines)

    def _trace(self, kind: str, system: Augmented) -> bool:
        start = system.start
        if (tangent := null_direction(system, start)) is None:
            return False
        tangent[np.abs(tangent) < 1e-13] = 0
        tangent *= np.sign(tangent[self.field.size]) or 1.0
        seed = settle(system, start, tangent * system.weights(start))
        if seed is None:
            return False
        path, ends = trace(seed, self._finish)
        if UNFOLDED in ends and path[-1].s - path[0].s < 1e-2:
            return True  # Branches that cross on this line of the grid alone make no curve.
        places = np.array([point.u[: self.count] for point in path])
        if kind == "transcritical" and self.field.range_margin(places).max() < 1e-7:
            return True  # Nor do those that meet where a rate is zero.
        found = self._special_points(kind, path, ends)
        self.curves.append((kind, Traced(with_points(path, [point for _, point in found]), ends)))
        for name, point in found:
            self._report(name, point.u[: self.count])
        return True

    def _finish(self, path: Sequence[Point], point: Point) -> tuple[Point, str] | None:
        if again := closes_loop(path, point, self.count, self.field.weights):
            return again, CLOSED
        return (point, UNBOUNDED) if self.field.is_huge(point.u) else None

    def _special_points(
        self, kind: str, path: list[Point], ends: tuple[str, str]
    ) -> list[tuple[str, Point]]:
        found = []
        if kind == "fold":
            found += [("cusp", point) for point in zeros(path, self._cusp_test, 1e-11)]
            found += [(NO_ROTATION, point) for point in zeros(path, self._double_zero_test, 1e-11)]
        elif kind == "hopf":
            tips = zip(ends, (path[0], path[-1]), strict=True)
            found += [(NO_ROTATION, point) for reason, point in tips if reason == NO_ROTATION]
            for a, b in sign_changes(path, self._lyapunov):
                point = locate(a, b, self._lyapunov)
                # The coefficient also changes sign through a pole, where an eigenvalue is zero.
                if abs(self._lyapunov(point)) <= 1e-4 * abs(self._lyapunov(a) - self._lyapunov(b)):
                    found.append(("bautin", point))
        return found

    def _report(self, kind: str, u: Floats) -> None:
        field = self.field
        known = any(kind == other.kind and field.same(other.u, u, 1e-5) for other in self.junctions)
        if known or field.range_margin(u) < OUTSIDE:
            return
        self.junctions.append(Event(kind, u))
        if kind == NO_ROTATION:
            # A Hopf curve and a fold curve meet here, and either may have slipped through the grid.
            if not field.pinned(u).any():
                self.start_at(Event("fold", u))
            if not self._known("hopf", u):
                scale = field.weights(u)[: field.size]
                matrix = field.balanced(u, scale)
                system = HopfSystem(field, u, np.linalg.svd(matrix @ matrix)[2][-2:] * scale, 0.0)
                self._trace("hopf", system)

    def _bordered(self, point: Point, column: Floats) -> float:
        """A number with the sign of det [[J, column], [null vector, 0]], and zero with it."""
        u, null = point.u[: self.count], point.u[self.count :]
        scale = self.field.weights(u)[: self.field.size]
        top = np.column_stack([self.field.jacobian(u)[:, : len(null)] * scale, column])
        top /= np.abs(self.field.jacobian(u) * self.field.weights(u)).max(axis=1)[:, None] + 1e-300
        matrix = np.vstack([top, np.append(null / scale, 0.0)])
        if not np.isfinite(matrix).all():
            return np.nan
        return float(np.linalg.slogdet(matrix)[0] * np.linalg.svd(matrix, compute_uv=False)[-1])

    def _cusp_test(self, point: Point) -> float:
        null = point.u[self.count :]
        return self._bordered(point, self.field.derivative(point.u[: self.count], null, null))

    def _double_zero_test(self, point: Point) -> float:
        return self._bordered(point, point.u[self.count :])

    def _lyapunov(self, point: Point) -> float:
        if point.system.margins(point.u)[NO_ROTATION] < 1e-8:
            return np.nan
        u = point.u[: self.count]
        mode = nearest_rotation(self.field, u, float(point.u[-1]) ** 0.5)
        return np.nan if mode is None else first_lyapunov(self.field, u, mode)
