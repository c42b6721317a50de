"""What every plot shares. Nothing here changes Matplotlib's global style."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from .._messages import brief

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PURPLE, SKY, BLACK, YELLOW = "#CC79A7", "#56B4E9", "#000000", "#F0E442"
PALETTE = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, BLACK, YELLOW)

_WARM, _COOL = (VERMILION, ORANGE, PURPLE), (BLUE, GREEN, SKY, BLACK)
_DASHES = ("-", "--", "-.", ":")
_MOST_LEGEND_ENTRIES = 24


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


def state_styles(states: Sequence[str], infected: Sequence[str]) -> dict[str, dict[str, Any]]:
    """Line styles by state: warm colours for the infected, and dashes once colours run out."""
    sick = set(infected)
    others = [name for name in states if name not in sick]
    groups = ((infected[::-1], _WARM), (others, _COOL if sick else PALETTE[:-1]))
    return {
        name: {
            "color": colours[i % len(colours)],
            "linestyle": _DASHES[i // len(colours) % len(_DASHES)],
        }
        for names, colours in groups
        for i, name in enumerate(names)
    }


def legend(ax: "Axes", title: str | None = None) -> None:
    """Add a legend. One that would bury the plot keeps only its title."""
    handles, labels = ax.get_legend_handles_labels()
    if len(labels) > _MOST_LEGEND_ENTRIES:
        handles, labels = [], []
    if labels or title:
        ax.legend(
            handles,
            labels,
            title=title,
            # Naming the default silences the warning that the search for a place is slow.
            loc="best",
            ncols=1 + len(labels) // 12,
            fontsize="small",
            title_fontsize="small",
            framealpha=0.92,
        )
