"""A graph whose arrays are plain lists of rows, with the operations that a tape has for them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...._arguments import Floats
from ...._description.graph import Axis, Graph, Node
from .domain import Positions

_NONE: Positions = np.zeros(0, np.int64)
# These round in NumPy as they do in the core.
_FOLDED = {"add": np.add, "sub": np.subtract, "mul": np.multiply, "neg": np.negative}


class Table(NamedTuple):
    """The rest of an ArrayInstruction of `cpp/engine.hpp`."""

    inner: int
    repeats: int = 1
    starts: Positions = _NONE
    columns: Positions = _NONE
    matrix: Floats | None = None


class RowGraph(Graph):
    """A node has one row, or the one axis "row". Besides elementwise ones, its operations are:

    "numbers"  a leaf; its detail is an array
    "view"     some rows of its operand, from the one that its detail gives
    "join"     its operands one after another; its detail says how many rows each fills
    "gather", "sum", "sparse", "dense"   as the core has them; the detail is a Table
    """

    def count(self, node: Node) -> int:
        return self._axes[node][0].size if node in self._axes else 1

    def rows(self, name: str, count: int) -> Node:
        node = self.symbol(name)
        if count > 1:
            self._axes[node] = (Axis("row", count),)
        return node

    def numbers(self, values: Floats) -> Node:
        if len(values) == 1:
            return self.number(values[0])
        return self._fresh("numbers", (), values, len(values))

    def elementwise(self, operation: str, operands: Sequence[Node]) -> Node:
        known = [self.known(operand) for operand in operands]
        if operation in _FOLDED and all(value is not None for value in known):
            return self.numbers(_FOLDED[operation](*known))
        return self.apply(operation, *operands)

    def known(self, node: Node) -> Floats | None:
        if node in self.values:
            return np.array([self.values[node]])
        return self.details[node] if self.operations[node] == "numbers" else None

    def join(self, parts: Sequence[tuple[Node, int]]) -> Node:
        nodes, counts = zip(*[part for part in parts if part[1]], strict=True)
        if len(nodes) == 1 and self.count(nodes[0]) == counts[0]:
            return nodes[0]  # type: ignore[no-any-return]
        return self._fresh("join", nodes, counts, sum(counts))

    def gather(self, node: Node, places: Positions) -> Node:
        """The node's rows at these places, and zeros where they are negative."""
        count, [found] = len(places), np.nonzero(places >= 0)
        if not len(found):
            return self.zero
        if self.count(node) == 1 and len(found) == count:
            return node
        if (known := self.known(node)) is not None:
            return self.numbers(np.where(places < 0, 0.0, known[places]))
        first, last = int(found[0]), int(found[-1]) + 1
        run = places[first:last]
        spread = self.count(node) == 1 and len(found) == last - first
        if spread or (np.diff(run) == 1).all():
            part = node if spread else self._view(node, int(run[0]), len(run))
            return self.join([(self.zero, first), (part, len(run)), (self.zero, count - last)])
        if self.operations[node] == "gather":
            inner = self.details[node].columns
            return self.gather(self.operands[node][0], np.where(places < 0, -1, inner[places]))
        return self._fresh("gather", (node,), Table(self.count(node), columns=places), count)

    def sums(self, node: Node, starts: Positions) -> Node:
        """The sums of the node's rows from each start to the next."""
        columns = np.arange(starts[-1])
        if (known := self.known(node)) is not None:
            # Unlike NumPy's sums, this adds in order, as the core does.
            owners = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
            sums = np.bincount(owners, known[columns % len(known)], len(starts) - 1)
            return self.numbers(np.asarray(sums, float))
        if self.operations[node] == "gather" and self.details[node].columns.min() >= 0:
            node, columns = self.operands[node][0], self.details[node].columns
        table = Table(self.count(node), 1, starts, columns % self.count(node))
        return self._fresh("sum", (node,), table, len(starts) - 1)

    def product(self, entries: Node, size: int, vector: Node, count: int, table: Table) -> Node:
        """A matrix of `size` entries and `count` rows, times each of the vectors."""
        operation = "sparse" if len(table.starts) else "dense"
        operands = [self.join([(vector, table.inner * table.repeats)])]
        if (known := self.known(entries)) is None:
            operands.append(self.join([(entries, size)]))
        else:
            table = table._replace(matrix=np.broadcast_to(known, size))
        return self._fresh(operation, tuple(operands), table, count * table.repeats)

    def _view(self, node: Node, first: int, count: int) -> Node:
        if count == self.count(node):
            return node
        if self.operations[node] == "view":
            node, first = self.operands[node][0], first + self.details[node]
        return self._array_node("view", (node,), first, (Axis("row", count),) * (count > 1))

    def _fresh(
        self, operation: str, operands: tuple[Node, ...], detail: object, count: int
    ) -> Node:
        axes = (Axis("row", count),) * (count > 1)
        node = self._array_node(operation, operands, len(self.operations), axes)
        self.details[node] = detail
        return node
