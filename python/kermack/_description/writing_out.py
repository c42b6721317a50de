"""Writing an array graph out, member by member."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

from .graph import Axis, Graph, Node, Subscripts, axes_in, storage_axes
from .layout import flat_name
from .operators import OPERATORS
from .scope import Arrays

MAX_WRITTEN_NODES = 2_000_000

Position = tuple[int, ...]
Member = tuple[Node, Position]
"""A node at one position along each of its axes."""
Nonzero = Mapping[str, frozenset[Position]]
_Support = tuple[tuple[Axis, ...], frozenset[Position]]
"""Some axes of a node, and the positions along them outside which it is zero."""


class UnwritableError(ValueError):
    """A model with indices is too large for a call that needs it written out."""


def require_writable(count: int, most: int = MAX_WRITTEN_NODES, what: str = "operations") -> None:
    if count > most:
        raise UnwritableError(
            f"this needs the model written out member by member, which takes at least {count:,} "
            f"{what}, past the limit of {most:,}. Use fewer groups"
            + (", or scipy.sparse for matrices that are mostly zero." if what != "states" else ".")
        )


def at(subscripts: Subscripts, values: Mapping[Axis, int]) -> Position:
    return tuple(offset + values[axis] if axis else offset for axis, offset in subscripts)


def _solved(subscripts: Subscripts, position: Position) -> dict[Axis, int] | None:
    """The values of the axes at which the subscripts give the position, if there are any."""
    values: dict[Axis, int] = {}
    for (axis, offset), place in zip(subscripts, position, strict=True):
        value = place - offset
        if not 0 <= value < (axis.size if axis else 1):
            return None
        if axis and values.setdefault(axis, value) != value:
            return None
    return values


class Writer:
    """Writes the members that are asked for, and only what they need, into a flat graph."""

    def __init__(
        self, arrays: Arrays, nonzero: Nonzero, flat: Graph, given: Mapping[str, Node] | None = None
    ) -> None:
        self._arrays, self._graph, self._flat = arrays, arrays.graph, flat
        self._nonzero, self._given = nonzero, {} if given is None else given
        self._written: defaultdict[Node, dict[Position, Node]] = defaultdict(dict)
        self._supports: dict[Node, _Support] = {}
        self._count = 0
        for node in range(len(self._graph.operations) if nonzero else 0):
            if support := self._support(node):
                self._supports[node] = support
        # Without zeros to skip, the size is known before any work.
        dense = [] if nonzero else map(self._graph.axes, range(len(self._graph.operations)))
        require_writable(max((math.prod(axis.size for axis in axes) for axes in dense), default=0))

    def values(self, node: Node, axes: Sequence[Axis]) -> list[dict[Axis, int]]:
        """In order, each value of the axes at which the node need not be zero."""
        sparse, positions = self._supports.get(node, ((), frozenset([()])))
        others = [axis for axis in axes if axis not in sparse]
        self._spend(len(positions) * math.prod(axis.size for axis in others))
        rest = list(itertools.product(*(range(axis.size) for axis in others)))
        names = (*sparse, *others)
        return [dict(zip(names, p + q, strict=True)) for p in sorted(positions) for q in rest]

    def member(self, node: Node, values: Mapping[Axis, int]) -> Member:
        return node, tuple([values[axis] for axis in self._graph.axes(node)])

    def at(self, node: Node, position: Position) -> Node:
        return self._written[node][position]

    def write(self, members: Iterable[Member]) -> None:
        wanted: defaultdict[Node, set[Position]] = defaultdict(set)
        for node, position in members:
            wanted[node].add(position)
        plans = []
        for node in reversed(self._graph.beneath(wanted)):
            positions = sorted(wanted.pop(node, ()))
            self._spend(len(positions))
            plans.append((node, positions, needs := self._needs(node, positions)))
            for operand, position in itertools.chain.from_iterable(needs):
                wanted[operand].add(position)
        written = self._written
        while plans:
            node, positions, needs = plans.pop()
            written[node].update(
                (position, self._combine(node, position, [written[n][p] for n, p in operands]))
                for position, operands in zip(positions, needs, strict=True)
            )

    def _spend(self, count: int) -> None:
        self._count += count
        require_writable(self._count)

    def _needs(self, node: Node, positions: list[Position]) -> list[list[Member]]:
        """For each position, the members that the node is made of there."""
        graph = self._graph
        operation, operands, axes = graph.operations[node], graph.operands[node], graph.axes(node)
        if operation == "sum" and positions:
            terms: defaultdict[Position, list[Member]] = defaultdict(list)
            for values in self.values(operands[0], graph.axes(operands[0])):
                terms[self.member(node, values)[1]].append(self.member(operands[0], values))
            return [terms[position] for position in positions]
        if operation == "place":
            solutions = (_solved(graph.details[node], position) for position in positions)
            return [[] if v is None else [self.member(operands[0], v)] for v in solutions]
        if operation == "element":
            subscripts = tuple(graph.details[node][int(a.name)] for a in graph.axes(operands[0]))
            every = (dict(zip(axes, position, strict=True)) for position in positions)
            return [[(operands[0], at(subscripts, values))] for values in every]
        picks = [(o, [*map(axes.index, graph.axes(o))]) for o in operands if positions]
        return [[(o, tuple([p[i] for i in pick])) for o, pick in picks] for p in positions]

    def _combine(self, node: Node, position: Position, operands: list[Node]) -> Node:
        graph, flat = self._graph, self._flat
        match operation := graph.operations[node]:
            case "add" | "sub" | "mul" | "div":
                result: Node = getattr(flat, operation)(*operands)
                return result
            case "element" | "sum" | "place":
                return flat.sum(operands)
            case "symbol":
                name = graph.names[node]
                if name in self._nonzero and position not in self._nonzero[name]:
                    return flat.zero
                name = flat_name(name, self._arrays.dimensions.get(name, ()), position)
                return self._given[name] if name in self._given else flat.symbol(name)
            case "number":
                return flat.number(graph.values[node])
            case "pi":
                return flat.pi()
            case "index":
                return flat.number(graph.details[node][position[0]])
            case "if" if operands[0] in flat.values:
                return operands[1] if flat.values[operands[0]] else operands[2]
            case "ne" if operands[1] == flat.zero:
                return flat.truth(operands[0])
        return flat.apply(operation, *operands)

    def _support(self, node: Node) -> _Support | None:
        graph, supports = self._graph, self._supports
        operation, operands = graph.operations[node], graph.operands[node]
        if operation == "symbol" and (name := graph.names[node]) in self._nonzero:
            return graph.axes(node), self._nonzero[name]
        known = [supports[operand] for operand in operands if operand in supports]
        if not known:
            return None
        if operation not in OPERATORS:
            return _moved(operation, graph.details[node], graph.axes(node), *known[0])
        zero_with = OPERATORS[operation].zero_with
        if zero_with == "either":
            return max(known, key=lambda support: (len(support[0]), -len(support[1])))
        if zero_with == "first" and (operation != "pow" or graph.values.get(operands[1], 0) > 0):
            return supports.get(operands[0])
        parts = [supports.get(operand) for operand in operands[-2:] if operand != graph.zero]
        if zero_with == "both" and all(part and part[0] == known[-1][0] for part in parts):
            return known[-1][0], frozenset().union(*(part[1] for part in parts if part))
        return None


def _moved(
    operation: str,
    detail: Subscripts,
    result: tuple[Axis, ...],
    axes: tuple[Axis, ...],
    positions: frozenset[Position],
) -> _Support:
    """The support of an element, a sum or a place, from that of its operand."""
    every: Iterator[Mapping[Axis, int] | None]
    if operation == "element":
        subscripts = tuple(detail[int(axis.name)] for axis in axes)
        kept, every = axes_in(subscripts), (_solved(subscripts, p) for p in positions)
    else:
        kept = tuple(axis for axis in axes if axis in result)
        every = (dict(zip(axes, position, strict=True)) for position in positions)
    if operation == "place":
        storage = storage_axes([axis.size for axis in result])
        kept = tuple(own for own, (axis, _) in zip(storage, detail, strict=True) if axis in axes)
        subscripts = tuple(subscript for subscript in detail if subscript.axis in axes)
        return kept, frozenset(at(subscripts, values) for values in every if values is not None)
    return kept, frozenset(tuple(v[axis] for axis in kept) for v in every if v is not None)
