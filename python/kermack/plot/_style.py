"""What every plot shares. Nothing here changes Matplotlib's global style."""

from typing import TYPE_CHECKING

from .._messages import brief

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PURPLE, SKY, BLACK, YELLOW = "#CC79A7", "#56B4E9", "#000000", "#F0E442"
PALETTE = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, BLACK, YELLOW)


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
