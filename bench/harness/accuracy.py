"""The error that a solver achieves, against an independent solution."""

import math
from functools import cache

import numpy as np

from .solver import Options, Solver
from .workloads import DENSE_OUTPUTS, Workload


@cache
def exact_solution(workload: Workload, members: int) -> np.ndarray:
    """`[member, time, state]` at the dense output times, from SciPy at its tightest tolerance."""
    from scipy.integrate import solve_ivp

    parameters = workload.draw(members).T.copy()
    solution = solve_ivp(
        lambda t, y: np.concatenate(workload.rhs(t, y.reshape(-1, members), parameters)),
        (0, workload.end),
        np.repeat(workload.start, members),
        "DOP853",
        workload.times(DENSE_OUTPUTS),
        rtol=2.3e-14,
        atol=1e-30,
        first_step=1e-6,
        # The members share one error norm, so short steps protect the hardest of them.
        max_step=workload.end / 2000,
    )
    return solution.y.reshape(-1, members, DENSE_OUTPUTS).transpose(1, 2, 0)


def member_errors(y: np.ndarray, exact: np.ndarray) -> np.ndarray:
    """For each member, the largest over times of max|y - exact| / max|exact|; failure is inf."""
    errors = (np.abs(y - exact).max(axis=-1) / np.abs(exact).max(axis=-1)).max(axis=-1)
    return np.where(np.isnan(errors), np.inf, errors)


class Judge:
    """Measures every solver's error on the same members: at the end, or at every output time."""

    def __init__(
        self, workload: Workload, members: int, outputs: int = 2, throughout: bool = False
    ) -> None:
        self.workload = workload
        self.times = workload.times(outputs)
        self._parameters = workload.draw(members)
        self._judged = slice(None) if throughout else slice(-1, None)
        stride = (DENSE_OUTPUTS - 1) // (outputs - 1)
        self._exact = exact_solution(workload, members)[:, ::stride][:, self._judged]
        self._hardest_first = list(range(members))
        self._errors: dict[object, np.ndarray] = {}

    def error(
        self, solver: Solver, options: Options, limit: float = math.inf, first: int | None = None
    ) -> float:
        """The batch's error. It is only a lower bound if above `limit`, or with `first` given.

        Slow solvers could not try a whole ladder on every member. So judging stops once the limit
        is passed, and members that have passed it before are tried first.
        """
        unknown = np.full(len(self._parameters), -1.0)
        errors = self._errors.setdefault((solver.name, *options.items()), unknown)
        for member in self._hardest_first[:first]:
            if errors.max() > limit:
                break
            if errors[member] < 0:
                rows = slice(member, member + 1) if solver.one_at_a_time else slice(None)
                job = solver.prepare(self.workload, self._parameters[rows], self.times, **options)
                y = job.states(job.run())[:, self._judged]
                errors[rows] = member_errors(y, self._exact[rows])
        worst = int(errors.argmax())
        if errors[worst] > limit:
            self._hardest_first.remove(worst)
            self._hardest_first.insert(0, worst)
        return float(errors[worst])
