"""The next-generation matrix F V⁻¹ of van den Driessche and Watmough (2002)."""

from collections import Counter
from functools import lru_cache

import numpy as np

from ..._arguments import Floats
from ..._description.description import Description
from ..._description.graph import Graph, Node
from ..._model.program import Program
from ..structure import with_limits

# Stand-ins for an infinite rate and for no way out, and the result that then means infinity.
_HUGE, _TINY, _ENDLESS = 1e60, 1e-60, 1e15
_LARGEST = float(np.finfo(float).max)


def infections_and_transfers(description: Description, graph: Graph) -> list[Node]:
    """For each infected state its new infections, then for each its net loss in every other way."""
    new = Counter(description.infecting_terms)
    transfers = []
    for state in description.infected_indices:
        loss = graph.zero
        for term in description.terms[state]:
            if new[state, term]:
                new[state, term] -= 1
            else:
                loss = (graph.sub if term.sign > 0 else graph.add)(loss, term.size(graph))
        transfers.append(loss)
    return [*description.new_infections(graph), *transfers]


@lru_cache(maxsize=64)
def _program(description: Description) -> tuple[Program, list[int]]:
    graph, nodes = description.graph.copy(), description.state_nodes
    healthy = sorted(set(range(len(nodes))).difference(description.infected_indices))
    fixed = [*(nodes[x] for x in healthy), *map(graph.symbol, description.parameters)]
    outputs = infections_and_transfers(description, graph)
    return Program(graph, [nodes[x] for x in description.infected_indices], outputs, fixed), healthy


def linearise(
    description: Description, states: Floats, parameters: list[float | Floats]
) -> tuple[Floats, Floats]:
    """F and V, each of shape [k, k, m], at disease-free states [m, n]."""
    program, healthy = _program(description)
    size = len(description.infected)
    inputs, fixed = np.zeros((len(states), size)), [*(states[:, x] for x in healthy), *parameters]
    slopes = with_limits(description, lambda few: program.jacobian(inputs + few, *fixed))
    slopes = np.ascontiguousarray(slopes.transpose(1, 2, 0))
    return slopes[:size], slopes[size:]


def spectral_radius(infections: Floats, transfers: Floats) -> Floats:
    """That of F V⁻¹, with shape [m]; NaN where a number of cases or a lifetime is negative."""
    entered = np.flatnonzero(infections.any(axis=(1, 2)))
    size, count = len(transfers), transfers.shape[-1]
    unbounded = np.isinf(infections).any(axis=(0, 1))
    with np.errstate(all="ignore"):
        # V is an M-matrix, for which Gauss–Jordan elimination needs no exchange of rows.
        unit = np.broadcast_to(np.eye(size)[:, entered, None], (size, len(entered), count))
        transfers = _finite(transfers)
        work = np.concatenate([transfers, unit], axis=1)
        for k in range(size):
            trapped = np.abs(work[k, k]) <= 1e-14 * np.maximum(transfers[k, k], 0)
            unbounded |= trapped
            pivot = np.where(trapped, _TINY, np.where(work[k, k] > 0, work[k, k], np.nan))
            row = _finite(work[k, k + 1 :] / pivot, _LARGEST)
            others = np.flatnonzero(work[:, k].any(axis=1))
            work[others, k + 1 :] -= work[others, k, None] * row
            work[k, k + 1 :] = row
        rates, times = _finite(infections[entered]), _finite(work[:, size:], _LARGEST)
        matrix = np.einsum("ikm,kjm->ijm", rates, times)
        radius = np.where((matrix < -1e-12).any(axis=(0, 1)), np.nan, _radius(matrix))
    return np.where(unbounded & (radius > _ENDLESS), np.inf, radius)


def _finite(array: Floats, stand_in: float = _HUGE) -> Floats:
    """With a number for infinity, so that zero times it is zero."""
    infinite = np.isinf(array)
    return np.where(infinite, np.copysign(stand_in, array), array) if infinite.any() else array


def _radius(matrix: Floats) -> Floats:
    if len(matrix) < 2:
        return np.asarray(np.abs(matrix).sum(axis=(0, 1)))
    if len(matrix) == 2 and not (matrix < 0).any():
        (a, b), (c, d) = matrix
        return np.asarray((a + d) / 2 + np.hypot((a - d) / 2, np.sqrt(b) * np.sqrt(c)))
    stack = matrix.transpose(2, 0, 1)
    finite = np.isfinite(stack).all(axis=(1, 2))
    radius = np.full(len(stack), np.nan)
    radius[finite] = np.abs(np.linalg.eigvals(stack[finite])).max(axis=1)
    return radius
