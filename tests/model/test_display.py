import inspect

import numpy as np
import pytest
from matplotlib.mathtext import MathTextParser

import kermack as km


def test_a_model_prints_its_equations_values_and_meanings():
    model = km.models.SIR(beta=np.linspace(1, 2, 5), gamma=km.Schedule([0, 5], [1, 2]))
    assert [" ".join(line.split()) for line in repr(model).splitlines()] == [
        "SIR: Mass-action epidemic in a closed population (Kermack & McKendrick)",
        "states S, I, R; infected I",
        "S -> I : beta * S * I",
        "I -> R : gamma * I",
        "parameters",
        "beta = <shape (5,), 1 to 2> transmission rate per infected and susceptible",
        "gamma = Schedule([0.0, 5.0], [1.0, 2.0], kind='step') recovery rate",
    ]


def test_one_letter_is_explained_for_each_family():
    def meaning(family):
        return next(row for row in repr(family).splitlines() if row.split()[0] == "gamma")

    assert "recovery" in meaning(km.models.SIR)
    assert "immunity is lost" in meaning(km.models.SaturatedSIRS)


def test_help_shows_a_familys_parameters_and_defaults():
    assert str(inspect.signature(km.models.LogisticScaled)) == "(*, g, h, e, f, v=0.0)"
    assert "v: scaled vaccination rate" in km.models.LogisticScaled.__doc__


def test_an_empty_batch_prints():
    model = km.models.SIR(beta=[], gamma=1)
    assert "beta = <shape (0,)>" in repr(model)
    assert r"\beta &= \text{shape (0,)}" in model._repr_latex_()


def rows(thing):
    first, *middle, last = thing._repr_latex_().splitlines()
    assert (first, last) == (r"$$\begin{aligned}", r"\end{aligned}$$")
    return [row.removesuffix(r" \\") for row in middle]


@pytest.mark.parametrize(
    ("expression", "latex"),
    [
        ("beta_1 * β2 * I_h * rate", r"\beta_{1} \beta_{2} I_{h} \mathrm{rate}"),
        ("a - (b - c) + -x", r"a - \left(b - c\right) + \left(-x\right)"),
        ("-(a + b) * x * 2", r"-\left(a + b\right) x \cdot 2"),
        ("(a / b)^(c + 1)", r"\left(\frac{a}{b}\right)^{c + 1}"),
        ("(x^a)^b", r"\left(x^{a}\right)^{b}"),
        ("3e-20^x", r"\left(3 \times 10^{-20}\right)^{x}"),
        ("sqrt(abs(x)) * max(pi, t)", r"\sqrt{\left|x\right|} \max\left(\pi, t\right)"),
        ("2*(1/3)*x", r"2 \cdot \frac{1}{3} x"),
        (
            "rate * size * I1 * I_1",
            r"\mathrm{rate} \, \mathrm{size} \, \mathrm{I1} \, \mathrm{I\_1}",
        ),
        ("x * (x > 1 and not a <= 2)", r"x \left(x > 1 \wedge \neg \left(a \leq 2\right)\right)"),
        (
            "if(a, floor(x), 0)",
            r"\begin{cases} \left\lfloor x\right\rfloor & \text{if } a \\"
            r" 0 & \text{otherwise} \end{cases}",
        ),
        ("a_b_c", r"\mathrm{a\_b\_c}"),
    ],
)
def test_latex_keeps_the_meaning(expression, latex):
    assert rows(km.define(f"dx/dt = {expression}")) == [r"\frac{dx}{dt} &= " + latex]


def test_latex_keeps_names_and_shows_values():
    assert rows(km.define("N = S + I\nS -> I : k * S / N")(k=0.5)) == [
        r"\frac{dS}{dt} &= -\frac{k S}{N}",
        r"\frac{dI}{dt} &= \frac{k S}{N}",
        "N &= S + I",
        "k &= 0.5",
    ]


def test_names_with_equal_values_are_shown_as_they_are_written():
    text = "a = 2; b = 2; u = a + b; v = a + b; S -> I : a*S*I*v; I -> R : b*I + 2*(1/3)*I"
    assert rows(km.define(text)(b=3)) == [
        r"\frac{dS}{dt} &= -a S I v",
        r"\frac{dI}{dt} &= a S I v - \left(b I + 2 \cdot \frac{1}{3} I\right)",
        r"\frac{dR}{dt} &= b I + 2 \cdot \frac{1}{3} I",
        *("u &= a + b", "v &= a + b", "a &= 2", "b &= 3"),
    ]


def test_starts_and_when_lines_are_shown():
    assert rows(km.define("2 A -> B : A; A(0) = n; when A < 1 : c = 1, B = 0")) == [
        r"\frac{dA}{dt} &= -2 A",
        r"\frac{dB}{dt} &= A",
        r"\frac{dc}{dt} &= 0",
        "A(0) &= n",
        r"\text{when } A < 1 &: c \leftarrow 1,\ B \leftarrow 0",
    ]


def test_indexed_equations_are_not_written_out():
    family = km.define("""
        p, r in 1..1000; k in {"a_$", b, c}
        N[p] = sum(E[p, k] for k) * 2
        -> E[p, "a_$"] : q * sum(C[p, r] * I[r] for r)
        E[p, k] -> E[p, k + 1] : E[p, k]
        I[p] -> I[r] : M[p, r] * I[p]
    """)
    assert rows(family) == [
        r"\frac{dE_{p,k}}{dt} &= [k = \text{a ?}] q \sum_{r} C_{p,r} I_{r}"
        r" + [k > \text{a ?}] E_{p,k-1} - [k < \text{c}] E_{p,k}",
        r"\frac{dI_{p}}{dt} &= \sum_{p'} M_{p',p} I_{p'} - \sum_{r} M_{p,r} I_{p}",
        r"N_{p} &= \left(\sum_{k} E_{p,k}\right) \cdot 2",
        r"p, r &\in \{1, 2, \ldots, 1000\}",
        r"k &\in \{\text{a ?}, \text{b}, \text{c}\}",
    ]
    assert repr(family).splitlines()[1] == "  states E[p,k], I[p] (4,000 members)"


@pytest.mark.parametrize("name", km.models.__all__)
def test_the_catalogues_latex_can_be_typeset(name):
    family = getattr(km.models, name)
    assert len(rows(family)) == len(family.states) + len(family.parameters)
    for row in rows(family)[: len(family.states) + 1]:
        assert MathTextParser("path").parse(f"${row.replace('&', '')}$").width > 0


def test_a_large_model_is_cut_short():
    family = km.define("\n".join(f"x{i} -> x{i + 1} : k{i} * x{i}" for i in range(500)))
    assert len(repr(family).splitlines()) < 70
    assert "... and 471 more" in repr(family)
    assert family._repr_latex_() is None


def test_a_default_prints_once_with_the_value_that_holds():
    family = km.define("""
        a in {young, old}
        w = 1 /
            7  # waning
        d = 2; d/dt x[a] = -d * x[a] * g[a] * w; g[young] = 0.1,
        g[old] = 0.2; x[a](0) = d
    """)
    assert [line.strip() for line in str(family(w=0.5, **{"g[old]": 3})).splitlines()[2:]] == [
        "a in {young, old}",
        "d/dt x[a] = -d * x[a] * g[a] * w",
        "x[a](0) = d",
        "parameters",
        *(
            f"{name} = {value}"
            for name, value in [("w", 0.5), ("d", 2), ("g", "{young: 0.1, old: 3}")]
        ),
    ]
