"""Values and sparse Jacobians of expressions over arrays, at any size.

The arrays are laid out as for the core. Each node then carries its derivatives as a sparse matrix.
"""

from collections.abc import Sequence
from functools import cache, reduce
from operator import add
from typing import Any, NamedTuple

import numpy as np

from ..._arguments import Floats, Indices
from ..._description.graph import Graph, Node
from ..tapes.arrays import Table
from ..tapes.binding import Rows
from ..tapes.signature import Signature
from ..values.sparse import Sparse
from .program import Program

_HUGE = 1e60
"""Stands for an infinite slope, so that zero times it is zero."""

_PRODUCTS = ("sum", "sparse", "dense")
_LONG_SUM = 32


class Jacobian(NamedTuple):
    """Derivatives by `size` inputs, in factors.

    A total over all groups would fill every row that uses it. So each long sum has a column of its
    own after those of the inputs, and a row in `sums` that gives its derivatives in turn.
    """

    direct: Sparse
    sums: Sparse
    size: int
    depth: int
    """How deeply the sums may be nested."""

    def rows(self, chosen: Indices | slice) -> "Jacobian":
        return self._replace(direct=self.direct[chosen])

    def columns(self, chosen: Indices) -> "Jacobian":
        kept = np.append(chosen, np.arange(self.size, self.direct.shape[1]))
        return Jacobian(self.direct[:, kept], self.sums[:, kept], len(chosen), self.depth)

    def times(self, vector: Floats) -> Floats:
        whole = np.append(vector, np.zeros(self.sums.shape[0]))
        for _ in range(self.depth):
            whole[self.size :] = self.sums @ whole
        return np.asarray(self.direct @ whole)

    def weighted(self, weights: Floats) -> Floats:
        """The rows' weighted sum: the transpose times a vector."""
        whole = direct = self.direct.T @ weights
        for _ in range(self.depth):
            whole = direct + self.sums.T @ whole[self.size :]
        return np.asarray(whole[: self.size])

    def bordered(self) -> Sparse:
        """For a square Jacobian, a system with the same solutions, and more unknowns for sums."""
        from scipy.sparse import csr_array, eye, vstack

        used = abs(self.direct).sum(axis=0) != 0
        for _ in range(self.depth):
            used |= abs(self.sums).T @ used[self.size :] != 0
        used[: self.size] = True
        whole = csr_array(vstack([self.direct, eye(*self.sums.shape, k=self.size) - self.sums]))
        return whole if used.all() else whole[used][:, used]


