"""Model text as people type and paste it."""

import math

import numpy as np
import pytest

import kermack as km

FLOWS = "S -> I : beta * S * I^2\nI -> R : gamma * I"
LOSS, GAIN = "-beta*S*I^2", "beta*S*I^2 - gamma*I"


def equations(left, rest=""):
    sides = zip("SIR", (LOSS, GAIN, "gamma*I"), strict=True)
    return "\n".join(f"{left.format(state)} = {side}{rest}" for state, side in sides)


SAME_MODEL = {
    "clean": FLOWS,
    "two stars": FLOWS.replace("^", "**"),
    "Greek": "S -> I : β * S * I^2\nI -> R : γ * I",
    "Greek and spelt out": "S -> I : β * S * I^2 / 2\nS -> I : beta * S * I^2 / 2\nI -> R : γ * I",
    "typeset": "S → I : β × S · I²\nI ⟶ R ∶ (2⋅γ − γ) ∗ I",
    "from an equation editor": "𝑑𝑆/𝑑𝑡 = −𝛽∙𝑆∙𝐼^2\n𝑑𝐼/𝑑𝑡 = 𝛽∙𝑆∙𝐼^2 – 𝛾∙𝐼\nⅆ𝑅/ⅆ𝑡 = 𝛾\u2062𝐼",
    "full width": "Ｓ －＞ Ｉ ： beta ＊ S ＊ （I＾２）\nI -> R ： gamma ＊ I",
    "tabs": FLOWS.replace(" ", "\t"),
    "no spaces": FLOWS.replace(" ", ""),
    "no-break spaces": FLOWS.replace(" ", "\u00a0"),
    "zero-width spaces": FLOWS.replace(" ", "\u200b"),
    "CRLF": FLOWS.replace("\n", "\r\n") + "\r\n",
    "CR": FLOWS.replace("\n", "\r"),
    "BOM": "\ufeff" + FLOWS,
    "end-of-file mark": FLOWS + "\r\n\x1a",
    "long arrows": FLOWS.replace("->", "-->"),
    "comments": "# a; title: S -> I = 'x' \\\n\n" + FLOWS.replace("\n", "  # per day (β)\n"),
    "two flows between one pair": "S -> I : beta*S*I^2\nI -> R : gamma*I/4\nI -> R : 0.75*gamma*I",
    "through the outside": "S -> ∅ : f\n0 -> I : f\nI -> R : gamma*I\nf = beta*S*I^2",
    "names before their definitions": "S -> I : f*S\nI -> R : gamma*I\nf = g*I\ng = beta*I",
    "lambda": "lambda = beta*I^2\nS -> I : λ*S\nI -> R : gamma*I",
    "one line": FLOWS.replace("\n", "; "),
    "square brackets": "S -> I : beta * {S * [I]^{2}}\nI -> R : gamma * I",
    "powers of ten": "S -> I : 1×10⁻³ * 1e3 * beta*S*I^2\nI -> R : 2·10^1 * 5E−2 * gamma*I",
    "roots": "S -> I : beta * S * √(I^4)\nI -> R : gamma / I⁻¹",
    "broken after an operator": "S -> I : beta *  # note\n   S * I^2\nI -> R :\n   gamma * I",
    "broken before one": "S' = -beta*S*I^2\nI' = beta*S*I^2 \\\n     - gamma*I\nR'\n = gamma*I",
    "broken in brackets": "S -> I : min(\n beta*S*I^2,\n 9\n)\nI -> R : gamma * I",
    "functions of time": "f(t) = beta*I(t)^2\nS -> I : f(t)*S(t)\nI -> R : gamma*I( t )",
    "semicolons": equations("d{}/dt", ";"),
    "commas": equations("d{}/dt", ","),
    "full stops": equations("d{}/dt", ". "),
} | {
    left.format("x"): equations(left)
    for left in (
        *("d{}/dt", "d {} / d t", "d({})/dt", "d/dt {}", "d/dt({})", "d{}(t)/dt", "d/dt {}(t)"),
        *("∂{}/∂t", "{}'", "{}′", "{}’", "{}'(t)", "{}\u0307"),
    )
}


