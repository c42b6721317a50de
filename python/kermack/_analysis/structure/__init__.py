"""What a description shows before anything is solved."""

from .limits import is_singular_without_infection, with_limits
from .links import coupled_blocks, reached
from .rates import rates_of
from .roles import counters, holding, initially_present, non_negative_states, susceptible_states
