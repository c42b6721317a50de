"""The basic reproduction number."""

import contextlib
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._arguments import Floats
from ..._messages import listing, warn
from ..._model.model import Model
from ..._model.states import StateLike
from ..arrays import Mask
from ..checks import NeedsStateError, UndefinedError
from ..members import Members, as_members
from ..solvers import System
from ..steady_states import disease_free_states, population_system, wholly_susceptible
from ..structure import initially_present, susceptible_states
from .effective import numbers_at
from .growth import find_trend
from .imports import find_imports
from .next_generation import RUNS_BACKWARDS, reproduction_numbers
from .routes import require_listed, require_no_jump, unlisted_carriers

ROUNDING = 1e-12
_MOVING = "there is no stable disease-free population, but one that grows or shrinks for ever"


def r0(model: Model, at: StateLike | None = None) -> float | Floats:
    """The basic reproduction number: the spectral radius of the next-generation matrix.

    It is taken at the disease-free state that is stable without infection. For a closed population
    `at`, of shape [..., n] or a mapping, says which state that is; without `at` the population is
    wholly susceptible, provided that its size does not matter. `km.rt` gives the number at `at`
    itself, and a warning says if that lies on the other side of 1. The result is a float, or an
    array of the batch shape with NaN for each member whose R0 is undefined.

    >>> round(km.r0(km.models.StandardSIR(beta=0.3, gamma=0.1)), 9)
    3.0
    >>> km.r0(km.models.SIR(beta=[2e-4, 5e-4], gamma=0.1), at={"S": 1000})
    array([2., 5.])
    """
    members, shape = as_members(model, at, "r0")
    members.description.require_infected("r0")
    cautions: dict[str, str] = {}

    def compute(group: Members) -> Floats:
        threshold = find_threshold(group, "r0")
        require_listed(threshold.unlisted, "r0")
        for kind, text in cautions_about(group, threshold).items():
            cautions.setdefault(kind, text)
        return threshold.r0

    numbers = members.map_groups(compute).reshape(shape) if shape else float(compute(members)[0])
    for text in cautions.values():
        warn(f"In part of the batch, {text}" if shape else text)
    return numbers


class Threshold(NamedTuple):
    """Disease-free states [m, n] and their R0 [m]; m is 1 if all members are the same."""

    states: Floats
    r0: Floats
    unlisted: list[str]
    """States that carry the infection, but that `infected` leaves out."""
    moving: Mask
    """[m, n]: the populations that grow or shrink for ever."""
    passing: Mask
    """[m]: whether R0 changes as they do."""


def cautions_about(members: Members, threshold: Threshold) -> dict[str, str]:
    """What makes R0 a poor guide to what happens from `at`, by kind."""
    cautions, at, numbers = {}, members.at, threshold.r0
    for first in np.flatnonzero(threshold.passing)[:1]:
        names = [members.description.states[x] for x in np.flatnonzero(threshold.moving[first])]
        cautions["passing"] = (
            f"R0 = {numbers[first]:.6g} holds only at the size given: without infection, "
            f"{listing(names)} would grow or shrink for ever, and R0 with it. "
            "km.rt(model, run) follows it."
        )
    if at is not None and not (at == threshold.states).all():
        numbers, there = np.broadcast_arrays(numbers, numbers_at(members))
        low, high = np.minimum(numbers, there), np.maximum(numbers, there)
        for first in np.flatnonzero((low < 1 - ROUNDING) & (high > 1 + ROUNDING))[:1]:
            cautions["opposite"] = (
                f"R0 is {numbers[first]:.6g} where the population settles without infection, but "
                f"the reproduction number at the state given is {there[first]:.6g}, so a few cases "
                f"{'multiply' if there[first] > 1 else 'fade'} there. km.rt(model, at) gives it."
            )
    return cautions


def find_threshold(members: Members, caller: str) -> Threshold:
    """That of one group of members. A closed population with no `at` is wholly susceptible."""
    _require_no_imports(members, caller)
    return _of_any_size(members, caller)


def _of_any_size(members: Members, caller: str) -> Threshold:
    description, population = members.description, population_system(members)
    if members.at is not None or not len(population.totals):
        return _at_rest(members, caller, population)
    unit, other = (
        _at_rest(replace(members, at=state), caller, population)
        for state in wholly_susceptible(description)
    )
    if not _same(unit.r0, other.r0, both_undefined=True).all():
        why = _MOVING if unit.passing.any() else "the population is closed"
        raise _needs_size(members, caller, why)
    return unit


def _same(a: Floats, b: Floats, both_undefined: bool = False) -> Mask:
    return np.isclose(a, b, rtol=1e-9, atol=1e-50, equal_nan=both_undefined)


def _needs_size(members: Members, caller: str, why: str) -> NeedsStateError:
    name = members.description.states[initially_present(members.description)[0]]
    return NeedsStateError(
        f"{caller} needs at=: {why}, and R0 depends on its size or make-up. "
        f"Give a state, as in at={{{name!r}: 1000}}."
    )


def _require_no_imports(members: Members, caller: str) -> None:
    if (imports := find_imports(members)) is None:
        return
    one, without = len(imports.texts) == 1, ""
    with contextlib.suppress(UndefinedError):
        rest = _of_any_size(replace(members, description=imports.rest), caller)
        if not (imports.rates(rest.states, *members.parameters()) > 0).any():
            return  # they die away
        if not rest.unlisted:
            without = f" Without {'that import' if one else 'those'}, R0 is {rest.r0[0]:.6g}."
    raise UndefinedError(
        f"{caller} is undefined: the model has no disease-free state, since "
        f"{listing(imports.texts, 4)} bring{'s' * one} in infections when no one is infected."
        f"{without} km.rt gives the reproduction number at a state or along a run."
    )


def _at_rest(members: Members, caller: str, population: System) -> Threshold:
    description, failure = members.description, None
    try:
        states = disease_free_states(members, caller, population)
    except NeedsStateError:
        raise
    except UndefinedError as error:
        states, failure = np.full((1, population.size), np.nan), error
    numbers = reproduction_numbers(members, states)
    moving, passing = np.zeros(states.shape, dtype=bool), np.zeros(len(states), dtype=bool)

    # A population that has no rest, or that dies out, may still have a lasting make-up.
    gone = (states[:, list(susceptible_states(description))] == 0).any(axis=1)
    if (lacking := np.flatnonzero(gone | np.isnan(states[:, 0]))).size:
        some = members.take(lacking)
        start = wholly_susceptible(description)[0] if some.at is None else some.at
        trend = find_trend(some, start, caller)
        now, later = (reproduction_numbers(some, x) for x in (trend.states, trend.resized))
        lasting = _same(now, later)
        for_now = ~lasting & ~np.isnan(now) & ~trend.immigrates & np.isnan(states[lacking, 0])
        if members.at is None and members.is_single and for_now.any():
            raise _needs_size(members, caller, _MOVING)
        passing[lacking] = for_now = for_now & (members.at is not None)
        used = lasting | for_now
        states[lacking] = np.where(used[:, None], trend.states, states[lacking])
        numbers[lacking] = np.where(used, now, numbers[lacking])
        moving[lacking] = trend.moving & used[:, None]

    if failure is not None and np.isnan(states[0, 0]):
        raise failure
    if members.is_single and np.isnan(numbers[0]):
        raise UndefinedError(f"{caller} is undefined: at the disease-free state, {RUNS_BACKWARDS}")
    require_no_jump(members, states, caller)
    return Threshold(states, numbers, unlisted_carriers(members, states), moving, passing)
