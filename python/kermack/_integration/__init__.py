"""Running models on the compiled core."""

from .crossings import crossings
from .failures import IntegrationError
from .pulse import Pulse
from .simulate import simulate
from .summarize import Summary, summarize
from .trajectory import Trajectory

__all__ = [
    "IntegrationError",
    "Pulse",
    "Summary",
    "Trajectory",
    "crossings",
    "simulate",
    "summarize",
]
