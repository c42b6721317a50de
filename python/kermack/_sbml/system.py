"""A model on its way from SBML to text: statements whose formulas are nodes of one graph."""

import graphlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from .._description.graph import TIME, Graph, Node
from .._description.names import plain_spelling
from .._description.syntax.expressions import RESERVED_FUNCTIONS
from .._description.syntax.tokens import MAX_NAME_LENGTH

_RESERVED = RESERVED_FUNCTIONS | {TIME, "pi", "if", "not", "and", "or", "when"}


class Names:
    """Hands out names that model text allows, each once."""

    def __init__(self, reserved: Iterable[str] = _RESERVED) -> None:
        self._taken = set(reserved)
        self._tries: dict[str, int] = {}

    def is_free(self, name: str) -> bool:
        return plain_spelling(name) not in self._taken and len(name) <= MAX_NAME_LENGTH

    def fresh(self, wanted: str) -> str:
        name, stem = wanted, wanted[: MAX_NAME_LENGTH - 10]
        while not self.is_free(name):
            self._tries[stem] = self._tries.get(stem, 0) + 1
            name = f"{stem}_{self._tries[stem]}"
        self._taken.add(plain_spelling(name))
        return name


class Flow(NamedTuple):
    changes: Mapping[Node, float]
    rate: Node


class When(NamedTuple):
    condition: Node
    assignments: Mapping[Node, Node]


@dataclass
class System:
    """Each key is a symbol of the graph."""

    graph: Graph = field(default_factory=Graph)
    names: Names = field(default_factory=Names)
    definitions: dict[Node, Node] = field(default_factory=dict)
    """Defaults and named expressions."""
    starts: dict[Node, Node] = field(default_factory=dict)
    """One for each state, in order."""
    flows: list[Flow] = field(default_factory=list)
    equations: dict[Node, Node] = field(default_factory=dict)
    whens: list[When] = field(default_factory=list)

    def symbol(self, wanted: str) -> Node:
        return self.graph.symbol(self.names.fresh(wanted))

    def symbols_in(self, *roots: Node) -> list[Node]:
        return [node for node in self.graph.beneath(roots) if node in self.graph.names]

    def in_order(self) -> list[Node]:
        """The defined names, each after those that it uses. Raises `graphlib.CycleError`."""
        uses = {name: self.symbols_in(node) for name, node in self.definitions.items()}
        return [n for n in graphlib.TopologicalSorter(uses).static_order() if n in uses]

    def reached(self, *roots: Node) -> set[Node]:
        """The symbols that the roots use, also through named expressions."""
        found = set(pending := self.symbols_in(*roots))
        while pending:
            if (definition := self.definitions.get(pending.pop())) is not None:
                fresh = set(self.symbols_in(definition)) - found
                found |= fresh
                pending += fresh
        return found

    def is_constant(self, node: Node) -> bool:
        reached = self.reached(node)
        return self.graph.symbol(TIME) not in reached and reached.isdisjoint(self.starts)

    def derivative(self, state: Node) -> Node:
        graph, total = self.graph, self.equations.get(state, self.graph.zero)
        for changes, rate in self.flows:
            if change := changes.get(state):
                term = graph.mul(graph.number(abs(change)), rate)
                total = graph.add(total, term) if change > 0 else graph.sub(total, term)
        return total