@pytest.mark.parametrize("case", SAME_MODEL)
def test_text_means_the_same_as_clean_text(case):
    family = km.define(SAME_MODEL[case], infected=["I"])
    assert family.states == ("S", "I", "R")
    for model in (family(beta=0.5, gamma=0.25), family(β=0.5, γ=0.25)):
        assert model.rhs([2, 3, 5]) == pytest.approx([-9, 8.25, 0.75], rel=1e-14)


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("-x^2", -9),
        ("(-x)^2", 9),
        ("2^x^2", 512),
        ("2^-x", 1 / 8),
        ("2^-1*x", 1.5),
        ("x/2/3", 0.5),
        ("1/2*x", 1.5),
        ("x/-2*4", -6),
        ("x - 1 - 1", 1),
        ("x - -1", 4),
        ("+x * +2", 6),
        ("-x + 1", -2),
        ("1.e1 + .5 + 2. + 1E+1 + 007", 29.5),
        ("min(x, 2, 5) + max(0,x)", 5),
        ("abs(1 - x) + ln(x) - log(x)", 2),
        ("sin(pi/2) * cos(π) * tanh(x)", -math.tanh(3)),
        ("exp(t) * sqrt(t)", math.exp(4) * 2),
    ],
)
def test_arithmetic(expression, value):
    assert km.define(f"dx/dt = {expression}")().rhs([3], t=4) == pytest.approx([value], rel=1e-14)


def test_names_that_mean_something_to_python_or_sympy_are_ordinary():
    names = "lambda gamma E I N S e Q O C self None in def inf nan d dt __class__ beta_1".split()  # noqa: SIM905
    family = km.define("dx/dt = " + " + ".join(f"{2**i} * {n}" for i, n in enumerate(names)))
    assert family.parameters == tuple(names)
    assert family(**dict.fromkeys(names, 1)).rhs([0]) == [2 ** len(names) - 1]
    assert km.define("dx/dt = lambda")(lambda_=2).params["lambda"] == 2


def test_look_alike_letters_are_one_name():
    family = km.define("dθ/dt = µ * μ * mu * θ * theta + I₁ + I1 + e\u0301 + é")
    assert (family.states, family.parameters) == (("θ",), ("μ", "I1", "é"))


def test_states_are_ordered_by_first_appearance_at_an_arrow_or_derivative():
    text = "N = A + B + C + x\nC -> : A\ndx/dt = 1\nB -> A : N"
    assert km.define(text).states == ("C", "x", "B", "A")
    reordered = km.define(text, states=["A", "B", "C", "x"])()
    assert reordered.rhs([1, 2, 3, 4]).tolist() == [10, -10, -1, 1]


def test_only_the_states_of_equations_may_be_negative():
    model = km.define("dx/dt = -1\nS -> : S")()
    assert km.simulate(model, [-1, 1], [0, 2])["x"] == pytest.approx([-1, -3])
    with pytest.raises(ValueError, match="S in y0 must be non-negative"):
        km.simulate(model, [1, -1], 1)


