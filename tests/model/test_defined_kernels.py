"""The interpreter's functions against mpmath, and its Jacobians against SymPy."""

import math
import operator
import random

import mpmath
import numpy as np
import pytest
import sympy

import kermack as km

RNG = np.random.default_rng(3)
ULP = np.finfo(float).eps


def spread(low, high, count=150):
    return 10 ** RNG.uniform(low, high, count)


def signed(values):
    return values * RNG.choice([-1, 1], len(values))


ANGLES = np.concatenate([signed(spread(-9, 9)), np.arange(1, 60) * np.pi / 2, [1e22, 1e300]])
ARGUMENTS = {
    "exp": np.concatenate([RNG.uniform(-700, 709, 150), signed(spread(-20, 1))]),
    "log": np.concatenate([spread(-307, 308), 1 + signed(spread(-15, -0.5))]),
    "sqrt": spread(-307, 308),
    "sin": ANGLES,
    "cos": ANGLES,
    "tanh": np.concatenate([signed(spread(-300, 3)), RNG.uniform(-2, 2, 150)]),
}


def evaluate(expression, x, y=0.0):
    model = km.define(f"dx/dt = {expression}\ndy/dt = 0")()
    return model.rhs({"x": x, "y": y})[..., 0]


@pytest.mark.parametrize("name", ARGUMENTS)
def test_functions_are_right_to_a_few_units_in_the_last_place(name, isa):
    with mpmath.workdps(40):
        exact = [float(getattr(mpmath, name)(x)) for x in ARGUMENTS[name]]
    np.testing.assert_allclose(evaluate(f"{name}(x)", ARGUMENTS[name]), exact, rtol=4 * ULP)


def test_powers_lose_no_more_than_the_size_of_their_logarithm(isa):
    rng = np.random.default_rng(4)
    x, y = 10 ** rng.uniform(-30, 30, 300), rng.uniform(-9, 9, 300)
    error = np.abs(evaluate("x^y", x, y) / x**y - 1)
    assert (error <= 4 * ULP * (1 + np.abs(y * np.log(x)))).all()


@pytest.mark.parametrize("exponent", [-17, -3, -1.5, -1, -0.5, 0, 0.5, 1, 2, 2.5, 7, 16, 17, 0.3])
def test_constant_powers(exponent, isa):
    x = np.array([0.3, 1, 2.5] + [-1.5] * (exponent % 1 == 0))
    model = km.define(f"dx/dt = x^{exponent}")()
    np.testing.assert_allclose(model.rhs(x[:, None])[:, 0], x**exponent, rtol=1e-14)
    slopes = exponent * x ** (exponent - 1)
    np.testing.assert_allclose(model.jacobian(x[:, None])[:, 0, 0], slopes, rtol=1e-14)


@pytest.mark.parametrize(
    ("expression", "x", "y", "value"),
    [
        ("exp(x)", 710, 0, math.inf),
        ("exp(x)", -1e300, 0, 0),
        ("exp(x)", 0, 0, 1),
        ("log(x)", 0, 0, -math.inf),
        ("log(x)", 1, 0, 0),
        ("log(x)", -1, 0, math.nan),
        ("sqrt(x)", -1, 0, math.nan),
        ("tanh(x)", -1e300, 0, -1),
        ("tanh(exp(x))", 1e3, 0, 1),
        ("sin(exp(x))", 1e3, 0, math.nan),
        ("exp(log(x))", -1, 0, math.nan),
        ("min(log(x), y)", -1, 0, math.nan),
        ("max(y, log(x))", -1, 0, math.nan),
        ("x^y", 0, 0, 1),
        ("x^y", 0, 0.5, 0),
        ("x^y", 0, -1, math.inf),
        ("x^y", -2, 3, -8),
        ("x^y", -2, 0.5, math.nan),
        ("x^y", -10, 401, -math.inf),
        ("x^y", 1, 1e300, 1),
        ("x/y", 0, 0, 0),
        ("x/y", -1, 0, -math.inf),
        ("2/y*x", 0, 0, 0),
        ("x*y^-1", 0, 0, 0),
        ("x*log(x)", 0, 0, 0),
    ],
)
def test_special_values(expression, x, y, value, isa):
    plain = km.reference.rhs(km.define(f"dx/dt = {expression}\ndy/dt = 0")(), [x, y])[0]
    np.testing.assert_allclose([evaluate(expression, x, y), plain], value, rtol=1e-15)


