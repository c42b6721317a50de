"""The flat description of a model with indices."""

import itertools
import math
from collections.abc import Iterator, Mapping

import numpy as np

from .arrays import ArrayFlow, ArrayModel, ArrayWhen
from .description import Description, Flow, When, derivatives_of, net_changes
from .graph import TIME, Axis, Graph, Node, axes_in, storage_axes
from .layout import flat_name
from .syntax.statements import MAX_STATES
from .writing_out import Member, Nonzero, Position, Writer, at, require_writable

MAX_WRITTEN_STATES = MAX_STATES


def flatten(model: ArrayModel, nonzero: Nonzero) -> Description:
    layout, graph = model.layout, Graph()
    require_writable(layout.size, MAX_WRITTEN_STATES, "states")
    dense = (math.prod(model.shape(name)) for name in model.parameters if name not in nonzero)
    require_writable(sum(dense) + sum(map(len, nonzero.values())), what="parameters")
    for name in (*layout.names, TIME):
        graph.symbol(name)
    parameters, defaults = _parameters(model, nonzero)
    for name in parameters:
        graph.symbol(name)

    writer = Writer(model.names, nonzero, graph)
    wanted: list[Member] = []

    def want(node: Node, values: Mapping[Axis, int]) -> Member:
        wanted.append(writer.member(node, values))
        return wanted[-1]

    def state(array: int, position: Position) -> int:
        return layout.position(layout.arrays[array], position)

    def members(whole: Node, name: str) -> Iterator[tuple[Position, Member]]:
        axes = storage_axes(model.shape(name))
        for values in writer.values(whole, axes):
            yield tuple(values[axis] for axis in axes), want(whole, values)

    named = {
        flat_name(name, model.dimensions[name], position): member
        for name, node in model.named.items()
        for position, member in members(node, name)
    }
    starts = {
        state(array, position): member
        for array, node in model.array_starts.items()
        for position, member in members(node, layout.arrays[array])
    }
    equations = {
        state(array, position): member
        for array in model.equations
        for position, member in members(model.array_derivatives[array], layout.arrays[array])
    }
    flows = [
        (changes, want(flow.rate, values), _wording(flow, values), flow.line)
        for flow in model.flows
        for values in writer.values(flow.rate, flow.axes)
        if (changes := net_changes((state(a, at(s, values)), n) for a, s, n in flow.ends))
    ]
    whens = []
    for when in model.whens:
        # One is never zero, so it gives every value.
        for fixed in writer.values(model.graph.one, when.axes):
            assignments = [
                (state(array, at(subscripts, fixed | values)), want(value, fixed | values))
                for array, subscripts, value in when.assignments
                for along in [[axis for axis in axes_in(subscripts) if axis not in fixed]]
                for values in writer.values(model.graph.one, along)
            ]
            whens.append(
                (want(when.condition, fixed), assignments, _wording(when, fixed), when.line)
            )
    writer.write(wanted)

    flat_flows = tuple(
        Flow(changes, rate, text, line)
        for changes, member, text, line in flows
        if (rate := writer.at(*member)) != graph.zero
    )
    flat_equations = {
        x: writer.at(*equations[x]) if x in equations else graph.zero
        for array in model.equations
        for x in layout.span(layout.arrays[array])
    }
    return Description(
        text=model.text,
        graph=graph,
        states=layout.names,
        infected=model.infected,
        parameters=tuple(parameters),
        named={name: writer.at(*member) for name, member in named.items()},
        flows=flat_flows,
        equations=flat_equations,
        derivatives=derivatives_of(graph, layout.size, flat_flows, flat_equations),
        bounds=(),
        defaults=defaults,
        starts={x: writer.at(*member) for x, member in starts.items()},
        whens=tuple(
            When(writer.at(*condition), tuple((x, writer.at(*m)) for x, m in pairs), text, line)
            for condition, pairs, text, line in whens
        ),
        indexed=model,
        nonzero=nonzero,
    )


def _parameters(model: ArrayModel, nonzero: Nonzero) -> tuple[list[str], dict[str, float]]:
    names: list[str] = []
    defaults: dict[str, float] = {}
    for name in model.parameters:
        shape = model.shape(name)
        positions = (
            sorted(nonzero[name]) if name in nonzero else [*itertools.product(*map(range, shape))]
        )
        own = [flat_name(name, model.dimensions[name], position) for position in positions]
        names += own
        if name in model.defaults:
            values = np.broadcast_to(model.defaults[name], shape)
            defaults |= {flat: float(values[p]) for flat, p in zip(own, positions, strict=True)}
    return names, defaults


def _wording(statement: ArrayFlow | ArrayWhen, values: Mapping[Axis, int]) -> str:
    pairs = zip(statement.axes, statement.labels, strict=True)
    which = ", ".join(f"{axis.name} = {labels[values[axis]]}" for axis, labels in pairs)
    return f"{statement.text} for {which}" if which else statement.text
