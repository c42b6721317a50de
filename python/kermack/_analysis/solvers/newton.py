"""Newton's method for equilibria, from many starts at once.

A positive state moves by its logarithm, and its equation is log(gains / losses) = 0. That form has
no unit, is nearly linear far from a root, and has lost the root at which the state is zero.
"""

from typing import NamedTuple

import numpy as np

from ..._arguments import Floats, Indices, Mask
from ..algebra import dependent_states
from ..arrays import watched
from ..structure import rates_of
from .system import System

_MOST_STEPS, _PATIENCE = 70, 12
_LONGEST_STEP = 4.0
_DRAG, _DRAG_TIMES_STATES = 0.1, 3.0  # more would hold a long chain back
_RESIDUAL = 1e-13
_ROUNDING = 4 * np.finfo(float).eps
# A trace of damping keeps the matrix regular on a line of equilibria.
_DAMPING = 1.1e-12


class Landings(NamedTuple):
    """Where each start led, with NaN for nowhere, and how far rounding could move each state."""

    states: Floats
    errors: Floats


class _Linearised(NamedTuple):
    residual: Floats
    matrix: Floats
    noise: Floats
    units: Floats
    as_ratio: Mask
    """The equations that are a state's log-ratio of gains to losses."""


def newton(
    system: System,
    starts: Floats,
    positive: Mask,
    members: Indices,
    ratios: bool = True,
    flowing: Mask | None = None,
) -> Landings:
    """Starts [m, n] belong to `members` [m]. States that are `positive` [m, n] keep their zeros.

    Without `ratios`, equations are net rates per head. That is slower, but keeps a root at which
    gains and losses vanish together, as at an Allee threshold.

    A start that is `flowing` [m] follows the flow of these equations while it is far from a root
    (pseudo-transient continuation). That leads to a stable root from afar, however many states.
    """
    result = Landings(np.full(starts.shape, np.nan), np.full(starts.shape, np.nan))
    active, diagonal = np.arange(len(starts)), np.arange(system.size)
    x, previous = starts, starts * 1e-8
    was_close = np.zeros(len(starts), dtype=bool)
    best, improved = np.full(len(starts), np.inf), np.zeros(len(starts))
    with np.errstate(all="ignore"):
        for taken in watched(range(_MOST_STEPS)):
            if not active.size:
                break
            logged = positive[active]
            residual, matrix, noise, units, as_ratio = _linearise(
                system, x, logged, members[active], ratios
            )
            valid = np.asarray(np.isfinite(residual + matrix.sum(axis=2)).all(axis=1))
            matrix[~valid], residual[~valid] = np.eye(system.size), 0
            size = np.abs(residual).max(axis=1)
            if flowing is not None:
                drag = (
                    min(_DRAG, _DRAG_TIMES_STATES / system.size)
                    * np.minimum(size, 1)
                    * flowing[active]
                )
                matrix[:, diagonal, diagonal] -= drag[:, None] * as_ratio
            step = -_solve(matrix, residual[..., None])[..., 0]
            longest = np.abs(step).max(axis=1)
            close = np.asarray((np.abs(residual) <= _RESIDUAL * noise).all(axis=1))
            close &= valid & (longest < 1e-3)
            # On a line of roots, a further step would only turn rounding into a move along it.
            was_close |= (np.abs(residual) <= _ROUNDING / 4 * noise).all(axis=1) & (longest > 1e-6)
            if (done := close & was_close).any():
                inverse = _solve(matrix[done], np.eye(system.size)[None])
                spread = (np.abs(inverse) @ (_ROUNDING * noise[done, :, None]))[..., 0]
                result.states[active[done]] = x[done]
                result.errors[active[done]] = spread * units[done] + _ROUNDING * np.abs(x[done])
            step *= np.minimum(1, _LONGEST_STEP / longest)[:, None]
            shifted = x + step * units
            shifted[np.abs(shifted) < 1e-10 * np.abs(x)] = 0
            ahead = np.where(logged, x * np.exp(step), shifted)
            back = np.where(logged, np.sqrt(x) * np.sqrt(previous), (x + previous) / 2)
            previous = np.where(valid[:, None], x, previous)
            x = np.where(valid[:, None], ahead, back)
            going = (
                ~done & (np.abs(x).max(axis=1) < 1e60) & ~(logged & (x > 0) & (x < 1e-90)).any(1)
            )
            # A start that slides towards a face makes no progress, and the face has its own starts.
            better = ~valid | ~logged.all(axis=1) | (size < 0.9 * best[active])
            best[active[better & valid]], improved[active[better]] = size[better & valid], taken
            going &= taken - improved[active] < _PATIENCE
            active, x, previous, was_close = active[going], x[going], previous[going], close[going]
    return result


