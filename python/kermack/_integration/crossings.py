"""The times at which a state passes a level."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Floats, as_number
from .._description.names import find_name
from .._model.model import Model, as_model
from .._model.states import StateLike
from .job import Job
from .options import DEFAULT_MAX_STEPS, DEFAULT_RTOL, read_options, read_span
from .pulse import Pulse


def crossings(
    model: Model,
    y0: StateLike,
    t_end: float,
    state: str,
    level: float,
    *,
    rtol: float = DEFAULT_RTOL,
    atol: ArrayLike | None = None,
    method: str = "auto",
    pulses: Pulse | Iterable[Pulse] = (),
    max_steps: int = DEFAULT_MAX_STEPS,
    threads: int | None = None,
    on_failure: str = "raise",
    progress: bool | None = None,
) -> Floats:
    """Every time in [0, `t_end`] at which one run's `state` crosses `level`, up or down.

    The result has shape `[crossing]`, in order. Two crossings inside one step are both found, and
    a pulse that jumps over the level counts; starting on it does not. With `on_failure="flag"`, a
    failed run's times end with NaN. The other arguments are `km.simulate`'s.

    >>> km.crossings(km.models.SIR(beta=0.3, gamma=0.1), [0.999, 0.001, 0], 200, "I", 0.3).round(1)
    array([37.6, 39.1])
    """
    description = as_model(model)._description
    options = read_options(
        description, rtol, atol, method, max_steps, threads, on_failure, progress
    )
    watched = model.states.index(find_name(state, model.states, "state"))
    job = Job(model, y0, read_span(t_end), pulses, options)
    job.require_single("crossings")
    results = job.run("crossings", (watched,), level=as_number("level", level))
    times: Floats = results["crossings"]
    return np.append(times, np.nan) if results["status"] else times
