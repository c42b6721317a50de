"""Pseudo-arclength continuation of any curve given by N equations in N + 1 unknowns.

Equilibria, cycles and two-parameter curves are all followed by this one tracer.
"""

import contextlib
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._arguments import Floats
from ..results import CLOSED, RANGE, STALLED, STEP_LIMIT

OUTSIDE = -1e-9
"""A margin below this is violated, and one nearer to zero is rounding."""

_CORNER_STEP = 1e-6


class System:
    """The equations of a curve. Lengths are measured in units of `weights`."""

    tolerance = 1e-10
    longest_step = 0.05
    shortest_step = 1e-10
    sharpest_turn = 0.15
    most_steps = 2000

    def linearize(self, u: Floats) -> tuple[Floats, Floats]:
        """The residual, [N], and its Jacobian, [N, N + 1]."""
        raise NotImplementedError

    def weights(self, u: Floats) -> Floats:
        """The size of a unit change in each unknown."""
        raise NotImplementedError

    def margins(self, u: Floats) -> dict[str, float]:
        """Numbers that are non-negative while the curve is wanted, by the reason for ending."""
        return {}

    def rebase(self, point: "Point") -> tuple["System", Floats, Floats]:
        """The system, unknowns and tangent that are best for going on from the point."""
        return self, point.u, point.tangent

    def allows(self, start: "Point", end: "Point") -> bool:
        """False if the step may have jumped to another curve."""
        return True


@dataclass(eq=False)
class Point:
    """A point of a curve, at arclength `s` from its seed. The tangent points to rising s."""

    system: System
    u: Floats
    tangent: Floats
    jacobian: Floats
    iterations: int = 0
    turn: float = 0.0
    lag: float = 0.0
    """The distance from u to the place at which the Jacobian was taken."""
    s: float = 0.0
    base: "Point | None" = None
    """For a point inside a step, the point at which that step began."""

    @cached_property
    def _frame(self) -> tuple[System, Floats, Floats, Floats]:
        system, u, tangent = self.system.rebase(self)
        weights = system.weights(u)
        return system, u, tangent / np.linalg.norm(tangent / weights), weights

    @cached_property
    def orientation(self) -> float:
        """A sign that changes only where another curve crosses."""
        weights = self.system.weights(self.u)
        bordered = np.vstack([self.jacobian * weights, self.tangent / weights])
        return float(np.linalg.slogdet(bordered)[0])

    def slope(self, index: int) -> float:
        """One component of the unit tangent."""
        direction = self.tangent / self.system.weights(self.u)
        return float(direction[index] / np.linalg.norm(direction))

    def advance(self, step: float) -> "Point | None":
        system, u, tangent, weights = self._frame
        point = settle(system, u + step * tangent, tangent, weights, reach=0.5)
        if point is not None:
            point.s = self.s + step
        return point


def settle(
    system: System,
    guess: Floats,
    direction: Floats,
    weights: Floats | None = None,
    tries: int = 8,
    reach: float = 10.0,
) -> Point | None:
    """Newton's method from the guess, at right angles to the direction. None if it fails.

    No correction may be longer than `reach`.
    """
    weights = system.weights(guess) if weights is None else weights
    size = len(guess)
    matrix, sides = np.empty((size, size)), np.zeros((size, 2))
    normal = direction / weights
    matrix[-1], sides[-1, 1] = normal / math.sqrt(normal @ normal), 1.0
    resolution = np.minimum(1.0, system.tolerance * 1e14 * weights / (np.abs(guess) + weights))
    u, before = guess, math.inf
    for iteration in range(1, tries + 1):
        residual, jacobian = system.linearize(u)
        scaled = jacobian * weights
        rows = np.abs(scaled).max(axis=1) + 1e-300
        matrix[:-1], sides[:-1, 0] = scaled / rows[:, None], residual / rows
        try:
            change, tangent = _solve(matrix, sides).T
        except (np.linalg.LinAlgError, RuntimeError):
            return None
        length = float(np.linalg.norm(change * resolution))
        u = u - change * weights
        at_noise = before / 2 < length < 100 * system.tolerance
        if length < system.tolerance or at_noise:
            turn = math.acos(min(1.0, 1 / float(np.linalg.norm(tangent))))
            return Point(system, u, tangent * weights, jacobian, iteration, turn, length)
        if not length < (before if iteration > 2 else reach):
            return None
        before = length
    return None


def null_direction(system: System, u: Floats, least: float = 0.0) -> Floats | None:
    """The curve's unit tangent at u, in units of the weights, unless it is singular to `least`."""
    scaled = system.linearize(u)[1] * system.weights(u)
    if not np.isfinite(scaled).all():
        return None
    _, singular, rows = np.linalg.svd(scaled / (np.abs(scaled).max(axis=1, keepdims=True) + 1e-300))
    return None if singular[-1] < least else rows[-1]


def _solve(matrix: Floats, sides: Floats) -> Floats:
    """Large systems are sparse here, and LAPACK would start threads that crawl on a busy core."""
    if len(matrix) < 100:
        return np.asarray(np.linalg.solve(matrix, sides), dtype=float)
    from scipy.sparse import csc_array
    from scipy.sparse.linalg import splu

    if not np.isfinite(matrix).all():
        raise np.linalg.LinAlgError
    columns, rows = np.divmod(np.flatnonzero(matrix.T != 0), len(matrix))
    starts = np.searchsorted(columns, np.arange(len(matrix) + 1))
    sparse = csc_array(
        (matrix[rows, columns], rows.astype(np.intc), starts.astype(np.intc)), matrix.shape
    )
    return np.asarray(splu(sparse, permc_spec="NATURAL").solve(sides))


