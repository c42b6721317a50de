"""Where a min, max or abs changes branch, so that the core can end a step there."""

import sys
from collections.abc import Sequence

from .._description.graph import Graph, Node

_ROUNDING = 8 * sys.float_info.epsilon


def find_kinks(graph: Graph, outputs: Sequence[Node]) -> list[Node]:
    """What changes sign at each kink of the outputs. It extends the graph."""
    found = []
    for node in graph.beneath(outputs):
        if graph.operations[node] == "abs":
            found.append(graph.operands[node][0])
        elif graph.operations[node] in ("min", "max"):
            found.append(graph.sub(*graph.operands[node]))
    return found


def without_rounding(graph: Graph, kinks: Sequence[Node]) -> list[Node]:
    """Each as zero while rounding could explain its sign, which flips in a run that rests there."""
    sizes: dict[Node, Node] = {}  # as if nothing cancelled
    for node in graph.beneath(kinks):
        operation, operands = graph.operations[node], graph.operands[node]
        if operation in ("add", "sub", "neg", "abs"):
            sizes[node] = graph.sum(sizes[operand] for operand in operands)
        elif operation == "mul":
            sizes[node] = graph.mul(*(sizes[operand] for operand in operands))
        elif operation == "div":
            sizes[node] = graph.div(sizes[operands[0]], graph.apply("abs", operands[1]))
        else:
            sizes[node] = graph.apply("abs", node)
    cleaned = []
    for kink in kinks:
        noise = graph.mul(graph.number(_ROUNDING), sizes[kink])
        cleaned.append(graph.mul(kink, graph.apply("ge", graph.apply("abs", kink), noise)))
    return cleaned
