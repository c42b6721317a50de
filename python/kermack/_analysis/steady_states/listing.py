"""Every feasible equilibrium of a model, classified."""

import contextlib
from collections.abc import Sequence

import numpy as np

from ..._arguments import Floats, frozen
from ..._description.description import Description
from ..._messages import listing
from ..._model.model import Model
from ..._model.states import StateLike
from ..arrays import Mask
from ..checks import NeedsStateError
from ..members import Members, as_member
from ..solvers import Root, System, classify, eigenvalues_at, solve
from ..structure import counters
from .disease_free import disease_free_state
from .results import Equilibria, Equilibrium


def equilibria(model: Model, at: StateLike | None = None) -> Equilibria:
    """Every feasible equilibrium of one model, by rising prevalence.

    Each has `.state` of shape [n], `.eigenvalues`, `.kind`, `.stable`, `.endemic` and `.isolated`.
    The sequence prints as a table. Its `.complete` is True if algebra has shown that there is no
    other, and False if they come from a search. A closed population needs a state `at`, which
    fixes its totals and the point that stands for a line of equilibria.

    >>> found = km.equilibria(km.models.VitalSIR(beta=0.0005, gamma=0.1, d=0.01, N=1000))
    >>> [(point["S"], point.kind) for point in found], found.complete
    ([(1000.0, 'saddle'), (220.0, 'stable focus')], True)
    """
    return find_equilibria(as_member(model, at, "equilibria"), "equilibria")


def find_equilibria(member: Members, caller: str) -> Equilibria:
    description, at = member.description, member.at
    system = System(description, member.values)
    if at is not None:
        system = system.through(at)
    elif len(system.totals):
        raise needs_totals(system, caller)
    roots = solve(system, at)
    if at is not None and description.infected and any(root.dimension for root in roots.found):
        with contextlib.suppress(ValueError):
            roots = solve(system, disease_free_state(member, caller))
    infected = list(description.infected_indices)
    ordered = sorted(roots.found, key=lambda root: (root.state[infected].sum(), *root.state))
    items = tuple(_classified(system, root) for root in ordered)
    return Equilibria(items, roots.complete, bool(infected), _notes(system, items))


def _notes(system: System, items: Sequence[Equilibrium]) -> list[str]:
    notes = []
    if not all(item.isolated for item in items):
        notes.append("(line): one point of a line of equilibria, or a surface; at= chooses which.")
    open_counts = [x for x in sorted(counters(system.description)) if not system.totals[:, x].any()]
    if open_counts and system.description.infected:
        notes.append(
            f"No rate depends on {listing([system.description.states[x] for x in open_counts])}. "
            "A count that keeps growing rules out an endemic equilibrium; leave it out to see one."
        )
    return notes


def needs_totals(system: System, caller: str) -> NeedsStateError:
    names = [system.description.states[x] for x in np.flatnonzero(system.totals[0])]
    total = f"a total of {listing(names)}" if len(names) > 1 else names[0]
    return NeedsStateError(
        f"{caller} needs at=: the model conserves {total}, and the answer depends on its value. "
        f"Give a state, as in at={{{names[0]!r}: 1000}}."
    )


def is_endemic(description: Description, states: Floats) -> Mask:
    """Whether states [..., n] hold some infected, and no negative number of them."""
    infected = states[..., list(description.infected_indices)]
    return np.asarray((infected > 0).any(axis=-1) & (infected >= 0).all(axis=-1))


def _classified(system: System, root: Root) -> Equilibrium:
    eigenvalues = eigenvalues_at(system, root.state)
    eigenvalues.flags.writeable = False
    return Equilibrium(
        frozen(root.state),
        eigenvalues,
        "degenerate" if root.dimension else classify(eigenvalues),
        endemic=bool(is_endemic(system.description, root.state)),
        isolated=not root.dimension,
        _names=system.description.states,
    )