def point_between(a: Point, b: Point, s: float) -> Point | None:
    """The point at arclength s, which lies between two neighbours on a path."""
    inner = a if abs(a.s) < abs(b.s) else b
    base = inner.base or inner
    point = base.advance(s - base.s)
    if point is not None:
        point.base = base
    return point


Test = Callable[[Point], float]


class _LostError(Exception):
    """The curve cannot be evaluated at this arclength, between two of its points."""


def locate(a: Point, b: Point, test: Test) -> Point:
    """The point between two neighbours at which the test changes sign."""
    from scipy.optimize import brentq

    seen = {a.s: (test(a), a), b.s: (test(b), b)}

    def value(s: float) -> float:
        if s not in seen:
            point = point_between(a, b, s)
            if point is None or not math.isfinite(result := test(point)):
                raise _LostError(s)
            seen[s] = (result, point)
        return seen[s][0]

    try:
        if a.s != b.s and value(a.s) * value(b.s) < 0:
            return seen[brentq(value, a.s, b.s, xtol=a.system.tolerance / 100, disp=False)][1]
    except _LostError as lost:
        # Where another curve crosses, the zero itself is singular, but it can be approached.
        (target,) = lost.args
        with contextlib.suppress(_LostError):
            for gap in (1e-1, 1e-2, 1e-3, 1e-4):
                value(target + gap * (a.s - target))
    return min(seen.values(), key=lambda entry: abs(entry[0]))[1]


Finish = Callable[[Sequence[Point], Point], "tuple[Point, str] | None"]
"""Given the points so far and the next one: the last point and the reason, if it ends here."""


def follow(
    seed: Point, sense: int, finish: Finish, most_steps: int | None = None
) -> tuple[list[Point], str]:
    """The points from the seed to one end of the curve, and the reason for that end."""
    path, system = [seed], seed.system
    step = system.longest_step / 4
    while len(path) <= (most_steps or system.most_steps):
        last = path[-1]
        point = last.advance(sense * step)
        if point is None or point.turn > system.sharpest_turn or not system.allows(last, point):
            step /= 2
            if step >= system.shortest_step:
                continue
            point, step = _round_corner(last, sense), _CORNER_STEP
            if point is None:
                return path, _reason_for_stall(path)
        if ending := finish(path, point) or _leaves(last, point):
            return path if ending[0] is last else [*path, ending[0]], ending[1]
        path.append(point)
        room = 0.6 * system.sharpest_turn / max(point.turn, 1e-9)
        growth = min(room, 2.0 if point.iterations <= 4 else 1.0)
        step = min(step * max(growth, 0.5), system.longest_step)
    return path, STEP_LIMIT


def trace(seed: Point, finish: Finish) -> tuple[list[Point], tuple[str, str]]:
    """The whole curve through the seed, by rising s, and the reasons for its two ends."""
    ahead, last = follow(seed, 1, finish)
    if last == CLOSED:
        return ahead, (CLOSED, CLOSED)
    behind, first = follow(seed, -1, finish)
    return behind[:0:-1] + ahead, (first, last)


def _leaves(last: Point, point: Point) -> tuple[Point, str] | None:
    exits = []
    for reason, margin in point.system.margins(point.u).items():
        if margin < OUTSIDE:
            # A curve that runs along an edge leaves only where it falls clearly below it.
            level = 0.0 if last.system.margins(last.u)[reason] > -OUTSIDE else OUTSIDE / 2

            def test(at: Point, reason: str = reason, level: float = level) -> float:
                return at.system.margins(at.u)[reason] - level

            found = locate(last, point, test)
            exits.append((last if level and abs(found.s - last.s) < 1e-3 else found, reason))
    return min(exits, key=lambda found: abs(found[0].s) - 1e-7 * (found[1] == RANGE), default=None)


def _reason_for_stall(path: Sequence[Point]) -> str:
    """Equations often have no meaning past a margin, so a stall on one is an ordinary end."""
    last = path[-1]
    margins = last.system.margins(last.u)
    return next((reason for reason, margin in margins.items() if margin < 1e-6), STALLED)


def _round_corner(last: Point, sense: int) -> Point | None:
    """The first point past a kink, such as min and max make, however sharply the curve turns."""
    system, u, tangent, weights = last._frame
    if system.shortest_step > _CORNER_STEP / 100:
        return None
    jacobian = system.linearize(u + sense * _CORNER_STEP / 10 * tangent)[1] * weights
    if not np.isfinite(jacobian).all():
        return None
    jacobian /= np.abs(jacobian).max(axis=1, keepdims=True) + 1e-300
    turned = np.linalg.svd(jacobian)[2][-1]
    turned *= last.orientation * np.linalg.slogdet(np.vstack([jacobian, turned]))[0]
    if not turned.any() or turned @ (tangent / weights) > math.cos(system.sharpest_turn / 2):
        return None
    point = settle(system, u + sense * _CORNER_STEP * turned * weights, turned * weights, weights)
    if point is None or point.turn > system.sharpest_turn:
        return None
    point.s = last.s + sense * _CORNER_STEP
    return point
