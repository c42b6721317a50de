"""R0 and equilibria: single calls, large models, and batches of a million."""

import numpy as np
import pytest

import kermack as km
from harness.analysis_cases import (
    PATHAK,
    SINGLE,
    a_million,
    ageing_bands,
    chain,
    dense_groups,
    sparse_patches,
)

pytestmark = pytest.mark.benchmark(group="analysis")


@pytest.mark.parametrize("name", SINGLE)
def test_equilibria(benchmark, name):
    found = benchmark(km.equilibria, SINGLE[name])
    assert found.complete
    assert found[-1].endemic


def test_check_r0(benchmark):
    assert benchmark(km.check_r0, PATHAK).consistent


@pytest.mark.parametrize("call", ["r0", "check_r0", "endemic_state"])
@pytest.mark.parametrize("bands", [3, 5, 15, 25])
def test_a_first_call_on_up_to_100_states(benchmark, call, bands):
    """Each round defines the model anew, so nothing is cached. The target is 1 s."""
    result = benchmark.pedantic(
        getattr(km, call), setup=lambda: (ageing_bands(bands), {}), rounds=3
    )
    assert result.consistent if call == "check_r0" else (np.asarray(result) > 0).all()


def test_equilibria_of_1000_stages(benchmark):
    found = benchmark.pedantic(km.equilibria, (chain(1000),), rounds=1)
    assert found[-1]["S"] == pytest.approx(0.02 / (1 - (100 / 100.01) ** 1000))


def test_rt_along_1000_runs(benchmark):
    beta = np.linspace(0.15, 0.6, 1000)
    model = km.models.SEIR(beta=beta, sigma=0.2, gamma=0.1)
    run = km.simulate(model, {"S": 999, "I": 1}, 365)
    np.testing.assert_allclose(benchmark(km.rt, model, run), beta[:, None] * run["S"] / 100)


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


@pytest.mark.parametrize(("make", "count"), [(dense_groups, 300), (sparse_patches, 20_000)])
def test_r0_of_many_groups(benchmark, make, count):
    """Each should take under a second."""
    model, expected = make(count)
    assert benchmark.pedantic(km.r0, (model, {"S": 1}), rounds=3) == pytest.approx(expected)
