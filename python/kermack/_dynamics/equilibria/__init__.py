"""Equilibria as parameters vary: their branches, special points, and curves of those."""

from .branches import ROUNDING, TOO_MANY, EquilibriumSystem, Event, Traced, trace_equilibria
from .curves import CurveTracer
from .seeds import Sample, sample_equilibria, scatter, spread, states_of, unknowns_of
