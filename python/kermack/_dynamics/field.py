"""A model's vector field, without its conserved totals and with some parameters set free."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._analysis import conserved_totals, dependent_states, non_negative_states
from .._arguments import Floats, Mask
from .._description.calculus import differentiate
from .._description.description import Description
from .._description.graph import Graph
from .._model.expressions.program import Program
from .._model.model import Model
from .continuation import OUTSIDE
from .results import INFEASIBLE, RANGE, indexed_arrays

Ranges = Mapping[str, tuple[float, float]]


class Total(NamedTuple):
    """A state that equals a constant minus a weighted sum of the independent states."""

    state: int
    coefficients: tuple[float, ...]


@dataclass(frozen=True)
class Equations:
    """The symbolic side of a field, which any parameter values can share."""

    description: Description
    free: tuple[str, ...]
    totals: tuple[Total, ...]

    @cached_property
    def independent(self) -> list[int]:
        dependent = {total.state for total in self.totals}
        return [i for i in range(len(self.description.states)) if i not in dependent]

    @cached_property
    def constants(self) -> list[str]:
        fixed = [name for name in self.description.parameters if name not in self.free]
        return [*fixed, *(f"total {total.state}" for total in self.totals)]

    def build(self) -> tuple[Graph, list[int], list[int], list[int]]:
        """A new graph, with the unknowns, the derivatives and the bounds in it."""
        description, graph = self.description, self.description.graph.copy()
        states = [description.state_nodes[i] for i in self.independent]
        replacements = {
            description.state_nodes[total.state]: graph.sub(
                graph.symbol(f"total {total.state}"),
                graph.sum(map(graph.mul, map(graph.number, total.coefficients), states)),
            )
            for total in self.totals
        }
        rates = [description.derivatives[i] for i in self.independent]
        return (
            graph,
            [*states, *map(graph.symbol, self.free)],
            graph.substitute(rates, replacements),
            graph.substitute(description.bounds, replacements),
        )

    @lru_cache(maxsize=128)  # noqa: B019
    def program(self, order: int) -> Program:
        """The derivative of that order, along as many directions, which follow the unknowns."""
        graph, unknowns, outputs, _ = self.build()
        inputs = list(unknowns)
        for level in range(order):
            direction = [graph.symbol(f"along {level} {i}") for i in range(len(unknowns))]
            outputs = differentiate(graph, outputs, dict(zip(unknowns, direction, strict=True)))
            inputs += direction
        return Program(graph, inputs, outputs, [graph.symbol(name) for name in self.constants])

    def ignores_free(self, absent: Sequence[int]) -> bool:
        """Whether the free parameters drop out where these independent states are zero."""
        graph, unknowns, rates, _ = self.build()
        zero, users = {unknowns[i] for i in absent}, set(unknowns[len(rates) :])
        for node in graph.beneath(rates):
            operation, operands = graph.operations[node], graph.operands[node]
            factors = {"mul": operands, "div": operands[:1]}.get(operation, ())
            adds_zeros = operation in ("add", "sub", "neg") and zero.issuperset(operands)
            if adds_zeros or zero.intersection(factors):
                zero.add(node)
            elif users.intersection(operands):
                users.add(node)
        return users.isdisjoint(rates)

    @lru_cache(maxsize=32)  # noqa: B019
    def bounds(self) -> Program:
        graph, unknowns, _, bounds = self.build()
        return Program(graph, unknowns, bounds, [graph.symbol(name) for name in self.constants])


class Field:
    """The derivatives as a function of u: the independent states, then the free parameters.

    `samples` are equilibria of the model. They set the totals and tell the states' sizes. A field
    made `like` another keeps that one's totals and choice of independent states.
    """

    equations: Equations
    offset: Floats

    def __init__(
        self,
        model: Model,
        ranges: Ranges,
        samples: Floats,
        at: Floats | None,
        like: "Field | None" = None,
    ) -> None:
        self.model, description = model, model._description
        self.low, self.high = np.array([*ranges.values()], dtype=float).reshape(-1, 2).T
        spans = {**model._values, **{name: np.array(ends) for name, ends in ranges.items()}}
        self.non_negative = non_negative_states(description, [*spans.values()])  # type: ignore[list-item]
        self.sizes = _typical_sizes(samples)
        self.largest = float(max(np.abs(samples).max(initial=0), self.sizes.max()))

        if like is None:
            totals = _solve_totals(conserved_totals(model, tuple(ranges)), samples, description)
        else:
            totals, at = like.equations.totals, like.offset
        self.equations = Equations(description, tuple(ranges), totals)
        self.independent = self.equations.independent
        self.size = len(self.independent)
        self.units: Floats = self.sizes[self.independent]
        self.positive: Mask = self.non_negative[self.independent]
        self.lift = np.eye(len(model.states))[:, self.independent]
        self.offset = np.zeros(len(model.states))
        spans_of = map(description.layout.span, indexed_arrays(description.layout))
        members = [np.isin(range(len(self.offset)), span) for span in spans_of]
        self.groups = np.reshape(members, (-1, len(self.offset))).astype(float)
        """For each indexed state, a row that adds its members up."""
        for state, coefficients in totals:
            member = samples[0] if at is None else at
            self.lift[state] = np.negative(coefficients)
            self.offset[state] = member[state] + member[self.independent] @ coefficients
        values = {**model._values, **{f"total {i}": self.offset[i] for i, _ in totals}}
        self.constants = [float(values[name]) for name in self.equations.constants]

        self._rates = self.equations.program(0)
        self._width = self.high - self.low
        own = np.abs(np.array([model._values[name] for name in ranges], dtype=float))
        least = _finest_scales(self.low, self.high, own)
        self._floor = np.concatenate([self.units, least])
        self._ceiling = np.concatenate([np.full(self.size, np.inf), self._width])

    def rates(self, u: Floats) -> Floats:
        return self._rates(u, *self.constants)

    def jacobian(self, u: Floats) -> Floats:
        """Shape [..., states, unknowns]."""
        return self._rates.jacobian(u, *self.constants)

    def balanced(self, u: Floats, scale: Floats) -> Floats:
        """The Jacobian by the states alone, which are measured in units of `scale`."""
        return self.jacobian(u)[:, : self.size] * scale / scale[:, None]

    def derivative(self, u: Floats, *directions: Floats) -> Floats:
        """The multilinear form along the directions, which broadcast and may omit parameters."""
        shape = np.broadcast_shapes(*(direction.shape[:-1] for direction in directions))
        inputs = np.zeros((*shape, len(directions) + 1, len(u)))
        for row, vector in enumerate((u, *directions)):
            inputs[..., row, : vector.shape[-1]] = vector
        return self.equations.program(len(directions))(inputs.reshape(*shape, -1), *self.constants)

    def eigenvalues(self, u: Floats) -> NDArray[np.complex128]:
        """By falling real part. An infinite slope, as of a square root at zero, counts as huge."""
        matrix = np.clip(np.nan_to_num(self.jacobian(u)[..., : self.size]), -1e100, 1e100)
        return np.sort(np.linalg.eigvals(matrix).astype(complex))[..., ::-1]

    def state(self, u: Floats) -> Floats:
        """All of the model's states."""
        return u[..., : self.size] @ self.lift.T + self.offset

    def reported_state(self, u: Floats) -> Floats:
        """The state, without the rounding that can take it off zero."""
        state = self.state(u)
        zero = np.where(self.non_negative, state, np.abs(state)) < 1e-12 * self.sizes
        return np.where(zero, 0.0, state)

    def prevalence(self, u: Floats) -> Floats:
        """The sum of the infected states, or the first state where none is infected."""
        infected = list(self.equations.description.infected_indices) or [0]
        total: Floats = self.state(u)[..., infected].sum(axis=-1)
        return total

    def reported_values(self, u: Floats) -> Floats:
        """The free parameters, without the rounding at zero and at the ends of their ranges."""
        values = u[..., self.size :]
        near = -OUTSIDE * self.weights(u)[..., self.size :]
        values = np.where(np.abs(values) < 1e-5 * near, 0.0, values)
        values = np.where(values < self.low + near, self.low, values)
        return np.where(values > self.high - near, self.high, values)

    def named_values(self, u: Floats) -> dict[str, float]:
        return dict(zip(self.equations.free, self.reported_values(u).tolist(), strict=True))

    def weights(self, u: Floats) -> Floats:
        """The size of a unit change in each unknown."""
        return np.asarray(np.minimum(np.maximum(np.abs(u), self._floor), self._ceiling))

    def swings(self, x: Floats) -> Floats:
        """How far each state moves in the rows of x. One that hardly does is sized by the rest."""
        swing = np.ptp(x, axis=0)
        return np.asarray(np.maximum(swing, 0.05 * (swing / self.units).max() * self.units))

    def range_margin(self, u: Floats) -> Floats:
        values = u[..., self.size :]
        inside = np.minimum(values - self.low, self.high - values)
        return np.asarray((inside / self.weights(u)[..., self.size :]).min(axis=-1, initial=np.inf))

    def feasible_margin(self, u: Floats, skip: Mask | None = None) -> Floats:
        """Negative where the state is infeasible. `skip` marks independent states to ignore."""
        watched = self.non_negative.copy()
        if skip is not None:
            watched[self.independent] &= ~skip
        margin = (self.state(u) / self.sizes).min(axis=-1, initial=np.inf, where=watched)
        if self.equations.description.bounds:
            bounds = self.equations.bounds()(u, *self.constants)
            margin = np.minimum(margin, bounds.min(axis=-1) / self.sizes.max())
        return np.asarray(margin)

    def margins(self, u: Floats, skip: Mask | None = None) -> dict[str, float]:
        return {
            RANGE: float(self.range_margin(u)),
            INFEASIBLE: float(self.feasible_margin(u, skip)),
        }

    def is_huge(self, u: Floats) -> bool:
        return bool(np.abs(u[..., : self.size]).max() > 1e6 * self.largest)

    def pinned(self, u: Floats) -> Mask:
        """The states that are zero at u, and stay zero whatever the other unknowns do."""
        pinned = u[: self.size] == 0
        nudged = u + 0.01 * self.weights(u) * np.sqrt(np.arange(2, len(u) + 2) / math.pi)
        while pinned.any():
            trial = nudged.copy()
            trial[: self.size][pinned] = 0
            moving = pinned & (self.rates(trial) != 0)
            if not moving.any():
                break
            pinned &= ~moving
        return np.asarray(pinned)

    def same(self, a: Floats, b: Floats, tolerance: float = 1e-6) -> bool:
        return bool((np.abs(a - b) <= tolerance * np.maximum(self.weights(a), 1e-6 * abs(a))).all())


