"""The exact method against closed forms and the master equation."""

import numpy as np
import pytest
from scipy import integrate, special, stats

import kermack as km
from laws import assert_frequencies, assert_law, assert_mean, assert_moments, master_equation

SIR = km.models.StandardSIR(beta=2, gamma=1)


def last(model, y0, t, runs=200_000, **options):
    model = km.define(model)() if isinstance(model, str) else model
    return km.stochastic(model, y0, [0, t], runs=runs, seed=1, method="exact", **options).y[:, -1]


def test_the_chance_and_size_of_an_outbreak():
    summary = km.summarize(SIR, [999, 1, 0], 1000, runs=200_000, seed=1)
    assert_mean(summary.infections <= 50, 0.5020430)
    assert_mean(summary.infections, 396.0662)
    assert summary.extinct.all()
    assert (summary.final[:, 2] == summary.infections + 1).all()


def test_the_final_size_in_a_household():
    summary = km.summarize(SIR, [3, 1, 0], 1000, runs=1_000_000, seed=1)
    assert_frequencies(summary.infections, [0.4, 0.15, 0.1555556, 0.2944444])


def test_the_time_to_extinction():
    model = km.define("S -> I : 1.5*S*I/20; I -> S : I", infected=["I"])()
    summary = km.summarize(model, [18, 2], 1e4, runs=400_000, seed=1)
    assert_mean(summary.extinction_time, 9.511574)


def test_waiting_times_are_exponential():
    model = km.define("I -> : 3*I", infected=["I"])()
    summary = km.summarize(model, [1], 1, runs=500_000, seed=1)
    assert_mean(summary.extinct, 1 - np.exp(-3))
    assert (np.isnan(summary.extinction_time) == ~summary.extinct).all()
    law = stats.truncexpon(3, scale=1 / 3)
    assert stats.kstest(summary.extinction_time[summary.extinct], law.cdf).pvalue > 1e-4


def test_the_peak_of_a_dying_chain_of_infection():
    """A gambler's ruin: it reaches k with chance (r - 1) / (r^k - 1), where r = 1 / R0."""
    model = km.define("-> I : 0.8*I; I -> : I", infected=["I"])()
    summary = km.summarize(model, [1], 1e4, runs=300_000, seed=1)
    reaches = 0.25 / (1.25 ** np.arange(1, 200) - 1)
    assert_frequencies(summary.peak, [0, *-np.diff(reaches)])


def test_the_joint_law_of_an_seir_epidemic():
    def events(s, e, i, r):
        yield 3 * s * i / 12, (s - 1, e + 1, i, r)
        yield 2 * e, (s, e - 1, i + 1, r)
        yield i, (s, e, i - 1, r + 1)

    states, chances = master_equation((10, 0, 2, 0), events, 1.5)
    sample = last(km.models.SEIR(beta=3, sigma=2, gamma=1), [10, 0, 2, 0], 1.5, 500_000)
    digits = 13 ** np.arange(4)
    assert_frequencies(sample @ digits, np.bincount(states @ digits, chances))


def test_flows_with_several_reactants_and_products():
    def events(p, d):
        yield 0.02 * p * (p - 1), (p - 2, d + 1)
        yield 0.5 * d, (p + 2, d - 1)

    states, chances = master_equation((31, 0), events, 1)
    sample = last("2 P -> D : 0.02*P*(P - 1); D -> 2 P : 0.5*D", [31, 0], 1)
    assert_frequencies(sample[:, 1], np.bincount(states[:, 1], chances))


def test_many_flows():
    """After a Poisson number of moves, one individual is at that stage."""
    model = km.define("k in 0..59; E[k] -> E[k + 1] : 4*E[k]")()
    assert_law(last(model, {"E[0]": 1}, 5, 100_000).argmax(axis=1), stats.poisson(20))


@pytest.mark.parametrize(
    ("rate", "integral"),
    [
        ("1 + sin(t)", 11 - np.cos(10)),
        ("t^2 / 100", 10 / 3),
        ("if(t > 3 and t < 3.000001, 4e6, 0)", 4),
        ("300 * exp(-((t - 7.3) / 0.01)^2)", 3 * np.sqrt(np.pi)),
        ("mod(t, 0.5) + floor(t / 4)", 2.5 + 8),
        ("if(t > 6, sqrt(t - 6), 0)", 16 / 3),
        ("max(0, cos(pi * t))", 10 / np.pi),
        ("1 / (t - 10.5)^2", 2 - 1 / 10.5),
    ],
)
def test_arrivals_at_a_rate_that_depends_on_time(rate, integral):
    sample = last(f"-> X : {rate}", [0], 10, 100_000)[:, 0]
    assert_mean(sample, integral)
    assert_law(sample, stats.poisson(integral))


def test_extinction_under_seasonal_transmission():
    """Kendall's formula (1948) for a birth and death process with varying rates."""

    def decline(t):
        return t - 1.2 * (t + 0.9 * np.sin(2 * t) / 2)

    weight = integrate.quad(lambda t: np.exp(decline(t)), 0, 4)[0]
    sample = last("-> I : 1.2*(1 + 0.9*cos(2*t))*I; I -> : I", [1], 4, 1_000_000)[:, 0]
    assert_mean(sample == 0, weight / (1 + weight))
    assert_mean(sample, np.exp(-decline(4)))


