"""Models made from other models' equations, to integrate more than the states."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache

from .._description.calculus import differentiate
from .._description.description import Description, When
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


def direction_of(name: str) -> str:
    """The name of a symbol's rate of change. No name in model text has a space in it."""
    return f"change in {name}"


@lru_cache(16)
def with_variation(
    description: Description, parameters: tuple[str, ...], totals: tuple[Node, ...] = ()
) -> tuple[Family, tuple[Node, ...]]:
    """The model followed by its response to a change in its start and in `parameters`.

    The direction of that change is given by further parameters, so many directions make a batch.
    Also gives `totals` followed by their responses.
    """
    graph, size = description.graph.copy(), len(description.states)
    names = (*description.states, *parameters)
    along = {graph.symbol(name): graph.symbol(direction_of(name)) for name in names}
    rates = differentiate(graph, description.derivatives, along)

    def with_responses(when: When) -> When:
        targets, values = zip(*when.assignments, strict=True)
        responses = zip(
            [size + i for i in targets], differentiate(graph, values, along), strict=True
        )
        return when._replace(assignments=(*when.assignments, *responses))

    varied = replace(
        description,
        graph=graph,
        states=(*description.states, *map(direction_of, description.states)),
        infected=(),
        parameters=(*description.parameters, *map(direction_of, parameters)),
        equations={**description.equations, **dict(enumerate(rates, size))},
        derivatives=(*description.derivatives, *rates),
        whens=tuple(map(with_responses, description.whens)),
        starts={},
        variation=along,
    )
    # A response is a sum of terms that may cancel, and its form need not be searched to know that.
    varied.__dict__["noisy"] = (*description.noisy, *[True] * size)
    return Family(varied), (*totals, *differentiate(graph, totals, along))


def with_one_value(description: Description, name: str) -> Description:
    """A written-out model in which one parameter stands for all members of an indexed one."""
    graph = description.graph.copy()
    members = {x for x in description.parameters if x.startswith(f"{name}[")}
    shared = dict.fromkeys(map(graph.symbol, members), graph.symbol(name))
    flows, equations = description.flows, description.equations
    rates = [*(flow.rate for flow in flows), *equations.values(), *description.derivatives]
    tied = iter(graph.substitute(rates, shared))
    return replace(
        description,
        graph=graph,
        parameters=(*(x for x in description.parameters if x not in members), name),
        flows=tuple(flow._replace(rate=next(tied)) for flow in flows),
        equations={state: next(tied) for state in equations},
        derivatives=tuple(tied),
        named={},
        defaults={},
        starts={},
    )
