"""Expected values are closed forms, or those of the catalogue's own SIR."""

import math
import pickle

import numpy as np
import pytest

import kermack as km
from sbml_files import Sbml, sir

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
T = np.linspace(0, 4, 9)


def run(model, times=T):
    return km.simulate(model, None, times, rtol=1e-10)


def assert_close(got, expected):
    np.testing.assert_allclose(got, expected, rtol=1e-7, atol=1e-9)


@pytest.mark.parametrize("size", [1, 2.5])
@pytest.mark.parametrize("version", [(2, 1), (2, 4), (3, 1), (3, 2)])
def test_an_epidemic_has_its_course_incidence_and_r0(read, version, size):
    model = read(sir(*version, size), infected=["I"])
    got = km.simulate(model, None, 60, rtol=1e-10, incidence=True)
    twin = km.simulate(km.models.SIR(beta=5e-4, gamma=0.1), [990, 10, 0], 60, rtol=1e-10)
    for name in "SIR":
        assert_close(got[name], twin[name])
    assert_close(got.incidence.sum(), size * (990 - twin["S"][-1]))
    assert_close(got["r2"], size * 0.1 * twin["I"])
    assert km.r0(model, at=1000 * size * np.eye(3)[0]) == pytest.approx(5)


def test_the_text_is_what_a_person_would_write(read):
    text = str(read(sir(), infected="I"))
    for line in ("infected: I", "S -> I : beta * S * I", "I -> R : gamma * I", "S(0) = S_start"):
        assert f"    {line}\n" in text


def decay(size, **species):
    sbml = Sbml(size=size).species("A", **species).parameters(k=0.5, half=None)
    return sbml.initially("half", "A / 2").reaction("A", "", "k * A")


@pytest.mark.parametrize("size", [1, 2])
@pytest.mark.parametrize("start", [{"concentration": 3}, {"InitialAmount": 6}])
def test_replace_sets_any_id_as_sbml_means_it(read, size, start):
    model = read(decay(size, **start))
    first = start.get("concentration", 6 / size)
    assert_close(run(model)["A"], first * np.exp(-0.5 * T / size))
    assert_close(run(model.replace(V=4))["A"], start.get("concentration", 1.5) * np.exp(-T / 8))
    changed = run(pickle.loads(pickle.dumps(model)).replace(A=[7, 9]).replace(V=4, k=2))
    assert_close(changed["A"], np.outer([7, 9], np.exp(-T / 2)))
    assert_close(changed["half"][:, -1], [3.5, 4.5])
    assert_close(run(model.replace(half=8))["half"], 8)


def test_ids_that_model_text_reserves(read):
    sbml = Sbml().parameters(t=2, exp=3, t_1=5, y=0, **{"lambda": 7, "lambda_": 11, "not": 1})
    model = read(sbml.rate("y", "t * exp * t_1 + lambda_ - not").rate("t", "0"))
    got = run(model.replace(t=4, exp=1, lambda_=2))
    assert_close(got["y"], 21 * T)
    assert [got[id][-1] for id in ("t", "exp", "t_1", "lambda", "lambda_")] == [4, 1, 5, 7, 2]


def test_species_in_a_growing_compartment_keep_their_amounts(read):
    sbml = Sbml(size=2).rate("V", "1").species("A", 3).species("B", 3, Constant=True)
    sbml.species("C", 3, HasOnlySubstanceUnits=True).species("D", 3).rate("D", "1")
    got = run(read(sbml.species("E", 3).reaction("", "E", "5")))
    assert_close(
        [got[id] for id in "ABCDE"], [*[6 / (2 + T)] * 2, 6 + 0 * T, 3 + T, (6 + 5 * T) / (2 + T)]
    )


def test_transport_conversion_factors_and_boundaries(read):
    sbml = Sbml().compartment("W", 4).parameters(f=3).species("X", 2, BoundaryCondition=True)
    sbml.species("A", 1).species("B", 0, Compartment="W", ConversionFactor="f").species("C", 0)
    got = run(read(sbml.reaction("XA", {"B": 2, "C": 0.5}, "X * A")))
    used = 1 - np.exp(-2 * T)
    assert_close([got[id] for id in "XABC"], [2 + 0 * T, 1 - used, 1.5 * used, used / 2])


