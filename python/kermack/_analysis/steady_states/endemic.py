"""The endemic equilibrium of highest prevalence, for one model or a batch."""

import contextlib

import numpy as np

from ..._arguments import Floats, Mask
from ..._messages import listing, quietly, warn
from ..._model.model import Model
from ..._model.values.states import StateLike
from ..algebra import IntractableError, arithmetic
from ..arrays import watched
from ..checks import UndefinedError
from ..members import Members, as_members
from ..solvers import BUDGET, Part, System, polish, solve, solve_batch
from ..structure import bystanders, dependencies, rates_of, reached
from .counts import leaving_out, with_counts, without_counts
from .disease_free import can_die_out
from .finding import find_roots, is_endemic, is_in_doubt, is_invaded, needs_totals


def endemic_state(model: Model, at: StateLike | None = None) -> Floats:
    """The endemic equilibrium of highest prevalence, stable or not; NaN where there is none.

    The result has shape [*batch, n]. A closed population needs `at`, of shape [..., n] or a
    mapping, for its totals. A count on which no rate depends, such as deaths, is inf if it keeps
    growing. A warning says if a search has found nothing where the disease does not fade.

    >>> model = km.models.VitalSIR(beta=[0.0001, 0.0005], gamma=0.1, d=0.01, N=1000)
    >>> km.endemic_state(model).round(2)
    array([[   nan,    nan,    nan],
           [220.  ,  70.91, 709.09]])
    """
    members, shape = as_members(model, at, "endemic_state")
    members.description.require_infected("endemic_state")
    size = len(model.states)
    return members.map_groups(_endemic_states, (size,)).reshape(*shape, size)


def _endemic_states(members: Members) -> Floats:
    system, counts = without_counts(members)
    states = _solved(members, system, counts)
    idle = bystanders(members.description, members.values)
    lacking = np.flatnonzero(np.isnan(np.atleast_2d(states)[:, 0]))
    # Those that a total limits, as R is in a closed epidemic, are at rest if all else is.
    if lacking.size and (restless := sorted(idle - _in_totals(system) - set(counts))):
        states = np.array(np.broadcast_to(states, (members.count, system.size)))
        states[lacking] = _beside(members.take(lacking), restless, counts)
    return states


def _in_totals(system: System) -> set[int]:
    return set(np.flatnonzero(system.totals.any(axis=0)).tolist())


def _beside(members: Members, restless: list[int], counts: list[int]) -> Floats:
    """Where the disease settles while some states that have no effect on it do not."""
    description, states = members.description, np.full(len(members.description.states), np.nan)
    unknown = reached(dependencies(description, members.values).T, restless)
    held = frozenset(np.flatnonzero(unknown).tolist()).union(counts)
    with contextlib.suppress(UndefinedError), quietly():
        states = _solved(members, leaving_out(members, held), [x for x in counts if not unknown[x]])
    if not np.isnan(states).all():
        warn(
            "endemic_state gives NaN for "
            f"{listing([description.states[x] for x in np.flatnonzero(unknown)])}, which have no "
            "effect on the disease and do not come to rest with it."
        )
    return np.where(unknown, np.nan, states)


def _solved(members: Members, system: System, counts: list[int]) -> Floats:
    description = members.description
    infected, nothing = list(description.infected_indices), np.full(system.size, np.nan)
    if members.at is not None:
        system = system.through(members.at)
    elif len(system.totals):
        if _is_never_endemic(system):
            return nothing
        raise needs_totals(system, "endemic_state")
    if members.is_single:
        roots = find_roots(members, system, "endemic_state", endemic=True)
        if is_in_doubt(system, roots):
            warn(
                "endemic_state found no endemic state, although the disease does not fade. Algebra "
                "could not settle the question, so this NaN means that none was found, and not "
                "that none exists. km.simulate shows where a run leads."
            )
        endemic = [root.state for root in roots.found if is_endemic(description, root.state)]
        if roots.complete and not endemic and _never_settles(members, system):
            warn(
                "endemic_state is NaN because the population never settles, with or without the "
                "disease: it grows without bound or dies out."
                + (" Check that the states in at add up." if (system.totals < 0).any() else "")
            )
        state = max(endemic, key=lambda state: state[infected].sum(), default=nothing)
        return with_counts(members, counts, state)

    result = np.full((members.count, system.size), np.nan)
    for part in solve_batch(system, members.count, endemic=True):
        states, highest = result[part.members], np.zeros(len(part.unsure))
        for root, valid in part.roots:
            with np.errstate(all="ignore"):
                prevalence = root[:, infected].sum(axis=1)
            higher = valid & is_endemic(description, root) & (prevalence > highest)
            np.copyto(states, root, where=higher[:, None])
            np.copyto(highest, prevalence, where=higher)
        fades = np.True_ if part.complete else _fades(system, part, highest == 0)
        unsure = part.unsure | np.where(highest > 0, ~polish(system, states, part.members), ~fades)
        if not part.complete:
            unsure |= _is_saddle(system, states, part.members)
        states[:] = with_counts(members.take(part.members), counts, states)
        states[unsure] = np.nan
        for index in watched(np.flatnonzero(unsure).tolist()):
            with contextlib.suppress(UndefinedError):
                states[index] = _solved(
                    one := members.one(part.members.start + index),
                    leaving_out(one, frozenset(counts)),
                    counts,
                )
    return result


def _is_saddle(system: System, states: Floats, members: slice) -> Mask:
    """Whether runs leave the states [m, n] without circling them, and so may end at another."""
    slopes = rates_of(system.description).derivatives.jacobian(states, *system.parameters(members))
    slopes[~np.isfinite(slopes) | np.isnan(states[:, :1, None])] = 0
    values = np.linalg.eigvals(slopes)
    rounding = 1e-10 * np.abs(values).max(axis=1, keepdims=True)
    return np.asarray(((values.real > rounding) & (values.imag == 0)).any(axis=1))


def _never_settles(member: Members, system: System) -> bool:
    """Whether there is no equilibrium with anyone in it."""
    found, complete = solve(system, member.at)
    empty = can_die_out(member.description) and not len(system.totals)
    return complete and all(empty and not root.state.any() and not root.dimension for root in found)


def _fades(system: System, part: Part, asked: Mask) -> Mask:
    """Whether a search has found disease-free states only, and a few cases fade at each."""
    found, invaded = np.zeros_like(asked), np.zeros_like(asked)
    for root, valid in part.roots:
        if (chosen := np.flatnonzero(valid & asked)).size:
            parameters = system.parameters(chosen + part.members.start)
            found[chosen] = True
            invaded[chosen] |= is_invaded(system, root[chosen], parameters)
    return found & ~invaded


def _is_never_endemic(system: System) -> bool:
    """Whether algebra rules out an endemic state, whatever the totals."""
    with contextlib.suppress(IntractableError), arithmetic(system.digits, BUDGET):
        return not any(system.decompose(endemic=True))
    return False
