"""What release 0.2.0 stored opens whole. The expected values are closed forms."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

import kermack as km

approx = pytest.approx
STORED = Path(__file__).parents[1] / "data" / "stored" / "0.2.0"
BANDS = ["0-64", "65+"]
DATES = np.datetime64("2020-03-01") + np.arange(4)
U, V = np.array([3, 5, 4, 8]), np.array([20, 18, 25, 17])


def load(name):
    return pickle.loads((STORED / f"{name}.pickle").read_bytes())


def text(name):
    return (STORED / f"{name}.txt").read_text("utf-8")


def assert_follows_the_policy(run, gamma=0.5, first=80):
    """I decays, and twice as fast from 40 on."""
    since, end = np.log(first / 40) / gamma, run.t[-1]
    I = 40 * np.exp(-2 * gamma * (end - since))
    expected = {"I": I, "R": 2 * (first - I), "W": 3 - end, "since": since, "rate": 2 * gamma}
    assert {name: run[name][-1] for name in expected} == approx(expected, rel=1e-4)
    assert [event.time for event in run.events] == approx([since], rel=1e-4)


def assert_follows_the_groups(run):
    waiting = [80, 40] * np.exp([-2, -4])
    assert approx(np.array([waiting, [80, 40] - waiting]), rel=1e-4) == run["E"][-1].T
    assert run["half"][-1] == approx(np.log(2) / [1, 2], rel=1e-4)
    assert (run["x"][-1], run["z[very bad]"][-1]) == (approx([80, 320]), approx(1))
    assert run["waiting"][0] == 120
    assert run.to_xarray()["x"].a.values.tolist() == BANDS


def test_policies_as_text_model_and_sbml():
    for model in (km.define(text("policies"))(), km.read_sbml(STORED / "policies.xml")):
        assert model.infected == ("I",)
        assert_follows_the_policy(km.simulate(model, None, 4))
    assert_follows_the_policy(km.simulate(load("policy-model"), None, 4), gamma=0.25)
    assert_follows_the_policy(km.simulate(load("sbml-model"), None, 4), first=60)
    assert_follows_the_policy(km.simulate(load("sbml-model").replace(I=50), None, 4), first=50)


def test_groups_as_text_family_and_model():
    family, model = load("groups-family"), load("groups-model")
    assert family == km.define(text("groups"), dims={"bands": BANDS})
    assert family(**model.params) == model
    assert model.params["C"].nnz == 2
    assert_follows_the_groups(km.simulate(model, None, 2))


def test_a_batch_keeps_its_labels():
    run = km.simulate(load("labelled-model"), {"I": pd.Series({"south": 5, "north": 1})}, 1)
    assert run["I"][:, -1] == approx([np.exp(-1), 5 * np.exp(-2)], rel=1e-4)


def test_interventions_keep_their_dates_labels_and_matrices():
    model = load("groups-model").replace(gamma=load("dated-schedule"), C=load("sparse-schedule"))
    run = km.simulate(model, None, DATES, pulses=[load("dated-pulse")])
    assert run["E"][-1, :, 0] == approx([80 * np.exp(-1), 40 * np.exp(-2)], rel=1e-4)
    assert run["x"][-1] == approx([40 + 2 * 80 + 2 * 3, 160 + 2 * 5])


def test_runs():
    run, summary = load("results/trajectory"), load("results/summary")
    assert_follows_the_policy(run)
    assert np.array_equal(run.to_pandas().index, DATES[:3])
    assert (run.totals["I"][0], run.incidence.tolist()) == (approx(160 - 160 / np.e**0.5), [0, 0])
    assert run.events[0].line == 8
    assert_follows_the_groups(load("results/groups-trajectory"))
    cured = 80 * (1 - np.exp([-0.2, -0.4]))
    assert (summary.peak, summary.totals["I"]) == (approx(cured), approx(cured / [0.1, 0.2]))
    assert summary.states[:2] == ("I", "R")
    slopes = load("results/sensitivities")
    assert (slopes["gamma"][-1, 0], slopes["I"][-1, 0]) == approx((-100 / np.e, 1 / np.e))


def test_stochastic_runs():
    runs, summary = load("results/stochastic"), load("results/stochastic-summary")
    assert runs.to_xarray()["I"].sizes == {"run": 20, "t": 2}
    assert np.array_equal(runs["lost"], 2 * (100 - runs["I"]))
    assert runs["I"][:, -1].mean() == approx(100 / np.e, abs=4)
    assert np.array_equal(summary.extinct, summary.final[:, 0] == 0)
    assert np.array_equal(summary.extinct, summary.extinction_time < 2)
    assert 0 < summary.extinct.sum() < 20


def loglik(u, v, sd):
    return stats.poisson.logpmf(U, u).sum() + stats.norm.logpdf(V, v, sd).sum()


def test_a_likelihood_and_a_profile():
    assert load("likelihood")(k={"v": 19, "u": 4}, sd=2) == approx(loglik(4, 19, 2))
    profile = load("results/profile")
    assert profile.loglik == approx([loglik(u, 20, V.std()) for u in profile.values])


def test_a_fit_can_still_be_questioned():
    fit = load("results/fit")
    best = loglik(5, 20, V.std())
    assert (fit.loglik, fit.aic, fit.converged) == (approx(best), approx(6 - 2 * best), True)
    assert fit.params["k"] == approx([5, 20], rel=1e-4)
    assert fit.model.params["k"].tolist() == fit.params["k"].tolist()
    ends = [loglik(end, 20, V.std()) for end in fit.intervals()["k[u]"]]
    assert ends == approx([best - stats.chi2.ppf(0.95, 1) / 2] * 2, abs=1e-3)
    assert fit.predict("2020-03-06").loc["2020-03-06", "v"] == approx(20, rel=1e-4)
    assert "u (poisson), v (normal)" in str(fit)


def test_analyses():
    found, report = load("results/equilibria"), load("results/r0-check")
    assert [point["I"].tolist() for point in found] == [[0, 0], approx([0.25, 0.25])]
    assert "stable node" in str(found)
    assert (report.r0, report.consistent) == (approx(2), True)
    assert "the disease invades" in str(report)


@pytest.mark.parametrize(("name", "kind"), [("diagram", "transcritical"), ("chart", "cusp")])
def test_maps(name, kind):
    result = load(f"results/{name}")
    assert [point.kind for point in result.points] == [kind]
    assert kind in str(result)
    assert km.plot.bifurcation(result, ax=Figure().subplots()).lines


def test_cycles():
    (cycle,) = cycles = load("results/cycles")
    assert (cycle.period, cycle["x"].max()) == approx((2 * np.pi, 1), rel=1e-5)
    assert not cycles.chaotic
