"""Neighbourhoods of attractors. A run that enters one need not be followed any further."""

import numpy as np

from ..._arguments import Floats, Indices, Mask
from ..field import Field

_SECTORS = 720


def _times(x: Floats, matrix: Floats) -> Floats:
    """x @ matrix, without waking BLAS's threads, which would then spin beside the integrator's."""
    return np.asarray(np.einsum("ij,jk->ki", x, matrix, order="C").T)


class Trap:
    """The states within `radius` of some points, once `metric` has been applied to both.

    `depths` weigh the states' logarithms in, to keep a deep trough apart from zero.
    """

    def __init__(self, points: Floats, metric: Floats, depths: Floats | None = None) -> None:
        from scipy.spatial import KDTree

        self.points, self.metric, self.radius = points, metric, 0.0
        self.depths = np.zeros(len(metric)) if depths is None else depths
        self._mapped = self._map(points)
        self._tree = KDTree(self._mapped) if len(points) > 1 else None

    @classmethod
    def at_rest(cls, field: Field, x: Floats, scale: Floats) -> "Trap":
        """An ellipsoid that the linear part of the flow never leaves, at a stable equilibrium."""
        from scipy.linalg import solve_continuous_lyapunov

        matrix = field.balanced(x, scale)
        root = np.eye(field.size)
        if np.isfinite(matrix).all():
            sizes, axes = np.linalg.eigh(solve_continuous_lyapunov(matrix.T, -root))
            if sizes[0] > 0:
                root = axes * np.sqrt(np.minimum(sizes / sizes[0], 100))
        return cls(x[None], root / scale[:, None])

    @classmethod
    def at_cycle(cls, x: Floats, scale: Floats) -> "Trap":
        """A tube about the cycle."""
        low, high = x.min(axis=0), x.max(axis=0)
        deep = (low > 0) & (low < 0.01 * high)
        return cls(x, np.diag(1 / scale), np.where(deep, 1 / np.log(high / low), 0.0))

    def _map(self, x: Floats) -> Floats:
        mapped = _times(x, self.metric)
        for state in np.flatnonzero(self.depths):
            mapped[:, state] += self.depths[state] * np.log(np.maximum(x[:, state], 5e-324))
        return mapped

    def distance(self, x: Floats, most: float = np.inf) -> Floats:
        """For each row of x. A distance past `most` may be given as infinite."""
        mapped = self._map(x)
        if self._tree is None:
            mapped -= self._mapped
            distances: Floats = np.sqrt(np.einsum("ij,ij->i", mapped, mapped))
            return distances
        low, high = self._mapped.min(axis=0) - most, self._mapped.max(axis=0) + most
        near, distances = ((low < mapped) & (mapped < high)).all(axis=1), np.full(len(x), np.inf)
        distances[near] = self._tree.query(mapped[near], eps=0.2, distance_upper_bound=most)[0]
        return distances

    def holds(self, x: Floats) -> Mask:
        return self.distance(x, self.radius) < self.radius

    def shells(self, radii: Floats, count: int) -> Floats:
        """Shape [radii, count, n]: states at those distances from the points, in all directions."""
        random = np.random.default_rng(2)
        directions = random.normal(size=(len(radii), count, self.points.shape[1]))
        directions /= np.linalg.norm(directions, axis=-1, keepdims=True)
        centres = self.points[random.integers(len(self.points), size=directions.shape[:2])]
        return centres + radii[:, None, None] * directions @ np.linalg.inv(self.metric)


class Repeller:
    """An equilibrium that is not stable. Runs with no infection, say, still end there."""

    def __init__(self, field: Field, x: Floats, scale: Floats) -> None:
        from scipy.linalg import eig

        self.place, self.scale = x, scale
        matrix = np.clip(np.nan_to_num(field.balanced(x, scale)), -1e100, 1e100)
        rates, lefts, rights = eig(matrix, left=True)
        grows = rates.real > 1e-12 * np.abs(rates).max()
        self._growing = np.where(np.abs(lefts) < 1e-9, 0, lefts)[:, grows] / scale[:, None]
        self.nudge = np.zeros(field.size)
        """Long steps can damp a weakly unstable focus. A run this far from it spirals out again."""
        inside = not (field.positive & (x == 0)).any()
        if inside and grows.any() and rates[grows].imag.all():
            self.nudge = 1e-3 * scale * rights[:, rates.real.argmax()].real

    def near(self, x: Floats) -> Indices:
        """The rows of x that have all but reached the equilibrium."""
        rows = np.arange(len(x))
        for column, value, scale in zip(x.T, self.place, self.scale, strict=True):
            rows = rows[np.abs(column[rows] - value) < 1e-5 * scale]
        return rows

    def is_balanced(self, starts: Floats) -> Mask:
        """Whether each start has no part at all in a direction that grows. Others only linger."""
        parts = np.abs((starts - self.place) @ self._growing)
        return np.asarray((parts <= 1e-13 * np.abs(starts) @ np.abs(self._growing)).all(axis=1))


def winds_about(loop: Floats, point: Floats) -> bool:
    """Whether a closed planar curve encloses the point."""
    angles = np.unwrap(np.arctan2(*((loop - point) / np.ptp(loop, axis=0)).T))
    return bool(abs(angles[-1] - angles[0]) > np.pi)


class Whirl:
    """In the plane, what runs enclose in one turn about a focus, on their way to an attractor.

    Runs cannot cross, so all that lies within such a turn goes the same way, provided that the turn
    holds no other equilibrium or cycle. The region is kept as its reach in each direction.
    """

    def __init__(self, centre: Floats, metric: Floats) -> None:
        self.centre, self.metric = centre, metric
        self.reach = np.zeros(_SECTORS)

    def _polar(self, x: Floats) -> tuple[Floats, Floats]:
        """Distances, and angles in sectors."""
        a, b = _times(x - self.centre, self.metric).T
        return np.sqrt(a * a + b * b), (np.arctan2(b, a) + np.pi) * (_SECTORS / (2 * np.pi))

    def holds(self, x: Floats) -> Mask:
        """For each row of x. The centre itself may repel, and so is left out."""
        radii, angles = self._polar(x)
        return (radii > 1e-9) & (radii < self.reach[angles.astype(np.intp) % _SECTORS])

    def widen(self, run: Floats, excluded: Floats) -> None:
        """Add the run's first steady turn, unless that holds an excluded point."""
        radii, angles = self._polar(run)
        angles = np.unwrap(angles, period=_SECTORS)
        angles *= (sense := np.sign(angles[-1] - angles[len(angles) // 2]))
        steady = (np.diff(angles) > 0) & (np.diff(angles) < _SECTORS / 16)
        first = int(np.flatnonzero(~steady).max(initial=-1)) + 1
        edges = np.ceil(angles[first]) + np.arange(_SECTORS + 1)
        if not edges[-1] < angles[-1]:
            return
        at_edges = np.interp(edges, angles[first:], radii[first:])
        sectors = np.floor(sense * (edges[:-1] + 0.5)).astype(np.intp) % _SECTORS
        before = self.reach.copy()
        lowest = 0.99 * np.minimum(at_edges[:-1], at_edges[1:])
        self.reach[sectors] = np.maximum(before[sectors], lowest)
        if self.holds(excluded).any():
            self.reach = before
