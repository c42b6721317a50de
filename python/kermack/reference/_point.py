"""The right-hand side and the Jacobian at one state."""

import numpy as np

from .._arguments import Floats, as_number, require_memory
from .._dates import TimeLike
from .._model.model import Model, as_model
from .._model.values.states import StateLike
from ._equations import Equations, require_one_run


def rhs(model: Model, y: StateLike, t: TimeLike = 0) -> Floats:
    """The derivative at one state y, as `model.rhs` gives it: shape `[n]` to `[n]`.

    >>> km.reference.rhs(km.models.SIR(beta=0.5, gamma=0.1), [0.8, 0.2, 0])
    array([-0.08,  0.06,  0.02])
    """
    flat, time, state = _read_point("rhs", model, y, t)
    return np.array(Equations(flat, time).rates(time, state, {})[:-1])


def jacobian(model: Model, y: StateLike, t: TimeLike = 0) -> Floats:
    """The exact Jacobian at one state y, as `model.jacobian` gives it: shape `[n]` to `[n, n]`.

    >>> km.reference.jacobian(km.models.SIR(beta=0.5, gamma=0.1), [0.8, 0.2, 0])[1]
    array([0.1, 0.3, 0. ])
    """
    flat, time, state = _read_point("jacobian", model, y, t)
    require_memory("The Jacobian", 16 * len(state) ** 2, "Use model.jacobian.")
    return np.array(Equations(flat, time).jacobian(time, state))


def _read_point(
    caller: str, model: Model, y: StateLike, t: TimeLike
) -> tuple[Model, float, list[float]]:
    state = as_model(model)._state(y, "y", signed=True)
    require_one_run(caller, f"model.{caller}", model._shape, state.shape[:-1])
    model, t = model._undated(t)
    return model._written_out(), as_number("t", t), state.tolist()
