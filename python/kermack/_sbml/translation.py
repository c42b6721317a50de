"""From an SBML model to the statements of model text."""

import graphlib
from typing import NamedTuple

from .._description.calculus import differentiate
from .._description.graph import TIME, Node
from .._messages import listing
from .document import Document
from .events import add_events, read_events
from .mathml import substitute
from .quantities import Quantities
from .reactions import add_reaction, changed_species
from .system import System


class Translation(NamedTuple):
    system: System
    quantities: Quantities
    by_concentration: dict[str, dict[Node, Node]]
    """For a species that starts from an amount: the definitions that start it from its id."""


def translate(document: Document) -> Translation:
    system = System()
    quantities = Quantities(document, system)
    reactions = list(document.model.getListOfReactions())
    quantities.define([changed_species(quantities, reaction) for reaction in reactions])
    for reaction in reactions:
        add_reaction(quantities, reaction)
    events = read_events(quantities)
    for constraint in document.model.getListOfConstraints():
        document.note(constraint, "the constraint is not checked during a run")
    try:
        _define_rates(quantities)
        beginning = _Beginning(system)
        for name, value in quantities.initial_values.items():
            system.definitions[name] = beginning.of(value)
        add_events(quantities, events, beginning.of)
        turned = {}
        for id, (start, amount) in quantities.by_amount.items():
            size = quantities.size(id)
            assert size is not None
            turned[id] = {amount: system.graph.mul(start, beginning.of(size))}
        beginning.finish()
        _name_rates(quantities)
        system.in_order()
    except graphlib.CycleError as error:
        circle = [system.graph.names[name] for name in error.args[1][::-1]]
        known = [
            quantities.rules.get(id) or quantities.initial_assignments.get(id) for id in circle
        ]
        where = next(filter(None, known), 0)
        raise document.error(where, f"these depend on one another: {listing(circle)}") from None
    _settle_unset(quantities)
    _give_every_state_a_line(system)
    return Translation(system, quantities, turned)


class _Beginning:
    """Formulas as they are at time 0. A named expression that changes gets a twin, `N_start`."""

    def __init__(self, system: System) -> None:
        self._system = system
        self._pending: list[Node] = []
        self._at_start = {system.graph.symbol(TIME): system.graph.zero, **system.starts}
        self._changing = set(self._at_start)
        for name in system.in_order():
            if not self._changing.isdisjoint(system.symbols_in(system.definitions[name])):
                self._changing.add(name)

    def of(self, node: Node) -> Node:
        system = self._system
        used = [symbol for symbol in system.symbols_in(node) if symbol in self._changing]
        for symbol in used:
            if symbol not in self._at_start:
                name = system.graph.names[symbol].replace(" ", "_")
                self._at_start[symbol] = system.symbol(f"{name}_start")
                self._pending.append(symbol)
        return substitute(system.graph, node, {symbol: self._at_start[symbol] for symbol in used})

    def finish(self) -> None:
        definitions = self._system.definitions
        while self._pending:
            symbol = self._pending.pop()
            definitions[self._at_start[symbol]] = self.of(definitions[symbol])


def _define_rates(quantities: Quantities) -> None:
    """Each rateOf, by the chain rule through the named expressions."""
    system, graph, wanted = quantities.system, quantities.system.graph, quantities.formulas.rates
    finished: set[Node] = set()
    while pending := [rate for rate in wanted if rate not in finished]:
        if len(wanted) > 20_000:
            raise quantities.document.error(0, "a rateOf depends on itself")
        for rate in pending:
            finished.add(rate)
            node = wanted[rate]
            if node in system.starts:
                system.definitions[rate] = system.derivative(node)
                continue
            if node in wanted and node not in finished:
                finished.remove(rate)
                continue
            formula, along = system.definitions.get(node, node), {graph.symbol(TIME): graph.one}
            for symbol in system.symbols_in(formula):
                if symbol in system.starts or symbol in system.definitions or symbol in wanted:
                    along[symbol] = quantities.formulas.rate_of(symbol)
            system.definitions[rate] = differentiate(graph, [formula], along)[0]


def _name_rates(quantities: Quantities) -> None:
    """The symbols for rateOf have stand-in names until here."""
    system, graph = quantities.system, quantities.system.graph
    for rate, node in quantities.formulas.rates.items():
        name = graph.names.get(node, "formula").replace(" ", "_")
        graph.names[rate] = system.names.fresh(f"rate_of_{name}")


def _settle_unset(quantities: Quantities) -> None:
    """A value that the file lacks matters only if something uses it."""
    system = quantities.system
    roots = [*system.definitions.values(), *system.equations.values()]
    roots += [flow.rate for flow in system.flows]
    roots += [
        node for when in system.whens for node in (when.condition, *when.assignments.values())
    ]
    for symbol in system.symbols_in(*roots):
        if (element := quantities.unset.get(symbol)) is not None:
            if element.getElementName() not in ("compartment", "speciesReference"):
                raise quantities.document.error(element, f"{element.getId()!r} has no value")
            quantities.document.note(element, f"{element.getId()!r} has no value; 1 is used")
            system.definitions[symbol] = system.graph.one


def _give_every_state_a_line(system: System) -> None:
    if not system.starts:
        system.starts[system.symbol("no_state")] = system.graph.zero
    changed = {state for flow in system.flows for state in flow.changes}
    changed.update(system.equations, *(when.assignments for when in system.whens))
    system.equations |= {
        state: system.graph.zero for state in system.starts if state not in changed
    }
