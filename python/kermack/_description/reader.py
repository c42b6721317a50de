"""Reading model text into a description. The text is parsed, never evaluated."""

from collections.abc import Iterable, Sequence

from .._messages import brief
from .builder import Builder
from .description import Description, Flow, derivatives_of, net_changes, whole_when
from .extra import read_expression
from .indexed import IndexedDescription
from .indices import MAX_MEMBERS, Dims
from .layout import Layout
from .names import find_names
from .syntax.statements import Statements


def read_model(
    text: str,
    infected: Iterable[str] | None = None,
    states: Iterable[str] | None = None,
    bounds: Sequence[str] = (),
    dims: Dims | None = None,
) -> Description | IndexedDescription:
    """Read the text. `bounds` are expressions that are non-negative in any feasible state."""
    statements = Statements(text)
    model = Builder(statements, dims)
    layout = _layout(statements, model, states)
    spans = _infected(statements, layout, infected)
    model.build(layout.arrays)
    signed = _signed(statements, layout, bool(model.arrays.indices))
    if model.arrays.indices:
        return IndexedDescription(
            text=text,
            names=model.arrays,
            layout=layout,
            infected_spans=spans,
            parameters=model.parameters,
            defaults=model.defaults,
            flows=tuple(model.flows),
            equations=model.equations,
            array_starts=model.starts,
            whens=tuple(model.whens),
        )
    graph = model.arrays.graph
    flows = tuple(
        Flow(net_changes((end.array, end.amount) for end in f.ends), f.rate, f.text, f.line)
        for f in model.flows
    )
    equations = {
        state: pieces[0].value if pieces else graph.zero
        for state, pieces in model.equations.items()
    }
    return Description(
        text=text,
        graph=graph,
        states=layout.arrays,
        infected=tuple(spans),
        parameters=model.parameters,
        named={name: model.arrays.named[name] for name in statements.named},
        flows=flows,
        equations=equations,
        derivatives=derivatives_of(graph, layout.size, flows, equations),
        bounds=tuple(read_expression(bound, graph) for bound in bounds),
        defaults={name: float(value) for name, value in model.defaults.items()},
        starts=model.starts,
        signed=signed,
        whens=tuple(map(whole_when, model.whens)),
    )


def _layout(statements: Statements, model: Builder, order: Iterable[str] | None) -> Layout:
    dimensions = model.arrays.dimensions
    layout = Layout({name: dimensions.get(name, ()) for name in statements.states})
    if layout.size > MAX_MEMBERS:
        largest = max(
            layout.arrays, key=lambda name: layout.span(name).stop - layout.span(name).start
        )
        raise statements.source.error(
            statements.states[largest],
            f"the model has {layout.size:,} states, past the limit of {MAX_MEMBERS:,}",
            f"{largest} has the shape {layout.shape(largest)}; shorten its ranges.",
        )
    if order is None:
        return layout
    if isinstance(order, set | frozenset):
        raise TypeError(f"states must be in an order, as a list is; got the set {brief(order)}")
    if model.arrays.indices and isinstance(order, Sequence) and tuple(order) == layout.names:
        return layout
    names = find_names(order, layout.arrays, "states")
    if missing := set(layout.arrays).difference(names):
        raise ValueError(f"states must list every state; it lacks {brief(sorted(missing))}")
    return Layout({name: layout.dimensions[name] for name in names})


def _signed(statements: Statements, layout: Layout, has_indices: bool) -> frozenset[int]:
    for name, _, position in statements.signed:
        if has_indices:
            hint = f"write {name} with an equation, which may go negative."
            raise statements.source.error(
                position, "'signed' is not for a model with indices", hint
            )
        if layout.match(name) is None:
            hint = "list states here." + layout.hint(name)
            raise statements.source.error(position, f"{brief(name)} is not a state", hint)
    return frozenset(layout.find(state.name, "signed").start for state in statements.signed)


def _infected(
    statements: Statements, layout: Layout, given: Iterable[str] | None
) -> dict[str, range]:
    """The positions of each infected array or single member, by its name."""
    in_text = []
    indices = {token[1] for line in statements.declarations for token in line.indices}
    for name, subscripts, position in statements.infected or ():
        if any(written.word not in indices or written.shift for written in subscripts):
            name = f"{name}[{','.join(written.label for written in subscripts)}]"
        if layout.match(name) is None:
            hint = "list states here." + layout.hint(name)
            raise statements.source.error(position, f"{brief(name)} is not a state", hint)
        in_text.append(name)
    if given is None:
        given = dict.fromkeys(in_text)
    elif not isinstance(given, Iterable):
        raise TypeError(f"infected must be a list of state names; got {brief(given)}")
    found: dict[str, range] = {}
    touched = set()
    for name in [given] if isinstance(given, str) else given:
        span = layout.find(name, "infected")
        array = layout.array_at(span.start)
        name = array if span == layout.span(array) else layout.name(span.start)
        if name in found or array in found or (name == array and array in touched):
            raise ValueError(f"infected must name each state once; got {name!r} twice")
        found[name] = span
        touched.add(array)
    return found
