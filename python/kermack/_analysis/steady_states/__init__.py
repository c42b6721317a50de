"""The equilibria that users ask for: all of them, the endemic one, the disease-free one."""

from .counts import leaving_out, without_counts
from .disease_free import disease_free_states, population_of, population_system, wholly_susceptible
from .endemic import endemic_state
from .finding import needs_totals
from .listing import equilibria, find_equilibria, rest_points
from .results import Equilibria, Equilibrium
