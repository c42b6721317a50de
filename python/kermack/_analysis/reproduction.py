"""The basic reproduction number."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._arguments import Floats
from .._description.description import Description
from .._model.model import Model
from .._model.states import StateLike
from .batch import slices
from .checks import NeedsStateError, UndefinedError
from .disease_free import (
    disease_free_state,
    disease_free_states,
    population_system,
    wholly_susceptible,
)
from .members import Members, as_members
from .next_generation import linearise, spectral_radius
from .roles import initially_present
from .system import System


def r0(model: Model, at: StateLike | None = None) -> float | Floats:
    """The basic reproduction number: the spectral radius of the next-generation matrix.

    It is taken at the disease-free state that is stable without infection. For a closed population
    `at`, of shape [..., n] or a mapping, says which state that is; without `at` the population is
    wholly susceptible, provided that its size does not matter. The result is a float, or an array
    of the batch shape with NaN for each member whose R0 is undefined.

    >>> round(km.r0(km.models.StandardSIR(beta=0.3, gamma=0.1)), 9)
    3.0
    >>> km.r0(km.models.SIR(beta=[2e-4, 5e-4], gamma=0.1), at={"S": 1000})
    array([2., 5.])
    """
    members, shape = as_members(model, at, "r0")
    members.description.require_infected("r0")
    if not shape:
        return float(find_threshold(members, "r0").r0[0])
    return members.map_groups(lambda group: find_threshold(group, "r0").r0).reshape(shape)


class Threshold(NamedTuple):
    """Disease-free states [m, n] and their R0 [m]; m is 1 if all members are the same."""

    states: Floats
    r0: Floats


def find_threshold(members: Members, caller: str) -> Threshold:
    """That of one group of members. A closed population with no `at` is wholly susceptible."""
    description, population = members.description, population_system(members)
    if members.at is not None or not len(population.totals):
        return _at_rest(members, caller, population)
    unit, other = (
        _at_rest(replace(members, at=state), caller, population)
        for state in wholly_susceptible(description)
    )
    if not np.allclose(unit.r0, other.r0, rtol=1e-9, atol=0, equal_nan=True):
        name = description.states[initially_present(description)[0]]
        raise NeedsStateError(
            f"{caller} needs at=: the population is closed, and R0 depends on its size or make-up. "
            f"Give a state, as in at={{{name!r}: 1000}}."
        )
    return unit


def _at_rest(members: Members, caller: str, population: System) -> Threshold:
    description = members.description
    if members.is_single:
        states = disease_free_state(members, caller, population)[None]
    else:
        states = disease_free_states(members, caller, population)
    numbers = np.empty(len(states))
    for part in slices(len(states), 4 * len(description.infected) ** 2):
        matrices = linearise(description, states[part], population.parameters(part))
        numbers[part] = spectral_radius(*matrices)
    numbers[np.isnan(states[:, 0])] = np.nan
    if members.is_single and np.isnan(numbers[0]):
        raise UndefinedError(
            f"{caller} is undefined: at the disease-free state, infection or recovery runs "
            "backwards or has no slope. Check the signs of the parameters, and infected=."
        )
    if not description._new_infections:
        _refuse_unlisted_stage(description, caller)
    return Threshold(states, numbers)


def _refuse_unlisted_stage(description: Description, caller: str) -> None:
    """An R0 of zero would mislead where a latent state was left out of `infected`."""
    infected = description.infected_indices
    for flow in description.flows:
        if flow.target in infected and flow.source is not None and flow.source not in infected:
            raise UndefinedError(
                f"{caller} is undefined: no flow into the infected states depends on them. "
                f"Does {description.states[flow.source]} belong in infected=?"
            )
