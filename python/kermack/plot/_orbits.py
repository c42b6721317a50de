"""Orbits for a picture: smooth on the page, however uneven their speed."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from .._arguments import Floats
from .._integration import simulate
from .._model.model import Model
from ._plane import Plane, finite_jacobian

if TYPE_CHECKING:
    from .._analysis import Equilibrium

# Lengths are in units of the picture's width and height.
_SEGMENT = 0.004
_LONGEST = 9.0
_REFINEMENTS = 5
_OFFSET = 1e-5


def time_scale(model: Model, states: Floats) -> float:
    """The slowest time scale near any of the states."""
    rates = np.abs(np.linalg.eigvals(finite_jacobian(model, states)))
    rates = rates[rates > 1e-7 * rates.max(initial=0)]
    return float(1 / rates.min()) if rates.size else 1.0


def sketch(model: Model, start: Floats, slowest: float) -> Floats:
    """A coarse orbit, long enough to have settled, up to any failure."""
    return _follow(model, start, _first_times(slowest))


def trace(model: Model, start: Floats, slowest: float, shown: list[int], window: Floats) -> Floats:
    """The orbit's shown states, until it settles, is far outside the window, or has grown long.

    `window` has the lower corner and the upper one.
    """
    times = _first_times(slowest)
    for _ in range(_REFINEMENTS):
        points = _follow(model, start, times)[:, shown]
        on_page = np.clip(points, *_widened(window, 3)) / np.ptp(window, axis=0)
        lengths = np.hypot(*np.diff(on_page, axis=0).T)
        ended = (np.cumsum(lengths) > _LONGEST) | ~inside(points[1:], window, 2)
        count = int(ended.argmax()) + 1 if ended.any() else len(lengths)
        points, pieces = points[: count + 1], np.ceil(lengths[:count] / _SEGMENT).clip(1, 40)
        if pieces.max(initial=1) <= 2:
            break
        marks = np.concatenate([[0], np.cumsum(pieces)])
        times = np.unique(np.interp(np.arange(marks[-1] + 1), marks, times[: count + 1]))
    return points


def inside(points: Floats, window: Floats, margin: float = 0) -> "np.typing.NDArray[np.bool_]":
    """Which points are within the window, or within `margin` of its widths from it."""
    low, high = _widened(window, margin)
    return np.asarray(((points >= low) & (points <= high)).all(axis=-1))


def departures(
    plane: Plane, equilibria: "Sequence[Equilibrium]", spans: Floats
) -> Iterator[Floats]:
    """A start on each branch of each one-dimensional unstable manifold."""
    compartments = list(plane.model._description.non_negative)
    for equilibrium in equilibria:
        state = equilibrium.state
        for step in _steps(plane.model.jacobian(state), plane.shown, spans):
            start = state + step
            if (start[compartments] >= 0).all():
                yield start


def arrivals(
    plane: Plane, backwards: Model, equilibria: "Sequence[Equilibrium]", spans: Floats
) -> Iterator[Floats]:
    """A point of an exact plane on each branch of each saddle's stable manifold."""
    for equilibrium in equilibria:
        point = equilibrium.state[plane.shown]
        jacobian = backwards.jacobian(point)
        if np.isfinite(jacobian).all() and equilibrium.kind == "saddle":
            for step in _steps(jacobian, [0, 1], spans):
                if plane.feasible(point + step):
                    yield point + step


def _steps(jacobian: Floats, shown: list[int], spans: Floats) -> list[Floats]:
    """A short step each way along the only growing direction, if there is just one."""
    if not np.isfinite(jacobian).all():
        return []
    values, vectors = np.linalg.eig(jacobian)
    growing = values.real > 1e-9 * np.abs(values).max()
    if growing.sum() != 1:
        return []
    direction = vectors[:, growing.argmax()].real
    # Rounding must not tip a step along an axis out of the feasible region.
    direction = np.where(np.abs(direction) > 1e-12, direction, 0)
    on_page = np.abs(direction[shown] / spans).max()
    return [sign * _OFFSET / on_page * direction for sign in (1, -1)] if on_page else []


def _first_times(slowest: float) -> Floats:
    return np.append(0.0, slowest * np.geomspace(1e-8, 300, 800))


def _follow(model: Model, start: Floats, times: Floats) -> Floats:
    run = simulate(model, start, times, max_steps=20_000, on_failure="flag", progress=False)
    orbit: Floats = run.y[np.isfinite(run.y).all(axis=-1)]
    return orbit if len(orbit) else start[None]


def _widened(window: Floats, margin: float) -> tuple[Floats, Floats]:
    room = margin * np.ptp(window, axis=0)
    return window[0] - room, window[1] + room
