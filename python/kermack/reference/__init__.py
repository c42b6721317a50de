"""One run in plain Python, to read and to check the compiled core against.

It works from a model's description alone, and shares no numerical code with the core.
"""

from ._point import jacobian, rhs
from ._simulate import simulate
from ._stochastic import stochastic

__all__ = ["jacobian", "rhs", "simulate", "stochastic"]
