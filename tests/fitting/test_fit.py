import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import kermack as km
from fitting_cases import AGES, AGES_START, FREE, SCHOOL, SIR, START, school_fit


@pytest.mark.parametrize(
    ("noise", "beta", "gamma", "loglik", "spread"),
    [
        ("normal", 1.699799, 0.4468659, -59.22668, {"sd": 16.6355}),
        ("poisson", 1.720446, 0.4762366, -73.82629, {}),
        ("negbin", 1.754062, 0.5346465, -60.43663, {"size": 13.103}),
    ],
)
def test_the_school_has_scipys_optimum(noise, beta, gamma, loglik, spread):
    fit = school_fit(noise)
    assert fit.converged
    assert dict(fit.params) == pytest.approx({"beta": beta, "gamma": gamma, **spread}, rel=1e-4)
    assert (fit.loglik, fit.aic) == pytest.approx((loglik, 4 + 2 * len(spread) - 2 * loglik))
    assert fit.model == SIR.replace(beta=fit.params["beta"], gamma=fit.params["gamma"])
    assert f"R0 {beta / gamma:.3f}" in str(fit)


def test_a_fit_repeats_and_pickles():
    again = km.fit(SIR, START, SCHOOL, observe="I", free=FREE)
    assert again.params == school_fit("negbin").params
    assert str(pickle.loads(pickle.dumps(again))) == str(again)


def test_bounds_may_span_orders_of_magnitude():
    model, t = km.models.SIR(beta=4e-8, gamma=0.15), np.arange(0, 120, 4)
    data = {"t": t, "I": km.simulate(model, [1e7, 5, 0], t)["I"].round()}
    free = {"beta": (0, 1e-3), "gamma": (1e-4, 100), "I(0)": (1e-3, 1e5)}
    fit = km.fit(
        model.replace(beta=1, gamma=1), [1e7, 1, 0], data, observe="I", free=free, noise="poisson"
    )
    assert list(fit.params.values()) == pytest.approx([4e-8, 0.15, 5], rel=1e-3)
    assert_allclose(fit.y0, [1e7, 5, 0], rtol=1e-3)


def test_the_best_of_many_peaks_is_found():
    t = np.sort(np.random.default_rng(1).uniform(0, 30, 60))
    data = {"t": t, "x": np.sin(7.3 * t) + np.random.default_rng(2).normal(0, 0.2, 60)}
    model = km.define("dx/dt = w * v; dv/dt = -w * x; v(0) = size")(w=1, size=1)
    free = {"w": (0.1, 12), "size": (0.1, 5)}
    fit = km.fit(model, None, data, observe="x", free=free, noise="normal", start=0)
    assert fit.params["w"] == pytest.approx(7.3, abs=0.01)


def test_runs_that_fail_do_not_end_the_search():
    t = np.linspace(0, 9, 10)
    model, data = km.define("dx/dt = k * x^2")(k=5), {"t": t, "x": 1 / (1 - 0.1 * t)}
    fit = km.fit(model, [1], data, observe="x", free={"k": (0.01, 10)}, noise="lognormal")
    assert fit.converged
    assert fit.params["k"] == pytest.approx(0.1, rel=1e-6)


def test_a_dated_schedule_a_start_and_a_reported_share_are_recovered():
    family = km.define("""
        infected: I
        I(0) = I0; S(0) = 1e6 - I0
        S -> I : beta * S * I / 1e6
        I -> R : 0.2 * I
    """)
    days, times = pd.date_range("2020-02-29", periods=121), ["2020-02-29", "2020-03-30"]
    truth = family(beta=km.Schedule(times, [0.5, 0.3]), I0=12)
    new = km.simulate(truth, None, days, incidence=True, rtol=1e-10).incidence
    data = pd.Series(0.3 * new, days[1:]).mask(np.arange(120) % 7 == 3)
    guess = family(beta=km.Schedule(times, [1, 1]), I0=1)
    free = {"beta": (0.05, 3), "I0": (0.1, 1e3), "rho": (0, 1)}
    fit = km.fit(guess, None, data, observe="rho * total(incidence)", free=free, noise="normal")
    assert fit.converged
    assert_allclose(fit.model.params["beta"].values, [0.5, 0.3], rtol=1e-5)
    assert [fit.params[n] for n in ("beta[1]", "I0", "rho")] == pytest.approx([0.3, 12, 0.3], 1e-5)


