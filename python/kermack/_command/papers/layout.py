"""Figures made without pyplot, so that they need no screen."""

from collections.abc import Iterator
from typing import Any

from matplotlib.figure import Figure

Figures = Iterator[tuple[str, Figure]]
"""Each figure, after the stem of its file's name."""


def panels(title: str, rows: int = 1, columns: int = 1) -> tuple[Figure, Any]:
    """A titled figure, and its axes as a flat array."""
    figure = Figure(figsize=(0.9 + 6 * columns, 1 + 3.7 * rows), layout="constrained")
    figure.suptitle(title)
    return figure, figure.subplots(rows, columns, squeeze=False).ravel()
