"""Equalities that hold for an instant, in a run whose clock visits only floats."""

import sys
from collections.abc import Mapping, Sequence

from ..._description.calculus import differentiate
from ..._description.graph import TIME, Graph, Node
from .kinks import rounding_noise

# A few floats, as a share of t. It is not round, so that a gap does not tie with it.
_TICK = 3.3 * sys.float_info.epsilon


def holding_once_passed(
    graph: Graph, conditions: Sequence[Node], clocks: Mapping[Node, Node]
) -> list[Node]:
    """With each `a == b` also true just after time has taken a past b, within rounding.

    No float t makes `mod(t, 365) == 91.3` true. `clocks` has the rates of what moves with time.
    It extends the graph.
    """
    apply, time = graph.apply, graph.symbol(TIME)
    equalities = [node for node in graph.beneath(conditions) if graph.operations[node] == "eq"]
    gaps = [graph.sub(*graph.operands[node]) for node in equalities]
    slopes = differentiate(graph, gaps, clocks)
    replacements = {}
    for node, gap, slope in zip(equalities, gaps, slopes, strict=True):
        if slope == graph.zero:
            continue
        tick = graph.mul(graph.number(_TICK), graph.mul(slope, time))
        reach = graph.add(apply("abs", tick), *rounding_noise(graph, [gap]))
        near = apply("le", apply("abs", gap), reach)
        past = apply("lt", graph.zero, graph.mul(gap, slope))
        replacements[node] = apply("or", node, apply("and", past, near))
    return graph.substitute(conditions, replacements)
