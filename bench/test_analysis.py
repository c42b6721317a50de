"""R0 and equilibria: single calls, and batches of a million."""

import numpy as np
import pytest

import kermack as km
from harness.analysis_cases import PATHAK, SINGLE, a_million

pytestmark = pytest.mark.benchmark(group="analysis")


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
