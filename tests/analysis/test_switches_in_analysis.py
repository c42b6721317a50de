"""Models whose rates jump with their states, against closed forms."""

import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose

import kermack as km

pytestmark = pytest.mark.filterwarnings("error")

OPEN = "infected: I; -> S : 10; S -> : 0.1 * S; I -> : I; "
POLICY = km.define(OPEN + "S -> I : if(I > c, low, high) * S * I")


@pytest.mark.parametrize(
    ("c", "expected", "sliding"), [(9.5, [20, 8], False), (6, [40, 6], True), (3, [50, 5], False)]
)
def test_a_threshold_policy(c, expected, sliding):
    model = POLICY(c=c, low=0.02, high=0.05)
    free, endemic = found = km.equilibria(model)
    assert (km.r0(model), free.kind, found.complete) == (pytest.approx(5), "saddle", True)
    assert_allclose(endemic.state, expected)
    assert_allclose(km.endemic_state(model.replace(c=[c, 100])), [expected, [20, 8]])
    assert km.check_r0(model).consistent
    # On the switch, infection balances the loss of I, so S' = 4 - 0.1 S.
    assert endemic.stable
    if sliding:
        assert_allclose(endemic.eigenvalues, [-np.inf, -0.1])


def test_a_switch_that_repels_parts_two_outcomes():
    model = POLICY(c=2, low=0.05, high=0.005)
    assert [(p["I"], p.kind) for p in km.equilibria(model)] == [
        (0, "stable node"),
        (2, "saddle"),
        (8, "stable focus"),
    ]
    report = km.check_r0(model)
    assert (report.r0, report.bistable) == (pytest.approx(0.5), True)


def test_rt_reads_the_switch_as_it_stands():
    model = POLICY(c=6, low=0.02, high=0.05)
    assert_allclose(km.rt(model, {"S": 100, "I": [0, 5, 7]}), [5, 5, 2])


def test_a_switch_on_parameters_is_no_switch():
    family = km.define(OPEN + "S -> I : if(masks > 0, 0.02, 0.05) * S * I")
    assert_allclose(km.r0(family(masks=[-1, 0, 1])), [5, 5, 2])
    assert_allclose(km.endemic_state(family(masks=[-1, 0, 1]))[:, 0], [20, 20, 50])
    assert km.r0_formula(family(masks=1)) == 2


@pytest.mark.parametrize(
    "force", ["if(I > 0, b * S * I, 0)", "if(S + I == 0, 0, b * S * I)", "b * S * I * (S > 0)"]
)
def test_a_guard_changes_nothing(force):
    model = km.define(OPEN + f"S -> I : {force}")(b=0.05)
    report = km.check_r0(model)
    assert (report.r0, report.consistent) == (pytest.approx(5), True)
    assert km.r0_formula(model) == 100 * sympy.Symbol("b")
    assert_allclose([point.state for point in km.equilibria(model)], [[100, 0], [20, 8]])


@pytest.mark.parametrize(("doses", "r0"), [(4, 3.4), (1e4, 1)])
def test_doses_for_as_long_as_anyone_is_left(doses, r0):
    text = (
        "S -> V : if(S > 0, doses, 0); V -> : 0.1 * V; S -> I : 0.05 * S * I; V -> I : V * I / 100"
    )
    assert km.r0(km.define(OPEN + text)(doses=doses)) == pytest.approx(r0)


def test_what_is_refused_is_named():
    with pytest.raises(ValueError, match=r"jumps as soon as .*if\(I > 0, 3, 0\)"):
        km.r0(km.define(OPEN + "S -> I : S * I; I -> : if(I > 0, 3, 0)")())
    model = km.define(OPEN + "S -> I : 0.05 * S * I / (1 + floor(I))")()
    assert km.r0(model) == pytest.approx(5)
    with pytest.raises(ValueError, match=r"floor acts on a state, as in .S -> I"):
        km.endemic_state(model)
    steps = " + ".join(f"(I > {level})" for level in range(1, 5))
    with pytest.raises(ValueError, match="more than 3 switches"):
        km.equilibria(km.define(OPEN + f"S -> I : 0.05 * S * I / (1 + {steps})")())


def test_many_switches_on_parameters_are_left_to_numbers():
    rounds = " + ".join(f"if({k} * span < day, 1, 0)" for k in range(40))
    text = f"n = {rounds}; S -> I : if(day - n * span > 1, 0.02, 0.05) * S * I"
    report = km.check_r0(km.define(OPEN + text)(span=7, day=10))
    assert (report.r0, report.consistent) == (pytest.approx(5), True)


@pytest.mark.parametrize("bands", [5, 34])
def test_r0_with_doses_for_each_band_while_anyone_is_left(bands):
    doses = np.linspace(0, 2, bands)
    model = km.define(
        """
        infected: I; a, b in bands
        -> S[a] : 1; S[a] -> : 0.1 * S[a]; V[a] -> : 0.1 * V[a]; I[a] -> : I[a]
        S[a] -> I[a] : beta * S[a] * sum(I[b] for b)
        S[a] -> V[a] : if(S[a] > 0, doses[a], 0)
        """,
        dims={"bands": bands},
    )(beta=[0.1, 0.2], doses=doses)
    left = np.maximum(1 - doses, 0) / 0.1
    assert_allclose(km.r0(model), [0.1 * left.sum(), 0.2 * left.sum()])
