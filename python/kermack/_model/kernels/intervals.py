"""Bounds on expressions while some of their symbols range over intervals, as further expressions.

They close in on the value as the intervals shrink, and are NaN where nothing is known.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from typing import NamedTuple

from ..._description.graph import Graph, Node
from ..._description.operators import OPERATORS


class Interval(NamedTuple):
    low: Node
    high: Node

    @property
    def is_point(self) -> bool:
        return self.low == self.high


_INF = math.inf
# With the part of the line on which each is defined.
_RISING = {
    **dict.fromkeys(("exp", "atan", "sinh", "tanh", "asinh", "floor", "ceil"), (-_INF, _INF)),
    **dict.fromkeys(("log", "sqrt"), (0.0, _INF)),
    **dict.fromkeys(("asin", "atanh"), (-1.0, 1.0)),
    "acosh": (1.0, _INF),
}
_LOWEST_GAMMA = 1.4616321449683623
_NEVER_NEGATIVE = frozenset(("exp", "sqrt", "abs", "cosh", "acos", "acosh"))
_KEEP_SIGN = frozenset(("add", "mul", "div", "pow", "min", "max", "floor", "ceil", "if"))


class Intervals:
    """It extends the graph. Knowing which symbols are never negative spares most of the work."""

    def __init__(
        self, graph: Graph, ranges: Mapping[Node, Interval], non_negative: Iterable[Node]
    ) -> None:
        self._graph, self._found = graph, dict(ranges)
        self._non_negative = set(non_negative)

    def of(self, roots: Sequence[Node]) -> list[Interval]:
        graph, found = self._graph, self._found
        for node in graph.beneath(roots):
            if node in found:
                continue
            operands = [found[operand] for operand in graph.operands[node]]
            if all(operand.is_point for operand in operands):
                found[node] = Interval(node, node)
            else:
                found[node] = self._bound(node, *operands)
            if self._has_no_negatives(node):
                self._non_negative.add(node)
        return [found[root] for root in roots]

    def is_non_negative(self, node: Node) -> bool:
        """For a node that `of` has seen."""
        return node in self._non_negative

    def _has_no_negatives(self, node: Node) -> bool:
        graph, operation = self._graph, self._graph.operations[node]
        if node in graph.values:
            return graph.values[node] >= 0
        if operation in _KEEP_SIGN:
            return self._non_negative.issuperset(graph.operands[node])
        return operation in _NEVER_NEGATIVE or (
            operation in OPERATORS and OPERATORS[operation].gives_truth
        )

    def _bound(self, node: Node, a: Interval, *others: Interval) -> Interval:
        graph, operation, b = self._graph, self._graph.operations[node], (a, *others)[-1]
        apply, number = graph.apply, graph.number
        plain = self._non_negative.issuperset(graph.operands[node])
        match operation:
            case "add" | "min" | "max" | "and" | "or":
                return Interval(apply(operation, a.low, b.low), apply(operation, a.high, b.high))
            case "mul" if plain:
                return Interval(apply("mul", a.low, b.low), apply("mul", a.high, b.high))
            case "mul":
                return self._corners("mul", a, b)
            case "sub":
                return Interval(apply("sub", a.low, b.high), apply("sub", a.high, b.low))
            case "div" if plain:
                return Interval(apply("div", a.low, b.high), apply("div", a.high, b.low))
            case "div":
                return self._quotient(a, b)
            case "neg" | "not":
                return Interval(apply(operation, a.high), apply(operation, a.low))
            case "acos":
                return Interval(*(apply("acos", self._clamp(x, -1, 1)) for x in (a.high, a.low)))
            case "pow":
                return self._power(a, b, graph.operands[node][0] in self._non_negative)
            case "abs" | "cosh":
                return self._valley(operation, a, graph.zero)
            case "lgamma":
                valley = self._valley(operation, a, number(_LOWEST_GAMMA))
                return self._unless(apply("le", a.low, graph.zero), valley)
            case "sin" | "cos":
                return self._wave(operation, a, math.pi / 2 * (operation == "sin"))
            case "tan":
                rising = Interval(apply("tan", a.low), apply("tan", a.high))
                return self._unless(self._holds(a, math.pi / 2, math.pi), rising)
            case "mod":
                return self._remainder(a, b)
            case "lt" | "le":
                return self._comparison(operation, a, b)
            case "ge":
                return self._comparison("le", b, a)
            case "eq" | "ne":
                below, above = self._comparison("le", a, b), self._comparison("le", b, a)
                low, high = (apply("and", x, y) for x, y in zip(below, above, strict=True))
                if operation == "eq":
                    return Interval(low, high)
                return Interval(apply("not", high), apply("not", low))
            case "if":
                return self._choice(a, *others)
        return Interval(*(apply(operation, self._clamp(x, *_RISING[operation])) for x in a))

    def _clamp(self, x: Node, least: float, most: float) -> Node:
        """A function may be undefined on a part of its interval that `if` leaves out."""
        graph = self._graph
        x = x if least == -_INF else graph.apply("max", x, graph.number(least))
        return x if most == _INF else graph.apply("min", x, graph.number(most))

    def _hull(self, nodes: Iterable[Node]) -> Interval:
        distinct = list(dict.fromkeys(nodes))

        def extreme(operation: str) -> Node:
            return reduce(lambda x, y: self._graph.apply(operation, x, y), distinct)

        return Interval(extreme("min"), extreme("max"))

    def _corners(self, operation: str, a: Iterable[Node], b: Interval) -> Interval:
        return self._hull(self._graph.apply(operation, x, y) for x in a for y in b)

    def _unless(self, unbounded: Node, bounds: Interval) -> Interval:
        graph = self._graph
        return Interval(
            graph.apply("if", unbounded, graph.number(-_INF), bounds.low),
            graph.apply("if", unbounded, graph.number(_INF), bounds.high),
        )

    def _nearest(self, a: Interval, point: Node) -> Node:
        return self._graph.apply("min", self._graph.apply("max", point, a.low), a.high)

    def _holds_zero(self, a: Interval) -> Node:
        return self._graph.apply("eq", self._nearest(a, self._graph.zero), self._graph.zero)

    def _quotient(self, a: Interval, b: Interval) -> Interval:
        corners, graph = self._corners("div", a, b), self._graph
        if b.is_point:
            return corners
        # Zero over anything is zero.
        some = graph.apply("or", *(graph.apply("ne", x, graph.zero) for x in a))
        return self._unless(graph.apply("and", self._holds_zero(b), some), corners)

    def _power(self, a: Interval, b: Interval, base_non_negative: bool) -> Interval:
        graph = self._graph
        if base_non_negative:
            return self._corners("pow", a, b)
        corners = self._corners("pow", (*a, self._nearest(a, graph.zero)), b)
        pole = graph.apply("and", self._holds_zero(a), graph.apply("lt", b.low, graph.zero))
        # The sign of (-1)^floor(t) flips between the corners.
        flips = graph.apply("and", graph.apply("lt", a.low, graph.zero), graph.apply("ne", *b))
        return self._unless(graph.apply("or", pole, flips), corners)

    def _valley(self, operation: str, a: Interval, bottom: Node) -> Interval:
        apply = self._graph.apply
        low = apply(operation, self._nearest(a, bottom))
        return Interval(low, apply("max", apply(operation, a.low), apply(operation, a.high)))

    def _holds(self, a: Interval, phase: float, period: float) -> Node:
        """Whether it holds the phase plus any whole number of periods."""
        graph = self._graph
        first, last = (
            graph.apply(
                "floor", graph.mul(graph.sub(x, graph.number(phase)), graph.number(1 / period))
            )
            for x in a
        )
        return graph.apply("ne", first, last)

    def _wave(self, operation: str, a: Interval, crest: float) -> Interval:
        graph, ends = self._graph, self._hull(self._graph.apply(operation, x) for x in a)
        return Interval(
            graph.apply(
                "if", self._holds(a, crest + math.pi, math.tau), graph.number(-1), ends.low
            ),
            graph.apply("if", self._holds(a, crest, math.tau), graph.one, ends.high),
        )

    def _remainder(self, a: Interval, b: Interval) -> Interval:
        graph = self._graph
        wraps = graph.apply("ne", *(graph.apply("floor", x) for x in self._quotient(a, b)))
        pairs = zip(self._hull((graph.zero, *b)), self._corners("mod", a, b), strict=True)
        return Interval(*(graph.apply("if", wraps, whole, piece) for whole, piece in pairs))

    def _comparison(self, operation: str, a: Interval, b: Interval) -> Interval:
        apply = self._graph.apply
        never = apply("le" if operation == "lt" else "lt", b.high, a.low)
        return Interval(apply(operation, a.high, b.low), apply("not", never))

    def _choice(self, condition: Interval, yes: Interval, no: Interval) -> Interval:
        apply = self._graph.apply
        ends = []
        for either, a, b in zip(("min", "max"), yes, no, strict=True):
            otherwise = (
                b if condition.is_point else apply("if", condition.high, apply(either, a, b), b)
            )
            ends.append(apply("if", condition.low, a, otherwise))
        return Interval(*ends)
