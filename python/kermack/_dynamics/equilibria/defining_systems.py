"""Equations whose solutions are fold, Hopf and branch points: curves, given two parameters.

The unknowns are the field's, followed by a vector that belongs to the critical eigenvalue.
"""

import numpy as np

from ..._arguments import Floats
from ..continuation import Point, System
from ..field import Field

NO_ROTATION = "bogdanov-takens"
UNFOLDED = "the branches no longer cross"


class Augmented(System):
    start: Floats
    """The unknowns at the place for which the system was made."""

    def __init__(self, field: Field, u: Floats) -> None:
        self.field, self.size, self.count = field, field.size, len(u)
        self.scale = field.weights(u)[: field.size]
        self.pinned = field.pinned(u)

    def margins(self, u: Floats) -> dict[str, float]:
        return self.field.margins(u[: self.count], self.pinned)

    def _begin(self, u: Floats, extra: int) -> tuple[Floats, Floats, Floats, Floats]:
        """The place, the field's Jacobian, and a residual and Jacobian that hold the field's."""
        place, size = u[: self.count], self.size
        residual, matrix = np.zeros(2 * size + extra), np.zeros((2 * size + extra, len(u)))
        jacobian = self.field.jacobian(place)
        residual[:size], matrix[:size, : self.count] = self.field.rates(place), jacobian
        return place, jacobian, residual, matrix

    def _bend(self, place: Floats, vector: Floats) -> Floats:
        """The derivatives of Jacobian @ vector by the field's unknowns."""
        return self.field.derivative(place, vector, np.eye(self.count)).T


class FoldSystem(Augmented):
    """f = 0 and J v = 0."""

    def __init__(self, field: Field, u: Floats, reference: Floats | None = None) -> None:
        super().__init__(field, u)
        if reference is None:
            reference = np.linalg.svd(field.balanced(u, self.scale))[2][-1] * self.scale
        self.start = np.concatenate([u, reference])
        self.length = float(np.linalg.norm(reference / self.scale))
        self.dual = reference / (self.scale * self.length) ** 2

    def linearize(self, u: Floats) -> tuple[Floats, Floats]:
        place, jacobian, residual, matrix = self._begin(u, 1)
        n, m, v = self.size, self.count, u[self.count :]
        residual[n:-1], residual[-1] = jacobian[:, :n] @ v, self.dual @ v - 1
        matrix[n:-1, :m], matrix[n:-1, m:] = self._bend(place, v), jacobian[:, :n]
        matrix[-1, m:] = self.dual
        return residual, matrix

    def weights(self, u: Floats) -> Floats:
        return np.concatenate([self.field.weights(u[: self.count]), 4 * self.length * self.scale])

    def rebase(self, point: Point) -> tuple[System, Floats, Floats]:
        system = FoldSystem(self.field, point.u[: self.count], point.u[self.count :])
        return _turned(system, point)


class HopfSystem(Augmented):
    """f = 0 and (J J + kappa) v = 0, with kappa the squared frequency, which comes last.

    It stays regular where the frequency falls to zero, at a Bogdanov-Takens point.
    """

    def __init__(self, field: Field, u: Floats, plane: Floats, kappa: float) -> None:
        super().__init__(field, u)
        matrix = field.balanced(u, self.scale)
        basis = np.linalg.qr((plane / self.scale).T)[0]
        # The vector that the Jacobian turns most is far from being an eigenvector.
        (a, b), (c, d) = basis.T @ matrix @ basis
        twists, axes = np.linalg.eigh([[c, (d - a) / 2], [(d - a) / 2, -b]])
        order = np.argsort(-np.abs(twists))
        frame = (basis @ axes[:, order]).T
        self.duals = frame / self.scale
        self.start = np.concatenate([u, frame[0] * self.scale, [kappa]])
        self.kappa_size = max(abs(kappa), float(np.abs(twists).max()) ** 2)

    def linearize(self, u: Floats) -> tuple[Floats, Floats]:
        place, jacobian, residual, matrix = self._begin(u, 2)
        n, m, v, kappa = self.size, self.count, u[self.count : -1], u[-1]
        square = jacobian[:, :n]
        turned = square @ v
        residual[n:-2], residual[-2:] = square @ turned + kappa * v, self.duals @ v - [1, 0]
        matrix[n:-2, :m] = self._bend(place, turned) + square @ self._bend(place, v)
        matrix[n:-2, m:-1], matrix[n:-2, -1] = square @ square + kappa * np.eye(n), v
        matrix[-2:, m:-1] = self.duals
        return residual, matrix

    def weights(self, u: Floats) -> Floats:
        place = self.field.weights(u[: self.count])
        return np.concatenate([place, 4 * self.scale, [4 * self.kappa_size]])

    def margins(self, u: Floats) -> dict[str, float]:
        return {NO_ROTATION: float(u[-1]) / self.kappa_size, **super().margins(u)}

    def rebase(self, point: Point) -> tuple[System, Floats, Floats]:
        place, v = point.u[: self.count], point.u[self.count : -1]
        plane = np.array([v, self.field.jacobian(place)[:, : self.size] @ v])
        system = HopfSystem(self.field, place, plane, point.u[-1])
        return _turned(system, point)


