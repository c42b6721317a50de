"""What a run can report by name: states, named expressions, parameters and incidence."""

from collections.abc import Iterable
from functools import lru_cache
from typing import cast

import numpy as np

from ..._description.description import Description
from ..._description.graph import Axis, Graph, Node, Subscript, storage_axes
from ..._description.indexed import IndexedDescription
from ..._description.layout import Layout, flat_names
from ..._description.names import UnknownNameError
from ..._messages import brief
from ..values.groups import Dimensions, Part, as_names, find_part, match_part

INCIDENCE = "incidence"


@lru_cache(16)
def _quantities(description: Description) -> Layout:
    """The states come first, so they have the same positions as in the model's own layout."""
    source = getattr(description, "indexed", None) or description
    known = getattr(source, "dimensions", {})
    dimensions = dict(description.layout.dimensions)
    dimensions |= {name: known.get(name, ()) for name in (*source.named, *source.parameters)}
    if description.has_infected:
        dimensions.setdefault(INCIDENCE, _shared_dimensions(description))
    return Layout(dimensions)


def find_quantity(description: Description, name: object, argument: str) -> Part:
    if part := match_part(description.layout, name):
        return part
    layout = _quantities(description)
    if name == INCIDENCE and INCIDENCE not in layout.dimensions:
        description.require_infected(INCIDENCE)
    if isinstance(name, str) and layout.match(name) is None:
        hint = layout.hint(name, "name")
        raise UnknownNameError(
            f"{argument}: {brief(name)} is not a state or a named expression.{hint}"
        )
    return find_part(layout, name, argument)


def find_quantities(
    description: Description, names: str | Iterable[str], argument: str
) -> dict[str, Part]:
    """By the names as they were given, of which no two may mean the same."""
    found: dict[Part, str] = {}
    for name in as_names(names, argument):
        if (part := find_quantity(description, name, argument)) in found:
            raise ValueError(f"{argument} must name each state once; got {part.name!r} twice")
        found[part] = name
    return {name: part for part, name in found.items()}


def is_written(description: Description, name: str) -> bool:
    """Whether the model's own text has the name, which then wins over one such as incidence."""
    source = getattr(description, "indexed", None) or description
    return name in description.layout.dimensions or name in (*source.named, *source.parameters)


def is_state(description: Description, part: Part) -> bool:
    return part.span.start < description.layout.size


@lru_cache(16)
def infected_spans(description: Description) -> tuple[range, ...]:
    if (spans := getattr(description, "infected_spans", None)) is not None:
        return tuple(spans.values())
    return tuple(range(state, state + 1) for state in description.infected_indices)


def member_nodes(flat: Description, graph: Graph, part: Part) -> list[Node]:
    """A node for each member, built in a copy of the description's graph; or one array of all."""
    if isinstance(indexed := cast(object, flat), IndexedDescription):
        return [_array_node(indexed, graph, part)]
    if (groups := incidence_groups(flat, part)) is not None:
        nodes = [graph.zero] * len(part.span)
        for state, rate in zip(flat.infected_indices, flat.incidence(graph), strict=True):
            if state in groups:
                nodes[groups[state]] = graph.add(nodes[groups[state]], rate)
        return nodes
    # The zeros of a sparse matrix are not written out.
    symbols = {*flat.states, *flat.parameters}
    return [
        graph.symbol(name) if name in symbols else flat.named.get(name, graph.zero)
        for name in flat_names(part.name, part.dimensions)
    ]


def _array_node(description: IndexedDescription, graph: Graph, part: Part) -> Node:
    layout = _quantities(description)
    shape = layout.shape(part.base)
    if part.base in description.named:
        whole = description.named[part.base]
    elif part.base in description.dimensions:
        whole = graph.symbol(part.base)
    else:
        whole = _array_incidence(description, graph)
    if len(part.dimensions) < len(shape):
        member = np.unravel_index(part.span.start - layout.span(part.base).start, shape)
        return graph.element(whole, tuple(Subscript(None, int(i)) for i in member))
    # Times one everywhere, so that it has all its axes even if it is the same along some.
    everywhere = graph.place(graph.one, tuple(map(Subscript, storage_axes(shape))), shape)
    # A matrix's own symbol stands only for the entries that are stored.
    is_matrix = len(shape) > 1 and whole in graph.names
    if graph.axes(whole) == graph.axes(everywhere) and not is_matrix:
        return whole
    return graph.apply("mul", whole, everywhere)


def _array_incidence(description: IndexedDescription, graph: Graph) -> Node:
    shared, total = _shared_dimensions(cast(Description, description)), graph.zero
    for array, rate in description.incidence(graph).items():
        dimensions = description.dimensions[description.arrays[array]]
        axes = [Axis(f"group {i}", len(dimension)) for i, dimension in enumerate(dimensions)]
        kept = [axes[dimensions.index(dimension)] for dimension in shared]
        by_group = graph.sum_over(
            graph.element(rate, tuple(map(Subscript, axes))), {*axes} - {*kept}
        )
        total = graph.add(
            total, graph.place(by_group, tuple(map(Subscript, kept)), [a.size for a in kept])
        )
    return total


def _shared_dimensions(description: Description) -> Dimensions:
    """The groups of incidence: those that all infected states have, so not the stages of one."""
    layout = description.layout
    arrays = dict.fromkeys(layout.array_at(span.start) for span in infected_spans(description))
    first, *others = (layout.dimensions[array] for array in arrays)
    return tuple(d for d in dict.fromkeys(first) if all(d in other for other in others))


def incidence_groups(flat: Description, part: Part) -> dict[int, int] | None:
    """If the part is incidence, the member of it in which each infected state counts."""
    if part.base != INCIDENCE or is_written(flat, INCIDENCE):
        return None
    layout = flat.layout
    shared, first, groups = _shared_dimensions(flat), _quantities(flat).span(INCIDENCE).start, {}
    for state in flat.infected_indices:
        array, group = layout.array_at(state), 0
        member = np.unravel_index(state - layout.span(array).start, layout.shape(array))
        for dimension in shared:
            group = group * len(dimension) + int(member[layout.dimensions[array].index(dimension)])
        if first + group in part.span:
            groups[state] = part.span.index(first + group)
    return groups
