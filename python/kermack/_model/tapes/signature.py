"""What the tapes of a description read, whether it is flat or has arrays."""

import math
from collections.abc import Sequence

from ... import _core
from ..._description.calculus import differentiate
from ..._description.description import Description, When, whole_when
from ..._description.graph import TIME, Graph, Node
from ..._description.indexed import IndexedDescription
from .arrays import Arrays, Matrix, RowGraph, flatten
from .binding import Holding
from .tape import compile_tape


class Signature:
    """States, time and parameters as symbols of `graph`, which it extends."""

    def __init__(self, graph: Graph, states: Sequence[Node], parameters: Sequence[Node]) -> None:
        self.graph, self.states, self.parameters = graph, list(states), list(parameters)
        self.time = graph.symbol(TIME)
        self._matrices: dict[Node, Matrix] | None = None  # None in a flat model

    def count(self, node: Node) -> int:
        """The rows that an input or an output takes."""
        places, shared = (self._matrices or {}).get(node, (None, None))
        if shared is not None:
            return 0
        return math.prod(a.size for a in self.graph.axes(node)) if places is None else len(places)

    def rows(self, symbols: Sequence[Node]) -> dict[Node, range]:
        """Where each is, when they lie one after another."""
        found, end = {}, 0
        for symbol in symbols:
            found[symbol] = range(end, end := end + self.count(symbol))
        return found

    def tape(
        self, fixed: Sequence[Node], outputs: Sequence[Node], like: Sequence[Node] | None = None
    ) -> _core.Tape:
        """From the states and time. Each output has the axes of its counterpart in `like`."""
        return self._tape([*self.states, self.time], fixed, outputs, like or outputs)

    def slopes(
        self, fixed: Sequence[Node], outputs: Sequence[Node], like: Sequence[Node] | None = None
    ) -> _core.Tape:
        """The outputs' derivatives along a direction in the states and time."""
        graph, point = self.graph, [*self.states, self.time]
        # No name in model text has a space in it.
        along = {x: self._like(x, f"direction {row}") for row, x in enumerate(point)}
        slopes = differentiate(graph, outputs, along)
        return self._tape([*along.values()], [*point, *fixed], slopes, like or outputs)

    def _like(self, symbol: Node, name: str) -> Node:
        return self.graph.array(name, [axis.size for axis in self.graph.axes(symbol)])

    def _tape(
        self,
        varying: Sequence[Node],
        fixed: Sequence[Node],
        outputs: Sequence[Node],
        like: Sequence[Node],
    ) -> _core.Tape:
        arrays = None if self._matrices is None else self._arrays(varying, like)
        return compile_tape(self.graph, varying, fixed, outputs, arrays)

    def in_rows(
        self, inputs: Sequence[Node], outputs: Sequence[Node], like: Sequence[Node]
    ) -> tuple[RowGraph, list[Node], list[Node], list[Node]]:
        """A graph of plain rows, and in it the inputs and time, the parameters, and the outputs."""
        varying = [*inputs, self.time]
        return flatten(self.graph, varying, self.parameters, outputs, self._arrays(varying, like))

    def _arrays(self, varying: Sequence[Node], like: Sequence[Node]) -> Arrays:
        moving = {*varying, *self.states, self.time}
        return Arrays([self.graph.axes(node) for node in like], self._matrices or {}, moving)


class ModelSignature(Signature):
    """That of a description, in a copy of its graph. An indexed one needs a `holding`.

    Each `ramped` parameter p stands for p + slope * (t - origin), with its slope and origin as two
    further parameters. `replacements` turn the description's nodes into those that read them.
    """

    def __init__(
        self,
        description: Description | IndexedDescription,
        ramped: Sequence[str] = (),
        holding: Holding | None = None,
    ) -> None:
        graph, self._description = description.graph.copy(), description
        if isinstance(description, IndexedDescription):
            states, self.derivatives = description.array_nodes, description.array_derivatives
            rooted = description.arrays_under_fractional_power
        else:
            states, self.derivatives = description.state_nodes, description.derivatives
            rooted = description.under_fractional_power
        symbols = {name: graph.symbol(name) for name in description.parameters}
        self.replacements: dict[Node, Node] = {}
        for name in holding.single if holding else ():
            symbols[name] = self.replacements[graph.symbol(name)] = graph.symbol(f"every {name}")
        super().__init__(graph, states, [*symbols.values()])
        self.symbols = symbols
        if holding:
            self._matrices = {symbols[name]: held for name, held in holding.matrices.items()}
        for name in ramped:
            self._add_ramp(name)
        self.guards = {states[i]: graph.apply("max", states[i], graph.zero) for i in rooted}
        """A trial stage may dip below zero, where sqrt(S) is undefined; it reads S as zero."""

    def _add_ramp(self, name: str) -> None:
        graph, written, level = self.graph, self.graph.symbol(name), self.symbols[name]
        slope, origin = self._like(level, f"slope {name}"), graph.symbol(f"origin {name}")
        self.parameters += [slope, origin]
        if self._matrices and level in self._matrices:
            self._matrices[slope] = self._matrices[level]
        elapsed = graph.sub(self.time, origin)
        self.replacements[written] = graph.add(level, graph.mul(slope, elapsed))
        # Subscripts come first, so that a matrix is never added up whole.
        for node, subscripts in list(graph.details.items()):
            if graph.operations[node] == "element" and graph.operands[node] == (written,):
                now, rise = (graph.element(x, subscripts) for x in (level, slope))
                self.replacements[node] = graph.add(now, graph.mul(rise, elapsed))

    def incidence(self) -> Node:
        graph, rates = self.graph, self._description.incidence(self.graph)
        if isinstance(rates, dict):
            rates = [graph.sum_over(x, graph.axes(self.states[i])) for i, x in rates.items()]
        return graph.sum(rates)

    @property
    def whens(self) -> Sequence[When]:
        """Each assignment names one of `states`, and sets the whole of it."""
        if not isinstance(self._description, IndexedDescription):
            return self._description.whens
        return [*map(whole_when, self._description.whens)]
