"""The dynamics of models with defaults, starts, counts, indices and switches."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose

import kermack as km
from dynamics_cases import PREDATION, cycle_branches, kinds, only

SIS = "beta = 0.3; S -> I : beta * S * I; I -> S : 0.1 * I; infected: I"
BANDS = km.define("""
    a, b in {young, old}; infected: I
    S[a] -> I[a] : q[a] * S[a] * sum(I[b] for b)
    I[a] -> S[a] : gamma[a] * I[a]
    S[a](0) = size[a]
""")(q=[1, 2], gamma=[1, 4], size=[0.5, 0.2])
CALLS = {
    "bifurcate": lambda model: km.bifurcate(model, "beta", (0.01, 1)),
    "bifurcation_curves": lambda model: km.bifurcation_curves(
        model, {"beta": (0.01, 1), "g": (1, 2)}
    ),
    "limit_cycles": km.limit_cycles,
    "basins": lambda model: km.basins(model, {"I": [0.1]}),
}


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


def threshold(diagram):
    return only(diagram, "transcritical").value


def test_a_default_can_be_varied_and_the_start_fixes_the_total():
    model = km.define(f"{SIS}; S(0) = N - I0; I(0) = I0")(N=2, I0=0.1)
    assert threshold(km.bifurcate(model, "beta", (0.01, 1))) == pytest.approx(0.05)
    assert threshold(km.bifurcate(model, "beta", (0.01, 1), {"S": 0.9})) == pytest.approx(0.1)
    assert km.bifurcate(model, "I0", (0.1, 1)).points == ()
    with pytest.raises(ValueError, match="cannot vary N: through the model's starts"):
        km.bifurcate(model, "N", (1, 3))


def test_a_count_does_not_hide_the_endemic_branch():
    model = km.define("""
        -> S : 1; S -> : 0.1 * S; S -> I : beta * S * I; I -> D : 0.5 * I; infected: I
    """)(beta=0.1)
    diagram = pickle.loads(pickle.dumps(km.bifurcate(model, "beta", (0.01, 0.2))))
    assert threshold(diagram) == pytest.approx(0.05)
    endemic = diagram.branches[-1]
    assert_allclose(endemic["I"], 2 - 0.1 / endemic.values, atol=1e-9)
    assert np.isnan(endemic["D"]).all()
    with pytest.raises(ValueError, match="D, a count"):
        km.plot.bifurcation(diagram, "D")
    assert km.basins(model, {"I": [0, 1]}).attrs["labels"] == {
        0: "saddle at S = 10, I = 0",
        1: "stable focus at S = 5, I = 1",
    }
    lines = km.plot.phase_portrait(model).lines
    assert any(line.get_xydata().round(6).tolist() == [[5, 1]] for line in lines)


@pytest.mark.parametrize(
    ("name", "expected"), [("q", 1 / 0.55), ("q[old]", 10), ("gamma[ young ]", 0.5 / 0.9)]
)
def test_an_indexed_parameter_is_varied_whole_or_in_one_member(name, expected):
    # R0 is the sum of q * size / gamma.
    diagram = pickle.loads(pickle.dumps(km.bifurcate(BANDS, name, (0.1, 20))))
    point = only(diagram, "transcritical")
    assert point.value == pytest.approx(expected)
    assert_allclose(point["S"], [0.5, 0.2])
    assert point["S[old]"] == pytest.approx(0.2)
    assert diagram.branches[-1]["I"].shape == (len(diagram.branches[-1].values), 2)


def test_a_curve_in_two_members():
    chart = km.bifurcation_curves(BANDS, {"q[young]": (0.1, 3), "q[old]": (1, 10)})
    (curve,) = chart.curves
    assert_allclose(0.5 * curve["q[young]"] + 0.05 * curve["q[old]"], 1)
    with pytest.raises(ValueError, match="different parameters"):
        km.bifurcation_curves(BANDS, {"q": (0.1, 3), "q[old]": (1, 10)})


def test_basins_and_a_portrait_of_an_indexed_model():
    model = BANDS.replace(q=4)
    fates = km.basins(model, {"I": [0, 0.1, 0.3]})
    assert fates.values.tolist() == [0, 1, -3]
    assert km.basins(model, {"I[young]": [0, 0.3], "I[old]": [0]}).values.tolist() == [[0], [1]]
    assert km.plot.basins(fates).get_xlabel() == "I"
    assert km.plot.phase_portrait(model, states=["I[young]", "I[old]"]).get_ylabel() == "I[old]"
    with pytest.raises(ValueError, match=r"single members, such as S\[young\]"):
        km.plot.phase_portrait(model, states=["S", "I"])


def test_a_plot_adds_up_members_over_a_cycle():
    family = km.define("""
        k in 1..2
        -> x : x; x -> : x^2 / K; x -> y[1] : x * y[1] / (1 + x)
        y[1] -> y[2] : y[1] / 2; y[2] -> : y[2] / 4
    """)
    diagram = km.bifurcate(family(K=4), "K", (2.5, 4))
    assert kinds(diagram) == ["hopf"]
    (branch,), (cycle,) = cycle_branches(diagram), km.limit_cycles(family(K=4))
    assert cycle.period == pytest.approx(km.limit_cycles(PREDATION(K=4, m=0.5))[0].period)
    drawn = np.concatenate([line.get_ydata() for line in km.plot.bifurcation(diagram, "y").lines])
    assert np.nanmax(drawn) == pytest.approx(cycle["y"].sum(axis=1).max(), rel=1e-4)
    assert np.nanmax(drawn) < 0.99 * branch.maximum[-1, 1:].sum()


@pytest.mark.parametrize("name", CALLS)
@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("I -> S : if(I > 0.5, g, 0) * I", r'jump.*"I -> S : if\(I > 0.5, g, 0\) \* I" does'),
        ("I -> S : g * floor(I)", r"jump.*floor\(I\)"),
        ("when I > g : S = 1", 'when lines, such as "when I > g : S = 1"'),
        ("k in 1..100000; X[k] -> : g * X[k]", "at most 60 states, counting each member"),
    ],
)
def test_what_cannot_be_mapped_is_refused_by_name(name, more, message):
    with pytest.raises(ValueError, match=f"{name} .*{message}"):
        CALLS[name](km.define(f"{SIS}; S(0) = 1; {more}")(g=1))


def test_a_switch_on_a_parameter_is_refused_only_if_that_is_varied():
    model = km.define(f"{SIS}; S(0) = 1; I -> S : if(g > 0.5, 0.1, 0) * I")(g=1)
    assert threshold(km.bifurcate(model, "beta", (0.01, 1))) == pytest.approx(0.2)
    with pytest.raises(ValueError, match="jump"):
        km.bifurcate(model, "g", (0, 1))


def test_a_portrait_with_a_switch_shows_the_sliding_equilibrium():
    text = "-> S : 10; S -> : 0.1 * S; I -> : I; S -> I : if(I > 6, 0.02, 0.05) * S * I"
    ax = km.plot.phase_portrait(km.define(text, infected=["I"])())
    assert any(line.get_xydata().round(6).tolist() == [[40, 6]] for line in ax.lines)
    assert ax.get_legend().get_title().get_text() == "cycles not sought"
