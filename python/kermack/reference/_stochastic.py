"""Stochastic trajectories: events, cut at schedules and pulses, and read at the output times."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from .._dates import TimeLike
from .._description.description import Description, Flow
from .._description.graph import Node
from .._integration.failures import Failure, Status
from .._integration.firings import read_firings
from .._integration.job import Job
from .._integration.options import as_flag
from .._integration.pulse import Pulse
from .._integration.sampling import Ensemble, Seed, read_ensemble_options
from .._integration.sampling.failures import explain_failures
from .._integration.sampling.options import MAX_STEPS
from .._integration.times import longest_step, read_times
from .._integration.totals import count_members, read_totals, split_totals
from .._integration.trajectory import Trajectory
from .._model.kernels.chain import Records, chain_changes, read_records
from .._model.model import Model, as_model
from .._model.values.states import StateLike
from ._equations import Equations, require_one_run
from ._events import EventFailedError, Events, integral, stream
from ._simulate import find_stops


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
    """`km.stochastic` without a batch, in plain Python. `.y` has shape `[run, time, state]`.

    The method is always exact: `method`, `threads` and `progress` are checked and have no effect.
    With the same seed it takes the very events of `method="exact"`, unless the model uses time or
    a pulse moves a fraction. The runs then have the same distribution.

    >>> call = (km.models.StandardSIR(beta=2, gamma=1), [99, 1, 0], 20)
    >>> plain = km.reference.stochastic(*call, runs=5, seed=1)
    >>> bool((plain.y == km.stochastic(*call, runs=5, seed=1, method="exact").y).all())
    True
    """
    description = as_model(model)._description
    options = {"method": method, "pulses": pulses, "max_steps": max_steps, "threads": threads}
    options |= {"on_failure": on_failure, "progress": progress}
    checked = read_ensemble_options("stochastic", description, options)._replace(method="exact")
    job = Job(model, y0, read_times(t), checked)
    require_one_run("stochastic", "km.stochastic", job.shape)
    ensemble, wanted = Ensemble(job, runs, seed), read_totals(model, totals)
    if incidence := as_flag("incidence", incidence):
        description.require_infected("incidence=True")
    ensemble.require_memory(
        2 * len(job.times) * (job.start.size + 1 + count_members(wanted)), "Ask for fewer runs."
    )
    sampler = _Sampler(ensemble, Records(incidence, tuple(wanted.values())))
    done = [sampler.run(stream(ensemble.streams.key, run)) for run in range(ensemble.runs)]

    flat = ensemble.flat._description
    failures = [record.failure(run, flat) for run, record in enumerate(done) if record.error]
    if failures and checked.raises:
        raise explain_failures(ensemble.flat, ensemble.shape, checked, len(failures), failures[:5])
    counted = np.moveaxis(np.array([record.totals[1:] for record in done]), -1, 0)
    return Trajectory(
        t=job.times,
        dates=job.dates,
        y=np.array([record.y for record in done]),
        status=np.array([r.error.status if r.error else 0 for r in done], dtype=np.int8),
        steps=np.array([record.events.steps for record in done], dtype=np.int64),
        incidence=counted[0] if incidence else None,
        totals=split_totals(counted[incidence:], wanted),
        _model=job.model,
        _firings=read_firings(flat, done[0].events.firings) if len(done) == 1 else (),
        _replicated=True,
    )


class _Record:
    """The state at each output time, and what the totals have gained since the one before."""

    def __init__(
        self, times: list[float], events: Events, integrands: Sequence[Node | None]
    ) -> None:
        self.events, self._times, self._integrands = events, times, integrands
        self.y = np.full((len(times), len(events.y)), math.nan)
        self.totals = np.full((len(times), len(integrands)), math.nan)
        self.gains = [0.0] * len(integrands)
        self.error: EventFailedError | None = None
        self._row, self._reached = 0, times[0]

    def pass_to(self, end: float) -> None:
        """A time at the very end waits for whatever happens there."""
        while (time := self._times[self._row]) < end:
            self._integrate(time)
            self.write()
        self._integrate(end)

    def write(self) -> None:
        self.y[self._row], self.totals[self._row] = self.events.y, self.gains
        self._row, self.gains = self._row + 1, [0.0] * len(self.gains)

    def failure(self, run: int, flat: Description) -> Failure:
        assert self.error
        blamed = chain_changes(flat).index(self.error.blamed) if self.error.blamed else -1
        return Failure(run, self.error.status, self.events.t, blamed)

    def _integrate(self, end: float) -> None:
        for index, node in enumerate(self._integrands):
            if node is not None:

                def rate(t: float, node: Node = node) -> float:
                    return self.events.evaluate([node], t)[0]

                self.gains[index] += integral(rate, self._reached, end)
        self._reached = end


class _Sampler:
    def __init__(self, ensemble: Ensemble, records: Records) -> None:
        job, flat, description = ensemble.job, ensemble.flat, ensemble.flat._description
        self._job, self._start = job, ensemble.start
        self._equations = equations = Equations(flat, job.times.item(0), stochastic=True)
        graph = description.graph.copy()
        nodes, self._tallies = read_records(description, graph, records)
        self._integrands = [None if node == graph.zero else node for node in nodes]
        self._stops = find_stops(job, equations)
        read = [*(f.rate for f in description.flows), *(w.condition for w in description.whens)]
        timed = not equations.clocks.isdisjoint(graph.beneath(read))
        self._window = longest_step(job.times) if timed else None

    def run(self, bits: np.random.SFC64) -> _Record:
        times = self._job.times.tolist()
        events = Events(self._equations, times[0], self._start.tolist(), bits, self._window)
        record = _Record(times, events, self._integrands)
        try:
            for stop, moves in self._stops.items():
                for end, flow in events.steps_until(stop):
                    self._note(record, end, flow)
                events.steps += times[0] < stop < times[-1]
                events.jump(moves)
            record.write()
        except EventFailedError as error:
            record.error = error
        return record

    def _note(self, record: _Record, end: float, flow: Flow | None) -> None:
        if record.events.steps >= self._job.options.max_steps and end < self._job.times[-1]:
            raise EventFailedError(Status.TOO_MANY_STEPS)
        record.pass_to(end)
        for total, amount in self._tallies.get(flow, ()) if flow else ():
            record.gains[total] += amount