class ArrayProgram:
    """`outputs` as functions of `inputs`, of time, and of the signature's parameters.

    Each output has the axes of its counterpart in `like`. A call takes one flat array for each
    input and the rows of one member's parameters, and gives all outputs in one flat array.
    """

    def __init__(
        self,
        signature: Signature,
        inputs: Sequence[Node],
        outputs: Sequence[Node],
        like: Sequence[Node],
    ) -> None:
        self._graph, varying, fixed, self._outputs = signature.in_rows(inputs, outputs, like)
        self._given = [*varying, *fixed]
        self._order = self._graph.beneath(self._outputs)
        self._maps: dict[Node, Sparse] = {}

    def __call__(self, inputs: Sequence[Floats], t: float, parameters: Sequence[Rows]) -> Floats:
        values = self._values(inputs, t, parameters)
        return np.concatenate([values[node] for node in self._outputs])

    def jacobian(
        self, inputs: Sequence[Floats], t: float, parameters: Sequence[Rows], by: Sequence[int]
    ) -> Jacobian:
        """By the inputs at these places, one after another."""
        from scipy.sparse import csr_array, vstack

        graph, values = self._graph, self._values(inputs, t, parameters)
        size = sum(len(inputs[place]) for place in by)
        width = size + sum(graph.count(x) for x in self._order if graph.operations[x] in _PRODUCTS)
        slopes: dict[Node, Sparse] = {}
        sums, used = [], 0

        def new_columns(node: Node) -> None:
            nonlocal used
            count = graph.count(node)
            columns = np.arange(used, used := used + count)
            slopes[node] = csr_array(
                (np.ones(count), columns, np.arange(count + 1)), (count, width)
            )

        def stacked(nodes: Sequence[Node], counts: Sequence[int]) -> Sparse:
            parts = [
                _spread(slopes[node], count) if node in slopes else csr_array((count, width))
                for node, count in zip(nodes, counts, strict=True)
            ]
            return csr_array(vstack(parts, format="csr"))

        for place in by:
            new_columns(self._given[place])
        for node in self._order:
            operands = graph.operands[node]
            if slopes.keys().isdisjoint(operands):
                continue
            if graph.operations[node] == "join":
                slopes[node] = stacked(operands, graph.details[node])
                continue
            slopes[node] = slope = reduce(add, self._chain_rule(node, values, slopes))
            if graph.operations[node] in _PRODUCTS and slope.nnz > _LONG_SUM * slope.shape[0]:
                sums.append(slope)
                new_columns(node)
        direct = stacked(self._outputs, [*map(graph.count, self._outputs)])
        direct, inner = direct[:, :used], csr_array(vstack([*sums, direct[:0]]))[:, :used]
        for matrix in (direct, inner):
            matrix.eliminate_zeros()
        return Jacobian(direct, inner, size, len(sums))

    def _values(
        self, inputs: Sequence[Floats], t: float, parameters: Sequence[Rows]
    ) -> dict[Node, Floats]:
        graph = self._graph
        values = dict(zip(self._given, map(np.atleast_1d, (*inputs, t, *parameters)), strict=True))
        for node in self._order:
            operation, operands = graph.operations[node], graph.operands[node]
            if (known := graph.known(node)) is not None:
                values[node] = known
            elif operation == "join":
                parts = zip(operands, graph.details[node], strict=True)
                values[node] = np.concatenate([np.broadcast_to(values[x], n) for x, n in parts])
            elif operation in ("view", "gather", *_PRODUCTS):
                values[node] = self._map(node, values) @ values[operands[0]]
            elif operands:
                program = _elementwise(operation, len(operands))
                values[node] = program(_beside(operands, values))[:, 0]
        return values

    def _chain_rule(
        self, node: Node, values: dict[Node, Floats], slopes: dict[Node, Sparse]
    ) -> list[Sparse]:
        """The part of the node's derivatives that comes through each of its operands."""
        graph = self._graph
        operation, operands = graph.operations[node], graph.operands[node]
        if operation not in ("view", "gather", *_PRODUCTS):
            partials = _elementwise(operation, len(operands)).jacobian(_beside(operands, values))
            return [
                _scaled(_spread(slopes[operand], len(partials)), partials[:, 0, place])
                for place, operand in enumerate(operands)
                if operand in slopes
            ]
        vector, *matrix = operands
        parts = [self._map(node, values) @ slopes[vector]] if vector in slopes else []
        for entries in slopes.keys() & matrix:
            starts, columns, places = _pattern(graph.details[node], graph.count(node))
            shape = (graph.count(node), graph.count(entries))
            parts.append(_matrix(values[vector][columns], places, starts, shape) @ slopes[entries])
        return parts

    def _map(self, node: Node, values: dict[Node, Floats]) -> Sparse:
        """The matrix by which the node multiplies its first operand."""
        if node in self._maps:
            return self._maps[node]
        graph = self._graph
        (vector, *matrix), detail = graph.operands[node], graph.details[node]
        shape = (graph.count(node), graph.count(vector))
        if graph.operations[node] in _PRODUCTS:
            starts, columns, places = _pattern(detail, shape[0])
            entries = values[matrix[0]] if matrix else detail.matrix
            numbers = np.ones(len(places)) if entries is None else entries[places]
        else:
            places = detail.columns if isinstance(detail, Table) else detail + np.arange(shape[0])
            starts, columns = np.append(0, np.cumsum(places >= 0)), places[places >= 0]
            numbers = np.ones(len(columns))
        found = _matrix(numbers, columns, starts, shape)
        return found if matrix else self._maps.setdefault(node, found)


@cache
def _elementwise(operation: str, arity: int) -> Program:
    """The core computes it, so that the operation and its slopes mean what they do in a run."""
    graph = Graph()
    operands = [graph.symbol(f"operand {place}") for place in range(arity)]
    return Program(graph, operands, [graph.apply(operation, *operands)])


def _beside(nodes: Sequence[Node], values: dict[Node, Floats]) -> Floats:
    return np.stack(np.broadcast_arrays(*(values[node] for node in nodes)), axis=-1)


def _pattern(table: Table, count: int) -> tuple[Any, Any, Any]:
    """Where a product's rows start, and each term's place in the vector and in the matrix."""
    if len(table.starts):
        starts, columns, places = table.starts, table.columns, np.arange(len(table.columns))
    else:
        rows = count // table.repeats
        starts, columns = table.inner * np.arange(rows + 1), np.tile(np.arange(table.inner), rows)
        places = np.arange(table.inner * rows).reshape(table.inner, rows).T.ravel()
    repeats = np.arange(table.repeats)[:, None]
    starts = np.append(0, starts[1:] + len(columns) * repeats)
    return starts, (columns + table.inner * repeats).ravel(), np.tile(places, table.repeats)


def _matrix(numbers: Floats, columns: Any, starts: Any, shape: tuple[int, int]) -> Sparse:
    from scipy.sparse import csr_array

    return csr_array((numbers, columns, starts), shape)


def _spread(matrix: Sparse, count: int) -> Sparse:
    return matrix if matrix.shape[0] == count else matrix[np.zeros(count, dtype=np.intp)]


def _scaled(matrix: Sparse, factors: Floats) -> Sparse:
    """Each row times its factor. Zero times anything is zero."""
    if (factors == 1).all():
        return matrix
    each = np.repeat(
        np.nan_to_num(factors, nan=np.nan, posinf=_HUGE, neginf=-_HUGE), np.diff(matrix.indptr)
    )
    numbers = np.where((each == 0) | (matrix.data == 0), 0.0, each * matrix.data)
    return _matrix(numbers, matrix.indices, matrix.indptr, matrix.shape)
