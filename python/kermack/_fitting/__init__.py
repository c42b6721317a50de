"""Fitting a model to data.

`unknowns` and `runs` turn values into trajectories and their derivatives, `observation` turns those
into a likelihood, `optimum` finds its peak, and `uncertainty` explores what lies around the peak.
"""

from .estimate import fit
from .observation.likelihood import likelihood
from .result import Fit
from .sensitivity import sensitivities

__all__ = ["Fit", "fit", "likelihood", "sensitivities"]
