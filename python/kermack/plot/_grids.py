"""Labelled grids, as sweeps and basins give them, on a plot's axes."""

from collections.abc import Hashable, Iterable, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from .._arguments import Floats, require_memory
from .._messages import listing
from ._style import literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from xarray import DataArray, Dataset

Grid = TypeVar("Grid", "DataArray", "Dataset")


def varying(values: "DataArray", dims: Iterable[Hashable], what: str) -> list[Hashable]:
    """The dimensions that go on the axes, checked."""
    dims = list(dims)
    if not dims:
        raise ValueError(f"result must vary over one or two {what}; got a single point")
    if len(dims) > 2:
        raise ValueError(
            f"result must vary over one or two {what}; got {listing([*map(str, dims)])}. "
            f"Fix the others first, as in result.isel({dims[-1]}=0)."
        )
    if not values.size:
        raise ValueError(f"result must not be empty; got the sizes {dict(values.sizes)}")
    for dim in dims:
        axis = values[dim].values
        if axis.dtype.kind not in "fiu" or not np.isfinite(axis).all():
            raise ValueError(f"result must have finite numbers along {dim}; got {axis.dtype}")
        if axis.min() == axis.max():
            raise ValueError(f"result must vary along {dim}; got only {axis[0]:g}")
    require_memory("The plot", 64 * values.size, "Thin the grid first, with result.thin(...).")
    return dims


def in_order(grid: Grid, dims: Sequence[Hashable]) -> Grid:
    """The grid in memory, with these dimensions first, rising and without repeats."""
    order = {dim: np.unique(grid[dim].values, return_index=True)[1] for dim in dims}
    return grid.compute().isel(order).transpose(*dims, ...)


def label_axes(ax: "Axes", grid: Grid, dims: Sequence[Hashable]) -> None:
    from matplotlib import ticker

    sides: Any = (ax.xaxis, ax.set_xscale), (ax.yaxis, ax.set_yscale)
    for dim, (axis, set_scale) in zip(dims, sides, strict=False):
        axis.set_label_text(literal(dim))
        if _is_geometric(values := grid[dim].values):
            set_scale("log")
            if values[-1] < 30 * values[0]:
                # Matplotlib would label the minor ticks of so short a span, on top of each other.
                axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
                axis.set_major_formatter("{x:g}")
                axis.set_minor_formatter(ticker.NullFormatter())


def edges(centres: Floats) -> Floats:
    """Cell borders half-way between the values. The outer cells end at the outer values."""
    before, after = centres[:-1], centres[1:]
    middles = np.sqrt(before) * np.sqrt(after) if _is_geometric(centres) else before / 2 + after / 2
    return np.concatenate([centres[:1], middles, centres[-1:]])


def zero_curves(x: Floats, y: Floats, values: Floats) -> list[Floats]:
    """The curves, of shape [point, 2], along which values of shape [y, x] change sign."""
    from contourpy import contour_generator  # Matplotlib's own

    known = np.ma.masked_invalid(values)
    if not known.count() or not known.min() < 0 < known.max():
        return []
    pieces: Any = contour_generator(x, y, known, line_type="Separate").lines(0)
    return [piece for piece in pieces if len(piece) > 1]


def _is_geometric(values: Floats) -> bool:
    """Whether rising values span a decade, and are much more even on a log axis than otherwise."""
    if len(values) < 3 or not 0 < values[0] <= values[-1] / 10:
        return False
    plain, logs = np.diff(values), np.diff(np.log(values))
    return bool(logs.max() / logs.sum() < min(2 / len(logs), 0.8 * plain.max() / plain.sum()))
