"""Slopes where no one is infected, for rates that are smooth there only as a limit."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from ..._arguments import Floats
from ..._description.description import Description
from .populations import switches_on_infection


def with_limits(description: Description, slopes_at: Callable[[float], Floats]) -> Floats:
    """`slopes_at(0)`, where the argument is what stands in for no infected.

    The chain rule loses the slope of 1 / (1 + K / I) or sqrt(I^2) at zero, and a switch on I > 0
    is off there. Such a model gets the slopes' limits, where they have any.
    """
    slopes = slopes_at(0.0)
    if not is_singular_without_infection(description):
        return slopes
    near, nearer = slopes_at(1e-30), slopes_at(1e-60)
    return np.where(np.isclose(near, nearer, rtol=1e-9, atol=0), nearer, slopes)


@lru_cache(maxsize=64)
def is_singular_without_infection(description: Description) -> bool:
    graph, vanishes = description.graph, description.structure.vanishes
    for node in graph.beneath(description.derivatives):
        operation, operands = graph.operations[node], graph.operands[node]
        if operation == "div":
            suspect = operands[1]
        elif operation in ("sqrt", "pow") and graph.operands[operands[0]]:
            suspect = operands[0]
        else:
            continue
        if vanishes[suspect] & description.infected_mask:
            return True
    return bool(switches_on_infection(description))
