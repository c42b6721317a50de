"""Peaks and totals of many runs, with no trajectory stored."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats
from .._dates import TimeLike
from .._description.names import find_names
from .._messages import listing
from .._model.model import Model, as_model
from .._model.states import StateLike
from .job import Job
from .options import RunOptions, read_options, takes_run_options
from .times import read_span
from .trajectory import describe_runs

if TYPE_CHECKING:
    from typing_extensions import Unpack


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Summary:
    """What `km.summarize` returns. All but `final` have the batch shape; a failed run is NaN."""

    states: tuple[str, ...]
    final: Floats
    """Shape `[*batch, state]`."""
    peak: Floats
    peak_time: Floats
    infections: Floats
    """New infections over the whole run; NaN if the model names no infected states."""
    status: NDArray[np.int8]

    @property
    def ok(self) -> NDArray[np.bool_]:
        """Whether each run reached the end."""
        return np.equal(self.status, 0)

    def __repr__(self) -> str:
        if self.status.shape or not self.ok:
            return f"<Summary of {listing(self.states)}; {describe_runs(self.status)}>"
        final = [f"{name}={value:.6g}" for name, value in zip(self.states, self.final, strict=True)]
        return (
            f"<Summary: peak {self.peak:.6g} at t = {self.peak_time:.6g}; "
            f"{self.infections:.6g} infections; final {listing(final)}>"
        )


@takes_run_options
def summarize(
    model: Model,
    y0: StateLike,
    t_end: TimeLike,
    *,
    of: str | Iterable[str] | None = None,
    **options: "Unpack[RunOptions]",
) -> Summary:
    """Run a batch from 0 to `t_end`, and keep only each run's end, peak and total of infections.

    The result has `.final` (`[*batch, state]`), and `.peak`, `.peak_time`, `.infections`, `.ok` and
    `.status` (batch shape). The peak is of the state `of`, or the sum of several; by default, of
    all the infected. It is found between steps too. The other arguments are `km.simulate`'s.

    >>> model = km.models.SIR(beta=[0.2, 0.3], gamma=0.1)
    >>> km.summarize(model, [0.999, 0.001, 0], 300).peak.round(4)
    array([0.1539, 0.3008])
    """
    description = as_model(model)._description
    checked = read_options("summarize", description, options)
    if of is None:
        description.require_infected("summarize without of=")
        watched = description.infected_indices
    else:
        watched = tuple(map(model.states.index, find_names(of, model.states, "of")))
        if not watched:
            raise ValueError("of must name at least one state; got none")
    job = Job(model, y0, read_span(t_end), checked)
    job.require_memory(
        len(model.states) + 3, "Run the batch in parts, or use km.sweep with chunks=."
    )
    results = job.run("summary", watched, incidence=True)
    results["infections"] = results["totals"][0, ...]
    if not description.infected:
        results["infections"][...] = np.nan
    names = ("final", "peak", "peak_time", "infections", "status")
    return Summary(states=model.states, **{name: results[name][()] for name in names})
