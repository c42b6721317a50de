"""Whether roots found in double precision have kept their digits."""

import numpy as np

from ..._arguments import Floats, Mask
from ..structure import rates_of
from .newton import newton
from .system import System

NOISE = 1e-12
_RESIDUAL, _ROUGH = 1e-11, 1e-4


def polish(system: System, states: Floats, members: slice) -> Mask:
    """Restore in place the last digits of roots [m, n] that lost them; then as `at_rest`."""
    balanced = at_rest(system, states, members)
    rough = np.flatnonzero(~balanced & ~np.isnan(states[:, 0]))
    if rough.size:
        starts = states[rough]
        positive = np.broadcast_to(system.non_negative, starts.shape)
        landed = newton(system, starts, positive, rough + members.start).states
        # Newton's method holds zeros, and a root that it moves far may be another one.
        same = np.isclose(landed, starts, rtol=_ROUGH, atol=0).all(axis=1) & starts.all(axis=1)
        states[rough[same]], balanced[rough[same]] = landed[same], True
    return balanced


def at_rest(system: System, states: Floats, members: slice) -> Mask:
    """Whether gains and losses balance, which shows that a root has kept its digits."""
    sums = rates_of(system.description).balance(states, *system.parameters(members)).T
    balanced = np.ones(len(states), dtype=bool)
    with np.errstate(all="ignore"):
        for gains, losses in zip(sums[: system.size], sums[system.size :], strict=True):
            balanced &= np.abs(gains - losses) <= _RESIDUAL * gains
        # A rate that holds a small difference, like N - I - R, cannot balance to that many digits.
        again = np.flatnonzero(~balanced & ~np.isnan(states[:, 0]))
        if again.size:
            x, parameters = states[again], system.parameters(again + members.start)
            derivatives = rates_of(system.description).derivatives
            noise = np.abs(derivatives.jacobian(x, *parameters) * x[:, None]).sum(axis=2)
            balanced[again] = (np.abs(derivatives(x, *parameters)) <= NOISE * noise).all(axis=1)
    return balanced
