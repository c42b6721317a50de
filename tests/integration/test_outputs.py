"""Defaults, starts, named expressions, totals, and pulses by amount."""

import datetime
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import kermack as km

DECAY = km.define("""
    infected: I
    gamma = 0.5; N0 = 100
    I(0) = I0; S(0) = N0 - I0
    S -> I : 0 * S * I
    I -> R : gamma * I
    admitted = 0.1 * gamma * I
    waiting = t * I
""")
MODEL = DECAY(I0=10)


def test_defaults_are_parameters_that_need_no_value():
    assert (DECAY.parameters, dict(DECAY.defaults)) == (("I0",), {"gamma": 0.5, "N0": 100})
    assert (MODEL.params, MODEL.params["gamma"], "N0" in MODEL.params) == ({"I0": 10}, 0.5, True)
    assert pickle.loads(pickle.dumps(MODEL.replace(gamma=0.5))).params == {"I0": 10, "gamma": 0.5}
    model = pickle.loads(pickle.dumps(DECAY(I0=1, gamma=[1, 2]).replace(I0=10)))
    assert_allclose(km.simulate(model, None, 1)["I"][:, -1], 10 * np.exp([-1, -2]), rtol=1e-5)


@pytest.mark.parametrize(
    ("y0", "start"),
    [
        (None, [90, 10, 0]),
        ({"R": 1}, [90, 10, 1]),
        ({"I": 0}, [90, 0, 0]),
        ([1, 2, 3], [1, 2, 3]),
        ([{"I": 1}, {"S": 2}], [[90, 1, 0], [2, 10, 0]]),
    ],
)
def test_starts_stand_in_for_what_y0_leaves_out(y0, start):
    run = km.simulate(MODEL, y0, [0])
    assert_array_equal(np.stack([run[name][..., 0] for name in "SIR"], -1), start)


def test_a_start_reads_a_schedule_at_the_first_time():
    model = DECAY(I0=km.Schedule([0, 5], [1, 2]))
    assert [km.simulate(model, None, [t])["I"][0] for t in (4, 5)] == [1, 2]


def test_starts_that_cannot_be_used():
    with pytest.raises(
        ValueError, match=r"the start S\(0\) must be non-negative; got -1.0 at index 1"
    ):
        km.simulate(DECAY(I0=[1, 101]), None, 1)
    with pytest.raises(TypeError, match="y0 is None, but the model has no starts"):
        km.simulate(km.models.SIR(beta=1, gamma=1), None, 1)


def test_named_expressions_and_parameters_along_a_run():
    gamma = km.Schedule([0, [[1], [2]]], [0, 1])
    run = km.simulate(DECAY(I0=[1, 2, 3], gamma=gamma), None, np.arange(4))
    assert_array_equal(run["gamma"][:, 0], [[0, 1, 1, 1], [0, 0, 1, 1]])
    assert_allclose(run["admitted"], 0.1 * run["gamma"] * run["I"])
    assert_allclose(run["waiting"], run.t * run["I"])
    with pytest.raises(KeyError, match="Did you mean 'admitted'"):
        run["admited"]


def test_an_expression_is_nan_after_a_failure():
    run = km.simulate(km.define("dx/dt = x^2; late = 2 * t")(), [1], [0, 0.5, 2], on_failure="flag")
    assert_array_equal(run["late"], [0, 1, np.nan])


@pytest.mark.parametrize("method", ["dopri5", "dop853", "rosenbrock"])
def test_totals_are_integrated_and_not_sampled(method):
    t, gamma = np.array([0, 1, 20]), np.array([[0.5], [2]])
    run = km.simulate(
        DECAY(I0=10, gamma=gamma[:, 0]), None, t, totals=["admitted", "I"], method=method
    )
    left = -np.diff(10 * np.exp(-gamma * t))
    assert_allclose(run.totals["admitted"], 0.1 * left, rtol=1e-5)
    assert_allclose(run.totals["I"], left / gamma, rtol=1e-5)
    assert (run.y.shape, run.incidence) == ((2, 3, 3), None)
    assert list(run.to_pandas())[3:] == ["admitted", "total_I"]


def test_a_summary_of_named_expressions():
    summary = km.summarize(MODEL, None, 60, of="waiting", totals="waiting")
    assert_allclose([summary.peak, summary.peak_time], [20 / np.e, 2], rtol=1e-4)
    assert summary.totals["waiting"] == pytest.approx(10 / 0.5**2, rel=1e-5)
    assert summary.final.shape == (3,)


@pytest.mark.parametrize("chunks", [None, 2])
def test_a_sweep_over_a_default_and_a_parameter_of_the_start(chunks):
    over = {"gamma": [1, 2], "I0": [1, 2, 3]}
    grid = km.sweep(MODEL, None, 40, over, of="waiting", totals=["admitted"], chunks=chunks)
    assert_allclose(grid["peak"], np.outer([1, 0.5], [1, 2, 3]) / np.e, rtol=1e-4)
    assert_allclose(grid["admitted"], [[0.1, 0.2, 0.3]] * 2, rtol=1e-5)
    assert_array_equal(grid["final"].sel(state="S")[0], [99, 98, 97])


@pytest.mark.parametrize("simulate", [km.simulate, km.reference.simulate])
def test_imports_that_repeat(simulate):
    pulse = pickle.loads(pickle.dumps(km.Pulse(10, None, "I", amount=5, every=10)))
    run = simulate(km.define("I -> : 0.1 * I")(), [0], [0, 35], pulses=pulse)
    assert run["I"][-1] == pytest.approx(5 * np.exp([-0.5, -1.5, -2.5]).sum(), rel=1e-5)


def test_an_amount_is_at_most_what_is_there():
    doses = km.Pulse("2020-01-01", "S", "R", amount=[10, 40], every=datetime.timedelta(weeks=1))
    run = km.simulate(DECAY(I0=0), None, ["2020-01-05", "2020-01-08", "2020-01-22"], pulses=doses)
    assert_array_equal(run["R"], [[0, 10, 30], [0, 40, 100]])


@pytest.mark.parametrize(
    ("ends", "sizes", "words"),
    [
        (("S", "R"), {}, "either a fraction or an amount; got neither"),
        (("S", "R"), {"fraction": 1, "amount": 1}, "got both"),
        ((None, "R"), {"fraction": 1}, "from outside, give amount="),
        ((None, None), {"amount": 1}, "source and target must differ"),
        (("S", "R"), {"amount": -1}, "amount must be non-negative"),
        (("S", "R"), {"amount": 1, "every": 0}, "every must be positive"),
        (("S", "R"), {"amount": 1, "every": 1e-20}, "rounding would lose"),
        (("S", "R"), {"amount": 1, "every": np.timedelta64(1, "D")}, "every must be a real"),
    ],
)
def test_a_bad_pulse(ends, sizes, words):
    with pytest.raises((ValueError, TypeError), match=words):
        km.simulate(MODEL, None, 5, pulses=km.Pulse(1, *ends, **sizes))
