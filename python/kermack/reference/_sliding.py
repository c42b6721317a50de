"""Filippov's motion along switches: a blend of the rates on their sides, which stays on them."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ._dopri5 import Vector
from ._equations import Equations, Positions
from ._switch import Switch

# A rate that the blend cancels to this share is zero.
_CANCELLED = 1e-13


class Blend(NamedTuple):
    rates: Vector
    shares: dict[Switch, float]
    """Of the side across each switch; outside [0, 1] if the switch cannot hold the run."""


def rates_on_side(equations: Equations, t: float, y: Vector, positions: Positions) -> Vector:
    """Where a side's rates end with the side, as sqrt(x) does, those of the next stand in."""
    rates = equations.rates(t, y, positions)
    return rates if not positions or sum(rates) == sum(rates) else equations.rates(t, y, {})


def blend(
    equations: Equations, t: float, y: Vector, positions: Positions, across: Mapping[Switch, float]
) -> Blend:
    """`across` has the other position of each switch that the run slides along.

    It blends the present side with those reached by crossing one more switch at a time, the one
    with the largest share first.
    """
    order, was_loose = list(across), 0
    gradients = equations.gradients([switch.value for switch in order], t, y, positions)
    normals = np.array([[row.get(i, 0.0) for i in range(len(y) + 1)] for row in gradients])
    for _ in range(6):
        crossed = [{switch: across[switch] for switch in order[:j]} for j in range(len(order) + 1)]
        sides = np.array([rates_on_side(equations, t, y, {**positions, **c}) for c in crossed])
        # Each row has the rate of a switch's value on each side.
        leaving = normals[:, :-1] @ sides[:, : len(y)].T + normals[:, -1:]
        leaving /= np.maximum(abs(leaving).max(axis=1, keepdims=True), 1e-300)
        weights = _weights(leaving)
        shares = dict(zip(order, np.cumsum(weights[::-1])[::-1].tolist(), strict=True))
        left = leaving[:, 0] + (leaving[:, 1:] - leaving[:, :1]) @ weights
        for switch, rate in zip(across, left.tolist(), strict=True):
            if not abs(rate) < 1e-7:
                shares[switch] = 2.0 if rate * (across[switch] - positions[switch]) > 0 else -1.0
        loose = np.count_nonzero(~(abs(left) < 1e-7))
        if loose <= was_loose and (weights[:-1] > -1e-9).all():
            break
        was_loose = int(loose)
        order.sort(key=shares.__getitem__, reverse=True)
    parts = np.vstack([sides[0], weights[:, None] * (sides[1:] - sides[0])])
    rates = parts.sum(axis=0)
    return Blend(
        np.where(abs(rates) < _CANCELLED * abs(parts).sum(axis=0), 0, rates).tolist(), shares
    )


def _weights(leaving: np.ndarray) -> np.ndarray:
    """Of the sides after the first. One that adds nothing to those after it gets none."""
    matrix = leaving[:, 1:] - leaving[:, :1]
    weights, rows, columns = np.zeros(len(matrix)), [], []
    if not np.isfinite(matrix).all():
        return weights
    rest = matrix.copy()
    for column in reversed(range(len(matrix))):
        row = int(abs(rest[:, column]).argmax())
        if abs(rest[row, column]) > 1e-9:
            rest -= np.outer(rest[:, column], rest[row] / rest[row, column])
            rows.append(row)
            columns.append(column)
    weights[columns] = np.linalg.solve(matrix[np.ix_(rows, columns)], -leaving[rows, 0])
    return weights
