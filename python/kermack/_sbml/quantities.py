"""What each SBML id is in model text: a default, a named expression or a state.

A species' id means its concentration, unless it has only substance units. Reactions move
amounts, so the state is a second name, such as `S_amount`. Where every compartment concerned is
one and the same, of the constant size 1, the id itself is the state.
"""

import math
from collections import Counter
from typing import Any

from .._description.graph import TIME, Node
from .document import Document
from .mathml import Formulas, number
from .system import System


def participants(reaction: Any) -> list[tuple[Any, int]]:
    """Each species reference, with -1 for a reactant and 1 for a product."""
    return [(reference, -1) for reference in reaction.getListOfReactants()] + [
        (reference, 1) for reference in reaction.getListOfProducts()
    ]


def local_parameters(reaction: Any) -> list[Any]:
    law = reaction.getKineticLaw()
    return [] if law is None else [law.getParameter(i) for i in range(law.getNumParameters())]


class Quantities:
    """The model's compartments, species, parameters and named stoichiometries."""

    def __init__(self, document: Document, system: System) -> None:
        self.document, self.system, model = document, system, document.model
        self.formulas = Formulas(document, system.graph)
        self.species = {species.getId(): species for species in model.getListOfSpecies()}
        self.elements = self._elements()
        # Ids that model text allows go first, so that no made-up name takes one.
        ids = sorted(self.elements, key=lambda id: not system.names.is_free(id))
        self.symbols = {id: system.symbol(id) for id in ids}
        self.rules = self._by_target(model.getListOfRules(), "getVariable", "rule")
        self.initial_assignments = self._by_target(
            model.getListOfInitialAssignments(), "getSymbol", "initial assignment"
        )
        self.assigned = {
            assignment.getVariable()
            for event in model.getListOfEvents()
            for assignment in event.getListOfEventAssignments()
        }
        self.amounts: dict[str, Node] = {}
        """The state of each species whose id is its amount divided by its compartment's size."""
        self.initial_values: dict[Node, Node] = {}
        """Formulas that hold at the start only, for constants and for the states' starts."""
        self.by_amount: dict[str, tuple[Node, Node]] = {}
        """For a concentration that starts from an amount, the names of the two at the start."""
        self.start_names: dict[str, Node] = {}
        self.unset: dict[Node, Any] = {}
        self._local_uses = Counter(
            p.getId() for r in model.getListOfReactions() for p in local_parameters(r)
        )

    def _elements(self) -> dict[str, Any]:
        model = self.document.model
        reactions = list(model.getListOfReactions())
        references = [r for reaction in reactions for r, _ in participants(reaction) if r.isSetId()]
        elements: dict[str, Any] = {}
        for element in (
            *model.getListOfSpecies(),
            *model.getListOfParameters(),
            *model.getListOfCompartments(),
            *(references if model.getLevel() > 2 else ()),
            *(reaction for reaction in reactions if reaction.isSetId()),
        ):
            if elements.setdefault(element.getId(), element) is not element:
                raise self.document.error(element, f"the id {element.getId()!r} is used twice")
        return elements

    def _by_target(self, elements: Any, target: str, what: str) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for element in elements:
            id = getattr(element, target)()
            self.require_quantity(id, element, f"this {what}")
            if not element.isSetMath():
                self.document.note(element, f"the {what} for {id!r} has no formula, and no effect")
            elif found.setdefault(id, element) is not element:
                raise self.document.error(element, f"{id!r} has a second {what}")
        return found

    def require_quantity(self, id: str, element: Any, user: str) -> Node:
        if id not in self.elements or self.elements[id].getElementName() == "reaction":
            problem = f"{user} names {id!r}, which is no species, parameter or compartment"
            raise self.document.error(element, problem)
        return self.symbols[id]

    def size(self, id: str) -> Node | None:
        """The size that the id is divided by, if it is a concentration."""
        if (species := self.species.get(id)) is None or species.getHasOnlySubstanceUnits():
            return None
        return self._compartment_size(species)

    def _compartment_size(self, species: Any) -> Node | None:
        compartment = self.document.model.getCompartment(species.getCompartment())
        if compartment is None:
            problem = f"the compartment {species.getCompartment()!r} is not defined"
            raise self.document.error(species, problem)
        is_point = compartment.getSpatialDimensionsAsDouble() == 0
        if is_point and (species.getLevel() == 2 or not self._has_value(compartment)):
            return None
        return self.symbols[compartment.getId()]

    def _has_value(self, compartment: Any) -> bool:
        id = compartment.getId()
        return compartment.isSetSize() or id in self.rules or id in self.initial_assignments

    def varies(self, id: str) -> bool:
        return id in self.rules or id in self.assigned

    def is_plain(self, id: str) -> bool:
        return not self.varies(id) and id not in self.initial_assignments

    def is_written_in(self, id: str) -> bool:
        """True for a named stoichiometry that stands in its flow as a plain number."""
        element = self.elements.get(id)
        is_count = element is not None and element.getElementName() == "speciesReference"
        return is_count and self.is_plain(id) and id not in self.document.mentioned

    def local(self, reaction: Any, parameter: Any) -> Node:
        """A local parameter keeps its id if nothing else has it, and else gets the reaction's."""
        id = parameter.getId()
        is_alone = self._local_uses[id] == 1 and self.system.names.is_free(id)
        symbol = self.system.symbol(id if is_alone else f"{reaction.getId()}_{id}")
        if parameter.isSetValue():
            self.system.definitions[symbol] = number(self.system.graph, parameter.getValue())
        else:
            self.unset[symbol] = parameter
        return symbol

    def define(self, reacting: list[list[str]]) -> None:
        """Give every id its meaning. `reacting` has the species that each reaction changes."""
        changed = {id for ids in reacting for id in ids}
        keep_amounts = self._keep_amounts(reacting)
        for id, element in self.elements.items():
            if element.getElementName() == "reaction":
                continue
            rule = self.rules.get(id)
            if rule and (id in changed or (rule.isAssignment() and id in self.assigned)):
                other = "a reaction" if id in changed else "an event"
                raise self.document.error(rule, f"{id!r} has a rule, and {other} changes it too")
            if rule and rule.isAssignment():
                if id in self.initial_assignments:
                    raise self.document.error(rule, f"{id!r} has an initial assignment too")
                self.system.definitions[self.symbols[id]] = self.formulas.read(rule, self.symbols)
                continue
            if rule:
                self.system.equations[self.symbols[id]] = self.formulas.read(rule, self.symbols)
            size = self.size(id)
            diluted = size is not None and self.varies(element.getCompartment())
            as_amount = not rule and (diluted or id in keep_amounts)
            self._define(id, as_amount, is_state=self.varies(id) or id in changed)

    def _keep_amounts(self, reacting: list[list[str]]) -> set[str]:
        """The concentrations that cannot be states, and all that reactions link to them."""
        model = self.document.model
        found: set[str] = set()
        for ids in reacting:
            homes = {self.species[id].getCompartment() for id in ids}
            is_unit = all(
                self.is_plain(home) and model.getCompartment(home).getSize() == 1
                for home in homes
                if model.getCompartment(home)
            )
            if not is_unit or len({self.size(id) for id in ids}) > 1:
                found.update(ids)
        while linked := [ids for ids in reacting if 0 < len(found.intersection(ids)) < len(ids)]:
            found.update(*linked)
        return {id for id in found if self.size(id) is not None}

    def _define(self, id: str, as_amount: bool, is_state: bool) -> None:
        system, graph, symbol = self.system, self.system.graph, self.symbols[id]
        name, size = graph.names[symbol], self.size(id)
        value, is_amount = self._initial_value(id)
        if value is None:
            self.unset[symbol] = self.elements[id]
            if is_state:
                raise self.document.error(self.elements[id], f"{id!r} has no initial value")
            return
        if self.is_written_in(id):
            # As a default it could be replaced, and the flow would not follow.
            unmoving = graph.apply("mul", graph.zero, graph.symbol(TIME))
            system.definitions[symbol] = graph.apply("add", value, unmoving)
            return
        start = system.symbol(f"{name}_start") if is_state or as_amount else symbol
        self.start_names[id] = start
        amount = None
        if size is not None and is_amount:
            amount = system.symbol(f"{name}_amount_start" if start != symbol else f"{name}_amount")
            self.initial_values[amount], value = value, graph.div(amount, size)
        self.initial_values[start] = value
        if as_amount:
            assert size is not None
            if amount is None:
                amount = system.symbol(f"{name}_amount_start")
                self.initial_values[amount] = graph.mul(start, size)
            elif is_amount:
                self.by_amount[id] = start, amount
            if is_state:
                self.amounts[id] = system.symbol(f"{name}_amount")
                system.starts[self.amounts[id]] = amount
            system.definitions[symbol] = graph.div(self.amounts.get(id, amount), size)
        elif is_state:
            system.starts[symbol] = start

    def _initial_value(self, id: str) -> tuple[Node | None, bool]:
        """The value, and whether it is an amount."""
        graph, element = self.system.graph, self.elements[id]
        if assignment := self.initial_assignments.get(id):
            return self.formulas.read(assignment, self.symbols), False
        match element.getElementName():
            case "species" if element.isSetInitialAmount():
                return number(graph, element.getInitialAmount()), True
            case "species" if element.isSetInitialConcentration():
                value = number(graph, element.getInitialConcentration())
                size = self._compartment_size(element) if self.size(id) is None else None
                return value if size is None else graph.mul(value, size), False
            case "parameter" if element.isSetValue():
                return number(graph, element.getValue()), False
            case "compartment" if element.isSetSize():
                return number(graph, element.getSize()), False
            case "speciesReference" if not math.isnan(element.getStoichiometry()):
                return number(graph, element.getStoichiometry()), False
        return None, False
