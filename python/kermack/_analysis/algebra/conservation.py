"""Linear totals that the equations conserve."""

from collections.abc import Collection, Sequence

import numpy as np

from ..._arguments import Floats
from ..._model.model import Model
from .arithmetic import ONE, arithmetic, digits_for
from .expansion import Expansion
from .polynomial import Monomial, Polynomial, cancel_terms


def conserved_totals(model: Model, free: Sequence[str] = ()) -> Floats:
    """Rows of shape [k, n] that span the conserved totals, for any values of `free` parameters."""
    values: dict[str, float | Floats] = {
        name: value if isinstance(value, float) and name not in free else np.array([-1.0, 1.0])
        for name, value in model._values.items()
    }
    description = model._description
    compartments = np.flatnonzero(description.non_negative).tolist()
    with arithmetic(digits_for(v for v in values.values() if isinstance(v, float))):
        totals = find_totals(Expansion(description, values, (), compartments), ())
    return weights_of(totals, len(model.states))


def find_totals(
    expansion: Expansion, absent: Collection[int], zeros: Sequence[Polynomial] = ()
) -> list[Polynomial]:
    """The conserved totals of the states that are present, as linear polynomials.

    With `zeros`, those that are conserved wherever these are zero.
    """
    states = [state for state in range(expansion.size) if state not in absent]
    rates = [expansion.rates[state] for state in states]
    identities = [e for known in expansion.needed_by(rates).values() for e in known.equations]
    # Each rate carries a tag, so a combination in which all else cancels shows its own weights.
    first_tag = expansion.size + len(expansion.auxiliaries)
    tags: dict[Monomial, int] = {(first_tag + state,): state for state in states}
    tagged = [rate + Polynomial({tag: ONE}) for rate, tag in zip(rates, tags, strict=True)]
    return [
        Polynomial({(tags[tag],): weight for tag, weight in row.terms.items()})
        for row in cancel_terms([*identities, *zeros, *tagged], tags)
        if row
    ]


def weights_of(totals: Sequence[Polynomial], size: int) -> Floats:
    rows = np.zeros((len(totals), size))
    for row, total in zip(rows, totals, strict=True):
        for (state,), weight in total.terms.items():
            row[state] = float(weight)
    return rows


def dependent_states(totals: Floats, sizes: Floats) -> tuple[list[int], Floats]:
    """A large state for each total to determine, and the totals solved for those states."""
    rows, chosen = totals.copy(), []
    preference = np.abs(sizes) + 1e-6 * (np.abs(sizes).max(initial=0) or 1)
    for index, row in enumerate(rows):
        weights = np.abs(row)
        state = int(np.argmax(np.where(weights > 1e-12 * weights.max(), weights * preference, 0)))
        row /= row[state]
        others = np.flatnonzero(rows[:, state])
        others = others[others != index]
        rows[others] -= np.outer(rows[others, state], row)
        chosen.append(state)
    return chosen, rows


def without_totals(jacobian: Floats, totals: Floats, sizes: Floats) -> Floats:
    """The Jacobian [..., n, n] within the level set of the totals, with k rows and columns less."""
    if not len(totals):
        return jacobian
    chosen, rows = dependent_states(totals, sizes)
    rest = np.setdiff1d(np.arange(totals.shape[1]), chosen)
    kept = jacobian[..., rest, :]
    return kept[..., rest] - kept[..., chosen] @ rows[:, rest]
