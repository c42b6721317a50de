"""The project's speed targets: each is a ratio of two times that are measured side by side."""

import time
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import kermack as km

from ..accuracy import Judge
from ..contest import contest
from ..plan import Plan
from ..report import ABSENT, Section, Target, describe, duration, table
from ..solver import Solver
from ..solvers.kermack import AUTO, BATCH, SINGLE_CALLS, batch_job
from ..timing import CORES, pin, race, timer, worker
from ..workloads import DENSE_OUTPUTS, OUTBREAK, Workload

_THREAD_SECONDS = 0.1


class Ratio(NamedTuple):
    """Seconds per run of kermack's measured side, and of what it is compared with."""

    ours: float
    other: float
    setting: str = ""


class Row(NamedTuple):
    """A target that is a least value is for a speed-up; a greatest value, for a cost."""

    title: str
    target: Target
    measure: Callable[[Plan, Workload], Ratio | None]
    binding_on: Workload | None = None
    """The one workload that the target is set for, if it is not set for all."""


def _against(
    peer: str,
    error: float,
    plan: Plan,
    workload: Workload,
    ours: Solver = AUTO,
    outputs: int = 2,
    throughout: bool = False,
) -> Ratio | None:
    if peer not in plan.solvers:
        return None
    judge = Judge(workload, plan.members, outputs, throughout)
    entrants = {"ours": (ours, error), "other": (plan.solvers[peer], error)}
    found = contest(judge, entrants, plan.rounds)
    if len(found) < 2:
        return None
    return Ratio(found["ours"].seconds, found["other"].seconds, describe(found["ours"].options))


def _final_states(workload: Workload, members: int = BATCH, **options: object) -> Callable:
    return batch_job(workload, workload.draw(members), workload.times(), **options).run


def _side_by_side(plan: Plan, ours: Callable, other: Callable) -> Ratio:
    return Ratio(**race({"ours": timer(ours, BATCH), "other": timer(other, BATCH)}, plan.rounds))


def _default_options(plan: Plan, workload: Workload) -> Ratio:
    return _side_by_side(plan, _final_states(workload), _final_states(workload, atol=1e-6))


def _summarize(plan: Plan, workload: Workload) -> Ratio:
    model = workload.model(workload.draw(BATCH))
    call = partial(km.summarize, model, workload.start, workload.end, threads=1, progress=False)
    return _side_by_side(plan, call, _final_states(workload))


def _defined(plan: Plan, workload: Workload) -> Ratio:
    return _side_by_side(plan, _final_states(workload, defined=True), _final_states(workload))


def _timed_from(start: float, workload: Workload, members: int, cores: list[int]) -> float:
    """Wall time of a batch with a thread for each core. `start` lines processes up."""
    pin(cores)
    run = _final_states(workload, members, threads=len(cores))
    while (began := time.monotonic()) < start:
        pass
    run()
    return time.monotonic() - began


def _two_threads(plan: Plan, workload: Workload) -> Ratio | None:
    if len(CORES) < 2:
        return None
    cores = CORES[-2:]
    each = race({"run": timer(_final_states(workload), BATCH)}, 2)["run"]
    members = round(_THREAD_SECONDS / each)
    with worker() as first, worker() as second:

        def seconds_per_run(*shares: tuple[int, list[int]]) -> float:
            start = time.monotonic() + 0.03
            jobs = [
                process.submit(_timed_from, start, workload, *share)
                for process, share in zip((first, second), shares, strict=False)
            ]
            throughput = sum(n / job.result() for job, (n, _) in zip(jobs, shares, strict=True))
            return 1 / throughput

        timers = {
            "ours": partial(seconds_per_run, (2 * members, cores)),
            "other": partial(seconds_per_run, *[(members, [core]) for core in cores]),
        }
        race(timers, 1)  # A fresh process is late for its first start.
        return Ratio(**race(timers, plan.rounds))


_faster = partial(Target, at_least=True)
_costs = partial(Target, at_least=False)
_dense = partial(_against, outputs=DENSE_OUTPUTS)

ROWS = (
    Row("Speed against heyoka, error 1e-6", _faster(3), partial(_against, "heyoka", 1e-6)),
    Row("Speed against heyoka, error 1e-10", _faster(1.5), partial(_against, "heyoka", 1e-10)),
    Row("Speed against heyoka, 161 output times", _faster(5), partial(_dense, "heyoka", 1e-6)),
    Row(
        "The same, error judged at all 161",
        _faster(5),
        partial(_dense, "heyoka", 1e-6, throughout=True),
    ),
    Row(
        "Speed of one call against `odeint`, 161 times",
        _faster(20),
        partial(_dense, "SciPy odeint", 1e-6, ours=SINGLE_CALLS),
        binding_on=OUTBREAK,
    ),
    Row("Cost of default options against `atol=1e-6`", _costs(2), _default_options),
    Row("Cost of `summarize` against final states", _costs(1.3), _summarize),
    Row("Cost of a defined model against the compiled", _costs(2), _defined, binding_on=OUTBREAK),
    Row("Speed of two threads against two processes", _faster(0.95), _two_threads),
)


def _cell(row: Row, workload: Workload, plan: Plan) -> str:
    ratio = row.measure(plan, workload)
    if ratio is None:
        return ABSENT
    value = ratio.other / ratio.ours if row.target.at_least else ratio.ours / ratio.other
    verdict = row.target.verdict(value) if row.binding_on in (None, workload) else "no target"
    notes = [duration(ratio.ours), verdict, ratio.setting * plan.verbose]
    return f"{value:.2f}× ({', '.join(filter(None, notes))})"


def measure(plan: Plan) -> Section:
    rows = [
        [row.title, str(row.target), *(_cell(row, workload, plan) for workload in plan.workloads)]
        for row in ROWS
    ]
    header = ("Measure", "Target", *(workload.name for workload in plan.workloads))
    note = "The error is 1e-6 unless stated. In brackets is kermack's time per run."
    return Section("Outputs, options and threads", [note, table(header, rows)])
