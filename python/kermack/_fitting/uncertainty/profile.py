"""Profile likelihoods: the best that the other unknowns can do while one is held."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ..._arguments import Floats, require_memory
from ..observation.problem import Local
from ..optimum.climb import blocked, climb, solve_for_others
from ..optimum.landscape import Landscape
from ..optimum.search import Peak

_LONGEST_STRIDE, _MOST_STRIDES = 0.15, 60
_CLOSE = 2e-4
"""In standard errors."""
_TOLERANCE, _MOST_STEPS = 2e-6, 60


class Limits(NamedTuple):
    ends: Floats
    """Shape [unknown, 2], in the unit cube."""
    found: NDArray[np.bool_]
    """The same shape: false where the search for an end gave up."""
    best: Peak
    """The highest point that was met on the way."""


def _follow(u: Floats, here: Local, place: NDArray[np.intp], target: Floats) -> Floats:
    """The points with one coordinate at its target, and the others moved along the ridge."""
    members = np.arange(len(u))
    held = np.arange(u.shape[1]) == place[:, None]
    shift = target - u[members, place]
    pull = -here.information[members, place] * shift[:, None]
    fixed = held | (blocked(u, here.gradient) & (here.gradient**2 > 1))
    moved = np.clip(u + solve_for_others(here.information, np.ones(len(u)), pull, fixed), 0, 1)
    moved[members, place] = target
    return moved


def _crest(
    landscape: Landscape,
    u: Floats,
    here: Local,
    place: NDArray[np.intp],
    target: Floats,
    tick: Callable[[], None],
) -> tuple[Floats, Local]:
    """From points on the profile, those at which the held coordinates have their targets."""
    held = np.arange(u.shape[1]) == place[:, None]
    tries = np.stack([_follow(u, here, place, target), np.where(held, target[:, None], u)])
    heights = landscape.loglik(tries.reshape(-1, u.shape[1])).reshape(2, -1)
    starts = tries[heights.argmax(axis=0), np.arange(len(u))]
    return climb(landscape, starts, _TOLERANCE, tick, held, _MOST_STEPS)[:2]


def limits(
    landscape: Landscape, peaks: Sequence[Peak], level: float, report: Callable[[float], None]
) -> Limits:
    """Where each profile falls by half the χ² quantile of `level`, or meets a bound.

    All ends are sought at once, by Newton's method on the root of the fall, which is nearly
    straight. Each sets out from the outermost of the peaks that are high enough.
    """
    best, size = peaks[0], len(peaks[0].u)
    require_memory("The intervals", 100 * size**3, "Free fewer parameters.")
    top, goal = best.loglik, float(special.ndtri(0.5 + level / 2))
    high = np.array([peak.u for peak in peaks if 2 * (top - peak.loglik) < goal**2])
    place, side = np.repeat(np.arange(size), 2), np.tile([-1.0, 1.0], size)
    members = np.arange(2 * size)
    u = high[(high[:, place] * side).argmax(axis=0)]
    here = landscape.local(u)
    # Distances count outwards. `inner` is the last that was inside, `outer` the nearest outside.
    inner, edge = side * u[members, place], np.maximum(side, 0)
    outer, doubts = np.full(2 * size, np.inf), np.zeros(2 * size, int)
    alone = np.eye(size)[place]
    variance = solve_for_others(here.information, np.ones(2 * size), alone, alone < 0)
    aim = inner + goal * np.sqrt(variance[members, place])
    ends, seeking = inner.copy(), inner < edge
    for _ in range(_MOST_STRIDES):
        if not len(at := np.flatnonzero(seeking)):
            break

        def tick() -> None:
            report(1 - float(seeking.mean()))

        tried = np.minimum(aim, np.minimum(inner + _LONGEST_STRIDE, edge))[at]
        last = Local(*(part[at] for part in here))
        v, there = _crest(landscape, u[at], last, place[at], side[at] * tried, tick)
        if there.loglik.max() > best.loglik:
            best = Peak(v[there.loglik.argmax()], float(there.loglik.max()))
        root = np.sqrt(2 * np.maximum(top - there.loglik, 0))
        inside = root < goal
        for whole, part in zip((u, inner, *here), (v, tried, *there), strict=True):
            whole[at[inside]] = part[inside]
        stride = tried - np.where(inside, ends[at], inner[at])
        outer[at[~inside]] = tried[~inside]
        # A long stride may have lost the ridge, so an outer point that stays unmet is tried again.
        doubts[at] = np.where(inside, doubts[at] + 1, 0)
        outer[at[doubts[at] == 4]] = np.inf
        with np.errstate(all="ignore"):
            fall = -side[at] * there.gradient[np.arange(len(at)), place[at]]
            newton = tried + np.where(fall > 0, (goal - root) * root / fall, np.inf)
        between = (newton > inner[at]) & (newton < outer[at])
        onward = np.where(np.isinf(outer[at]), tried + 3 * stride, (inner + outer)[at] / 2)
        aim[at] = np.where(between, np.minimum(newton, tried + 10 * np.abs(stride)), onward)
        close = np.abs(root - goal) < _CLOSE
        ends[at] = np.where(close, np.where(between, newton, tried), inner[at]).clip(None, edge[at])
        seeking[at] = ~close & (inner < edge)[at] & ((outer - inner)[at] > 1e-9)
    return Limits(np.abs(ends).reshape(size, 2), ~seeking.reshape(size, 2), best)


def profile(
    landscape: Landscape,
    peaks: Sequence[Peak],
    place: int,
    targets: Floats,
    report: Callable[[float], None],
) -> Floats:
    """The profile of one unknown at the increasing targets, walking both ways from each peak."""
    loglik = np.full(len(targets), -np.inf)
    u = np.repeat([peak.u for peak in peaks], 2, axis=0)
    side = np.tile([-1, 1], len(peaks))
    next_ = np.searchsorted(targets, u[:, place]) - (side < 0)
    here = landscape.local(u)
    while len(at := np.flatnonzero((next_ >= 0) & (next_ < len(targets)))):
        last, places = Local(*(part[at] for part in here)), np.full(len(at), place)
        v, there = _crest(landscape, u[at], last, places, targets[next_[at]], lambda: None)
        np.maximum.at(loglik, next_[at], there.loglik)
        sound = np.isfinite(there.loglik)
        for whole, part in zip((u, *here), (v, *there), strict=True):
            whole[at[sound]] = part[sound]
        next_ += side
        report(float(np.isfinite(loglik).mean()))
    return loglik
