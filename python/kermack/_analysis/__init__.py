"""R0, equilibria and their stability, for any description.

A call goes down these folders and never back up: `threshold`, `steady_states`, `solvers`,
`algebra`, `structure`. Each is entered through its `__init__`. The modules beside them serve all.
"""

from .algebra import conserved_totals, dependent_states
from .checks import UnsupportedError, require_autonomous, require_single
from .members import as_member
from .steady_states import Equilibrium, endemic_state, equilibria, rest_points, without_counts
from .structure import holding, non_negative_states, statement_with
from .threshold import check_r0, r0, r0_formula, rt
