"""Curves and special points in two parameters."""

import numpy as np
import pytest

import kermack as km
from dynamics_cases import CLOSED_SIRS, HOPF, PREDATION, kinds, only

SQUARE = {"a": (-1, 1), "b": (-1, 1)}


def test_a_planted_cusp():
    chart = km.bifurcation_curves(
        km.define("dx/dt = a - 0.1 + (b + 0.2) * x - x^3")(a=0, b=0), SQUARE
    )
    assert kinds(chart) == ["cusp"]
    assert chart.points[0].values == pytest.approx({"a": 0.1, "b": -0.2}, abs=1e-8)
    (fold,) = chart.curves
    np.testing.assert_allclose(27 * (fold["a"] - 0.1) ** 2, 4 * (fold["b"] + 0.2) ** 3, atol=1e-8)


def test_a_planted_bogdanov_takens_point():
    family = km.define("dx/dt = y \n dy/dt = a - 0.3 + (b - 0.1) * x + x^2 - x * y")
    chart = km.bifurcation_curves(family(a=0, b=0), SQUARE)
    assert kinds(chart) == ["bogdanov-takens"]
    assert chart.points[0].values == pytest.approx({"a": 0.3, "b": 0.1}, abs=1e-8)
    (hopf,) = [curve for curve in chart.curves if curve.kind == "hopf"]
    # Past the point, the trace is zero at a neutral saddle, which is no part of the curve.
    assert (hopf["b"].min(), hopf["b"].max()) == pytest.approx((-1, 0.1))
    assert sorted(hopf.ends) == ["bogdanov-takens", "end of range"]


@pytest.mark.parametrize("low", [-1, 0], ids=["inside", "on the edge"])
def test_a_planted_bautin_point(low):
    chart = km.bifurcation_curves(HOPF(mu=0, a=0, b=-1, w=1), {"mu": (low, 1), "a": (-0.7, 1)})
    assert kinds(chart) == ["bautin"]
    assert chart.points[0].values == pytest.approx({"mu": 0, "a": 0}, abs=1e-8)
    assert [(curve["a"].min(), curve["a"].max()) for curve in chart.curves] == [(-0.7, 1)]


def test_saturated_treatment():
    """The model of Avram, Adenane and others."""
    family = km.define(
        """
        f = 0.01 * S * I / (1 + 0.001 * I)
        dS/dt = 16 - 0.12 * S - f
        dI/dt = f - 0.44 * I - a * I / (w + I)
        """,
        infected=["I"],
    )
    chart = km.bifurcation_curves(family(a=6, w=7), {"w": (1, 15), "a": (1, 12)})
    expected = {"w": 6.8418295, "a": 6.2031927}
    assert only(chart, "bogdanov-takens").values == pytest.approx(expected, abs=1e-7)
    assert sorted(curve.kind for curve in chart.curves) == ["fold", "hopf", "transcritical"]
    assert chart.complete
    # The fold ends on the threshold, where growth per case has no slope in I.
    fold, force = next(curve for curve in chart.curves if curve.kind == "fold"), 0.01 * 16 / 0.12
    end = (force - 0.44) / (force * (0.001 + 0.01 / 0.12))
    assert fold.values["w"].max() == pytest.approx(end, rel=1e-4)


def test_hopf_and_transcritical_curves():
    chart = km.bifurcation_curves(PREDATION(K=1, m=0.5), {"K": (0.1, 10), "m": (0.05, 0.9)})
    threshold, hopf = sorted(chart.curves, key=lambda curve: curve.kind, reverse=True)
    assert (threshold.kind, hopf.kind) == ("transcritical", "hopf")
    np.testing.assert_allclose(threshold["K"], threshold["m"] / (1 - threshold["m"]), rtol=1e-8)
    np.testing.assert_allclose(hopf["K"], (1 + hopf["m"]) / (1 - hopf["m"]), rtol=1e-8)
    assert not chart.points


def test_the_threshold_of_a_large_closed_population():
    ranges = {"beta": (0, 1e-9), "g": (0, 2)}
    chart = km.bifurcation_curves(CLOSED_SIRS(beta=0, g=1, w=0.01), ranges, at={"S": 1e9})
    (curve,) = chart.curves
    assert curve.kind == "transcritical"
    np.testing.assert_allclose(curve["beta"] * 1e9, curve["g"], atol=1e-8)
    assert curve["g"].max() == pytest.approx(1)
