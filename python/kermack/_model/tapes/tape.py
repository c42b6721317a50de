"""Choosing the instructions that the core interprets for some graph nodes."""

import sys
from collections import Counter
from collections.abc import Sequence

from ... import _core
from ..._description.graph import Graph, Node
from .arrays import Arrays, flatten
from .assembly import Assembler, Step

LARGEST = sys.float_info.max
"""A product need not guard against a factor that is capped at this."""

_LARGEST_UNROLLED_POWER = 16


def compile_tape(
    graph: Graph,
    varying: Sequence[Node],
    fixed: Sequence[Node],
    outputs: Sequence[Node],
    arrays: Arrays | None = None,
) -> _core.Tape:
    """A tape from the symbols to the outputs. It extends the graph.

    What depends on `fixed` symbols alone goes in a setup part, which runs once for many calls.
    """
    outputs = _lower_powers(graph, outputs)
    if arrays:
        graph, varying, fixed, outputs = flatten(graph, varying, fixed, outputs, arrays)
    nodes = _needed(graph, outputs)
    moving = graph.users(varying)
    steps = _select_instructions(graph, nodes, outputs, moving)
    constants = [n for n in nodes if n in graph.values or graph.operations[n] == "numbers"]
    setup = {node: steps.pop(node) for node in list(steps) if node not in moving}
    return Assembler(graph).assemble(varying, fixed, constants, setup, steps, outputs)


def _needed(graph: Graph, outputs: Sequence[Node]) -> list[Node]:
    """The nodes to compute, in order. A constant is a leaf, whatever it is made of."""
    needed = set(outputs)
    for node in range(max(outputs, default=0), -1, -1):
        if node in needed and node not in graph.values:
            needed.update(graph.operands[node])
    return sorted(needed)


def _lower_powers(graph: Graph, outputs: Sequence[Node]) -> list[Node]:
    """Replace small whole and half powers by products and square roots."""
    if "pow" not in graph.operations:
        return list(outputs)

    def power(base: Node, exponent: float) -> Node:
        if exponent < 0:
            return graph.div(graph.one, power(base, -exponent))
        if exponent < 1:
            return graph.apply("sqrt", base) if exponent else graph.one
        if exponent % 2:
            return graph.mul(power(base, exponent - 1), base)
        half = power(base, exponent / 2)
        return graph.mul(half, half)

    lowered: dict[Node, Node] = {}
    for node in graph.beneath(outputs):
        operands = tuple(lowered.get(operand, operand) for operand in graph.operands[node])
        exponent = graph.values.get(operands[1]) if graph.operations[node] == "pow" else None
        if exponent is not None and abs(exponent) <= _LARGEST_UNROLLED_POWER and not exponent % 0.5:
            lowered[node] = power(operands[0], exponent)
        elif operands != graph.operands[node]:
            lowered[node] = graph.rebuild(node, operands)
    return [lowered.get(node, node) for node in outputs]


def _select_instructions(
    graph: Graph, nodes: Sequence[Node], outputs: Sequence[Node], moving: set[Node]
) -> dict[Node, Step]:
    """One instruction for each operation, but a product used once merges into its user."""
    nodes = [node for node in nodes if graph.operands[node] and node not in graph.values]
    use_count = Counter(operand for node in nodes for operand in graph.operands[node])
    use_count.update(outputs)
    steps: dict[Node, Step] = {}
    unbounded: set[Node] = set()

    def mergeable(node: Node) -> bool:
        return use_count[node] == 1 and node in moving and steps.get(node, ("",))[0] == "mul"

    def is_plain_factor(node: Node) -> bool:
        return 0 < abs(graph.values.get(node, 0)) <= LARGEST

    for node in nodes:
        name, operands = graph.operations[node], graph.operands[node]
        a, b = operands[0], operands[-1]
        capped = name == "min" and graph.values.get(b) == LARGEST
        inherits = not capped and not unbounded.isdisjoint(operands)
        if inherits or (name in ("div", "log", "pow") and (name, b in graph.values) != ("div", 1)):
            unbounded.add(node)
        if name == "mul" and inherits and not any(map(is_plain_factor, operands)):
            # In beta / N * S * I for an empty group, zero has to win over infinity.
            name = "mul_zero_wins"
        elif name in ("add", "sub", "mul") and mergeable(b):
            name, operands = f"{name}_product", (a, *steps.pop(b)[1])
        elif name in ("add", "mul") and mergeable(a):
            name, operands = f"{name}_product", (b, *steps.pop(a)[1])
        steps[node] = (name, operands)
    return steps
