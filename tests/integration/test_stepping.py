"""A step is accepted only if it is right, and where the clock starts makes no difference."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import kermack as km

each_method = pytest.mark.parametrize("method", ["auto", "dopri5", "dop853", "rosenbrock"])

CAPPED = km.define("""
    S -> I : 0.3 * (1 - 0.4 * (1 + tanh(I - level))) * S * I / 6e7
    I -> R : 0.1 * I
""")
CAPPED_START = [6e7 - 10, 10, 0]
LOGARITHMS = km.define("""
    dx/dt = -0.5 * exp(z)
    dy/dt = 0.5 * exp(x + z - y) - 0.2
    dz/dt = 0.2 * exp(y - z) - 0.1
""")()


@pytest.mark.parametrize("method", ["auto", "rosenbrock"])
@pytest.mark.parametrize("rtol", [1e-4, 1e-5, 1e-6, 1e-8])
def test_no_step_passes_over_the_end_of_stiffness(method, rtol):
    run = km.simulate(CAPPED(level=6e5), CAPPED_START, [0, 1000], method=method, rtol=rtol)
    assert_allclose(run["R"][-1], 44_494_605, rtol=2 * rtol + 1e-7)


@pytest.mark.parametrize("method", ["auto", "rosenbrock"])
def test_stiffness_ends_where_herd_immunity_begins(isa, method):
    levels = np.geomspace(5e4, 3e6, 40)
    run = km.simulate(CAPPED(level=levels), CAPPED_START, [0, 20_000], method=method)
    # From I = level and S = N / 3 on, it is a plain epidemic, with its relation for the final size.
    s = run["S"][:, -1] / 6e7
    assert_allclose(s - np.log(3 * s) / 3 - 1 / 3, levels / 6e7, rtol=5e-4)


@each_method
@pytest.mark.parametrize("start", [0, 1, -10, 2020.25, 1.7e9])
def test_a_quick_start_is_followed_at_any_time(isa, method, start):
    y0 = [0, -50, np.log(0.001)]
    run = km.simulate(LOGARITHMS, y0, [start, start + 10], method=method)
    assert run.y[0].tolist() == y0
    assert_allclose(np.exp(run.y[-1]), [0.9919845, 0.00424390, 0.00316203], rtol=2e-5)


@each_method
@pytest.mark.parametrize("start", [0, 1e6])
def test_a_singularity_is_met_alike_at_any_time(method, start):
    emptied = km.simulate(km.define("S -> : sqrt(S)")(), [1], start + np.array([0, 1, 3]))
    assert_allclose(emptied["S"], [1, 0.25, 0], rtol=1e-5)
    exploding = km.define("dx/dt = x^2")()
    run = km.simulate(exploding, [1], [start, start + 2], method=method, on_failure="flag")
    assert not run.ok
    assert run.steps < 2000


@each_method
@pytest.mark.parametrize("width", [1e-1, 1e-2, 1e-3, 1e-5])
@pytest.mark.parametrize("share", ["t / 30", "log(I / 10) / 6"])
def test_a_steep_change_inside_a_step_is_not_missed(method, width, share):
    # Growth slows from 0.2 to 0.1. The time to reach a level, and the level at a time, are known.
    family = km.define(f"-> I : I * (0.15 - 0.05 * tanh(({share} - middle) / {width}))")
    middle = np.linspace(0.5, 1.5, 500)
    found = np.log(
        km.simulate(family(middle=middle), [10], [0, 70], method=method)["I"][:, -1] / 10
    )

    def integral(end, high, low):
        """Of 1 / (high + low * tanh(x)) from the start, where x = (share - middle) / width."""
        x = (np.array([0 * middle, end + 0 * middle]) - middle) / width
        bend = np.logaddexp(x + np.log(high + low), -x + np.log(high - low))
        return width * np.diff(high * x - low * bend, axis=0)[0] / (high**2 - low**2)

    if share == "t / 30":
        x = (np.array([[0], [70 / 30]]) - middle) / width
        errors = found - (0.15 * 70 - 1.5 * width * np.diff(np.logaddexp(x, -x), axis=0)[0])
    else:
        errors = 0.1 * (6 * integral(found / 6, 0.15, -0.05) - 70)
    assert np.abs(errors).max() < (3e-4 if method == "dopri5" else 3e-5)
