"""A member's result depends on that member alone."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import kermack as km
from kermack import _core
from kermack.models import SIR, LogisticScaled, PowerSIRS

WAVES = km.define(
    """
      -> S : k * (1 + 0.3 * sin(t)) * exp(-S)
    S -> I : 2 * S^1.3 * I / (S + I)
    I ->   : gamma * tanh(I)
    """,
    infected=["I"],
)
CASES = {
    "compiled": (lambda k, gamma: SIR(beta=k, gamma=gamma), [0.99, 0.01, 0]),
    "fractional powers": (
        lambda k, gamma: PowerSIRS(B=1, d=0.2, k=k, alpha=1, l=gamma, h=1.5, gamma=0.3, nu=0.1),
        [4, 1, 0],
    ),
    "defined": (WAVES, [1, 0.1]),
}


def results(family, start, k, gamma, **options):
    model = family(k=k, gamma=gamma)
    run = km.simulate(model, start, np.linspace(0, 30, 47), incidence=True, **options)
    summary = km.summarize(model, start, 30, **options)
    return run.y, run.incidence, run.steps, summary.final, summary.peak, summary.peak_time


@pytest.mark.parametrize("method", ["dopri5", "dop853", "rosenbrock"])
@pytest.mark.parametrize("case", CASES)
def test_position_neighbours_and_threads_change_no_bit(case, method, isa):
    rng = np.random.default_rng(4)
    k, gamma = rng.uniform(0.2, 2, (2, 700))
    gamma[::5] = 1
    whole = results(*CASES[case], k, gamma, method=method, threads=1)
    picks = [0, 699, *(rng.permutation(700)[:size] for size in (1, 2, 3, 5, 9, 31, 33, 700))]
    for pick in picks:
        part = results(*CASES[case], k[pick], gamma[pick], method=method, threads=3)
        for ours, theirs in zip(part, whole, strict=True):
            assert_array_equal(ours, theirs[pick])


@pytest.mark.skipif("avx512" not in km.build_info()["available"], reason="needs AVX-512")
@pytest.mark.parametrize("method", ["auto", "dopri5", "rosenbrock"])
@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("isa", ["avx2"], indirect=True)
def test_avx2_and_avx512_give_the_same_bits(case, method, isa):
    """A few runs take the narrower engine, even where the CPU has the wider."""
    k, gamma = np.random.default_rng(6).uniform(0.2, 2, (2, 300))
    k[::7] *= 1e4
    options = {"method": method, "on_failure": "flag", "max_steps": 3000}
    narrow = results(*CASES[case], k, gamma, **options)
    _core.use_isa("avx512")
    for ours, theirs in zip(results(*CASES[case], k, gamma, **options), narrow, strict=True):
        assert_array_equal(ours, theirs)


def test_parameters_and_starts_broadcast(isa):
    beta, gamma, seed = np.array([0.2, 0.3, 0.4]), np.array([0.1, 0.05]), np.geomspace(1e-3, 0.1, 5)
    model = SIR(beta=beta[:, None, None], gamma=gamma[:, None])
    run = km.simulate(model, {"S": 1, "I": seed}, [0, 10, 50])
    assert (run.y.shape, run.ok.shape, run["I"].shape) == ((3, 2, 5, 3, 3), (3, 2, 5), (3, 2, 5, 3))
    for i, j, k in np.ndindex(3, 2, 5):
        alone = km.simulate(SIR(beta=beta[i], gamma=gamma[j]), [1, seed[k], 0], [0, 10, 50])
        assert_array_equal(run.y[i, j, k], alone.y)


def test_one_bad_member_alone_is_flagged(isa):
    rng = np.random.default_rng(5)
    g, h = rng.uniform(0.5, 2, 1001), rng.uniform(0.01, 0.3, 1001)
    start = np.tile([2, 0.5, 0], (1001, 1))
    g[417], h[417], start[417] = 50, 0, [1, 0, 0]
    good = np.arange(1001) != 417
    run = km.simulate(LogisticScaled(g=g, h=h, e=0, f=1), start, 100, on_failure="flag")
    without = km.simulate(LogisticScaled(g=g[good], h=h[good], e=0, f=1), start[good], 100)
    assert_array_equal(run.ok, good)
    assert_array_equal(run.y[good], without.y)
    assert_array_equal(np.isnan(run.y[417]).all(axis=-1), 50 * run.t > np.log(1e308))


@pytest.mark.parametrize("shape", [(0,), (3, 0), (0, 2)])
def test_an_empty_batch(shape):
    model = SIR(beta=np.ones(shape), gamma=0.1)
    run = km.simulate(model, [1, 1, 0], [0, 1, 2], incidence=True)
    assert (run.y.shape, run.incidence.shape, run.ok.shape) == ((*shape, 3, 3), (*shape, 2), shape)
    assert km.summarize(model, [1, 1, 0], 2).final.shape == (*shape, 3)
