"""Peaks and totals of many runs, with no trajectory stored."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats
from .._dates import TimeLike
from .._description.description import Description
from .._messages import listing
from .._model.expressions.quantities import find_quantities, infected_spans, is_state
from .._model.kernels.chain import Records
from .._model.model import Model, as_model
from .._model.values.groups import Part
from .._model.values.states import StateLike
from .._moved import public_result
from .job import Job
from .options import Options, RunOptions, read_options, takes_run_options
from .result import Result
from .sampling import Ensemble, Seed, read_ensemble_options
from .times import read_span
from .totals import count_members, read_totals, run_with_totals, split_totals

if TYPE_CHECKING:
    from typing_extensions import Unpack

_ADVICE = "Run the batch in parts, or use km.sweep with chunks=."


@public_result
@dataclass(frozen=True, eq=False, repr=False, init=False, kw_only=True)
class Summary(Result):
    """What `km.summarize` returns. Each array leads with the batch shape; a failed run is NaN."""

    final: Floats
    """Shape `[*batch, state]`."""
    peak: Floats
    peak_time: Floats
    infections: Floats
    """New infections over the whole run; NaN if the model names no infected states."""
    extinct: NDArray[np.bool_] | None = None
    """With `runs=` and infected states: whether nobody is infected at the end."""
    extinction_time: Floats | None = None
    """Since when that has been so; NaN if it is not."""

    def __init__(self, **fields: Any) -> None:
        self.__dict__.update(fields)

    def __repr__(self) -> str:
        if self.status.shape or not self.ok:
            return f"<Summary of {self._listed_states}; {self._runs}>"
        name = self._layout.name
        final = [f"{name(i)}={value:.6g}" for i, value in enumerate(self.final[:12])]
        more = f", ... ({len(self.final)} in all)" * (len(self.final) > 12)
        return (
            f"<Summary: peak {self.peak:.6g} at t = {self.peak_time:.6g}; "
            f"{self.infections:.6g} infections; final {listing(final)}{more}>"
        )


@takes_run_options
def summarize(
    model: Model,
    y0: StateLike | None,
    t_end: TimeLike,
    *,
    of: str | Iterable[str] | None = None,
    totals: str | Iterable[str] | None = None,
    runs: int | None = None,
    seed: Seed = None,
    **options: "Unpack[RunOptions]",
) -> Summary:
    """Run a batch from 0 to `t_end`, and keep only each run's end, peak and total of infections.

    The result has `.final` (`[*batch, state]`), and `.peak`, `.peak_time`, `.infections`, `.ok` and
    `.status` (batch shape). The peak is of the state or named expression `of`, or of the sum of
    several; by default, of all the infected. It is found between steps too. `.totals` has the
    integral of each of `totals` over the whole run. For a run over dates, give its first and last
    as `t_end`; `.peak_time` counts days from the first. The other arguments are `km.simulate`'s.

    With `runs`, these are `km.stochastic`'s runs, along a last axis of the batch, and the other
    arguments are its own. The result then also has `.extinct` and `.extinction_time`.

    >>> model = km.models.SIR(beta=[0.2, 0.3], gamma=0.1)
    >>> km.summarize(model, [0.999, 0.001, 0], 300).peak.round(4)
    array([0.1539, 0.3008])
    """
    description = as_model(model)._description
    checked = read_summary_options("summarize", description, runs, seed, options)
    wanted = read_totals(model, totals)
    peak: tuple[Part, ...] = ()
    if of is None:
        description.require_infected("summarize without of=")
        watched = infected_spans(description)
    else:
        watched, peak = read_peak(model, of, as_states=runs is None)
    job = Job(model, y0, read_span(t_end), checked)
    numbers = description.layout.size + 3 + (2 * count_members(wanted) if wanted else 0)
    extinction = {}
    if runs is None:
        job.require_memory(numbers, _ADVICE)
        if wanted or peak:
            results, found = run_with_totals(job, "summary", wanted, watched, peak)
        else:
            results, found = job.run("summary", watched, True), {}
    else:
        ensemble = Ensemble(job, runs, seed)
        ensemble.require_memory(numbers, _ADVICE)
        results = ensemble.run(Records(True, tuple(wanted.values()), peak))
        found, since = split_totals(results["totals"][1:], wanted), results["extinction_time"]
        if description.has_infected:
            extinction = {"extinct": since > -np.inf, "extinction_time": since}
    infections = results["totals"][0, ...]
    if not description.has_infected:
        infections[...] = np.nan
    return Summary(
        final=results["final"],
        peak=results["peak"][()],
        peak_time=results["peak_time"][()],
        infections=infections[()],
        status=results["status"][()],
        totals=found,
        _model=job.model,
        **extinction,
    )


def read_summary_options(
    caller: str, description: Description, runs: object, seed: object, given: RunOptions
) -> Options:
    if runs is not None:
        return read_ensemble_options(caller, description, given)
    if seed is not None:
        raise TypeError(f"{caller}() takes seed= only with runs=, which makes the runs stochastic")
    return read_options(caller, description, given)


def read_peak(
    model: Model, of: str | Iterable[str], as_states: bool = True
) -> tuple[tuple[range, ...], tuple[Part, ...]]:
    """The argument `of`: as states if it names only those, and otherwise as quantities."""
    parts = tuple(find_quantities(model._description, of, "of").values())
    if not parts:
        raise ValueError("of must name at least one state; got none")
    wholes = {part.base for part in parts if part.dimensions}
    for part in parts:
        if part.base in wholes and not part.dimensions:
            raise ValueError(f"of must name each state once; got {part.name!r} and {part.base!r}")
    if as_states and all(is_state(model._description, part) for part in parts):
        return tuple(part.span for part in parts), ()
    return (), parts
