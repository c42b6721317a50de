"""heyoka's Taylor integrator in batch mode, compiled once and reused."""

import math
from functools import cache
from typing import Any

import heyoka
import numpy as np

from ..solver import Job, Options, Solver
from ..workloads import Workload

VERSION = f"heyoka {heyoka.__version__}"

_BATCH_SIZES = (4, 8, 16, 32, 64)


@cache
def _integrator(workload: Workload, tol: float, batch: int) -> Any:
    states = heyoka.make_vars("S", "I", "R")
    parameters = [heyoka.par[i] for i in range(len(workload.ranges))]
    system = list(zip(states, workload.rhs(heyoka.time, states, parameters), strict=True))
    return heyoka.taylor_adaptive_batch(
        system, np.ones((len(states), batch)), tol=tol, fast_math=True
    )


def _prepare(
    workload: Workload, parameters: np.ndarray, times: np.ndarray, tol: float, batch: int
) -> Job:
    integrator = _integrator(workload, tol, batch)
    members, width = parameters.shape
    padded = np.resize(parameters, (math.ceil(members / batch), batch, width))
    blocks = list(padded.transpose(0, 2, 1).copy())
    start = np.repeat(np.array(workload.start)[:, None], batch, axis=1)
    grid = np.repeat(times[:, None], batch, axis=1)
    dense = len(times) > 2
    results = np.zeros((len(blocks), len(times) if dense else 1, *start.shape))
    slots = list(results)
    state, pars, set_time = integrator.state, integrator.pars, integrator.set_time
    end = float(times[-1])

    def to_end() -> np.ndarray:
        integrator.propagate_until(end)
        return state

    def over_grid() -> np.ndarray:
        return integrator.propagate_grid(grid)[-1]

    def loop(propagate: Any) -> None:
        for block, slot in zip(blocks, slots, strict=True):
            set_time(0.0)
            state[:] = start
            pars[:] = block
            slot[:] = propagate()

    return Job(
        lambda: loop(over_grid if dense else to_end),
        lambda _: results.transpose(0, 3, 1, 2).reshape(-1, *results.shape[1:3])[:members],
        # A C++ caller would not pay for the Python that feeds the integrator.
        overhead=lambda: loop(lambda: state),
    )


def _ladders(workload: Workload) -> list[list[Options]]:
    # The tolerance only sets the order, ceil(1 - ln(tol) / 2), so these are all the settings.
    return [[{"tol": math.exp(3 - 2 * order), "batch": 8} for order in range(3, 21)]]


def _tunings(options: Options) -> list[Options]:
    return [{**options, "batch": batch} for batch in _BATCH_SIZES]


SOLVERS = [Solver("heyoka", _prepare, _ladders, 1024, tunings=_tunings)]
