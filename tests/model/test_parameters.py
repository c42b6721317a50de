"""Families, `replace`, `rhs` and `jacobian` give a right answer or a clear error."""

from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

import kermack as km

SIR = km.models.SIR
TYPED = km.define("S -> I : beta * S * I\nI -> R : gamma * I", infected=["I"])
either_sir = pytest.mark.parametrize("family", [SIR, TYPED], ids=["compiled", "defined"])

DTYPES = st.sampled_from(["f8", ">f8", "f4", "f2", "longdouble", "i1", ">i4", "u8", "?"])
LAYOUTS = st.sampled_from(
    [
        np.asarray,
        np.ndarray.tolist,
        lambda a: np.flip(np.flip(a).copy()),
        lambda a: a.T.copy().T,
        lambda a: np.stack([a, a], axis=-1)[..., 0],
        lambda a: np.broadcast_to(a, a.shape),
        lambda a: np.frombuffer(b"\0" + a.tobytes(), a.dtype, offset=1).reshape(a.shape),
    ]
)


@either_sir
@given(st.data(), arrays.mutually_broadcastable_shapes(num_shapes=4, min_side=0, max_side=4))
def test_any_shapes_dtypes_and_layouts_broadcast(family, data, shapes):
    rng = np.random.default_rng(data.draw(st.integers(0, 99)))
    *scalars, batch = shapes.input_shapes
    exact = [
        np.asarray(rng.integers(0, 9, s)).astype(data.draw(DTYPES)) for s in (*scalars, (*batch, 3))
    ]
    beta, gamma, t, y = (data.draw(LAYOUTS)(a) if a.size else a for a in exact)
    model = family(beta=beta, gamma=1).replace(gamma=gamma)
    states = np.moveaxis(exact[3].astype(float), -1, 0)
    b, g, _, s, i, _ = np.broadcast_arrays(*(a.astype(float) for a in exact[:3]), *states)
    assert np.array_equal(model.rhs(y, t), np.stack([-b * s * i, b * s * i - g * i, g * i], -1))
    slopes = [[-b * i, -b * s, 0 * b], [b * i, b * s - g, 0 * b], [0 * b, g, 0 * b]]
    assert np.array_equal(model.jacobian(y, t), np.moveaxis(slopes, (0, 1), (-2, -1)))


SIZES = st.just(0.0) | st.floats(-100, 100).map(lambda exponent: 10**exponent)


@either_sir
@given(SIZES, SIZES, SIZES, SIZES)
def test_huge_tiny_and_zero_values(family, beta, gamma, s, i):
    rates = family(beta=beta, gamma=gamma).rhs([s, i, 0])
    exact = [-Fraction(beta) * Fraction(s) * Fraction(i), Fraction(gamma) * Fraction(i)]
    assert rates[[0, 2]] == pytest.approx([float(rate) for rate in exact], rel=1e-15, abs=0)


ANYTHING = st.recursive(
    st.none()
    | st.booleans()
    | st.floats()
    | st.integers()
    | st.just(10**400)
    | st.complex_numbers()
    | st.decimals()
    | st.fractions()
    | st.text("1a", max_size=2)
    | st.dates()
    | arrays.arrays(
        arrays.scalar_dtypes(), arrays.array_shapes(min_dims=0, min_side=0, max_side=3)
    ),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from("SIx"), inner),
    max_leaves=4,
)


@given(ANYTHING)
def test_anything_is_taken_as_numbers_or_refused_by_name(thing):
    model = SIR(beta=1, gamma=1)
    calls = {
        "beta": lambda: SIR(beta=thing, gamma=1).params["beta"],
        "gamma": lambda: TYPED(beta=1, gamma=1).replace(gamma=thing).params["gamma"],
        "y": lambda: model.jacobian(thing)[..., 2, :],
        "t": lambda: model.rhs([1, 1, 1], thing),
        "values": lambda: km.Schedule([0], [thing]).values,
    }
    for name, call in calls.items():
        try:
            result, words = call(), None
        except (ValueError, TypeError) as error:
            words = str(error).replace(":", " ").replace("[", " ").split()
        assert np.isfinite(result).all() if words is None else name in words or "shapes" in words


@pytest.mark.parametrize("value", [Fraction(1, 2), Decimal("0.5"), np.float32(0.5), np.array(0.5)])
def test_any_real_number_is_kept_as_a_float(value):
    kept = SIR(beta=value, gamma=1).params["beta"]
    assert (type(kept), kept) == (float, 0.5)


LOGISTIC = {"A": -1, "k": 1, "beta": 1, "phi": 1, "C1": 2, "C2": 1, "delta": 2}
POWER = dict.fromkeys(["B", "d", "k", "alpha", "gamma", "nu"], 1)


