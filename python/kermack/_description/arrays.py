"""A model as statements over arrays. A state is given by its place among the base names."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from .._arguments import Floats
from .graph import Axis, Graph, Node, Subscripts, axes_in
from .layout import Dimension, Labels, Layout
from .scope import Arrays


class End(NamedTuple):
    array: int
    subscripts: Subscripts
    amount: float
    """What it gains for each unit of the rate."""


class Piece(NamedTuple):
    """A value for the members at the subscripts."""

    array: int
    subscripts: Subscripts
    value: Node


class ArrayFlow(NamedTuple):
    """One flow for each value of the axes."""

    ends: tuple[End, ...]
    axes: tuple[Axis, ...]
    rate: Node
    text: str
    line: int
    labels: tuple[Labels, ...]
    """Those along each axis."""


class ArrayWhen(NamedTuple):
    """One `when` for each value of the condition's axes. It assigns along all others at once."""

    condition: Node
    axes: tuple[Axis, ...]
    assignments: tuple[Piece, ...]
    text: str
    line: int
    labels: tuple[Labels, ...]


@dataclass(frozen=True, eq=False)
class ArrayModel:
    """What the text of a model with indices says."""

    text: str
    names: Arrays
    layout: Layout
    infected_spans: Mapping[str, range]
    """The flat positions of each whole array or single member that is infected."""
    parameters: tuple[str, ...]
    defaults: Mapping[str, float | Floats]
    flows: tuple[ArrayFlow, ...]
    equations: Mapping[int, tuple[Piece, ...]]
    array_starts: Mapping[int, Node]
    whens: tuple[ArrayWhen, ...]

    @property
    def graph(self) -> Graph:
        return self.names.graph

    @property
    def named(self) -> Mapping[str, Node]:
        return self.names.named

    @cached_property
    def dimensions(self) -> Mapping[str, tuple[Dimension, ...]]:
        every = (*self.arrays, *self.parameters, *self.named)
        return {name: self.names.dimensions.get(name, ()) for name in every}

    def shape(self, name: str) -> tuple[int, ...]:
        return self.names.shape(name)

    @property
    def arguments(self) -> dict[str, Any]:
        """With the text, those of `define` that give this model."""
        dims = {d.key: d.labels for d in self.names.indices.values() if d.key}
        return {"infected": tuple(self.infected_spans), "states": self.arrays, "dims": dims}

    @property
    def arrays(self) -> tuple[str, ...]:
        return self.layout.arrays

    @cached_property
    def array_nodes(self) -> tuple[Node, ...]:
        return tuple(map(self.graph.symbol, self.arrays))

    @cached_property
    def array_derivatives(self) -> tuple[Node, ...]:
        graph = self.graph
        totals = [graph.zero] * len(self.arrays)
        for array, subscripts, value in (p for pieces in self.equations.values() for p in pieces):
            totals[array] = graph.add(totals[array], self._placed(graph, array, value, subscripts))
        for combine, sign in ((graph.add, 1), (graph.sub, -1)):
            for flow in self.flows:
                for array, subscripts, amount in flow.ends:
                    if amount * sign > 0:
                        flux = graph.mul(graph.number(abs(amount)), flow.rate)
                        placed = self._placed(graph, array, flux, subscripts, flow.axes)
                        totals[array] = combine(totals[array], placed)
        return tuple(totals)

    def _placed(
        self, graph: Graph, array: int, node: Node, where: Subscripts, axes: Iterable[Axis] = ()
    ) -> Node:
        total = graph.sum_over(node, set(axes).difference(axes_in(where)))
        return graph.place(total, where, self.shape(self.arrays[array]))

    @property
    def states(self) -> tuple[str, ...]:
        return self.layout.names

    @cached_property
    def infected_indices(self) -> tuple[int, ...]:
        return tuple(state for span in self.infected_spans.values() for state in span)

    @cached_property
    def infected(self) -> tuple[str, ...]:
        return tuple(map(self.states.__getitem__, self.infected_indices))
