"""Turning graph nodes into the instruction tape that the core interprets.

`cpp/kernels/tape.hpp` describes the format.
"""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from .. import _core
from .._description.graph import Graph, Node

# C++ keeps some of the names for itself, and so ends them with an underscore.
_OPCODES = {name.rstrip("_"): code for code, name in enumerate(_core.OPCODES)}
_VARYING, _FIXED, _SCRATCH, _OUTPUT = range(4)
_LARGEST_UNROLLED_POWER = 16

_Step = tuple[str, tuple[Node, ...]]


def compile_tape(
    graph: Graph, varying: Sequence[Node], fixed: Sequence[Node], outputs: Sequence[Node]
) -> _core.Tape:
    """A tape from the symbols to the outputs. It extends the graph.

    What depends on `fixed` symbols alone goes in a setup part, which runs once for many calls.
    """
    outputs = _lower_powers(graph, outputs)
    nodes = _needed(graph, outputs)
    moving = graph.users(varying)
    steps = _select_instructions(graph, nodes, outputs, moving)

    slots = {node: _slot(_VARYING, row) for row, node in enumerate(varying)}
    constants = [node for node in nodes if node in graph.values]
    hoisted = [node for node in steps if node not in moving]
    slots |= {node: _slot(_FIXED, row) for row, node in enumerate([*fixed, *constants, *hoisted])}
    setup = [_encode(steps.pop(node), slots[node], slots) for node in hoisted]
    body = _allocate(steps, outputs, slots)
    return _core.Tape(
        len(varying),
        len(fixed),
        len(outputs),
        [graph.values[node] for node in constants],
        np.array(setup, dtype=np.int32).reshape(-1, 5),
        np.array(body, dtype=np.int32).reshape(-1, 5),
    )


def _slot(bank: int, row: int) -> int:
    return row * 4 + bank


def _encode(step: _Step, result: int, slots: dict[Node, int]) -> tuple[int, ...]:
    name, operands = step
    middle = operands[len(operands) // 2]
    return (_OPCODES[name], result, slots[operands[0]], slots[middle], slots[operands[-1]])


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
            lowered[node] = graph.apply(graph.operations[node], *operands)
    return [lowered.get(node, node) for node in outputs]


def _select_instructions(
    graph: Graph, nodes: Sequence[Node], outputs: Sequence[Node], moving: set[Node]
) -> dict[Node, _Step]:
    """One instruction for each operation, but a product used once merges into its user."""
    nodes = [node for node in nodes if graph.operands[node] and node not in graph.values]
    use_count = Counter(operand for node in nodes for operand in graph.operands[node])
    use_count.update(outputs)
    steps: dict[Node, _Step] = {}
    unbounded: set[Node] = set()

    def mergeable(node: Node) -> bool:
        return use_count[node] == 1 and node in moving and steps.get(node, ("",))[0] == "mul"

    for node in nodes:
        name, operands = graph.operations[node], graph.operands[node]
        a, b = operands[0], operands[-1]
        inherits = a in unbounded or b in unbounded
        if inherits or (name in ("div", "log", "pow") and (name, b in graph.values) != ("div", 1)):
            unbounded.add(node)
        if name == "mul" and inherits:
            # In beta / N * S * I for an empty group, zero has to win over infinity.
            name = "mul_zero_wins"
        elif name in ("add", "sub", "mul") and mergeable(b):
            name, operands = f"{name}_product", (a, *steps.pop(b)[1])
        elif name in ("add", "mul") and mergeable(a):
            name, operands = f"{name}_product", (b, *steps.pop(a)[1])
        steps[node] = (name, operands)
    return steps


def _allocate(
    steps: dict[Node, _Step], outputs: Sequence[Node], slots: dict[Node, int]
) -> list[tuple[int, ...]]:
    """Encode the body. Results go straight to their output row, and scratch rows are reused."""
    output_row = {node: row for row, node in enumerate(outputs)}
    last_user = {operand: node for node, (_, operands) in steps.items() for operand in operands}
    body, free, scratch_rows = [], [], 0
    for node, step in steps.items():
        for operand in set(step[1]):
            if last_user[operand] == node and slots[operand] % 4 == _SCRATCH:
                free.append(slots[operand])
        if node in output_row:
            slots[node] = _slot(_OUTPUT, output_row[node])
        elif free:
            slots[node] = free.pop()
        else:
            slots[node] = _slot(_SCRATCH, scratch_rows)
            scratch_rows += 1
        body.append(_encode(step, slots[node], slots))
    for row, node in enumerate(outputs):
        if slots[node] != _slot(_OUTPUT, row):
            body.append(_encode(("copy", (node,)), _slot(_OUTPUT, row), slots))
    return body