class CrossingSystem(Augmented):
    """Moore's system: f + gap * w = 0, where w is normal to the range of the field's Jacobian.

    The gap, which comes last, is zero where two branches truly cross. Of the parameters, only the
    direction `across` takes part in that range.
    """

    def __init__(self, field: Field, u: Floats, across: Floats) -> None:
        super().__init__(field, u)
        self.columns = np.zeros((self.count, self.size + 1))
        self.columns[: self.size, : self.size] = np.diag(self.scale)
        self.columns[self.size :, -1] = across
        scaled = field.jacobian(u) @ self.columns / self.scale[:, None]
        self.rate = float(np.abs(scaled).max())
        self.normal = np.linalg.svd(np.nan_to_num(scaled))[0][:, -1]
        bend = self._bend(u, self.columns[:, -1]) * field.weights(u) / self.scale[:, None]
        self.rate = max(self.rate, float(np.abs(bend).max())) or 1.0
        self.start = np.concatenate([u, self.normal, [0.0]])

    def linearize(self, u: Floats) -> tuple[Floats, Floats]:
        place, jacobian, residual, matrix = self._begin(u, 2)
        n, m, w, gap = self.size, self.count, u[self.count : -1], u[-1]
        left, push = w / self.scale, self.normal * self.scale
        residual[:n] += gap * push
        residual[n:-1], residual[-1] = left @ jacobian @ self.columns, self.normal @ w - 1
        matrix[:n, -1] = push
        matrix[n:-1, :m] = self.field.derivative(place, self.columns.T[:, None], np.eye(m)) @ left
        matrix[n:-1, m:-1] = (jacobian @ self.columns).T / self.scale
        matrix[-1, m:-1] = self.normal
        return residual, matrix

    def weights(self, u: Floats) -> Floats:
        place = self.field.weights(u[: self.count])
        return np.concatenate([place, np.full(self.size, 4.0), [self.rate]])

    def margins(self, u: Floats) -> dict[str, float]:
        margins = self.field.margins(u[: self.count], np.abs(u[: self.size]) < 1e-9 * self.scale)
        return {**margins, UNFOLDED: 1e-5 - 1e4 * abs(float(u[-1])) / self.rate}

    def rebase(self, point: Point) -> tuple[System, Floats, Floats]:
        place = point.u[: self.count]
        weights = self.field.weights(place)[self.size :]
        first, second = point.tangent[self.size : self.count] / weights
        across = np.array([-second, first]) / (np.hypot(first, second) or 1.0) * weights
        system = CrossingSystem(self.field, place, across)
        return _turned(system, point)


def _turned(system: Augmented, point: Point) -> tuple[System, Floats, Floats]:
    """The new system's tangent, with the sense of the point's."""
    u = system.start
    weights, heading = system.weights(u), np.zeros(len(u))
    heading[: system.count] = (point.tangent / weights)[: system.count]
    matrix = np.vstack([system.linearize(u)[1] * weights, heading])
    try:
        return system, u, np.linalg.solve(matrix, np.eye(len(u))[-1]) * weights
    except np.linalg.LinAlgError:
        return point.system, point.u, point.tangent


def branch_point(field: Field, guess: Floats) -> Floats | None:
    """The place near the guess at which two branches in one parameter cross, if they do."""
    system = CrossingSystem(field, guess, field.weights(guess)[field.size :])
    u, weights = system.start, system.weights(system.start)
    for _ in range(12):
        residual, matrix = system.linearize(u)
        try:
            change = np.linalg.solve(matrix * weights, residual)
        except np.linalg.LinAlgError:
            return None
        u = u - change * weights
        if np.abs(change).max() < 1e-9:
            return u[: len(guess)] if abs(u[-1]) < 1e-14 * system.rate else None
    return None
