"""Every feasible equilibrium of a model, classified."""

import numpy as np

from ..._arguments import frozen
from ..._messages import listing
from ..._model.model import Model
from ..._model.values.states import StateLike
from ..arrays import watched
from ..members import Members, as_member
from ..solvers import Roots, System, classify, eigenvalues_at, solve
from ..structure import dependencies
from .counts import with_counts, without_counts
from .finding import find_roots, is_endemic, is_in_doubt, needs_totals
from .results import Equilibria, Equilibrium


def equilibria(model: Model, at: StateLike | None = None) -> Equilibria:
    """Every feasible equilibrium of one model, by rising prevalence.

    Each has `.state` of shape [n], `.eigenvalues`, `.kind`, `.stable`, `.endemic` and `.isolated`.
    The sequence prints as a table. Its `.complete` is True if algebra has shown that there is no
    other, and False if they come from a search. A closed population needs a state `at`, which
    fixes its totals and the point that stands for a line of equilibria. A count on which no rate
    depends, such as deaths, is inf where it keeps growing.

    >>> found = km.equilibria(km.models.VitalSIR(beta=0.0005, gamma=0.1, d=0.01, N=1000))
    >>> [(point["S"], point.kind) for point in found], found.complete
    ([(1000.0, 'saddle'), (220.0, 'stable focus')], True)
    """
    return find_equilibria(as_member(model, at, "equilibria"), "equilibria")


def rest_points(model: Model, at: StateLike | None = None, exactly: bool = True) -> Equilibria:
    """As `equilibria`, but counts have to be at rest too. Unless `exactly`, by search alone."""
    member = as_member(model, at, "equilibria")
    system = _through(member, System(member.description, member.values), "equilibria")
    roots = (
        find_roots(member, system, "equilibria")
        if exactly
        else solve(system, member.at, exactly=False)
    )
    return _listed(member, system, [], roots)


def find_equilibria(member: Members, caller: str) -> Equilibria:
    system, counts = without_counts(member)
    system = _through(member, system, caller)
    return _listed(member, system, counts, find_roots(member, system, caller))


def _through(member: Members, system: System, caller: str) -> System:
    if member.at is None and len(system.totals):
        raise needs_totals(system, caller)
    return system if member.at is None else system.through(member.at)


def _listed(member: Members, system: System, counts: list[int], roots: Roots) -> Equilibria:
    description = member.description
    infected = list(description.infected_indices)
    moving = [x for x in range(system.size) if x not in counts]
    labels = {x: [d.labels for d in own] for x, own in description.layout.dimensions.items()}
    items = []
    for root in watched(sorted(roots.found, key=lambda r: (r.state[infected].sum(), *r.state))):
        eigenvalues = eigenvalues_at(system, root.state, moving)
        eigenvalues.flags.writeable = False
        point = Equilibrium(
            frozen(with_counts(member, counts, root.state)),
            eigenvalues,
            "degenerate" if root.dimension else classify(eigenvalues),
            endemic=bool(is_endemic(description, root.state)),
            isolated=not root.dimension,
            _names=description.states,
            _labels=labels if description.indexed else None,
        )
        items.append(point)
    notes = []
    if not all(item.isolated for item in items):
        notes.append("(line): one point of a line of equilibria, or a surface; at= chooses which.")
    if counts:
        chained = dependencies(description, member.values)[:, counts].any()
        notes.append(
            f"{'Only other counts depend' if chained else 'No rate depends'} on "
            f"{listing([description.states[x] for x in counts])}. "
            "inf marks a count that grows for ever while all else is at rest."
        )
    if system.jumps and not all(np.isfinite(item.eigenvalues).all() for item in items):
        notes.append(
            "On a switch, an eigenvalue of -inf means that both sides push onto it, inf that they "
            "push away, and nan that the slopes do not tell."
        )
    if infected and is_in_doubt(system, roots):
        notes.append("The disease does not fade, so there may well be an endemic state.")
    return Equilibria(tuple(items), roots.complete, bool(infected), notes)
