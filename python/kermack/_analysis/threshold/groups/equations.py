"""A model with indices, ready to be evaluated and linearised for one member at a time."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...._arguments import Floats, Indices, Shape
from ...._description.description import Description, Flow, whole_when
from ...._description.graph import Graph, Node
from ...._description.indexed import IndexedDescription
from ...._integration.progress import watched
from ...._model.expressions.jacobians import ArrayProgram, Jacobian
from ...._model.model import Model
from ...._model.tapes.binding import Holding, Rows, rows_at
from ...._model.tapes.signature import ModelSignature
from ...structure import is_singular_without_infection
from ..next_generation import with_few_more

MOST_WRITTEN_OUT = 100


def in_many_groups(model: Model) -> bool:
    """Whether the threshold is better found on the model's arrays than on its members."""
    indexed = model._indexed
    return bool(indexed and indexed.layout.size > MOST_WRITTEN_OUT and indexed.infects_whole_arrays)


class Setting(NamedTuple):
    """The time, and the parameters of one member then."""

    t: float
    rows: list[Rows]


class GroupEquations:
    """`outline` has one state for each array, and tells which parts the arrays play."""

    def __init__(self, model: Model) -> None:
        assert model._indexed is not None
        self.model, self.description = model, model._indexed
        self.outline = _outline(self.description)
        self.infected = list(self.outline.infected_indices)
        self.spans = [*map(self.description.layout.span, self.description.arrays)]
        self.size = self.description.layout.size
        self._holding = Holding(model._family._specs, model._values)
        self._signature = ModelSignature(self.description, (), self._holding)
        self.few = 1e-40 if is_singular_without_infection(self.outline) else 0.0
        """What stands for no infected, where slopes are only limits."""

    def positions(self, arrays: Sequence[int]) -> Indices:
        spans = [self.spans[array] for array in arrays]
        return np.concatenate([np.arange(0), *(np.arange(s.start, s.stop) for s in spans)])

    def split(self, state: Floats) -> list[Floats]:
        return [state[span.start : span.stop] for span in self.spans]

    def members(self, shape: Shape, times: Floats) -> Iterator[tuple[Shape, Setting]]:
        """Each index into a batch of that shape, to which the times broadcast."""
        times, rows, read_at = np.broadcast_to(times, shape), [], None
        for flat in watched(range(int(np.prod(shape)))):
            index = tuple(map(int, np.unravel_index(flat, shape)))
            if (t := float(times[index])) != read_at:
                rows, read_at = rows_at(self.model._values, t, self._holding), t
            own = [
                row
                if isinstance(row, float)
                else np.broadcast_to(row, (*shape, row.shape[-1]))[index]
                for row in rows
            ]
            yield index, Setting(t, own)

    def _program(
        self, inputs: Sequence[Node], outputs: Sequence[Node], like: Sequence[Node]
    ) -> ArrayProgram:
        signature = self._signature
        outputs = signature.graph.substitute(outputs, signature.replacements)
        return ArrayProgram(signature, inputs, outputs, like)

    @cached_property
    def _derivatives(self) -> ArrayProgram:
        return self._program(
            self._signature.states, self._signature.derivatives, self._signature.states
        )

    def rates(self, state: Floats, setting: Setting) -> Floats:
        return self._derivatives(self.split(state), *setting)

    def slopes(
        self, state: Floats, setting: Setting, of: Sequence[int], by: Sequence[int]
    ) -> Jacobian:
        """The part of the model's Jacobian in these arrays."""
        return self._derivatives.jacobian(self.split(state), *setting, by).rows(self.positions(of))

    def total(self, build: Callable[[Graph], Node], state: Floats, setting: Setting) -> float:
        """An expression, summed over all of its indices."""
        graph = self._signature.graph
        total = graph.sum_over(node := build(graph), graph.axes(node))
        program = self._program(self._signature.states, [total], [graph.zero])
        return float(program(self.split(state), *setting)[0])

    @cached_property
    def _generation(self) -> ArrayProgram:
        graph, description = self._signature.graph, self.description
        rates = [
            *description.new_infections(graph).values(),
            *description.transfers(graph).values(),
        ]
        few, actual, outputs = with_few_more(self.outline, graph, rates)
        return self._program([*few, *actual], outputs, [*few, *few])

    def linearise(self, state: Floats, setting: Setting) -> tuple[Jacobian, Jacobian]:
        """F and V, over the infected."""
        few = [np.full(len(self.spans[array]), self.few) for array in self.infected]
        both = self._generation.jacobian([*few, *self.split(state)], *setting, range(len(few)))
        return both.rows(slice(both.size)), both.rows(slice(both.size, None))


def _outline(indexed: IndexedDescription) -> Description:
    graph = indexed.graph.copy()
    flows = [
        Flow(tuple((end.array, end.amount) for end in flow.ends), flow.rate, flow.text, flow.line)
        for flow in indexed.flows
    ]
    equations = {x: graph.sum(p.value for p in pieces) for x, pieces in indexed.equations.items()}
    infected = [x for x, ill in zip(indexed.arrays, indexed.array_infected, strict=True) if ill]
    return Description(
        text="",
        graph=graph,
        states=indexed.arrays,
        infected=tuple(infected),
        parameters=indexed.parameters,
        named={},
        flows=tuple(flows),
        equations=equations,
        derivatives=indexed.array_derivatives,
        bounds=(),
        whens=tuple(map(whole_when, indexed.whens)),
    )