@pytest.mark.parametrize("level", [2, 3])
def test_a_stoichiometry_that_changes(read, level):
    sbml = Sbml(level, 2).species("A", 0).reaction("", {"A": "n" if level == 3 else "time"}, "2")
    assert_close(run(read(sbml.rule("n", "time") if level == 3 else sbml))["A"], T**2)


def test_a_named_stoichiometry_is_set_in_its_flow_or_not_at_all(read):
    sbml = Sbml().species("A", 0).parameters(x=None).reaction("", {"A": "n"}, "2")
    sbml.model.getReaction(0).getProduct(0).setStoichiometry(3)
    assert "-> 3 A : " in str(read(sbml.rule("x", "1")))
    assert_close(run(read(sbml))["n"], 3)
    with pytest.raises(ValueError, match="n is not a parameter"):
        read(sbml).replace(n=5)
    assert_close(run(read(sbml.reaction("", "", "n")).replace(n=5))["A"], 10 * T)


def test_local_parameters_hide_others(read):
    sbml = Sbml(2, 4).species("A", 0).parameters(k=100)
    model = read(sbml.reaction("", "A", "k", {"k": 1}).reaction("", "A", "k * c", {"c": 2}))
    assert_close(run(model)["A"], 201 * T)
    assert_close(run(model.replace(r1_k=3, c=1))["A"], 103 * T)


def test_a_reversible_reaction_is_two_flows(read):
    sbml = Sbml().species("A", 3).species("B", 0)
    model = read(sbml.reaction("A", "B", "V * (2 * A - B)", Reversible=True))
    assert "B -> A : B\n" in str(model)
    assert_close(run(model)["A"], 1 + 2 * np.exp(-3 * T))


def test_a_species_may_go_negative_and_take_others_along(read):
    sbml = Sbml().species("A", 1).species("B", 0).species("C", 1)
    model = read(sbml.reaction("A", "", "1").reaction("", "B", "A").reaction("C", "", "C"))
    assert "signed: A, B\n" in str(model)
    assert_close(run(model)["B"], T - T**2 / 2)


def test_initial_assignments_read_rules_at_the_start(read):
    sbml = Sbml().parameters(x=None, y=None, z=None, k=9).initially("z", "y + 1")
    sbml.rule("y", "x + time").initially("x", "2 * k").rate("x", "z")
    assert_close(run(read(sbml).replace(k=1))["y"], 2 + 4 * T)


def test_rate_of(read):
    sbml = Sbml(size=1).rate("V", "1").species("A", 1).parameters(y=None, z=None)
    sbml.function("f", "lambda(x, 2 * rateOf(x))").rule("y", "f(A)").initially("z", "rateOf(A)")
    got = run(read(sbml))
    assert_close([got["y"], got["z"]], [-2 / (1 + T) ** 2, -1 + 0 * T])


