"""Thinning is exact only if the bounds hold, and ends only if they close in."""

import itertools

import numpy as np
import pytest

from kermack._description.graph import Graph
from kermack._description.operators import OPERATORS
from kermack._model.expressions.program import Program
from kermack._model.kernels.intervals import Interval, Intervals


@pytest.mark.parametrize("non_negative", [False, True])
@pytest.mark.parametrize("name", OPERATORS)
def test_an_operator_stays_within_its_bounds(name, non_negative):
    operator, rng = OPERATORS[name], np.random.default_rng(1)
    for moving in itertools.product([True, False], repeat=operator.arity):
        graph = Graph()
        symbols, highs = ([graph.symbol(f"{x}{i}") for i in range(operator.arity)] for x in "xh")
        operands = list(symbols)
        for i in range(operator.logical and (1 if name == "if" else operator.arity)):
            operands[i] = graph.apply("lt", graph.one, symbols[i])
        node = graph.apply(name, *operands)
        pairs = itertools.compress(zip(symbols, highs, strict=True), moving)
        ranges = {low: Interval(low, high) for low, high in pairs}
        intervals = Intervals(graph, ranges, symbols if non_negative else ())
        (bounds,) = intervals.of([node])

        ends = rng.normal(0, 3, (2, 3000, operator.arity))
        ends = np.where(rng.random(ends.shape) < 0.3, ends.round(), ends)
        first, last = np.sort(abs(ends) if non_negative else ends, axis=0)
        last = np.where(moving, last, first)
        shares = rng.random((30, *first.shape)).round(1)
        points = np.clip(first + shares * (last - first), first, last)
        values = Program(graph, symbols, [node])(points)[..., 0]
        program = Program(graph, [*symbols, *highs], bounds)
        low, high = program(np.hstack([first, last])).T
        slack = 1e-12 * (1 + abs(np.where(np.isfinite(values), values, 0)))
        assert not ((values < low - slack) | (values > high + slack))[np.isfinite(values)].any()
        assert not (intervals.is_non_negative(node) and (values < 0).any())

        inside = points[0] + 0.0123
        value = Program(graph, symbols, [node])(inside)
        tight = program(np.hstack([inside, inside]))
        defined = np.isfinite(value[:, 0])
        if name != "lgamma" or non_negative:
            assert tight[defined] == pytest.approx(np.tile(value[defined], 2))
