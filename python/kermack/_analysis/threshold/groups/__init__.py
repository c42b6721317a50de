"""The threshold of a model in many groups, from sparse matrices and without writing it out."""

from .equations import in_many_groups
from .numbers import (
    disease_free_number,
    leading_mode,
    numbers_at_states,
    prepare,
    r0_and_rt,
)
from .population import unlisted_carriers
from .settling import WriteOutError
