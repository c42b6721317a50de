"""Expressions as one shared graph.

A node is an index. Operands always come before their users, so every pass is a plain loop and
no expression is too deep. Equal subexpressions are the same node.
"""

import math
import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TypeVar

Node = int
T = TypeVar("T")

TIME = "t"

# What each operation means for finite numbers. "ge" is 1 where a >= b and else 0; model
# text cannot use it.
OPERATIONS: Mapping[str, Callable[..., float]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "pow": math.pow,
    "neg": operator.neg,
    "exp": math.exp,
    "log": math.log,
    "sqrt": math.sqrt,
    "sin": math.sin,
    "cos": math.cos,
    "tanh": math.tanh,
    "abs": abs,
    "min": min,
    "max": max,
    "ge": lambda a, b: float(a >= b),
}


class Graph:
    """An append-only store of expressions. Extend a `copy()` of one that is shared.

    The leaves are "number", "pi" and "symbol". `values` holds the value of every node that has no
    symbol beneath it; such nodes are not folded, so that 1/3 stays exact for algebra.
    """

    def __init__(self) -> None:
        self.operations: list[str] = []
        self.operands: list[tuple[Node, ...]] = []
        self.values: dict[Node, float] = {}
        self.names: dict[Node, str] = {}
        self._known: dict[object, Node] = {}
        self.zero = self.number(0.0)
        self.one = self.number(1.0)

    def copy(self) -> "Graph":
        """An independent graph in which the same nodes mean the same."""
        other = Graph()
        other.operations, other.operands = self.operations.copy(), self.operands.copy()
        other.values, other.names = self.values.copy(), self.names.copy()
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

    def apply(self, operation: str, *operands: Node) -> Node:
        """The operation as written. On constants alone it gives NaN where it is undefined."""
        node, values = self._intern((operation, operands), operation, operands), self.values
        if operands[0] in values and operands[-1] in values:
            try:
                values[node] = OPERATIONS[operation](*(values[operand] for operand in operands))
            except (ArithmeticError, ValueError):
                values[node] = math.nan
        return node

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
            if operands and (operands[0] in found or operands[-1] in found):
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
                changed[node] = self.apply(
                    self.operations[node], *[changed.get(o, o) for o in operands]
                )
        return [changed.get(root, root) for root in roots]
