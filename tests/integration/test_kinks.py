"""min, max and abs, wherever in a step they change branch."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import kermack as km

pytestmark = pytest.mark.parametrize("method", ["auto", "dopri5", "rosenbrock"])
CENTRES = np.append(np.linspace(20, 340, 200), [100, 365 / 64 * 5])


@pytest.mark.parametrize("width", [0.01, 1, 15])
def test_a_ramped_campaign(width, method, isa):
    family = km.define("S -> V : 0.5 / w * max(0, 1 - abs(t - c) / w) * S")
    run = km.simulate(family(c=CENTRES, w=width), [1, 0], [0, 365], method=method)
    assert_allclose(run["S"][:, -1], np.exp(-0.5), rtol=1e-5)
    assert run.steps.max() < 400


@pytest.mark.parametrize("power", [0.5, 1, 2])
def test_an_inflow_that_starts_at_a_kink(power, method):
    starts = np.append(CENTRES, [364.9, 365 - 1e-9, 365])
    run = km.simulate(
        km.define(f"-> X : max(0, t - c)^{power}")(c=starts), [0], [0, 365], method=method
    )
    exact = (365 - starts) ** (power + 1) / (power + 1)
    assert_allclose(run["X"][:, -1], exact, rtol=1e-5, atol=1e-12)


def test_half_wave_seasons(method):
    periods = np.linspace(40, 400, 50)
    model = km.define("-> X : max(0, -sin(2 * pi * t / c))")(c=periods)
    run = km.simulate(model, [0], [0, 400], method=method)
    turns, phase = np.divmod(400 / periods, 1)
    last = np.where(phase > 0.5, (1 + np.cos(2 * np.pi * phase)) / 2, 0)
    assert_allclose(run["X"][:, -1], periods / np.pi * (turns + last), rtol=1e-5)


def test_treatment_up_to_a_capacity(method, isa):
    capacity = np.linspace(1, 20, 300)
    model = km.define("I -> R : min(0.3 * I, c)")(c=capacity)
    run = km.simulate(model, [100, 0], 120, method=method)
    level = capacity[:, None] / 0.3
    since = run.t - (100 - level) / capacity[:, None]
    exact = np.where(since < 0, level * (1 - 0.3 * since), level * np.exp(-0.3 * since))
    assert_allclose(run["I"], exact, rtol=3e-5)
    alone = km.simulate(model.replace(c=capacity[77]), [100, 0], 120, method=method)
    assert_array_equal(run.y[77], alone.y)


def test_resting_on_a_kink(method):
    model = km.define("dx/dt = 0.1 * (1 - x) \n dy/dt = abs(0.1 * x + 0.2 * x - 0.3 * x) - y")()
    run = km.simulate(model, [0, 1], [0, 5, 1000], method=method, atol=1e-9)
    assert_allclose(run.y[1], [1 - np.exp(-0.5), np.exp(-5)], rtol=1e-4)
    assert run.steps < 5000


@pytest.mark.parametrize("rtol", [1e-3, 1e-6, 1e-9, 1e-10, 1e-12])
def test_settling_onto_a_kink(method, rtol):
    model = km.define("dx/dt = y \n dy/dt = 1 - x - y + 0.1 * abs(x - 1)")()
    run = km.simulate(model, [0, 0], [0, 500], method=method, rtol=rtol)
    assert_allclose(run.y[-1], [1, 0], atol=10 * rtol)
    assert run.steps < 10 * km.simulate(model, [0, 0], [0, 70], method=method, rtol=rtol).steps
