"""What the harness needs of a solver."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from .workloads import Workload

Options = dict[str, Any]

# Four to a decade, loosest first. SciPy accepts nothing tighter.
TOLERANCES = tuple(10 ** (-rung / 4) for rung in range(8, 55))


class MissingToolError(Exception):
    """Something that a measurement needs is not installed. The message says how to get it."""


class Job(NamedTuple):
    """A batch, ready to run. Only `run` is timed, and the time of `overhead` is taken off."""

    run: Callable[[], Any]
    states: Callable[[Any], np.ndarray] = np.asarray
    """Turns what `run` returned into `[member, time, state]`. The last time is the end."""
    overhead: Callable[[], Any] | None = None


def _alone(options: Options) -> list[Options]:
    return [options]


class Solver(NamedTuple):
    name: str
    prepare: Callable[..., Job]
    """Takes a workload, parameters `[member, range]`, output times and the options."""
    ladders: Callable[[Workload], list[list[Options]]]
    """For each way to use the solver, its options from the loosest tolerance to the tightest."""
    timed_members: int
    one_at_a_time: bool = False
    """Whether members are solved apart, so that judging can stop at the first inaccurate one."""
    tunings: Callable[[Options], list[Options]] = _alone
    """Options that should be as accurate as the given ones, but may be faster."""


def tolerance_ladders(workload: Workload, methods: Iterable[str]) -> list[list[Options]]:
    """For each method, a ladder that is mostly relative and one that is mostly absolute."""
    scales = [share * max(workload.start) for share in (1e-3, 1)]
    return [
        [{"method": method, "rtol": rtol, "atol": rtol * scale} for rtol in TOLERANCES]
        for method in methods
        for scale in scales
    ]
