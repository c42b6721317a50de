"""Stochastic trajectories."""

from collections.abc import Iterable

from ..._dates import TimeLike
from ..._model.kernels.chain import Records
from ..._model.model import Model, as_model
from ..._model.values.states import StateLike
from ..firings import read_firings
from ..job import Job
from ..options import as_flag
from ..pulse import Pulse
from ..times import read_times
from ..totals import count_members, read_totals, split_totals
from ..trajectory import Trajectory
from .ensemble import Ensemble
from .options import MAX_STEPS, Seed, read_ensemble_options


def stochastic(
    model: Model,
    y0: StateLike | None,
    t: TimeLike,
    *,
    runs: int,
    seed: Seed = None,
    method: str = "auto",
    incidence: bool = False,
    totals: str | Iterable[str] | None = None,
    pulses: Pulse | Iterable[Pulse] = (),
    max_steps: int = MAX_STEPS,
    threads: int | None = None,
    on_failure: str = "raise",
    progress: bool | None = None,
) -> Trajectory:
    """Run the model in whole individuals, with each flow's rate as the rate of its events.

    The result's `.y` has shape `[*batch, run, time, state]`. All runs are independent.

    y0: whole numbers.
    runs: how many of each member of the batch.
    seed: a whole number, or a NumPy `SeedSequence` or `Generator`. Run k of a seed is the same
        whatever the number of runs or threads, and whichever times are recorded on the way.
    method: "exact" takes one event at a time. "tau" takes leaps of many events, and "auto" does so
        only where counts are large.
    incidence: also count the infections in each interval.
    pulses: a fraction is a binomial draw, and an amount must be whole.
    max_steps: the most events and leaps for one run.

    The other arguments are `km.simulate`'s.

    >>> model = km.models.StandardSIR(beta=2, gamma=1)
    >>> run = km.stochastic(model, [999, 1, 0], [0, 100], runs=10_000, seed=1)
    >>> run.y.shape, round(float((run["R"][:, -1] <= 50).mean()), 1)
    ((10000, 2, 3), 0.5)
    """
    description = as_model(model)._description
    options = {"method": method, "pulses": pulses, "max_steps": max_steps, "threads": threads}
    options |= {"on_failure": on_failure, "progress": progress}
    job = Job(model, y0, read_times(t), read_ensemble_options("stochastic", description, options))
    ensemble = Ensemble(job, runs, seed)
    if incidence := as_flag("incidence", incidence):
        description.require_infected("incidence=True")
    wanted = read_totals(model, totals)
    ensemble.require_memory(
        len(job.times) * (description.layout.size + incidence + 2 * count_members(wanted)),
        "Ask for fewer output times or runs, or use km.summarize or km.sweep with runs=, which "
        "store no trajectory.",
    )
    results = ensemble.run(Records(incidence, tuple(wanted.values())))
    return Trajectory(
        t=job.times,
        y=results["y"],
        status=results["status"],
        steps=results["steps"],
        incidence=results["totals"][0] if incidence else None,
        dates=job.dates,
        totals=split_totals(results["totals"][incidence:], wanted) if wanted else None,
        _model=job.model,
        _firings=read_firings(ensemble.flat._description, results.get("firings", ())),
        _replicated=True,
    )
