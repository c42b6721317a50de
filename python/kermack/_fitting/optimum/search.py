"""The global search: screen the box, climb from the best points, and polish the peaks."""

import math
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import optimize

from ..._arguments import Floats
from ..observation.problem import Local
from .climb import blocked, climb, possible_gain
from .landscape import Landscape

RIVAL_GAP = 3.0
"""A peak that is lower by less than this fits about as well."""

_SCREEN_RTOL, _CLIMB_RTOL = 1e-3, 1e-6
_POINTS_PER_UNKNOWN, _MOST_POINTS = 512, 4096
_CLIMBERS, _ROUNDS, _MOST_POLISHED = 16, 4, 4
_LEVEL = 0.02
"""Log-likelihoods that differ by less count as equal."""
_CONVERGED_GAIN = 1e-3


class Peak(NamedTuple):
    u: Floats
    loglik: float


class Optimum(NamedTuple):
    peaks: list[Peak]
    """The best first, and then separate ones that fit about as well."""
    converged: bool


def search(landscape: Landscape, own: Floats, report: Callable[[float], None]) -> Optimum | None:
    """`own` is a point that is worth a try. None if no point has a likelihood."""
    steps = 0

    def tick() -> None:
        nonlocal steps
        report(1 - 0.98 ** (steps := steps + 1))

    u, loglik = np.empty((0, len(own))), np.empty(0)
    rough = landscape.coarse(_CLIMB_RTOL)
    for starts in _starts(landscape, own, tick):
        ends, there, kept = climb(rough, starts, 1e-4, tick)
        before = loglik.max(initial=-np.inf)
        u, loglik = np.vstack([u, ends[kept]]), np.append(loglik, there.loglik[kept])
        if not len(u):
            continue
        # Go on until most climbers agree, or a fresh set of them finds nothing better.
        near = np.abs(ends - u[np.argmax(loglik)]).max(axis=1) < 0.01
        agreed = (near | (there.loglik > loglik.max() - _LEVEL)).mean() > 0.5
        if agreed or (loglik.max() < before + _LEVEL and _settled(loglik)):
            break
    if not len(u):
        return None
    peaks = [_polish(landscape, peak) for peak in _separate(rough, u, loglik)]
    peaks.sort(key=lambda peak: -peak.loglik)
    peaks = [peak for peak in peaks if peak.loglik >= peaks[0].loglik - RIVAL_GAP]
    return Optimum(peaks, _is_peak(landscape, peaks[0]))


def _settled(loglik: Floats) -> bool:
    """Whether the best level has been reached more than once."""
    return int((loglik > loglik.max() - _LEVEL).sum()) > 1


@lru_cache(8)
def _sobol(dimensions: int, count: int) -> Floats:
    from scipy.stats import qmc

    return np.asarray(qmc.Sobol(dimensions, seed=0).random(count))


