"""Eigenvalues with their rounding errors, and the kind of equilibrium that they imply."""

import numpy as np

from ..._arguments import Floats
from ..arrays import Complexes
from ..structure import coupled_blocks

_ROUNDING = 16 * np.finfo(float).eps
_REPEATED_ROOT_ERROR = 1e-7
_STEEP = 1e100


def classify(values: Complexes) -> str:
    """The kind of equilibrium that has this `spectrum`."""
    if not values.size or np.isnan(values).any():
        return "degenerate"
    growing, decaying, turning = values.real > 0, values.real < 0, values.imag != 0
    neutral = ~(growing | decaying)
    if neutral.any():
        return "center" if turning[neutral].all() and not growing.any() else "degenerate"
    if growing.any() and decaying.any():
        return "saddle"
    return f"{'unstable' if growing.any() else 'stable'} {'focus' if turning.any() else 'node'}"


def spectrum(matrix: Floats, size: Floats) -> Complexes:
    """Eigenvalues by rising real part, with every part that rounding could explain set to zero.

    `size` holds, for each entry, the size of the numbers that it was computed from. Judging each
    eigenvalue by its own error keeps a slow one apart from zero however fast the others are.
    """
    values: list[complex] = []
    for block in coupled_blocks(matrix != 0):
        if len(block) == 1:
            value, error = matrix[block[0], block[0]], _ROUNDING * size[block[0], block[0]]
            values.append(0 if abs(value) < error else value)
        else:
            entries = np.ix_(block, block)
            values.extend(_block_spectrum(matrix[entries], size[entries]))
    ordered: Complexes = np.sort(np.array(values, dtype=complex) + 0.0)
    return ordered


def _block_spectrum(matrix: Floats, size: Floats) -> Complexes:
    if np.isnan(matrix).any():
        return np.full(len(matrix), np.nan, dtype=complex)
    if np.isinf(matrix).any():
        values = np.linalg.eigvals(np.clip(matrix, -_STEEP, _STEEP))
        steep = np.abs(values.real) > _STEEP**0.2
        return np.where(steep, np.copysign(np.inf, values.real), values).astype(complex)
    values, right = np.linalg.eig(matrix)
    largest_error = _REPEATED_ROOT_ERROR * np.abs(matrix.diagonal()).max() + _ROUNDING * (
        np.abs(values).max()
    )
    try:
        left = np.linalg.inv(right)
    except np.linalg.LinAlgError:
        errors = np.full(len(values), largest_error)
    else:
        residuals = np.abs(matrix @ right - right * values) + _ROUNDING * size @ np.abs(right)
        errors = np.fmin(2 * (np.abs(left) * residuals.T).sum(axis=1), largest_error)
    real, imaginary = (np.where(np.abs(x) > errors, x, 0) for x in (values.real, values.imag))
    result: Complexes = real + 1j * imaginary
    return result