@pytest.mark.parametrize(
    ("family", "params", "kind", "words"),
    [
        (SIR, {"beta": 1}, TypeError, r"SIR needs a value for gamma \(recovery rate\)"),
        (SIR, {"beta": 1, "gama": 1}, TypeError, "'gama' is not a parameter. Did you mean 'gamma'"),
        (SIR, {"beta": 1, "β": 1, "gamma": 1}, ValueError, "'beta' twice"),
        (SIR, {"beta": 1, "gamma": 1, "S": 1}, TypeError, "S is a state"),
        (SIR, {"beta": 1, "gamma": np.nan}, ValueError, r"gamma \(recovery rate\) must be finite"),
        (SIR, {"beta": [1, -2], "gamma": 1}, ValueError, "non-negative; got -2.0 at index 1"),
        (SIR, {"beta": "0.3", "gamma": 1}, TypeError, "beta .* must be a real number"),
        (SIR, {"beta": 1j, "gamma": 1}, TypeError, "beta .* must be a real number"),
        (SIR, {"beta": np.sin, "gamma": 1}, TypeError, "beta .*km.Schedule"),
        (SIR, {"beta": [[1], [1, 2]], "gamma": 1}, ValueError, "rectangular"),
        (SIR, {"beta": np.ma.masked_equal([1, 2], 2), "gamma": 1}, ValueError, "masked"),
        (SIR, {"beta": [1, 2], "gamma": [1, 2, 3]}, ValueError, r"beta \(2,\), gamma \(3,\)"),
        (km.models.PowerSIRS, POWER | {"l": 0}, ValueError, "l .* must be positive"),
        (km.models.LogisticSIRS, LOGISTIC | {"C2": 3}, ValueError, "C1 .* at least C2"),
        (km.models.LogisticSIRS, LOGISTIC | {"phi": 3}, ValueError, "delta .* at least phi"),
        (km.define("k = 2 * t; x' = k"), {"k": 1}, TypeError, r"a line 'k = \.\.\.' of the model"),
        (km.define("S -> I : βSI"), {}, TypeError, "If βSI is a product"),
        (km.define("S -> I : βSI"), {"β": 1}, TypeError, "If βSI is a product"),
        (km.define("x' = e^(-x)"), {}, TypeError, r"write exp\(x\)"),
    ],
)
def test_wrong_parameters(family, params, kind, words):
    with pytest.raises(kind, match=words):
        family(**params)


def test_parameters_are_given_by_name():
    with pytest.raises(TypeError, match=r"by name, as in \(beta=\.\.\., gamma=\.\.\.\)"):
        SIR(0.3, 0.1)


def test_defaults_and_signs():
    assert [km.models.PowerSIRS(**POWER).params[name] for name in "lh"] == [2, 2]
    assert km.models.LogisticSIRS(**LOGISTIC).params == LOGISTIC | {"nu": 0}
    assert km.models.LogisticScaled(g=-1, h=0, e=0, f=0).params["v"] == 0
    assert km.models.SaturatedScaled(p=1, q=-1, r=0, A=1, m=1, s=1).params["q"] == -1
    assert TYPED(beta=-1, gamma=0).params == {"beta": -1, "gamma": 0}


def test_a_model_cannot_be_changed():
    beta = np.array([1.0, 2.0])
    model = SIR(beta=beta, gamma=1)
    beta[0] = 9
    assert model.replace(gamma=2) != model
    assert model == SIR(beta=[1, 2], gamma=1) != TYPED(beta=[1, 2], gamma=1)
    with pytest.raises(ValueError, match="read-only"):
        model.params["beta"][0] = 9
    with pytest.raises(TypeError):
        model.params["gamma"] = 9
    with pytest.raises(AttributeError, match="replace"):
        model.gamma = 9


def test_params_is_an_ordinary_mapping():
    params = SIR(gamma=2, beta=1).params
    assert list(params.items()) == [("beta", 1), ("gamma", 2)]
    assert ("β" in params, "x" in params, 0 in params, params.get(0)) == (True, False, False, None)


def test_a_state_may_be_given_by_name():
    model = SIR(beta=1, gamma=1)
    expected = [[-6, 3, 3], [-8, 4, 4]]
    assert model.rhs({"I": [3, 4], "S": 2}).tolist() == expected
    assert model.rhs(pd.DataFrame({"I": [3, 4], "S": 2})).tolist() == expected
    assert model.rhs(pd.Series({"I": 3, "S": 2})).tolist() == expected[0]


@pytest.mark.parametrize(
    ("y", "words"),
    [
        ([1, 2], r"3 values on its last axis, one for each of S, I, R; got shape \(2,\)"),
        ({"s": 1}, "Did you mean 'S'"),
        ([1, np.inf, 0], "I in y must be finite"),
        (np.ones((3, 3)), r"y \(3,\), params \(2,\)"),
    ],
)
def test_wrong_states(y, words):
    with pytest.raises(ValueError, match=words):
        SIR(beta=[1, 2], gamma=1).rhs(y)


def test_a_result_too_large_for_memory_is_refused():
    model = SIR(beta=np.ones((100_000, 1, 1)), gamma=np.ones((100_000, 1)))
    with pytest.raises(ValueError, match="GB of memory"):
        model.jacobian(np.ones((1000, 3)))


def test_threads_may_share_a_new_family():
    family = km.define("\n".join(f"x{i}' = -k * x{i}" for i in range(100)))
    with ThreadPoolExecutor(8) as pool:
        traces = pool.map(lambda k: family(k=k).jacobian(np.ones(100)).trace(), range(32))
    assert list(traces) == [-100 * k for k in range(32)]
