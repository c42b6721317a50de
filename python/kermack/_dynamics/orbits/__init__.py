"""Limit cycles: finding them, and following them as a parameter varies."""

from .branches import HOPF, CycleTracer
from .search import find_cycles
from .shooting import Orbit
