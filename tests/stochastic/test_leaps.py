"""Leaps against closed forms, the exact method and the deterministic limit."""

import numpy as np
import pytest
from scipy import special, stats

import kermack as km
from laws import assert_law, assert_mean, assert_moments

SIR = km.models.StandardSIR(beta=2, gamma=1)
both = pytest.mark.parametrize("method", ["auto", "tau"])


def sample(text, y0, t, runs, method, **options):
    return km.stochastic(km.define(text)(), y0, t, runs=runs, seed=2, method=method, **options)


@pytest.mark.parametrize("mean", [12, 60, 400, 1e7])
def test_leaps_at_a_constant_rate_are_poisson_also_at_times_inside_them(mean):
    run = sample(f"-> X : {mean}", [0], [0, 0.9, 1, 1.05, 2], 100_000, "tau")
    assert run.steps.mean() < min(mean, 50)
    gains = np.diff(run["X"])
    for gained, width in zip(gains.T, np.diff(run.t), strict=True):
        assert_law(gained, stats.poisson(mean * width))
    assert abs(np.corrcoef(gains.T) - np.eye(4)).max() < 4 / np.sqrt(len(gains))


def test_the_largest_poisson_numbers():
    deviates = (sample("-> X : 4e15", [0], [0, 1], 50_000, "auto")["X"][:, 1] - 4e15) / 4e15**0.5
    assert stats.kstest(deviates, special.ndtr).pvalue > 1e-4


@both
def test_decay_to_nothing(method):
    run = sample("X -> Y : X", [20_000, 0], [0, 1, 4, 40], 20_000, method)
    assert run.steps.max() < 2500
    for column in (1, 2):
        kept = np.exp(-run.t[column])
        values, mean = run["X"][:, column], 20_000 * kept
        assert values.mean() == pytest.approx(mean, rel=0.005)
        assert_mean((values - values.mean()) ** 2, mean * (1 - kept), resolution=0.05)
    assert (run.y[:, -1] == [0, 20_000]).all()


@both
@pytest.mark.parametrize("size", [1e6, 1e9])
def test_the_bias_stays_below_the_spread_of_large_counts(method, size):
    values, kept = sample("X -> : X", [size], [0, 3], 500, method)["X"][:, 1], np.exp(-3)
    assert abs(values.mean() - size * kept) < 0.7 * np.sqrt(size * kept * (1 - kept))


@both
def test_growth(method):
    values = sample("-> X : 2*X; X -> : X", [5000], [0, 3], 20_000, method)["X"][:, 1]
    assert values.mean() == pytest.approx(5000 * np.exp(3), rel=0.005)
    variance = 5000 * 3 * np.exp(3) * (np.exp(3) - 1)
    assert_mean((values - values.mean()) ** 2, variance, resolution=0.05)


@pytest.mark.parametrize(
    ("text", "start", "variance"),
    [("-> X : 1e6; X -> : X", 1e6, 1e6), ("-> X : 1e9 + 1e6 - X; X -> : 1e-3*X", 1e9, 1e6 / 1.001)],
)
def test_fluctuations_about_a_balance(text, start, variance):
    """In the second, what restores the balance is much quicker than the state's own turnover."""
    run = sample(text, [start], [0, 4], 50_000, "auto")
    assert run.steps.max() < 500
    assert_moments(run["X"][:, 1], start, variance)


@both
def test_early_extinction_in_a_hundred_million(method):
    run = km.stochastic(SIR, [1e8, 3, 0], [0, 200], runs=4000, seed=2, method=method)
    size = run["R"][:, 1]
    assert_mean(size > 1000, 1 - 0.5**3, resolution=0.03)
    assert size[size > 1000] == pytest.approx(0.7968121e8, rel=2e-3)
    assert run.steps.max() < 30_000


@both
def test_a_rare_chain_of_infection_beside_large_flows(method):
    text = "-> S : 1e5; S -> : 1e-2*S; S -> I : 2e-7*S*I; I -> : I; -> I : 0.5"
    values = sample(text, [1e7, 0], [0, 1], 150_000, method)["I"][:, 1]
    # A birth and death process with immigration (Kendall 1949).
    assert_law(values, stats.nbinom(0.25, 1 / (2 * np.e - 1)))


