"""Defaults, starts, when lines, products and indices in the analysis."""

import pickle

import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose

import kermack as km

pytestmark = pytest.mark.filterwarnings("error")

SIRS = "infected: I; g = 1/7; S -> I : b * S * I; I -> R : g * I; R -> S : R / 70"
b, g, S = sympy.symbols("b g S")


def test_defaults_are_parameters():
    family = km.define(SIRS)
    assert_allclose(km.r0(family(b=1, g=[0.5, 2]), {"S": 3}), [6, 1.5])
    assert km.r0_formula(family) == km.r0_formula(family(b=2)) == 7 * S * b
    assert km.r0_formula(family(b=2, g=1)) == km.r0_formula(family(b=2, g=[1, 2])) == S * b / g
    assert km.r0_formula(km.define(SIRS + "; S(0) = 1")) == S * b / g


def test_starts_stand_in_for_at():
    model = km.define(SIRS + "; I(0) = 1; S(0) = size - 1")(b=0.01, size=100)
    assert_allclose(km.r0(model.replace(size=[100, 200])), [7, 14])
    assert km.check_r0(model).r0 == pytest.approx(7)
    assert km.rt(model, None) == pytest.approx(6.93)
    assert km.endemic_state(model).sum() == pytest.approx(100)
    assert km.equilibria(model)[0]["S"] == 100
    assert km.r0(model, {"S": 49}) == pytest.approx(3.5)


def test_starts_without_a_population_do_not():
    with pytest.raises(ValueError, match="needs at="):
        km.r0(km.define(SIRS + "; I(0) = 1")(b=1))


CLOSURES = """
    infected: I
    S -> I : if(closed > 0, 0.06, 0.3) * S * I / (S + I + R)
    I -> R : 0.1 * I
    when I > 1e4 : closed = 1
    when I < 2e3 : closed = 0
"""


@pytest.mark.parametrize("starts", ["", "closed(0) = 0"])
def test_when_lines_leave_the_threshold(starts):
    family = km.define(CLOSURES + starts)
    report = km.check_r0(model := family())
    assert (km.r0(model), report.consistent) == (pytest.approx(3), True)
    assert km.r0_formula(family) == 3
    assert km.rt(model, {"S": 9, "I": 1, "closed": 1}) == pytest.approx(0.54)
    assert "was not checked" in " ".join(str(km.check_r0(model, {"S": 1, "R": 9})).split())


def test_when_lines_are_refused_where_they_matter():
    model = km.define(CLOSURES)()
    for call in (km.equilibria, km.endemic_state):
        with pytest.raises(ValueError, match=f"{call.__name__} cannot take .*when I > 1e4"):
            call(model, {"S": 1e6})
    with pytest.raises(ValueError, match=r"when I < 2e3 .* would fire .* change closed"):
        km.r0(model, {"S": 1e6, "closed": 1})
    with pytest.raises(ValueError, match=r"when t > 5 .* uses t"):
        km.r0(km.define(CLOSURES + "when t > 5 : closed = 1")())


def test_a_sweep_has_no_r0_where_a_when_line_uses_time():
    model = km.define(CLOSURES + "when t > 5 : closed = 1")()
    grid = km.sweep(model, {"S": 99, "I": 1}, 1, {"R": [0, 1]})
    assert grid.ok.all()
    assert "r0" not in grid


def test_flows_with_several_products():
    text = (
        "infected: I, V; -> T : 10; T -> : T; T + V -> I : k * T * V; I -> 20 V : I; V -> : 3 * V"
    )
    model = km.define(text)(k=0.1)
    report = km.check_r0(model)
    assert (report.invades, report.consistent) == (True, True)
    assert km.r0(model.replace(k=3 / 190)) == pytest.approx(1)
    assert km.equilibria(model)[-1]["T"] == pytest.approx(3 / 1.9)
    sir = km.define("infected: I; S + I -> 2 I : b * S * I; I -> R : g * I")
    assert km.r0_formula(sir) == S * b / g


AGES = km.define(
    """
    a, b in bands
    k in 1..3
    N[a] = S[a] + sum(E[a, k] for k) + I[a] + R[a]
    S[a] -> E[a, 1]        : q * S[a] * sum(C[a, b] * I[b] / N[b] for b)
    E[a, k] -> E[a, k + 1] : 3 * sigma * E[a, k]
    E[a, 3] -> I[a]        : 3 * sigma * E[a, 3]
    I[a] -> R[a]           : gamma[a] * I[a]
    R[a] -> S[a]           : w * R[a]
    """,
    infected=["E", "I"],
    dims={"bands": ["0-14", "15-64", "65+"]},
)
CONTACTS, SIZES = np.array([[9, 6, 0.6], [2, 8, 1], [0.6, 3, 2]]), np.array([2e5, 6e5, 2e5])
MODEL = AGES(q=0.03, C=CONTACTS, sigma=0.25, gamma=0.2, w=0.01)


def test_indices():
    assert_allclose(km.r0(MODEL.replace(q=[0.03, 0.06]), {"S": SIZES}), [1.837305, 3.67461], 1e-6)
    assert km.check_r0(MODEL).consistent
    start = {"S": SIZES, "I[15-64]": 10}
    run = km.simulate(MODEL, start, [0, 100, 5000], rtol=1e-9)
    shares = run["S"] / run["N"]
    radii = np.abs(np.linalg.eigvals(0.15 * shares[..., None] * CONTACTS)).max(axis=1)
    assert_allclose(km.rt(MODEL, run), radii)
    assert_allclose(km.endemic_state(MODEL, start), run.y[-1], rtol=1e-6)
    point = pickle.loads(pickle.dumps(km.equilibria(MODEL, start)))[-1]
    assert_allclose(point["E"], run["E"][-1], rtol=1e-6)
    assert point["E[65+, 2]"] == point["E"][2, 1]


def test_a_group_with_nobody_in_it():
    expected = 0.15 * np.abs(np.linalg.eigvals(CONTACTS[:2, :2])).max()
    assert km.r0(MODEL, {"S": [2e5, 6e5, 0]}) == pytest.approx(expected)


def test_a_formula_with_indices():
    text = "infected: I; a in {x, y}; S[a] -> I[a] : b[a] * S[a] * (I[x] + I[y]); I[a] -> : I[a]"
    formula = km.r0_formula(km.define(text))
    values = {"b[x]": 2, "b[y]": 3, "S[x]": 5, "S[y]": 7}
    assert formula.subs({sympy.Symbol(name): value for name, value in values.items()}) == 31


def test_too_many_members_are_refused():
    model = km.define(
        "infected: I; k in 1..5000; S[k] -> I[k] : S[k] * I[k]; I[k] -> S[k] : I[k]"
    )()
    for call in (km.equilibria, km.endemic_state):
        with pytest.raises(ValueError, match="at most 2,000 states; this one has 10,000"):
            call(model, {"S": 2})
    with pytest.raises(ValueError, match="no closed form"):
        km.r0_formula(model)
