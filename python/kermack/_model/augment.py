"""Models made from other models' equations, to integrate more than the states."""

from collections.abc import Mapping, Sequence

from .._description.calculus import differentiate
from .._description.description import Description
from .._description.graph import Graph, Node
from .family import Family

Rates = Mapping[Node, Node]
"""For each symbol, its rate of change."""


def variations(graph: Graph, equations: Rates, along: Rates, name: str) -> dict[Node, Node]:
    """The equations of the states' first-order response, as the parameters change at `along`.

    The new states are the symbols "name 0", "name 1" and so on. It extends the graph.
    """
    responses = {state: graph.symbol(f"{name} {i}") for i, state in enumerate(equations)}
    rates = differentiate(graph, list(equations.values()), {**responses, **along})
    return dict(zip(responses.values(), rates, strict=True))


def family_of(graph: Graph, equations: Rates, parameters: Sequence[Node]) -> Family:
    """The family with these plain equations. It has no text, and so cannot be pickled."""
    return Family(
        Description(
            text="",
            graph=graph.copy(),
            states=tuple(graph.names[state] for state in equations),
            infected=(),
            parameters=tuple(graph.names[node] for node in parameters),
            named={},
            flows=(),
            equations=dict(enumerate(equations.values())),
            derivatives=tuple(equations.values()),
            bounds=(),
        )
    )