def _starts(landscape: Landscape, own: Floats, tick: Callable[[], None]) -> Iterator[Floats]:
    """Sets of good points that lie apart, each from a fresh part of a Sobol sequence."""
    problem, box, moving = landscape.problem, landscape.box, landscape.problem.moving
    count = min(2 ** math.ceil(math.log2(_POINTS_PER_UNKNOWN * len(moving))), _MOST_POINTS)
    options = landscape.coarse(_SCREEN_RTOL).options
    for turn, points in enumerate(np.split(_sobol(len(moving), _ROUNDS * count), _ROUNDS)):
        u = np.full((count, len(own)), 0.5)
        u[:, moving] = points
        x = box.from_unit(u)
        # Bounds from zero may mean any order of magnitude, but more often one near the top.
        even = (box.low == 0) & (np.random.default_rng(turn).random(u.shape) < 0.5)
        even[::2] = box.low == 0
        x = np.where(even, u * box.high, x)
        if not turn:
            x[0] = np.where(np.isnan(own), x[0], np.clip(own, box.low, box.high))
        loglik = np.empty(count)
        size = max(16, 1_000_000 // problem.setting.runs.numbers)
        for part in (slice(i, i + size) for i in range(0, count, size)):
            means = problem.means(x[part], options)
            for column, mean, _ in problem.columns(x[part], means):
                if (place := problem.place_of_spread(column)) is not None:
                    with np.errstate(all="ignore"):
                        guess = np.nan_to_num(column.noise.guess(column.y, mean), nan=1)
                    x[part, place] = np.clip(guess, box.low[place], box.high[place])
            loglik[part] = problem.loglik_of(x[part], means)
            tick()
        if np.isfinite(loglik).any():
            u = box.to_unit(x)
            yield u[_best_apart(u[:, moving], loglik)]


def _best_apart(u: Floats, loglik: Floats) -> list[int]:
    """The best points, each of which is at least a few neighbours away from any better one."""
    order = np.argsort(-loglik, kind="stable")[: np.isfinite(loglik).sum()]
    radius = 0.5 * (4 / len(u)) ** (1 / u.shape[1])
    chosen: list[int] = []
    order = order[: 16 * _CLIMBERS]
    while len(order) and len(chosen) < _CLIMBERS:
        chosen.append(int(order[0]))
        order = order[np.abs(u[order] - u[order[0]]).max(axis=1) > radius]
    return chosen


def _separate(landscape: Landscape, u: Floats, loglik: Floats) -> list[Peak]:
    """The best point, and good ones that a valley parts from all that are better."""
    order = [i for i in np.argsort(-loglik, kind="stable") if loglik[i] > loglik.max() - RIVAL_GAP]
    peaks: list[Peak] = []
    while order and len(peaks) < _MOST_POLISHED:
        best, *order = order
        peaks.append(Peak(u[best], float(loglik[best])))
        order = [i for i in order if np.abs(u[i] - u[best]).max() > 1e-3]
        if order:
            parted = _parted(landscape, u[best], u[order], loglik[order])
            order = [i for i, apart in zip(order, parted, strict=True) if apart]
    return peaks


def _parted(landscape: Landscape, peak: Floats, others: Floats, loglik: Floats) -> list[bool]:
    """A ridge may bend, so each point on the way is first moved across to its crest."""
    shares = np.array([0.25, 0.5, 0.75])[:, None, None]
    way = (peak + shares * (others - peak)).reshape(-1, len(peak))
    farthest = np.tile(np.abs(others - peak).argmax(axis=1), len(shares))
    held = np.arange(len(peak)) == farthest[:, None]
    crest = climb(landscape, way, 1e-3, lambda: None, held, most_steps=30)[1].loglik
    return list(crest.reshape(len(shares), -1).min(axis=0) < loglik - _LEVEL)


def _polish(landscape: Landscape, peak: Peak) -> Peak:
    """Quasi-Newton steps, which correct the information where the model misses the data."""
    here = landscape.local(peak.u[None])
    loglik, gradient, information = (part[0] for part in here)
    if not np.isfinite(loglik):
        return peak
    free = ~blocked(peak.u, gradient)
    curvatures, axes = np.linalg.eigh(information[free][:, free])
    # In these coordinates the peak is round, and Newton's step has length 1.
    basis = np.zeros((len(free), free.sum()))
    basis[free] = axes / np.sqrt(np.maximum(curvatures, 0) + 1e-2)
    length = float(np.linalg.norm(gradient @ basis))
    best = Peak(peak.u, float(loglik))
    if length < 1e-5:
        return best
    basis *= length

    def cost(z: Floats) -> tuple[float, Floats]:
        nonlocal best
        u = np.clip(wanted := peak.u + basis @ z, 0, 1)
        there: Local = landscape.local(u[None]) if z.any() else here
        if there.loglik[0] > best.loglik:
            best = Peak(u, float(there.loglik[0]))
        return min(loglik - there.loglik[0], 1e6), -(there.gradient[0] * (u == wanted)) @ basis

    limits = {"gtol": 2e-5 * length, "ftol": 1e-11, "maxfun": 100, "maxls": 8}
    optimize.minimize(cost, np.zeros(free.sum()), jac=True, method="L-BFGS-B", options=limits)
    return best


def _is_peak(landscape: Landscape, peak: Peak) -> bool:
    """The slope vanishes; or, as on a corner of the likelihood, no small move gains anything."""
    here = landscape.local(peak.u[None])
    if not np.isfinite(here.loglik[0]):
        return False
    if possible_gain(peak.u[None], here)[0] < _CONVERGED_GAIN:
        return True
    ways = np.vstack([np.eye(len(peak.u)), np.linalg.eigh(here.information[0])[1].T])
    moves = np.multiply.outer(np.outer([-1, 1], np.logspace(-7, -2, 11)), ways)
    around = np.clip(peak.u + moves.reshape(-1, len(peak.u)), 0, 1)
    return bool(landscape.loglik(around).max() < peak.loglik + 10 * _CONVERGED_GAIN)
