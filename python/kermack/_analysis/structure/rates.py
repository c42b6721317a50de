"""Compiled functions of a description that several analyses share."""

from functools import lru_cache
from typing import NamedTuple

from ..._description.description import Description
from ..._description.graph import Graph, Node
from ..._model.expressions.program import Program


class Rates(NamedTuple):
    """Each is a function of the states and then of the parameters."""

    derivatives: Program
    balance: Program
    """The sum of gains of each state, then the sum of its losses."""
    bounds: Program
    exponentials: Program


@lru_cache(maxsize=64)
def rates_of(description: Description) -> Rates:
    graph = description.graph.copy()
    gains, losses = [], []
    for terms in description.terms:
        parts = [(term.sign, _halves(graph, term.size(graph))) for term in terms]
        gains.append(graph.sum(halves[sign < 0] for sign, halves in parts))
        losses.append(graph.sum(halves[sign > 0] for sign, halves in parts))
    parameters = [graph.symbol(name) for name in description.parameters]
    used = graph.beneath(description.derivatives)
    exponentials = [node for node in used if graph.operations[node] == "exp"]
    outputs = description.derivatives, [*gains, *losses], description.bounds, exponentials
    return Rates(*(Program(graph, description.state_nodes, o, parameters) for o in outputs))


def _halves(graph: Graph, node: Node) -> tuple[Node, Node]:
    """The positive and the negative part. Their difference has the node's slope even at zero."""
    positive = graph.apply("max", node, graph.zero)
    return positive, graph.sub(positive, node)