def test_an_indexed_model_is_fitted_member_by_member():
    t, pulse = np.arange(0.0, 90, 2), km.Pulse(15, "S", "R", 0.2)
    I = km.simulate(AGES, AGES_START, t, pulses=pulse, rtol=1e-10)["I"]
    data = {"t": t[1:], "young": 0.5 * I[1:, 0], "old": I[1:, 1]}
    fit = km.fit(
        AGES.replace(gamma=1, **{"C[child,adult]": 1}),
        AGES_START,
        data,
        observe={"young": "rho * I[child]", "old": "I[adult]"},
        free={"gamma": (0.05, [1, 2]), "C[child, adult]": (0, 20), "rho": (0, 1)},
        noise="lognormal",
        start=0,
        pulses=pulse,
    )
    assert_allclose(fit.params["gamma"], [0.25, 0.2], rtol=1e-5)
    assert_allclose(fit.model.params["C"], AGES.params["C"], rtol=1e-5)
    assert fit.params["sd"][1] == fit.params["sd[old]"] < 1e-5


@pytest.mark.parametrize(
    "policy", ["c = if(t > 100 * x, 1, 0)", "c = if(I > 3e4 * x, 1, 0)", "when I > 3e4 * x : c = 1"]
)
def test_the_timing_of_a_policy_is_recovered(policy):
    family = km.define(
        f"S -> I : (0.4 - cut * c) * S * I / 1e6; I -> R : 0.2 * I; {policy}", infected="I"
    )
    t, y0 = np.arange(0.0, 80), {"S": 1e6, "I": 10}
    new = km.simulate(family(x=0.335, cut=0.15), y0, t, incidence=True, rtol=1e-11).incidence
    data, free = {"t": t[1:], "new": new}, {"x": (0.05, 0.7), "cut": (0, 0.4)}
    fit = km.fit(
        family(x=1, cut=0), y0, data, observe="total(incidence)", free=free, noise="normal"
    )
    assert [fit.params["x"], fit.params["cut"]] == pytest.approx([0.335, 0.15], rel=1e-5)


def test_ctrl_c_ends_the_search(monkeypatch, capsys):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr("scipy.optimize.minimize", interrupt)
    with pytest.raises(KeyboardInterrupt):
        km.fit(SIR, START, SCHOOL, observe="I", free=FREE, progress=True)
    assert "%" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"free": {}}, "at least one parameter"),
        ({"free": ["beta"]}, "map names to bounds"),
        ({"free": {"bta": (0, 1)}}, "Did you mean 'beta'"),
        ({"free": {"I": (0, 1)}}, r"its start is 'I\(0\)'"),
        ({"free": {"beta": 1}}, "a pair"),
        ({"free": {"beta": (2, 1)}}, "low below high"),
        ({"free": {"beta": (0, np.inf)}}, "finite"),
        ({"free": {"beta": (-1, 1)}}, "not be negative"),
        ({"free": FREE | {"size": (0, 1)}}, "positive"),
        ({"observe": "rho * I"}, "observe uses rho"),
        ({"observe": "R"}, "gives 0 for in_bed at t = 0"),
        ({"model": SIR.replace(beta=[1, 2])}, "one model"),
        ({"model": SIR.replace(beta=km.Schedule(range(300), [1] * 300))}, "at most 300"),
        ({"max_steps": 1}, "max_steps=1"),
        ({"tol": 1}, "unexpected keyword"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    usual = {"model": SIR, "y0": START, "data": SCHOOL, "observe": "I", "free": FREE}
    with pytest.raises((ValueError, TypeError, km.IntegrationError), match=message):
        km.fit(**usual | arguments)
