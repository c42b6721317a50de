"""Diagrams and maps. One in the plane should take about a second, and that of dengue under ten."""

import numpy as np
import pytest

import kermack as km
from harness.analysis_cases import BASIN_GRID, RUAN_WANG, dengue

pytestmark = pytest.mark.benchmark(group="dynamics")

each_case = pytest.mark.parametrize("model", RUAN_WANG.values(), ids=RUAN_WANG)


def timed(benchmark, call, *arguments):
    return benchmark.pedantic(call, arguments, rounds=3, warmup_rounds=1)


@each_case
def test_diagram_with_cycles(benchmark, model):
    diagram = timed(benchmark, km.bifurcate, model, "A", (8, 20))
    assert diagram.complete
    assert diagram.branches[-1].ends == ("hopf", "homoclinic")


@each_case
def test_basins_500_by_500(benchmark, model):
    assert np.unique(timed(benchmark, km.basins, model, BASIN_GRID)).tolist() == [0, 1]


def test_limit_cycles(benchmark):
    cycles = timed(benchmark, km.limit_cycles, RUAN_WANG["two cycles"])
    assert [cycle.stable for cycle in cycles] == [True, False]


def test_curves_in_two_parameters(benchmark):
    ranges = {"A": (5, 12), "q": (0.5, 4)}
    chart = timed(benchmark, km.bifurcation_curves, RUAN_WANG["unstable cycle"], ranges)
    assert [point.kind for point in chart.points] == ["bogdanov-takens"]


def test_diagram_of_two_strain_dengue(benchmark):
    arguments = (dengue(), "phi", (0.01, 0.3), {"S": 100})
    diagram = benchmark.pedantic(km.bifurcate, arguments, rounds=1)
    (hopf,) = diagram.points
    assert (hopf.kind, hopf.value) == ("hopf", pytest.approx(0.1132861))
    assert hopf.lyapunov < 0
    assert diagram.complete
    assert diagram.branches[-1].stable.all()
