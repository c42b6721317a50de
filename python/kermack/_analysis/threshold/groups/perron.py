"""The spectral radius of F V⁻¹, for large and sparse F and V."""

import contextlib
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ...._arguments import Floats, Indices
from ...._model.expressions.jacobians import Jacobian
from ...._model.values.sparse import Sparse
from ...checks import UndefinedError, UnsupportedError

Map = Callable[[Floats], Floats]

_MOST_DENSE = 24
_ALWAYS_QUICK, _MOST_FILLED = 1000, 5000
"""Sizes of matrices whose factors may be full."""
_PRECISION = 1e-10
_GUESSED_SHIFTS = 10


class Solver:
    """Solves A x = b, or with the transpose. Unknowns after those of b belong to long sums.

    Factors stay sparse for a chain or a map, but fill up for a network with long links. There an
    iteration is quick.
    """

    def __init__(self, matrix: Sparse) -> None:
        self.matrix, self._diagonal, self._factors = matrix, matrix.diagonal(), None
        self._is_diagonal = matrix.nnz == len(self._diagonal) and self._diagonal.all()
        self._direct = self._is_diagonal or not _fills_up(matrix)

    def __call__(self, side: Floats, transposed: bool = False) -> Floats:
        from scipy.sparse.linalg import LinearOperator, bicgstab

        whole = np.append(side, np.zeros(len(self._diagonal) - len(side)))
        if self._is_diagonal:
            return np.asarray(whole / self._diagonal)[: len(side)]
        if not self._direct and (size := np.abs(whole).max()):
            matrix = self.matrix.T if transposed else self.matrix
            jacobi = LinearOperator(matrix.shape, lambda x: x / self._diagonal, dtype=float)
            found, failed = bicgstab(matrix, whole / size, rtol=1e-12, maxiter=300, M=jacobi)
            if not failed:
                return np.asarray(size * found[: len(side)])
            _require_factors(self.matrix)
            self._direct = True
        self._factors = self._factors or _factorise(self.matrix)
        if self._factors is None:
            return np.full(len(side), np.nan)
        return np.asarray(self._factors.solve(whole, "T" if transposed else "N")[: len(side)])


def _fills_up(matrix: Sparse) -> bool:
    """Whether its links are neither those of a tree, nor short ones as on a map."""
    from scipy.sparse import csgraph, triu

    if (size := matrix.shape[0]) <= _ALWAYS_QUICK:
        return False
    links = triu(abs(matrix) + abs(matrix.T), 1, "coo")
    if links.nnz < 1.05 * size:
        return False
    rank = np.argsort(csgraph.reverse_cuthill_mckee(matrix))
    return bool(np.mean((rank[links.row] - rank[links.col]) ** 2.0) > 100 * size)


def _factorise(matrix: Sparse) -> Any:
    """With pivots on the diagonal, which an M-matrix allows. None if it is singular."""
    from scipy.sparse.linalg import splu

    # The ordering that fills least takes time in the square of the longest row or column.
    columns = matrix.tocsc()
    longest = max(np.diff(matrix.indptr).max(), np.diff(columns.indptr).max())
    ordering = "COLAMD" if longest > _ALWAYS_QUICK else "MMD_AT_PLUS_A"
    try:
        return splu(columns, ordering, 0.0, options={"SymmetricMode": True})
    except RuntimeError:
        return None


def _require_factors(matrix: Sparse) -> None:
    if matrix.shape[0] > _MOST_FILLED and _fills_up(matrix):
        raise UnsupportedError(
            "the iterations for the reproduction number did not converge, and a network with long "
            f"links is solved directly only up to {_MOST_FILLED:,} states"
        )


