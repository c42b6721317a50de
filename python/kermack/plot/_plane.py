"""The plane of a phase portrait: which whole state each of its points stands for."""

from dataclasses import dataclass
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats
from .._model.augment import family_of
from .._model.expressions.program import Program
from .._model.model import Model

_SAMPLES = 5
_NEGLIGIBLE = 1e-9


@dataclass(frozen=True)
class Plane:
    """The states `origin + point @ basis`, where a point has the values of the `shown` states."""

    model: Model
    shown: list[int]
    origin: Floats
    basis: Floats
    exact: bool
    """Whether the model has a flow of its own on the plane, so that orbits cannot cross."""

    def lift(self, points: Floats) -> Floats:
        return self.origin + points @ self.basis

    def velocity(self, points: Floats) -> Floats:
        return self.model.rhs(self.lift(points))[..., self.shown]

    def feasible(self, points: Floats) -> NDArray[np.bool_]:
        description, states = self.model._description, self.lift(points)
        slack = np.repeat(1e-4 * np.abs(states).max(-1, keepdims=True), len(self.origin), -1)
        slack[..., self.shown] = 0
        feasible = np.asarray((states >= -slack)[..., list(description.non_negative)].all(-1))
        if description.bounds:
            graph = description.graph.copy()
            parameters = [graph.symbol(name) for name in description.parameters]
            bounds = Program(graph, description.state_nodes, description.bounds, parameters)
            values = [np.asarray(self.model._values[name]) for name in description.parameters]
            feasible &= (bounds(states, *values) >= 0).all(-1)
        return feasible

    def backwards(self) -> Model:
        """An exact plane's flow with time reversed, as a model of the shown states."""
        description = self.model._description
        graph, nodes = description.graph.copy(), description.state_nodes
        hidden = {
            nodes[state]: reduce(
                graph.add,
                [
                    graph.mul(graph.number(slope), nodes[axis])
                    for axis, slope in zip(self.shown, self.basis[:, state], strict=True)
                ],
                graph.number(self.origin[state]),
            )
            for state in range(len(nodes))
            if state not in self.shown
        }
        forwards = graph.substitute([description.derivatives[i] for i in self.shown], hidden)
        rates = {
            nodes[i]: graph.sub(graph.zero, x) for i, x in zip(self.shown, forwards, strict=True)
        }
        planar = family_of(graph, rates, [*map(graph.symbol, description.parameters)])
        return Model(planar, self.model._values)


def finite_jacobian(model: Model, states: Floats) -> Floats:
    """The Jacobian, with 0 wherever it has no finite value."""
    return np.nan_to_num(model.jacobian(states), posinf=0, neginf=0)


def find_plane(model: Model, shown: list[int], anchor: Floats) -> Plane:
    """The plane through `anchor`, an equilibrium, that keeps the model's totals at their values."""
    size = len(anchor)
    basis = np.eye(size)[shown]
    if size == len(shown):
        return Plane(model, shown, np.zeros(size), basis, exact=True)

    scale = float(np.abs(anchor).max()) or 1.0
    samples = scale * np.random.default_rng(0).uniform(0.1, 1, (_SAMPLES, size))
    jacobians = finite_jacobian(model, samples)
    totals = _autonomous_totals(jacobians)

    # Hidden infected states rise and fall with a shown one. The others make up the totals.
    infected = np.array(model._description.is_infected)
    hidden = ~basis.any(axis=0)
    for row, state in [(row, state) for row, state in enumerate(shown) if infected[state]][:1]:
        followers = infected & hidden
        basis[row, followers] = anchor[followers] / anchor[state] if anchor[state] > 0 else 1
    give = np.sqrt(hidden * (np.abs(anchor) / scale + 1e-6) * np.where(infected, 1e-6, 1))
    if len(totals):
        basis -= basis @ totals.T @ np.linalg.pinv(totals * give, _NEGLIGIBLE).T * give

    free = _null_rows(np.vstack([totals, np.eye(size)[shown]]).T, _NEGLIGIBLE)
    slopes = jacobians[:, shown]
    exact = bool(
        (np.abs(basis @ totals.T) < 1e-6).all()
        and (np.abs(slopes @ free.T) <= _NEGLIGIBLE * np.abs(slopes).max(-1, keepdims=True)).all()
    )
    return Plane(model, shown, anchor - anchor[shown] @ basis, basis, exact)


def _autonomous_totals(jacobians: Floats) -> Floats:
    """Rows W such that z = W y obeys a linear equation of its own, as a population's size does.

    Once z is at rest it stays so, which leaves the model fewer dimensions to move in.
    """
    first = jacobians[0]
    columns = np.abs(jacobians).max(axis=(0, 1))
    changes = (jacobians[1:] - first) / np.where(columns > 0, columns, 1)
    totals = _null_rows(np.hstack(list(changes)), 1e-11)
    while len(totals):
        slopes = totals @ first
        tolerance = _NEGLIGIBLE * np.abs(slopes).max() + 1e-13 * np.abs(first).max()
        kept = _null_rows(slopes - slopes @ totals.T @ totals, tolerance)
        if len(kept) == len(totals):
            break
        totals = kept @ totals
    return totals


def _null_rows(matrix: Floats, tolerance: float) -> Floats:
    """Orthonormal rows whose product with the matrix is zero."""
    rows, columns = matrix.shape
    left, values, _ = np.linalg.svd(matrix, full_matrices=rows > columns)
    null: Floats = left[:, (values > tolerance).sum() :].T
    return null
