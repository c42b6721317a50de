"""Reactions as flows."""

import math
from collections import ChainMap
from typing import Any

from .._description.graph import Graph, Node
from .quantities import Quantities, local_parameters, participants
from .system import Flow


def changed_species(quantities: Quantities, reaction: Any) -> list[str]:
    """Those whose amount the reaction may change: a catalyst is not among them."""
    net: dict[str, float] = {}
    for reference, sign in participants(reaction):
        species = quantities.species.get(id := reference.getSpecies())
        if species is None:
            raise quantities.document.error(reference, f"the species {id!r} is not defined")
        if not species.getBoundaryCondition():
            if species.getConstant():
                problem = f"{id!r} is constant, and a reaction changes it"
                raise quantities.document.error(reference, problem)
            count = math.nan if _is_symbolic(quantities, reference) else _count(reference)
            net[id] = net.get(id, 0) + sign * count
    return [id for id, change in net.items() if change != 0]


def _is_symbolic(quantities: Quantities, reference: Any) -> bool:
    named = reference.getId() in quantities.elements and reference.getLevel() > 2
    return reference.isSetStoichiometryMath() or (
        named and not quantities.is_written_in(reference.getId())
    )


def _count(reference: Any) -> float:
    count: float = reference.getStoichiometry()
    return 1.0 if math.isnan(count) else count


def add_reaction(quantities: Quantities, reaction: Any) -> None:
    """One flow, if the species' changes have the same formula; otherwise one for each formula."""
    system, graph, document = quantities.system, quantities.system.graph, quantities.document
    law, changed = reaction.getKineticLaw(), changed_species(quantities, reaction)
    if law is None or not law.isSetMath():
        problem = f"the reaction {reaction.getId()!r} has no kinetic law"
        if changed or reaction.getId() in document.mentioned:
            raise document.error(reaction, problem)
        return document.note(reaction, f"{problem} and changes nothing; it is left out")
    own = {p.getId(): quantities.local(reaction, p) for p in local_parameters(reaction)}
    rate = quantities.formulas.read(law, ChainMap(own, quantities.symbols))
    if reaction.isSetId():
        system.definitions[quantities.symbols[reaction.getId()]] = rate
    groups: dict[tuple[Node, Node | None], dict[Node, float]] = {}
    for reference, sign in participants(reaction):
        if (id := reference.getSpecies()) not in changed:
            continue
        factor, count = _conversion_factor(quantities, id), float(sign)
        if reference.isSetStoichiometryMath():
            formula = reference.getStoichiometryMath()
            if not formula.isSetMath():
                raise document.error(reference, "the stoichiometry has no formula")
            factor = graph.mul(factor, quantities.formulas.read(formula, quantities.symbols))
        elif _is_symbolic(quantities, reference):
            factor = graph.mul(factor, quantities.symbols[reference.getId()])
        else:
            count *= _count(reference)
            if math.isnan(reference.getStoichiometry()):
                document.note(reference, f"the stoichiometry of {id!r} is not given; 1 is used")
            if math.isinf(count):
                raise document.error(reference, f"the stoichiometry of {id!r} is infinite")
        state = quantities.amounts.get(id, quantities.symbols[id])
        size = None if id in quantities.amounts else quantities.size(id)
        changes = groups.setdefault((factor, size), {})
        changes[state] = changes.get(state, 0) + count
    for (factor, size), changes in groups.items():
        for direction, part in _directions(graph, rate, reaction.getReversible()):
            part = part if size is None else _divided(graph, part, size)
            if net := {state: direction * count for state, count in changes.items() if count}:
                system.flows.append(Flow(net, graph.mul(factor, part)))


def _conversion_factor(quantities: Quantities, id: str) -> Node:
    species = quantities.species[id]
    factor = species.getConversionFactor() or quantities.document.model.getConversionFactor()
    if not factor:
        return quantities.system.graph.one
    return quantities.require_quantity(factor, species, "the conversion factor")


def _directions(graph: Graph, rate: Node, reversible: bool) -> list[tuple[int, Node]]:
    """A reversible law `V * (forward - backward)` is two flows."""
    factors, inner = [], rate
    while reversible and graph.operations[inner] == "mul":
        factor, inner = graph.operands[inner]
        factors.append(factor)
    if not reversible or graph.operations[inner] != "sub" or len(factors) > 1:
        return [(1, rate)]
    forward, backward = (graph.mul([*factors, graph.one][0], x) for x in graph.operands[inner])
    return [(1, forward), (-1, backward)]


def _divided(graph: Graph, rate: Node, size: Node) -> Node:
    """`V * k * S / V` is `k * S`."""
    pending: list[tuple[Node, tuple[tuple[Node, int], ...]]] = [(rate, ())]
    for node, path in pending:
        if node == size:
            result = graph.one
            for parent, side in reversed(path):
                other = graph.operands[parent][1 - side]
                join = graph.div if graph.operations[parent] == "div" else graph.mul
                result = join(other, result) if side else join(result, other)
            return result
        if graph.operations[node] in ("mul", "div") and len(pending) < 200:
            sides = (0, 1) if graph.operations[node] == "mul" else (0,)
            pending += [(graph.operands[node][side], (*path, (node, side))) for side in sides]
    return graph.div(rate, size)
