import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, signal, stats

import kermack as km
from fitting_cases import FREE, SCHOOL, SIR, START, by_scipy, school_fit
from kermack._fitting.uncertainty.chains import effective_size, r_hat

STEADY = km.define("-> X : k")(k=1)
COUNTS = [3, 1, 4, 1, 5, 2, 2, 6]


def constant_fit(noise="poisson", y=COUNTS, observe="total(k)", free=None):
    data = {"t": np.arange(1, len(y) + 1), "y": y}
    return km.fit(STEADY, [0], data, observe=observe, free=free or {"k": (0.1, 30)}, noise=noise)


def test_the_school_has_scipys_interval():
    assert school_fit("poisson").intervals()["beta"] == pytest.approx((1.684244, 1.757694), 1e-6)


@pytest.mark.parametrize("level", [0.5, 0.99])
def test_a_normal_mean_has_the_closed_form(level):
    fit, n = constant_fit("normal"), len(COUNTS)
    half = np.std(COUNTS) * np.sqrt(np.expm1(stats.chi2.ppf(level, 1) / n))
    assert fit.intervals(level)["k"] == pytest.approx((3 - half, 3 + half), rel=1e-4)
    values, loglik = fit.profile("k")
    fall = n / 2 * np.log1p((values - 3) ** 2 / np.var(COUNTS))
    assert_allclose(loglik, fit.loglik - fall, atol=1e-4)


def test_each_end_of_an_interval_is_where_the_profile_has_fallen():
    fit = school_fit("negbin")
    loglik = km.likelihood(SIR, START, SCHOOL, observe="I", noise="negbin")

    def cost(x, held):
        return -loglik(**dict(zip(fit.params, x, strict=True)) | held)

    for name, ends in fit.intervals().items():
        for end in ends:
            best = optimize.minimize(cost, [*fit.params.values()], ({name: end},), "Nelder-Mead")
            assert fit.loglik + best.fun == pytest.approx(1.920729, abs=2e-3)


def test_a_sound_fit_has_no_warning():
    assert school_fit("negbin").warnings == ()


def test_too_much_scatter_is_named():
    (warning,) = school_fit("poisson").warnings
    assert "in_bed are overdispersed" in warning
    assert warning in str(school_fit("poisson"))


def test_a_bound_is_named():
    fit = km.fit(SIR, START, SCHOOL, observe="I", free=FREE | {"beta": (0.1, 1.6)})
    assert fit.converged
    assert fit.params["beta"] == fit.intervals()["beta"][1] == 1.6
    assert "beta is at its upper bound" in str(fit)


@pytest.mark.parametrize("low", [0.5, 0])
def test_a_product_is_named_and_its_intervals_reach_the_bounds(low):
    model = km.define("S -> I : a * b * S * I / 763; I -> R : g * I")(a=1, b=1, g=1)
    free = {"a": (low, 3), "b": (0.5, 4), "g": (0.1, 1)}
    fit = km.fit(model, START, SCHOOL, observe="I", free=free, noise="normal")
    assert fit.converged
    assert [text[:34] for text in fit.warnings] == ["the data cannot tell a and b apart"]
    ends = fit.intervals()
    assert ends["a"][1] == 3
    assert ends["b"][1] == 4 if low == 0 else ends["a"][0] == 0.5
    assert ends["g"] == pytest.approx(school_fit("normal").intervals()["gamma"], rel=1e-3)


def test_an_idle_parameter_is_named():
    fit = constant_fit(observe="total(k) + 0 * z", free={"k": (0.1, 30), "z": (-1, 1)})
    assert fit.intervals()["z"] == (-1, 1)
    assert [text[:36] for text in fit.warnings] == ["the data say next to nothing about z"]


def test_a_start_that_y0_overrides_is_named():
    model = km.define("X(0) = x0; -> X : k")(k=1, x0=1)
    data, free = {"t": [0, 1, 2], "y": [5, 20, 33]}, {"k": (1, 99), "x0": (0, 9)}
    fit = km.fit(model, {"X": 5}, data, observe="X", free=free, noise="poisson")
    assert "y0 overrides the starts that use x0" in str(fit)


def test_a_second_optimum_is_named_and_spanned():
    fit = constant_fit(observe="z^2 + 0.1", free={"z": (-3, 4)})
    assert "second optimum" in str(fit)
    low, high = fit.intervals()["z"]
    assert low == pytest.approx(-high, rel=1e-4)


def test_cumulative_counts_and_a_long_first_interval_are_noticed():
    assert "cumulative" in str(constant_fit("negbin", np.cumsum(COUNTS * 5)))
    data = {"t": [30, 31, 32], "y": [3, 4, 3]}
    fit = km.fit(STEADY, [0], data, observe="total(k)", free={"k": (0, 9)}, start=0)
    assert "total since the start" in str(fit)


