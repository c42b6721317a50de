"""Rates that jump with the states, and the smooth models that hold on each side of a jump."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Literal

from ..._description.description import Description
from ..._description.graph import Graph, Node
from ..._description.operators import OPERATORS
from ..checks import quoted

Switch = tuple[Node, Node]
"""Two things that are compared. The first is the larger on the side "above"."""
Side = Literal["below", "above", "on"]


@lru_cache(maxsize=64)
def jumps_of(description: Description) -> list[Node]:
    """The comparisons, floors and the like that depend on a state."""
    graph, uses = description.graph, description.structure.uses
    return [
        node
        for node in graph.beneath(description.derivatives)
        if uses[node] and getattr(OPERATORS.get(graph.operations[node]), "jumps", False)
    ]


def switch_of(graph: Graph, jump: Node) -> Switch | None:
    """None for a jump that is no comparison."""
    operands = graph.operands[jump]
    return (min(operands), max(operands)) if OPERATORS[graph.operations[jump]].gives_truth else None


def statement_with(description: Description, node: Node) -> str:
    """The first flow or equation that uses the node, for a message."""
    users = description.graph.users([node])
    texts = [flow.text for flow in description.flows if flow.rate in users]
    texts += [
        f"d{description.states[x]}/dt" for x, e in description.equations.items() if e in users
    ]
    return quoted(texts[0])


@lru_cache(maxsize=128)
def region(description: Description, sides: tuple[tuple[Switch, Side], ...]) -> Description:
    """The model on those sides of its switches, which become bounds.

    "on" a switch, it is Filippov's mixture of the two sides. The share of "above" is then a
    further state, which is at rest only on the switch.
    """
    graph = description.graph.copy()
    flows, equations, size = description.flows, description.equations, len(description.states)
    rates = [*(flow.rate for flow in flows), *equations.values(), *description.derivatives]
    gaps = [graph.sub(*switch) for switch, _ in sides]
    shares, bounds = dict[str, int](), list(description.bounds)
    # Outer comparisons come first, since replacing an inner one would rebuild them.
    for index in sorted(range(len(sides)), key=lambda i: -sides[i][0][1]):
        switch, side = sides[index]
        below, above = (
            graph.substitute([*rates, *gaps], _truths(description, switch, sign))
            for sign in (-1, 1)
        )
        chosen = above if side == "above" else below
        if side == "on":
            shares[name := f"share {index}"] = index
            share, rest = graph.symbol(name), graph.sub(graph.one, graph.symbol(name))
            bounds += [share, rest]
            chosen = [
                a if a == b else graph.add(graph.mul(share, a), graph.mul(rest, b))
                for a, b in zip(above, below, strict=True)
            ]
        rates, gaps = chosen[: len(rates)], chosen[len(rates) :]
    for gap, (_, side) in zip(gaps, sides, strict=True):
        if side != "on":
            bounds.append(gap if side == "above" else graph.apply("neg", gap))
    further = [gaps[index] for index in shares.values()]
    return replace(
        description,
        graph=graph,
        states=(*description.states, *shares),
        flows=tuple(flow._replace(rate=rate) for flow, rate in zip(flows, rates, strict=False)),
        equations=dict(zip(equations, rates[len(flows) :], strict=False))
        | dict(enumerate(further, size)),
        derivatives=(*rates[-size:], *further),
        bounds=tuple(bounds),
    )


def _truths(description: Description, switch: Switch, sign: int) -> Mapping[Node, Node]:
    graph, truths = description.graph, {}
    for jump in jumps_of(description):
        if switch_of(graph, jump) == switch:
            values: Sequence[int] = (sign, 0) if graph.operands[jump] == switch else (0, sign)
            holds = OPERATORS[graph.operations[jump]].value(*values)
            truths[jump] = graph.one if holds else graph.zero
    return truths
