"""The points at which an array is computed, in the order in which it is stored."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ...._description.graph import Axis, Subscript

Positions = NDArray[np.int64]

MAX_POINTS = 50_000_000


def count_points(axes: Sequence[Axis]) -> int:
    return math.prod(axis.size for axis in axes)


class Domain:
    """Every combination of the axes, last axis fastest; or only the listed points."""

    def __init__(
        self, axes: Sequence[Axis], points: Mapping[Axis, Positions] | None = None
    ) -> None:
        self.axes, self._points = tuple(axes), points
        self.size = count_points(axes) if points is None else len(points[axes[0]])
        _require_room(self.axes, self.size)

    @property
    def is_grid(self) -> bool:
        return self._points is None

    def __eq__(self, other: object) -> bool:
        grids = isinstance(other, Domain) and self.is_grid and other.is_grid
        return self is other or (grids and self.axes == other.axes)  # type: ignore[attr-defined]

    def __hash__(self) -> int:
        return hash(self.axes)

    @cached_property
    def points(self) -> Mapping[Axis, Positions]:
        if self._points is not None:
            return self._points
        along = np.indices([axis.size for axis in self.axes]).reshape(len(self.axes), self.size)
        return dict(zip(self.axes, along, strict=True))

    def along(self, subscript: Subscript) -> Positions | int:
        return (
            self.points[subscript.axis] + subscript.offset if subscript.axis else subscript.offset
        )

    def positions(self, subscripts: Sequence[Subscript], shape: Sequence[int]) -> Positions:
        """For each point, where the subscripts fall in a flat array of that shape."""
        flat = np.zeros(self.size, np.int64)
        for subscript, length in zip(subscripts, shape, strict=True):
            flat = flat * length + self.along(subscript)
        return flat

    def positions_in(self, axes: Sequence[Axis]) -> Positions:
        """For each point, its place in the grid of some of the axes."""
        return self.positions([Subscript(axis) for axis in axes], [axis.size for axis in axes])

    def extended(self, axes: Sequence[Axis]) -> "Domain":
        """Each point with every combination of those axes that it lacks, in their order."""
        if not (further := [axis for axis in axes if axis not in self.axes]):
            wider = self
        else:
            grid = Domain(further)
            _require_room(axes, self.size * grid.size)
            points = {axis: np.repeat(at, grid.size) for axis, at in self.points.items()}
            points |= {axis: np.tile(at, self.size) for axis, at in grid.points.items()}
            wider = Domain(axes, points)
        order = np.argsort(wider.positions_in(axes), kind="stable")
        return Domain(axes, {axis: wider.points[axis][order] for axis in axes})


def points_of_matrix(
    places: Positions, shape: Sequence[int], subscripts: Sequence[Subscript]
) -> Domain:
    """The values of the subscripts' axes at which they fall on one of a matrix's places."""
    points: dict[Axis, Positions] = {}
    kept = np.ones(len(places), bool)
    for (axis, offset), along in zip(subscripts, np.unravel_index(places, shape), strict=True):
        shifted = along - offset
        kept &= (shifted >= 0) & (shifted < (axis.size if axis else 1))
        if axis:
            kept &= points.setdefault(axis, shifted) == shifted
    return Domain(list(points), {axis: along[kept] for axis, along in points.items()})


def _require_room(axes: Sequence[Axis], size: int) -> None:
    if size > MAX_POINTS:
        names = " and ".join(axis.name for axis in axes if not axis.name.isdigit())
        raise ValueError(
            f"The model needs {size:,} values at once{names and f' over the indices {names}'}; "
            f"the limit is {MAX_POINTS:,}.\n"
            "Hint: give a large matrix as scipy.sparse, and write it as a factor of what is summed."
        )
