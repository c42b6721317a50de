"""Regrouping the terms of sums, so that a written-out matrix costs one instruction an entry."""

from collections import Counter
from collections.abc import Sequence

from ..._description.graph import Graph, Node
from .tape import LARGEST


def share_quotients(graph: Graph, roots: Sequence[Node], varying: Sequence[Node]) -> list[Node]:
    """Each term C * I / N becomes C * (I / N), where several have that quotient.

    It extends the graph.
    """
    nodes, moving = graph.beneath(roots), graph.users(varying)
    parts: dict[Node, tuple[Node, Node]] = {}  # the fixed factor, and the rest
    divides: set[Node] = set()
    for node in nodes:
        operation, operands = graph.operations[node], graph.operands[node]
        if node not in moving:
            parts[node] = node, graph.one
        elif operation == "mul":
            (a, x), (b, y) = (parts[operand] for operand in operands)
            parts[node] = graph.mul(a, b), graph.mul(x, y)
            divides |= set() if divides.isdisjoint(operands) else {node}
        elif operation == "div" and operands[0] in moving:
            factor, rest = parts[operands[0]]
            parts[node] = factor, graph.div(rest, operands[1])
            divides.add(node)
        else:
            parts[node] = graph.one, node
    sums = (graph.operands[node] for node in nodes if graph.operations[node] == "add")
    terms = [term for operands in sums for term in operands if term in divides]
    users = Counter(parts[term][1] for term in set(terms))
    regrouped = {
        term: graph.mul(factor, graph.apply("min", rest, graph.number(LARGEST)))
        for term in terms
        for factor, rest in [parts[term]]
        if users[rest] > 1
    }
    return graph.substitute(roots, regrouped)
