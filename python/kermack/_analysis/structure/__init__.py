"""What a description shows before anything is solved."""

from .influence import bystanders, counters, dependencies
from .limits import is_singular_without_infection, with_limits
from .links import block_labels, coupled_blocks, reached
from .populations import population_sizes, switches_on_infection
from .rates import rates_of
from .roles import (
    holding,
    initially_present,
    non_negative_states,
    set_by_when,
    susceptible_states,
)
from .switches import Side, Switch, jumps_of, region, statement_with, switch_of