# The faulty line, with ‸ where the caret belongs, and words of the message.
WRONG = [
    ("S -> I : beta ‸S I", "as in beta * S"),
    ("S -> I : 2‸S", "operator is missing"),
    ("S -> I : (1 - p)‸(1 - q)", "operator is missing"),
    ("S -> I : ‸beta(S + I)", "write beta * ("),
    ("S -> I : beta * ‸(S + I", "never closed"),
    ("S -> I : beta * S‸)", "never opened"),
    ("S -> I : [beta * S‸)", "opened with '['"),
    ("S -> I : beta * S *‸", "value is missing"),
    ("S -> I :‸", "value is missing"),
    ("S -> I : ‸Exp(S)", "Did you mean 'exp'"),
    ("S -> I : ‸foo(t)", "unknown function 'foo'"),
    ("S -> I : ‸heaviside(t)", "if(condition"),
    ("S -> I : ‸pow(S, 2)", "x^y"),
    ("S -> I : ‸I(t - tau)", "no delays"),
    ("S -> I : ‸sin S", "sin is a function"),
    ("S -> I : log‸(S, 10)", "takes one value"),
    ("S -> I : min‸(S)", "two or more"),
    ("S -> I : 0‸,5 * S", "decimals with a point"),
    ("S -> I : min(S, 1‸,000)", "1000 for 1,000"),
    ("S -> I : 0‸·5 * S", "decimal point or a product"),
    ("S -> I : 5‸% * S", "0.05"),
    ("S -> I : ‸|S|", "abs(x)"),
    ("S -> I : ‸\\beta * S", "not LaTeX"),
    ("S -> I : ‸? * S", "UTF-8"),
    ("S -> I : S * (1 < t ‸< 5)", "a < x and x < b"),
    ("S -> I : S /‸/ note", "comment starts with #"),
    ("S -> I : I_‸{1}", "I_1 or I[1]"),
    ("S -> I : ‸½ * S", "not a name"),
    ("S -> I : S ‸/ (1 - 1)", "divides by zero"),
    ("S -> I : 9**9‸**9**9", "not a finite"),
    ("S -> I : ‸1e999", "not a finite"),
    ("S -> I : sqrt‸(-1)", "not a finite"),
    ("S -> I : np‸.exp(S)", "not Python"),
    ("S -> I : S‸.__class__", "not Python"),
    ("S -> I : ‸__import__('os')", "unknown function"),
    ("S -> I : ‸open('made', 'w')", "unknown function"),
    ("S -> I : S ‸if t else 0", "operator is missing"),
    ("S -> I : lambda‸: 0", "unexpected ':'"),
    ("S -> I : [x ‸for x in S]", "operator is missing"),
    ('S -> I : ‸"text"', "Only a label"),
    ("S -> I : S‸\x00", "no meaning"),
    ("S -> I : S; ‸-S", "no flow, equation"),
    ("‸import os", "no flow, equation"),
    ("S -> E ‸-> I : k", "one arrow"),
    ("S -> I ‸= k", "needs ':'"),
    ("S -> I‸", "needs ':'"),
    ("S + I -> m ‸I : k", "with plain numbers"),
    ("S ‸<-> I : k", "arrow is written ->"),
    ("‸S -> S : k", "ends where it starts"),
    ("‸-> : k", "ends where it starts"),
    ("S -> ‸t : k", "t always means time"),
    ("‸pi = 3", "pi always means π"),
    ("‸S(0) = 990", "no flow, equation or 'when' changes it"),
    ("‸x'' = -x", "two equations"),
    ("‸dx/dτ = -x", "time is always t"),
    ("‸x[0] = 1", "no index"),
    ("x' = y‸'", "only on the left"),
    ("x' = 1‸, y' = 2", "its own line"),
    ("‸dA/dt = 1", "already a state with flows"),
    ("‸n = 2", "already defined on line 2"),
    ("a = ‸a + 1", "circular definition: a uses a"),
    ("a = ‸b; b = c; c = a", "circular definition"),
]


@pytest.mark.parametrize(("marked", "words"), WRONG)
@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_wrong_text_gets_its_line_a_caret_and_a_hint(marked, words, ending):
    line = marked.replace("‸", "")
    with pytest.raises(ValueError, match=r"^line 4: ") as error:
        km.define(ending.join(["A -> B : n", "n = 1  # note", "", line, "B -> A : n"]))
    _, shown, caret, hint = str(error.value).split("\n")
    assert shown == "    " + line.replace("\x00", "")
    assert caret == " " * (4 + marked.index("‸")) + "^"
    assert hint.startswith("Hint: ")
    assert words in str(error.value)


def test_a_fault_on_a_continued_line_is_shown_on_that_line():
    with pytest.raises(ValueError, match=r"line 3: .*\n +- c x\n {10}\^"):
        km.define("dx/dt = a\n  + b\n  - c x")


def test_a_fault_far_along_a_line_is_shown_in_an_excerpt():
    with pytest.raises(ValueError, match="line 1") as error:
        km.define("dx/dt = " + "a + " * 1000 + "$" + " + a" * 1000)
    _, shown, caret, _ = str(error.value).split("\n")
    assert len(shown) < 120
    assert shown[caret.index("^")] == "$"


