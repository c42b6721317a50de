"""The table of operators, held against SymPy and against differences."""

import pytest
import sympy

from kermack._description.calculus import differentiate
from kermack._description.graph import OPERATIONS, Graph
from kermack._description.operators import OPERATORS

POINTS = {"acosh": [(1.7,)], "lgamma": [(0.01,), (0.7,), (30.0,), (-1.3,)]}
USUAL = [(0.7, 0.3, 0.4), (0.2, 0.9, 0.6)]
CASES = [(name, p[: o.arity]) for name, o in OPERATORS.items() for p in POINTS.get(name, USUAL)]


@pytest.mark.parametrize(("name", "point"), CASES)
def test_the_value_is_sympys(name, point):
    operator, symbols = OPERATORS[name], sympy.symbols("a b c", real=True)[: len(point)]
    exact = operator.sympy(sympy, *symbols).subs(dict(zip(symbols, point, strict=True)))
    assert operator.value(*point) == pytest.approx(float(sympy.re(exact)), rel=1e-12)


@pytest.mark.parametrize(("name", "point"), CASES)
def test_the_slope_is_that_of_the_value(name, point):
    graph, step = Graph(), 1e-7
    symbols = [graph.symbol(letter) for letter in "abc"[: len(point)]]
    values = dict(zip(symbols, point, strict=True))
    node = graph.apply(name, *symbols)
    for symbol in symbols:
        slopes = differentiate(graph, [node], {symbol: graph.one})
        [found] = graph.fold(slopes, (values | graph.values).get, OPERATIONS)
        high, low = (
            OPERATIONS[name](*(values | {symbol: values[symbol] + shift}).values())
            for shift in (step, -step)
        )
        assert found == pytest.approx((high - low) / (2 * step), rel=1e-6, abs=1e-8)