def _solve(matrix: Floats, right: Floats) -> Floats:
    try:
        return np.asarray(np.linalg.solve(matrix, right), dtype=float)
    except np.linalg.LinAlgError:
        return np.linalg.pinv(matrix) @ right


def _linearise(
    system: System, x: Floats, logged: Mask, members: Indices, ratios: bool
) -> _Linearised:
    size, parameters = system.size, system.parameters(members)
    balance = rates_of(system.description).balance
    sums, slopes = balance(x, *parameters), balance.jacobian(x, *parameters)
    gains, losses = sums[:, :size], sums[:, size:]
    gain_slopes, loss_slopes = slopes[:, :size], slopes[:, size:]
    held = logged & (x == 0)
    held[:, list(system.absent)] = True
    idle = held.copy()
    as_ratio = logged & (gains > 0) & (losses > 0) & ratios
    # A lone term that changes sign, like r * S * (1 - S / K), has no ratio. It is taken per head.
    per_head = logged & ~held & ~as_ratio
    rows: list[int] = []
    if len(system.totals):
        # Each total stands in for the equation of one of its states, which the others imply.
        rows, _ = dependent_states(system.totals, (~held).sum(axis=0, dtype=float))
        levels = system.levels if system.levels.ndim == 1 else system.levels[members]
        plus, minus = np.maximum(system.totals, 0), np.maximum(-system.totals, 0)
        gains[:, rows] = x @ minus.T + np.maximum(levels, 0)
        losses[:, rows] = x @ plus.T + np.maximum(-levels, 0)
        gain_slopes[:, rows], loss_slopes[:, rows] = minus, plus
        as_ratio[:, rows] = (gains[:, rows] > 0) & (losses[:, rows] > 0)
        idle[:, rows] = per_head[:, rows] = False

    by_gains, by_losses = (np.where(as_ratio, 1 / sum_, 1) for sum_ in (gains, losses))
    residual = np.where(as_ratio, np.log(gains / losses), gains - losses)
    matrix = gain_slopes * by_gains[..., None] - loss_slopes * by_losses[..., None]
    diagonal = np.arange(size)
    matrix[:, diagonal, diagonal] -= np.where(per_head, residual / x, 0)
    units = np.where(logged, x, np.maximum(np.abs(x).max(axis=1, keepdims=True), 1e-3))
    matrix[np.broadcast_to(held[:, None, :], matrix.shape)] = 0
    noise = np.where(as_ratio, 1, np.abs(gains) + np.abs(losses))
    # A state whose root is zero never gets there exactly, while others move by their last digit.
    noise += (np.abs(matrix) @ (np.abs(x) + 1e-10 * units)[..., None])[..., 0]
    matrix *= units[:, None, :]
    scale = np.where(as_ratio, 1, np.abs(matrix).max(axis=2))
    scale[scale == 0] = 1
    matrix /= scale[..., None]
    matrix[idle], residual[idle], noise[idle], scale[idle] = 0, 0, 0, 1
    # A state that no equation holds in place is as uncertain as the damping makes it.
    noise[~matrix.any(axis=2) & (residual == 0) & ~held] = 1
    matrix[:, diagonal, diagonal] -= _DAMPING
    as_ratio[:, rows] = False
    return _Linearised(residual / scale, matrix, noise / scale, units, as_ratio)
