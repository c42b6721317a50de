"""A fit against its data."""

import math
from typing import TYPE_CHECKING, Any

from .._dates import TimeLike, is_dated
from .._messages import brief
from ._style import PALETTE, axes, label_time, legend, literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .._fitting import Fit

_MOST_STACKED = 3


def fit(result: "Fit", t: TimeLike | None = None, *, ax: "Axes | None" = None) -> "Axes":
    """Draw each observed column: its data, the fitted curve, and the band for 95% of new data.

    t is as for `result.predict`, so a later end adds a forecast. Each column gets a panel, of which
    the first is returned; with `ax`, all are drawn there.

    >>> data = {"t": range(8), "in_bed": [3, 8, 26, 76, 225, 298, 258, 233]}
    >>> model = km.models.StandardSIR(beta=1, gamma=0.45)
    >>> result = km.fit(model, [760, 3, 0], data, observe="I", free={"beta": (0.1, 5)})
    >>> km.plot.fit(result, 14).get_ylabel()
    'in_bed'
    """
    from .._fitting import Fit

    if not isinstance(result, Fit):
        raise TypeError(f"result must be what km.fit returns; got {brief(result)}")
    columns, known = result._setting.columns, result._setting.rows.labels
    shared = ax is not None and len(columns) > 1
    given = None if ax is None else axes(ax)
    times, curve, low, high = result._forecast(t, 0.95, noisy=True)
    panels = _panels(len(columns)) if given is None else [given] * len(columns)
    for place, (column, panel) in enumerate(zip(columns, panels, strict=True)):
        name, colour = literal(column.name), PALETTE[place % (len(PALETTE) - 1) if shared else 0]
        labels = (name, "", "") if shared else ("data", "fit", "95% band")
        dots: dict[str, Any] = {"color": colour if shared else "black", "zorder": 3}
        dots["markersize"] = 4 if len(known) < 60 else 2.5
        panel.plot(known[column.rows], column.y, "o", label=labels[0], **dots)
        panel.plot(times, curve[:, place], color=colour, label=labels[1])
        band: dict[str, Any] = {"color": colour, "alpha": 0.2, "linewidth": 0, "label": labels[2]}
        panel.fill_between(times, low[:, place], high[:, place], **band)
        panel.set_ylabel("value" if shared else name)
        if given is not None or panel.get_xticklabels():
            label_time(panel, is_dated(times))
    legend(panels[0])
    return panels[0]


def _panels(count: int) -> list["Axes"]:
    from matplotlib import pyplot

    if count == 1:
        return [axes(None)]
    across = 1 if count <= _MOST_STACKED else math.ceil(math.sqrt(count))
    down = math.ceil(count / across)
    size = max(6.4, 3.4 * across), 2.4 * down
    figure, grid = pyplot.subplots(down, across, sharex=True, figsize=size, layout="constrained")
    panels = list(grid.flat)
    for place in range(count, len(panels)):
        figure.delaxes(panels[place])
        panels[place - across].tick_params(labelbottom=True)
    return panels[:count]
