"""Where a min, max or abs changes branch, so that the core can end a step there."""

import sys
from collections.abc import Sequence

from ..._description.graph import Graph, Node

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
    return [
        graph.mul(kink, graph.apply("ge", graph.apply("abs", kink), noise))
        for kink, noise in zip(kinks, rounding_noise(graph, kinks), strict=True)
    ]


def rounding_noise(graph: Graph, roots: Sequence[Node], times: float = 1) -> list[Node]:
    """How much of each root's value rounding could explain. It extends the graph."""
    share = graph.number(times * _ROUNDING)
    return [graph.mul(share, size) for size in uncancelled_sizes(graph, roots)]


def uncancelled_sizes(graph: Graph, roots: Sequence[Node]) -> list[Node]:
    """How large each root would be if nothing in it cancelled. It extends the graph."""
    sizes: dict[Node, Node] = {}
    for node in graph.beneath(roots):
        operation, operands = graph.operations[node], graph.operands[node]
        if operation in ("add", "sub", "neg", "abs"):
            sizes[node] = graph.sum(sizes[operand] for operand in operands)
        elif operation == "mod":
            sizes[node] = sizes[operands[0]]
        elif operation == "mul":
            sizes[node] = graph.mul(*(sizes[operand] for operand in operands))
        elif operation == "div":
            sizes[node] = graph.div(sizes[operands[0]], graph.apply("abs", operands[1]))
        elif operation == "if":
            sizes[node] = graph.apply("if", operands[0], sizes[operands[1]], sizes[operands[2]])
        else:
            sizes[node] = graph.apply("abs", node)
    return [sizes[root] for root in roots]
