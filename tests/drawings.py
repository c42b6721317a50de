"""Reading back what a plot has drawn."""

import numpy as np


def drawn(ax, label):
    """The points of the line with this label, and of the unlabelled ones like it that follow."""
    first = last = [line.get_label() for line in ax.lines].index(label)
    for line in ax.lines[first + 1 :]:
        if line.get_label()[:1] not in "_" or line.get_color() != ax.lines[first].get_color():
            break
        last += 1
    points = np.concatenate([line.get_xydata() for line in ax.lines[first : last + 1]])
    return points[np.isfinite(points).all(axis=1)]


def entries(ax):
    return {text.get_text() for text in ax.get_legend().texts}
