"""Questions about a traced path: where a test is zero on it, and whether it passes a place."""

import math
from bisect import insort
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from ..._arguments import Floats
from .tracer import Point, Test, locate, point_between


def zeros(path: Sequence[Point], test: Test, noise: float = 0.0) -> list[Point]:
    """The points at which the test changes sign. Values within the noise have no sign."""
    return [locate(a, b, test) for a, b in sign_changes(path, test, noise)]


def sign_changes(
    path: Sequence[Point], test: Test, noise: float = 0.0
) -> Iterator[tuple[Point, Point]]:
    """Neighbours that enclose a zero, also where two zeros lie within one step."""
    points, values = list(path), [test(point) for point in path]
    _explore_dips(points, values, test, noise)
    signed = None
    for index, value in enumerate(values):
        if math.isnan(value):
            signed = None
        elif abs(value) > noise:
            if signed is not None and values[signed] * value < 0:
                past = next(i for i in range(signed + 1, index + 1) if values[i] * value >= 0)
                yield points[past - 1], points[past]
            signed = index


def _explore_dips(points: list[Point], values: list[float], test: Test, noise: float) -> None:
    """Add a point wherever a parabola through three neighbours comes close to zero."""
    index, budget = 1, 40
    while index < len(points) - 1 and budget:
        left, middle, right = values[index - 1 : index + 2]
        if middle * left > 0 < middle * right and noise < abs(middle) <= min(abs(left), abs(right)):
            s0, s1, s2 = (point.s for point in points[index - 1 : index + 2])
            if s0 < s1 < s2:
                fall, rise = (middle - left) / (s1 - s0), (right - middle) / (s2 - s1)
                bend = (rise - fall) / (s2 - s0)
                shift = -(fall + bend * (s1 - s0)) / (2 * bend) if bend else 0.0
                if bend * shift**2 / middle > 0.1:
                    after = index + (shift > 0)
                    point = point_between(points[after - 1], points[after], s1 + shift)
                    if point is not None:
                        points.insert(after, point)
                        values.insert(after, test(point))
                        budget -= 1
                        continue
        index += 1


def with_points(path: Sequence[Point], extra: Sequence[Point]) -> list[Point]:
    """The path with located points put in their places."""
    merged = list(path)
    for point in extra:
        if all(point.s != other.s for other in merged):
            insort(merged, point, key=lambda item: item.s)
    return merged


def passes(line: Floats, places: Floats, weights: Callable[[Floats], Floats]) -> NDArray[np.bool_]:
    """For each place, whether it lies on the curve that the polyline stands for."""
    if len(line) == 1:
        line = np.repeat(line, 2, axis=0)
    scale = weights(line[:-1])
    chords = np.diff(line, axis=0) / scale
    squares = (chords**2).sum(axis=1)
    reach = (0.04 * np.sqrt(squares) + 1e-6) ** 2
    found = np.zeros(len(places), dtype=bool)
    for index, place in enumerate(places):
        offsets = (place - line[:-1]) / scale
        along = np.clip((offsets * chords).sum(axis=1) / (squares + 1e-300), 0, 1)
        found[index] = (((offsets - along[:, None] * chords) ** 2).sum(axis=1) < reach).any()
    return found


def closes_loop(
    path: Sequence[Point], point: Point, size: int, weights: Callable[[Floats], Floats]
) -> Point | None:
    """The seed, reached again within the step to the point. The first unknowns tell the place."""
    seed, last = path[0], path[-1]
    if len(path) < 8:
        return None
    scale = weights(seed.u[:size])
    heading = seed.tangent[:size] / scale**2

    def past_seed(at: Point) -> float:
        return float(heading @ (at.u[:size] - seed.u[:size]))

    gap, step = (np.linalg.norm((point.u - other.u)[:size] / scale) for other in (seed, last))
    if gap > 2 * step or not past_seed(last) < 0 <= past_seed(point):
        return None
    again = locate(last, point, past_seed)
    return again if np.abs((again.u - seed.u)[:size] / scale).max() < 1e-6 else None
