"""The basic reproduction number."""

import contextlib
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._arguments import Floats, Mask
from ..._messages import listing, warn
from ..._model.model import Model, as_model
from ..._model.values.states import StateLike
from ..checks import NeedsStateError, UndefinedError
from ..members import MOST_STATES, Members, as_members
from ..solvers import System
from ..steady_states import disease_free_states, needs_totals, population_system, wholly_susceptible
from ..structure import initially_present, rates_of, susceptible_states
from .effective import numbers_at
from .groups import WriteOutError, in_many_groups, r0_and_rt
from .growth import find_trend
from .imports import find_imports
from .next_generation import RUNS_BACKWARDS, reproduction_numbers
from .routes import require_listed, require_no_firing, require_no_jump, unlisted_carriers

ROUNDING = 1e-12


def r0(model: Model, at: StateLike | None = None) -> float | Floats:
    """The basic reproduction number: the spectral radius of the next-generation matrix.

    It is taken at the disease-free state that is stable without infection. For a closed population
    `at`, of shape [..., n] or a mapping, says which state that is. By default it is the model's
    start, or else wholly susceptible, provided that the size does not matter. `km.rt` gives the
    number at `at` itself, and a warning says if that lies on the other side of 1. The result is a
    float, or an array of the batch shape with NaN for each member whose R0 is undefined.

    >>> round(km.r0(km.models.StandardSIR(beta=0.3, gamma=0.1)), 9)
    3.0
    >>> km.r0(km.models.SIR(beta=[2e-4, 5e-4], gamma=0.1), at={"S": 1000})
    array([2., 5.])
    """
    as_model(model)._description.require_infected("r0")
    cautions: list[str | None] = []

    def compute(group: Members) -> Floats:
        threshold = find_threshold(group, "r0")
        require_listed(threshold.unlisted, "r0")
        cautions.append(caution_about(group, threshold))
        return threshold.r0

    numbers = None
    if in_many_groups(model):
        try:
            numbers, there = r0_and_rt(model, at)
            cautions.append(on_other_sides(numbers.ravel(), there.ravel(), at is None))
        except WriteOutError:
            if model._description.layout.size > MOST_STATES:
                raise
    if numbers is None:
        members, shape = as_members(model, at, "r0", with_when=True)
        numbers = (members.map_groups(compute) if shape else compute(members)).reshape(shape)
    if text := next(filter(None, cautions), None):
        warn(f"In part of the batch, {text}" if numbers.shape else text)
    return numbers if numbers.shape else float(numbers)


class Threshold(NamedTuple):
    """Disease-free states [m, n] and their R0 [m]; m is 1 if all members are the same."""

    states: Floats
    r0: Floats
    unlisted: list[str]
    """States that carry the infection, but that `infected` leaves out."""
    moving: Mask
    """[m, n]: the populations that grow or shrink for ever."""
    assumed: Sequence[Floats] = ()
    """The wholly susceptible populations that stood in for `at`."""


def caution_about(members: Members, threshold: Threshold) -> str | None:
    """A warning, if R0 and the reproduction number at `at` lie on opposite sides of 1."""
    starts = threshold.assumed if members.at is None else [members.at]
    if not starts or (starts[0] == threshold.states).all():
        return None
    numbers, there, *others = np.broadcast_arrays(
        threshold.r0, *(numbers_at(replace(members, at=start)) for start in starts)
    )
    if not all(np.allclose(there, other) for other in others):
        return None
    return on_other_sides(numbers, there, assumed=bool(others))


def on_other_sides(numbers: Floats, there: Floats, assumed: bool) -> str | None:
    where = "in a wholly susceptible population" if assumed else "at the state given"
    low, high = np.minimum(numbers, there), np.maximum(numbers, there)
    for first in np.flatnonzero((low < 1 - ROUNDING) & (high > 1 + ROUNDING))[:1]:
        return (
            f"R0 is {numbers[first]:.6g} where the population settles without infection, but the "
            f"reproduction number {where} is {there[first]:.6g}, so a few cases "
            f"{'multiply' if there[first] > 1 else 'fade'} there. km.rt(model, at) gives it."
        )
    return None


def find_threshold(members: Members, caller: str) -> Threshold:
    """That of one group of members. A closed population with no `at` is wholly susceptible."""
    _require_no_imports(members, caller)
    return _of_any_size(members, caller)


def _of_any_size(members: Members, caller: str) -> Threshold:
    description, population = members.description, population_system(members)
    if members.at is not None or not len(population.totals):
        return _at_rest(members, caller, population)
    name = description.states[(initially_present(description) or [0])[0]]
    advice = f"Give a state, as in at={{{name!r}: 1000}}."
    assumed = wholly_susceptible(members)
    try:
        unit, other = (_at_rest(replace(members, at=x), caller, population) for x in assumed)
    except UndefinedError:
        if not (population.totals < 0).any():
            raise
        raise needs_totals(population, caller) from None
    alike = np.allclose(unit.r0, other.r0, rtol=1e-9, atol=1e-50, equal_nan=True)
    if not alike or (np.isinf(unit.r0).any() and _fills_an_empty_group(members, assumed[0])):
        raise NeedsStateError(
            f"{caller} needs at=: the population is closed, and R0 depends on its size or make-up. "
            + advice
        )
    return unit._replace(assumed=assumed)


def _fills_an_empty_group(members: Members, assumed: Floats) -> bool:
    """Whether a rate such as S * I / N, with a parameter N of zero, is infinite there."""
    some_ill = assumed + np.array(members.description.is_infected)
    rates = rates_of(members.description).derivatives(some_ill, *members.parameters())
    return not np.isfinite(rates).all()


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
    moving = np.zeros(states.shape, dtype=bool)

    # A population that has no rest, or that dies out, may still have a lasting make-up.
    # Without `at`, a group that the model does not keep up beside others has nobody in it.
    empty = states[:, list(susceptible_states(description))] == 0
    gone = empty.any(axis=1) & (empty.all(axis=1) | (members.at is not None))
    if (lacking := np.flatnonzero(gone | np.isnan(states[:, 0]))).size:
        some = members.take(lacking)
        start = wholly_susceptible(some)[0] if some.at is None else some.at
        trend = find_trend(some, start, caller)
        now, later = (reproduction_numbers(some, x) for x in (trend.states, trend.resized))
        lasting = np.isclose(now, later, rtol=1e-9, atol=1e-50)
        states[lacking] = np.where(lasting[:, None], trend.states, states[lacking])
        numbers[lacking] = np.where(lasting, now, numbers[lacking])
        moving[lacking] = trend.moving & lasting[:, None]
        if failure is not None and not np.isnan(now[0]):
            names = [description.states[x] for x in np.flatnonzero(trend.moving[0])]
            failure = UndefinedError(
                f"{caller} is undefined: the model has no stable disease-free population. Without "
                f"infection {listing(names)} would grow or shrink for ever, and the reproduction "
                "number with them. km.rt gives it at a state or along a run."
            )

    if failure is not None and np.isnan(states[0, 0]):
        raise failure
    if members.is_single and np.isnan(numbers[0]):
        raise UndefinedError(f"{caller} is undefined: at the disease-free state, {RUNS_BACKWARDS}")
    require_no_jump(members, states, caller)
    if description.whens:
        require_no_firing(members, states, caller)
    return Threshold(states, numbers, unlisted_carriers(members, states), moving)
