"""SciPy's two interfaces, with a right-hand side in Python and one call for each member."""

import warnings
from functools import partial

import numpy as np
import scipy
from scipy.integrate import odeint, solve_ivp

from ..solver import Job, Solver, tolerance_ladders
from ..workloads import Workload

VERSION = f"SciPy {scipy.__version__}"


def _prepare(
    workload: Workload,
    parameters: np.ndarray,
    times: np.ndarray,
    method: str,
    rtol: float,
    atol: float,
) -> Job:
    rhs, start, rows = workload.rhs, np.array(workload.start), parameters.tolist()

    def by_odeint(row: list[float]) -> np.ndarray:
        return odeint(rhs, start, times, (row,), rtol=rtol, atol=atol, mxstep=10**5, tfirst=True)

    def by_solve_ivp(row: list[float]) -> np.ndarray:
        run = solve_ivp(rhs, (0, times[-1]), start, method, args=(row,), rtol=rtol, atol=atol)
        return run.y.T[-1:] if run.success else np.full((1, len(start)), np.nan)

    def run() -> list[np.ndarray]:
        # The loosest tolerances overflow; the error shows that.
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return list(map(by_odeint if method == "odeint" else by_solve_ivp, rows))

    return Job(run)


def _solver(name: str, methods: tuple[str, ...], timed_members: int) -> Solver:
    ladders = partial(tolerance_ladders, methods=methods)
    return Solver(name, _prepare, ladders, timed_members, one_at_a_time=True)


SOLVERS = [
    _solver("SciPy odeint", ("odeint",), 16),
    _solver("SciPy solve_ivp", ("LSODA", "DOP853", "RK45"), 8),
]
