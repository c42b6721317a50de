"""A model's switches and `when` lines as the tapes that `cpp/switches/spec.hpp` describes."""

from collections.abc import Callable, Collection, Mapping, Sequence

from ... import _core
from ..._description.calculus import differentiate
from ..._description.description import When
from ..._description.graph import LINEAR, Graph, Node
from ..tapes.signature import ModelSignature
from .kinks import rounding_noise, uncancelled_sizes
from .surfaces import JUMPS, Surfaces

# SurfaceTrait in cpp/switches/spec.hpp.
_FLOOR, _THREE_WAY, _CLOCK, _CURVED, _SLIDES = 1, 2, 4, 8, 16


def may_switch(graph: Graph, whens: Sequence[When]) -> bool:
    """A quick test, which spares most models the rest."""
    return bool(whens) or not JUMPS.isdisjoint(graph.operations)


class Switches:
    """Those of `outputs`, which start with the states' derivatives, and of the `when` lines.

    The signature's replacements have been made in `outputs` already. It extends the graph.
    """

    def __init__(self, signature: ModelSignature, outputs: Sequence[Node]) -> None:
        graph, states, whens, ramps = (
            signature.graph,
            signature.states,
            signature.whens,
            signature.replacements,
        )
        self._signature, self._graph, self._states, self._whens = signature, graph, states, whens
        self._time, self._state_rows = signature.time, signature.rows(states)
        self._moving = [i for i in range(len(states)) if outputs[i] != graph.zero]
        self._moving_nodes = [states[i] for i in self._moving]
        conditions = graph.substitute([when.condition for when in whens], ramps)
        assigned = graph.substitute([x for when in whens for _, x in when.assignments], ramps)
        found = Surfaces(graph, [*outputs, *conditions], [*self._moving_nodes, self._time])
        self.surfaces = found.all
        self._outputs = found.continued(found.frozen(outputs))
        self._conditions, self._assigned = found.frozen(conditions), found.frozen(assigned)

    def __bool__(self) -> bool:
        return bool(self.surfaces or self._whens)

    def attach(
        self,
        plain: _core.Kernel,
        like: Sequence[Node],
        build: Callable[[Sequence[Node], Sequence[Node]], _core.Kernel],
        variation: Mapping[Node, Node],
    ) -> _core.Kernel:
        """`plain` with these switches. `build` makes a kernel from its parameters and outputs, in
        which it puts guards in place of states. The outputs have the axes of `like`.
        `variation` maps symbols to their responses."""
        signature, graph, count = self._signature, self._graph, len(self.surfaces)
        modes = [surface.mode for surface in self.surfaces]
        outputs = graph.substitute(self._outputs, signature.guards)
        along = {self._states[i]: outputs[i] for i in self._moving} | {self._time: graph.one}
        values, swings = self._values(along)
        first_note = count + len(self._whens) + len(swings)
        notes = range(first_note + _core.SWITCH_NOTES)
        parameters = [
            *signature.parameters,
            *modes,
            *(graph.symbol(f"note {row}") for row in notes),
        ]
        rows = signature.rows(parameters)

        def formula(
            outputs: list[Node], first: Sequence[Node] = (), like: Sequence[Node] | None = None
        ) -> tuple[_core.Tape, list[int]]:
            read = [*dict.fromkeys([*first, *(n for n in graph.beneath(outputs) if n in rows)])]
            return signature.tape(read, outputs, like), [row for node in read for row in rows[node]]

        rates = differentiate(graph, values, along)
        noise = rounding_noise(graph, [*values, *rates], times=2)
        traits, read = self._traits(values), set(graph.beneath(values))
        sides, assigned = [*outputs, *rates], self._assigned
        if variation:
            responses = differentiate(graph, values, variation)
            sides += [*responses, *differentiate(graph, responses, along)]
            assigned = self._delayed(graph.symbol(f"note {first_note}"))
        return plain.with_switches(
            build(parameters, self._outputs),
            traits,
            len(swings),
            self._lines(),
            [row for node, own in self._state_rows.items() if node in read for row in own],
            [row for node in self._moving_nodes for row in self._state_rows[node]],
            formula(values),
            formula([*values, *noise[:count], *self._conditions, *swings]),
            formula([*rates, *noise[count:]]),
            formula(sides, modes, [*like, *sides[len(like) :]])
            if variation or any(t & _SLIDES for t in traits)
            else None,
            formula(assigned),
        )

    def _values(self, along: Mapping[Node, Node]) -> tuple[list[Node], list[Node]]:
        """What is watched for each surface, and how far each swinging one is from its level."""
        graph, values = self._graph, [surface.value for surface in self.surfaces]
        swings: list[Node] = []
        by_states = graph.users(self._moving_nodes)
        steering = set(graph.beneath(self._outputs[: len(self._states)]))
        sliding = [s.mode for s in self.surfaces if s.mode in steering and s.value in by_states]
        if not sliding:
            return values, []
        rates = differentiate(graph, values, along)
        bends, sizes = differentiate(graph, rates, along), uncancelled_sizes(graph, values)
        steered = graph.users(sliding)
        for k, surface in enumerate(self.surfaces):
            equality = any(graph.operations[node] in ("eq", "ne") for node in surface.written)
            second_order = rates[k] not in steered and bends[k] in steered
            if second_order and surface.mode in sliding and not (surface.is_floor or equality):
                near = graph.symbol(f"note {len(values) + len(self._whens) + len(swings)}")
                share = graph.div(graph.apply("abs", values[k]), sizes[k])
                swings.append(graph.apply("if", sizes[k], share, graph.one))
                values[k] = graph.apply("if", near, rates[k], values[k])
        return values, swings

    def _traits(self, values: Sequence[Node]) -> bytes:
        graph = self._graph
        by_states = graph.users(self._moving_nodes)
        curved = _curved(graph, values, by_states | graph.users([self._time]))
        steering = set(graph.beneath(self._outputs[: len(self._states)]))
        return bytes(
            _FLOOR * surface.is_floor
            + _THREE_WAY * surface.three_way
            + _CURVED * (value in curved)
            + (_SLIDES * (surface.mode in steering) if surface.value in by_states else _CLOCK)
            for surface, value in zip(self.surfaces, values, strict=True)
        )

    def _delayed(self, delay: Node) -> list[Node]:
        """The assignments, of which each line's second half are responses, with the time's own."""
        graph, first, assigned = self._graph, 0, list(self._assigned)
        changes = differentiate(graph, assigned, {self._time: delay})
        for when in self._whens:
            half = len(when.assignments) // 2
            for own in range(first, first + half):
                assigned[own + half] = graph.add(assigned[own + half], changes[own])
            first += 2 * half
        return assigned

    def _lines(self) -> list[tuple[list[int], list[int], list[int]]]:
        """For each `when`: its targets, the surfaces that it resets, and those that it reads.

        `when I > K : I = K` puts I back on the level, though its value may not change.
        """
        graph, by_states = self._graph, self._graph.users(self._moving_nodes)
        readers: dict[Node, list[int]] = {}
        for index, surface in enumerate(self.surfaces):
            for node in graph.beneath([surface.value]):
                if node in graph.names and node in by_states:
                    readers.setdefault(node, []).append(index)
        assigned, lines = iter(self._assigned), []
        surface_of = {surface.mode: index for index, surface in enumerate(self.surfaces)}
        for when, condition in zip(self._whens, self._conditions, strict=True):
            reads = [surface_of[node] for node in graph.beneath([condition]) if node in surface_of]
            targets = [state for state, _ in when.assignments]
            afresh = [self._states[state] for state in targets if next(assigned) not in by_states]
            rows = [self._state_rows[self._states[state]].start for state in targets]
            lines.append((rows, [k for node in afresh for k in readers.get(node, ())], reads))
        return lines


def _curved(graph: Graph, roots: Sequence[Node], moving: Collection[Node]) -> set[Node]:
    """The nodes beneath the roots that are not linear in what moves."""
    curved: set[Node] = set()
    for node in graph.beneath(roots):
        operation, operands = graph.operations[node], graph.operands[node]
        moves = [operand in moving for operand in operands]
        linear = (
            operation in ("add", "sub", "neg", "if", *LINEAR)
            or (operation == "mul" and not all(moves))
            or (operation == "div" and not moves[1])
        )
        if any(moves) and not (linear and curved.isdisjoint(operands)):
            curved.add(node)
    return curved
