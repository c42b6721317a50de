"""Checks that the next-generation matrix sees every route of infection."""

import numpy as np

from ..._arguments import Floats
from ..._messages import listing
from ..._model.expressions.program import Program
from ..checks import UndefinedError, quoted
from ..members import Members
from ..structure import rates_of, reached, statement_with, switches_on_infection


def unlisted_carriers(members: Members, states: Floats) -> list[str]:
    """The uninfected states that only cases feed, and that then give rise to cases themselves."""
    description = members.description
    # The members of a group have the same terms, so one speaks for all.
    first = np.flatnonzero(~np.isnan(states[:, 0]))[:1]
    rates, parameters = rates_of(description).derivatives, members.parameters(first)
    links = np.asarray((np.abs(rates.jacobian(states[first], *parameters)) > 0).any(axis=0))
    infected = list(description.infected_indices)
    sources = links[infected].any(axis=0) & ~np.array(description.is_infected)
    if sources.any():
        sources &= reached(links.T, infected)
    return [description.states[x] for x in np.flatnonzero(sources)]


def doubt(unlisted: list[str]) -> str:
    return (
        f"Does {listing(unlisted)} belong in infected=? The infection passes through it "
        "and back, as it does through a latent stage, a relapse or a reservoir."
    )


def require_listed(unlisted: list[str], caller: str) -> None:
    if unlisted:
        raise UndefinedError(f"{caller} would miss a route of infection. {doubt(unlisted)}")


def require_no_jump(members: Members, states: Floats, caller: str) -> None:
    """Refuse a rate like if(I > 0, 5, 0), which no slope at the disease-free states describes."""
    description = members.description
    if jumps := switches_on_infection(description):
        rates, seed = rates_of(description).derivatives, np.array(description.is_infected)
        near, nearer = (
            rates(states + few * seed, *members.parameters())[:, seed] for few in (1e-100, 1e-200)
        )
        if ((near == nearer) & (near != 0)).any():
            raise UndefinedError(
                f"{caller} is undefined: a rate jumps as soon as anyone is infected, so the cases "
                f"that each case causes depend on how many there are. "
                f"See {statement_with(description, jumps[0])}."
            )


def require_no_firing(members: Members, states: Floats, caller: str) -> None:
    """Refuse a `when` line that would move the disease-free states, or a few cases there."""
    description = members.description
    near = states + 1e-100 * np.array(description.is_infected)
    graph = description.graph.copy()
    symbols = [graph.symbol(name) for name in description.parameters]
    conditions = [when.condition for when in description.whens]
    changes = [
        (k, *change) for k, when in enumerate(description.whens) for change in when.assignments
    ]
    program = Program(
        graph, description.state_nodes, [*conditions, *(c[2] for c in changes)], symbols
    )
    values = program(near, *members.parameters())
    for column, (k, x, _) in enumerate(changes, len(conditions)):
        if ((values[:, k] != 0) & (np.abs(values[:, column] - near[:, x]) > 0)).any():
            raise would_fire(description.whens[k].text, description.states[x], caller)


def would_fire(text: str, state: str, caller: str) -> UndefinedError:
    return UndefinedError(
        f"{caller} is undefined: {quoted(text)} would fire at the disease-free state and change "
        f"{state}. km.rt gives the reproduction number at a state or along a run."
    )
