"""Trajectories."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from .. import _core
from .._dates import TimeLike
from .._model.model import Model, as_model
from .._model.values.states import StateLike
from .job import Job
from .options import RunOptions, as_flag, read_options, takes_run_options
from .times import read_times
from .totals import count_members, read_totals, run_with_totals
from .trajectory import Trajectory

if TYPE_CHECKING:
    from typing_extensions import Unpack


@takes_run_options
def simulate(
    model: Model,
    y0: StateLike | None,
    t: TimeLike,
    *,
    incidence: bool = False,
    totals: str | Iterable[str] | None = None,
    **options: "Unpack[RunOptions]",
) -> Trajectory:
    """Run the model, or a batch of it, and record the states at the times `t`.

    The parameters and the leading axes of `y0` broadcast to the batch shape, and the result's `.y`
    has shape `[*batch, time, state]`.

    y0: a sequence in state order, an array `[..., n]`, or a mapping by name. States that it
        leaves out take the model's starts, or else 0; with None, all do.
    t: increasing times, the first being the start; or a number T, for 201 times on [0, T].
        With dates, the unit is a day and the result's `.t` counts from the first.
    rtol: the relative tolerance of each step.
    atol: None keeps every state's relative accuracy, however small it gets and whatever its unit.
        A number, or one for each state, is an absolute tolerance as in SciPy.
    method: "auto", "dopri5" (or "RK45"), "dop853", or "rosenbrock" for stiff models. "auto" picks
        an explicit method to suit `rtol`, and moves any stiff member over to "rosenbrock".
    incidence: also count the new infections in each interval.
    totals: named expressions or states to integrate over each interval, into `.totals`.
        "incidence" gives the new infections of each group.
    pulses: a list of `km.Pulse`.
    max_steps: the most steps for one run.
    threads: the most threads to use; by default, one for each core that the process may use,
        within a container's quota and OMP_NUM_THREADS, and one inside a Dask worker.
    on_failure: "raise" raises `km.IntegrationError`; "flag" gives NaN from the failure on.
    progress: whether to show a bar; by default, for long calls on a terminal or in a notebook.

    >>> run = km.simulate(km.models.SIR(beta=5e-4, gamma=0.1), {"S": 990, "I": 10}, [0, 10, 20])
    >>> run["I"].round(1)
    array([ 10. , 294.4, 400.3])
    """
    description = as_model(model)._description
    checked = read_options("simulate", description, options)
    # The core passes the usual times in a tenth of the time that NumPy takes.
    times = (t.copy(), None) if _core.is_time_grid(t) else read_times(t)
    job = Job(model, y0, times, checked)
    if incidence is not False and (incidence := as_flag("incidence", incidence)):
        description.require_infected("incidence=True")
    wanted = None if totals is None else read_totals(model, totals)
    job.require_memory(
        len(job.times)
        * (description.layout.size + incidence + (2 * count_members(wanted) if wanted else 0)),
        "Ask for fewer output times or run the batch in parts, or use km.summarize or km.sweep, "
        "which store no trajectory.",
    )
    if wanted:
        results, found = run_with_totals(job, "trajectory", wanted)
    else:
        results, found = job.run("trajectory", (), incidence), {}
    status, steps = results["status"][()], results["steps"][()]
    counted = results["totals"][0] if incidence else None
    y, firings = results["y"], results.get("firings", ())
    return Trajectory(job.times, y, status, steps, counted, job.dates, found, job.model, firings)
