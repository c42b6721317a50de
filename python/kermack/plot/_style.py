"""What every plot shares. Nothing here changes Matplotlib's global style."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._arguments import Floats
from .._messages import brief
from .._model.model import Model

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PURPLE, SKY, BLACK, YELLOW = "#CC79A7", "#56B4E9", "#000000", "#F0E442"
PALETTE = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, BLACK, YELLOW)

_WARM, _COOL = (VERMILION, PURPLE, ORANGE), (BLUE, GREEN, BLACK, SKY)
DASHES = ("-", "--", "-.", ":")
_MOST_LEGEND_ENTRIES = 20


def axes(ax: "Axes | None") -> "Axes":
    """The argument `ax`, checked, or the axes of a new figure."""
    from matplotlib.axes import Axes

    if ax is None:
        from matplotlib import pyplot

        return pyplot.subplots(layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise TypeError(f"ax must be one Matplotlib Axes, or None; got {brief(ax)}")
    return ax


def literal(text: object) -> str:
    """The text as a label that is drawn as it stands: never as mathtext, and never left out."""
    label = str(text).replace("$", r"\$")
    # A legend skips labels that start with an underscore.
    return f"\N{ZERO WIDTH SPACE}{label}" if label.startswith("_") else label


def label_time(ax: "Axes", dated: bool) -> None:
    from matplotlib.dates import ConciseDateFormatter

    ax.set_xlabel("date" if dated else "time")
    if dated:
        formatter: Any = ConciseDateFormatter
        ax.xaxis.set_major_formatter(formatter(ax.xaxis.get_major_locator()))


def main_state(model: Model) -> str:
    """The state to show when none is named: an infectious one, if there is any."""
    infectious = [name for name in model.infected if name.startswith("I")]
    return (infectious or model.infected or model.states)[0]


def state_styles(states: Sequence[str], infected: Sequence[str]) -> dict[str, dict[str, Any]]:
    """Each state's line and label: warm colours for the infected, dashes once colours run out.

    Where a legend could not hold them all, a large group shares one look and one label.
    """
    sick, styles = set(infected), {}
    others = [name for name in states if name not in sick]
    for names, colours, word in (
        (infected, _WARM, "infected states"),
        (others, _COOL, "other states") if sick else (others, PALETTE[:-1], "states"),
    ):
        crowd = len(states) >= _MOST_LEGEND_ENTRIES and len(names) >= _MOST_LEGEND_ENTRIES // 2
        for i, name in enumerate(names):
            # The last infected state is as a rule the infectious one, and gets the first colour.
            rounds, place = divmod(len(names) - 1 - i if name in sick else i, len(colours))
            look: dict[str, Any] = {"label": literal(name), "color": colours[place]}
            look["linestyle"] = DASHES[rounds % len(DASHES)]
            if crowd:
                label = "" if i else f"{len(names):,} {word}"
                look = {"label": label, "color": "0.5" if colours is _COOL else colours[0]}
                look["linewidth"] = 0.8
            styles[name] = look
    return styles


def draw_lines(ax: "Axes", curves: Sequence[Floats], label: str, **look: Any) -> None:
    """Curves of shape [point, 2], with one entry in the legend."""
    for i, curve in enumerate(curve for curve in curves if np.isfinite(curve).any()):
        ax.plot(*curve.T, label="" if i else label, **look)


def draw_points(
    ax: "Axes", places: Sequence[Any], label: str, marker: str, filled: bool = True
) -> None:
    """Black markers, with one entry in the legend."""
    if places:
        look: dict[str, Any] = {"marker": marker, "markersize": 9 if marker in "X*" else 6.5}
        look |= {"color": BLACK, "markerfacecolor": BLACK if filled else "white"}
        (line,) = ax.plot(*np.transpose(places), linestyle="", label=label, zorder=4, **look)
        # One on the frame is drawn whole, and yet none strays into the margin after a zoom.
        line.set_clip_path(None)
        line.set_clip_box(_just_beyond(ax))
        line.set_in_layout(False)


def _just_beyond(ax: "Axes") -> Any:
    from matplotlib.transforms import Bbox, TransformedBbox

    return TransformedBbox(Bbox.unit().padded(0.025), ax.transAxes)


def halo(width: float) -> list[Any]:
    """Path effects that set a line or a text off from whatever lies beneath it."""
    from matplotlib.patheffects import Normal, Stroke

    return [Stroke(linewidth=width, foreground="white"), Normal()]


def legend(ax: "Axes", title: str | None = None) -> None:
    """Add a legend: beside the plot if it is long and the figure will make room, else within."""
    handles, labels = ax.get_legend_handles_labels()
    beside = _makes_room(ax) and ax.bbox.width / ax.figure.dpi > 4.5
    if beside and len(labels) > 5 and max(map(len, labels)) < 32:
        _legend(ax, handles, labels, title, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    elif labels or title:
        _legend(ax, handles, labels, title, ncols=1 + min(len(labels) // 12, 1))


def legend_beneath(ax: "Axes", handles: list[Any], labels: list[str]) -> None:
    """For a plot with no free corner. It stands within all the same if the figure is rigid."""
    from matplotlib.transforms import ScaledTranslation

    place: dict[str, Any] = {}
    if _makes_room(ax):
        below_the_label = ax.transAxes + ScaledTranslation(0, -0.42, ax.figure.dpi_scale_trans)
        place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "frameon": False}
        place |= {"bbox_transform": below_the_label, "ncols": 1 + (len(labels) > 5)}
    _legend(ax, handles, labels, None, **place)


def _makes_room(ax: "Axes") -> bool:
    figure: Any = ax.figure
    return bool(figure.get_constrained_layout())


def _legend(
    ax: "Axes", handles: list[Any], labels: list[str], title: str | None, **place: Any
) -> None:
    if (extra := len(labels) - _MOST_LEGEND_ENTRIES) > 0:
        handles, labels = handles[:-extra], labels[:-extra]
        title = "\n".join(filter(None, [title, f"({extra:,} more not listed)"]))
    # Naming the default place silences the warning that the search for one is slow.
    place = {"loc": "best", "framealpha": 0.92, **place}
    ax.legend(handles, labels, title=title, fontsize="small", title_fontsize="small", **place)
