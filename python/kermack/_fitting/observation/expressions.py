"""The observed expressions: reading them against a model, and evaluating them along runs."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from ..._arguments import Floats
from ..._description.calculus import differentiate
from ..._description.description import Description
from ..._description.extra import read_extra
from ..._description.graph import TIME, Node
from ..._description.layout import flat_names
from ..._model.augment import direction_of
from ..._model.expressions.program import Program
from ..._model.expressions.quantities import INCIDENCE, find_quantity, member_nodes
from ..._model.family import Family
from ..._model.values.parameters import value_at
from ..runs import Paths


class Expressions:
    """`family` is the model with the expressions in its graph, and their parameters added."""

    def __init__(self, description: Description, texts: tuple[tuple[Any, str], ...]) -> None:
        graph = description.graph.copy()
        names, groups = {}, {}
        if description.infected:
            names[INCIDENCE] = graph.sum(description.incidence(graph))
            part = find_quantity(description, INCIDENCE, "observe")
            if part.dimensions:
                groups[INCIDENCE] = part.dimensions
                members = flat_names(INCIDENCE, part.dimensions)
                names |= zip(members, member_nodes(description, graph, part), strict=True)
        self._nodes: list[Node] = []
        integrands: dict[Node, Node] = {}
        own: dict[str, None] = {}
        for column, text in texts:
            try:
                extra = read_extra(description, text, ["total"], names, graph, groups)
            except ValueError as error:
                raise ValueError(f"observe[{column!r}]: {error}") from None
            self._nodes.append(extra.node)
            integrands |= {symbol: node for symbol, (_, node) in extra.calls.items()}
            own |= dict.fromkeys(extra.parameters)
            if not integrands.keys().isdisjoint(graph.beneath(integrands.values())):
                raise ValueError(f"observe[{column!r}] cannot have a total within a total")
        if any(name.partition("[")[0] == INCIDENCE for name in own):
            description.require_infected("observing the incidence")
        self.parameters = tuple(own)
        self.totals = tuple(integrands.values())
        self._total_symbols = tuple(integrands)
        # With no infected states, a hopeless candidate draws no warning about its lost infection.
        parameters = (*description.parameters, *own)
        extended = replace(description, graph=graph, parameters=parameters, infected=())
        extended.__dict__["noisy"] = description.noisy
        self.family = Family(extended)

        self._graph = graph = graph.copy()
        self._clock = graph.symbol("the time")
        self._nodes = graph.substitute(self._nodes, {graph.symbol(TIME): self._clock})
        used = set(graph.beneath(self._nodes))
        self._states = [i for i, node in enumerate(description.state_nodes) if node in used]
        self._inputs = [*(description.state_nodes[i] for i in self._states), *integrands]
        self._read = [name for name in parameters if graph.symbol(name) in used]
        self._fixed = [*map(graph.symbol, self._read), self._clock]

    def has_total(self, column: int) -> bool:
        return not set(self._total_symbols).isdisjoint(self._graph.beneath([self._nodes[column]]))

    @cached_property
    def _values(self) -> Program:
        return Program(self._graph, self._inputs, self._nodes, self._fixed)

    @cached_property
    def _slopes(self) -> Program:
        graph = self._graph.copy()
        moving = [*self._inputs, *self._fixed[:-1]]
        rates = [graph.symbol(direction_of(graph.names[node])) for node in moving]
        slopes = differentiate(graph, self._nodes, dict(zip(moving, rates, strict=True)))
        inputs = len(self._inputs)
        return Program(
            graph, rates[:inputs], slopes, [*rates[inputs:], *self._inputs, *self._fixed]
        )

    def values(self, paths: Paths, t: Floats, rows: int) -> Floats:
        """Shape [*batch, row, column], at the last `rows` of the output times t."""
        inputs = self._gather(paths, rows)
        return self._values(
            inputs, *self._along(self._read, paths.values, t[-rows:], inputs), t[-rows:]
        )

    def slopes(self, paths: Paths, changes: Paths, t: Floats, rows: int) -> Floats:
        """Shape [unknown, *batch, row, column]."""
        inputs, moves, t = self._gather(paths, rows), self._gather(changes, rows), t[-rows:]
        return self._slopes(
            moves,
            *self._along(map(direction_of, self._read), changes.values, t, moves),
            *np.moveaxis(inputs, -1, 0),
            *self._along(self._read, paths.values, t, inputs),
            t,
        )

    def _gather(self, paths: Paths, rows: int) -> Floats:
        inputs = np.zeros((*paths.y.shape[:-2], rows, len(self._inputs)))
        inputs[..., : len(self._states)] = paths.y[..., -rows:, self._states]
        # A row at the very start has no interval before it.
        if counted := min(rows, paths.y.shape[-2] - 1):
            for place, total in enumerate(paths.totals, len(self._states)):
                inputs[..., -counted:, place] = total[..., -counted:]
        return inputs

    def _along(
        self, names: Iterable[str], values: Mapping[str, Any], t: Floats, inputs: Floats
    ) -> list[float | Floats]:
        """The parameters, to broadcast against [*batch, row]."""
        found: list[float | Floats] = []
        for name in names:
            value = values.get(name, 0.0)
            if isinstance(value, float | np.ndarray):
                found.append(value if isinstance(value, float) else value[..., None])
            else:
                ahead = t.reshape(-1, *[1] * (inputs.ndim - 2))
                found.append(np.moveaxis(np.asarray(value_at(value, ahead)), 0, -1))
        return found


read_expressions = lru_cache(8)(Expressions)
