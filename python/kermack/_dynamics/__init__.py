"""What happens beyond one equilibrium: bifurcations, limit cycles and basins of attraction."""

from .basin_map import basins
from .chart import bifurcation_curves
from .cycles import limit_cycles
from .diagram import bifurcate

__all__ = ["basins", "bifurcate", "bifurcation_curves", "limit_cycles"]
