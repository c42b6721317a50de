"""diffrax under `jit` and `vmap`, in double precision. It gives final states only."""

from functools import cache, partial
from typing import Any

import diffrax
import jax
import jax.numpy as jnp
import numpy as np

from ..solver import Job, Solver, tolerance_ladders
from ..workloads import Workload

jax.config.update("jax_enable_x64", True)
jax.config.update("jax_platforms", "cpu")

VERSION = f"diffrax {diffrax.__version__} (JAX {jax.__version__})"

_MEMBERS = 256


@cache
def _compiled(workload: Workload, method: str) -> Any:
    term = diffrax.ODETerm(workload.rhs)

    # The tolerances are traced, so that one compilation serves a whole ladder.
    def solve(parameters: Any, rtol: Any, atol: Any) -> Any:
        return diffrax.diffeqsolve(
            term,
            getattr(diffrax, method)(),
            t0=0.0,
            t1=workload.end,
            dt0=None,
            # A tuple of scalars vectorises over members; an array of three is far slower.
            y0=tuple(map(jnp.float64, workload.start)),
            args=parameters,
            stepsize_controller=diffrax.PIDController(rtol, atol),
            throw=False,
        ).ys

    return jax.jit(jax.vmap(solve, in_axes=(0, None, None)))


def _prepare(
    workload: Workload,
    parameters: np.ndarray,
    times: np.ndarray,
    method: str,
    rtol: float,
    atol: float,
) -> Job:
    solve = _compiled(workload, method)
    members, width = parameters.shape
    # Each shape is compiled afresh, so a small batch is padded to the size that is timed.
    rows = jnp.asarray(np.resize(parameters, (max(members, _MEMBERS), width)))
    return Job(
        lambda: jax.block_until_ready(solve(rows, rtol, atol)),
        lambda states: np.stack(states, axis=-1)[:members],
    )


_ladders = partial(tolerance_ladders, methods=("Tsit5", "Dopri8"))
SOLVERS = [Solver("diffrax", _prepare, _ladders, _MEMBERS)]
