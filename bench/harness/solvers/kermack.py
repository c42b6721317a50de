"""kermack, through its public calls, on one thread."""

from functools import partial
from operator import attrgetter
from typing import Any

import numpy as np

import kermack as km

from ..solver import TOLERANCES, Job, Options, Solver, tolerance_ladders
from ..workloads import Workload

BATCH = 8192


def batch_job(
    workload: Workload,
    parameters: np.ndarray,
    times: np.ndarray,
    defined: bool = False,
    **options: Any,
) -> Job:
    # A tolerance too loose to finish is judged as an infinite error, not raised.
    options = {"threads": 1, "on_failure": "flag", "progress": False, **options}
    model = workload.model(parameters, defined)
    return Job(partial(km.simulate, model, workload.start, times, **options), attrgetter("y"))


def _call_by_call(
    workload: Workload,
    parameters: np.ndarray,
    times: np.ndarray,
    method: str,
    rtol: float,
    atol: float | None,
) -> Job:
    models, start = [workload.model(row) for row in parameters], workload.start
    return Job(
        lambda: [
            km.simulate(model, start, times, method=method, rtol=rtol, atol=atol, on_failure="flag")
            for model in models
        ],
        lambda runs: np.array([run.y for run in runs]),
    )


def _ladders(method: str, workload: Workload) -> list[list[Options]]:
    default = [{"method": method, "rtol": rtol, "atol": None} for rtol in TOLERANCES]
    return [default, *tolerance_ladders(workload, [method])]


AUTO = Solver("kermack", batch_job, partial(_ladders, "auto"), BATCH)
BY_METHOD = [
    Solver(f"kermack {method}", batch_job, partial(_ladders, method), BATCH)
    for method in ("dopri5", "dop853")
]
SINGLE_CALLS = Solver("kermack, one call", _call_by_call, AUTO.ladders, 32, one_at_a_time=True)
