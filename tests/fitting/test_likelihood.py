import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import kermack as km
from fitting_cases import AGES, AGES_START, IN_BED, SCHOOL, SIR, START, by_scipy

DENSITIES = {
    "normal": ({"sd": 20}, lambda y, mean: stats.norm.logpdf(y, mean, 20)),
    "lognormal": ({"sd": 0.3}, lambda y, mean: stats.lognorm.logpdf(y, 0.3, scale=mean)),
    "poisson": ({}, stats.poisson.logpmf),
    "negbin": ({"size": 7}, lambda y, mean: stats.nbinom.logpmf(y, 7, 7 / (7 + mean))),
}


def school(noise="poisson", data=SCHOOL, observe="I", model=SIR, **more):
    return km.likelihood(model, START, data, observe=observe, noise=noise, **more)


@pytest.mark.parametrize("noise", DENSITIES)
def test_each_noise_has_scipys_density(noise):
    spread, density = DENSITIES[noise]
    betas, gammas = np.array([1.5, 1.7, 2.0]), np.array([[0.4], [0.5]])
    found = pickle.loads(pickle.dumps(school(noise)))(beta=betas, gamma=gammas, **spread)
    expected = [
        [density(IN_BED, by_scipy(b, g, SCHOOL["t"])[1]).sum() for b in betas] for g in gammas[:, 0]
    ]
    assert_allclose(found, expected, rtol=1e-6)


def test_a_huge_size_is_poisson():
    values = {"beta": 1.7, "gamma": 0.45}
    assert school("negbin")(size=1e15, **values) == pytest.approx(school()(**values), abs=1e-9)


def test_totals_follow_uneven_dates_and_skip_missing_values():
    days = np.array([2, 3, 7, 8, 13])
    data = pd.DataFrame(
        {"new": [10, 30, np.nan, 20, 9], "in_bed": [np.nan, 70, 200, 170, 20], "note": "text"},
        index=pd.Timestamp("2020-02-27") + pd.to_timedelta(days, "D"),
    )
    observe = {"new": "rho * total(incidence)", "in_bed": "I + t"}
    noise = {"new": "poisson", "in_bed": "normal"}
    for start, first in (("2020-02-27", 0), (None, 1)):
        S, I, _ = by_scipy(1.7, 0.45, np.array([first, *days]))
        expected = np.nansum(stats.poisson.logpmf(data["new"], -0.5 * np.diff(S)))
        expected += np.nansum(stats.norm.logpdf(data["in_bed"], I[1:] + days - first, 9))
        loglik = school(noise, data[::-1], observe, start=start)
        assert loglik(beta=1.7, gamma=0.45, rho=0.5, sd=9) == pytest.approx(expected, rel=1e-6)


def test_a_schedule_takes_its_list_of_values_and_may_be_observed():
    model = SIR.replace(beta=km.Schedule([0, 13], [1, 1], "linear"), gamma=0.45)
    loglik = school(model=model, observe="beta * I")
    beta = np.poly1d([-1 / 13, 2])
    mean = beta(SCHOOL["t"]) * by_scipy(beta, 0.45, SCHOOL["t"])[1]
    expected = stats.poisson.logpmf(IN_BED, mean).sum()
    assert_allclose(loglik(beta=[[2, 1]] * 3), [expected] * 3, rtol=1e-6)
    assert loglik(**{"beta[0]": 2}) == pytest.approx(expected, rel=1e-6)


def test_groups_are_matched_by_label():
    t, y = [0, 10, 20], [5, 30, 400]
    loglik = km.likelihood(
        AGES, AGES_START, {"t": t, "y": y}, observe="sum(w[a] * I[a] for a)", noise="poisson"
    )
    mean = km.simulate(AGES.replace(gamma=[0.3, 0.1]), AGES_START, t, rtol=1e-10)["I"] @ [1, 0.5]
    found = loglik(gamma=pd.Series({"adult": 0.1, "child": 0.3}), w={"adult": 0.5, "child": 1})
    assert found == pytest.approx(stats.poisson.logpmf(y, mean).sum(), rel=1e-6)


