"""numbalsoda: a compiled right-hand side, called from a compiled loop over the members."""

from functools import cache, partial
from importlib.metadata import version
from typing import Any

import numba
import numbalsoda
import numpy as np

from ..solver import Job, Solver, tolerance_ladders
from ..workloads import Workload

VERSION = f"numbalsoda {version('numbalsoda')} (Numba {numba.__version__})"


@cache
def _callback(workload: Workload) -> Any:
    rhs = numba.njit(workload.rhs, fastmath=True, error_model="numpy", inline="always")
    states, width = len(workload.start), len(workload.ranges)

    @numba.cfunc(numbalsoda.lsoda_sig, fastmath=True, error_model="numpy")
    def callback(t: Any, y: Any, dy: Any, p: Any) -> None:
        dy[0], dy[1], dy[2] = rhs(t, numba.carray(y, states), numba.carray(p, width))

    return callback


@cache
def _loop(method: str) -> Any:
    solve = getattr(numbalsoda, method)

    @numba.njit
    def loop(address: int, start: Any, times: Any, rows: Any, rtol: float, atol: float) -> Any:
        y = np.empty((len(rows), len(times), len(start)))
        for member in range(len(rows)):
            y[member], ok = solve(address, start.copy(), times, rows[member], rtol, atol, 100_000)
            if not ok:
                y[member] = np.nan
        return y

    return loop


def _prepare(
    workload: Workload,
    parameters: np.ndarray,
    times: np.ndarray,
    method: str,
    rtol: float,
    atol: float,
) -> Job:
    address, start = _callback(workload).address, np.array(workload.start)
    return Job(partial(_loop(method), address, start, times, parameters, rtol, atol))


_ladders = partial(tolerance_ladders, methods=("dop853", "lsoda"))
SOLVERS = [Solver("numbalsoda", _prepare, _ladders, 128, one_at_a_time=True)]
