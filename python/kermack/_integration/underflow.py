"""A warning for the one loss that relative control cannot prevent: infection below 1e-300."""

import numpy as np

from .._arguments import Floats
from .._messages import warn
from .._model.model import Model
from .._model.tapes.binding import as_rows
from .._model.values.parameters import value_at

_MOST_NUMBERS = 1_000_000


def warn_of_lost_infection(model: Model, start: Floats, final: Floats, end: float) -> None:
    """Warn if infection was rounded to zero in a run where it would now be growing."""
    if final.shape[-1] ** 2 > _MOST_NUMBERS:
        return
    infected = list(model._description.infected_indices)
    lost = ~final[..., infected].any(axis=-1) & start[..., infected].any(axis=-1)
    # An even sample bounds the cost, which grows with the square of the states.
    members = np.flatnonzero(lost)
    members = members[:: 1 + members.size * final.shape[-1] ** 2 // _MOST_NUMBERS]
    if not members.size:
        return
    model = model._written_out()
    shape = lost.shape or (1,)
    chosen = np.unravel_index(members, shape)
    rows = [np.broadcast_to(value_at(v, end), shape)[chosen] for v in model._values.values()]
    inputs = [final.reshape(*shape, -1)[chosen], end, *map(as_rows, rows)]
    jacobians = model._family._kernel.jacobian(members.shape, inputs, final.shape[-1])
    blocks = np.nan_to_num(jacobians[:, infected][:, :, infected], posinf=1e100, neginf=-1e100)
    if (np.linalg.eigvals(blocks).real > 0).any():
        warn(
            "the infection fell below 1e-300 and was taken as extinct, but it would be growing "
            "again by the end, so a later wave may be missing. A small inflow of imported cases "
            "avoids this.",
            RuntimeWarning,
        )
