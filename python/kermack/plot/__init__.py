"""Plots. Each takes `ax=`, returns the Axes, and leaves Matplotlib's global style alone."""

from ._phase_portrait import phase_portrait
from ._sweep import sweep
from ._trajectory import trajectory

__all__ = ["phase_portrait", "sweep", "trajectory"]
