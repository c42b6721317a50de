"""Laying each node of an array graph out as rows."""

from collections.abc import Collection, Generator, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...._arguments import Floats
from ...._description.graph import Axis, Graph, Node, Subscript
from .contraction import Contractor, Product
from .domain import Domain, Positions, count_points, points_of_matrix
from .rows import RowGraph, Table

# It yields each node and domain that it needs, so that no expression is too deep.
_Work = Generator[tuple[Node, Domain], Node, Node]


class Matrix(NamedTuple):
    """How a parameter with several indices is held."""

    places: Positions | None
    """Where its non-zeros are in the flat array, rising; None if it is dense."""
    values: Floats | None
    """Its entries, flat, if all runs share them at all times. It then takes no rows."""


class Arrays(NamedTuple):
    """What a tape over arrays must know besides its nodes."""

    grids: Sequence[Sequence[Axis]]
    """For each output, the axes along which its rows go."""
    matrices: Mapping[Node, Matrix]
    moving: Collection[Node]
    """The symbols that change between one step and the next."""


def flatten(
    graph: Graph,
    varying: Sequence[Node],
    fixed: Sequence[Node],
    outputs: Sequence[Node],
    arrays: Arrays,
) -> tuple[RowGraph, list[Node], list[Node], list[Node]]:
    """The same four in rows, less the symbols that take none. It extends the graph."""
    flattener = _Flattener(graph, arrays)
    inputs = flattener.inputs(varying), flattener.inputs(fixed)
    return flattener.rows, *inputs, flattener.outputs(outputs, arrays.grids)