@pytest.mark.parametrize(("kind", "hazard"), [("step", 0.1 * 2 + 0.5), ("linear", 0.6 + 0.3)])
def test_a_schedule(kind, hazard):
    model = km.define("I -> : g*I")(g=km.Schedule([0, 2, 3], [0.1, 0.5, 0.1], kind))
    assert_law(last(model, [20], 4)[:, 0], stats.binom(20, np.exp(-hazard - 0.1)))


@pytest.mark.parametrize("size", [1, 7, 40, 1000, 10**9, 2**53])
@pytest.mark.parametrize("fraction", [1e-8, 0.3, 0.9])
def test_a_fraction_is_a_binomial_draw(size, fraction):
    pulse = km.Pulse(1, "S", "V", fraction)
    sample = last("S -> V : 0*S", [size, 0], 1, pulses=[pulse])
    assert (sample.sum(axis=1) == size).all()
    mean = size * fraction
    if mean < 1e-3:
        assert sample[:, 1].sum() <= stats.poisson(mean * len(sample)).ppf(0.9999)
    elif size <= 10**9:
        assert_law(sample[:, 1], stats.binom(size, fraction))
    else:
        deviates = (sample[:, 1] - mean) / np.sqrt(mean * (1 - fraction))
        assert stats.kstest(deviates, special.ndtr).pvalue > 1e-4


def test_repeated_imports_and_an_amount_that_runs_out():
    imports = km.Pulse(10, None, "I", amount=5, every=10)
    kept = np.exp(-np.array([0.5, 1.5, 2.5]))
    sample = last("I -> : 0.1*I", [0], 35, pulses=[imports])[:, 0]
    assert_moments(sample, 5 * kept.sum(), 5 * (kept * (1 - kept)).sum())
    doses = km.Pulse(0, "S", "V", amount=4, every=1)
    run = km.stochastic(km.define("S -> V : 0*S")(), [10, 0], range(4), runs=2, pulses=doses)
    assert run["V"].tolist() == [[4, 8, 10, 10]] * 2


def test_a_when_line_on_a_count():
    def events(x, closed):
        yield (1 if closed else 6), (x + 1, closed or x + 1 >= 8)
        yield 0.5 * x, (x - 1, closed and x - 1 > 3)

    def capped(x, closed):
        return [(rate, after) for rate, after in events(x, closed) if after[0] <= 40]

    states, chances = master_equation((0, False), capped, 5)
    text = """-> X : if(closed > 0, 1, 6); X -> : 0.5*X
        when X >= 8 : closed = 1
        when X <= 3 : closed = 0"""
    assert_frequencies(last(text, [0, 0], 5) @ [2, 1], np.bincount(states @ [2, 1], chances))


@pytest.mark.parametrize(
    ("condition", "seen"), [("t >= 2.5", True), ("t == 2.5", True), ("t > 2.5", False)]
)
def test_a_when_line_on_time(condition, seen):
    model = km.define(f"X -> : 0.4*X; when {condition} : X = 30")()
    run = km.stochastic(model, [5], [0, 2.5, 4], runs=20_000, seed=1)
    assert ((run["X"][:, 1] == 30) == seen).all()
    assert_law(run["X"][:, 2], stats.binom(30, np.exp(-0.6)))


def test_when_lines_fire_in_order_from_the_start_to_the_very_end():
    text = """X -> : 0*X
        when X > 0 : a = X, X = 2*X
        when X > 0 : b = X + 0.5
        when b > 0 : X = X + 1
        when mod(t, 1) < 0.5 : n = n + 1"""
    run = km.stochastic(km.define(text)(), {"X": 3}, [0, 2.9, 3], runs=1)
    assert run.y[0].tolist() == [[7, 3, 6.5, 1], [7, 3, 6.5, 3], [7, 3, 6.5, 4]]


def test_groups_with_a_contact_matrix():
    contacts, sizes = np.array([[2.0, 0.5], [0.2, 1.0]]), (4, 5)

    def events(*state):
        for a in (0, 1):
            force = sum(contacts[a, b] * state[2 + b] / sizes[b] for b in (0, 1))
            for rate, change in (
                (force * state[a], {a: -1, 2 + a: 1}),
                (state[2 + a], {2 + a: -1}),
            ):
                yield rate, tuple(x + change.get(i, 0) for i, x in enumerate(state))

    states, chances = master_equation((3, 5, 1, 0), events, 2)
    text = """a, b in {young, old}
        S[a] -> I[a] : S[a] * sum(C[a, b] * I[b] / (S[b] + I[b] + R[b]) for b)
        I[a] -> R[a] : I[a]"""
    model = km.define(text, infected=["I"])(C=contacts)
    y0 = {"S": [3, 5], "I[young]": 1}
    run = km.stochastic(model, y0, [0, 2], runs=200_000, seed=1, totals=["incidence"])
    digits = 6 ** np.arange(4)
    assert_frequencies(run.y[:, -1, :4] @ digits, np.bincount(states @ digits, chances))
    assert (run.totals["incidence"] == -np.diff(run["S"], axis=1)).all()
