"""One model's roots, with the endemic branch and a run to help where solving alone falls short."""

import contextlib
from collections.abc import Iterator

import numpy as np

from ..._arguments import Floats, Mask
from ..._description.description import Description
from ..._messages import listing, warn
from ..checks import NeedsStateError, UndefinedError
from ..members import Members
from ..solvers import Roots, System, eigenvalues_at, follow_branch, merged, solve
from ..structure import coupled_blocks, initially_present, rates_of, with_limits
from .disease_free import disease_free_state
from .running import long_run

_MOST_BRANCHES, _MOST_STATES_TO_JUDGE = 4, 300
_SEED = 1e-6  # of the population


def find_roots(member: Members, system: System, caller: str, endemic: bool = False) -> Roots:
    """The roots of a system that passes through `at`. With `endemic`, others may be left out."""
    description, at = member.description, member.at
    roots = solve(system, at, endemic)
    if not description.infected:
        return roots
    lines = [is_endemic(description, root.state) for root in roots.found if root.dimension]
    if at is not None and any(lines):
        # Of a line of endemic states, `at` means the one to which it leads.
        return solve(system, _end_of_run(member, system, at))
    if at is not None and lines and not endemic:
        with contextlib.suppress(UndefinedError):
            roots = solve(system, disease_free_state(member, caller))
    if _lacks_attractor(system, roots) and not system.jumps:
        for near in _along_branches(system, roots):
            roots = merged(roots, solve(system, near, exactly=False))
    if _lacks_attractor(system, roots):
        end = _end_of_run(member, system, _outbreak(member, system, roots))
        roots = merged(roots, solve(system, end, exactly=False))
        if endemic and _lacks_attractor(system, roots):
            _caution_about_saddles(description, roots, end)
    return roots


def _caution_about_saddles(description: Description, roots: Roots, end: Floats) -> None:
    infected = list(description.infected_indices)
    highest = max((root.state[infected].sum() for root in roots.found), default=0)
    if 0 < 2 * highest < end[infected].sum():
        warn(
            "the search found only endemic states that runs leave, and a run leads to a higher "
            "prevalence than any of them has. km.simulate shows where."
        )


def _lacks_attractor(system: System, roots: Roots) -> bool:
    """Whether a search has found only states that the disease leaves without circling them."""
    if roots.complete or is_in_doubt(system, roots):
        return not roots.complete
    endemic = [root.state for root in roots.found if is_endemic(system.description, root.state)]
    if not endemic or system.size > _MOST_STATES_TO_JUDGE:
        return False
    moving = [x for x in range(system.size) if x not in system.left_out]
    spectra = (eigenvalues_at(system, state, moving) for state in endemic)
    return all(((values.real > 0) & (values.imag == 0)).any() for values in spectra)


def _along_branches(system: System, roots: Roots) -> Iterator[Floats]:
    """States near endemic ones, on the branch of each of the fastest strains."""
    infected = np.array(system.description.infected_indices)
    strains = []
    for root in roots.found:
        if not root.state[infected].any():
            slopes = _slopes(system, root.state[None], system.parameters())[0]
            for block in coupled_blocks(slopes != 0):
                values, vectors = np.linalg.eig(slopes[np.ix_(block, block)])
                shares = np.zeros(system.size)
                shares[infected[block]] = np.abs(vectors[:, values.real.argmax()]) + 1e-30
                strains.append((values.real.max(), root.state, shares))
    strains.sort(key=lambda strain: -strain[0])
    for rank, (growth, free, shares) in enumerate(strains[:_MOST_BRANCHES]):
        if growth > 0 or not rank:
            yield from follow_branch(system, free, shares)


def _outbreak(member: Members, system: System, roots: Roots) -> Floats:
    """A start for a run: just beyond the highest prevalence found, or else the whole population."""
    infected = np.array(member.description.is_infected)
    states = [root.state for root in roots.found]
    if endemic := [state for state in states if state[infected].any()]:
        state = max(endemic, key=lambda state: state[infected].sum())
        return np.where(infected, 1.01 * state + _SEED * state[infected].sum(), state)
    if member.at is not None and len(system.totals):
        return member.at
    present = np.isin(np.arange(system.size), initially_present(member.description))
    return max(states, key=np.sum, default=present.astype(float))


def is_in_doubt(system: System, roots: Roots) -> bool:
    """Whether a search has found no endemic state, although the disease does not fade."""
    states = np.reshape([root.state for root in roots.found], (-1, system.size))
    if roots.complete or is_endemic(system.description, states).any():
        return False
    return not len(states) or bool(is_invaded(system, states, system.parameters()).any())


def is_endemic(description: Description, states: Floats) -> Mask:
    """Whether states [..., n] hold some infected, and no negative number of them."""
    infected = states[..., list(description.infected_indices)]
    return np.asarray((infected > 0).any(axis=-1) & (infected >= 0).all(axis=-1))


def is_invaded(system: System, states: Floats, parameters: list[float | Floats]) -> Mask:
    """Whether a few cases multiply at disease-free states [m, n]."""
    block = _slopes(system, states, parameters)
    rounding = 1e-12 * np.abs(block).max(axis=(1, 2))
    return np.asarray(np.linalg.eigvals(block).real.max(axis=1) > rounding)


def _slopes(system: System, states: Floats, parameters: list[float | Floats]) -> Floats:
    """The Jacobians [m, k, k] of the infected alone, as finite numbers."""
    description = system.description
    jacobian, infected = rates_of(description).derivatives.jacobian, description.infected_indices
    seed = np.array(description.is_infected)
    slopes = with_limits(description, lambda few: jacobian(states + few * seed, *parameters))
    return np.clip(np.nan_to_num(slopes[:, infected][:, :, infected]), -1e100, 1e100)


def _end_of_run(member: Members, system: System, start: Floats) -> Floats:
    """Where an outbreak leads; the middle of its last swings if it does not settle."""
    start, infected = start.copy(), list(member.description.infected_indices)
    if not start[infected].any():
        start[infected] = _SEED * (np.abs(start).max() or 1) / len(infected)
    states = long_run(member.model(), start)
    last = states[np.isfinite(states).all(axis=1)][-10:]
    end: Floats = last.mean(axis=0)
    # A strain or a patch whose cases are fading has none at rest.
    fading = (last[1:] <= last[:-1]).all(axis=0) & (last[-1] < 0.9 * last[0])
    end[fading & (end < _SEED * end[infected].max()) & member.description.is_infected] = 0
    end[list(system.absent)] = 0
    return np.where(system.non_negative, np.maximum(end, 0), end)


def needs_totals(system: System, caller: str) -> NeedsStateError:
    names = [system.description.states[x] for x in np.flatnonzero(system.totals[0])]
    total = f"a total of {listing(names)}" if len(names) > 1 else names[0]
    return NeedsStateError(
        f"{caller} needs at=: the model conserves {total}, and the answer depends on its value. "
        f"Give a state, as in at={{{names[0]!r}: 1000}}."
    )
