"""A sweep's results against one or two of its parameters."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np

from .._arguments import Floats
from .._description.names import find_name
from .._extras import import_extra
from .._messages import brief
from ._grids import edges, in_order, label_axes, varying, zero_curves
from ._style import BLACK, VERMILION, axes, draw_lines, legend, literal, state_styles

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from xarray import DataArray, Dataset

_LABELS: dict[Hashable, str] = {
    "final": "final state",
    "peak_time": "time of the peak",
    "infections": "new infections",
    "extinction_time": "time of extinction",
    "r0": "$R_0$",
}
_THRESHOLD = "$R_0 = 1$"
_NO_VALUE = "0.85"
# No parameter can have these names.
_VALUE, _R0 = "shown values", "shown r0"


def sweep(
    result: "Dataset | DataArray",
    variable: str | None = None,
    *,
    ax: "Axes | None" = None,
    **style: Any,
) -> "Axes":
    """Draw what `km.sweep` returned: a line over one parameter, or a heat map over two.

    `variable` is one of the result's, by default `"peak"`, or a state, for its final value. Where
    the result has `r0`, the threshold R0 = 1 is marked. A heat map has the first parameter across,
    and a parameter with geometric spacing gets a log axis. Cut a larger grid down first, with
    `.sel` or `.isel`. Of stochastic runs, the mean is drawn. Other keywords go to Matplotlib's
    `plot` or `pcolormesh`.

    >>> model = km.models.StandardSIR(beta=0.3, gamma=0.1)
    >>> result = km.sweep(model, [990, 10, 0], 200, over={"beta": np.linspace(0.05, 0.5, 20)})
    >>> km.plot.sweep(result, "infections").get_xlabel()
    'beta'
    """
    values, label = _select(result, variable)
    # Every swept dimension has coordinates.
    if runs := [d for d in values.dims if str(d).rstrip("_") == "run" and d not in values.coords]:
        label = ("share of runs " if values.dtype == bool else "mean ") + label
        values = values.mean(runs)
    values = values.squeeze()
    swept = varying(values, (dim for dim in values.dims if dim != _state_dim(values)), "parameters")
    if values.ndim > 2:
        raise ValueError("a heat map shows one final value; name a state as variable, not 'final'")
    shown = values.reset_coords(drop=True).astype(float).to_dataset(name=_VALUE)
    if (r0 := _r0_over(result, swept)) is not None:
        shown[_R0] = r0.reset_coords(drop=True)
    shown = in_order(shown, swept)

    ax = axes(ax)
    label_axes(ax, shown, swept)
    (_lines if len(swept) == 1 else _heat_map)(ax, shown, swept, label, style)
    return ax


def _select(result: Any, variable: str | None) -> "tuple[DataArray, str]":
    xarray = import_extra("xarray", "km.plot.sweep")
    if isinstance(result, xarray.DataArray):
        if variable is not None:
            raise ValueError(f"variable must be None for a single array; got {brief(variable)}")
        return result, _label(result.name, result)
    if not isinstance(result, xarray.Dataset):
        raise TypeError(f"result must be what km.sweep returns; got {brief(result)}")
    variables = _variables(result)
    dim = _state_dim(variables["final"]) if "final" in variables else None
    states = [] if dim is None else [str(name) for name in result[dim].values]
    if variable is None:
        variable = "peak" if "peak" in variables else next(iter(variables), "peak")
    members = [state for state in states if state.startswith(f"{variable}[")]
    if members and variable not in variables:
        final = variables["final"].sel({dim: members})
        return final.sum([dim], skipna=False), f"final {literal(variable)}"
    name = find_name(variable, [*variables, *states], "variable", "result")
    if name in variables:
        return variables[name], _label(name, variables[name])
    return variables["final"].sel({dim: name}), f"final {literal(name)}"


def _label(name: Hashable, values: "DataArray") -> str:
    if "long_name" in values.attrs:
        return literal(values.attrs["long_name"])
    return _LABELS.get(name, literal(name or ""))


def _variables(result: "Dataset | DataArray") -> "dict[str, DataArray]":
    """A dataset's variables, also without the underscores that keep them apart from an axis."""
    found = {str(name): array for name, array in getattr(result, "data_vars", {}).items()}
    return found | {n.rstrip("_"): a for n, a in found.items() if n.rstrip("_") in result.coords}


