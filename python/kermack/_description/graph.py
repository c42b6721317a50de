"""Expressions as one shared graph.

A node is an index. Operands always come before their users, so every pass is a plain loop and
no expression is too deep. Equal subexpressions are the same node.

In a model with indices a node has axes, by which elementwise operations broadcast. A whole array,
such as a state, has the axes "0", "1"... A node that lacks an axis is constant along it.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

from .operators import OPERATORS

Node = int
T = TypeVar("T")

TIME = "t"

OPERATIONS: Mapping[str, Callable[..., float]] = {name: o.value for name, o in OPERATORS.items()}
LINEAR = frozenset(("element", "sum", "place"))
"""The operations on arrays that are not elementwise."""


class Axis(NamedTuple):
    name: str
    size: int


class Subscript(NamedTuple):
    """The positions offset, offset + 1... along the axis; without one, the offset alone."""

    axis: Axis | None
    offset: int = 0

    @property
    def positions(self) -> range:
        return range(self.offset, self.offset + (self.axis.size if self.axis else 1))


Subscripts = tuple[Subscript, ...]


def storage_axes(shape: Sequence[int]) -> tuple[Axis, ...]:
    return tuple(Axis(str(place), size) for place, size in enumerate(shape))


def axes_in(subscripts: Iterable[Subscript]) -> tuple[Axis, ...]:
    return tuple(sorted({axis for axis, _ in subscripts if axis}))


class Graph:
    """An append-only store of expressions. Extend a `copy()` of one that is shared.

    The leaves are "number", "pi", "symbol" and "index". `values` holds the value of every node that
    has only numbers beneath it; such nodes are not folded, so that 1/3 stays exact for algebra.
    """

    def __init__(self) -> None:
        self.operations: list[str] = []
        self.operands: list[tuple[Node, ...]] = []
        self.values: dict[Node, float] = {}
        self.names: dict[Node, str] = {}
        self.details: dict[Node, Any] = {}
        """The subscripts of an element or a place, the axes of a sum, the numbers of an index."""
        self._axes: dict[Node, tuple[Axis, ...]] = {}
        self._known: dict[object, Node] = {}
        self.zero = self.number(0.0)
        self.one = self.number(1.0)

    def copy(self) -> "Graph":
        """An independent graph in which the same nodes mean the same."""
        other = Graph()
        other.operations, other.operands = self.operations.copy(), self.operands.copy()
        other.values, other.names = self.values.copy(), self.names.copy()
        other.details, other._axes = self.details.copy(), self._axes.copy()
        other._known = self._known.copy()
        return other

    def number(self, value: float) -> Node:
        node = self._intern(float(value), "number", ())
        self.values.setdefault(node, float(value))
        return node

    def pi(self) -> Node:
        node = self._intern(("pi",), "pi", ())
        self.values[node] = math.pi
        return node

    def symbol(self, name: str) -> Node:
        node = self._intern(name, "symbol", ())
        self.names[node] = name
        return node

    def constant(self, a: Node) -> float | None:
        return self.values.get(a)

    def apply(self, operation: str, *operands: Node) -> Node:
        """The operation as written. On constants alone it gives NaN where it is undefined."""
        node, values = self._intern((operation, operands), operation, operands), self.values
        if operands[0] in values and all(operand in values for operand in operands):
            try:
                values[node] = OPERATIONS[operation](*(values[operand] for operand in operands))
            except (ArithmeticError, ValueError):
                values[node] = math.nan
        elif self._axes and (axes := {axis for o in operands for axis in self.axes(o)}):
            self._axes[node] = tuple(sorted(axes))
        return node

    def rebuild(self, node: Node, operands: Sequence[Node]) -> Node:
        """The node's operation on other operands."""
        match operation := self.operations[node]:
            case "element":
                return self.element(operands[0], self.details[node])
            case "sum":
                return self.sum_over(operands[0], self.details[node])
            case "place":
                shape = [axis.size for axis in self.axes(node)]
                return self.place(operands[0], self.details[node], shape)
        return self.apply(operation, *operands)

    def _intern(self, key: object, operation: str, operands: tuple[Node, ...]) -> Node:
        fresh = len(self.operations)
        node = self._known.setdefault(key, fresh)
        if node == fresh:
            self.operations.append(operation)
            self.operands.append(operands)
        return node

    # These four drop zeros and ones, which keeps derivatives small.

    def add(self, a: Node, b: Node) -> Node:
        if a == self.zero:
            return b
        return a if b == self.zero else self.apply("add", a, b)

    def sub(self, a: Node, b: Node) -> Node:
        if b == self.zero:
            return a
        return self.apply("neg", b) if a == self.zero else self.apply("sub", a, b)

    def mul(self, a: Node, b: Node) -> Node:
        if self.zero in (a, b):
            return self.zero
        if a == self.one:
            return b
        return a if b == self.one else self.apply("mul", a, b)

    def div(self, a: Node, b: Node) -> Node:
        return a if a == self.zero or b == self.one else self.apply("div", a, b)

    def sum(self, nodes: Iterable[Node]) -> Node:
        total = self.zero
        for node in nodes:
            total = self.add(total, node)
        return total

    def axes(self, node: Node) -> tuple[Axis, ...]:
        """Sorted by name."""
        return self._axes.get(node, ())

    def array(self, name: str, shape: Sequence[int]) -> Node:
        """A symbol that is a whole array."""
        node = self.symbol(name)
        if shape:
            self._axes[node] = storage_axes(shape)
        return node

    def index(self, axis: Axis, numbers: Sequence[int]) -> Node:
        return self._array_node("index", (), numbers, (axis,))

    def element(self, whole: Node, subscripts: Subscripts) -> Node:
        """A whole array's members at the subscripts."""
        if not self.axes(whole):
            return whole
        if self.operations[whole] == "place" and self.details[whole] == subscripts:
            return self.operands[whole][0]
        axes = axes_in(subscripts[int(axis.name)] for axis in self.axes(whole))
        return self._array_node("element", (whole,), subscripts, axes)

    def sum_over(self, node: Node, axes: Iterable[Axis]) -> Node:
        summed, own = set(axes), self.axes(node)
        if along := tuple(axis for axis in own if axis in summed):
            kept = tuple(axis for axis in own if axis not in summed)
            node = self._array_node("sum", (node,), along, kept)
        return self.mul(self.number(math.prod(a.size for a in summed.difference(own))), node)

    def place(self, node: Node, subscripts: Subscripts, shape: Sequence[int]) -> Node:
        """A whole array of zeros, with the node at the subscripts, which have all its axes."""
        if not shape or node == self.zero:
            return node
        return self._array_node("place", (node,), subscripts, storage_axes(shape))

    def _array_node(
        self, operation: str, operands: tuple[Node, ...], detail: object, axes: tuple[Axis, ...]
    ) -> Node:
        node = self._intern((operation, operands, detail, axes), operation, operands)
        self.details[node] = detail
        if axes:
            self._axes[node] = axes
        return node

    def truth(self, node: Node) -> Node:
        """1 where the node is not zero, and else 0."""
        operator = OPERATORS.get(self.operations[node])
        return node if operator and operator.gives_truth else self.apply("ne", node, self.zero)

    def uses_time(self, roots: Iterable[Node]) -> bool:
        return self.symbol(TIME) in self.beneath(roots)

    def beneath(self, roots: Iterable[Node]) -> list[Node]:
        """The roots and all that they use, operands first."""
        seen = set(roots)
        stack = list(seen)
        while stack:
            for operand in self.operands[stack.pop()]:
                if operand not in seen:
                    seen.add(operand)
                    stack.append(operand)
        return sorted(seen)

    def users(self, leaves: Iterable[Node]) -> set[Node]:
        """The given nodes and all that depend on them."""
        found = set(leaves)
        for node, operands in enumerate(self.operands):
            if not found.isdisjoint(operands):
                found.add(node)
        return found

    def fold(
        self,
        roots: Sequence[Node],
        leaf: Callable[[Node], T],
        operations: Mapping[str, Callable[..., T]],
    ) -> list[T]:
        """Evaluate the roots in any algebra: floats, arrays, SymPy expressions, text."""
        results: dict[Node, T] = {}
        for node in self.beneath(roots):
            operands = self.operands[node]
            if operands:
                results[node] = operations[self.operations[node]](*[results[o] for o in operands])
            else:
                results[node] = leaf(node)
        return [results[root] for root in roots]

    def substitute(self, roots: Sequence[Node], replacements: Mapping[Node, Node]) -> list[Node]:
        """The roots, with nodes replaced at once."""
        changed = dict(replacements)
        for node in self.beneath(roots) if changed else ():
            operands = self.operands[node]
            if node not in changed and any(operand in changed for operand in operands):
                changed[node] = self.rebuild(node, [changed.get(o, o) for o in operands])
        return [changed.get(root, root) for root in roots]
