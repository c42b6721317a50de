"""The times at which a state passes a level."""

from typing import TYPE_CHECKING

import numpy as np

from .._arguments import Floats, as_number
from .._dates import TimeLike
from .._model.model import Model, as_model
from .._model.values.states import StateLike
from .job import Job
from .options import RunOptions, read_options, takes_run_options
from .times import read_span

if TYPE_CHECKING:
    from typing_extensions import Unpack


@takes_run_options
def crossings(
    model: Model,
    y0: StateLike | None,
    t_end: TimeLike,
    state: str,
    level: float,
    **options: "Unpack[RunOptions]",
) -> Floats:
    """Every time in [0, `t_end`] at which one run's `state` crosses `level`, up or down.

    The result has shape `[crossing]`, in order. Two crossings inside one step are both found, and
    a pulse that jumps over the level counts; starting on it does not. With `on_failure="flag"`, a
    failed run's times end with NaN. An indexed state is the sum of its members. The other
    arguments are `km.summarize`'s.

    >>> km.crossings(km.models.SIR(beta=0.3, gamma=0.1), [0.999, 0.001, 0], 200, "I", 0.3).round(1)
    array([37.6, 39.1])
    """
    description = as_model(model)._description
    checked = read_options("crossings", description, options)
    watched = description.layout.find(state, "state")
    job = Job(model, y0, read_span(t_end), checked)
    job.require_single("crossings")
    results = job.run("crossings", (watched,), level=as_number("level", level))
    times: Floats = results["crossings"]
    return np.append(times, np.nan) if results["status"] else times