@pytest.mark.parametrize(
    ("expression", "slope"),
    [("max(x, 0)", 1), ("max(0, x)", 1), ("min(2*x, x)", 1), ("min(x, 2*x)", 1), ("abs(3*x)", 3)],
)
def test_the_slope_at_a_corner_is_the_one_to_the_right(expression, slope):
    model = km.define(f"dx/dt = {expression}")()
    assert model.jacobian([0]) == km.reference.jacobian(model, [0]) == [[slope]]


SYMBOLS = sympy.symbols("x y z a t", real=True)
# Each form as text and in SymPy. None is singular.
FORMS = [
    ("({} + {})", operator.add),
    ("({} - {})", operator.sub),
    ("({} * {})", operator.mul),
    ("({} / (2 + cos({})))", lambda u, v: u / (2 + sympy.cos(v))),
    ("((2 + sin({}))^tanh({}))", lambda u, v: (2 + sympy.sin(u)) ** sympy.tanh(v)),
    ("(exp(-{}^2) * {})", lambda u, v: sympy.exp(-(u**2)) * v),
    ("(log(1 + {}^2) - {}^3)", lambda u, v: sympy.log(1 + u**2) - v**3),
    ("(sqrt(1 + {}^2) * -{})", lambda u, v: -sympy.sqrt(1 + u**2) * v),
]


def random_expression(rng, depth):
    if depth == 0 or rng.random() < 0.1:
        leaf = rng.choice([*SYMBOLS, *SYMBOLS[:3], sympy.Integer(1), sympy.Integer(2)])
        return str(leaf), leaf
    text, combine = rng.choice(FORMS)
    texts, values = zip(*(random_expression(rng, depth - 1) for _ in range(2)), strict=True)
    return text.format(*texts), combine(*values)


@pytest.fixture(scope="module", params=range(12))
def random_system(request):
    rng = random.Random(request.param)
    texts, values = zip(*(random_expression(rng, 3) for _ in range(3)), strict=True)
    lines = [f"d{state}/dt = {text}" for state, text in zip("xyz", texts, strict=True)]
    point = [rng.uniform(-1.5, 1.5) for _ in SYMBOLS]
    rates = sympy.Matrix(values)
    exact = [
        np.array(matrix.xreplace(dict(zip(SYMBOLS, map(sympy.Float, point), strict=True))), float)
        for matrix in (rates, rates.jacobian(SYMBOLS[:3]))
    ]
    return km.define("\n".join([*lines, "unused = a"]))(a=point[3]), point[:3], point[4], exact


def test_random_expressions_and_their_jacobians(random_system, isa):
    model, y, t, (rates, slopes) = random_system
    for found in (model.rhs(y, t), km.reference.rhs(model, y, t)):
        np.testing.assert_allclose(found, rates[:, 0], rtol=1e-11, atol=1e-13)
    for found in (model.jacobian(y, t), km.reference.jacobian(model, y, t)):
        np.testing.assert_allclose(found, slopes, rtol=1e-11, atol=1e-13)


def test_jacobians_of_min_max_and_abs_on_each_side(isa):
    model = km.define("x' = min(x*y, 1, -y)\ny' = max(x, y^2) + abs(x - y)")()
    assert model.jacobian([[3, 1], [-3, 2], [-3, -2]]).tolist() == [
        [[0, -1], [2, -1]],
        [[2, -3], [-1, 5]],
        [[0, 0], [-1, -3]],
    ]


def test_a_model_of_500_states_and_10000_terms(isa, large_model):
    model, weights = large_model
    y = np.random.default_rng(5).uniform(size=500)
    np.testing.assert_allclose(model.rhs(y), y * (weights @ y), rtol=1e-12)
    slopes = np.diag(weights @ y) + y[:, None] * weights
    np.testing.assert_allclose(model.jacobian(y), slopes, rtol=1e-12)


@pytest.fixture(scope="module")
def large_model():
    rng, weights, lines = np.random.default_rng(6), np.zeros((500, 500)), []
    for i in range(500):
        others = rng.choice(500, 20, replace=False)
        weights[i, others] = rng.uniform(size=20)
        lines.append(f"dx{i}/dt = " + " + ".join(f"{weights[i, j]} * x{i} * x{j}" for j in others))
    return km.define("\n".join(lines))(), weights
