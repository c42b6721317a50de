"""Defaults, starts, conditions, `when` and flows with several products, as they are read."""

import math

import pytest

import kermack as km
from kermack._description.extra import read_extra
from kermack._description.graph import OPERATIONS
from kermack._description.reader import read_model


def evaluate(graph, nodes, **values):
    def leaf(node):
        return values[graph.names[node]] if node in graph.names else graph.values[node]

    return graph.fold(list(nodes), leaf, OPERATIONS)


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("(x > 2) + 2*(x < 2) + 4*(x >= 3) + 8*(x <= 2) + 16*(x == 3) + 32*(x != 3)", 21),
        ("(x ≥ 3) + (x ≤ 3) + (x ≠ 4)", 3),
        ("x + 1 > 2 * 2", 0),
        ("-x < -2", 1),
        ("x>-1", 1),
        ("x > 1 or x > 5 and x > 9", 1),
        ("not x > 5 and x > 9", 0),
        ("not (x > 1) or not not x", 1),
        ("x and [t > 1]", 1),
        ("x > 1 and\n t > 5\n or t > 3", 1),
        ("if(x - 3, 1, 2) + if(x > 1, if(t > 9, 10, 20), log(-x))", 22),
        ("floor(x / 2) + ceil(x / 2) + floor(-x / 2)", 1),
        ("mod(t, x) + 10 * mod(-t, x) + 100 * mod(t, -x)", -179),
        ("tan(t) + floor(t)", math.tan(4) + 4),
        ("asin(1/x) + acos(1/x) + atan(x)", math.pi / 2 + math.atan(3)),
        ("asinh(sinh(x)) + acosh(cosh(x)) + atanh(tanh(1/x))", 19 / 3),
        ("lgamma(x + 1)", math.log(6)),
    ],
)
def test_conditions_and_functions(expression, value):
    model = km.define(f"dx/dt = {expression}")()
    assert model.rhs([3], t=4) == pytest.approx([value], rel=1e-13)
    assert km.reference.rhs(model, [3], t=4) == pytest.approx([value], rel=1e-13)
    assert model.jacobian([3], t=4) == pytest.approx(km.reference.jacobian(model, [3], t=4))


@pytest.mark.parametrize(
    "word",
    ["in", "for", "sum", "if", "when", "and", "or", "not", "infected", "signed", "mod", "tan"],
)
@pytest.mark.parametrize(
    "text",
    [
        "{0} -> y : {0}(t) * {0} - 2 * y; y -> {0} : {0} - 1",
        "d{0}/dt = exp[{0}] + ({0})^{0}\n - {0}(t); y' = {0}",
        "{0}(t) = 2 * x,\nx' = {0}(t) + {0}\nz -> y : 1",
        "x' = 2 * {0}\ny'\n = 1\n{0}\n = x",
        "x' = {0}\n{0}(t)\n = 2\ny' = 1",
        "{0}\n = x + 1\nx' = min({0}, 5) * {0}\ny' = {0} + 1",
    ],
)
def test_the_new_words_are_still_names(text, word):
    found, plain = (km.define(text.format(name))() for name in (word, "w"))
    state = [0.5, 0.25, 2][: len(plain.states)]
    assert found.rhs(state).tolist() == plain.rhs(state).tolist()


def test_a_number_may_end_in_a_point_and_a_full_stop():
    assert km.define("dx/dt = 2..\ndy/dt = 3.. # note")().rhs([0, 0]).tolist() == [2, 3]


def test_names_may_have_combining_marks():
    family = km.define("संवेदनशील -> संक्रमित : दर * संवेदनशील; ผู้ป่วย' = 1")
    assert (family.states, family.parameters) == (("संवेदनशील", "संक्रमित", "ผู้ป่วย"), ("दर",))


POLICY = """
    infected: I
    gamma = 0.1; third = 1/3; twice = 2 * gamma
    closed(0) = 0
    I(0) = I0; S(0) = N0 - I0 * twice
    when I > high : closed = 1, S = S - min(S, 5)
    when I < 2e3 and
         closed :
        closed = 0,
        I = 0,
    beta = if(closed, 0.06, 0.3)
    S -> I : beta * S * I
    I -> R : gamma * I
"""


def test_a_file_says_everything():
    model = read_model(POLICY)
    graph = model.graph
    assert (model.states, model.infected) == (("S", "I", "R", "closed"), ("I",))
    assert model.parameters == ("gamma", "third", "I0", "N0", "high")
    assert model.defaults == {"gamma": 0.1, "third": 1 / 3}
    assert model.equations == {3: graph.zero}
    assert list(model.starts) == [3, 1, 0]
    assert evaluate(graph, model.starts.values(), I0=10, N0=100, gamma=1) == [0, 10, 80]
    closing, opening = model.whens
    assert (closing.line, closing.text) == (6, "when I > high : closed = 1, S = S - min(S, 5)")
    assert [state for state, _ in closing.assignments + opening.assignments] == [3, 0, 3, 1]
    assert evaluate(graph, (node for _, node in closing.assignments), S=7) == [1, 2]
    assert evaluate(graph, [closing.condition, opening.condition], I=5, high=4, closed=0) == [1, 0]
    assert [flow.line for flow in model.flows] == [12, 13]
    assert read_model(POLICY, infected=["R"]).infected == ("R",)


