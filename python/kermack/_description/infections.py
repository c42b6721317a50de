"""Which gains of plain equations are new infections.

A flow says where it comes from, and an equation does not, so the source is read from the form.
Sets of states are bit masks.
"""

from collections.abc import Sequence

from .graph import Graph, Node
from .splitting import factorise
from .terms import Structure, Term, members

_Terms = Sequence[Sequence[Term]]


def infecting_gains(
    graph: Graph, structure: Structure, terms: _Terms, states: Sequence[int], infected: int
) -> list[tuple[int, Term]]:
    """The gains of `states` that depend on the infected and do not come out of another of them."""

    def product(term: Term) -> tuple[tuple[Node, ...], ...]:
        _, factors, divisors = factorise(graph, term)
        return tuple(sorted(factors)), tuple(sorted(divisors))

    susceptible = 0
    lost_by_infected: set[object] = set()
    for state, own_terms in enumerate(terms):
        losses = [term for term in own_terms if term.sign < 0]
        if infected >> state & 1:
            lost_by_infected.update(map(product, losses))
        elif any(structure.used_by(term) & infected for term in losses):
            susceptible |= 1 << state

    def is_new(own: int, gain: Term) -> bool:
        carried = structure.carried_by(gain)
        if carried & susceptible:
            return True
        if product(gain) in lost_by_infected:
            return False
        # It draws on an uninfected state, or on what the infected leave over, as in (1 - I).
        if carried & ~infected or any(structure.subtracts[factor] for factor in gain.factors):
            return True
        # The state breeds itself, as beta * I does; sigma * E and p * E * I come out of E.
        return bool(carried & own) and not structure.zeroed_by(gain) & ~own

    return [
        (state, term)
        for state in states
        for term in terms[state]
        if term.sign > 0 and structure.used_by(term) & infected and is_new(1 << state, term)
    ]


def unmatched_gains(
    structure: Structure, parameters: Structure, terms: _Terms, states: Sequence[int], infected: int
) -> list[tuple[int, Term]]:
    """For a model with no susceptible factor anywhere, as in dE/dt = beta * I - sigma * E.

    Progression shares a parameter with a loss of the state that it leaves, and infection does not.
    """
    loss_rates = dict.fromkeys(members(infected), 0)
    for state in loss_rates:
        for term in terms[state]:
            loss_rates[state] |= parameters.used_by(term) if term.sign < 0 else 0

    def is_new(gain: Term) -> bool:
        sources, rates = members(structure.carried_by(gain) & infected), parameters.used_by(gain)
        return bool(rates) and any(not rates & loss_rates[source] for source in sources)

    return [(s, term) for s in states for term in terms[s] if term.sign > 0 and is_new(term)]
