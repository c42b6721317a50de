"""Reproduction numbers and growth rates of a model in many groups."""

import math

import numpy as np

from ...._arguments import Floats, Indices, Shape, broadcast_shape
from ...._model.expressions.jacobians import Jacobian
from ...._model.model import Model
from ...._model.values.states import StateLike
from ...checks import NeedsStateError, UndefinedError, require_autonomous
from ...structure import initially_present, reached, susceptible_states
from ..next_generation import RUNS_BACKWARDS
from ..routes import require_listed
from .equations import GroupEquations, Setting
from .perron import perron_root
from .population import (
    given_state,
    require_no_firing,
    require_no_imports,
    unlisted_carriers,
    wholly_susceptible,
    without_infection,
)
from .settling import settle, unsettled

# Every state is given a slight way out, and a result past _ENDLESS then means that it had none.
_LEAK, _LEAST_RATE, _ENDLESS = 1e-14, 1e-60, 1e11


def number_at(equations: GroupEquations, state: Floats, setting: Setting) -> float:
    """The spectral radius of the next-generation matrix at one state, or NaN."""
    if np.isnan(state).any():
        return math.nan
    gains, losses = equations.linearise(state, setting)
    if not all(np.isfinite(m.data).all() for m in (gains.direct, gains.sums, losses.direct)):
        return math.nan
    if not len(live := _carriers(gains, losses)):
        return 0.0
    gains, losses = (matrix.rows(live).columns(live) for matrix in (gains, losses))
    if _has_negative_cases(gains):
        return math.nan
    leak = _LEAK * np.abs(losses.direct.diagonal()) + _LEAST_RATE
    radius = perron_root(gains, _plus_diagonal(losses, leak))[0]
    return math.inf if radius > _ENDLESS else radius


def _carriers(gains: Jacobian, losses: Jacobian) -> Indices:
    """The infected who lie on a way from one infection to the next. An empty group has none."""
    sizes = gains._replace(direct=abs(gains.direct), sums=abs(gains.sums))
    ones, moves = np.ones(gains.size), losses.bordered() != 0
    entered, infecting = np.flatnonzero(sizes.times(ones)), np.flatnonzero(sizes.weighted(ones))
    return np.flatnonzero((reached(moves.T, entered) & reached(moves, infecting))[: gains.size])


def _has_negative_cases(gains: Jacobian) -> bool:
    """Whether an entry of F is negative. Behind long sums, a few columns stand for the rest."""
    suspects = np.concatenate([m.indices[m.data < 0] for m in (gains.direct, gains.sums)])
    for column in np.unique(suspects[suspects < gains.size])[:20]:
        cases = gains.times(np.eye(1, gains.size, column)[0])
        if cases.min() < -1e-12 * np.abs(cases).max():
            return True
    return False


def _plus_diagonal(jacobian: Jacobian, values: Floats) -> Jacobian:
    from scipy.sparse import csr_array

    places = np.arange(jacobian.size)
    diagonal = csr_array((values, (places, places)), jacobian.direct.shape)
    return jacobian._replace(direct=jacobian.direct + diagonal)


def numbers_at_states(model: Model, states: Floats, times: Floats) -> Floats:
    """For states of shape [..., n], to which the parameters and the times broadcast."""
    equations, shape = GroupEquations(model), states.shape[:-1]
    numbers = np.empty(shape)
    for index, setting in equations.members(shape, times):
        if not any(index):
            require_listed(unlisted_carriers(equations, setting), "rt")
        numbers[index] = number_at(equations, states[index], setting)
    return numbers


def prepare(
    model: Model, at: StateLike | None, caller: str
) -> tuple[GroupEquations, Floats | None, Shape]:
    """The checked arguments, with `at` spread over the batch, and the shape of that."""
    require_autonomous(model, caller, with_when=True)
    state = given_state(equations := GroupEquations(model), at)
    if state is None:
        return equations, None, model._shape
    shape = broadcast_shape({"params": model._shape, "at": state.shape[:-1]})
    return equations, np.broadcast_to(state, (*shape, equations.size)), shape


