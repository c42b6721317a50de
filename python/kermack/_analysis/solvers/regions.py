"""Equilibria of a model with switches: those on each side, and those that slide (Filippov)."""

from collections.abc import Callable
from itertools import product

import numpy as np

from ..._arguments import Floats
from ..algebra import without_totals
from ..arrays import Complexes, watched
from ..checks import UnsupportedError
from ..structure import Side, Switch, rates_of, region, statement_with, switch_of
from .exact import Root, Roots
from .stability import spectrum
from .system import System

_MOST_SWITCHES = 3
_SIDES: tuple[Side, ...] = ("below", "above", "on")
_CLOSE = 1e-9


def _switches(system: System) -> list[Switch]:
    description, found = system.description, []
    for jump in system.jumps:
        if (switch := switch_of(description.graph, jump)) is None:
            raise UnsupportedError(
                f"equilibria cannot be found where {description.graph.operations[jump]} acts on a "
                f"state, as in {statement_with(description, jump)}. km.simulate shows where a run "
                "ends."
            )
        if switch not in found:
            found.append(switch)
        if len(found) > _MOST_SWITCHES:
            raise UnsupportedError(
                f"equilibria cannot be found with more than {_MOST_SWITCHES} switches on the "
                f"states; {statement_with(description, jump)} has a further one. km.simulate shows "
                "where a run ends."
            )
    return found


def solve_by_region(
    system: System, anchor: Floats | None, solve: Callable[[System, Floats | None], Roots]
) -> Roots:
    """The roots that `solve` finds in each of the smooth models that the switches choose from."""
    switches, found, complete = _switches(system), list[Root](), True
    for sides in watched(list(product(_SIDES, repeat=len(switches)))):
        smooth = system.within(region(system.description, tuple(zip(switches, sides, strict=True))))
        if any(smooth.expansion.is_positive(-bound) for bound in smooth.expansion.bounds):
            continue  # all that it has of S <= 0 is S = 0, which is on the switch
        shares = np.full(smooth.size - system.size, 0.5)
        roots = solve(smooth, None if anchor is None else np.append(anchor, shares))
        complete &= roots.complete
        for root in roots.found:
            state = root.state[: system.size]
            if not any(np.allclose(state, other.state, rtol=_CLOSE, atol=0) for other in found):
                found.append(Root(state, root.dimension))
    return Roots(found, complete)


def eigenvalues_on_switch(system: System, state: Floats, among: list[int]) -> Complexes | None:
    """None off the switches. On one, those along it, and -inf if it attracts or inf if it repels.

    They are NaN where no linear form decides: at the end of a sliding part, on two switches at
    once, or where the switch does not act on what it compares.
    """
    switches, size, parameters = _switches(system), system.size, system.parameters()
    description = system.description
    crossed = []
    for switch in switches:
        rates = rates_of(region(description, ((switch, "on"),))).derivatives
        middle = np.append(state, 0.5)
        gap, normal = rates(middle, *parameters)[-1], rates.jacobian(middle, *parameters)[-1, :size]
        if abs(gap) <= _CLOSE * np.abs(normal * state).sum():
            crossed.append((rates, normal[among]))
    if not crossed:
        return None
    totals = system.totals[:, among]
    unknown = np.full(len(among) - len(totals), np.nan, dtype=complex)
    rates, normal = crossed[0]
    below, above = (rates(np.append(state, share), *parameters)[among] for share in (0, 1))
    jump = above - below
    with np.errstate(all="ignore"):
        push = normal @ jump
        share = -(normal @ below) / push
    if len(crossed) > 1 or not _CLOSE < share < 1 - _CLOSE:
        return unknown
    if abs(push) <= _CLOSE * np.abs(normal * jump).sum():
        return unknown
    slopes = rates.jacobian(np.append(state, share), *parameters)[np.ix_(among, among)]
    turned = np.outer(jump / push, normal @ slopes)
    along = without_totals(slopes - turned, np.vstack([totals, normal]), state[among])
    scale = np.full(along.shape, np.abs(slopes).max() + np.abs(turned).max()) * (along != 0)
    return np.sort(np.append(spectrum(along, scale), np.copysign(np.inf, push)))
