"""What happens beyond one equilibrium: bifurcations, limit cycles and basins of attraction."""

from .basin_map import basins
from .chart import bifurcation_curves
from .cycles import limit_cycles
from .diagram import bifurcate
from .subject import as_subject, first_jump, require_few_states