@pytest.mark.parametrize("x", ["0.5", "x"])
def test_all_of_the_mathml(read, x):
    # fmt: off
    expected = {
        "-X^2": -0.25, "(-X)^2": 0.25, "2^-X": 2**-0.5, "(2^X)^4": 4, "1 - (X - 2)": 2.5,
        "1 / (X * 4)": 0.5, "1 - -X": 1.5, "plus()": 0, "times(X)": 0.5, "root(3, 16 * X)": 2,
        "sqrt(8 * X)": 2, "log(2, X)": -1, "log10(200 * X)": 2, "ln(exponentiale^X)": 0.5,
        "factorial(10 * X)": 120, "ceil(-X) + floor(-X)": -1, "abs(-X)": 0.5,
        "quotient(-7, 4 * X)": -3, "rem(-7, 4 * X)": -1, "min(3, X, 1) + max(X)": 1,
        "sec(X)": 1 / math.cos(0.5), "csc(X)": 1 / math.sin(0.5), "cot(X)": 1 / math.tan(0.5),
        "sech(X)": 1 / math.cosh(0.5), "csch(X)": 1 / math.sinh(0.5), "coth(X)": 1 / math.tanh(0.5),
        "arcsin(X)": math.pi / 6, "arccos(X)": math.pi / 3, "arctan(2 * X)": math.pi / 4,
        "arcsec(4 * X)": math.pi / 3, "arccsc(4 * X)": math.pi / 6, "arccot(X - X)": math.pi / 2,
        "arcsinh(sinh(X))": 0.5, "arccosh(cosh(X))": 0.5, "arctanh(tanh(X))": 0.5,
        "arcsech(sech(X))": 0.5, "arccsch(csch(X))": 0.5, "arccoth(coth(X))": 0.5,
        "tan(pi * X / 2)": 1,
        "lt(0, X, 1)": 1, "gt(1, X, 0.6)": 0, "geq(X, X) + neq(X, 1)": 2, "eq(X, X, 1)": 0,
        "xor(X > 0, X > 0.1, true)": 1, "implies(X > 1, false)": 1, "!(X < 1) || X == 2": 0,
        "and() + or()": 1, "piecewise(1, X > 1, 2, X > 0, 3)": 2, "piecewise(4, X)": 4,
        "avogadro * X": 3.011070895e23, "X / INF": 0, "-INF * X": -math.inf, "X / 0": math.inf,
        "NaN + X": math.nan, "piecewise(1, X > 1)": math.nan, "piecewise(NaN, X > 1, 2)": 2,
    }
    # fmt: on
    sbml = Sbml().parameters(x=0.5)
    for i, text in enumerate(expected):
        sbml.parameters(**{f"y{i}": None}).rule(f"y{i}", text.replace("X", x))
    got = run(read(sbml))
    found = {text: got[f"y{i}"][-1] for i, text in enumerate(expected)}
    assert found == pytest.approx(expected, rel=1e-12, nan_ok=True)


def test_functions_that_double_at_each_call_stay_short(read):
    sbml = Sbml().parameters(x=1, y=None).function("f0", "lambda(a, (a + a) / 2)")
    for i in range(8):
        sbml.function(f"f{i + 1}", f"lambda(a, f{i}(f{i}(a)))")
    assert run(read(sbml.rule("y", "f8(3 * x)")))["y"][-1] == 3


def with_events(*events):
    sbml = Sbml().parameters(a=1, b=2, clock=0, T=0).rate("clock", "1")
    for trigger, values, *options in events:
        sbml.event(trigger, values, **(options[0] if options else {}))
    return sbml


@pytest.mark.parametrize(
    ("events", "a", "b"),
    [
        ([("time >= 1", {"a": "b", "b": "a"}, {"Delay": "0"})], 2, 1),
        ([("time >= 1", {"a": "b"}), ("1 <= time", {"b": "a"})], 2, 1),
        ([("clock > 1", {"a": "a + 1"})] * 2, 2, 2),
        ([("clock > 1", {"a": "a + 1"}, {"early": False})] * 2, 3, 2),
        ([("clock < 1", {"a": "5"}), ("time >= T", {"b": "5"})], 1, 2),
        ([("clock < 1", {"a": "5"}, {"held": False}), ("a > 4", {"b": "a"})], 5, 5),
        ([("time > T", {"a": "5"}), ("cos(2 * time) > 0", {"b": "b + 1"})], 5, 3),
        ([("time > 1 && a < 2", {"a": "a + 1"}, {"persistent": False, "early": False})] * 2, 2, 2),
        ([("clock > 1.5", {"clock": "0", "a": "2 * a"})], 4, 2),
    ],
)
def test_events(read, events, a, b):
    got = run(read(with_events(*events)))
    assert (got["a"][-1], got["b"][-1]) == (a, b)


def test_an_event_that_resizes_a_compartment_keeps_amounts(read):
    sbml = Sbml(size=2).species("A", 3).species("B", 3).rate("B", "0").species("C", 3)
    got = run(read(sbml.event("time > 1", {"V": "6"}).event("time > 2", {"C": "5"})))
    assert_close([got[id][-1] for id in "ABC"], [1, 1, 5])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_with_notes_as_an_editor_saves_it(read, encoding):
    notes = "<notes><p>Größe<delay/></p></notes><annotation><priority/></annotation>"
    text = "\n" + str(sir()).replace("<model>", f"<model>{notes}")
    assert read(text, encoding=encoding) == read(sir())


