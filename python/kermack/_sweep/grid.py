"""A sweep's grid: its axes, from the argument `over`, and its blocks."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Floats, as_finite, frozen, require
from .._description.layout import Layout
from .._messages import brief
from .._model.model import Model
from .._model.values.groups import Part, find_part


class Swept(NamedTuple):
    """What an axis sets: a parameter or a start, in all its members or in one."""

    part: Part
    is_start: bool

    def spread(self, values: Floats) -> Floats:
        """The same for every member, without a copy."""
        shape = self.part.shape
        return np.broadcast_to(
            values.reshape(*values.shape, *[1] * len(shape)), values.shape + shape
        )


def read_grid(model: Model, over: Mapping[str, ArrayLike]) -> dict[Swept, Floats]:
    """Each axis by what it sets, checked without forming the grid."""
    if not isinstance(over, Mapping):
        raise TypeError(f"over must map names to lists of values; got {brief(over)}")
    if not over:
        raise ValueError("over must name at least one parameter; got none")
    family, states = model._family, model._description.layout
    names = Layout({**family._parameter_layout.dimensions, **states.dimensions})
    grid = {}
    for name, given in over.items():
        part = find_part(names, name, "over", "parameter or state name")
        if is_start := part.base in states.dimensions:
            part = find_part(states, part.name, "over")
        swept = Swept(part, is_start)
        if swept in grid:
            raise ValueError(
                f"over must name each parameter or state name once; got {part.name!r} twice"
            )
        label = f"{part.name} in over"
        values = grid[swept] = frozen(as_finite(label, given))
        if values.ndim != 1:
            hint = ". To try whole arrays, give the model or y0 a list of them: that makes a batch."
            raise ValueError(
                f"{label} must be one-dimensional; got shape {values.shape}"
                + hint * (values.ndim > len(part.dimensions) > 0)
            )
        if not swept.is_start:
            family._specs[part.base]._replace(dimensions=()).accept(part.name, values)
        elif (values < 0).any() and model._description.guarded[part.span.start]:
            require(label, values, values >= 0, "non-negative")
    return grid


def corners(grid: Mapping[Swept, Floats]) -> list[Floats]:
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