def test_each_column_of_a_model_in_groups_has_its_own_total():
    t, y = [0, 10, 20], [np.nan, 30, 400]
    run = km.simulate(AGES, AGES_START, t, rtol=1e-10)
    infected, recovered = -np.diff(run["S"], axis=0), np.diff(run["R"], axis=0)
    means = {
        "total(gamma[child] * I[child])": recovered[:, 0],
        "total(gamma[adult] * I[adult])": recovered[:, 1],
        "total(incidence[child])": infected[:, 0],
        "total(incidence[adult])": infected[:, 1],
        "total(incidence)": infected.sum(axis=1),
        "total(sum(gamma[a] * incidence[a] for a))": infected @ [0.25, 0.2],
    }
    data, observe = {"t": t, **dict.fromkeys(means, y)}, {text: text for text in means}
    loglik = km.likelihood(AGES, AGES_START, data, observe=observe, noise="poisson", start=0)
    expected = stats.poisson.logpmf(y[1:], [*means.values()]).sum()
    assert loglik() == pytest.approx(expected, rel=1e-6)


def test_a_batch_of_the_model_broadcasts_with_the_arguments():
    found = school(model=SIR.replace(gamma=[0.4, 0.5]))(beta=[[1.5], [1.7], [2]])
    assert_allclose(found, school()(beta=[[1.5], [1.7], [2]], gamma=[0.4, 0.5]))
    assert school()(beta=[]).shape == (0,)


def test_what_cannot_be_run_has_no_likelihood():
    model = km.define("x(0) = 1; S(0) = n; dx/dt = k * x^2; S -> : S")(k=0, n=1)
    loglik = km.likelihood(model, None, {"t": [0, 2], "x": [1, 1]}, observe="x", noise="normal")
    found = loglik(k=[0, 1, np.nan, 0, 0], n=[1, 1, 1, -1, 1], sd=[1, 1, 1, 1, -1])
    assert_allclose(found, [-np.log(2 * np.pi), *[-np.inf] * 4])
    assert school()(gamma=-0.01) == school(observe="I - 4")() == -np.inf


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"noise": "poison"}, "Did you mean 'poisson'"),
        ({"noise": {"other": "poisson"}}, "each observed column"),
        ({"observe": {"inbed": "I"}}, "Did you mean 'in_bed'"),
        ({"observe": "I +"}, r"observe\['in_bed'\]"),
        ({"observe": "total(total(I))"}, "within a total"),
        ({"observe": "rho * I"}, "needs a value for rho"),
        ({"noise": "negbin"}, "needs a value for size"),
        ({"data": {"t": [0, 1], "y": [3, 2.5]}}, "'y' has 2.5 at t = 1"),
        ({"data": {"t": [0, 1], "y": [3, 0]}, "noise": "lognormal"}, "positive"),
        ({"data": {"t": [1, 1], "y": [3, 2]}}, "two rows for t = 1"),
        ({"data": {"t": [0, 1], "y": [3]}}, "one value for each"),
        ({"data": {"t": [0, 1], "y": [None, np.nan]}}, "no values"),
        ({"data": {"t": [0, 1], "y": [3, "<5"]}}, "real number"),
        ({"data": {"y": [3]}}, 'under "t"'),
        ({"data": {"t": [0], "y": [3], "z": [3]}}, "which column"),
        ({"data": pd.DataFrame({"day": [0, 7], "y": 3}), "observe": {"y": "I"}}, "set_index"),
        ({"data": "cases.csv"}, "read_cases"),
        ({"start": 1}, "at or before the first row"),
        ({"start": "2020-01-01"}, "in numbers"),
        ({"model": km.define("S -> I : S; I -> R : I")(), "observe": "incidence"}, "infected"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        school(**arguments)()
