"""A seeded search for equilibria, for equations that algebra cannot solve."""

import numpy as np

from ..._arguments import Floats, Indices, Mask
from ..structure import rates_of
from .exact import Root, Roots
from .newton import Landings, newton
from .system import System

_SEED = 1927
_MOST_STARTS, _FEWEST_STARTS = 600, 4
_STARTS_TIMES_ENTRIES = 100_000
_POINTS_OF_A_LINE, _LOOSE = 4, 1e-5
_MOST_PERIODIC = 15  # roots that are kept of what may be infinitely many


def search(system: System, anchor: Floats | None) -> Roots:
    """The feasible roots that one model's search finds."""
    count = int(np.clip(_STARTS_TIMES_ENTRIES // system.size**2, _FEWEST_STARTS, _MOST_STARTS))
    only = np.zeros(1, dtype=np.intp)
    rounds = [land(system, only, count, anchor)]
    if count == _MOST_STARTS:
        rounds.append(land(system, only, count // 3, anchor, ratios=False))
    states, errors = (np.concatenate(arrays, axis=1)[0] for arrays in zip(*rounds, strict=True))
    doubts = errors.sum(axis=1)
    if anchor is not None and (errors[1] > _LOOSE * np.abs(states[1])).any():
        doubts[1] = 0  # on a line, the point that the anchor leads to speaks for its neighbours
    states, errors, doubts = (array[~np.isnan(states[:, 0])] for array in (states, errors, doubts))
    distinct: list[int] = []
    for index in np.argsort(doubts, kind="stable"):
        margin = 30 * (errors[distinct] + errors[index])
        if not (np.abs(states[distinct] - states[index]) <= margin).all(axis=1).any():
            distinct.append(int(index))
    found = _with_lines(system, states[distinct], errors[distinct], anchor, count)
    found = [root for root in found if not (root.dimension and _underflows(system, root.state))]
    if not {"sin", "cos"}.isdisjoint(system.description.graph.operations):
        centre = 0 if anchor is None else anchor
        found = sorted(found, key=lambda root: np.abs(root.state - centre).sum())[:_MOST_PERIODIC]
    return Roots(found, complete=False)


def _underflows(system: System, state: Floats) -> bool:
    """Whether an exponential has fallen to zero, which makes a whole region seem at rest."""
    exponentials = rates_of(system.description).exponentials(state, *system.parameters())
    return bool((exponentials < 1e-290).any())


def _with_lines(
    system: System, states: Floats, errors: Floats, anchor: Floats | None, starts: int
) -> list[Root]:
    """The roots, with one point for each continuum: many roots that differ only where loose."""
    loose = (errors > _LOOSE * np.abs(states)) & (states != 0)
    infected = states[:, list(system.description.infected_indices)] != 0
    found, left = [], np.ones(len(states), dtype=bool)
    for index in sorted(np.flatnonzero(loose.any(axis=1)), key=lambda i: -loose[i].sum()):
        if not left[index]:
            continue
        varies = loose[(infected == infected[index]).all(axis=1)].any(axis=0)
        line = left & np.isclose(states, states[index], rtol=1e-6, atol=0)[:, ~varies].all(axis=1)
        if varies.all():
            line &= loose.any(axis=1)
        if line.sum() >= _POINTS_OF_A_LINE or starts < _MOST_STARTS // 10:
            distances = np.abs(states[line] - (1.0 if anchor is None else anchor))[:, varies]
            found.append(Root(states[line][distances.sum(axis=1).argmin()], 1))
            left &= ~line
    return found + [Root(state) for state in states[left]]


def land(
    system: System, members: Indices, count: int, anchor: Floats | None = None, ratios: bool = True
) -> Landings:
    """The feasible roots, of shape [members, count, n], that `count` starts each lead to."""
    starts, positive = _starts(system, int(members[0]), count, anchor)
    flowing = np.tile((np.arange(count) % 2 == 0) | (np.arange(count) == 1), len(members))
    owners = np.repeat(members, len(starts))
    starts, positive = np.tile(starts, (len(members), 1)), np.tile(positive, (len(members), 1))
    states, errors = newton(system, starts, positive, owners, ratios, flowing)
    states[(np.abs(states) <= errors) & ~positive] = 0
    parameters, rates = system.parameters(owners), rates_of(system.description)
    sums = rates.balance(states, *parameters)
    # Newton's method leaves out the equations of the states that it holds at zero.
    fed = (states == 0) & positive & (sums[:, : system.size] != sums[:, system.size :])
    feasible = ~fed.any(axis=1) & system.is_continuous(states, parameters)
    if system.description.bounds:
        slack = 1e-12 * np.abs(states).sum(axis=1, keepdims=True)
        feasible &= (rates.bounds(states, *parameters) >= -slack).all(axis=1)
    states[~feasible] = np.nan
    shape = (len(members), count, system.size)
    return Landings(states.reshape(shape), errors.reshape(shape))


def _starts(system: System, member: int, count: int, anchor: Floats | None) -> tuple[Floats, Mask]:
    """Starts of every size, on the faces where some states are zero, and which are positive."""
    random = np.random.default_rng(_SEED)
    description, shape = system.description, (count, system.size)
    turn = np.arange(count)[:, None]
    decades = np.where(
        turn % 3, random.uniform(-2, 3, (count, 1)), random.uniform(-4, 11, (count, 1))
    )
    starts = 10 ** (decades - random.uniform(0, 4, shape) * random.uniform(0, 1, (count, 1)))
    if anchor is not None and anchor.any():
        starts[::2] *= np.abs(anchor).max() / 10 ** decades[::2]
    signed = ~system.non_negative & (random.random((count, 1)) < 0.6)
    starts *= np.where(signed, random.choice([-1, 1], shape), 1)

    infected = np.array(description.is_infected)
    zero = (turn % 8 >= 5) & (random.random(shape) < random.uniform(0.2, 1, (count, 1)))
    zero |= (turn % 8 == 1) & infected
    zero[-1] = True
    if anchor is not None:
        zero[-2], signed[-2] = infected, False
        starts[1], zero[1], signed[1] = np.where(anchor, anchor, starts[1]), anchor == 0, anchor < 0
    zero = settled_zeros(system, member, zero & ~signed, signed, random)
    return np.where(zero, 0, starts), ~signed


def settled_zeros(
    system: System, member: int, zero: Mask, signed: Mask, random: np.random.Generator
) -> Mask:
    """Release the zeros that something feeds, then empty the states that nothing feeds."""
    size = system.size
    absent = np.isin(np.arange(size), list(system.absent))
    balance = rates_of(system.description).balance
    parameters = system.parameters(np.array([member]))
    probes = np.logspace(-7, 11, 19)[:, None, None] * random.uniform(0.1, 1, zero.shape)

    def flows(zero: Mask) -> tuple[Mask, Mask]:
        moving = np.asarray((balance(np.where(zero, 0, probes), *parameters) > 0).any(axis=0))
        return moving[:, :size], moving[:, size:]

    zero = zero | absent
    while (fed := zero & flows(zero)[0] & ~absent).any():
        zero = zero & ~fed
    while True:
        gaining, losing = flows(zero)
        if not (starved := ~zero & ~signed & losing & ~gaining).any():
            return zero
        zero = zero | starved
