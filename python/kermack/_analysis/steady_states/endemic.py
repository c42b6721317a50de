"""The endemic equilibrium of highest prevalence, for one model or a batch."""

import contextlib

import numpy as np

from ..._arguments import Floats
from ..._model.model import Model
from ..._model.states import StateLike
from ..algebra import IntractableError, arithmetic
from ..checks import UndefinedError
from ..members import Members, as_members
from ..solvers import BUDGET, System, polish, solve, solve_batch
from .listing import is_endemic, needs_totals


def endemic_state(model: Model, at: StateLike | None = None) -> Floats:
    """The endemic equilibrium of highest prevalence, stable or not; NaN where there is none.

    The result has shape [*batch, n]. A closed population needs `at`, of shape [..., n] or a
    mapping, for its totals.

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
    description = members.description
    system = System(description, members.values)
    infected, nothing = list(description.infected_indices), np.full(system.size, np.nan)
    if members.at is not None:
        system = system.through(members.at)
    elif len(system.totals):
        if _is_never_endemic(system):
            return nothing
        raise needs_totals(system, "endemic_state")
    if members.is_single:
        roots = [root.state for root in solve(system, members.at, endemic=True).found]
        roots = [state for state in roots if is_endemic(description, state)]
        return max(roots, key=lambda state: state[infected].sum(), default=nothing)

    result = np.full((members.count, system.size), np.nan)
    for part in solve_batch(system, members.count, endemic=True):
        states, highest = result[part.members], np.zeros(len(part.unsure))
        for root, valid in part.roots:
            with np.errstate(all="ignore"):
                prevalence = root[:, infected].sum(axis=1)
            higher = valid & is_endemic(description, root) & (prevalence > highest)
            np.copyto(states, root, where=higher[:, None])
            np.copyto(highest, prevalence, where=higher)
        unsure = part.unsure | ((highest > 0) & ~polish(system, states, part.members))
        states[unsure] = np.nan
        for index in np.flatnonzero(unsure):
            with contextlib.suppress(UndefinedError):
                states[index] = _endemic_states(members.one(part.members.start + index))
    return result


def _is_never_endemic(system: System) -> bool:
    """Whether algebra rules out an endemic state, whatever the totals."""
    with contextlib.suppress(IntractableError), arithmetic(system.digits, BUDGET):
        return not any(system.decompose(endemic=True))
    return False
