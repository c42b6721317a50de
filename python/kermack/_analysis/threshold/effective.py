"""The reproduction number at a state, or along a run."""

import math
from dataclasses import replace

import numpy as np

from ..._arguments import Floats, broadcast_shape, require_memory
from ..._integration import Trajectory
from ..._messages import listing
from ..._model.model import Model, as_model
from ..._model.values.parameters import value_at
from ..._model.values.states import StateLike
from ..checks import UndefinedError, require_autonomous
from ..members import Members, flatten, written_out
from .groups import in_many_groups, numbers_at_states
from .imports import find_imports, uninfected_probe
from .next_generation import RUNS_BACKWARDS, reproduction_numbers
from .routes import require_listed, unlisted_carriers


def rt(model: Model, run: Trajectory | StateLike | None) -> float | Floats:
    """The reproduction number along a run, with shape [*batch, time], or at one state.

    It is the spectral radius of the next-generation matrix at those uninfected states, population
    sizes and parameters, with each switch as it then stands. A state is given like `y0`.

    >>> model = km.models.StandardSIR(beta=0.3, gamma=0.1)
    >>> km.rt(model, km.simulate(model, {"S": 990, "I": 10}, [0, 20, 40])).round(2)
    array([2.97, 1.75, 0.36])
    >>> round(km.rt(model, {"S": 400, "I": 100, "R": 500}), 9)
    1.2
    """
    as_model(model)._description.require_infected("rt")
    if isinstance(run, Trajectory):
        if tuple(run.states) != tuple(model.states):
            raise ValueError(
                f"run must have the model's states, {listing(model.states)}; "
                f"got {listing(run.states)}"
            )
        model = model._counted_from(None if run.dates is None else run.dates[0])
        # Time and any stochastic runs come first, so that the rest lines up with the parameters.
        own = [-1, -2][: 1 + run._replicated]
        inner = run.y.shape[-1 - len(own) :]
        batch = broadcast_shape({"run": run.y.shape[: -len(inner)], "params": model._shape})
        states = np.broadcast_to(run.y, (*batch, *inner))
        states = np.moveaxis(states, [axis - 1 for axis in own], range(len(own)))
        times = run.t.reshape(-1, *[1] * (states.ndim - 2))
    else:
        require_autonomous(model, "rt at a state, and not along a run,", with_when=True)
        own, states, times = [], model._state(run, "run"), np.zeros(())
    shape = broadcast_shape({"run": states.shape[:-1], "params": model._shape})
    compute = numbers_at_states if in_many_groups(model) else _written_out_numbers
    numbers = compute(model, np.broadcast_to(states, (*shape, states.shape[-1])), times)
    if not shape and np.isnan(numbers):
        raise UndefinedError(f"rt is undefined: at this state, {RUNS_BACKWARDS}")
    return np.moveaxis(numbers, range(len(own)), own).copy() if shape else float(numbers)


def _written_out_numbers(model: Model, states: Floats, times: Floats) -> Floats:
    model, shape = written_out(model, "rt"), states.shape[:-1]
    needed = 8 * math.prod(shape) * (len(model.states) + len(model._values) + 2)
    require_memory("rt", needed, "Take the batch in parts.")
    values = {name: value_at(value, times) for name, value in model._values.items()}
    members = flatten(model, values, states, shape)
    numbers = numbers_at(members, np.broadcast_to(times, shape).ravel()).reshape(shape)
    if members.count:
        if imports := find_imports(members):
            members = replace(members, description=imports.rest)
        require_listed(unlisted_carriers(members, uninfected_probe(members)[None]), "rt")
    return numbers


def numbers_at(members: Members, times: float | Floats = 0.0) -> Floats:
    """The reproduction numbers at `members.at`: one for each member, or one if all are the same."""
    assert members.at is not None
    count = 1 if members.is_single and isinstance(times, float) else members.count
    states = np.broadcast_to(members.at, (count, len(members.description.states)))
    return reproduction_numbers(members, states, times)
