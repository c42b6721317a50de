"""Diagrams and maps, each of which should take about a second."""

import numpy as np
import pytest

import kermack as km

pytestmark = pytest.mark.benchmark(group="dynamics")

CASES = {
    "unstable cycle": km.models.RuanWang(A=9.98, m=4, p=0.2, q=3.6),
    "stable cycle": km.models.RuanWang(A=16.98, m=6, p=0.005, q=5.5),
    "two cycles": km.models.RuanWang(A=16.71, m=6, p=0.02, q=5.5),
}
each_case = pytest.mark.parametrize("model", CASES.values(), ids=CASES)


def timed(benchmark, call, *arguments):
    return benchmark.pedantic(call, arguments, rounds=3, warmup_rounds=1)


@each_case
def test_diagram_with_cycles(benchmark, model):
    diagram = timed(benchmark, km.bifurcate, model, "A", (8, 20))
    assert diagram.complete
    assert diagram.branches[-1].ends == ("hopf", "homoclinic")


@each_case
def test_basins_500_by_500(benchmark, model):
    over = {"I": np.linspace(0, 6, 500), "R": np.linspace(0, 12, 500)}
    assert np.unique(timed(benchmark, km.basins, model, over)).tolist() == [0, 1]


def test_limit_cycles(benchmark):
    cycles = timed(benchmark, km.limit_cycles, CASES["two cycles"])
    assert [cycle.stable for cycle in cycles] == [True, False]


def test_curves_in_two_parameters(benchmark):
    ranges = {"A": (5, 12), "q": (0.5, 4)}
    chart = timed(benchmark, km.bifurcation_curves, CASES["unstable cycle"], ranges)
    assert [point.kind for point in chart.points] == ["bogdanov-takens"]
