"""Faults that users of other solvers have met. The values are SciPy's at rtol 1e-11 or tighter."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import solve_ivp
from scipy.special import lambertw

import kermack as km
from kermack.models import SEIR, SIR, LogisticScaled, PowerSIRS, StandardSIR, VitalSIR

pytestmark = pytest.mark.usefixtures("isa")
each_method = pytest.mark.parametrize("method", ["auto", "dopri5", "dop853", "rosenbrock"])


@each_method
def test_a_tail_stays_positive_and_keeps_its_digits(method):
    run = km.simulate(SIR(beta=0.5, gamma=0.1), [0.999, 0.001, 0], np.arange(1001), method=method)
    assert run.y.min() >= 0
    assert_allclose(run["I"][-1], 7.0221e-42, rtol=1e-3)


@each_method
def test_a_tiny_seed_peaks_on_time(method):
    summary = km.summarize(SIR(beta=0.3, gamma=0.1), [1 - 1e-12, 1e-12, 0], 300, method=method)
    assert_allclose([summary.peak, summary.peak_time], [0.3004626, 142.0046], rtol=1e-4)


@pytest.mark.parametrize("unit", [1e-30, 8e9, 1e100])
def test_the_unit_of_population_does_not_matter(unit):
    start = np.array([1 - 1e-9, 0, 1e-9, 0])
    model = SEIR(beta=0.6, sigma=0.2, gamma=0.1)
    fractions, counts = km.simulate(model, start, 400), km.simulate(model, start * unit, 400)
    assert_allclose(counts.y / unit, fractions.y, rtol=1e-6)


@each_method
def test_a_deep_trough_is_followed_to_the_next_wave(method):
    model = VitalSIR(beta=0.005, gamma=0.1, d=1 / 25550, N=100)
    run = km.simulate(model, [99, 1, 0], np.arange(0, 13000, 0.1), method=method)
    late = run.t > 1000
    assert_allclose(np.log10(run["I"].min()), -110.72, atol=0.005)
    assert_allclose(run.t[late][run["I"][late].argmax()], 11529.07, rtol=1e-4)


@pytest.mark.parametrize("totals", [None, "I"])
def test_infection_lost_below_the_smallest_number_is_reported(totals):
    model = VitalSIR(beta=0.05, gamma=1, d=1 / 25550, N=100)
    with pytest.warns(RuntimeWarning, match="fell below 1e-300") as caught:
        km.simulate(model, [99, 1, 0], 30000, totals=totals)
    assert [warning.filename for warning in caught] == [__file__]


@each_method
@pytest.mark.parametrize(
    ("model", "start"),
    [
        (SIR(beta=0.5, gamma=0.1), [1, 0, 0]),
        (StandardSIR(beta=0.5, gamma=0.1), [0, 0, 0]),
        (SEIR(beta=0.5, sigma=0.2, gamma=0.1), [0, 0, 0, 0]),
        (VitalSIR(beta=5, gamma=0.1, d=0.01, N=100), [0, 0, 0]),
        (PowerSIRS(B=1, d=0.1, k=1, alpha=1, l=0.5, h=0.5, gamma=0.1, nu=0.1), [1, 0, 1]),
    ],
)
def test_no_infection_stays_none(model, start, method):
    run = km.simulate(model, start, 1000, method=method)
    assert np.isfinite(run.y).all()
    assert_array_equal(run["I"], 0)


def test_a_subcritical_outbreak():
    run = km.simulate(SIR(beta=0.05, gamma=0.1), [0.99, 0.01, 0], 2000)
    assert_allclose(run["R"][-1], 0.01970712, rtol=1e-5)


def test_final_sizes_obey_the_closed_form():
    rng = np.random.default_rng(1)
    r0, seed = rng.uniform(1.3, 20, 500), 10 ** rng.uniform(-30, -1, 500)
    run = km.simulate(SIR(beta=r0, gamma=1), {"S": 1 - seed, "I": seed}, [0, 600])
    assert_allclose(run["S"][:, -1], -lambertw(-r0 * (1 - seed) * np.exp(-r0)).real / r0, rtol=1e-4)


@pytest.mark.parametrize("method", ["auto", "dopri5"])
def test_a_closed_orbit_does_not_drift(method):
    model = LogisticScaled(g=1, h=0, e=0, f=0.5)
    run = km.simulate(model, [2, 0.5, 0], 1000, rtol=1e-10, method=method)
    S, I = run["S"], run["I"]
    assert_allclose(S - np.log(S) + I - np.log(I), 2.5, rtol=1e-7)


def test_a_seasonal_trough():
    family = km.define(
        """
        b = 17 * (g + mu) * (1 + 0.08 * cos(2 * pi * t))
        dS/dt = mu - mu * S - b * S * I
        dI/dt = b * S * I - (g + mu) * I
        """
    )
    run = km.simulate(family(mu=0.02, g=28.08), [0.9, 0.001], [0, 3, 10])
    assert_allclose(run["I"][1:], [1.766904e-20, 6.275292e-3], rtol=1e-3)


@each_method
def test_a_fractional_power_empties_its_state(method):
    model = km.define("S -> I : 0.5 * sqrt(S) * I \n I -> R : 0.1 * I")()
    run = km.simulate(model, [0.99, 0.01, 0], [0, 15.1, 15.105, 50, 100], method=method)
    assert run["S"][1] > 0
    assert_array_equal(run["S"][2:], 0)
    assert_allclose(run["I"][-1], 1.237512e-4, rtol=1e-3)


def test_an_empty_group_changes_nothing():
    groups = km.define(
        """
        force = 0.3 * I1 / (S1 + I1 + R1) + 0.2 * I2 / (S2 + I2 + R2)
        S1 -> I1 : force * S1
        I1 -> R1 : 0.1 * I1
        S2 -> I2 : force * S2
        I2 -> R2 : 0.1 * I2
        """
    )()
    run = km.simulate(groups, {"S1": 990, "I1": 10}, 100)
    alone = km.simulate(StandardSIR(beta=0.3, gamma=0.1), [990, 10, 0], 100)
    assert_allclose(run.y[:, :3], alone.y, rtol=1e-4)
    assert_array_equal(run.y[:, 3:], 0)


@each_method
def test_incidence_is_integrated_over_each_interval(method):
    model = km.define("S -> I : 0.68 * S * I / (S + I)", infected=["I"])()
    run = km.simulate(model, [28650, 100], np.arange(41), incidence=True, method=method)
    S = 28750 / (1 + 100 / 28650 * np.exp(0.68 * run.t))
    assert_allclose(run.incidence[0], 96.7214, rtol=1e-5)
    assert_allclose(run.incidence, -np.diff(S), rtol=1e-4)


def test_a_long_chain_that_starts_empty_follows_the_poisson_law():
    from scipy.stats import poisson

    model = km.define("\n".join(f"X{i} -> X{i + 1} : X{i}" for i in range(40)))()
    run = km.simulate(model, {"X0": 1}, [0, 5, 20, 100])
    assert_allclose(run.y[1:, :-1], poisson.pmf(np.arange(40), run.t[1:, None]), rtol=1e-4, atol=0)


@pytest.mark.parametrize(
    ("rate", "seed"),
    [
        (km.Schedule([0, 10, 11], [0, 1e-60, 0]), 1e-60 * (np.exp(-2) - np.exp(-2.2)) / 0.2),
        (
            km.Schedule([10, 11, 11], [0, 1e-20, 0], kind="linear"),
            1e-20 * np.exp(-2) * (1 - 1.2 * np.exp(-0.2)) / 0.04,
        ),
    ],
)
def test_a_tiny_import_into_an_empty_state_keeps_its_digits(rate, seed):
    family = km.define("-> I : rate \n S -> I : 0.3 * S * I \n I -> R : 0.1 * I")
    run = km.simulate(family(rate=rate), {"S": 1}, [0, 100])
    assert_allclose(run["I"][-1], seed * np.exp(0.2 * 100), rtol=1e-5)


def test_plain_equations_pass_through_zero():
    run = km.simulate(km.define("dx/dt = v \n dv/dt = -x")(), [0, 1], 30)
    assert_allclose(run.y, np.transpose([np.sin(run.t), np.cos(run.t)]), atol=2e-5)


def test_a_late_forcing_is_not_stepped_over():
    model = km.define("S -> R : exp(-(t - 200)^2) * S")()
    assert_allclose(km.simulate(model, [1, 0], 365)["S"][-1], np.exp(-np.sqrt(np.pi)), rtol=1e-4)


@pytest.mark.parametrize("atol", [1e-3, [1e-3, 1e-9, 1e-3]])
def test_atol_means_what_it_does_in_scipy(atol):
    def rhs(t, y):
        return [-0.5 * y[0] * y[1], (0.5 * y[0] - 0.1) * y[1], 0.1 * y[1]]

    theirs = solve_ivp(rhs, (0, 200), [0.999, 0.001, 0], rtol=1e-10, atol=np.multiply(atol, 1e-6))
    ours = km.simulate(
        SIR(beta=0.5, gamma=0.1),
        [0.999, 0.001, 0],
        200,
        rtol=1e-10,
        atol=np.multiply(atol, 1e-6),
        method="RK45",
    )
    assert 0.8 < ours.steps / (theirs.nfev / 6) < 1.25
