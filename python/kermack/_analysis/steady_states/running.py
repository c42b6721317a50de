"""Long runs, for where solving falls short."""

from dataclasses import replace

import numpy as np

from ..._arguments import Floats
from ..._integration import simulate
from ..._messages import quietly
from ..._model.family import Family
from ..._model.model import Model
from ..solvers import System

_LONGEST_RUN = 1e9  # in units of the fastest process
_STEPS_TIMES_STATES = 200_000
_STEPS_TO_SETTLE = 20_000
_AT_REST = 1e-9


def long_run(model: Model, start: Floats, steps: int | None = None, rtol: float = 1e-6) -> Floats:
    """States [time, n] at ever longer intervals, NaN from where the run fails."""
    rates = np.abs(model.jacobian(start).diagonal())
    fastest = rates[np.isfinite(rates)].max(initial=0) or 1.0
    times = np.append(0, np.geomspace(1, _LONGEST_RUN, 300) / fastest)
    steps = steps or max(_STEPS_TIMES_STATES // len(start), 500)
    with quietly():
        return simulate(model, start, times, rtol=rtol, max_steps=steps, on_failure="flag").y


def rest_from(system: System, start: Floats) -> Floats | None:
    """Where a run of the system's equations comes to rest, if it does."""
    description = replace(system.description, text="", starts={}, whens=(), indexed=None)
    model = Model(Family(description), dict(system.values))
    states = long_run(model, start, _STEPS_TO_SETTLE, _AT_REST / 10)[-20:]
    end: Floats = states[-1]
    if not np.abs(states - end).max() <= _AT_REST * np.abs(end).max():
        return None
    return np.where(np.abs(end) > _AT_REST**2 * np.abs(end).max(), end, 0)
