"""The next-generation matrix F V⁻¹ of van den Driessche and Watmough (2002)."""

from collections import Counter
from functools import lru_cache

import numpy as np

from ..._arguments import Floats, Mask
from ..._description.description import Description
from ..._description.graph import TIME, Graph, Node
from ..._model.expressions.program import Program
from ..arrays import slices
from ..members import Members
from ..structure import population_sizes, reached, switches_on_infection, with_limits

# Stand-ins for an infinite rate and for no way out, and the result that then means infinity.
_HUGE, _TINY, _ENDLESS = 1e60, 1e-60, 1e15
_LARGEST = float(np.finfo(float).max)

RUNS_BACKWARDS = (
    "infection or recovery runs backwards or has no slope. "
    "Check the signs of the parameters, and infected=."
)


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


def with_few_more(
    description: Description, graph: Graph, rates: list[Node]
) -> tuple[list[Node], list[Node], list[Node]]:
    """Symbols for a few more infected and for a state, and the rates as functions of both.

    The state's own infected count only in the sizes of populations, and in switches.
    """
    nodes = description.state_nodes
    few = [nodes[x] for x in description.infected_indices]
    actual = {x: graph.array(f"actual {x}", [axis.size for axis in graph.axes(x)]) for x in few}
    sizes, switches = population_sizes(description), switches_on_infection(description)
    nobody = graph.substitute(sizes, dict.fromkeys(few, graph.zero))
    held = {
        size: graph.add(now, graph.sub(size, zero))
        for size, now, zero in zip(sizes, graph.substitute(sizes, actual), nobody, strict=True)
    }
    together = {x: graph.add(x, actual[x]) for x in few}
    held |= zip(switches, graph.substitute(switches, together), strict=True)
    return few, [actual.get(x, x) for x in nodes], graph.substitute(rates, held)


@lru_cache(maxsize=64)
def _program(description: Description) -> Program:
    """The rates as functions of a few more infected; a state, time and the parameters are fixed."""
    graph = description.graph.copy()
    few, state, outputs = with_few_more(
        description, graph, infections_and_transfers(description, graph)
    )
    outputs = graph.substitute(outputs, {graph.symbol(TIME): (time := graph.symbol("time now"))})
    fixed = [*state, time, *map(graph.symbol, description.parameters)]
    return Program(graph, few, outputs, fixed)


def reproduction_numbers(members: Members, states: Floats, times: float | Floats = 0.0) -> Floats:
    """Those [m] at states [m, n], with NaN for a state that is."""
    description, numbers = members.description, np.empty(len(states))
    for part in slices(len(states), 4 * len(description.infected) ** 2):
        time = times if isinstance(times, float) else times[part]
        matrices = linearise(description, states[part], members.parameters(part), time)
        numbers[part] = spectral_radius(*matrices)
    numbers[np.isnan(states[:, 0])] = np.nan
    return numbers


def linearise(
    description: Description,
    states: Floats,
    parameters: list[float | Floats],
    time: float | Floats = 0.0,
) -> tuple[Floats, Floats]:
    """F and V, each of shape [k, k, m], at states [m, n]."""
    program, size = _program(description), len(description.infected)
    inputs, fixed = np.zeros((len(states), size)), [*states.T, time, *parameters]
    slopes = with_limits(description, lambda few: program.jacobian(inputs + few, *fixed))
    slopes = np.ascontiguousarray(slopes.transpose(1, 2, 0))
    return slopes[:size], slopes[size:]


def transmitting(infections: Mask, transfers: Mask) -> list[int]:
    """The infected who infect, now or in a later state, from where F and V [k, k] are not zero."""
    return [
        int(x) for x in np.flatnonzero(reached(transfers, np.flatnonzero(infections.any(axis=0))))
    ]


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
