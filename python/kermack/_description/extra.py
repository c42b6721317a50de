"""Reading an expression that is no part of a model's text."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from .arrays import ArrayModel
from .description import Description
from .graph import TIME, Graph, Node
from .indices import find_dimensions
from .layout import Dimension, flat_names
from .scope import Arrays, Scope, call_symbol
from .syntax.text import Text
from .writing_out import Writer


class Extra(NamedTuple):
    graph: Graph
    node: Node
    parameters: tuple[str, ...]
    """The free names that the model lacks."""
    calls: Mapping[Node, tuple[str, Node]]
    """The symbol that stands for each call of an extra function, with its name and argument."""


def read_expression(text: str, graph: Graph) -> Node:
    """An expression on its own, in which every name is a symbol."""
    return _read(text, Arrays(graph), (), ())[0]


def read_extra(
    description: Description | ArrayModel,
    text: str,
    functions: Sequence[str] = (),
    names: Mapping[str, Node] | None = None,
    graph: Graph | None = None,
    groups: Mapping[str, tuple[Dimension, ...]] | None = None,
) -> Extra:
    """One number in terms of the model, built in `graph` or a new copy of the model's.

    `functions` are further functions of one value, and `names` apply where the model lacks them.
    Those in `groups` may also be subscripted; `names` then has their members, by flat name.
    """
    graph = description.graph.copy() if graph is None else graph
    origin = description.indexed if isinstance(description, Description) else None
    model = origin or description
    if isinstance(model, ArrayModel):
        own = model.names
        arrays = replace(own, dimensions=dict(own.dimensions), named=dict(own.named), calls={})
        arrays.graph = own.graph.copy() if origin else graph
    else:
        arrays = Arrays(graph, named=dict(model.named))
    of_time = [*model.layout.arrays, *model.named]
    known = [*of_time, *model.parameters, *arrays.indices]
    given = {n: node for n, node in (names or {}).items() if n.partition("[")[0] not in known}
    bases = [name for name in given if "[" not in name]
    shaped = {name: dimensions for name, dimensions in (groups or {}).items() if name in bases}
    if not origin:
        arrays.named |= given
    node, used = _read(text, arrays, [*known, *bases], [*of_time, *bases], functions, shaped)
    fresh = [name for name in used if name not in {*known, *given, TIME, "pi"}]
    parameters = [flat for n in fresh for flat in flat_names(n, arrays.dimensions.get(n, ()))]
    if not origin or not isinstance(description, Description):
        return Extra(graph, node, tuple(fresh), arrays.calls)
    writer = Writer(arrays, description.nonzero, graph, given)
    calls = {}
    for symbol, (function, argument) in arrays.calls.items():
        writer.write([(argument, ())])
        flat = writer.at(argument, ())
        # Named after its node in `graph`, which other expressions share, not in the arrays' copy.
        given[arrays.graph.names[symbol]] = call = call_symbol(graph, function, flat)
        calls[call] = function, flat
    writer.write([(node, ())])
    return Extra(graph, writer.at(node, ()), tuple(parameters), calls)


def _read(
    words: str,
    arrays: Arrays,
    known: Sequence[str],
    of_time: Sequence[str],
    functions: Sequence[str] = (),
    groups: Mapping[str, tuple[Dimension, ...]] | None = None,
) -> tuple[Node, list[str]]:
    """The expression, and the names in it."""
    text = Text(words, known)
    expression = text.lone_expression(of_time, functions)
    references = list(text.references(expression))
    for name, subscripts, _ in references:
        if subscripts and groups and name in groups:
            arrays.dimensions[name] = groups[name]
    for name in known:
        arrays.dimensions.setdefault(name, ())
    find_dimensions(text.source, references, arrays)
    scope = Scope(text, arrays, (), [expression])
    scope.require_summed(scope.first_use, (), "fixed")
    return scope.build(expression), list(dict.fromkeys(name for name, _, _ in references))