def r0_and_rt(model: Model, at: StateLike | None) -> tuple[Floats, Floats]:
    """R0 over the batch, with NaN where it is undefined, and the numbers at `at` itself."""
    equations, states, shape = prepare(model, at, "r0")
    numbers, there = np.full(shape, np.nan), np.full(shape, np.nan)
    for index, setting in equations.members(shape, np.zeros(())):
        if not any(index):
            require_listed(unlisted_carriers(equations, setting), "r0")
        given = None if states is None else states[index]
        try:
            _, numbers[index], there[index] = disease_free_number(equations, given, setting, "r0")
        except UndefinedError as error:
            if not shape or (isinstance(error, NeedsStateError) and not any(index)):
                raise
    return numbers, there


def disease_free_number(
    equations: GroupEquations, at: Floats | None, setting: Setting, caller: str
) -> tuple[Floats, float, float]:
    """The disease-free state, its R0, and the reproduction number at `at`.

    Without `at` a closed population is wholly susceptible, and its size must not matter.
    """
    if at is not None:
        state, r0 = _from_start(equations, without_infection(equations, at), setting, caller)
        return state, r0, r0 if (at == state).all() else number_at(equations, at, setting)
    starts = wholly_susceptible(equations)
    unit, other = (_from_start(equations, x, setting, caller, assumed=True) for x in starts)
    # A rate such as S * I / N is infinite if the assumed people stand where a parameter N is zero.
    misplaced = math.isinf(unit[1]) and not np.isfinite(equations.rates(unit[0] + 1, setting)).all()
    if misplaced or not math.isclose(unit[1], other[1], rel_tol=1e-7, abs_tol=1e-30):
        name = equations.outline.states[initially_present(equations.outline)[0]]
        raise NeedsStateError(
            f"{caller} needs at=: the population is closed, and R0 depends on its size or make-up. "
            f"Give a state, as in at={{{name!r}: 1000}}."
        )
    if (starts[0] == unit[0]).all() or np.allclose(unit[0], other[0]):
        return *unit, unit[1]
    there, again = (number_at(equations, start, setting) for start in starts)
    return *unit, there if math.isclose(there, again, rel_tol=1e-7) else unit[1]


def _from_start(
    equations: GroupEquations, start: Floats, setting: Setting, caller: str, assumed: bool = False
) -> tuple[Floats, float]:
    require_no_imports(equations, start, setting, caller)
    state, resized, remnant, sets_own_size, outgrown = settle(equations, start, setting, caller)
    if assumed and sets_own_size and remnant is not None:
        # A group that the model does not keep up has nobody in it.
        state, resized, outgrown = remnant, None, None
    if (state != start).any():
        require_no_imports(equations, state, setting, caller)
    require_no_firing(equations, state, setting, caller)
    if math.isnan(number := number_at(equations, state, setting)):
        raise UndefinedError(f"{caller} is undefined: at the disease-free state, {RUNS_BACKWARDS}")

    def is_same(other: Floats) -> bool:
        return math.isclose(number_at(equations, other, setting), number, rel_tol=1e-6)

    if outgrown is not None and len(outgrown):
        # However small its share, a group may keep the infection going by itself.
        traces, susceptible = state.copy(), sorted(susceptible_states(equations.outline))
        traces[np.intersect1d(outgrown, equations.positions(susceptible))] = 1e-20 * state.max()
        if not is_same(traces):
            raise unsettled(equations, caller)
    if resized is None or is_same(resized):
        return state, number
    if remnant is not None:
        return remnant, number_at(equations, remnant, setting)
    raise UndefinedError(
        f"{caller} is undefined: the model has no stable disease-free population. Without "
        "infection it would grow for ever, and the reproduction number with it. km.rt gives it at "
        "a state or along a run."
    )


def leading_mode(
    equations: GroupEquations, state: Floats, setting: Setting
) -> tuple[list[int], float, Floats]:
    """The carriers, their growth rate from the model's own Jacobian, and their shares."""
    infected, near = equations.positions(equations.infected), state.copy()
    near[infected] = equations.few
    live = _carriers(*equations.linearise(state, setting))
    live = live if len(live) else np.arange(len(infected))
    slopes = equations.slopes(near, setting, equations.infected, equations.infected)
    slopes = slopes.rows(live).columns(live)
    # With its diagonal raised, the Jacobian is non-negative, and its leading eigenvalue a radius.
    shift, ones = 1.5 * np.abs(slopes.direct.diagonal()).max() or 1.0, np.ones(len(live))
    identity = _plus_diagonal(slopes._replace(direct=0 * slopes.direct), ones)
    radius, shares = perron_root(_plus_diagonal(slopes, shift * ones), identity)
    return infected[live].tolist(), float(radius - shift), shares / shares.sum()
