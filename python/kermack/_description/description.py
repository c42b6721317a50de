"""The description of a model: all that analysis, display and the reference solver read."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from .arrays import ArrayModel, ArrayWhen
from .form.infections import Changes, Entry, Ledger, flow_entries
from .form.splitting import Splitter
from .form.terms import Structure, Term
from .graph import Graph, Node
from .layout import Layout


class Flow(NamedTuple):
    changes: Changes
    """Each state that it changes, by index, with its net gain for each unit of the rate."""
    rate: Node
    text: str
    line: int = 0

    @property
    def is_simple(self) -> bool:
        """Whether it moves one individual between two states, or one state and the outside."""
        return sorted(amount for _, amount in self.changes) in ([-1], [1], [-1, 1])

    @property
    def source(self) -> int | None:
        """That of a simple flow. None is the outside, or any other flow."""
        return self._end(-1)

    @property
    def target(self) -> int | None:
        return self._end(1)

    def _end(self, sign: int) -> int | None:
        return next((x for x, amount in self.changes if amount == sign and self.is_simple), None)


class When(NamedTuple):
    """As the condition turns from 0 to 1, the states take their new values all at once."""

    condition: Node
    assignments: tuple[tuple[int, Node], ...]
    text: str
    line: int


class Described:
    """What a flat description and one with indices share."""

    signed: frozenset[int] = frozenset()
    """The states with flows that a run may take below zero. Analysis still takes them as counts."""

    @property
    def has_infected(self) -> bool:
        raise NotImplementedError

    @cached_property
    def guarded(self) -> tuple[bool, ...]:
        """For each state, whether a run fails rather than take it below zero."""
        kept: tuple[bool, ...] = self.non_negative  # type: ignore[attr-defined]
        return (
            tuple(k and i not in self.signed for i, k in enumerate(kept)) if self.signed else kept
        )

    def require_infected(self, needed_by: str) -> None:
        if not self.has_infected:
            raise ValueError(
                f"{needed_by} needs to know the infected states; name them with "
                "km.define(text, infected=[...]), or on a line such as 'infected: E, I'"
            )


@dataclass(frozen=True, eq=False)
class Description(Described):
    """States, parameters and time are symbols of `graph`, which must not be extended in place."""

    text: str
    graph: Graph
    states: tuple[str, ...]
    infected: tuple[str, ...]
    parameters: tuple[str, ...]
    """With a default or without."""
    named: Mapping[str, Node]
    flows: tuple[Flow, ...]
    equations: Mapping[int, Node]
    """The states written as `dx/dt = ...`, or changed only by `when`. These may go negative."""
    derivatives: tuple[Node, ...]
    bounds: tuple[Node, ...]
    """Expressions that are non-negative in a feasible state: a planar model's implied S."""
    defaults: Mapping[str, float] = field(default_factory=dict)
    starts: Mapping[int, Node] = field(default_factory=dict)
    """Expressions of the parameters."""
    whens: tuple[When, ...] = ()
    signed: frozenset[int] = frozenset()
    indexed: ArrayModel | None = None
    """The model that this one writes out, if any."""
    nonzero: Mapping[str, frozenset[tuple[int, ...]]] = field(default_factory=dict)
    """The members of its sparse parameters that were written out."""
    variation: Mapping[Node, Node] = field(default_factory=dict)
    """If its later states are the response of the first half: each symbol's own change."""

    @property
    def arguments(self) -> dict[str, Any]:
        """With the text, those of `define` that give this model, or the one that it writes out."""
        if self.indexed:
            return self.indexed.arguments
        return {"infected": self.infected, "states": self.states}

    @cached_property
    def layout(self) -> Layout:
        if self.indexed and self.indexed.states == self.states:
            return self.indexed.layout
        return Layout(dict.fromkeys(self.states, ()))

    @property
    def has_infected(self) -> bool:
        return bool(self.infected)

    @cached_property
    def state_nodes(self) -> tuple[Node, ...]:
        return tuple(self.graph.symbol(name) for name in self.states)

    @cached_property
    def infected_indices(self) -> tuple[int, ...]:
        index = {name: i for i, name in enumerate(self.states)}
        return tuple(index[name] for name in self.infected)

    @cached_property
    def is_infected(self) -> tuple[bool, ...]:
        infected = set(self.infected)
        return tuple(name in infected for name in self.states)

    @cached_property
    def infected_mask(self) -> int:
        return sum(1 << state for state in self.infected_indices)

    @cached_property
    def non_negative(self) -> tuple[bool, ...]:
        """For each state, whether it is a compartment, which cannot go below zero."""
        return tuple(state not in self.equations for state in range(len(self.states)))

    @cached_property
    def uses_time(self) -> bool:
        return self.graph.uses_time([*self.derivatives, *(when.condition for when in self.whens)])

    @cached_property
    def structure(self) -> Structure:
        return Structure(self.graph, self.state_nodes)

    @cached_property
    def _ledger(self) -> Ledger:
        graph, mask = self.graph, self.infected_mask
        entries = [e for flow in self.flows for e in flow_entries(graph, flow.changes, flow.rate)]
        splitter = Splitter(graph, self.structure, mask)
        for state, equation in self.equations.items():
            entries += [Entry(state, term, None) for term in splitter.split(state, equation)]
        parameters = [*map(graph.symbol, self.parameters)]
        return Ledger(graph, self.structure, entries, len(self.states), mask, parameters)

    @property
    def terms(self) -> tuple[tuple[Term, ...], ...]:
        """For each state, the signed terms that add up to its derivative."""
        return self._ledger.terms

    @cached_property
    def infecting_terms(self) -> tuple[tuple[int, Term], ...]:
        """The gains that R0 counts as new infections, each with the state that it enters."""
        return tuple((entry.state, entry.term) for entry in self._ledger.new_infections)

    def is_import(self, gain: Term) -> bool:
        """Whether the gain needs no one to be infected, like k * S / N or k * (1 - I)."""
        return self._ledger.is_import(gain)

    def new_infections(self, graph: Graph) -> list[Node]:
        """The sum of the infecting terms of each of `infected`, built in a copy of the graph."""
        return self._by_state(graph, [(entry, 1.0) for entry in self._ledger.new_infections])

    def incidence(self, graph: Graph) -> list[Node]:
        """For each of `infected`, the rate at which hosts become infected by entering it."""
        return self._by_state(graph, self._ledger.incidence)

    @cached_property
    def infections_per_event(self) -> Mapping[Flow, Mapping[int, float]]:
        """For each flow that incidence counts, the hosts that enter each state as it moves once."""
        found: dict[object, dict[int, float]] = {}
        for entry, share in self._ledger.incidence:
            if entry.changes:
                hosts = found.setdefault((entry.changes, entry.term.factors[0]), {})
                hosts[entry.state] = share * dict(entry.changes)[entry.state]
        return {flow: found[key] for flow in self.flows if (key := flow[:2]) in found}

    def _by_state(self, graph: Graph, shares: Iterable[tuple[Entry, float]]) -> list[Node]:
        rates = dict.fromkeys(self.infected_indices, graph.zero)
        for entry, share in shares:
            rate = graph.mul(graph.number(share), entry.term.size(graph))
            rates[entry.state] = graph.add(rates[entry.state], rate)
        return list(rates.values())

    @cached_property
    def noisy(self) -> tuple[bool, ...]:
        """For each state, whether rounding in other states hides it once it is near zero."""
        return self.structure.noisy_states(self.terms, exempt=self.infected_indices)

    @cached_property
    def under_fractional_power(self) -> tuple[int, ...]:
        """The compartments beneath a square root, or a power that need not be whole."""
        return beneath_fractional_powers(self.graph, self.structure, self.guarded)


