"""Plots. Each takes `ax=`, returns the Axes, and leaves Matplotlib's global style alone."""

from ._basins import basins
from ._bifurcation import bifurcation
from ._fit import fit
from ._phase_portrait import phase_portrait
from ._sweep import sweep
from ._trajectory import trajectory

__all__ = ["basins", "bifurcation", "fit", "phase_portrait", "sweep", "trajectory"]
