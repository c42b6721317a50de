"""Summaries over a grid of parameters, at once or lazily on Dask."""

from .dataset import sweep

__all__ = ["sweep"]