class _Flattener:
    def __init__(self, graph: Graph, arrays: Arrays) -> None:
        self._graph, self._matrices = graph, arrays.matrices
        sparse = [node for node, matrix in self._matrices.items() if matrix.places is not None]
        self._contractor = Contractor(graph, arrays.moving, self._matrices, sparse)
        self._done: dict[tuple[Node, Domain], Node] = {}
        self.rows = RowGraph()

    def inputs(self, symbols: Iterable[Node]) -> list[Node]:
        return [
            self._stored(symbol)
            for symbol in symbols
            if symbol not in self._matrices or self._matrices[symbol].values is None
        ]

    def outputs(self, nodes: Sequence[Node], grids: Sequence[Sequence[Axis]]) -> list[Node]:
        domains = [Domain(axes) for axes in grids]
        return [
            self.rows.join([(self._lay_out(node, domain), domain.size)])
            for node, domain in zip(self._contractor.rewrite(nodes), domains, strict=True)
        ]

    def _lay_out(self, node: Node, domain: Domain) -> Node:
        stack, result = [((node, domain), self._work(node, domain))], None
        while stack:
            try:
                wanted = stack[-1][1].send(result)  # type: ignore[arg-type]
            except StopIteration as end:
                result = self._done[stack.pop()[0]] = end.value
            else:
                if (result := self._done.get(wanted)) is None:
                    stack.append((wanted, self._work(*wanted)))
        return self._done[node, domain]

    def _work(self, node: Node, domain: Domain) -> _Work:
        """One row for each point of the domain, or one for them all."""
        graph, rows = self._graph, self.rows
        operation, axes = graph.operations[node], graph.axes(node)
        if node in graph.values:
            return rows.number(graph.values[node])
        own = [axis for axis in domain.axes if axis in axes]
        if operation == "symbol":
            return self._member(node, domain, [Subscript(axis) for axis in _stored_order(axes)])
        if operation == "element":
            return (yield from self._element(node, domain))
        # What is the same at many points is computed once. Sums and places fill only grids.
        fewer = len(own) < len(domain.axes) and (len(own) < 2 or count_points(own) < domain.size)
        if fewer or (operation in ("sum", "place") and domain != Domain(own)):
            return rows.gather((yield node, Domain(own)), domain.positions_in(own))
        if operation == "index":
            return rows.numbers(np.array(graph.details[node], float)[domain.points[axes[0]]])
        if operation == "place":
            return (yield from self._place(node, domain))
        if operation == "sum":
            return (yield from self._sum(node, domain))
        operands = []
        for operand in graph.operands[node]:
            operands.append((yield operand, domain))
        return rows.elementwise(operation, operands)

    def _stored(self, symbol: Node) -> Node:
        places, values = self._matrices.get(symbol, (None, None))
        if values is not None:
            return self.rows.numbers(values)
        count = count_points(self._graph.axes(symbol)) if places is None else len(places)
        return self.rows.rows(self._graph.names[symbol], count)

    def _member(self, symbol: Node, domain: Domain, subscripts: Sequence[Subscript]) -> Node:
        shape = [axis.size for axis in _stored_order(self._graph.axes(symbol))]
        if not shape:
            return self._stored(symbol)
        wanted = domain.positions(subscripts, shape)
        if symbol in self._matrices and (places := self._matrices[symbol].places) is not None:
            found = np.searchsorted(places, wanted)
            wanted = np.where(np.append(places, -1)[found] == wanted, found, -1)
        return self.rows.gather(self._stored(symbol), wanted)

    def _element(self, node: Node, domain: Domain) -> _Work:
        [whole] = self._graph.operands[node]
        axes = _stored_order(self._graph.axes(whole))
        subscripts = [self._graph.details[node][int(axis.name)] for axis in axes]
        if self._graph.operations[whole] == "symbol":
            return self._member(whole, domain, subscripts)
        wanted = domain.positions(subscripts, [axis.size for axis in axes])
        return self.rows.gather((yield whole, Domain(axes)), wanted)

    def _place(self, node: Node, domain: Domain) -> _Work:
        subscripts = [self._graph.details[node][int(axis.name)] for axis in domain.axes]
        part = Domain(list(dict.fromkeys(axis for axis, _ in subscripts if axis)))
        value = yield self._graph.operands[node][0], part
        sources = np.full(domain.size, -1)
        targets = part.positions(subscripts, [axis.size for axis in domain.axes])
        sources[targets] = np.arange(part.size) % self.rows.count(value)
        return self.rows.gather(value, sources)

    def _sum(self, node: Node, domain: Domain) -> _Work:
        graph, rows = self._graph, self.rows
        along = list(graph.details[node])
        matrix, vector, sparse = self._contractor.products[node]
        kept = [axis for axis in domain.axes if axis in graph.axes(matrix)]
        repeated = [axis for axis in domain.axes if axis not in kept]
        count, table = count_points(kept), Table(count_points(along), count_points(repeated))
        if sparse is None and vector != graph.one:
            points = Domain(along + kept)
        else:
            points = self._entries(Product(matrix, vector, sparse), kept + along)
            if not points.size:
                return rows.zero
            starts = np.searchsorted(points.positions_in(kept), np.arange(count + 1))
            table = table._replace(starts=starts, columns=points.positions_in(along))
        entries = yield matrix, points
        if vector == graph.one:
            return rows.sums(entries, table.starts)
        vectors = yield vector, Domain(repeated + along)
        result = rows.product(entries, points.size, vectors, count, table)
        return rows.gather(result, domain.positions_in(repeated + kept))

    def _entries(self, product: Product, axes: Sequence[Axis]) -> Domain:
        """Where the matrix may differ from zero, row by row."""
        if product.sparse is None:
            return Domain(axes)
        graph = self._graph
        [symbol] = graph.operands[product.sparse]
        places, shape = self._matrices[symbol].places, _stored_order(graph.axes(symbol))
        assert places is not None
        subscripts = graph.details[product.sparse]
        return points_of_matrix(places, [axis.size for axis in shape], subscripts).extended(axes)


def _stored_order(axes: Iterable[Axis]) -> list[Axis]:
    return sorted(axes, key=lambda axis: int(axis.name))
