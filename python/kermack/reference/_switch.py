"""The comparisons, floors and remainders that can change while a run moves."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from .._description.calculus import differentiate
from .._description.graph import Graph, Node
from .._description.operators import OPERATORS
from .._model.kernels.kinks import find_kinks, rounding_noise, uncancelled_sizes
from ._arithmetic import VALUES


class Swing(NamedTuple):
    """For a switch that acts only on the rate of its value's rate, so that a run swings about it
    ever faster and closer. While it is near, the rate stands in for the value."""

    distance: Node
    size: Node
    far: tuple[Node, Node]
    near: tuple[Node, Node]
    """What is watched, and its noise."""


@dataclass(eq=False)
class Switch:
    """A value that passes levels: zero for a comparison's difference, or else the whole numbers.

    Its position is a level, or a half between two. Operations read that, and not the value.
    """

    value: Node
    noise: Node
    """How much of the value rounding could explain."""
    is_comparison: bool
    written: list[Node] = field(default_factory=list)
    tests_equality: bool = False
    on_clock: bool = False
    """Whether only time moves the value."""
    steers: bool = False
    """Whether the rates depend on it."""
    swing: "Swing | None" = None

    def position_of(self, value: float) -> float:
        if self.is_comparison:
            return value * 0 if not value or math.isnan(value) else math.copysign(0.5, value)
        return math.floor(value) + 0.5 * bool(value % 1) if math.isfinite(value) else value

    def range_of(self, position: float) -> tuple[float, float]:
        if not math.isfinite(position):
            return -math.inf, math.inf
        if self.is_comparison:
            return -math.inf if position < 0 else 0, math.inf if position > 0 else 0
        return math.floor(position), math.ceil(position)


def value_at(operation: str, position: float, operands: Sequence[float], in_order: bool) -> float:
    """A switch's operation at a position. `in_order` is whether the value is a - b."""
    if operation == "mod":
        return operands[0] - operands[1] * VALUES["floor"](position)
    if operation in ("floor", "ceil"):
        return VALUES[operation](position)
    return VALUES[operation](position if in_order else -position, 0.0)


def find_switches(
    graph: Graph,
    rates: Sequence[Node],
    others: Sequence[Node],
    states: set[Node],
    clocks: set[Node],
) -> list[Switch]:
    """Those beneath the rates and other roots, given the leaves that move. It extends the graph."""
    found: dict[Node, Switch] = {}
    by_states, moving = set(states), states | clocks
    for node in graph.beneath([*rates, *others]):
        operation, operands = graph.operations[node], graph.operands[node]
        if moving.isdisjoint(operands):
            continue
        if OPERATORS[operation].jumps:
            switch = _switch_for(graph, node, found)
            switch.written.append(node)
            switch.tests_equality |= operation in ("eq", "ne")
            switch.on_clock = by_states.isdisjoint(operands)
            if operation != "mod":
                continue
        moving.add(node)
        if not by_states.isdisjoint(operands):
            by_states.add(node)
    steering = set(graph.beneath(rates))
    for switch in found.values():
        switch.steers = not steering.isdisjoint(switch.written)
    _add_kinks(graph, found, by_states, moving)
    return list(found.values())


def find_swings(graph: Graph, switches: Sequence[Switch], rates: Mapping[Node, Node]) -> None:
    """`rates` are those of all that moves. It extends the graph."""
    sliding = [switch for switch in switches if switch.steers and not switch.on_clock]
    firsts = differentiate(graph, [switch.value for switch in sliding], rates)
    seconds = differentiate(graph, firsts, rates)
    steered = graph.users(node for switch in sliding for node in switch.written)
    for switch, first, second in zip(sliding, firsts, seconds, strict=True):
        plain = switch.is_comparison and not switch.tests_equality
        if plain and first not in steered and second in steered:
            distance, size = (
                graph.apply("abs", switch.value),
                *uncancelled_sizes(graph, [switch.value]),
            )
            far, near = (switch.value, switch.noise), (first, _noise(graph, first))
            switch.swing = Swing(distance, size, far, near)


def _switch_for(graph: Graph, node: Node, found: dict[Node, Switch]) -> Switch:
    operation, operands = graph.operations[node], graph.operands[node]
    if OPERATORS[operation].gives_truth:
        value = graph.apply("sub", *sorted(operands))
        return found.setdefault(value, Switch(value, _noise(graph, value), True))
    value = graph.apply("div", *operands) if operation == "mod" else operands[0]
    return found.setdefault(graph.apply("floor", value), Switch(value, _noise(graph, value), False))


def _noise(graph: Graph, value: Node) -> Node:
    return rounding_noise(graph, [value], times=2)[0]


def _add_kinks(
    graph: Graph, found: dict[Node, Switch], by_states: Collection[Node], moving: Collection[Node]
) -> None:
    """With a switch at each of their kinks too, the values are smooth through a step."""
    for kink in find_kinks(graph, [switch.value for switch in found.values()]):
        sides = graph.operands[kink] if graph.operations[kink] in ("sub", "neg") else [kink]
        if any(side in moving for side in sides):
            on_clock = not any(side in by_states for side in sides)
            found.setdefault(kink, Switch(kink, _noise(graph, kink), True, on_clock=on_clock))
