"""A sweep's grid: its axes, from the argument `over`, and its blocks."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Floats, as_finite, frozen, require
from .._description.names import find_names
from .._messages import brief
from .._model.model import Model


def read_grid(model: Model, over: Mapping[str, ArrayLike]) -> dict[str, Floats]:
    """Each axis by the model's own name for it, checked without forming the grid."""
    if not isinstance(over, Mapping):
        raise TypeError(f"over must map names to lists of values; got {brief(over)}")
    if not over:
        raise ValueError("over must name at least one parameter; got none")
    names = find_names(over, (*model.params, *model.states), "over", "parameter or state name")
    grid = {}
    for name, given in zip(names, over.values(), strict=True):
        label = f"{name} in over"
        values = grid[name] = frozen(as_finite(label, given))
        if values.ndim != 1:
            raise ValueError(f"{label} must be one-dimensional; got shape {values.shape}")
        if name in model.params:
            model._family._specs[name].accept(name, values)
        elif model._description.non_negative[model.states.index(name)]:
            require(label, values, values >= 0, "non-negative")
    return grid


def corners(grid: Mapping[str, Floats]) -> list[Floats]:
    """Each axis's extremes. A rule between parameters that holds at these holds everywhere."""
    return [np.unique([axis.min(), axis.max()]) if axis.size else axis for axis in grid.values()]


def block_sides(lengths: Sequence[int], members: int) -> tuple[int, ...]:
    """The sides of a block of at most so many members, or else of one.

    Blocks near to a cube cut each axis into few pieces, which keeps Dask's bookkeeping small.
    """
    sides, room = [1] * len(lengths), min(members, math.prod(lengths))
    for done, axis in enumerate(np.argsort(lengths, kind="stable")):
        fair = int(room ** (1 / (len(lengths) - done)) * (1 + 1e-12))
        sides[axis] = max(1, min(lengths[axis], fair, room))
        room //= sides[axis]
    return tuple(sides)
