"""A seeded search for equilibria, for equations that algebra cannot solve."""

import numpy as np

from .._arguments import Floats
from .exact import Root, Roots
from .newton import Indices, Landings, newton
from .rates import rates_of
from .stability import Mask
from .system import System

_SEED = 1927
_MOST_STARTS, _FEWEST_STARTS = 600, 8
_STARTS_TIMES_ENTRIES = 100_000
_POINTS_OF_A_LINE = 4


def search(system: System, anchor: Floats | None) -> Roots:
    """The feasible roots that one model's search finds."""
    count = int(np.clip(_STARTS_TIMES_ENTRIES // system.size**2, _FEWEST_STARTS, _MOST_STARTS))
    landings = land(system, np.zeros(1, dtype=np.intp), count, anchor)
    states, errors = (array[0][~np.isnan(landings.states[0, :, 0])] for array in landings)
    distinct: list[int] = []
    for index in np.argsort(errors.sum(axis=1), kind="stable"):
        margin = 30 * (errors[distinct] + errors[index])
        if not (np.abs(states[distinct] - states[index]) <= margin).all(axis=1).any():
            distinct.append(int(index))
    states, errors = states[distinct], errors[distinct]

    # Many loosely held roots with the same zeros are points of one continuum.
    loose = (errors > 1e-5 * np.abs(states)) & (states != 0)
    families: dict[bytes, list[int]] = {}
    for index in np.flatnonzero(loose.any(axis=1)):
        infected = states[index, list(system.description.infected_indices)]
        families.setdefault((infected != 0).tobytes(), []).append(int(index))
    found, covered = [], np.zeros(len(states), dtype=bool)
    for family in families.values():
        if len(family) >= _POINTS_OF_A_LINE or count < _MOST_STARTS // 10:
            target = 1.0 if anchor is None else anchor
            varies = loose[family].any(axis=0)
            line = (states[:, ~varies] == states[family[0], ~varies]).all(axis=1) & ~varies.all()
            line[family] = True
            distances = np.abs(states - target)[:, varies]
            nearest = min(
                np.flatnonzero(line), key=lambda i: (distances[i].min(), distances[i].sum())
            )
            found.append(Root(states[nearest], 1))
            covered |= line
    return Roots(found + [Root(state) for state in states[~covered]], complete=False)


def land(system: System, members: Indices, count: int, anchor: Floats | None = None) -> Landings:
    """The feasible roots, of shape [members, count, n], that `count` starts each lead to."""
    starts, positive = _starts(system, int(members[0]), count, anchor)
    owners = np.repeat(members, len(starts))
    repeats = (len(members), 1)
    states, errors = newton(system, np.tile(starts, repeats), np.tile(positive, repeats), owners)
    states[(np.abs(states) <= errors) & ~np.tile(positive, repeats)] = 0
    parameters, rates = system.parameters(owners), rates_of(system.description)
    sums = rates.balance(states, *parameters)
    # Newton's method leaves out the equations of the states that it holds at zero.
    fed = (
        (states == 0)
        & np.tile(positive, repeats)
        & (sums[:, : system.size] != sums[:, system.size :])
    )
    feasible = ~fed.any(axis=1) & system.is_continuous(states, parameters)
    if system.description.bounds:
        slack = 1e-12 * np.abs(states).sum(axis=1, keepdims=True)
        feasible &= (rates.bounds(states, *parameters) >= -slack).all(axis=1)
    states[~feasible] = np.nan
    shape = (len(members), len(starts), system.size)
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
    signed = ~np.array(description.non_negative) & (random.random((count, 1)) < 0.6)
    starts *= np.where(signed, random.choice([-1, 1], shape), 1)

    infected = np.isin(np.arange(system.size), description.infected_indices)
    zero = (turn % 8 >= 5) & (random.random(shape) < random.uniform(0.2, 1, (count, 1)))
    zero |= (turn % 8 == 1) & infected
    zero[-1] = True
    if anchor is not None:
        starts[1], zero[1], signed[1] = np.where(anchor, anchor, starts[1]), anchor == 0, anchor < 0
    zero = _settled_zeros(system, member, zero & ~signed, signed, random)
    return np.where(zero, 0, starts), ~signed


def _settled_zeros(
    system: System, member: int, zero: Mask, signed: Mask, random: np.random.Generator
) -> Mask:
    """Release the zeros that something feeds, then empty the states that nothing feeds."""
    size = system.size
    absent = np.isin(np.arange(size), list(system.absent))
    balance = rates_of(system.description).balance
    parameters = system.parameters(np.array([member]))
    probes = np.array([1e-7, 1e-2, 1e3])[:, None, None] * random.uniform(0.5, 1, zero.shape)

    def flows(zero: Mask) -> tuple[Mask, Mask]:
        moving = (balance(np.where(zero, 0, probes), *parameters) > 0).any(axis=0)
        return moving[:, :size], moving[:, size:]

    zero = zero | absent
    while (fed := zero & flows(zero)[0] & ~absent).any():
        zero = zero & ~fed
    while True:
        gaining, losing = flows(zero)
        if not (starved := ~zero & ~signed & losing & ~gaining).any():
            return zero
        zero = zero | starved
