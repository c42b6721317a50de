import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import kermack as km

each_method = pytest.mark.parametrize("method", ["dopri5", "dop853", "rosenbrock"])


@each_method
def test_an_outflow_from_nothing_names_the_state_flow_and_time(method, isa):
    model = km.define("S -> V : 1e4 \n V -> S : 0 * V")()
    with pytest.raises(km.IntegrationError, match=r"t = 100: S would go negative.*'S -> V : 1e4'"):
        km.simulate(model, [1e6, 0], 200, method=method)


@each_method
def test_an_outflow_that_stops_in_time_is_no_failure(method):
    model = km.define("S -> V : min(1e4, 1e3 * S)")()
    assert_allclose(km.simulate(model, [1e6, 0], 200, method=method)["V"][-1], 1e6, rtol=1e-6)


@each_method
def test_flag_keeps_what_came_before_the_failure(method):
    model = km.define("dx/dt = x^2")()
    run = km.simulate(model, [[1], [0.1]], [0, 0.5, 0.9, 1.1, 2], method=method, on_failure="flag")
    assert_array_equal(run.ok, [False, True])
    assert_allclose(run["x"], [[1, 2, 10, np.nan, np.nan], 1 / (10 - run.t)], rtol=1e-4)


def test_a_batchs_error_says_how_many_which_when_why_and_what_to_try():
    model = km.define("dx/dt = a * x^2")(a=np.arange(100.0))
    with pytest.raises(km.IntegrationError) as caught:
        km.simulate(model, [1], 0.11)
    lines = str(caught.value).splitlines()
    assert lines[0] == "90 of 100 runs failed"
    assert lines[1].startswith("  member 10 (a=10), at t = 0.1: ")
    assert "on_failure='flag'" in lines[-1]


@pytest.mark.parametrize("rate", ["log(x - 2)", "1 / (x - 1)", "sqrt(1 - t)"])
def test_a_rate_that_is_no_number(rate):
    with pytest.raises(km.IntegrationError, match="not a finite number"):
        km.simulate(km.define(f"dx/dt = {rate}")(), [1], 2)


@each_method
def test_a_rate_too_fast_for_the_clock_loses_nobody(method):
    family = km.define("E -> I : sigma * E \n S -> I : 0 * S")
    model = family(sigma=km.Schedule([0, 100], [0, 1e17]))
    starts = {"E": [1e-9, 1], "S": 1}
    run = km.simulate(model, starts, [0, 100, 101], method=method)
    assert_array_equal(run.y[:, 1], [[1e-9, 0, 1], [1, 0, 1]])
    assert_allclose(run.y[:, 2], [[0, 1e-9, 1], [0, 1, 1]], rtol=1e-5)


def test_a_lone_state_reaches_zero_in_finite_time():
    run = km.simulate(km.define("S -> : sqrt(S)")(), [1], [0, 1, 1.999, 3])
    assert_allclose(run["S"], [1, 0.25, 2.5e-7, 0], rtol=1e-3)


def test_a_rate_that_starts_at_a_kink():
    run = km.simulate(km.define("S -> R : max(0, t - 5) * S")(), [1, 0], [0, 4.99, 6, 7])
    assert_allclose(run["R"], 1 - np.exp(-np.array([0, 0, 0.5, 2])), rtol=1e-5)


def test_every_blow_up_is_seen_at_once(isa):
    model, grid = km.define("dx/dt = y \n dy/dt = x^2 - x - 0.3 * y")(), np.linspace(-2, 2, 41)
    run = km.simulate(model, {"x": grid[:, None], "y": grid}, [0, 3], on_failure="flag")
    assert not run.ok.all()
    assert run.steps.max() < 2000


def test_max_steps():
    model = km.define("dx/dt = v \n dv/dt = -x")()
    with pytest.raises(km.IntegrationError, match="used up max_steps=50"):
        km.simulate(model, [1, 0], 1000, max_steps=50)
    assert km.simulate(model, [1, 0], 1000, max_steps=50, on_failure="flag").steps == 50


def test_a_failed_summary_is_nan():
    model = km.define("-> I : a * I^2", infected=["I"])(a=[0.1, 1])
    summary = km.summarize(model, [1], 2, on_failure="flag")
    assert_allclose([summary.peak, summary.peak_time], [[1.25, np.nan], [2, np.nan]], rtol=1e-5)
    assert_allclose(
        [summary.final[:, 0], summary.infections], [[1.25, np.nan], [0.25, np.nan]], rtol=1e-5
    )
