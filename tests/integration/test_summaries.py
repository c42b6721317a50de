import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import kermack as km
from kermack.models import SEIR, SIR, LogisticScaled

each_method = pytest.mark.parametrize("method", ["dopri5", "dop853", "rosenbrock"])
CIRCLE = km.define("dx/dt = y \n dy/dt = -x")()


@each_method
def test_peaks_and_totals_obey_the_closed_form(method, isa):
    rng = np.random.default_rng(6)
    r0, seed = rng.uniform(0.3, 15, 300), 10 ** rng.uniform(-12, -0.5, 300)
    summary = km.summarize(SIR(beta=r0, gamma=1), {"S": 1, "I": seed}, 1e4, method=method, atol=0)
    settled = np.abs(r0 - 1) > 0.1
    peak = seed + np.where(r0 > 1, 1 - (1 + np.log(r0)) / r0, 0)
    assert_allclose(summary.peak[settled], peak[settled], rtol=2e-5)
    assert_array_equal(summary.peak_time[r0 < 1], 0)
    assert_allclose(summary.infections, summary.final[:, 2] - seed, rtol=1e-8, atol=1e-15)


@pytest.mark.parametrize("of", [None, "E", ["I", "R"], "S"])
def test_the_peak_is_that_of_a_fine_trajectory(of):
    model, start = SEIR(beta=0.6, sigma=0.2, gamma=0.1), [999, 0, 1, 0]
    run = km.simulate(model, start, np.linspace(0, 120, 120_001), rtol=1e-11)
    curve = sum(run[name] for name in of or ["E", "I"])
    summary = km.summarize(model, start, 120, of=of)
    assert_allclose(summary.peak, curve.max(), rtol=1e-5)
    assert_allclose(summary.peak_time, run.t[curve.argmax()], atol=1e-3)


def test_the_highest_of_many_waves_wins(isa):
    rng = np.random.default_rng(7)
    model = LogisticScaled(g=rng.uniform(0.5, 2, 60), h=0.01, e=rng.uniform(0, 0.1, 60), f=0.5)
    run = km.simulate(model, [2, 0.5, 0], np.linspace(0, 100, 20_001), rtol=1e-10)
    assert_allclose(km.summarize(model, [2, 0.5, 0], 100).peak, run["I"].max(axis=-1), rtol=3e-5)


@each_method
def test_a_double_crossing_inside_one_step(method, isa):
    arguments = SIR(beta=0.3, gamma=0.1), [0.999, 0.001, 0], 200, "I", 0.3005
    assert_allclose(km.crossings(*arguments, method=method), [37.8913, 38.8258], rtol=1e-4)
    assert len(km.crossings(*arguments, method=method, rtol=1e-3)) == 2


@pytest.mark.parametrize("level", [0, 0.5, -0.9999])
def test_every_crossing_of_a_cosine(level):
    turns = 2 * np.pi * np.arange(17)
    exact = np.sort([*(turns + np.arccos(level)), *(turns - np.arccos(level))])
    found = km.crossings(CIRCLE, [1, 0], 100, "x", level, rtol=1e-9)
    assert_allclose(found, exact[(exact > 0) & (exact < 100)], rtol=1e-6)


def test_starting_on_the_level_or_never_reaching_it_is_no_crossing():
    assert km.crossings(CIRCLE, [0, 1], 3, "x", 0).size == 0
    assert km.crossings(SIR(beta=0.05, gamma=1), [1, 0.01, 0], 2000, "I", 0).size == 0


def test_a_tiny_level_and_a_jump():
    model, pulse = SIR(beta=0, gamma=1), km.Pulse(100, "S", "I", 1)
    found = km.crossings(model, [1, 1, 0], 200, "I", np.exp(-70), pulses=[pulse])
    assert_allclose(found, [70, 100, 170], rtol=1e-6)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: km.summarize(CIRCLE, [1, 0], 1), "needs to know the infected"),
        (lambda: km.summarize(CIRCLE, [1, 0], 1, of="z"), "'z' is not a state"),
        (lambda: km.summarize(CIRCLE, [1, 0], [0, 1], of="x"), "t_end must be one number"),
        (lambda: km.crossings(CIRCLE, [[1, 0]] * 2, 1, "x", 0), "takes one run"),
        (lambda: km.crossings(CIRCLE, [1, 0], 1, "x", np.nan), "level must be finite"),
    ],
)
def test_a_bad_argument_is_refused(call, words):
    with pytest.raises(ValueError, match=words):
        call()
