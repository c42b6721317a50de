"""R0 with imports, with a population that is still on the move, and with dead ends."""

import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose

import kermack as km
from analysis.literature import deaths

pytestmark = pytest.mark.filterwarnings("error")

SEIR = "N = S + E + I + R + V; E -> I : 0.2 * E; I -> R : 0.2 * I; S -> E : 0.5 * S * I / N"
SEIRS = "N = S + E + I + R; E -> I : 0.5 * E; I -> R : 0.25 * I; R -> S : R / 730; "
EQUATIONS = "dI/dt = 0.5 * E - 0.25 * I; dR/dt = 0.25 * I - R / 730; N = S + E + I + R; "
IMPORTS = {
    "S / 365000": SEIRS + "S -> E : 0.2 * S * I / N; S -> E : S / 365000",
    "0.3 \\* S / N": SEIRS + "S -> E : 0.2 * S * I / N; S -> E : 0.3 * S / N",
    "1e-6": SEIRS + "S -> E : S * (0.2 * I / N + 1e-6)",
    "-> I : 2": SEIRS + "S -> E : 0.2 * S * I / N; -> I : 2",
    "dE/dt": EQUATIONS + "f = 0.2 * I / N + 1e-6; dS/dt = R / 730 - f * S; dE/dt = f * S - E / 2",
}


@pytest.mark.parametrize("at", [None, {"S": 1e5}])
@pytest.mark.parametrize("flow", IMPORTS)
def test_an_import_is_named_with_the_r0_that_is_left(flow, at):
    model = km.define(IMPORTS[flow], infected=["E", "I"])()
    for call in (km.r0, km.check_r0):
        with pytest.raises(ValueError, match=rf"{flow}.* Without that import, R0 is 0\.8\."):
            call(model, at)
    assert km.rt(model, {"S": 1e5}) == pytest.approx(0.8, rel=1e-4)


def test_only_the_members_that_import_lose_their_r0():
    family = km.define(SEIR + "; S -> E : m * S; V -> : 0 * V", infected=["E", "I"])
    assert_allclose(km.r0(family(m=[0, 1e-6, 1e-3]), {"S": 10, "V": 10}), [1.25, np.nan, np.nan])


def test_imports_alone():
    with pytest.raises(ValueError, match=r"S -> I .* R0 is 0\."):
        km.r0(km.define("S -> I : 1e-5 * S; I -> S : I", infected=["I"])(), {"S": 5})


def test_imports_that_die_away_leave_r0():
    text = "dX/dt = -X; -> I : X; -> S : 1; S -> : S; S -> I : 3 * S * I; I -> : I"
    assert km.r0(km.define(text, infected=["I"])()) == pytest.approx(3)


@pytest.mark.parametrize(
    ("text", "infected", "at", "settled", "there"),
    [
        (SEIR + "; S -> V : 0.001 * S", "E I", {"S": 1e4}, 0, 2.5),
        ("-> S : 1e-4; S -> : 1e-4*S; S -> I : 0.05*S*I; I -> : 0.1*I", "I", {"S": 1000}, 0.5, 500),
        ("-> S : 1; S -> : 0.1*S; S -> I : 0.05*S*I; I -> : 0.1*I", "I", {"S": 1}, 5, 0.5),
    ],
)
def test_a_state_on_the_other_side_of_the_threshold(text, infected, at, settled, there):
    model = km.define(text, infected=infected.split())()
    assert km.rt(model, at) == pytest.approx(there)
    both = f"R0 is {settled} where .* at the state given is {there},"
    with pytest.warns(UserWarning, match=both) as caught:
        assert km.r0(model, at) == pytest.approx(settled)
    assert [warning.filename for warning in caught] == [__file__]
    with pytest.warns(UserWarning, match=f"In part of the batch, {both}"):
        km.r0(model, {"S": [at["S"], 1.1 * at["S"]]})
    report = " ".join(str(km.check_r0(model, at)).split())
    assert f"R0 is {settled} where" in report
    assert f"at the state given is {there}," in report


def test_a_campaign_that_reaches_all_in_the_end():
    with pytest.warns(UserWarning, match="wholly susceptible population is 2.5"):
        assert km.r0(km.define(SEIR + "; S -> V : 0.001 * S", infected=["E", "I"])()) == 0


def test_a_state_on_the_same_side_is_only_reported():
    model = km.models.VitalSIR(beta=5e-4, gamma=0.09, d=0.01, N=1000)
    assert km.r0(model, {"S": 400}) == pytest.approx(5)
    assert "At the state given, the reproduction number is 2." in str(
        km.check_r0(model, {"S": 400})
    )


GROWING = "N = S + I + R; -> S : a * N; S -> I : b * S * I / N; I -> R : g * I" + deaths("S I R")
RATES = {"b": 0.5, "g": 0.15, "mu": 0.01}


@pytest.mark.parametrize("at", [None, {"S": 1000}, {"S": 900, "I": 1, "R": 99}])
def test_a_growing_or_shrinking_population(at):
    family = km.define(GROWING, infected=["I"])
    assert_allclose(km.r0(family(a=[0.0101, 0.01, 0.005, 0.3], **RATES), at), 3.125)
    report = km.check_r0(family(a=0.0101, **RATES), at)
    assert (report.r0, report.consistent) == (pytest.approx(3.125), True)
    assert km.r0_formula(family) == sympy.sympify("b / (g + mu)")


def test_a_growing_population_is_taken_at_its_lasting_make_up():
    model = km.define(GROWING + "; S -> R : v * S", infected=["I"])(a=0.03, v=0.01, **RATES)
    assert km.r0(model) == pytest.approx(3.125 * 0.03 / (0.03 + 0.01))


def test_a_growing_population_has_no_endemic_state():
    with pytest.warns(UserWarning, match="never settles"):
        assert np.isnan(km.endemic_state(km.define(GROWING, infected=["I"])(a=0.02, **RATES))).all()


def test_immigration_without_deaths():
    text = "N = S + I + R; -> S : 10; S -> I : 0.3 * S * I / N; I -> R : 0.1 * I"
    assert km.r0(km.define(text, infected=["I"])()) == pytest.approx(3)
    with pytest.raises(ValueError, match="no stable disease-free population"):
        km.r0(km.define(text.replace("/ N", ""), infected=["I"])(), {"S": 1})


def test_growth_that_changes_r0_is_said():
    model = km.define(GROWING.replace("/ N", "/ 1000"), infected=["I"])(a=0.02, **RATES)
    for at in (None, {"S": 2000}):
        with pytest.raises(ValueError, match=r"S, R would grow or shrink for ever.*km\.rt"):
            km.r0(model, at)
    assert km.rt(model, {"S": 2000}) == pytest.approx(6.25)


@pytest.mark.parametrize("end", ["", "; C -> D : k * C; D -> C : D"])
def test_an_infected_state_with_no_exit(end):
    infected = ["I", "C", "D"] if end else ["I", "C"]
    family = km.define("S -> I : b * S * I; I -> C : g * I" + end, infected=infected)
    assert km.r0_formula(family) == sympy.sympify("S * b / g", {"S": sympy.Symbol("S")})
    for size in (0.5, 2):
        report = km.check_r0(family(**dict.fromkeys(family.parameters, 1)), {"S": size})
        assert (report.r0, report.consistent) == (pytest.approx(size), True)


def test_those_who_infect_for_ever():
    assert km.r0_formula(km.define("S -> I : b * S * I", infected=["I"])) == sympy.oo
