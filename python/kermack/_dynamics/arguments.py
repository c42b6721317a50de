"""What the calls of this package ask of their arguments."""

import itertools
from collections.abc import Mapping, Sequence

import numpy as np

from .._analysis import conserved_totals, require_autonomous, require_single
from .._arguments import Floats, as_finite
from .._description.names import find_names
from .._messages import brief, listing
from .._model.model import Model
from .._model.states import StateLike
from .field import Ranges

MOST_STATES = 60
"""Continuation uses dense linear algebra, whose cost grows as the cube of the states."""


def checked(
    model: Model, at: StateLike | None, caller: str, free: Sequence[str] = ()
) -> Floats | None:
    """Refuse a model whose dynamics cannot be mapped, and return the argument `at` as a state."""
    require_autonomous(model, caller)
    require_single(model, caller)
    if len(model.states) > MOST_STATES:
        raise ValueError(
            f"{caller} takes a model of at most {MOST_STATES} states; got {len(model.states):,}"
        )
    if at is not None:
        state = model._state(at, "at")
        if state.ndim > 1:
            raise ValueError(f"at must be one state; got shape {state.shape}")
        return state
    for total in conserved_totals(model, free):
        names = [model.states[index] for index in np.flatnonzero(total)]
        raise ValueError(
            f"{caller} needs at=: the model conserves a total of {listing(names)}. "
            f"Give a state that fixes it, as in at={{{names[0]!r}: 1000}}."
        )
    return None


def as_ranges(model: Model, given: Mapping[str, object], argument: str) -> tuple[Model, Ranges]:
    """The ranges by the model's own names, and the model with those parameters inside them."""
    names = find_names(given, tuple(model._values), argument, "parameter")
    ranges = {}
    for name, pair in zip(names, given.values(), strict=True):
        ends = as_finite(f"the range of {name}", pair)
        if ends.shape != (2,):
            raise ValueError(f"the range of {name} must be a pair (low, high); got {brief(pair)}")
        low, high = ends.tolist()
        if not max(1e-9 * max(abs(low), abs(high)), 1e-100) < high - low < 1e100:
            raise ValueError(
                f"the range of {name} must be (low, high) with low clearly below high, and a "
                f"width from 1e-100 to 1e100; got {brief(pair)}"
            )
        ranges[name] = (low, high)
    # A parameter that must be positive may still have a range that begins at zero.
    for corner in itertools.product(*((low or 1e-300, high) for low, high in ranges.values())):
        model.replace(**dict(zip(ranges, corner, strict=True)))
    inside = {}
    for name, (low, high) in ranges.items():
        own = model.params[name]
        inside[name] = own if isinstance(own, float) and low <= own <= high else high
    return model.replace(**inside), ranges