def test_what_is_assumed_or_not_checked_is_said(read):
    with pytest.warns(UserWarning, match="line 5: 'V' has no value; 1 is used"):
        assert_close(run(read(decay(None, concentration=1)))["A"], np.exp(-T / 2))
    sbml = sir()
    sbml.model.createConstraint()
    with pytest.warns(UserWarning, match="constraint is not checked"):
        read(sbml)


COMP = 'xmlns:c="http://www.sbml.org/sbml/level3/version1/comp/version1" c:required="true" level='
ONE = "<cn>1</cn>"


def with_formula(mathml):
    return str(Sbml().parameters(x=0).rate("x", "x")).replace("<ci> x </ci>", mathml)


REFUSED = {
    "algebraic rules": sir().algebraic("S + I"),
    "fast reactions": sir(2, 4).reaction("R", "S", "R", Fast=True),
    "event delays": with_events(("time > 1", {"a": "2"}, {"Delay": "b"})),
    "event priorities": with_events(("time > 1", {"a": "2"}, {"Priority": "1"})),
    "delays in formulas": sir().reaction("R", "S", "delay(R, 1)"),
    "the required package 'comp'": str(sir()).replace("level=", COMP),
    "Level 1": str(sir()).replace('level="3"', 'level="1"'),
    "'r3' has no kinetic law": sir().reaction("R", "S", None),
    "'omega' is not defined": sir().reaction("R", "S", "omega * R"),
    "'omega' has no value": sir().parameters(omega=None).reaction("R", "S", "omega * R"),
    "'D' has no initial value": sir().species("D").reaction("I", "D", "I"),
    "the species 'D' is not defined": sir().reaction("I", "D", "I"),
    "'beta' is used twice": sir().parameters(beta=1),
    "'S' has a rule, and a reaction": sir().rate("S", "1"),
    "takes 3 values, not 1": sir().reaction("R", "S", "contact(R)"),
    "'f' calls itself": sir().function("f", "lambda(x, f(x))").reaction("R", "S", "f(R)"),
    "depend on one another": sir().initially("beta", "gamma").initially("gamma", "beta"),
    "invalid SBML": str(sir()).replace("<listOfSpecies>", "<listOfSpecies><specie5/>"),
    "the XML is broken": str(sir())[:500],
    "not an SBML file: it starts with <html>": "<html></html>",
    "not an SBML file": "S -> I : beta",
    "DOCTYPE": '<!DOCTYPE sbml [<!ENTITY a SYSTEM "other.txt">]><sbml>&a;</sbml>',
    "nest past the limit": with_formula("<apply><minus/>" * 600 + ONE + "</apply>" * 600),
    "operands in a row": with_formula(f"<apply><plus/>{ONE * 6000}</apply>"),
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_refusal_names_the_cause_and_the_line(read, message):
    with pytest.raises(ValueError, match=rf"model.xml, line \d+: .*{message}"):
        read(REFUSED[message])


def test_formulas_near_the_limits_are_read(read):
    deep = "<apply><minus/>" * 400 + f"<apply><plus/>{ONE * 4000}</apply>" + "</apply>" * 400
    assert_close(run(read(with_formula(deep)))["x"], 4000 * T)


def test_a_file_past_the_limit_is_refused(read, monkeypatch):
    monkeypatch.setattr("kermack._sbml.document.MAX_BYTES", 100)
    with pytest.raises(ValueError, match="past the limit"):
        read(sir())


def test_infected_must_name_a_species_that_changes(read):
    with pytest.raises(ValueError, match="infected: 'i' is not a state"):
        read(sir(), infected=["i"])


def test_the_start_of_a_concentration_is_fitted_by_its_id(read):
    model = read(sir(size=2.5))
    data = {"t": T, "ill": run(model.replace(I=25))["I"]}
    options = {"observe": "I", "noise": "normal"}
    fit = km.fit(model, None, data, free={"I(0)": (1, 100)}, **options)
    assert fit.params["I(0)"] == pytest.approx(25, 1e-5)
    assert run(fit.model)["I"][0] == pytest.approx(25, 1e-5)
    with pytest.raises(ValueError, match=r"its start is 'I\(0\)'"):
        km.fit(model, None, data, free={"I": (1, 100)}, **options)
