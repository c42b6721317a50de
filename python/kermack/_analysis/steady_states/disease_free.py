"""The disease-free state: where the population settles when there is no infection."""

import contextlib
from dataclasses import replace
from functools import lru_cache

import numpy as np

from ..._arguments import Floats
from ..._description.description import Description
from ..._model.expressions.program import Program
from ..algebra import without_totals
from ..arrays import Values, watched
from ..checks import NeedsStateError, UndefinedError, UnsupportedError
from ..members import Members
from ..solvers import System, at_rest, eigenvalues_at, solve, solve_batch
from ..structure import counters, holding, initially_present, rates_of, set_by_when
from ..tables import show_state
from .running import rest_from


def population_of(description: Description, values: Values) -> Description:
    """The model with the infected and the counters held still."""
    return holding(description, counters(description, values).union(description.infected_indices))


def population_system(members: Members) -> System:
    """The equations without infection. Its totals are what `at` has to fix."""
    description = members.description
    infected = frozenset(description.infected_indices)
    return System(population_of(description, members.values), members.values, infected)


def wholly_susceptible(members: Members) -> list[Floats]:
    """Two populations that have not met the disease, of very different sizes and proportions."""
    description = members.description
    present = initially_present(description)
    states = np.zeros((2, len(description.states)))
    states[0, present] = 1
    states[1, present] = 1e6 / np.sqrt(2 + np.arange(len(present)))
    if not (settings := set_by_when(description)):
        return list(states)
    start = members.model()._starts(0.0) if description.starts else 0.0
    return [np.where(np.isin(np.arange(len(x)), list(settings)), start, x) for x in states]


def _without_infection(members: Members, population: System, at: Floats) -> Floats:
    """`at` with no infected. They stay in a conserved total that alone settles where they go."""
    infected = list(members.description.infected_indices)
    state = at.copy()
    state[..., infected] = 0
    if len(population.totals) and at[..., infected].any():
        for total in System(members.description, members.values).totals:
            healthy = np.setdiff1d(np.flatnonzero(total), infected)
            if population.totals[:, healthy].any(axis=1).sum() == 1:
                state[..., healthy[0]] += at[..., infected] @ total[infected] / total[healthy[0]]
    return state


@lru_cache(maxsize=64)
def can_die_out(description: Description) -> bool:
    """Whether the zero state has no one to infect, and no births at any parameter values."""
    size, infected = len(description.states), list(description.infected_indices)
    parameters = [1 + 1 / (2 + i) ** 0.5 for i in range(len(description.parameters))]
    states = np.zeros((2, size))
    states[1, infected] = 1e-3
    graph = description.graph.copy()
    outputs = [*description.derivatives, graph.sum(description.new_infections(graph))]
    symbols = [graph.symbol(name) for name in description.parameters]
    origin, alone = Program(graph, description.state_nodes, outputs, symbols)(states, *parameters)
    return len(infected) < size and not origin.any() and not alone[-1]


def disease_free_state(member: Members, caller: str, population: System | None = None) -> Floats:
    """The stable disease-free state [n] of one model. A closed population needs `member.at`."""
    description, anchor = member.description, None
    infected = list(description.infected_indices)
    system = population or population_system(member)
    if member.at is not None:
        anchor = _without_infection(member, system, member.at)
        system = system.through(anchor)
    try:
        roots, complete = solve(system, anchor)
    except UnsupportedError:
        # A switch for each group makes too many regions to solve in, but a run takes them all.
        start = wholly_susceptible(member)[0] if anchor is None else anchor
        if (state := rest_from(system, start)) is None:
            raise UndefinedError(
                f"{caller} is undefined: a run without infection did not come to rest. km.rt "
                "gives the reproduction number at a state or along a run."
            ) from None
        return _without_imports(member, state, caller)
    if can_die_out(description) and not len(system.totals):
        roots = [root for root in roots if root.state.any() or root.dimension]
    healthy = [x for x in range(system.size) if x not in description.infected_indices]
    growth = [eigenvalues_at(system, r.state, healthy).real.max(initial=-np.inf) for r in roots]
    chosen = [root for root, rate in zip(roots, growth, strict=True) if rate < 0 or root.dimension]
    chosen = chosen or [root for root, rate in zip(roots, growth, strict=True) if not rate > 0]
    if not chosen and member.at is not None and member.at[infected].any():
        # Where N is a state, the first cases are often added on top of S = N.
        bare = np.where(description.is_infected, 0, member.at)
        return disease_free_state(replace(member, at=bare), caller, population)
    if not chosen:
        lack = (
            f"{'the model has' if complete else 'a search found'} no stable disease-free population"
        )
        raise UndefinedError(
            f"{caller} is undefined: {lack}. Without infection it "
            f"{'' if complete else 'probably '}dies out, grows without bound or never settles. "
            "km.rt gives the reproduction number at a state or along a run."
        )
    # Where a population may either die out or persist, the one that persists is meant.
    zeros = [set(np.flatnonzero(root.state == 0)) for root in chosen]
    chosen = [
        root for root, own in zip(chosen, zeros, strict=True) if not any(z < own for z in zeros)
    ]
    if anchor is None and (len(chosen) > 1 or chosen[0].dimension):
        raise NeedsStateError(
            f"{caller} needs at=: the model has several disease-free states, such as "
            f"{show_state(description.states, chosen[-1].state)}. Give the one that is meant."
        )
    target = 0 if anchor is None else anchor
    state = min((root.state for root in chosen), key=lambda state: np.abs(state - target).sum())
    return _without_imports(member, state, caller)