def _finest_scales(low: Floats, high: Floats, own: Floats) -> Floats:
    """A range may span decades, and is walked in relative steps down to this size."""
    width, nearest = high - low, np.minimum(np.abs(low), np.abs(high))
    # Where the range holds zero, the model's own value tells how small a value may matter.
    hint = np.minimum(width, np.where(own > 0, 1e3 * own, np.inf))
    finest = np.where(nearest > 0, nearest, 1e-3 * hint)
    return np.maximum(np.where((low < 0) & (high > 0), hint, finest), 1e-24 * width)


def _typical_sizes(samples: Floats) -> Floats:
    """For each state, a size at the low end of those that it takes when it is not zero."""
    magnitudes = np.abs(samples)
    sizes = np.zeros(samples.shape[1])
    for index, column in enumerate(magnitudes.T):
        present = column[column > 1e-14 * magnitudes.max(initial=0)]
        sizes[index] = np.quantile(present, 0.2) if present.size else 0
    return np.where(sizes > 0, sizes, sizes[sizes > 0].min() if sizes.any() else 1.0)


def _solve_totals(laws: Floats, samples: Floats, description: Description) -> tuple[Total, ...]:
    """Solve each conserved total for a state that stays large, so that small ones stay exact."""
    magnitudes = np.abs(samples) / (np.abs(samples).max(initial=0) or 1.0)
    preference = np.full(laws.shape[1], 1e-6)
    if len(samples):
        preference += magnitudes.min(axis=0) + 1e-3 * magnitudes.mean(axis=0)
    preference[list(description.infected_indices)] *= 1e-3
    dependent, rows = dependent_states(laws, preference)
    rows = np.delete(rows, dependent, axis=1)
    rows = np.where(np.abs(rows - rows.round()) < 1e-13, rows.round(), rows)
    return tuple(sorted(map(Total, dependent, map(tuple, rows.tolist()))))
