"""The least arithmetic that one Runge-Kutta step needs, from its tableau and right-hand side."""

from dataclasses import dataclass
from functools import partialmethod
from typing import NamedTuple

import numpy as np

from .workloads import RightHandSide, Workload

# For each state: the larger of two sizes, the tolerance at that size, the scaled error, its sum.
_NORM_OPERATIONS = 4


class Count(NamedTuple):
    """Additions, multiplications and fused multiply-adds count alike; divisions are slower."""

    arithmetic: int
    divisions: int


@dataclass(frozen=True, eq=False)
class _Traced:
    """A number that remembers how it was computed. A change of sign is free."""

    operation: str = "input"
    operands: tuple["_Traced", ...] = ()

    def _apply(self, operation: str, other: object) -> "_Traced":
        return _Traced(operation, (self, other) if isinstance(other, _Traced) else (self,))

    __add__ = __radd__ = __sub__ = __rsub__ = partialmethod(_apply, "add")
    __mul__ = __rmul__ = partialmethod(_apply, "multiply")
    __truediv__ = __rtruediv__ = partialmethod(_apply, "divide")

    def __neg__(self) -> "_Traced":
        return self


def rhs_count(rhs: RightHandSide, states: int, parameters: int) -> Count:
    """The operations in one evaluation, where each addition absorbs one product."""
    pending = list(rhs(_Traced(), [_Traced()] * states, [_Traced()] * parameters))
    needed: set[_Traced] = set()
    while pending:
        node = pending.pop()
        if node.operation == "input" or node in needed:
            continue
        needed.add(node)
        products = [operand for operand in node.operands if operand.operation == "multiply"]
        if node.operation == "add" and products:
            # The later product is the less likely to be needed elsewhere too.
            pending += [
                *products[-1].operands,
                *(o for o in node.operands if o is not products[-1]),
            ]
        else:
            pending += node.operands
    divisions = sum(node.operation == "divide" for node in needed)
    return Count(len(needed) - divisions, divisions)


def step_count(workload: Workload, method: str) -> Count:
    """The operations in one step, without the choice of the next step's size."""
    from scipy.integrate import DOP853, RK45

    tableau = {"dopri5": RK45, "dop853": DOP853}[method]
    estimates = [tableau.E] if tableau is RK45 else [tableau.E5, tableau.E3]
    states, stages = len(workload.start), tableau.n_stages
    # One operation for each coefficient, and one for each stage to bring in the step size.
    sums = sum(np.count_nonzero(weights) for weights in (tableau.A, tableau.B, *estimates)) + stages
    rhs = rhs_count(workload.rhs, states, len(workload.ranges))
    arithmetic = states * (int(sums) + _NORM_OPERATIONS) + stages * rhs.arithmetic
    return Count(arithmetic, stages * rhs.divisions)
