import io
from dataclasses import replace

import numpy as np
import pytest

import kermack as km
from drawings import drawn, entries
from kermack._dynamics.results import GAVE_UP

FOLD = km.define("dx/dt = _μ - x^2\ndy/dt = 2 * x - y")(_μ=0)
# In polar form, r' = r (a + 2 r^2 - r^4): cycles of radius sqrt(1 ± sqrt(1 + a)).
BAUTIN = km.define("""
    growth = a + 2 * (x^2 + y^2) - (x^2 + y^2)^2
    dx/dt = growth * x - y
    dy/dt = growth * y + x
""")(a=0)


@pytest.fixture(scope="module")
def fold():
    return km.bifurcate(FOLD, "_μ", (-1, 4))


def dashes(ax, label):
    return next(line.get_linestyle() for line in ax.lines if line.get_label() == label)


def test_stable_is_solid_and_unstable_dashed_and_they_meet(fold, ax):
    assert km.plot.bifurcation(fold, ax=ax) is ax
    for label, sign, style in (("stable equilibria", 1, "-"), ("unstable equilibria", -1, "--")):
        mu, x = drawn(ax, label).T
        assert x == pytest.approx(sign * np.sqrt(abs(mu)), abs=1e-4)
        assert [mu.min(), mu.max()] == pytest.approx([0, 4], abs=1e-8)
        assert dashes(ax, label) == style
    assert drawn(ax, "LP: fold")[0] == pytest.approx([0, 0], abs=1e-6)
    assert [text.get_text() for text in ax.texts] == ["LP"]
    assert (ax.get_xlabel().strip("\u200b"), ax.get_ylabel(), ax.get_xlim()) == ("_μ", "x", (-1, 4))
    ax.figure.savefig(io.BytesIO())


def test_another_state(fold, ax):
    mu, y = drawn(km.plot.bifurcation(fold, "y", ax=ax), "stable equilibria").T
    assert y == pytest.approx(2 * np.sqrt(abs(mu)), abs=1e-4)


def test_cycles_are_envelopes(ax):
    km.plot.bifurcation(km.bifurcate(BAUTIN, "a", (-1.5, 0.5)), ax=ax)
    for label, sign, style in (("stable cycles", 1, "-"), ("unstable cycles", -1, "--")):
        a, x = drawn(ax, label).T
        assert x**2 == pytest.approx(1 + sign * np.sqrt(abs(1 + a)), abs=0.01)
        assert x.min() == pytest.approx(-x.max(), rel=0.01)
        assert dashes(ax, label) == style
    assert {"H: subcritical Hopf", "LPC: cycle fold"} < entries(ax)


def test_a_lost_branch_does_not_look_finished(fold, ax):
    (branch,) = fold.branches
    lost = replace(branch, ends=branch.ends._replace(last=GAVE_UP[0]))
    km.plot.bifurcation(replace(fold, branches=(lost,)), ax=ax)
    assert drawn(ax, "lost here").tolist() == [[branch.values[-1], branch["x"][-1]]]
    assert ax.get_legend().get_title().get_text() == "incomplete"


def test_a_range_with_no_equilibrium_says_so(ax):
    km.plot.bifurcation(km.bifurcate(FOLD, "_μ", (-2, -1)), ax=ax)
    assert ax.get_legend().get_title().get_text() == "nothing found in this range"


def test_two_parameters(ax):
    model = km.define("dx/dt = a + b * x - x^3")(a=0, b=0)
    chart = km.bifurcation_curves(model, {"b": (-1, 2), "a": (-1, 1)})
    km.plot.bifurcation(chart, ax=ax)
    b, a = drawn(ax, "fold").T
    assert 27 * a**2 == pytest.approx(4 * b**3, abs=1e-6)
    assert drawn(ax, "CP: cusp")[0] == pytest.approx([0, 0], abs=1e-6)
    assert (ax.get_xlabel(), ax.get_xlim(), ax.get_ylim()) == ("b", (-1, 2), (-1, 1))
    with pytest.raises(ValueError, match="state must be None"):
        km.plot.bifurcation(chart, "x", ax=ax)


def test_bad_arguments(fold, ax):
    with pytest.raises(TypeError, match="diagram must be"):
        km.plot.bifurcation(FOLD, ax=ax)
    with pytest.raises(ValueError, match="'z' is not a state"):
        km.plot.bifurcation(fold, "z", ax=ax)
