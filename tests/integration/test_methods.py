"""The measured order of each method and interpolant, and the work that they do."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import kermack as km

# The solution is x = 1 / (1 + 9 exp(-sin t - t)): nonlinear, and it depends on time.
LOGISTIC = km.define("dx/dt = (1 + cos(t)) * x * (1 - x)")()


def exact(t):
    return 1 / (1 + 9 * np.exp(-np.sin(t) - t))


def one_step_errors(method, start, h):
    """The error at the end of one step of length h, and the largest inside it."""
    times = np.linspace(start, start + h, 9)
    # With so loose a tolerance, the first step runs to the pulse, which moves nothing.
    cut = km.Pulse(times[-1], "x", None, 0)
    options = {"method": method, "rtol": 0.5, "atol": 1, "pulses": cut, "on_failure": "flag"}
    run = km.simulate(LOGISTIC, [exact(start)], [*times, 1000], max_steps=1, **options)
    errors = np.abs(run["x"][:-1] - exact(times))
    return errors[-1], errors[1:-1].max()


@pytest.mark.parametrize(
    ("method", "h", "order", "dense_order"),
    [("dopri5", 0.05, 5, 4), ("dop853", 0.2, 8, 7), ("rosenbrock", 0.02, 4, 3)],
)
def test_the_measured_orders(method, h, order, dense_order, isa):
    long, short = (
        np.max([one_step_errors(method, start, step) for start in np.linspace(0, 3, 31)], axis=0)
        for step in (h, h / 2)
    )
    assert_allclose(np.log2(long / short) - 1, [order, dense_order], atol=0.35)


@pytest.mark.parametrize("method", ["dopri5", "dop853", "rosenbrock"])
@pytest.mark.parametrize("rtol", [1e-3, 1e-6, 1e-9, 1e-12])
def test_the_error_follows_the_tolerance(method, rtol):
    run = km.simulate(LOGISTIC, [0.1], 12, method=method, rtol=rtol)
    assert_allclose(run["x"], exact(run.t), rtol=20 * rtol)