def _without_imports(member: Members, state: Floats, caller: str) -> Floats:
    description = member.description
    rates = rates_of(description).derivatives(state, *member.parameters())
    for x in description.infected_indices:
        if rates[x] != 0:
            raise UndefinedError(
                f"{caller} is undefined: the model has no disease-free state, since "
                f"{description.states[x]} changes at a rate of {rates[x]:.6g} when no one is "
                "infected. Set imported infections to zero."
            )
    return state


def disease_free_states(members: Members, caller: str, population: System | None = None) -> Floats:
    """Those [count, n] of a batch, with NaN where there is none; [1, n] if all are the same."""
    if members.is_single:
        return disease_free_state(members, caller, population)[None]
    description, anchors = members.description, None
    system = population or population_system(members)
    if members.at is not None:
        anchors = _without_infection(members, system, members.at)
        system = system.through(anchors)
    skip_empty = can_die_out(description) and not len(system.totals)
    infected = list(description.infected_indices)
    result = np.full((system.size, members.count), np.nan).T
    for part in solve_batch(system, members.count):
        states, parameters = result[part.members], system.parameters(part.members)
        found, unsure = np.zeros(len(states), dtype=bool), part.unsure
        for root, valid in part.roots:
            if (valid := valid & root.any(axis=1) if skip_empty else valid).any():
                growth = _growth_sign(system, np.where(valid[:, None], root, 1), parameters)
                stable = valid & (growth < 0)
                unsure |= (stable & found) | (valid & ~(growth < 0) & ~(growth > 0))
                found |= stable
                np.copyto(states, root, where=stable[:, None])
        unsure |= found & ~at_rest(system, states, part.members)
        if anchors is not None and unsure.any():
            # On a line of disease-free states, `at` is the one that is meant.
            anchor = np.broadcast_to(anchors, result.shape)[part.members]
            on_line = unsure & at_rest(system, anchor, part.members)
            on_line &= _growth_sign(system, anchor, parameters) == 0
            np.copyto(states, anchor, where=on_line[:, None])
            unsure &= ~on_line
        imports = rates_of(description).derivatives(states, *parameters)[:, infected]
        states[unsure | imports.any(axis=1)] = np.nan
        for index in watched(np.flatnonzero(unsure).tolist()):
            with contextlib.suppress(UndefinedError):
                states[index] = disease_free_state(members.one(part.members.start + index), caller)
    return result


def _growth_sign(system: System, states: Floats, parameters: list[float | Floats]) -> Floats:
    """Negative where the states [m, n] are stable, positive where unstable, and else 0 or NaN."""
    present = [x for x in range(system.size) if x not in system.description.infected_indices]
    if len(system.totals) == len(present):
        return np.full(len(states), -1.0)
    jacobian = rates_of(system.description).derivatives.jacobian(states, *parameters)
    slopes = without_totals(
        jacobian[:, present][:, :, present], system.totals[:, present], np.ones(len(present))
    )
    size = slopes.shape[-1]
    sign = np.full(len(states), -1.0)
    with np.errstate(all="ignore"):
        # A matrix with no negative entry off its diagonal is stable if its pivots are negative.
        rest = slopes.transpose(1, 2, 0).copy()
        irregular = (rest[~np.eye(size, dtype=bool)] < 0).any(axis=0)
        for _ in range(size):
            sign = np.where(sign < 0, rest[0, 0], sign)
            rest = rest[1:, 1:] - rest[1:, :1] * (rest[:1, 1:] / rest[0, 0])
    if irregular.any():
        sign[irregular] = np.linalg.eigvals(np.nan_to_num(slopes[irregular])).real.max(axis=1)
    return sign
