"""The parts that states play: susceptible, counting, or unable to go negative."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from ..._arguments import Floats, Mask
from ..._description.description import Description
from .influence import dependencies
from .links import block_labels, reached
from .rates import rates_of

_PROBES = 32


@lru_cache(maxsize=64)
def susceptible_states(description: Description) -> frozenset[int]:
    """The states that hold a wholly susceptible population.

    They lose members to infection, and are not downstream of another such state, as a recovered
    class that can be infected again is.
    """
    size, infected = len(description.states), set(description.infected_indices)
    used_by, mask = description.structure.used_by, description.infected_mask
    exposed = [
        state
        for state, terms in enumerate(description.terms)
        if state not in infected and any(t.sign < 0 and used_by(t) & mask for t in terms)
    ]
    links = np.zeros((size, size), dtype=bool)
    for flow in description.flows:
        sources, targets = ([x for x, n in flow.changes if n * sign > 0] for sign in (-1, 1))
        links[np.ix_(sources, targets)] = True
    labels = block_labels(links)
    onward = (links & (labels[:, None] != labels))[reached(links, exposed)].any(axis=0)
    downstream = reached(links, np.flatnonzero(onward))
    return frozenset(state for state in exposed if not downstream[state])


@lru_cache(maxsize=64)
def initially_present(description: Description) -> list[int]:
    """The susceptible states, and those on which neither they nor the infected have any effect."""
    susceptible = susceptible_states(description)
    affected = reached(dependencies(description).T, [*susceptible, *description.infected_indices])
    return sorted(susceptible.union(np.flatnonzero(~affected).tolist()))


def non_negative_states(description: Description, parameters: Sequence[float | Floats]) -> Mask:
    """The states that count individuals, so that a negative value is not feasible.

    In a model of a disease, these include the infected and every state whose plain equation cannot
    take it below zero.
    """
    certain = np.array(description.non_negative)
    if not description.infected or certain.all():
        return certain
    certain[list(description.infected_indices)] = True
    doubtful = np.flatnonzero(~certain)
    random = np.random.default_rng(0)
    shape = (_PROBES, len(doubtful), len(certain))
    probes = 10 ** (random.uniform(-9, 12, (_PROBES, 1, 1)) - random.uniform(0, 3, shape))
    probes[:, np.arange(len(doubtful)), doubtful] = 0
    signs = random.choice([-1, 1], shape)
    # In a batch, the members with the least and the greatest values stand for the rest.
    ends = [
        end(v) for v in parameters if not isinstance(v, float) for end in (np.argmin, np.argmax)
    ]
    members = [v if isinstance(v, float) else v[np.resize(ends, (_PROBES, 1))] for v in parameters]
    kept = np.ones_like(certain)
    while True:
        rates = rates_of(description).derivatives(np.where(kept, probes, signs * probes), *members)
        falling = doubtful[(rates[:, np.arange(len(doubtful)), doubtful] < 0).any(axis=0)]
        if not kept[falling].any():
            return kept
        kept[falling] = False


def set_by_when(description: Description) -> set[int]:
    """The states that only `when` lines change."""
    assigned = {x for when in description.whens for x, _ in when.assignments}
    return {x for x in assigned if description.derivatives[x] == description.graph.zero}


@lru_cache(maxsize=64)
def holding(description: Description, held: frozenset[int]) -> Description:
    """The model with some states held still."""
    if not held:
        return description
    zero = description.graph.zero
    return replace(
        description,
        flows=tuple(
            flow._replace(changes=tuple(c for c in flow.changes if c[0] not in held))
            for flow in description.flows
        ),
        equations={x: zero if x in held else e for x, e in description.equations.items()},
        derivatives=tuple(zero if x in held else e for x, e in enumerate(description.derivatives)),
    )
