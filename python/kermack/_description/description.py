"""The description of a model: all that analysis, display and the reference solver read."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from .graph import TIME, Graph, Node
from .infections import infecting_gains, unmatched_gains
from .splitting import Splitter
from .terms import Structure, Term


class Flow(NamedTuple):
    """A flux between two states, given by index. None is the outside."""

    source: int | None
    target: int | None
    rate: Node
    text: str


@dataclass(frozen=True, eq=False)
class Description:
    """States, parameters and time are symbols of `graph`, which must not be extended in place."""

    text: str
    graph: Graph
    states: tuple[str, ...]
    infected: tuple[str, ...]
    parameters: tuple[str, ...]
    named: Mapping[str, Node]
    flows: tuple[Flow, ...]
    equations: Mapping[int, Node]
    """The states written as `dx/dt = ...`. Only these may go negative."""
    derivatives: tuple[Node, ...]
    bounds: tuple[Node, ...]
    """Expressions that are non-negative in a feasible state: a planar model's implied S."""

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

    def require_infected(self, needed_by: str) -> None:
        if not self.infected:
            raise ValueError(
                f"{needed_by} needs to know the infected states; "
                "name them with km.define(text, infected=[...])"
            )

    @cached_property
    def non_negative(self) -> tuple[bool, ...]:
        """For each state, whether it is a compartment, which cannot go below zero."""
        return tuple(state not in self.equations for state in range(len(self.states)))

    @cached_property
    def uses_time(self) -> bool:
        return self.graph.symbol(TIME) in self.graph.beneath(self.derivatives)

    @cached_property
    def structure(self) -> Structure:
        return Structure(self.graph, self.state_nodes)

    @cached_property
    def terms(self) -> tuple[tuple[Term, ...], ...]:
        """For each state, the signed terms that add up to its derivative."""
        terms: list[list[Term]] = [[] for _ in self.states]
        for flow in self.flows:
            for state, sign in ((flow.source, -1), (flow.target, 1)):
                if state is not None:
                    terms[state].append(Term(sign, (flow.rate,)))
        splitter = Splitter(self.graph, self.structure, self.infected_mask)
        for state, equation in self.equations.items():
            terms[state] = splitter.split(state, equation)
        return tuple(map(tuple, terms))

    @cached_property
    def infecting_terms(self) -> tuple[tuple[int, Term], ...]:
        """The gains that are new infections, each with the state that it enters."""
        infected, mask = set(self.infected_indices), self.infected_mask
        found = [
            (flow.target, Term(1, (flow.rate,)))
            for flow in self.flows
            if flow.target is not None
            and flow.target in infected
            and flow.source not in infected
            and self.structure.uses[flow.rate] & mask
        ]
        if written := sorted(infected.intersection(self.equations)):
            found += infecting_gains(self.graph, self.structure, self.terms, written, mask)
        if written and not found:
            parameters = Structure(self.graph, [*map(self.graph.symbol, self.parameters)])
            found = unmatched_gains(self.structure, parameters, self.terms, written, mask)
        return tuple(found)

    def new_infections(self, graph: Graph) -> list[Node]:
        """The rate of new infections into each of `infected`, built in a copy of the graph."""
        rates = dict.fromkeys(self.infected_indices, graph.zero)
        for state, term in self.infecting_terms:
            rates[state] = graph.add(rates[state], term.size(graph))
        return list(rates.values())

    @cached_property
    def noisy(self) -> tuple[bool, ...]:
        """For each state, whether rounding in other states hides it once it is near zero."""
        return self.structure.noisy_states(self.terms, exempt=self.infected_indices)

    @cached_property
    def under_fractional_power(self) -> tuple[int, ...]:
        """The compartments beneath a square root, or a power that need not be whole."""
        graph, mask = self.graph, 0
        for operation, operands in zip(graph.operations, graph.operands, strict=True):
            if operation == "sqrt" or (
                operation == "pow" and graph.values.get(operands[1], 0.5) % 1
            ):
                mask |= self.structure.uses[operands[0]]
        return tuple(i for i, kept in enumerate(self.non_negative) if kept and mask >> i & 1)
