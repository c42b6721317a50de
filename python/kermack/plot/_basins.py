"""Basins of attraction as a map."""

import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np

from .._description.names import match_name
from .._dynamics.results import Cycle
from .._extras import import_extra
from .._messages import brief
from ._grids import edges, in_order, label_axes, varying
from ._style import (
    BLACK,
    GREEN,
    ORANGE,
    PURPLE,
    SKY,
    YELLOW,
    axes,
    draw_points,
    legend_beneath,
    literal,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from xarray import DataArray

_COLOURS = (SKY, ORANGE, GREEN, YELLOW, PURPLE)
_MARKERS = "oD^svPX"
# Starts that reach no attractor: undecided, unbounded and infeasible.
_GREYS = {-1: "0.45", -2: "0.75", -3: "0.94"}


def basins(result: "DataArray", *, ax: "Axes | None" = None) -> "Axes":
    """Draw what `km.basins` returned: a colour for each attractor, and the attractors themselves.

    Two states give a map, with the first across, and one gives a strip. Cut a larger grid down
    first, with `.sel` or `.isel`. Starts that reach no attractor are grey.

    >>> model = km.models.RuanWang(A=12, m=4, p=0.2, q=3.6)
    >>> fates = km.basins(model, over={"I": np.linspace(0, 4, 30), "R": np.linspace(0, 8, 30)})
    >>> km.plot.basins(fates).get_xlabel()
    'I'
    """
    from matplotlib.colors import ListedColormap

    xarray = import_extra("xarray", "km.plot.basins")
    if not isinstance(result, xarray.DataArray) or "attractors" not in result.attrs:
        raise TypeError(f"result must be what km.basins returns; got {brief(result)}")
    result = result.squeeze()
    dims = varying(result, result.dims, "states")
    shown = in_order(result, dims)
    values = np.atleast_2d(shown.values.T)
    present = [value for value in result.attrs["labels"] if (values == value).any()]
    if not (np.isin(values, present) | np.isnan(values)).all():
        raise ValueError("result must hold the values that km.basins gave it; got others")

    ax = axes(ax)
    label_axes(ax, shown, dims)
    colours = [_colour(value) for value in present]
    ranks = np.full(values.shape, np.nan)
    for rank, value in enumerate(present):
        ranks[values == value] = rank
    x, y = (*(edges(shown[dim].values) for dim in dims), np.array([0, 1]))[:2]
    palette: dict[str, Any] = {"cmap": ListedColormap(colours or ["white"]), "vmin": -0.5}
    ax.pcolormesh(x, y, ranks, **palette, vmax=len(colours) - 0.5, rasterized=True)
    ax.set(xlim=(x[0], x[-1]), ylim=(y[0], y[-1]))
    if len(dims) == 1:
        ax.set_yticks([])

    states = result.attrs["states"]
    columns = [states.index(name) for dim in dims if (name := match_name(dim, states))]
    handles: list[Any] = []
    for value, colour in zip(present, colours, strict=True):
        patch = ax.fill([], [], facecolor=colour, edgecolor="0.5", linewidth=0.5)[0]
        if value >= 0 and len(columns) == len(dims):
            handles.append(
                (patch, _attractor(ax, result.attrs["attractors"][value], value, columns))
            )
        else:
            handles.append(patch)
    labels = [_wrapped(result.attrs["labels"][value]) for value in present]
    legend_beneath(ax, handles, labels)
    return ax


def _wrapped(label: str) -> str:
    """Lines that never break within `name = value`."""
    return literal(textwrap.fill(label.replace(" = ", "\0"), 60).replace("\0", " = "))


def _colour(value: int) -> Any:
    """Once the colours run out, they return in darker shades."""
    from matplotlib.colors import to_rgb

    if value < 0:
        return _GREYS[value]
    rounds, place = divmod(value, len(_COLOURS))
    return np.array(to_rgb(_COLOURS[place])) * 0.7 ** (rounds % 3)


def _attractor(ax: "Axes", attractor: Any, value: int, columns: list[int]) -> Any:
    """Draw it, projected, and return what stands for it in the legend."""
    points = attractor.y if isinstance(attractor, Cycle) else attractor.state[None]
    x, y = (*points[:, columns].T, np.full(len(points), 0.5))[:2]
    if isinstance(attractor, Cycle):
        return ax.plot(x, y, color=BLACK, linewidth=1.6)[0]
    marker = _MARKERS[value % len(_MARKERS)]
    draw_points(ax, [(x[0], y[0])], "", marker)
    return ax.lines[-1]