@pytest.mark.parametrize(
    ("prior", "exact"),
    [
        (None, stats.gamma(25, scale=1 / 8)),
        (stats.gamma(30, scale=0.2), stats.gamma(54, scale=1 / 13)),
    ],
)
def test_draws_follow_the_conjugate_posterior(prior, exact):
    draws = constant_fit().sample(150, seed=1, priors=prior and {"k": prior})
    assert draws["k"].dims == ("chain", "draw")
    assert draws.attrs["r_hat"] < 1.05
    assert draws.attrs["ess"] > 1000
    shares = [0.05, 0.5, 0.95]
    assert_allclose(np.quantile(draws["k"], shares), exact.ppf(shares), atol=0.15 * exact.std())


def test_short_chains_are_warned_of_and_a_seed_repeats():
    fit, priors = school_fit("normal"), {"beta": stats.uniform(1.9, 1)}
    with pytest.warns(UserWarning, match="have not mixed"):
        first, second = (fit.sample(5, seed=3, priors=priors) for _ in range(2))
    assert first.identical(second)
    assert first["beta"].min() >= 1.9


def test_the_diagnostics_of_chains_have_their_closed_forms():
    noise = np.random.default_rng(0).standard_normal((8, 4000))
    chains = signal.lfilter([1], [1, -0.8], noise)
    assert effective_size(chains) == pytest.approx(chains.size / 9, rel=0.15)
    assert r_hat(noise) == pytest.approx(1, abs=0.002)
    assert r_hat(noise + 0.3 * (-1.0) ** np.arange(8)[:, None]) == pytest.approx(1.046, abs=0.01)


def test_a_band_is_the_posterior_predictive():
    fit = constant_fit(y=[30, 25, 41, 33], free={"k": (1, 100)})
    posterior, predictive = stats.gamma(130, scale=1 / 4), stats.nbinom(130, 4 / 5)
    for noise, exact in ((False, posterior), (True, predictive)):
        curve, *band = fit.predict([9, 10], level=0.9, noise=noise).iloc[0]
        assert curve == pytest.approx(129 / 4, rel=1e-5)
        assert_allclose(band, exact.interval(0.9), atol=0.3 * exact.std())


def test_a_forecast_carries_the_rows_on():
    data = pd.Series(
        [9, 60, 260, 300], pd.date_range("1978-01-23", periods=4, freq="2D"), name="new"
    )
    fit = km.fit(SIR, START, data, observe="total(incidence)", free=FREE, noise="poisson")
    ahead = fit.predict("1978-02-05")
    assert list(ahead) == ["new", "new_low", "new_high"]
    assert list(ahead.index) == list(pd.date_range("1978-01-23", periods=7, freq="2D"))
    S = by_scipy(*fit.params.values(), np.arange(0, 15, 2))[0]
    assert_allclose(ahead["new"], -np.diff(S), rtol=1e-5)
    assert_allclose(fit.predict(ahead.index[4:])["new"], ahead["new"][4:], rtol=1e-5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: fit.intervals(95), "between 0 and 1"),
        (lambda fit: fit.profile("delta"), "not among beta, gamma"),
        (lambda fit: fit.profile("beta", [9]), "within the bounds"),
        (lambda fit: fit.predict([-1, 2]), "from the start"),
        (lambda fit: fit.predict("2020-01-01"), "in numbers"),
        (lambda fit: fit.sample(2, seed=1), "at least 4"),
        (lambda fit: fit.sample(9, seed=-1), "seed"),
        (lambda fit: fit.sample(9, seed=1, priors={"beta": stats.norm}), "with its parameters"),
        (lambda fit: fit.sample(9, seed=1, priors={"beta": stats.uniform(6)}), "within the bounds"),
    ],
)
def test_bad_arguments_are_refused(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call(school_fit("poisson"))


def test_an_interval_that_only_touches_a_bound_is_no_tangle():
    """A line's height and slope are correlated, and known all the same."""
    t = np.arange(100.0, 120)
    data = {"t": t, "y": 50 + 2 * t + np.random.default_rng(1).normal(0, 0.5, 20)}
    model = km.define("x(0) = a; dx/dt = b")(a=1, b=1)
    top = np.polyfit(t, data["y"], 1)[1] + 1
    free = {"a": (1, top), "b": (0.1, 10)}
    fit = km.fit(model, None, data, observe="x", free=free, noise="normal", start=0)
    assert [text[:41] for text in fit.warnings] == ["the interval of a reaches its upper bound"]