@both
def test_an_outbreak_is_like_an_exact_one(method):
    exact, leapt = (
        km.summarize(SIR, [20_000, 50, 0], 100, runs=3000, seed=seed, method=name)
        for seed, name in enumerate(("exact", method))
    )
    for name in ("infections", "peak", "peak_time", "extinction_time"):
        ours, theirs = getattr(leapt, name), getattr(exact, name)
        assert ours.mean() == pytest.approx(theirs.mean(), rel=0.01), name
        assert ours.std() == pytest.approx(theirs.std(), rel=0.08), name


@pytest.mark.parametrize(("method", "error"), [("auto", 0.003), ("tau", 0.006)])
def test_a_huge_population_follows_the_equations(method, error):
    text = """S -> E : beta*(1 + 0.3*cos(t/5))*S*I/1e13; E -> I : 0.3*E; I -> R : 0.1*I
        over = max(I - 1e12, 0)"""
    model = km.define(text, infected=["E", "I"])(beta=km.Schedule([20, 60], [0.4, 0.2], "linear"))
    call = (model, [1e13, 1e11, 1e11, 0], np.arange(0, 100, 0.25))
    options = {"incidence": True, "totals": ["I", "over"], "pulses": km.Pulse(30, "S", "R", 0.1)}
    expected = km.simulate(*call, **options)
    run = km.stochastic(*call, runs=2, seed=2, method=method, **options)
    assert run.y[0, 1:] == pytest.approx(expected.y[1:], rel=error)
    assert run.incidence[0] == pytest.approx(expected.incidence, rel=error)
    assert run.totals["I"][0] == pytest.approx(expected.totals["I"], rel=error)
    assert run.totals["over"][0].sum() == pytest.approx(expected.totals["over"].sum(), rel=error)


@both
@pytest.mark.parametrize("size", [300, 1e5, 2**53])
def test_counts_stay_whole_and_conserved(method, size):
    text = "2 A -> B : 3*A*(A - 1)/(A + 2*B + C); B -> 2 C : 5*B; C -> A : 0.1*C; C -> A : 0.2*C"
    run = sample(text, [size, 0, 0], np.linspace(0, 3, 50), 100, method)
    counts = run.y.astype(np.int64)
    assert (counts == run.y).all()
    assert (counts >= 0).all()
    assert (counts @ [1, 2, 1] == int(size)).all()
    assert size == 300 or run.steps.max() < 20_000


@both
def test_a_leap_does_not_carry_a_count_over_a_threshold(method):
    text = "-> X : 2*X; X -> : X; when X >= 1e6 : at = X; when t >= 3.3 : seen = t"
    run = sample(text, {"X": 1e4}, [0, 6], 200, method)
    assert run.steps.max() < 5000
    assert np.median(run["at"][:, 1]) == 1e6
    assert run["at"][:, 1].max() < 1e6 + 100
    assert (run["seen"][:, 1] == 3.3).all()


@both
def test_a_flow_that_stops_at_a_switch(method):
    run = sample("S -> V : if(S > 0, 1e4, 0)", [1e6, 0], [0, 50, 200], 200, method)
    assert (run.y[:, 2] == [0, 1e6]).all()
    assert_mean(run["V"][:, 1], 5e5)


def test_auto_is_exact_in_a_small_population():
    auto, exact = (
        km.stochastic(SIR, [990, 10, 0], 20, runs=100, seed=2, method=method)
        for method in ("auto", "exact")
    )
    assert (auto.y == exact.y).all()


@both
@pytest.mark.parametrize("condition", ["V == 30000", "V > 29999 and V < 30003"])
def test_no_leap_passes_a_condition(condition, method):
    text = f"S -> V : (1 - done) * 0.01 * S; when {condition} : done = 1"
    assert (sample(text, {"S": 1e6}, [0, 200], 3000, method)["V"][:, 1] == 30000).all()
