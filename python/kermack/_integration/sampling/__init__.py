"""Stochastic runs: the flows of a model as the events of a Markov chain."""

from .ensemble import Ensemble
from .options import Seed, Streams, read_ensemble_options, read_seed
from .trajectories import stochastic

__all__ = ["Ensemble", "Seed", "Streams", "read_ensemble_options", "read_seed", "stochastic"]
