"""Compiled functions of a description that several analyses share."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._description.description import Description
from .._description.graph import Graph, Node
from .._model.program import Program
from .stability import reachable


class Rates(NamedTuple):
    """Each is a function of the states and then of the parameters."""

    derivatives: Program
    balance: Program
    """The sum of gains of each state, then the sum of its losses."""
    bounds: Program


@lru_cache(maxsize=64)
def rates_of(description: Description) -> Rates:
    graph = description.graph.copy()
    gains, losses = [], []
    for terms in description.terms:
        parts = [(term.sign, _halves(graph, term.size(graph))) for term in terms]
        gains.append(graph.sum(halves[sign < 0] for sign, halves in parts))
        losses.append(graph.sum(halves[sign > 0] for sign, halves in parts))
    parameters = [graph.symbol(name) for name in description.parameters]
    return Rates(
        *(
            Program(graph, description.state_nodes, outputs, parameters)
            for outputs in (description.derivatives, [*gains, *losses], description.bounds)
        )
    )


def _halves(graph: Graph, node: Node) -> tuple[Node, Node]:
    """The positive and the negative part. Their difference has the node's slope even at zero."""
    positive = graph.apply("max", node, graph.zero)
    return positive, graph.sub(positive, node)


@lru_cache(maxsize=64)
def susceptible_states(description: Description) -> frozenset[int]:
    """The states that hold a wholly susceptible population.

    They lose members to infection, and are not downstream of another such state, as a recovered
    class that can be infected again is.
    """
    size, infected = len(description.states), set(description.infected_indices)
    mask = sum(1 << state for state in infected)
    used_by = description.structure.used_by
    exposed = [
        state
        for state, terms in enumerate(description.terms)
        if state not in infected and any(t.sign < 0 and used_by(t) & mask for t in terms)
    ]
    links = np.zeros((size, size), dtype=bool)
    for flow in description.flows:
        if flow.source is not None and flow.target is not None:
            links[flow.source, flow.target] = True
    reach = reachable(links)[np.ix_(exposed, exposed)]
    downstream = (reach & ~reach.T).any(axis=0)
    return frozenset(state for state, later in zip(exposed, downstream, strict=True) if not later)
