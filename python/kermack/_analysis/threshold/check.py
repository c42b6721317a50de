"""Cross-checking the threshold at R0 = 1 by independent routes."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..._arguments import Floats
from ..._integration import simulate
from ..._messages import listing
from ..._model.model import Model, as_model
from ..._model.values.states import StateLike
from ..._moved import public_result
from ..checks import UnsupportedError, require_no_when, require_single
from ..members import MOST_STATES, Members, as_member
from ..steady_states import Equilibria, find_equilibria, leaving_out
from ..structure import counters, reached, with_limits
from ..tables import Table, Tabular, show_state
from . import groups
from .effective import numbers_at
from .formula import MOST_FORMULA_STATES, as_guide, formula_for
from .next_generation import linearise, transmitting
from .reproduction import ROUNDING, Threshold, caution_about, find_threshold, on_other_sides
from .routes import doubt

_TOO_CLOSE_TO_SIMULATE = 1e-7
# Shares of the population. A seed can be too large to grow linearly, or be lost in 1 - exp(-I).
_SEEDS = (1e-9, 1e-13, 1e-30, 1e-100, 1e-250)
_LONGEST_FORMULA, _FORMULA_BUDGET = 60, 6000


@public_result
@dataclass(frozen=True, eq=False, repr=False)
class R0Check(Tabular):
    """What `check_r0` returns. It prints as a report."""

    r0: float
    invades: bool
    """Whether R0 > 1."""
    consistent: bool
    """Whether the closed form, the matrix, the leading eigenvalue and a simulation agree."""
    bistable: bool
    """Whether a stable endemic state exists although R0 < 1."""
    _report: tuple[Any, ...] = field(kw_only=True)
    """A table's fields, since pickles hold no private class."""

    def _table(self) -> Table:
        return Table(*self._report)


def check_r0(model: Model, at: StateLike | None = None) -> R0Check:
    """A printable report that checks one model's R0 by four routes, and looks for bistability.

    It has `.r0`, `.invades`, `.consistent` (closed form, matrix, eigenvalue and a short simulation
    agree) and `.bistable` (R0 < 1, yet a stable endemic state exists). `at` is as for `r0`.

    >>> report = km.check_r0(km.models.RuanWang(A=10.5, m=4, p=0.2, q=3.6))
    >>> report.r0, report.invades, report.consistent, report.bistable
    (0.0, False, True, True)
    """
    as_model(model)._description.require_infected("check_r0")
    try:
        found = (_examine_groups if groups.in_many_groups(model) else _examine)(model, at)
    except groups.WriteOutError:
        if model._description.layout.size > MOST_STATES:
            raise
        found = _examine(model, at)
    threshold, (carriers, rate, direction), names = found.threshold, found.mode, model.states
    state, r0 = threshold.states[0], float(threshold.r0[0])
    side = 0 if abs(r0 - 1) < _TOO_CLOSE_TO_SIMULATE else 1 if r0 > 1 else -1

    growth = _simulated_growth(found.model, state, carriers, rate, direction, side) if side else 0.0
    routes = [
        ("next-generation matrix", f"{r0:.7g}", not threshold.unlisted),
        found.closed_form,
        ("leading eigenvalue", f"{rate:.6g}", _has_sign(rate, side)),
        ("simulation", _show_growth(growth), _has_sign(growth, side) if side else None),
    ]
    consistent = all(agrees is not False for _, _, agrees in routes)

    notes = [f"Disease-free state: {show_state(names, state)}."]
    if moving := [names[x] for x in np.flatnonzero(threshold.moving[0])]:
        notes.append(
            f"That shows the lasting make-up of {listing(moving)}, which never settle in size."
        )
    if caution := found.caution:
        notes.append(caution)
    elif not math.isclose(found.there, r0, rel_tol=1e-7):
        notes.append(f"At the state given, the reproduction number is {found.there:.7g}.")
    if threshold.unlisted:
        notes.append(f"Do not rely on this R0. {doubt(threshold.unlisted)}")
    elif side and not rate:
        notes.append("A few cases neither grow nor fade here, so R0 does not settle what happens.")
    elif not consistent:
        notes.append("The routes disagree, so do not rely on this R0. Check infected=.")
    bistable = False
    invades, fades = r0 > 1 + ROUNDING, r0 < 1 - ROUNDING
    if fades:
        bistable, remarks = found.persistence()
        notes += remarks
    verdict = "invades" if invades else "cannot invade" if fades else "is at its threshold"
    if caution:
        verdict += " once the population has settled"
    marks = {True: "yes", False: "NO", None: "-"}
    report = Table(
        f"R0 = {r0:.7g}: the disease {verdict}",
        ["route", "result", "agrees"],
        [[route, result, marks[agrees]] for route, result, agrees in routes],
        notes,
    )
    return R0Check(r0, invades, consistent, bistable, _report=tuple(report))


class _Findings(NamedTuple):
    model: Model
    threshold: Threshold
    there: float
    """The reproduction number at `at`."""
    caution: str | None
    closed_form: tuple[str, str, bool | None]
    mode: tuple[list[int], float, Floats]
    """The carriers, their growth rate and their shares."""
    persistence: Callable[[], tuple[bool, list[str]]]


def _examine(model: Model, at: StateLike | None) -> _Findings:
    member = as_member(model, at, "check_r0", with_when=True)
    threshold = find_threshold(member, "check_r0")
    model, state = member.model(), threshold.states[0]
    carriers = _carriers(member, state)
    return _Findings(
        model,
        threshold,
        float((threshold.r0 if member.at is None else numbers_at(member))[0]),
        caution_about(member, threshold),
        _closed_form(member, threshold),
        (carriers, *_leading_mode(model, state, carriers)),
        partial(_look_for_persistence, member, state),
    )


