"""Reading model text into a description. The text is parsed, never evaluated."""

import graphlib
from collections.abc import Iterable, Sequence

from .._messages import brief
from .description import Description, Flow
from .expressions import Expression, read_expression
from .graph import TIME, Graph, Node
from .names import find_names
from .statements import read_statements


def read_model(
    text: str,
    infected: Iterable[str] | None = None,
    states: Iterable[str] | None = None,
    bounds: Sequence[str] = (),
) -> Description:
    """Read the text. `bounds` are expressions that are non-negative in any feasible state."""
    statements = read_statements(text)
    names = _ordered_states(list(statements.states), states)
    index = {name: i for i, name in enumerate(names)}
    graph = Graph()
    nodes = {name: graph.symbol(name) for name in (*names, TIME)}

    def resolve(name: str) -> Node:
        return nodes[name] if name in nodes else graph.symbol(name)

    for name in _dependency_order(statements.named):
        nodes[name] = statements.named[name].build(graph, resolve)
    flows = tuple(
        Flow(
            index[source] if source else None,
            index[target] if target else None,
            rate.build(graph, resolve),
            wording,
        )
        for source, target, rate, wording in statements.flows
    )
    equations = {index[name]: e.build(graph, resolve) for name, e in statements.equations.items()}
    parameters = dict.fromkeys(
        word
        for expression in statements.in_order
        for kind, word, _ in expression.steps
        if kind == "name" and word not in nodes and word != "pi"
    )
    return Description(
        text=text,
        graph=graph,
        states=tuple(names),
        infected=tuple(find_names(() if infected is None else infected, names, "infected")),
        parameters=tuple(parameters),
        named={name: nodes[name] for name in statements.named},
        flows=flows,
        equations=equations,
        derivatives=_derivatives(graph, len(names), flows, equations),
        bounds=tuple(read_expression(bound, graph) for bound in bounds),
    )


def _ordered_states(found: list[str], order: Iterable[str] | None) -> list[str]:
    if order is None:
        return found
    if isinstance(order, set | frozenset):
        raise TypeError(f"states must be in an order, as a list is; got the set {brief(order)}")
    names = find_names(order, found, "states")
    if missing := set(found).difference(names):
        raise ValueError(f"states must list every state; it lacks {brief(sorted(missing))}")
    return names


def _dependency_order(named: dict[str, Expression]) -> list[str]:
    uses = {
        name: [word for kind, word, _ in expression.steps if kind == "name" and word in named]
        for name, expression in named.items()
    }
    try:
        return list(graphlib.TopologicalSorter(uses).static_order())
    except graphlib.CycleError as error:
        circle = error.args[1][::-1]
        expression = named[circle[0]]
        position = next(position for _, word, position in expression.steps if word == circle[1])
        shown = circle if len(circle) < 9 else [*circle[:6], "...", circle[-1]]
        raise expression.source.error(
            position,
            f"circular definition: {' uses '.join(shown)}",
            "a named expression cannot use itself. For a quantity that accumulates, write "
            f"d{circle[0]}/dt = ...",
        ) from None


def _derivatives(
    graph: Graph, size: int, flows: Sequence[Flow], equations: dict[int, Node]
) -> tuple[Node, ...]:
    totals = [equations.get(state, graph.zero) for state in range(size)]
    for flow in flows:
        if flow.target is not None:
            totals[flow.target] = graph.add(totals[flow.target], flow.rate)
    for flow in flows:
        if flow.source is not None:
            totals[flow.source] = graph.sub(totals[flow.source], flow.rate)
    return tuple(totals)