def test_a_default_can_be_overridden():
    family = km.define("gamma = 0.1; I -> : gamma * k * I")
    assert family.parameters == ("k",)
    assert [family(k=2).rhs([1]), family(k=2, gamma=3).rhs([1])] == [-0.2, -6]


@pytest.mark.parametrize(
    ("flow", "changes", "ends"),
    [
        ("A + B -> 2 B", [-1, 1, 0], (0, 1)),
        ("B -> 2B", [0, 1, 0], (None, 1)),
        ("A + A -> 0.5*B + C", [-2, 0.5, 1], (None, None)),
        ("A + B -> 0", [-1, -1, 0], (None, None)),
        ("A + B -> B + A", [0, 0, 0], (None, None)),
    ],
)
def test_a_flow_changes_each_state_by_its_net_amount(flow, changes, ends):
    family = km.define(f"{flow} : 3; -> A + B + C : 0", states=["A", "B", "C"])
    assert family().rhs([1, 1, 1]).tolist() == [3 * change for change in changes]
    first = family._description.flows[0]
    assert (first.source, first.target) == ends


def test_an_extra_expression_is_read_against_the_model():
    model = read_model("N = S + I; S -> I : beta * S * I / N")
    extra = read_extra(
        model, "ρ * total(β * incidence) + N(t)", ["total"], {"incidence": model.flows[0].rate}
    )
    [(symbol, (_, argument))] = extra.calls.items()
    values = {"S": 1, "I": 3, "beta": 2, "ρ": 5, extra.graph.names[symbol]: 10}
    assert extra.parameters == ("ρ",)
    assert evaluate(extra.graph, [extra.node, argument], **values) == [54, 3]
    assert "ρ" not in model.graph.names.values()


WRONG = [
    ("‸when A > 1  x = 1", "when I > 100 : closed = 1"),
    ("when A ‸= 1 : x = 1", "compare with =="),
    ("when A > 1 : ‸x + 1", "no assignment"),
    ("when A > 1 : x = 1, ‸x = 2", "assigned twice"),
    ("when A > 1 : ‸n = 2", "write n(0) = "),
    ("when A > 1 : ‸t = 0", "always means time"),
    ("when ‸: x = 1", "value is missing"),
    ("A(0) = 9 - ‸B", "uses B, which changes"),
    ("m = 2 * t; A(0) = ‸m", "uses m, which changes"),
    ("A(0) = 9 - ‸B(0)", "as in B(0) = B0"),
    ("A(0) = 1; ‸A(0) = 2", "start of A is already defined on line 3"),
    ("‸A(5) = 1", "x(0) = "),
    ("infected: A, ‸b", "Did you mean 'B'"),
    ("infected: A ‸B", "list of states"),
    ("m = if‸(A > 1, 2)", "takes three values, not 2"),
    ("m = mod‸(A, 0)", "divides by zero"),
    ("m = A > 1 ‸&& B > 1", "a and b"),
]


@pytest.mark.parametrize(("marked", "words"), WRONG)
def test_wrong_policies_get_their_line_a_caret_and_a_hint(marked, words):
    with pytest.raises(ValueError, match=r"^line 3: ") as error:
        km.define("A -> B : n\nn = 1\n" + marked.replace("‸", ""))
    assert str(error.value).split("\n")[2] == " " * (4 + marked.index("‸")) + "^"
    assert words in str(error.value)


def test_a_condition_may_begin_with_a_state_named_in():
    model = km.define("-> in : 1; when in > 2 : in = 0")()
    assert km.simulate(model, [0], [0, 3])["in"][-1] == pytest.approx(1)


@pytest.mark.parametrize(
    "lines",
    [
        "when x > 5 : on = 1; since = t",
        "when x > 5 :\n    on = 1\n    since = t",
        "when x > 5 : on = 1\n             since = t",
    ],
)
def test_an_assignment_without_its_comma_is_refused(lines):
    with pytest.raises(ValueError, match=r"not part of the 'when'(?s:.*)put a comma"):
        km.define(f"dx/dt = 1\n{lines}")


@pytest.mark.parametrize("between", ["\n", "; "])
def test_a_definition_may_follow_a_when_line(between):
    family = km.define(between.join(["dx/dt = k", "when x > 5 : on = 1", "k = 2"]))
    assert family.states == ("x", "on")


@pytest.mark.parametrize("date", ["23/03/2020", "1.3.2020", '"2020-03-01"', "'2020-03-01'"])
def test_time_is_not_compared_with_a_date(date):
    with pytest.raises(ValueError, match="t counts the days"):
        km.define(f"dx/dt = if(t > {date}, 1, 0)")
    assert km.define("dx/dt = 1/12/2000")().rhs([0]) == pytest.approx(1 / 24000)
