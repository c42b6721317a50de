"""R0 and equilibria: single calls, and batches of a million."""

import numpy as np
import pytest

import kermack as km

pytestmark = pytest.mark.benchmark(group="analysis")

PATHAK = km.models.SaturatedSIRS(b=3.1, d=0.29, k=6.5, alpha=3.1, beta=4.7, gamma=1.5, mu=0.19)
POWER = km.models.PowerSIRS(B=5.25, d=0.4, k=1, alpha=0.2, gamma=3.6, nu=0.6)
SINGLE = {
    "SaturatedSIRS": PATHAK,
    "PowerSIRS": POWER,
    "PowerSIRS, fractional": POWER.replace(l=1.7, h=1.3),
    "LogisticScaled": km.models.LogisticScaled(g=1, h=0.2, e=0.1, f=0.5),
}


def a_million(model):
    random = np.random.default_rng(0)
    varied = {name: value for name, value in model.params.items() if name not in ("l", "h")}
    return model.replace(**{k: v * random.uniform(0.5, 2, 10**6) for k, v in varied.items()})


@pytest.mark.parametrize("name", SINGLE)
def test_equilibria(benchmark, name):
    found = benchmark(km.equilibria, SINGLE[name])
    assert found.complete
    assert found[-1].endemic


def test_check_r0(benchmark):
    assert benchmark(km.check_r0, PATHAK).consistent


def test_a_million_r0(benchmark):
    batch = a_million(PATHAK)
    b, d, k, alpha, _, _, mu = batch.params.values()
    numbers = benchmark.pedantic(km.r0, (batch,), rounds=3)
    np.testing.assert_allclose(numbers, k * b / ((d + alpha * b) * (d + mu)))


@pytest.mark.parametrize("name", SINGLE)
def test_a_million_endemic_states(benchmark, name):
    batch = a_million(SINGLE[name])
    states = benchmark.pedantic(km.endemic_state, (batch,), rounds=3)
    assert np.isfinite(states).mean() > 0.5
    assert np.abs(batch.rhs(np.nan_to_num(states))[np.isfinite(states)]).max() < 1e-8
