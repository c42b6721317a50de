"""One trajectory: the solver's steps, cut at switches and pulses, and read at the output times."""

import math
from collections.abc import Iterable, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from .._arguments import Floats, require_memory
from .._dates import TimeLike
from .._integration.failures import Failure, IntegrationError, Status, explain_failures
from .._integration.firings import read_firings
from .._integration.job import Job
from .._integration.moves import OUTSIDE, Move
from .._integration.options import (
    Options,
    RunOptions,
    as_flag,
    read_options,
    takes_run_options,
)
from .._integration.times import longest_step, read_times
from .._integration.totals import count_members, read_totals, split_totals
from .._integration.trajectory import Trajectory
from .._model.model import Model, as_model
from .._model.values.states import StateLike, as_state
from ._counters import with_counters
from ._dopri5 import Step
from ._equations import Equations, require_one_run
from ._failure import RunFailedError
from ._solver import Solver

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
    """`km.simulate` for one run, in plain Python. The result's `.y` has shape `[time, state]`.

    The arguments mean the same, so that any call can be checked by adding `.reference`. The method
    is always Dormand–Prince 5(4): `method`, `threads` and `progress` are checked and have no
    effect. A stiff run that would need more than `max_steps` fails early.

    >>> model = km.models.SIR(beta=5e-4, gamma=0.1)
    >>> km.reference.simulate(model, {"S": 990, "I": 10}, [0, 10, 20])["I"].round(1)
    array([ 10. , 294.4, 400.3])
    """
    description = as_model(model)._description
    checked = read_options("simulate", description, options)
    job = Job(model, y0, read_times(t), checked)
    require_one_run("simulate", "km.simulate", job.shape)
    wanted, times, size = read_totals(model, totals), job.times, job.start.size
    model = with_counters(job.model._written_out(), wanted.values())
    description, counters = model._description, count_members(wanted)
    start = np.append(_start(job, y0), np.zeros(counters))
    checked = checked._replace(atol=checked.atol and checked.atol + (min(checked.atol),) * counters)
    if incidence := as_flag("incidence", incidence):
        description.require_infected("incidence=True")
    require_memory("The result", 8 * times.size * (start.size + 5), "Ask for fewer output times.")

    first, last = times.item(0), times.item(-1)
    equations = Equations(model, first)
    solver = Solver(equations, checked, first, last, start.tolist())
    record = _Record(times.tolist(), solver)
    status = Status.OK
    try:
        for stop, moves in find_stops(job, equations).items():
            if stop > first:
                for step in solver.steps_until(
                    stop, longest_step(times) if description.uses_time else np.inf
                ):
                    record.add_step(step)
            solver.jump(partial(_apply_pulses, moves=moves))
            record.add_present()
    except RunFailedError as error:
        status = error.status
        if checked.raises:
            failure = Failure(0, status, solver.t, error.state, error.lines)
            raise _explain(model, checked, failure) from None
    return Trajectory(
        t=times,
        dates=job.dates,
        y=record.y[:, :size],
        totals=split_totals(np.diff(record.y[:, size:].T), wanted),
        _model=job.model,
        _firings=read_firings(description, solver.policies.firings),
        status=np.array(status, dtype=np.int8)[()],
        steps=np.array(solver.steps, dtype=np.int64)[()],
        incidence=record.infections[1:] if incidence else None,
    )


def _start(job: Job, y0: StateLike | None) -> Floats:
    """As the job has it, but with the model's starts evaluated here."""
    flat = job.model._written_out()
    description, t = flat._description, job.times.item(0)
    if not description.starts:
        return job.start
    size = len(description.states)
    nodes = [description.starts.get(state, description.graph.zero) for state in range(size)]
    starts = np.array(Equations(flat, t).evaluate(nodes, t, [0.0] * size, {}))
    return as_state(description, y0, "y0", starts=lambda: starts)


def find_stops(job: Job, equations: Equations) -> dict[float, list[Move]]:
    """The start, each change of a schedule, each pulse and the end, in order, with the pulses."""
    first, last = job.times.item(0), job.times.item(-1)
    moves: dict[float, list[Move]] = {}
    for move in job.pulses:
        for time in _repeats(move, first, last, job.options.max_steps):
            moves.setdefault(time, []).append(move)
    stops = {first, last, *(s for s in (*equations.switch_times, *moves) if first < s < last)}
    return {stop: moves.get(stop, []) for stop in sorted(stops)}


def _repeats(move: Move, first: float, last: float, max_steps: int) -> list[float]:
    """The times of a pulse, as far as a run that takes a step to each of them can get."""
    time, every = move.time.item(), move.every.item()
    if not every:
        return [time]
    earliest = max(math.floor((first - time) / every), 0)
    latest = min(math.floor((last - time) / every) + 1, earliest + max_steps + 2)
    return [time + count * every for count in range(earliest, latest + 1)]


def _apply_pulses(y: list[float], moves: Sequence[Move]) -> None:
    for move in moves:
        for member, size in enumerate(np.broadcast_to(move.size, move.members).tolist()):
            moved = size
            if move.source != OUTSIDE:
                there = y[move.source + member]
                moved = min(size, max(there, 0.0)) if move.by_amount else size * there
                y[move.source + member] = there - moved if move.by_amount else there * (1 - size)
            if move.target != OUTSIDE:
                y[move.target + member] += moved


def _explain(model: Model, options: Options, failure: Failure) -> IntegrationError:
    if failure.status == Status.STIFF:
        return IntegrationError(
            f"the run failed at t = {failure.time:.6g}: the problem is stiff, and the reference "
            f"would need more than max_steps={options.max_steps:,}\n"
            "Hint: the reference has only an explicit method; km.simulate has a stiff one."
        )
    # Without the hint to try a stiff method, which the reference lacks.
    return explain_failures(model, (), options._replace(method="rosenbrock"), 1, [failure])


class _Record:
    """The state at each output time, and the new infections since the one before."""

    def __init__(self, times: list[float], solver: Solver) -> None:
        self.times, self._solver = times, solver
        self.y = np.full((len(times), len(solver.y)), math.nan)
        self.infections = np.full(len(times), math.nan)
        self._row = 0
        # Counted afresh in each interval, so that a small count keeps its relative accuracy.
        self._count = 0.0

    def add_step(self, step: Step) -> None:
        """The times before the step's end. One at its end waits for any pulse there."""
        while (t := self.times[self._row]) < step.end:
            *changes, infections = step.change_until(t)
            y = [value + change for value, change in zip(self._solver.y, changes, strict=True)]
            self._add(y if t == step.t else self._solver.cleaned(y), self._count + infections)
            self._count = -infections
        self._count += step.change_until(step.end)[-1]

    def add_present(self) -> None:
        if self.times[self._row] == self._solver.t:
            self._add(self._solver.y, self._count)
            self._count = 0.0

    def _add(self, y: list[float], infections: float) -> None:
        self.y[self._row], self.infections[self._row] = y, infections
        self._row += 1
