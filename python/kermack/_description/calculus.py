"""Exact derivatives on the expression graph."""

from collections.abc import Mapping, Sequence

from .graph import LINEAR, Graph, Node
from .operators import OPERATORS


def differentiate(graph: Graph, roots: Sequence[Node], along: Mapping[Node, Node]) -> list[Node]:
    """The roots' derivatives along a direction, which maps symbols to their rates of change.

    `{x: graph.one}` gives a partial derivative. Symbols as rates give a Jacobian-vector product,
    whose size is linear in the roots' size however dense the Jacobian is.
    """
    slopes = dict(along)
    zero = graph.zero
    for node in graph.beneath(roots):
        operation, operands = graph.operations[node], graph.operands[node]
        changes = [slopes.get(operand, zero) for operand in operands]
        if changes.count(zero) == len(changes):
            continue
        if operation in LINEAR:
            slopes[node] = graph.rebuild(node, changes)
        else:
            slopes[node] = OPERATORS[operation].slope(graph, node, *operands, *changes)
    return [slopes.get(root, zero) for root in roots]
