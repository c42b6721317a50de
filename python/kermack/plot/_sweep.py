"""A sweep's results against one or two of its parameters."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np

from .._arguments import Floats, require_memory
from .._description.names import find_name
from .._extras import import_extra
from .._messages import brief, listing
from ._style import BLACK, VERMILION, axes, legend, literal, state_styles

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from xarray import DataArray, Dataset

_LABELS: dict[Hashable, str] = {
    "final": "final state",
    "peak_time": "time of the peak",
    "infections": "new infections",
    "r0": "$R_0$",
}
_THRESHOLD = "$R_0 = 1$"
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
    `.sel` or `.isel`. Other keywords go to Matplotlib's `plot` or `pcolormesh`.

    >>> model = km.models.StandardSIR(beta=0.3, gamma=0.1)
    >>> result = km.sweep(model, [990, 10, 0], 200, over={"beta": np.linspace(0.05, 0.5, 20)})
    >>> km.plot.sweep(result, "infections").get_xlabel()
    'beta'
    """
    values, label = _select(result, variable)
    values = values.squeeze()
    swept = [dim for dim in values.dims if dim != _state_dim(values)]
    if not swept:
        raise ValueError("result must vary over one or two parameters; got a single point")
    if len(swept) > 2:
        raise ValueError(
            f"result must vary over one or two parameters; got {listing([*map(str, swept)])}. "
            f"Fix the others first, as in result.isel({swept[-1]}=0)."
        )
    if values.ndim > 2:
        raise ValueError("a heat map shows one final value; name a state as variable, not 'final'")
    if not values.size:
        raise ValueError(f"result must not be empty; got the sizes {dict(values.sizes)}")
    require_memory("The plot", 64 * values.size, "Thin the grid first, with result.thin(...).")
    shown = _load(values, _r0_over(result, swept), swept)

    ax = axes(ax)
    for dim, set_scale, set_label in zip(
        swept, (ax.set_xscale, ax.set_yscale), (ax.set_xlabel, ax.set_ylabel), strict=False
    ):
        set_label(literal(dim))
        if _is_geometric(shown[dim].values):
            set_scale("log")
    (_lines if len(swept) == 1 else _heat_map)(ax, shown, swept, label, style)
    return ax


def _select(result: Any, variable: str | None) -> "tuple[DataArray, str]":
    xarray = import_extra("xarray", "km.plot.sweep")
    if isinstance(result, xarray.DataArray):
        if variable is not None:
            raise ValueError(f"variable must be None for a single array; got {brief(variable)}")
        return result, _LABELS.get(result.name, literal(result.name or ""))
    if not isinstance(result, xarray.Dataset):
        raise TypeError(f"result must be what km.sweep returns; got {brief(result)}")
    variables = _variables(result)
    dim = _state_dim(variables["final"]) if "final" in variables else None
    states = [] if dim is None else [str(name) for name in result[dim].values]
    if variable is None:
        variable = "peak" if "peak" in variables else next(iter(variables), "peak")
    name = find_name(variable, [*variables, *states], "variable", "result")
    if name in variables:
        return variables[name], _LABELS.get(name, literal(name))
    return variables["final"].sel({dim: name}), f"final {literal(name)}"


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


def _load(values: "DataArray", r0: "DataArray | None", swept: list[Hashable]) -> "Dataset":
    """Both arrays in memory, computed together, with rising coordinates that do not repeat."""
    shown = values.reset_coords(drop=True).astype(float).to_dataset(name=_VALUE)
    if r0 is not None:
        shown[_R0] = r0.reset_coords(drop=True)
    order = {dim: np.unique(shown[dim].values, return_index=True)[1] for dim in swept}
    return shown.compute().isel(order).transpose(*swept, ...)


def _is_geometric(values: Floats) -> bool:
    if len(values) < 3 or values.dtype.kind not in "fiu" or not 0 < 10 * values[0] <= values[-1]:
        return False
    ratios = values[1:] / values[:-1]
    return bool(np.allclose(ratios, ratios[0], rtol=1e-3))


def _lines(
    ax: "Axes", shown: "Dataset", swept: list[Hashable], label: str, style: dict[str, Any]
) -> None:
    from matplotlib.cbook import normalize_kwargs
    from matplotlib.lines import Line2D

    x, style = shown[swept[0]].values, normalize_kwargs(style, Line2D)
    if (dim := _state_dim(shown[_VALUE])) is not None:
        for name, look in state_styles(list(shown[dim].values), ()).items():
            look = {"label": literal(name), **look, **style}
            ax.plot(x, shown[_VALUE].sel({dim: name}).values, **look)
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
    from matplotlib.patheffects import withStroke

    x, y = (shown[dim].values for dim in swept)
    look = {"cmap": "viridis", "rasterized": True, **style}
    mesh = ax.pcolormesh(_edges(x), _edges(y), shown[_VALUE].values.T, **look)
    ax.figure.colorbar(mesh, ax=ax, label=label)
    if _R0 not in shown or min(len(x), len(y)) < 2:
        return
    r0 = np.ma.masked_invalid(shown[_R0].values.T)
    if r0.count() and r0.min() < 1 < r0.max():
        outline = [withStroke(linewidth=3, foreground=BLACK)]
        contour = ax.contour(x, y, r0, levels=[1], colors="white", linewidths=1.5)
        contour.set_path_effects(outline)
        ax.plot([], [], color="white", path_effects=outline, label=_THRESHOLD)
        legend(ax)


def _edges(centres: Floats) -> Floats:
    """Cell borders half-way between the values. The outer cells end at the outer values."""
    before, after = centres[:-1], centres[1:]
    middles = np.sqrt(before) * np.sqrt(after) if _is_geometric(centres) else (before + after) / 2
    return np.concatenate([centres[:1], middles, centres[-1:]])