def perron_root(gains: Jacobian, losses: Jacobian) -> tuple[float, Floats]:
    """The radius, and x with F x = radius * V x. It is NaN if a lifetime or a gain is negative."""
    size, solve = gains.size, Solver(losses.bordered())
    times = solve(np.ones(size))
    if not (times > 0).all() or not (gains.times(times) >= 0).all():
        return math.nan, times
    entered = np.flatnonzero(gains.times(times))
    into = gains.rows(entered)

    def spread(x: Floats) -> Floats:
        return np.bincount(entered, x, size).astype(float)

    def forward(x: Floats) -> Floats:
        return into.times(solve(spread(x)))

    def backward(y: Floats) -> Floats:
        return solve(into.weighted(y), transposed=True)[entered]

    # Where infection drifts one way, what passes for an eigenvalue can be far from any. It is then
    # not the same from the left, or its two vectors lie far apart.
    pencil = losses._replace(direct=abs(losses.direct) + abs(gains.direct))
    restarts = 400 if pencil.direct.shape[1] > _ALWAYS_QUICK and _fills_up(pencil.bordered()) else 4
    if right := _leading(forward, len(entered), 1e-10, restarts):
        (radius, x), left = right, _leading(backward, len(entered), 1e-6, 2 * restarts)
        if left and math.isclose(left[0], radius, rel_tol=1e-4) and abs(left[1] @ x) > 1e-3:
            return radius, np.abs(solve(spread(x)))
    _require_factors(pencil.bordered())
    rough = right or _leading(forward, len(entered), 1e-3)
    bound = _upper_bound(forward, len(entered))
    return _by_pivots(gains, losses, entered, rough[0] if rough else bound, bound)


def _upper_bound(product: Map, size: int) -> float:
    """The least root of a power's norm. The first is far off where groups differ much in size."""
    x, log_norm, bound = np.ones(size), 0.0, math.inf
    for power in range(1, 9):
        if not (largest := float((x := product(x)).max())) > 0:
            break
        x, log_norm = x / largest, log_norm + math.log(largest)
        bound = min(bound, math.exp(log_norm / power))
    return bound if largest > 0 else largest


def _leading(
    product: Map, size: int, tolerance: float, restarts: int = 12
) -> tuple[float, Floats] | None:
    """The eigenvalue with the largest real part, and its unit vector, unless they are slow."""
    from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

    if not size:
        return 0.0, np.zeros(0)
    with contextlib.suppress(ArpackError, np.linalg.LinAlgError):
        if size <= _MOST_DENSE:
            values, vectors = np.linalg.eig(np.transpose([*map(product, np.eye(size))]))
        else:
            operator = LinearOperator((size, size), product, dtype=float)
            start = np.ones(size)
            values, vectors = eigs(
                operator, 1, which="LR", v0=start, ncv=20, maxiter=restarts, tol=tolerance
            )
        best = values.real.argmax()
        return float(values[best].real), vectors[:, best].real
    return None


def _by_pivots(
    gains: Jacobian, losses: Jacobian, entered: Indices, guess: float, bound: float
) -> tuple[float, Floats]:
    """A shift s is above the radius just if every pivot of s V - F is positive.

    That narrows a bracket for certain, and inverse iteration on the factors says where to try next.
    """
    size, into = gains.size, gains.rows(entered)
    low, high, vector = 0.0, bound * (1 + _PRECISION), np.ones(size)
    for attempt in range(200):
        if high - low <= 4 * _PRECISION * high or high < 1e-15 * bound:
            return (min(max(guess, low), high) if low else 0.0), vector
        if attempt >= _GUESSED_SHIFTS or not low < guess <= high:
            shift = (low + high) / 2 if low else high / 4
        elif high - guess < 2 * _PRECISION * high:
            shift = guess * (1 - _PRECISION)
        else:
            shift = guess + max(_PRECISION * guess, (high - guess) * (1e-4 if attempt else 0.03))
        matrix = losses._replace(direct=shift * losses.direct - gains.direct).bordered()
        if np.count_nonzero(matrix.data > 0) > np.count_nonzero(matrix.diagonal() > 0):
            break
        factors = _factorise(matrix)
        if factors is None or not (factors.U.diagonal() > 0).all():
            low = shift
            continue
        close, high = high - guess < 2 * _PRECISION * high, shift

        def solve(x: Floats, factors: Any = factors) -> Floats:
            return np.asarray(factors.solve(np.bincount(entered, x, factors.shape[0]))[:size])

        if np.isfinite(nearer := solve(np.ones(len(entered)))).all():
            vector = nearer / nearer.max()
            # These are the eigenvalues r / (s - r).
            hopeful = (
                attempt < _GUESSED_SHIFTS and not close and shift - guess > 2 * _PRECISION * shift
            )
            if hopeful and (found := _leading(lambda x: into.times(solve(x)), len(entered), 1e-5)):
                guess = shift * found[0] / (1 + found[0])
    raise UndefinedError("the leading eigenvalue of the next-generation matrix was not found")
