"""Choosing the part of the plane that a phase portrait shows."""

from collections.abc import Mapping, Sequence

import numpy as np

from .._arguments import Floats, as_finite
from .._description.names import find_names
from .._messages import brief
from ._orbits import inside
from ._plane import Plane

Limits = Mapping[str, Sequence[float]]


def read_limits(limits: Limits | None, names: Sequence[str]) -> Floats:
    """A window, with shape [corner, axis], that is NaN where the user left the choice open."""
    window = np.full((2, len(names)), np.nan)
    if limits is None:
        return window
    if not isinstance(limits, Mapping):
        raise TypeError(f"limits must map a state's name to (low, high); got {brief(limits)}")
    found = find_names(limits, names, "limits", "shown state")
    for name, given in zip(found, limits.values(), strict=True):
        pair = as_finite(f"limits of {name}", given)
        if pair.shape != (2,) or not 0 < float(pair[1]) - float(pair[0]) < np.inf:
            raise ValueError(f"limits of {name} must be (low, high), rising; got {brief(given)}")
        window[:, names.index(name)] = pair
    return window


def window_around(plane: Plane, resting: Floats, curves: Sequence[Floats]) -> Floats:
    """A window with wide room around the resting points, and a little around the curves."""
    description = plane.model._description
    points = np.concatenate([resting, *curves])
    low, high = points.min(axis=0), points.max(axis=0)
    counts = np.array([description.non_negative[i] for i in plane.shown])
    from_zero = counts | (bool(description.infected) & (low >= 0))
    low = np.where(from_zero, 0, low)
    span = high - low
    flat = span <= 1e-9 * np.abs(high)
    filler = np.where(high != 0, np.abs(high), span.max() or np.abs(high).max() or 1)
    room = np.where(flat, filler, 0.12 * span)

    # A point on an axis needs no room beyond it; orbits circle one in the open.
    open_points = resting[((resting > 0) | ~from_zero).all(axis=1)]
    if len(open_points):
        reach = np.where(from_zero, 0.8 * open_points.max(axis=0), 0.7 * np.ptp(resting, axis=0))
        low = np.minimum(low - room, open_points.min(axis=0) - reach)
        high = np.maximum(high + room, open_points.max(axis=0) + reach)
    else:
        low, high = low - room, high + room
    return np.array([np.where(from_zero, 0, low), high])


def feasible_reach(plane: Plane) -> Floats:
    """The last feasible point along each axis, for those that have one: shape [point, axis]."""
    lengths = np.geomspace(1e-30, 1e30, 3000)
    ends = []
    for direction in np.eye(len(plane.shown)):
        feasible = [bool(plane.feasible(length * direction)) for length in lengths[[0, -1]]]
        if feasible == [True, False]:
            ends.append(lengths[plane.feasible(lengths[:, None] * direction)].max() * direction)
    return np.reshape(ends, (-1, len(plane.shown)))


def staying_near(window: Floats, orbits: Sequence[Floats]) -> list[Floats]:
    """The orbits that end near the window. One that escapes would stretch it without bound."""
    return [orbit for orbit in orbits if inside(orbit[-1], window, 4)]


def trimmed(plane: Plane, window: Floats, curves: Sequence[Floats]) -> Floats:
    """The window without any wide margin in which no state is feasible and nothing is drawn."""
    points = grid(window, 101).reshape(-1, window.shape[1])
    feasible = plane.feasible(points)
    if not plane.exact or not feasible.any():
        return window
    highest = np.concatenate([points[feasible], *curves]).max(axis=0)
    top = np.minimum(window[1], highest + 0.03 * (highest - window[0]))
    return np.array([window[0], np.where(top > window[0], top, window[1])])


def grid(window: Floats, count: int) -> Floats:
    """Even points, with shape [y, x, axis]."""
    return np.stack(np.meshgrid(*np.linspace(window[0], window[1], count).T), axis=-1)