def _state_dim(values: "DataArray") -> Hashable | None:
    """The dimension that is labelled with names, not with numbers."""
    return next((dim for dim in values.dims if values[dim].dtype.kind in "OUT"), None)


def _r0_over(result: "Dataset | DataArray", swept: list[Hashable]) -> "DataArray | None":
    r0 = _variables(result).get("r0")
    return r0.squeeze() if r0 is not None and set(r0.squeeze().dims) == set(swept) else None


def _lines(
    ax: "Axes", shown: "Dataset", swept: list[Hashable], label: str, style: dict[str, Any]
) -> None:
    from matplotlib.cbook import normalize_kwargs
    from matplotlib.lines import Line2D

    x, style = shown[swept[0]].values, normalize_kwargs(style, Line2D)
    if (dim := _state_dim(shown[_VALUE])) is not None:
        for name, look in state_styles(list(shown[dim].values), ()).items():
            ax.plot(x, shown[_VALUE].sel({dim: name}).values, **look | style)
    else:
        ax.plot(x, shown[_VALUE].values, **{"color": VERMILION, **style})
    for i, place in enumerate(_thresholds(x, shown[_R0].values) if _R0 in shown else ()):
        ax.axvline(place, color=BLACK, linestyle="--", linewidth=1, label="" if i else _THRESHOLD)
    ax.set_ylabel(label)
    ax.margins(x=0)
    legend(ax)


def _thresholds(x: Floats, r0: Floats) -> Floats:
    """Where R0 crosses 1, by linear interpolation."""
    excess = np.where(np.isfinite(r0), r0 - 1, np.nan)
    before, after = excess[:-1], excess[1:]
    i = np.flatnonzero(((before <= 0) & (after > 0)) | ((before > 0) & (after <= 0)))
    places: Floats = x[i] + (x[i + 1] - x[i]) * before[i] / (before[i] - after[i])
    return places


def _heat_map(
    ax: "Axes", shown: "Dataset", swept: list[Hashable], label: str, style: dict[str, Any]
) -> None:
    x, y = (shown[dim].values for dim in swept)
    values = np.ma.masked_invalid(shown[_VALUE].values.T)
    look = {"cmap": "viridis", "rasterized": True, **style}
    mesh = ax.pcolormesh(edges(x), edges(y), values, **look)
    mesh.set_cmap(mesh.get_cmap().with_extremes(bad=_NO_VALUE))
    ax.figure.colorbar(mesh, ax=ax, label=label)
    if values.count() < values.size:
        ax.fill([], [], color=_NO_VALUE, label="failed or undefined")
    if _R0 in shown:
        _threshold_curve(ax, x, y, shown[_R0].values.T)
    legend(ax)


def _threshold_curve(ax: "Axes", x: Floats, y: Floats, r0: Floats) -> None:
    from matplotlib.patheffects import withStroke

    # R0 is close to a product of powers, which on log axes is a plane in its logarithm.
    logs = "log" in (ax.get_xscale(), ax.get_yscale())
    excess = np.log(r0.clip(1e-300)) if logs else r0 - 1
    across, up = ax.xaxis.get_transform(), ax.yaxis.get_transform()
    curves = [
        np.column_stack([across.inverted().transform(u), up.inverted().transform(v)])
        for u, v in (c.T for c in zero_curves(across.transform(x), up.transform(y), excess))
    ]
    outline = [withStroke(linewidth=3, foreground=BLACK)]
    draw_lines(ax, curves, _THRESHOLD, color="white", linewidth=1.5, path_effects=outline)
