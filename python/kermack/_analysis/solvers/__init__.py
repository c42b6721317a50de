"""The roots of a `System`, for one model or a batch, and the eigenvalues there."""

from .batch import Part, solve_batch
from .branch import follow_branch
from .exact import Root, Roots
from .residuals import at_rest, polish
from .single import eigenvalues_at, merged, solve
from .stability import classify
from .system import BUDGET, System
