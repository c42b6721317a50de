"""Rewriting sums so that no array over all of their indices is ever stored.

`sum(q * C[a, b] * I[b] / N[b] for b)` becomes q times the product of the matrix C and the vector
I / N. How a sum is rewritten depends on the equations and on which matrices are sparse, never on
the batch, so that a member has the same bits alone.
"""

from collections.abc import Collection, Iterable, Sequence
from functools import reduce
from typing import NamedTuple

from ...._description.graph import LINEAR, Axis, Graph, Node, Subscript
from .domain import count_points

_MOST_TERMS = 32


class _Factor(NamedTuple):
    node: Node
    divides: bool = False


class _Term(NamedTuple):
    negative: bool
    factors: tuple[_Factor, ...]


class Product(NamedTuple):
    """A summand. Both parts have all the summed axes, or the vector is 1; they share no other."""

    matrix: Node
    vector: Node
    sparse: Node | None
    """An element of a sparse parameter that is a factor of the matrix."""


class Contractor:
    """`products` says what each sum of the rewritten nodes adds up. It extends the graph."""

    def __init__(
        self,
        graph: Graph,
        moving: Iterable[Node],
        matrices: Collection[Node],
        sparse: Collection[Node],
    ) -> None:
        self._graph, self._matrices, self._sparse = graph, matrices, sparse
        self.products: dict[Node, Product] = {}
        self._moving = set(moving)
        self._outer: set[Node] = set()  # may be far larger than any state
        self._unsafe = set(sparse)  # must not be added up ahead of the product
        self._terms: dict[Node, list[_Term]] = {}
        self._seen = 0

    def rewrite(self, roots: Sequence[Node]) -> list[Node]:
        graph = self._graph
        new: dict[Node, Node] = {}
        for node in graph.beneath(roots):
            operands = [new[operand] for operand in graph.operands[node]]
            self._catch_up()
            if graph.operations[node] == "sum":
                new[node] = self._sum(operands[0], graph.details[node])
            elif graph.operations[node] == "element" and self._names_a_matrix(operands[0]):
                new[node] = self._inline(operands[0], graph.details[node])
            else:
                new[node] = graph.rebuild(node, operands) if operands else node
        return [new[root] for root in roots]

    def _catch_up(self) -> None:
        """Classify the nodes that are new since the last call."""
        graph = self._graph
        for node in range(self._seen, len(graph.operations)):
            operation, operands = graph.operations[node], graph.operands[node]
            if not self._moving.isdisjoint(operands):
                self._moving.add(node)
            if operation == "div" or not self._unsafe.isdisjoint(operands):
                self._unsafe.add(node)
            if len(axes := graph.axes(node)) < 2 or not operands:
                continue
            if operation in LINEAR:
                outer = operation == "element" and operands[0] in self._matrices
            else:
                outer = not self._outer.isdisjoint(operands) or axes not in map(
                    graph.axes, operands
                )
            if outer:
                self._outer.add(node)
                if terms := self._expand(node):
                    self._terms[node] = terms
        self._seen = len(graph.operations)

    def _terms_of(self, node: Node) -> list[_Term]:
        return self._terms.get(node) or [_Term(False, (_Factor(node),))]

    def _expand(self, node: Node) -> list[_Term] | None:
        """An outer node as a sum of products, unless it is better kept whole."""
        operation = self._graph.operations[node]
        parts = [self._terms_of(operand) for operand in self._graph.operands[node]]
        if operation in ("neg", "sub"):
            parts[-1] = [_Term(not negative, factors) for negative, factors in parts[-1]]
        if operation == "div":
            divisor = self._graph.operands[node][1]
            negative, factors = parts[1][0] if len(parts[1]) == 1 else (False, (_Factor(divisor),))
            parts[1] = [_Term(negative, tuple(_Factor(f, not divides) for f, divides in factors))]
        if operation in ("mul", "div"):
            terms = [
                _Term(a.negative != b.negative, a.factors + b.factors)
                for a in parts[0]
                for b in parts[1]
            ]
        elif operation == "neg" or (
            operation in ("add", "sub") and (node in self._moving or node in self._unsafe)
        ):
            terms = [term for part in parts for term in part]
        else:
            return None
        return terms if len(terms) <= _MOST_TERMS else None

    def _sum(self, summand: Node, axes: Sequence[Axis]) -> Node:
        graph, total = self._graph, self._graph.zero
        for negative, factors in self._terms_of(summand):
            total = (graph.sub if negative else graph.add)(total, self._contract(factors, axes))
        return total

    def _contract(self, given: Sequence[_Factor], axes: Sequence[Axis]) -> Node:
        """Sums over one group of axes at a time, each time the one that leaves the least."""
        graph, factors, left = self._graph, list(given), list(axes)

        def having(axis: Axis) -> list[_Factor]:
            return [factor for factor in factors if axis in graph.axes(factor.node)]

        def spread(axis: Axis) -> int:
            return count_points(list({a for f in having(axis) for a in graph.axes(f.node)}))

        while left:
            group = having(min(left, key=spread))
            along = [axis for axis in left if having(axis) == group]
            factors = [factor for factor in factors if factor not in group]
            factors.append(_Factor(self._product(group, along)))
            left = [axis for axis in left if axis not in along]
        return self._multiply(factors)

    def _product(self, factors: Sequence[_Factor], along: Sequence[Axis]) -> Node:
        graph = self._graph
        if not factors:
            return graph.sum_over(graph.one, along)
        self._catch_up()

        def kept(factor: _Factor) -> set[Axis]:
            return set(graph.axes(factor.node)).difference(along)

        lead = max(
            factors, key=lambda f: (self._is_sparse(f), bool(kept(f)), f.node not in self._moving)
        )
        rows = kept(lead)
        for _ in factors:
            rows = rows.union(*(kept(f) for f in factors if kept(f) & rows))
        in_matrix = [f for f in factors if kept(f) & rows or not (rows or kept(f))]
        matrix = self._multiply(in_matrix)
        vector = self._multiply([f for f in factors if f not in in_matrix])
        node = graph.sum_over(graph.mul(matrix, vector), along)
        self.products[node] = Product(matrix, vector, lead.node if self._is_sparse(lead) else None)
        return node

    def _is_sparse(self, factor: _Factor) -> bool:
        operands = self._graph.operands[factor.node]
        is_element = self._graph.operations[factor.node] == "element"
        return is_element and operands[0] in self._sparse and not factor.divides

    def _multiply(self, factors: Sequence[_Factor]) -> Node:
        """Dividing last lets zero win, as in an empty group."""
        graph = self._graph
        above = reduce(graph.mul, [f.node for f in factors if not f.divides], graph.one)
        return reduce(graph.div, [f.node for f in factors if f.divides], above)

    def _names_a_matrix(self, whole: Node) -> bool:
        """Whether it is a named expression over outer axes, such as F[p, r] = M[p, r] * I[p]."""
        graph = self._graph
        if graph.operations[whole] != "place" or graph.operands[whole][0] not in self._outer:
            return False
        sizes = {axis: axis.size for axis, _ in graph.details[whole] if axis}
        return count_points(list(sizes)) == count_points(graph.axes(whole))

    def _inline(self, whole: Node, subscripts: Sequence[Subscript]) -> Node:
        """The expression that `whole` names, with the subscripts in place of its own axes."""
        graph = self._graph
        renamed = {own.axis: new for own, new in zip(graph.details[whole], subscripts, strict=True)}

        def moved(inner: Iterable[Subscript]) -> tuple[Subscript, ...]:
            return tuple(
                Subscript(renamed[axis].axis, renamed[axis].offset + offset)
                if axis in renamed and axis
                else Subscript(axis, offset)
                for axis, offset in inner
            )

        def rename(node: Node) -> Node:
            if node in new or not (axes := graph.axes(node)):
                return new.get(node, node)
            if graph.operations[node] == "element":
                return graph.element(graph.operands[node][0], moved(graph.details[node]))
            own = tuple(map(Subscript, axes))
            return graph.element(graph.place(node, own, [a.size for a in axes]), moved(own))

        root = graph.operands[whole][0]
        inner = {root}
        for node in range(root, -1, -1):
            if node in inner and graph.operations[node] != "element":
                inner.update(self._outer.intersection(graph.operands[node]))
        new: dict[Node, Node] = {}
        for node in sorted(inner):
            if graph.operations[node] != "element":
                new[node] = graph.rebuild(node, [rename(o) for o in graph.operands[node]])
        return rename(root)
