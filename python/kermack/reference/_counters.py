"""Totals as further states, which count up from zero."""

from collections.abc import Iterable
from dataclasses import replace

from .._model.expressions.quantities import member_nodes
from .._model.family import Family
from .._model.model import Model
from .._model.values.groups import Part


def with_counters(flat: Model, totals: Iterable[Part]) -> Model:
    """The model with a state after its own for each member of the totals."""
    description = flat._description
    graph = description.graph.copy()
    rates = [node for part in totals for node in member_nodes(description, graph, part)]
    if not rates:
        return flat
    names = [graph.names[graph.symbol(f"total {row + 1}")] for row in range(len(rates))]
    counting = replace(
        description,
        graph=graph,
        states=(*description.states, *names),
        equations={**description.equations, **dict(enumerate(rates, len(description.states)))},
        derivatives=(*description.derivatives, *rates),
    )
    return Model(Family(counting), flat._values)
