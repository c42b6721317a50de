"""The basic reproduction number."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._arguments import Floats
from ..._description.description import Description
from ..._messages import listing
from ..._model.model import Model
from ..._model.states import StateLike
from ..arrays import slices
from ..checks import NeedsStateError, UndefinedError
from ..members import Members, as_members
from ..solvers import System
from ..steady_states import (
    disease_free_state,
    disease_free_states,
    population_system,
    wholly_susceptible,
)
from ..structure import initially_present, rates_of, reached
from .next_generation import linearise, spectral_radius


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
        return float(_r0(members)[0])
    return members.map_groups(_r0).reshape(shape)


def _r0(members: Members) -> Floats:
    return find_threshold(members, "r0").trusted("r0").r0


class Threshold(NamedTuple):
    """Disease-free states [m, n] and their R0 [m]; m is 1 if all members are the same."""

    states: Floats
    r0: Floats
    unlisted: list[str]
    """States that carry the infection, but that `infected` leaves out."""

    def trusted(self, caller: str) -> "Threshold":
        """Itself, unless its R0 misses a route of infection."""
        if self.unlisted:
            raise UndefinedError(f"{caller} would miss a route of infection. {self.doubt()}")
        return self

    def doubt(self) -> str:
        return (
            f"Does {listing(self.unlisted)} belong in infected=? The infection passes through it "
            "and back, as it does through a latent stage, a relapse or a reservoir."
        )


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
    return Threshold(states, numbers, _unlisted_carriers(description, population, states))


def _unlisted_carriers(description: Description, population: System, states: Floats) -> list[str]:
    """The uninfected states that a few cases feed, and that then give rise to cases themselves."""
    # The members of a group have the same terms, so one speaks for all.
    first = np.flatnonzero(~np.isnan(states[:, 0]))[:1]
    slopes = rates_of(description).derivatives.jacobian(
        states[first], *population.parameters(first)
    )
    links = np.asarray((np.abs(slopes) > 0).any(axis=0))
    infected = np.array(description.infected_indices)
    sources = np.setdiff1d(np.flatnonzero(links[infected].any(axis=0)), infected)
    if sources.size:
        sources = sources[reached(links.T, infected)[sources]]
    return [description.states[x] for x in sources]
