"""From statements to the graph, with every check that needs the names resolved."""

import graphlib
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from .._arguments import Floats, Mask
from .arrays import ArrayFlow, ArrayWhen, End, Piece
from .graph import TIME, Axis, Graph, Node, Subscript, Subscripts, axes_in, storage_axes
from .indices import MAX_MEMBERS, Dims, find_dimensions, read_indices
from .scope import Arrays, Scope, members_at
from .syntax.statements import Definition, Statements, WrittenFlow, WrittenWhen
from .syntax.subscripts import Reference


class Builder:
    """A model as arrays. One without indices has only arrays of no dimensions."""

    def __init__(self, text: Statements, dims: Dims | None) -> None:
        self._text, self._error = text, text.source.error
        self._graph = Graph()
        self.arrays = Arrays(self._graph, read_indices(text, dims))
        self._constants = {
            name: pieces[0].target
            for name, pieces in text.named.items()
            if all(map(_is_plain_number, pieces))
        }
        if text.subscripted or self.arrays.indices:
            references = sorted(self._references(), key=lambda reference: reference.position)
            find_dimensions(text.source, references, self.arrays)
        self.parameters = self._parameters()
        self.defaults: dict[str, float | Floats] = {}
        self.flows: list[ArrayFlow] = []
        self.whens: list[ArrayWhen] = []
        self.equations: dict[int, tuple[Piece, ...]] = {}
        """A state that only `when` changes has no pieces."""
        self.starts: dict[int, Node] = {}
        self._order: dict[str, int] = {}

    def _references(self) -> Iterator[Reference]:
        """All that must agree on their subscripts. A default or a start may be one for all."""
        text = self._text
        for expression in text.expressions:
            yield from text.references(expression)
        yield from (end for flow in text.flows for end, _ in flow.ends)
        yield from (target for when in text.whens for target, _ in when.assignments)
        for kind in (text.equations, text.named, text.starts):
            for target, _ in (piece for pieces in kind.values() for piece in pieces):
                if target.subscripts or not (kind is text.starts or target.name in self._constants):
                    yield target

    def _parameters(self) -> tuple[str, ...]:
        text = self._text
        taken = {TIME, "pi", *text.states, *text.named, *self.arrays.indices} - {*self._constants}
        found = [(target.position, name) for name, target in self._constants.items()]
        for expression in text.expressions:
            found += [
                (p, w) for kind, w, p in expression.steps if kind == "name" and w not in taken
            ]
        return tuple(dict.fromkeys(name for _, name in sorted(found)))

    def build(self, states: Sequence[str]) -> None:
        text, arrays = self._text, self.arrays
        self._order = {name: place for place, name in enumerate(states)}
        moving = [*map(arrays.whole, (*states, TIME))]
        for name in self.parameters:
            arrays.whole(name)
        for name in self._dependency_order():
            self._add_named(name)
        for flow in text.flows:
            self._add_flow(flow)
        for name, definitions in text.equations.items():
            pieces, gaps = self._pieces(name, definitions)
            self._require_no_gaps(definitions[0].target, gaps, "equation")
            self.equations[self._order[name]] = tuple(pieces)
        with_flows = {end.name for flow in text.flows for end, _ in flow.ends}
        for name in (name for name in states if name not in with_flows):
            self.equations.setdefault(self._order[name], ())
        for when in text.whens:
            self._add_when(when)
        for name, definitions in text.starts.items():
            self.starts[self._order[name]] = self._joined(name, self._pieces(name, definitions)[0])
        self._require_fixed_starts(moving)

    def _dependency_order(self) -> list[str]:
        named = self._text.named
        uses = {
            name: {
                w: p for _, value in pieces for k, w, p in value.steps if k == "name" and w in named
            }
            for name, pieces in named.items()
        }
        try:
            return list(graphlib.TopologicalSorter(uses).static_order())
        except graphlib.CycleError as error:
            circle = error.args[1][::-1]
            shown = circle if len(circle) < 9 else [*circle[:6], "...", circle[-1]]
            raise self._error(
                uses[circle[0]][circle[1]],
                f"circular definition: {' uses '.join(shown)}",
                "a named expression cannot use itself. For a quantity that accumulates, write "
                f"d{circle[0]}/dt = ...",
            ) from None

    def _add_named(self, name: str) -> None:
        arrays, values = self.arrays, self._graph.values
        pieces, gaps = self._pieces(name, self._text.named[name])
        if name not in self._constants:
            arrays.named[name] = self._joined(name, pieces)
            if gaps is not None:
                arrays.gaps[name] = gaps
            return
        self._require_no_gaps(self._constants[name], gaps, "default")
        arrays.named[name] = arrays.whole(name)
        if len(pieces) == 1:
            self.defaults[name] = value = values[pieces[0].value]
            if value < 0 and not arrays.shape(name):
                # As minus its size, so that r * I in an equation is read as a loss where r = -0.1.
                size = self._graph.mul(self._graph.number(-1), arrays.named[name])
                arrays.named[name] = self._graph.apply("neg", size)
        else:
            self.defaults[name] = numbers = np.empty(arrays.shape(name))
            for piece in pieces:
                numbers[members_at(piece.subscripts)] = values[piece.value]
            numbers.flags.writeable = False

    def _pieces(self, name: str, lines: list[Definition]) -> tuple[list[Piece], Mask | None]:
        """The definitions of one name, which must not overlap, and the members left out, if any."""
        arrays, shape = self.arrays, self.arrays.shape(name)
        pieces: list[Piece] = []
        covered = None
        for target, expression in lines:
            scope = Scope(self._text, arrays, [target], [expression])
            subscripts = scope.subscripts(target) or tuple(map(Subscript, storage_axes(shape)))
            axes = axes_in(subscripts)
            scope.require_summed(scope.first_use, (axis.name for axis in axes), "on the left")
            value = scope.build(expression)
            if len(lines) > 1 or math.prod(axis.size for axis in axes) != math.prod(shape):
                covered = self._nothing_of(target) if covered is None else covered
                if member := arrays.first_in(name, covered, subscripts):
                    hint = "the lines for one name must not overlap; use if(...), or a shift."
                    raise self._error(target.position, f"{member} is already defined", hint)
                covered[members_at(subscripts)] = True
            if scope.holds:
                pieces.append(Piece(self._order.get(name, -1), subscripts, value))
        return pieces, None if covered is None or covered.all() else ~covered

    def _nothing_of(self, target: Reference) -> Mask:
        if math.prod(shape := self.arrays.shape(target.name)) > MAX_MEMBERS:
            headline = (
                f"{target.name} is past the limit of {MAX_MEMBERS:,} members defined in parts"
            )
            raise self._error(target.position, headline, "define all of it on one line.")
        return np.zeros(shape, dtype=bool)

    def _require_no_gaps(self, target: Reference, gaps: Mask | None, what: str) -> None:
        if gaps is not None:
            everywhere = tuple(map(Subscript, storage_axes(gaps.shape)))
            raise self._error(
                target.position,
                f"{self.arrays.first_in(target.name, gaps, everywhere)} has no {what}",
                "give it a line of its own; a line with a shift holds only within range.",
            )

    def _joined(self, name: str, pieces: list[Piece]) -> Node:
        graph, shape = self._graph, self.arrays.shape(name)
        return graph.sum(graph.place(piece.value, piece.subscripts, shape) for piece in pieces)

    def _add_flow(self, flow: WrittenFlow) -> None:
        scope = Scope(self._text, self.arrays, [end for end, _ in flow.ends], [flow.rate])
        amounts: dict[tuple[int, Subscripts], float] = {}
        for end, amount in flow.ends:
            key = self._order[end.name], scope.subscripts(end)
            amounts[key] = amounts.get(key, 0) + amount
        ends = tuple(End(*key, amount) for key, amount in amounts.items() if amount)
        rate, line = scope.build(flow.rate), self._text.source.line_number(flow.position)
        if scope.holds:
            axes = scope.axes
            self.flows.append(ArrayFlow(ends, axes, rate, flow.text, line, scope.labels(axes)))

    def _add_when(self, when: WrittenWhen) -> None:
        targets, values = zip(*when.assignments, strict=True)
        scope = Scope(self._text, self.arrays, targets, [when.condition, *values])
        watched = scope.free_in(when.condition)
        axes = tuple(axis for axis in scope.axes if axis.name in watched)
        condition = self._graph.truth(scope.build(when.condition))
        pieces: list[Piece] = []
        # Single members are many in a generated text, and are told apart by a look-up.
        assigned: defaultdict[str, set[Subscripts]] = defaultdict(set)
        ranges: defaultdict[str, set[Subscripts]] = defaultdict(set)
        for target, value in when.assignments:
            subscripts = scope.subscripts(target)
            bound = watched.union(axis.name for axis in axes_in(subscripts))
            scope.require_summed(scope.free_in(value), bound, "on the left or in the condition")
            earlier = assigned[target.name]
            rivals = earlier if axes_in(subscripts) else ranges[target.name]
            if subscripts in earlier or any(_may_meet(subscripts, other, axes) for other in rivals):
                hint = "the assignments happen at once, so give each state one."
                raise self._error(target.position, f"{target.name} is assigned twice", hint)
            earlier.add(subscripts)
            if axes_in(subscripts):
                ranges[target.name].add(subscripts)
            pieces.append(Piece(self._order[target.name], subscripts, scope.build(value)))
        if scope.holds:
            line = self._text.source.line_number(when.position)
            self.whens.append(
                ArrayWhen(condition, axes, tuple(pieces), when.text, line, scope.labels(axes))
            )

    def _require_fixed_starts(self, moving: list[Node]) -> None:
        text = self._text
        changing = self._graph.users(moving) if text.starts else ()
        for name, definitions in text.starts.items():
            for used, _, position in (r for _, e in definitions for r in text.references(e)):
                if used not in self.arrays.indices and self.arrays.whole(used) in changing:
                    raise self._error(
                        position,
                        f"the start of {name} uses {used}, which changes during a run",
                        "a start is made of parameters, as in 'I(0) = I0; S(0) = N0 - I0'.",
                    )


def _is_plain_number(definition: Definition) -> bool:
    steps = definition.value.steps
    return all(kind != "sum" and (kind != "name" or word == "pi") for kind, word, _ in steps)


def _may_meet(one: Subscripts, other: Subscripts, fixed: Sequence[Axis]) -> bool:
    """Whether the two can name the same member, at one value of the fixed axes."""
    for a, b in zip(one, other, strict=True):
        if a.axis == b.axis and a.axis in fixed and a.offset != b.offset:
            return False
        if a.positions.stop <= b.offset or b.positions.stop <= a.offset:
            return False
    return True
