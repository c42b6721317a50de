"""Floquet multipliers, as the eigenvalues of a product, however many decades lie between them."""

import itertools

import numpy as np

from ..._arguments import Floats
from ..normal_forms import Complexes

_SWEEPS = 4
_PLAIN_SPREAD = np.log(1e5)


def log_multipliers(maps: Floats, headings: Floats) -> Complexes:
    """By falling real part, from each segment's linear map and the velocity at its start."""
    # Mapping between the planes across the orbit leaves out the trivial multiplier exactly.
    across = np.linalg.qr(headings[..., None], mode="complete")[0][..., 1:]
    return log_eigenvalues(np.roll(across, -1, axis=0).swapaxes(1, 2) @ maps @ across)


def log_eigenvalues(factors: Floats) -> Complexes:
    """Their logarithms by falling real part. The first of `factors`, [count, n, n], acts first."""
    values = _of_product(factors, np.eye(factors.shape[1]))
    if np.ptp(values.real) > _PLAIN_SPREAD:
        values = _by_orthogonal_iteration(_merged(factors))
    return np.sort(values)[::-1]


def _merged(factors: Floats) -> Floats:
    """Fewer factors, from multiplying neighbours for as long as no digits are lost by it."""
    while len(factors) > 1:
        pairs = factors[1::2] @ factors[:-1:2]
        if not np.linalg.cond(pairs).max() < 1e6:
            break
        factors = np.concatenate([pairs, factors[2 * len(pairs) :]])
    return factors


def _of_product(factors: Floats, last: Floats) -> Complexes:
    product, exponent = np.eye(len(last)), 0.0
    if len(last) == 1:
        exponent, factors = (
            np.log(abs(factors) + 1e-300).sum(),
            np.sign(factors).prod(0, keepdims=True),
        )
    for matrix in factors:
        product = matrix @ product
        largest = np.abs(product).max() or 1.0
        product, exponent = product / largest, exponent + np.log(largest)
    values = np.linalg.eigvals(last @ product).astype(complex)
    return np.asarray(np.log(np.where(values == 0, 1e-300, values)) + exponent, dtype=complex)


def _by_orthogonal_iteration(factors: Floats) -> Complexes:
    """A frame carried round a few times parts the eigenvalues into groups of similar size."""
    size, triangles = factors.shape[1], np.empty_like(factors)
    frame = np.linalg.qr(np.random.default_rng(0).normal(size=(size, size)))[0]
    for _ in range(_SWEEPS):
        start = frame
        for index, matrix in enumerate(factors):
            frame, triangles[index] = np.linalg.qr(matrix @ frame)
        turn = start.T @ frame
        cuts = [cut for cut in range(1, size) if np.abs(turn[cut:, :cut]).max() < 1e-11]
        groups = itertools.starmap(slice, itertools.pairwise([0, *cuts, size]))
        values = [_of_product(triangles[:, g, g], turn[g, g]) for g in groups]
        if all(np.ptp(group.real) < _PLAIN_SPREAD for group in values):
            break
    return np.concatenate(values)
