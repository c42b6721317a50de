"""Infections that arrive when no one is infected. They leave a model no disease-free state."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._arguments import Floats, Mask
from ..._description.description import Description
from ..._description.form.terms import Term
from ..._description.form.terms import members as states_in
from ..._description.graph import Graph, Node
from ..._model.expressions.program import Program
from ..checks import quoted
from ..members import Members
from ..structure import initially_present, rates_of, susceptible_states


class Imports(NamedTuple):
    texts: list[str]
    """The flows or equations that import."""
    rest: Description
    """The model without its imports."""
    rates: Program


def uninfected_probe(members: Members) -> Floats:
    """A state in general position, in which all exist who can without the disease."""
    description, size = members.description, len(members.description.states)
    balance, parameters = rates_of(description).balance, members.parameters(slice(1))
    present: Mask = np.isin(np.arange(size), initially_present(description))
    healthy = ~np.array(description.is_infected)
    if not susceptible_states(description):
        present = healthy.copy()
    while True:
        probe = np.where(present, 1 / np.sqrt(np.arange(2, size + 2)), 0)
        fed = (balance(probe[None], *parameters)[0, :size] > 0) & healthy & ~present
        if not fed.any():
            return probe
        present |= fed


def find_imports(members: Members) -> Imports | None:
    description, size = members.description, len(members.description.states)
    probe, parameters = uninfected_probe(members)[None], members.parameters(slice(1))
    gains = rates_of(description).balance(probe, *parameters)[0, :size]
    entered = [x for x in description.infected_indices if gains[x] > 0]
    if not entered:
        return None
    graph = description.graph.copy()
    symbols = [graph.symbol(name) for name in description.parameters]
    flows, equations = list(description.flows), dict(description.equations)
    derivatives, texts, rates = list(description.derivatives), [], []

    def imported(term: Term) -> Node | None:
        part = _without_infected(description, graph, term)
        return (
            part
            if Program(graph, description.state_nodes, [part], symbols)(probe, *parameters).any()
            else None
        )

    def remove(rate: Node, changes: Iterable[tuple[int, float]], text: str) -> None:
        for x, amount in changes:
            derivatives[x] = graph.sub(derivatives[x], graph.mul(graph.number(amount), rate))
            if x in equations:
                equations[x] = derivatives[x]
        texts.append(quoted(text))
        rates.append(rate)

    for index, flow in enumerate(flows):
        enters = any(x in entered and amount > 0 for x, amount in flow.changes)
        if enters and (rate := imported(Term(1, (flow.rate,)))) is not None:
            flows[index] = flow._replace(rate=graph.sub(flow.rate, rate))
            remove(rate, flow.changes, flow.text)
    for x in set(entered).intersection(equations):
        for term in description.terms[x]:
            if term.sign > 0 and (rate := imported(term)) is not None:
                # An equation does not say whom it takes, but eps * S can only take from S.
                sources = description.structure.zeroed_by(term) & ~description.infected_mask
                taken = [(y, -1.0) for y in states_in(sources) if y in equations]
                remove(rate, [(x, 1.0), *taken[-1:]], f"d{description.states[x]}/dt")
    rest = replace(
        description,
        graph=graph,
        flows=tuple(flows),
        equations=equations,
        derivatives=tuple(derivatives),
    )
    program = Program(graph, description.state_nodes, rates, symbols)
    return Imports(list(dict.fromkeys(texts)), rest, program) if rates else None


def _without_infected(description: Description, graph: Graph, term: Term) -> Node:
    """The part of a term that needs no infected. Dividing by a total does not count as a need."""
    size = term.size(graph)
    if description.is_import(term):
        return size
    zeros = {description.state_nodes[x]: graph.zero for x in description.infected_indices}
    return graph.substitute([size], zeros)[0]