@pytest.mark.parametrize("text", ["", " \n# note", "N = 1", "dS = -beta * S"])
def test_text_needs_a_state(text):
    with pytest.raises(ValueError, match="no flow and no equation"):
        km.define(text)


@pytest.mark.parametrize(
    ("arguments", "kind", "words"),
    [
        ({"text": b"dx/dt = 1"}, TypeError, "text must be"),
        ({"text": None}, TypeError, "text must be"),
        ({"infected": ["i"]}, ValueError, "infected: 'i' is not a state. Did you mean 'I'"),
        ({"infected": ["I", "I"]}, ValueError, "each state once"),
        ({"infected": [1]}, TypeError, "infected must name a state"),
        ({"infected": 1}, TypeError, "infected must be a list"),
        ({"states": ["S", "I"]}, ValueError, "lacks .*'R'"),
        ({"states": ["S", "I", "R", "V"]}, ValueError, "'V' is not a state"),
        ({"states": {"S", "I", "R"}}, TypeError, "states must be in an order"),
    ],
)
def test_wrong_arguments(arguments, kind, words):
    with pytest.raises(kind, match=words):
        km.define(**{"text": FLOWS, **arguments})


def test_names_may_come_in_any_container():
    for infected in ("I", ("I",), {"I"}, np.array(["I"]), iter(["I"])):
        assert km.define(FLOWS, infected=infected).infected == ("I",)


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        (lambda n: "dx/dt = " + "(" * n + "x" + ")" * n, 200),
        (lambda n: "dx/dt = " + "a" * n, 200),
        (lambda n: "\n".join(f"-> x{i} : 1" for i in range(n)), 10_000),
        (lambda n: "dx/dt = 1 #".ljust(n, "-"), 4_000_000),
    ],
    ids=["nesting", "name", "states", "characters"],
)
def test_limits_are_where_the_docs_say(text, limit):
    km.define(text(limit))
    with pytest.raises(ValueError, match=f"past the limit of {limit:,}"):
        km.define(text(limit + 1))


@pytest.mark.parametrize(
    ("text", "value", "slope"),
    [
        ("dx/dt = " + " + ".join(["x"] * 5000), 5000, 5000),
        ("dx/dt = " + "-" * 5000 + "x", 1, 1),
        ("dx/dt = " + "^".join(["x"] * 3000), 1, 1),
        (
            "dx/dt = a0\na3000 = x\n" + "\n".join(f"a{i} = a{i + 1} + x" for i in range(3000)),
            3001,
            3001,
        ),
        (
            "dx/dt = a0\na100 = x\n" + "\n".join(f"a{i} = a{i + 1} + a{i + 1}" for i in range(100)),
            2.0**100,
            2.0**100,
        ),
    ],
    ids=["sum", "signs", "powers", "names", "doubling"],
)
def test_long_chains_need_no_recursion_and_no_expansion(text, value, slope):
    model = km.define(text, infected=["x"])()
    assert model.rhs([1]) == km.reference.rhs(model, [1]) == [value]
    assert model.jacobian([1]) == km.reference.jacobian(model, [1]) == [[slope]]
    assert len(repr(model)) < 5000
    assert len(model._repr_latex_() or "") < 50_000


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("dx/dt = if(t > 2020-03-23, 1, 0)", "a date here would be read as a subtraction"),
        ("a, b in 1..2; dx[a]/dt = sum(C[a][b] for b)", r"share one bracket, as in C\[a, b\]"),
        ("a in 1..2; dx[a]/dt = g[a]; g = [0.1, 0.2]", "the text has no lists"),
    ],
)
def test_habits_from_python_get_their_own_hint(text, message):
    with pytest.raises(ValueError, match=message):
        km.define(text)


def test_a_date_may_be_a_label_and_a_spaced_one_is_arithmetic():
    model = km.define("c in {2020-03-23}; dx[2020-03-23]/dt = 2020 - 10 - 10")()
    assert model.rhs([0]).tolist() == [2000]