def _examine_groups(model: Model, at: StateLike | None) -> _Findings:
    require_single(model, "check_r0")
    equations, given, shape = groups.prepare(model, at, "check_r0")
    if shape:
        raise ValueError(f"check_r0 takes one state as at, not a batch; got batch shape {shape}")
    ((_, setting),) = equations.members((), np.zeros(()))
    state, r0, there = groups.disease_free_number(equations, given, setting, "check_r0")
    unlisted = groups.unlisted_carriers(equations, setting)
    unchecked = "Whether a large outbreak could persist is not checked in a model of this size."
    return _Findings(
        model,
        Threshold(state[None], np.array([r0]), unlisted, np.zeros((1, len(state)), dtype=bool)),
        r0 if given is None else there,
        on_other_sides(np.array([r0]), np.array([there]), given is None),
        ("closed form", "not sought", None),
        groups.leading_mode(equations, state, setting),
        lambda: (False, [unchecked]),
    )


def _has_sign(value: float, side: int) -> bool:
    return not side or value * side > 0


def _closed_form(member: Members, threshold: Threshold) -> tuple[str, str, bool | None]:
    if len(member.description.states) > MOST_FORMULA_STATES:
        return "closed form", "none found", None
    guide = as_guide(member, threshold)
    formula = formula_for(member.description, guide, budget=_FORMULA_BUDGET)
    if formula is None or math.isnan(value := guide.evaluate(member.description, formula)):
        return "closed form", "none found", None
    shown = formula.free_symbols and len(str(formula)) <= _LONGEST_FORMULA
    text = f"{value:.7g}" + (f" = {formula}" if shown else "")
    return "closed form", text, guide.confirms(member.description, formula)


def _carriers(member: Members, state: Floats) -> list[int]:
    """The infected states that cases enter and that lead to more, or all if there is none."""
    infected = member.description.infected_indices
    matrices = linearise(member.description, state[None], member.parameters())
    infections, transfers = (matrix[..., 0] != 0 for matrix in matrices)
    entered = reached(transfers.T, np.flatnonzero(infections.any(axis=1)))
    return [infected[k] for k in transmitting(infections, transfers) if entered[k]] or [*infected]


def _leading_mode(model: Model, state: Floats, infected: list[int]) -> tuple[float, Floats]:
    """The growth rate of a few infected, from the model's own Jacobian, and their shares."""
    seed = np.array(model._description.is_infected)
    slopes = with_limits(model._description, lambda few: model.jacobian(state + few * seed))
    block = slopes[np.ix_(infected, infected)]
    if not np.isfinite(block).all():
        return math.inf if np.isposinf(block).any() else float(block.max()), np.ones(len(block))
    values, vectors = np.linalg.eig(block)
    leading = np.argmax(values.real)
    shares = np.abs(vectors[:, leading])
    return float(values[leading].real) + 0.0, shares / shares.sum()


def _simulated_growth(
    model: Model, state: Floats, infected: list[int], rate: float, direction: Floats, side: int
) -> float:
    """The factor's logarithm by which a small seed grows, in about the time that `rate` sets."""
    growth = math.nan
    for share in _SEEDS:
        start = state.copy()
        start[infected] = direction * (seed := share * (np.abs(state).max() or 1))
        # An infinite slope sets no time, but the seed's own rate of change does.
        pace = abs(rate if math.isfinite(rate) else model.rhs(start)[infected].sum() / seed)
        if not 1e-300 < pace < 1e300:
            continue
        run = simulate(model, start, [0, 1 / pace], max_steps=20_000, on_failure="flag")
        with np.errstate(all="ignore"):
            growth = float(np.log(run.y[-1, infected].sum() / start[infected].sum()))
        if growth * side > 0.5:
            break
    return growth


def _show_growth(growth: float) -> str:
    if math.isnan(growth):
        return "not possible"
    return "a few cases multiply" if growth > 0 else "a few cases fade" if growth else "no change"


def _look_for_persistence(member: Members, state: Floats) -> tuple[bool, list[str]]:
    """Whether there is a stable endemic state, and notes that say what was found."""
    try:
        require_no_when(member.description, "a search for endemic states")
        found = find_equilibria(
            replace(member, at=state if member.at is None else member.at), "check_r0"
        )
    except UnsupportedError as error:
        return False, [f"Whether a large outbreak could persist was not checked: {error}"]
    notes = [_below_threshold(found)]
    counts = counters(member.description, member.values)
    if member.at is None and len(leaving_out(member, counts).totals):
        notes.append("That is for a population of this size; give at= to check another.")
    return any(point.endemic and point.stable for point in found), notes


def _below_threshold(found: Equilibria) -> str:
    endemic = [point for point in found if point.endemic]
    if stable := [point for point in endemic if point.stable]:
        return (
            "R0 < 1 does not mean that the disease dies out: a large enough outbreak settles at "
            f"the stable endemic state {show_state(stable[-1]._names, stable[-1].state)}."
        )
    if endemic:
        return (
            "R0 < 1 need not mean that the disease dies out: there are endemic states. None is "
            "stable, but outbreaks may return in a cycle; see km.limit_cycles(model)."
        )
    return "There is no endemic state." if found.complete else "A search found no endemic state."
