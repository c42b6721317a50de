"""Counts on which no rate depends, such as deaths. They may grow while all else is at rest."""

import numpy as np

from ..._arguments import Floats
from ..members import Members
from ..solvers import System
from ..structure import counters, holding, rates_of

_BALANCED = 1e-9


def without_counts(members: Members) -> tuple[System, list[int]]:
    """The system that leaves out the counts which no conserved total limits, and those counts."""
    description = members.description
    system = System(description, members.values)
    counts = sorted(counters(description, infected_too=True)) if description.infected else []
    counts = sorted(set(counts) - _limited(system, counts))
    if counts:
        held = frozenset(counts)
        system = System(holding(description, held), members.values, held)
    return system, counts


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
    sums = rates_of(members.description).balance(states, *members.parameters())
    gains, losses = (half[..., counts] for half in np.split(sums, 2, axis=-1))
    grows = np.abs(gains - losses) > _BALANCED * (gains + losses)
    resting = states[..., counts] + (0 if members.at is None else members.at[..., counts])
    filled = np.array(np.broadcast_to(states, (*grows.shape[:-1], states.shape[-1])))
    filled[..., counts] = np.where(grows, np.copysign(np.inf, gains - losses), resting)
    return filled