def beneath_fractional_powers(
    graph: Graph, structure: Structure, non_negative: Sequence[bool]
) -> tuple[int, ...]:
    mask = 0
    for operation, operands in zip(graph.operations, graph.operands, strict=True):
        if operation == "sqrt" or (operation == "pow" and graph.values.get(operands[1], 0.5) % 1):
            mask |= structure.uses[operands[0]]
    return tuple(i for i, kept in enumerate(non_negative) if kept and mask >> i & 1)


def whole_when(when: ArrayWhen) -> When:
    """For a line that assigns to whole arrays, each of which then counts as one state."""
    assignments = tuple((piece.array, piece.value) for piece in when.assignments)
    return When(when.condition, assignments, when.text, when.line)


def net_changes(ends: Iterable[tuple[int, float]]) -> Changes:
    amounts: dict[int, float] = {}
    for state, amount in ends:
        amounts[state] = amounts.get(state, 0.0) + amount
    return tuple((state, amount) for state, amount in amounts.items() if amount)


def derivatives_of(
    graph: Graph, size: int, flows: Sequence[Flow], equations: Mapping[int, Node]
) -> tuple[Node, ...]:
    totals = [equations.get(state, graph.zero) for state in range(size)]
    for combine, sign in ((graph.add, 1), (graph.sub, -1)):
        for flow in flows:
            for state, amount in flow.changes:
                if amount * sign > 0:
                    flux = graph.mul(graph.number(abs(amount)), flow.rate)
                    totals[state] = combine(totals[state], flux)
    return tuple(totals)
