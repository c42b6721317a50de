"""Counts, such as deaths, which act on nothing but other counts, and may grow for ever."""

from collections.abc import Collection

import numpy as np

from ..._arguments import Floats
from ..members import Members
from ..solvers import System
from ..structure import counters, dependencies, holding, initially_present, rates_of

_BALANCED = 1e-9
_VAST = 1e50
"""Stands for a count that grows for ever, in the rates of those that it feeds."""


def without_counts(members: Members, kept: Collection[int] = ()) -> tuple[System, list[int]]:
    """The system that leaves out the counts which no conserved total limits, and those counts.

    The states that are `kept` stay in it, with the counts that feed them.
    """
    description, values = members.description, members.values
    system, counts = System(description, values), frozenset[int]()
    if description.infected:
        counts = counters(description, values, infected_too=True, kept=kept)
    if limited := _limited(system, sorted(counts)) - _never_fed(system):
        counts &= counters(description, values, infected_too=True, kept=limited.union(kept))
    return leaving_out(members, counts) if counts else system, sorted(counts)


def leaving_out(members: Members, held: frozenset[int]) -> System:
    return System(holding(members.description, held), members.values, held)


def _never_fed(system: System) -> set[int]:
    """States that are a total of their own, as deaths are at a fatality of zero."""
    alone = system.totals[np.count_nonzero(system.totals, axis=1) == 1]
    found = set(np.flatnonzero(alone.any(axis=0)).tolist())
    return found and found.difference(initially_present(system.description))


def _limited(system: System, counts: list[int]) -> set[int]:
    """Those in a conserved total that has no negative part, as R is in S + I + R."""
    totals, signed = system.totals, ~system.non_negative
    plain = ((totals == 0) | ((totals > 0) & ~signed)).all(axis=1)
    limited = {x for x in counts if totals[plain, x].any()}
    if doubtful := [x for x in counts if x not in limited and totals[:, x].any()]:
        from scipy.optimize import linprog

        # A combination of the totals with no negative weight, and a weight of 1 on most counts.
        slack = np.eye(system.size)[:, doubtful]
        weights = np.hstack([-totals.T, slack])
        best = linprog(
            np.append(np.zeros(len(totals)), -np.ones(len(doubtful))),
            A_ub=np.vstack([weights, -weights[signed]]),
            b_ub=np.zeros(system.size + signed.sum()),
            bounds=[(None, None)] * len(totals) + [(0, 1)] * len(doubtful),
        )
        limited.update(x for x, z in zip(doubtful, best.x[len(totals) :], strict=True) if z > 0.5)
    return limited


def with_counts(members: Members, counts: list[int], states: Floats) -> Floats:
    """Roots [..., n] with each count infinite if it grows, and otherwise as in `at`, or zero."""
    if not counts:
        return states
    rates, parameters = rates_of(members.description), members.parameters()
    resting = states[..., counts] + (0 if members.at is None else members.at[..., counts])
    filled, trend = states, np.zeros(())
    chained = dependencies(members.description, members.values)[np.ix_(counts, counts)]
    # Each pass settles the counts that are fed by those of the pass before.
    for _ in range(1 + chained.any(axis=1).sum()):
        sums = rates.balance(filled, *parameters)
        gains, losses = (half[..., counts] for half in np.split(sums, 2, axis=-1))
        net = gains - losses
        if np.isnan(net).any() and chained.any():  # an overflow leaves the halves no value
            net = rates.derivatives(filled, *parameters)[..., counts]
        grows = np.isinf(net) | (np.abs(net) > _BALANCED * (gains + losses))
        before, trend = trend, np.where(grows, np.sign(net), 0)
        filled = np.array(np.broadcast_to(states, (*grows.shape[:-1], states.shape[-1])))
        filled[..., counts] = np.where(grows, _VAST * trend, resting)
        if np.array_equal(before, trend):
            break
    filled[..., counts] = np.where(grows, np.copysign(np.inf, trend), resting)
    filled[np.isnan(filled).any(axis=-1)] = np.nan
    return filled
