"""Damped Fisher scoring within the unit cube, for many points at once.

SciPy's optimisers take one point at a time, which leaves the core's lanes empty. The damping is
proportional to the gradient, as in Fan and Yuan's form of the Levenberg-Marquardt method.
"""

from collections.abc import Callable

import numpy as np

from ..._arguments import Floats, Mask
from ..observation.problem import Local
from .landscape import Landscape

_FIRST_REACH, _LEAST_REACH = 0.15, 1e-12
_SAME_POINT = 1e-3
# A point is given up if it could not catch the leader in this many steps at its recent pace.
_PATIENCE, _PACE_STEPS, _CLOSE_BEHIND = 40, 4, 10.0


def climb(
    landscape: Landscape,
    u: Floats,
    tolerance: float,
    tick: Callable[[], None],
    held: Mask | None = None,
    most_steps: int = 200,
) -> tuple[Floats, Local, Mask]:
    """The points after each has risen until it could gain less than `tolerance`.

    Coordinates that are `held` stay as they are. With none held the points race each other, and
    the mask is false for one that was given up, as hopeless or as following a better one.
    """
    u, racing = u.copy(), held is None
    held = np.zeros(u.shape, bool) if held is None else held
    loglik, gradient, information = here = landscape.local(u)
    reach, kept = np.full(len(u), _FIRST_REACH), np.isfinite(loglik)
    rising, past = kept.copy(), [loglik.copy()]
    for _ in range(most_steps):
        rising &= (possible_gain(u, here, held) > tolerance) & (reach > _LEAST_REACH)
        if racing:
            kept &= ~(rising & _outrun(u, past))
            rising &= kept
        if not len(at := np.flatnonzero(rising)):
            break
        step = _step(u[at], gradient[at], information[at], held[at], reach[at])
        trial = np.clip(u[at] + step, 0, 1)
        there = landscape.local(trial)
        gain, hoped = there.loglik - loglik[at], _gain(step, gradient[at], information[at])
        length = np.sqrt((step**2).sum(axis=1))
        wider = np.where(gain > 0.6 * hoped, np.minimum(3 * reach[at], 1), reach[at])
        reach[at] = np.where((gain > 0.1 * hoped) & (gain > 0), wider, 0.4 * length)
        better = gain > 0
        for whole, part in zip((u, *here), (trial, *there), strict=True):
            whole[at[better]] = part[better]
        past.append(loglik.copy())
        tick()
    return u, here, kept


def blocked(u: Floats, gradient: Floats) -> Mask:
    """The coordinates that press against a bound."""
    return np.asarray(np.where(gradient > 0, u >= 1, u <= 0))


def possible_gain(u: Floats, here: Local, held: Mask | bool = False) -> Floats:
    """What a Newton step promises, if it may cross the whole cube but no more."""
    fixed = held | blocked(u, here.gradient)
    pull = np.where(fixed, 0, here.gradient)
    step = solve_for_others(here.information, _norm(pull), pull, fixed)
    return np.asarray(0.5 * (pull * step).sum(axis=1))


def solve_for_others(information: Floats, damping: Floats, pull: Floats, fixed: Mask) -> Floats:
    """The damped Newton step, which is zero in the fixed coordinates."""
    free = ~fixed
    matrix = information * (free[:, None] & free[..., None])
    diagonal = np.einsum("kii->ki", matrix)
    diagonal += 1e-13 * diagonal + damping[:, None] + 1e-100
    return np.asarray(np.linalg.solve(matrix, (pull * free)[..., None])[..., 0])


def _norm(pull: Floats) -> Floats:
    return np.asarray(np.hypot.reduce(pull, axis=1, initial=0))


def _step(u: Floats, gradient: Floats, information: Floats, held: Mask, reach: Floats) -> Floats:
    """No longer than about `reach`. What would pass a bound stops there, and the rest adapts."""
    fixed = held | blocked(u, gradient)
    damping = _norm(np.where(fixed, 0, gradient)) / reach
    step = solve_for_others(information, damping, gradient, fixed)
    for _ in range(3):
        inside = np.clip(step, -u, 1 - u)
        if not (stopped := inside != step).any():
            break
        fixed = fixed | stopped
        made = inside * fixed
        pull = gradient - (information @ made[..., None])[..., 0]
        step = made + solve_for_others(information, damping, pull, fixed)
    return np.clip(step, -u, 1 - u)


def _gain(step: Floats, gradient: Floats, information: Floats) -> Floats:
    bend = (information @ step[..., None])[..., 0]
    return np.asarray((step * (gradient - 0.5 * bend)).sum(axis=1))


def _outrun(u: Floats, past: list[Floats]) -> Mask:
    loglik = np.maximum(past[-1], -1e300)
    near = np.abs(u[:, None] - u).max(axis=2) < _SAME_POINT
    outrun = (near & (loglik > loglik[:, None])).any(axis=1)
    if len(past) > 2 * _PACE_STEPS:
        pace = (loglik - np.maximum(past[-1 - _PACE_STEPS], -1e300)) / _PACE_STEPS
        outrun |= (loglik.max() - loglik - _CLOSE_BEHIND) / _PATIENCE > pace
    return np.asarray(outrun)
