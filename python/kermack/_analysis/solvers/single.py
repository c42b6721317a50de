"""Solving one model's system: by algebra where that works, and by search otherwise."""

import contextlib
from functools import partial

import numpy as np

from ..._arguments import Floats
from ..algebra import IntractableError, without_totals
from ..arrays import Complexes
from ..structure import rates_of, with_limits
from .exact import Roots, solve_exactly
from .regions import eigenvalues_on_switch, solve_by_region
from .search import search
from .stability import spectrum
from .system import System

_NUDGE = 1e-7


def solve(
    system: System, anchor: Floats | None, endemic: bool = False, exactly: bool = True
) -> Roots:
    """As `solve_exactly`, with a search for whatever algebra leaves open, or for all."""
    if system.jumps:
        return solve_by_region(system, anchor, partial(solve, endemic=endemic, exactly=exactly))
    roots = Roots([], complete=False)
    if exactly:
        with contextlib.suppress(IntractableError):
            roots = solve_exactly(system, anchor, endemic)
    return roots if roots.complete else merged(roots, search(system, anchor))


def merged(known: Roots, searched: Roots) -> Roots:
    further = [
        root
        for root in searched.found
        if not any(np.allclose(root.state, other.state, rtol=1e-6, atol=0) for other in known.found)
        and not (root.dimension and any(other.dimension for other in known.found))
    ]
    return Roots(known.found + further, complete=False)


def eigenvalues_at(system: System, state: Floats, among: list[int] | None = None) -> Complexes:
    """The eigenvalues at a root, perhaps `among` some states, without the totals' zeros."""
    kept = list(range(system.size)) if among is None else among
    if system.jumps and (values := eigenvalues_on_switch(system, state, kept)) is not None:
        return values
    # An entry that is a small difference shows the size of its parts when the state is nudged.
    nudges = _NUDGE * np.cos(np.outer([1.0, 2.3], np.arange(system.size)))
    points = np.vstack([state, state * (1 + nudges)])
    description = system.description
    jacobian = rates_of(description).derivatives.jacobian
    absent = (state == 0) & np.array(description.is_infected)
    with np.errstate(all="ignore"):
        slopes = with_limits(
            description, lambda few: jacobian(np.where(absent, few, points), *system.parameters())
        )
        slopes = slopes[:, kept][:, :, kept]
        if len(system.totals):
            finite = np.clip(slopes, -1e300, 1e300)
            slopes = without_totals(finite, system.totals[:, kept], state[kept])
            slopes = np.where(np.abs(slopes) > 1e290, slopes * np.inf, slopes)
        size = np.abs(slopes[0]) + np.abs(slopes[1:] - slopes[0]).max(axis=0) / _NUDGE
        return spectrum(slopes[0], size)
