import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import kermack as km
from kermack.models import SIR

each_method = pytest.mark.parametrize("method", ["dopri5", "dop853", "rosenbrock"])
DECAY = km.define("S -> R : rate * S")


@each_method
def test_a_short_spell_is_not_stepped_over(method, isa):
    run = km.simulate(
        DECAY(rate=km.Schedule([0, 100, 101], [0, 0.5, 0])), [1, 0], 365, method=method
    )
    assert_allclose(run["S"][-1], np.exp(-0.5), rtol=1e-5)


@each_method
def test_a_switch_does_not_leak_backwards(method, isa):
    family = km.define("S -> I : 0.3 * S * I \n I -> Q : q * I")
    switches = np.append(np.random.default_rng(2).uniform(1, 99, 200), [25, 50])
    model = family(q=km.Schedule([0, switches], [0, 0.95]))
    run = km.simulate(model, [0.99, 0.01, 0], 100, method=method)
    assert_array_equal(run["Q"] > 0, run.t > switches[:, None])


def test_a_lockdown():
    """The example of epirecipes' sir-julia."""
    beta = km.Schedule([0, 14.342134, 34.342134], [0.5, 0.25, 0.5])
    summary = km.summarize(SIR(beta=beta, gamma=0.25), [0.99, 0.01, 0], 134.342134)
    assert_allclose(summary.infections, 0.597945, rtol=1e-5)


def test_each_member_has_its_own_times(isa):
    def final(start):
        beta = km.Schedule([0, start, start + 20], [0.5, 0.25, 0.5])
        pulse = km.Pulse(start / 2, "S", "R", 0.1)
        return km.simulate(SIR(beta=beta, gamma=0.25), [0.99, 0.01, 0], 60, pulses=[pulse]).y

    starts = np.linspace(0, 70, 45)
    assert_array_equal(final(starts), [final(start) for start in starts])


@each_method
def test_a_linear_schedule(method):
    rate = km.Schedule([2, 4, 5], [0.1, 0.5, 0], kind="linear")
    run = km.simulate(DECAY(rate=rate), [1, 0], [0, 2, 3, 4, 9], method=method)
    assert_allclose(run["S"], np.exp(-np.array([0, 0.2, 0.4, 0.8, 1.05])), rtol=1e-5)


def test_a_linear_schedule_of_a_compiled_model():
    gamma = km.Schedule([0, 10], [0, [0.2, 0.4]], kind="linear")
    run = km.simulate(SIR(beta=0, gamma=gamma), [0, 1, 0], [0, 10])
    assert_allclose(run["I"][:, -1], np.exp([-1, -2]), rtol=1e-5)


def test_thousands_of_switches():
    rates = np.random.default_rng(3).uniform(0, 0.01, 3000)
    run = km.simulate(DECAY(rate=km.Schedule(np.arange(3000), rates)), [1, 0], np.arange(3001))
    assert_allclose(run["S"][1:], np.exp(-rates.cumsum()), rtol=1e-6)


@each_method
def test_output_at_a_pulse_is_after_the_move(method):
    pulses = [km.Pulse(time, "S", "R", 0.5) for time in (-1, 0, 1, 1, 2, 3)]
    run = km.simulate(DECAY(rate=0.1), [1, 0], [0, 0.5, 1, 2], pulses=pulses, method=method)
    assert_allclose(run["S"], np.exp(-0.1 * run.t) / [2, 2, 8, 16], rtol=1e-5)
    assert_allclose(run.y.sum(axis=-1), 1, rtol=1e-12)


def test_a_pulse_can_empty_a_state_or_seed_one():
    pulses = [km.Pulse(50, "S", "I", 1e-12), km.Pulse(300, "I", None, 1)]
    summary = km.summarize(SIR(beta=0.3, gamma=0.1), [1, 0, 0], 400, pulses=pulses)
    assert_allclose([summary.peak, summary.peak_time], [0.3004626, 192.0046], rtol=1e-5)
    assert summary.final[1] == 0


def test_a_pulse_is_not_an_infection():
    pulse = km.Pulse(1.5, "S", "I", 0.5)
    run = km.simulate(SIR(beta=0, gamma=0.1), [1, 0, 0], [0, 1, 2], incidence=True, pulses=pulse)
    assert_array_equal(run.incidence, 0)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((1, "S", "R", 1.5), "fraction must be between 0 and 1; got 1.5"),
        ((np.nan, "S", "R", 0.5), "time must be finite"),
        ((1, "S", "S", 0.5), "must differ"),
        ((1, "S", "V", 0.5), "'V' is not a state"),
        ((1, 0, "R", 0.5), "source must name a state"),
        (([1, 2], "S", "R", [0.1, 0.2, 0.3]), "must broadcast"),
    ],
)
def test_a_bad_pulse_is_refused(arguments, words):
    with pytest.raises((ValueError, TypeError), match=words):
        km.simulate(DECAY(rate=1), [1, 0], 2, pulses=[km.Pulse(*arguments)])
