"""The comparisons and floors that can change during a step, and their modes.

`cpp/switches/spec.hpp` says what a surface and its mode are.
"""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from ..._description.graph import Graph, Node
from ..._description.operators import OPERATORS
from .kinks import find_kinks

JUMPS = frozenset(name for name, operator in OPERATORS.items() if operator.jumps)
_COMPARISONS = frozenset(name for name in JUMPS if OPERATORS[name].gives_truth)
_BELOW, _ON, _ABOVE = -1.0, -0.5, 0.0

_Pair = tuple[Node, Node]


class Surface(NamedTuple):
    value: Node
    """A floor's argument, or the difference of a comparison's sides, in terms of earlier modes."""
    mode: Node
    is_floor: bool
    three_way: bool
    """Whether equal sides are a case of their own."""
    written: list[Node]
    """The comparisons, floors, ceilings and remainders that it stands for."""


class Surfaces:
    """Those beneath `roots` that the symbols `moving` can move. It extends the graph."""

    def __init__(self, graph: Graph, roots: Sequence[Node], moving: Collection[Node]) -> None:
        self._graph, self._moving = graph, set(moving)
        self._found: dict[Node | _Pair, Surface] = {}
        self._frozen: dict[Node, Node] = {}
        nodes = graph.beneath(roots)
        self._orders = {_order(graph, n) for n in nodes if graph.operations[n] in _COMPARISONS}
        self._equalities = {
            frozenset(graph.operands[n]) for n in nodes if graph.operations[n] in ("eq", "ne")
        }
        for node in nodes:
            self._freeze(node, may_add=True)
        # With a surface at each of their kinks too, the values are smooth through a step.
        for kink in find_kinks(graph, [surface.value for surface in self.all]):
            if not self._moving.isdisjoint(graph.beneath([kink])):
                self._surface((kink, graph.zero), kink, may_add=True)

    @property
    def all(self) -> list[Surface]:
        return list(self._found.values())

    def frozen(self, roots: Sequence[Node]) -> list[Node]:
        """The roots with modes in place of whatever has a surface."""
        for node in self._graph.beneath(roots):
            if node not in self._frozen:
                self._freeze(node, may_add=False)
        return [self._frozen[root] for root in roots]

    def continued(self, roots: Sequence[Node]) -> list[Node]:
        """In `if(x > c, sqrt(x - c), 0)`, a step that goes past the surface reads x - c as zero."""
        graph, values = self._graph, {frozenset(k) for k in self._found if isinstance(k, tuple)}
        replacements = {}
        for node in graph.beneath(roots):
            operation, operands = graph.operations[node], graph.operands[node]
            if operation == "sqrt" or (operation == "pow" and graph.values.get(operands[1], 0) % 1):
                base = operands[0]
                sides = graph.operands[base] if graph.operations[base] == "sub" else ()
                if {frozenset(sides), frozenset((base, graph.zero))} & values:
                    clamped = graph.apply("max", base, graph.zero)
                    replacements[node] = graph.rebuild(node, [clamped, *operands[1:]])
        return graph.substitute(roots, replacements)

    def _freeze(self, node: Node, may_add: bool) -> None:
        graph, operation = self._graph, self._graph.operations[node]
        operands = [self._frozen[operand] for operand in graph.operands[node]]
        moves = not self._moving.isdisjoint(operands)
        result = None
        if moves and operation in _COMPARISONS:
            result = self._compare(node, may_add)
        elif moves and operation in JUMPS:
            result = self._round(node, operands, may_add)
        if result is None:
            unchanged = tuple(operands) == graph.operands[node]
            result = node if unchanged else graph.rebuild(node, operands)
        if not self._moving.isdisjoint(graph.operands[result]):
            self._moving.add(result)
        self._frozen[node] = result

    def _compare(self, node: Node, may_add: bool) -> Node | None:
        graph, operation, pair = (
            self._graph,
            self._graph.operations[node],
            _order(self._graph, node),
        )
        three_way = frozenset(pair) in self._equalities or {pair, pair[::-1]} <= self._orders
        a, b = key = (min(pair), max(pair)) if three_way else pair
        if not three_way and operation in ("eq", "ne"):
            return None
        value = graph.sub(self._frozen[a], self._frozen[b])
        if (surface := self._surface(key, value, may_add, node, three_way)) is None:
            return None
        if operation in ("eq", "ne"):
            return graph.apply(operation, surface.mode, graph.number(_ON))
        # A mode that is NaN makes each of these false, as the comparison itself would be.
        if key == pair:
            edge = graph.number((_BELOW + _ON) / 2)
            sides = (surface.mode, edge) if operation == "lt" else (edge, surface.mode)
        else:
            edge = graph.number((_ON + _ABOVE) / 2)
            sides = (edge, surface.mode) if operation == "lt" else (surface.mode, edge)
        return graph.apply("lt", *sides)

    def _round(self, node: Node, operands: Sequence[Node], may_add: bool) -> Node | None:
        graph, operation = self._graph, self._graph.operations[node]
        value = operands[0]
        if operation != "floor":
            value = graph.apply("neg" if operation == "ceil" else "div", *operands)
        if (surface := self._surface(value, value, may_add, node)) is None:
            return None
        if operation != "mod":
            return surface.mode if operation == "floor" else graph.apply("neg", surface.mode)
        whole = graph.mul(operands[1], surface.mode)
        if operands[1] in self._moving:
            self._moving.add(whole)
        return graph.sub(operands[0], whole)

    def _surface(
        self,
        key: Node | _Pair,
        value: Node,
        may_add: bool,
        written: Node | None = None,
        three_way: bool = False,
    ) -> Surface | None:
        if may_add:
            if key not in self._found:
                mode = self._graph.symbol(f"mode {len(self._found)}")
                self._found[key] = Surface(value, mode, isinstance(key, Node), three_way, [])
            if written is not None:
                self._found[key].written.append(written)
        return self._found.get(key)


def _order(graph: Graph, comparison: Node) -> _Pair:
    """The sides a and b for which `lt` is a - b < 0, and `le` is its opposite."""
    a, b = graph.operands[comparison]
    return (b, a) if graph.operations[comparison] == "le" else (a, b)
