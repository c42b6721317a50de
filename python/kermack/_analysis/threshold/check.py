"""Cross-checking the threshold at R0 = 1 by independent routes."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from ..._arguments import Floats
from ..._integration import simulate
from ..._model.model import Model
from ..._model.states import StateLike
from ..members import Members, as_member
from ..solvers import System
from ..steady_states import Equilibria, find_equilibria
from ..structure import counters, holding, with_limits
from ..tables import Table, Tabular, show_state
from .formula import formula_for
from .reproduction import find_threshold

_ROUNDING = 1e-12
_TOO_CLOSE_TO_SIMULATE = 1e-7
# Shares of the population. A seed can be too large to grow linearly, or be lost in 1 - exp(-I).
_SEEDS = (1e-9, 1e-13, 1e-30, 1e-100, 1e-250)
_LONGEST_FORMULA = 60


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
    _report: Table = field(kw_only=True)

    def _table(self) -> Table:
        return self._report


def check_r0(model: Model, at: StateLike | None = None) -> R0Check:
    """A printable report that checks one model's R0 by four routes, and looks for bistability.

    It has `.r0`, `.invades`, `.consistent` (closed form, matrix, eigenvalue and a short simulation
    agree) and `.bistable` (R0 < 1, yet a stable endemic state exists). `at` is as for `r0`.

    >>> report = km.check_r0(km.models.RuanWang(A=10.5, m=4, p=0.2, q=3.6))
    >>> report.r0, report.invades, report.consistent, report.bistable
    (0.0, False, True, True)
    """
    member = as_member(model, at, "check_r0")
    description = member.description
    description.require_infected("check_r0")
    threshold = find_threshold(member, "check_r0")
    state, r0 = threshold.states[0], float(threshold.r0[0])
    side = 0 if abs(r0 - 1) < _TOO_CLOSE_TO_SIMULATE else 1 if r0 > 1 else -1

    rate, direction = _leading_mode(model, state)
    growth = _simulated_growth(model, state, rate, direction, side) if side else 0.0
    routes = [
        ("next-generation matrix", f"{r0:.7g}", not threshold.unlisted),
        _closed_form(member, state, r0),
        ("leading eigenvalue", f"{rate:.6g}", _has_sign(rate, side)),
        ("simulation", _show_growth(growth), _has_sign(growth, side) if side else None),
    ]
    consistent = all(agrees is not False for _, _, agrees in routes)

    notes = [f"Disease-free state: {show_state(description.states, state)}."]
    if threshold.unlisted:
        notes.append(f"Do not rely on this R0. {threshold.doubt()}")
    elif side and not rate:
        notes.append("A few cases neither grow nor fade here, so R0 does not settle what happens.")
    elif not consistent:
        notes.append("The routes disagree, so do not rely on this R0. Check infected=.")
    bistable = False
    invades, fades = r0 > 1 + _ROUNDING, r0 < 1 - _ROUNDING
    if fades:
        # A count that grows for ever must not hide a disease that persists.
        steady = holding(description, counters(description))
        found = find_equilibria(
            replace(member, description=steady, at=state if member.at is None else member.at),
            "check_r0",
        )
        bistable = any(point.endemic and point.stable for point in found)
        notes.append(_below_threshold(found))
        if member.at is None and len(System(steady, member.values).totals):
            notes.append("That is for a population of this size; give at= to check another.")
    verdict = "invades" if invades else "cannot invade" if fades else "is at its threshold"
    marks = {True: "yes", False: "NO", None: "-"}
    report = Table(
        f"R0 = {r0:.7g}: the disease {verdict}",
        ["route", "result", "agrees"],
        [[route, result, marks[agrees]] for route, result, agrees in routes],
        notes,
    )
    return R0Check(r0, invades, consistent, bistable, _report=report)


def _has_sign(value: float, side: int) -> bool:
    return not side or value * side > 0


def _closed_form(member: Members, state: Floats, r0: float) -> tuple[str, str, bool | None]:
    from .derivation import Guide

    guide = Guide({name: float(value) for name, value in member.values.items()}, state, r0)
    formula = formula_for(member.description, guide)
    if formula is None or math.isnan(value := guide.evaluate(member.description, formula)):
        return "closed form", "none found", None
    shown = formula.free_symbols and len(str(formula)) <= _LONGEST_FORMULA
    text = f"{value:.7g}" + (f" = {formula}" if shown else "")
    return "closed form", text, guide.confirms(member.description, formula)


def _leading_mode(model: Model, state: Floats) -> tuple[float, Floats]:
    """The growth rate of a few infected, from the model's own Jacobian, and their shares."""
    infected = list(model._description.infected_indices)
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
    model: Model, state: Floats, rate: float, direction: Floats, side: int
) -> float:
    """The factor's logarithm by which a small seed grows, in about the time that `rate` sets."""
    infected = list(model._description.infected_indices)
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
