"""Odd and wrong arguments get a right answer or a clear error."""

import math
import pickle
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import mutually_broadcastable_shapes
from numpy.testing import assert_allclose, assert_array_equal

import kermack as km
from analysis.draws import draw, members
from analysis.literature import CASES

CALLS = [km.r0, km.r0_formula, km.check_r0, km.equilibria, km.endemic_state]
MODEL = km.models.VitalSIR(beta=5e-4, gamma=0.1, d=0.01, N=1000)
SIS = "S -> I : beta * S * I\nI -> S : gamma * I"


@pytest.mark.parametrize("call", CALLS)
def test_time_is_refused(call):
    with pytest.raises(ValueError, match=f"{call.__name__} needs .* beta is a Schedule"):
        call(MODEL.replace(beta=km.Schedule([0, 10], [1e-3, 1e-4])))
    seasonal = km.define(SIS + " * (1 + cos(t))", infected=["I"])(beta=1, gamma=1)
    with pytest.raises(ValueError, match=f"{call.__name__} needs .* use t"):
        call(seasonal)


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize("model", [None, "SIR", 3])
def test_only_models_are_taken(call, model):
    with pytest.raises(TypeError, match="must be a kermack"):
        call(model)


@pytest.mark.parametrize("call", [km.r0, km.r0_formula, km.check_r0, km.endemic_state])
def test_infected_states_are_asked_for(call):
    with pytest.raises(ValueError, match="infected="):
        call(km.define(SIS)(beta=1, gamma=1))


@pytest.mark.parametrize("call", [km.check_r0, km.equilibria])
def test_reports_take_no_batch(call):
    with pytest.raises(ValueError, match=r"not a batch; got shape \(2,\) from beta"):
        call(MODEL.replace(beta=[1, 2]))
    with pytest.raises(ValueError, match="one state as at"):
        call(MODEL, np.ones((2, 3)))


@pytest.mark.parametrize("call", [km.r0, km.check_r0, km.equilibria, km.endemic_state])
@pytest.mark.parametrize("at", [[1, 2], {"X": 1}, [-1, 0, 0], [np.nan, 0, 0], "S"])
def test_a_wrong_at_is_named(call, at):
    with pytest.raises((ValueError, TypeError), match=r"\bat\b"):
        call(MODEL, at)


def test_a_batch_too_large_is_refused():
    values = np.linspace(1, 2, 100_000)
    with pytest.raises(ValueError, match="GB of memory"):
        km.r0(MODEL.replace(beta=values[:, None, None], gamma=values[:, None], d=values))


@settings(max_examples=60)
@given(
    mutually_broadcastable_shapes(num_shapes=3, min_side=0, max_side=3, max_dims=3),
    st.sampled_from([np.float64, np.float32, np.float16, np.int64, np.uint8]),
    st.integers(0, 99),
)
def test_any_shapes_and_dtypes(shapes, dtype, seed):
    random = np.random.default_rng(seed)
    beta, gamma, total = (random.integers(1, 5, shape).astype(dtype) for shape in shapes[0])
    model = km.define(SIS, infected=["I"])(beta=beta, gamma=gamma)
    S = np.broadcast_to(gamma.astype(float) / beta, shapes.result_shape)
    numbers, states = km.r0(model, {"S": total}), km.endemic_state(model, {"S": total})
    total = total.astype(float)
    assert (np.shape(numbers), states.shape) == (S.shape, (*S.shape, 2))
    assert_allclose(numbers, total / S)
    assert_allclose(states[..., 1], np.where(total > S, total - S, np.nan))


SIZES = st.integers(-60, 60).map(lambda decade: 1.7 * 10.0**decade)


@settings(max_examples=60)
@given(SIZES, SIZES | st.just(0.0), SIZES, SIZES)
def test_huge_and_tiny_values(beta, gamma, d, N):
    model = km.models.VitalSIR(beta=beta, gamma=gamma, d=d, N=N)
    b, g, m, n = (Fraction(repr(value)) for value in (beta, gamma, d, N))
    r0 = b * n / (g + m)
    I = m * (r0 - 1) / b
    expected = [float(x) for x in (n / r0, I, g * I / m)] if r0 > 1 else [math.nan] * 3
    batch = model.replace(beta=[beta, 2 * beta], N=[N, 3 * N])
    assert_allclose([km.r0(model), km.r0(batch)[0]], float(r0), rtol=1e-12)
    assert_allclose(km.endemic_state(model), expected, rtol=1e-12)
    assert_allclose(km.endemic_state(batch)[0], expected, rtol=1e-9)
    assert km.check_r0(model).r0 == km.r0(model)


@pytest.mark.parametrize("size", [5e-324, 1e-300, 1e300, 1.7e308])
@pytest.mark.parametrize("name", ["beta", "gamma", "d", "N"])
def test_the_ends_of_the_range_of_floats(name, size):
    params = {"beta": 0.5, "gamma": 1.0, "d": 0.75, "N": 1.0, name: size}
    model = km.models.VitalSIR(**params)
    expected = params["beta"] * params["N"] / (params["gamma"] + params["d"])
    for r0 in (km.r0(model), km.r0(model.replace(**{name: [size, 1]}))[0], km.check_r0(model).r0):
        assert r0 == pytest.approx(expected, rel=1e-9, abs=1e-300)
    assert km.equilibria(model)[-1].endemic == (expected > 1)


def test_no_recovery_means_an_infinite_r0():
    assert km.r0(km.models.StandardSIR(beta=0.3, gamma=0)) == np.inf
    assert_allclose(km.r0(km.models.StandardSIR(beta=[0.3, 0], gamma=[0, 1])), [np.inf, 0])


def test_threads_get_the_same_answers():
    def analyse(model):
        states = [point.state.tolist() for point in km.equilibria(model)]
        return km.r0(model), states, str(km.check_r0(model)), km.r0_formula(model)

    models = [*members(draw("PowerSIRS", 8)), *members(draw("SaturatedSIRS", 8))]
    models += [CASES["Poisson exposure"].model()] * 4
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(analyse, models))
    assert together == [analyse(model) for model in models]


def test_results_pickle_and_are_read_only():
    found, report = km.equilibria(MODEL), km.check_r0(MODEL)
    copies = pickle.loads(pickle.dumps((found, report)))
    assert_array_equal(copies[0][-1].state, found[-1].state)
    assert str(copies) == str((found, report))
    with pytest.raises(ValueError, match="read-only"):
        found[0].state[0] = 1
    with pytest.raises(AttributeError):
        report.r0 = 1
