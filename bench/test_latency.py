"""Single calls that a user waits for."""

import numpy as np
import pytest

import kermack as km
from harness.accuracy import exact_solution, member_errors
from harness.workloads import (
    DENSE_OUTPUTS,
    OUTBREAK,
    first_trajectory,
    large_model_text,
    stiff_by_scale,
)

pytestmark = pytest.mark.benchmark(group="single calls")


def test_one_run(benchmark):
    model = OUTBREAK.model(OUTBREAK.draw(1)[0])
    run = benchmark(km.simulate, model, OUTBREAK.start, OUTBREAK.times(DENSE_OUTPUTS))
    assert member_errors(run.y, exact_solution(OUTBREAK, 1)[0]) < 1e-4


def test_text_to_first_trajectory(benchmark):
    run = benchmark(first_trajectory)
    S, _, R = run.y[-1]
    assert pytest.approx(990 * np.exp(-5e-4 / 0.1 * R), rel=1e-4) == S


def test_defining_500_states_with_10000_terms(benchmark):
    family = benchmark.pedantic(km.define, (large_model_text(),), rounds=3)
    assert len(family.states) == 500


def test_stiff_by_scale(benchmark):
    run = benchmark(stiff_by_scale())
    np.testing.assert_allclose(run.y[-1], [1 / 3, 1e9 / 11, 1e10 / 11], rtol=1e-4)
