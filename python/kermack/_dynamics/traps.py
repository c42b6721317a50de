"""Neighbourhoods of attractors. A run that enters one need not be followed any further."""

import numpy as np

from .._arguments import Floats
from .field import Field


class Trap:
    """The states within `radius` of some points, once `metric` has been applied to both."""

    def __init__(self, points: Floats, metric: Floats) -> None:
        from scipy.spatial import KDTree

        self.points, self.metric, self.radius = points, metric, 0.0
        self._mapped = points @ metric
        self._tree = KDTree(self._mapped) if len(points) > 1 else None

    @classmethod
    def at_rest(cls, field: Field, x: Floats, scale: Floats) -> "Trap":
        """An ellipsoid that the linear part of the flow never leaves, at a stable equilibrium."""
        from scipy.linalg import solve_continuous_lyapunov

        matrix = field.jacobian(x)[:, : field.size] * scale / scale[:, None]
        root = np.eye(field.size)
        if np.isfinite(matrix).all():
            sizes, axes = np.linalg.eigh(solve_continuous_lyapunov(matrix.T, -root))
            if sizes[0] > 0:
                root = axes * np.sqrt(np.minimum(sizes / sizes[0], 100))
        return cls(x[None], root / scale[:, None])

    def distance(self, x: Floats, most: float = np.inf) -> Floats:
        """For each row of x. A distance past `most` may be given as infinite."""
        mapped = x @ self.metric
        if self._tree is None:
            mapped -= self._mapped
            return np.sqrt(np.einsum("ij,ij->i", mapped, mapped))  # type: ignore[no-any-return]
        low, high = self._mapped.min(axis=0) - most, self._mapped.max(axis=0) + most
        near, distances = ((low < mapped) & (mapped < high)).all(axis=1), np.full(len(x), np.inf)
        distances[near] = self._tree.query(mapped[near], eps=0.2, distance_upper_bound=most)[0]
        return distances

    def shells(self, radii: Floats, count: int) -> Floats:
        """Shape [radii, count, n]: states at those distances from the points, in all directions."""
        random = np.random.default_rng(2)
        directions = random.normal(size=(len(radii), count, self.points.shape[1]))
        directions /= np.linalg.norm(directions, axis=-1, keepdims=True)
        centres = self.points[random.integers(len(self.points), size=directions.shape[:2])]
        return centres + radii[:, None, None] * directions @ np.linalg.inv(self.metric)
