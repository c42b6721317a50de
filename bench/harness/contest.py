"""Comparison at equal achieved error: each solver runs its fastest setting that is accurate."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from .accuracy import Judge
from .solver import Options, Solver
from .timing import Key, Timer, race, timer

_HEATS = 3
_SUSPECTS = 4
_HOPELESS = 1.5  # times the best so far: too slow for noise to explain


class Entry(NamedTuple):
    """A solver's setting, its achieved error, and its seconds per run."""

    solver: Solver
    options: Options
    error: float
    seconds: float


def setting_timer(judge: Judge, solver: Solver, options: Options) -> Timer:
    """A timer of seconds per run."""
    workload, members = judge.workload, solver.timed_members
    job = solver.prepare(workload, workload.draw(members), judge.times, **options)
    gross = timer(job.run, members)
    if job.overhead is None:
        return gross
    overhead = race({"overhead": timer(job.overhead, members)}, _HEATS)["overhead"]
    return lambda: gross() - overhead


def fastest(judge: Judge, solver: Solver, target: float) -> Entry | None:
    """The solver's fastest setting with an error of at most `target`, if it has one.

    Error does not always fall with the tolerance, so each ladder is walked rung by rung.
    """
    accurate: list[Options] = []
    best = math.inf
    for ladder in solver.ladders(judge.workload):
        for options in ladder:
            if judge.error(solver, options, target, first=_SUSPECTS) > target:
                continue
            seconds = 0.0
            if solver.one_at_a_time:  # Timing such a solver is cheaper than judging it.
                seconds = setting_timer(judge, solver, options)()
                if seconds > _HOPELESS * best:
                    break
            if judge.error(solver, options, target) <= target:
                best = min(best, seconds)
                accurate += [o for o in solver.tunings(options) if judge.error(solver, o) <= target]
                break
    if not accurate:
        return None
    times = race({i: setting_timer(judge, solver, o) for i, o in enumerate(accurate)}, _HEATS)
    winner = min(times, key=times.__getitem__)
    return Entry(solver, accurate[winner], judge.error(solver, accurate[winner]), times[winner])


def contest(
    judge: Judge, entrants: Mapping[Key, tuple[Solver, float]], rounds: int
) -> dict[Key, Entry]:
    """Race solvers, each at its target error. One that cannot reach it is left out."""
    found = {key: fastest(judge, solver, target) for key, (solver, target) in entrants.items()}
    entries = {key: entry for key, entry in found.items() if entry is not None}
    timers = {key: setting_timer(judge, e.solver, e.options) for key, e in entries.items()}
    return {key: entries[key]._replace(seconds=s) for key, s in race(timers, rounds).items()}
