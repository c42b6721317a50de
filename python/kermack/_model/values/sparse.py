"""Sparse matrices as values of parameters. They are never made dense."""

import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._arguments import Floats, as_floats

Sparse = Any
"""A read-only `scipy.sparse.csr_array` of float64, with sorted indices and no repeats."""


def is_sparse(value: object) -> bool:
    module = sys.modules.get("scipy.sparse")
    return module is not None and bool(module.issparse(value))


def as_sparse(what: str, value: Any) -> Sparse:
    """A copy of any sparse or dense matrix, without its zeros."""
    from scipy.sparse import csr_array

    if not is_sparse(value):
        value = as_floats(what, value)
    if value.ndim != 2:
        raise ValueError(f"{what} must be a matrix, with two axes; got shape {value.shape}")
    matrix = csr_array(value, copy=True)
    try:
        matrix.check_format()
    except ValueError as error:
        raise ValueError(f"{what} is not a valid sparse matrix: {error}") from None
    matrix.data = as_floats(what, matrix.data)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    if not (finite := np.isfinite(matrix.data)).all():
        at = int(np.argmin(finite))
        row, column = (int(axis[at]) for axis in positions(matrix))
        raise ValueError(f"{what} must be finite; got {matrix.data[at]} at index {row, column}")
    return with_numbers(matrix, matrix.data)


def with_numbers(pattern: Sparse, numbers: Floats) -> Sparse:
    """The matrix that has these numbers where the pattern has entries."""
    matrix = type(pattern)((numbers, pattern.indices, pattern.indptr), shape=pattern.shape)
    for array in (matrix.data, matrix.indices, matrix.indptr):
        array.flags.writeable = False
    return matrix


def positions(matrix: Sparse) -> tuple[Any, Any]:
    """The row and the column of each entry."""
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr)), matrix.indices


def on_one_pattern(what: str, entries: Sequence[Any]) -> tuple[Sparse, Floats]:
    """The places where any of the matrices has an entry, and their numbers: [matrix, place]."""
    first = next(filter(is_sparse, entries))
    matrices = []
    for i, entry in enumerate(entries):
        if hasattr(entry, "iloc") or hasattr(entry, "dims"):
            raise TypeError(f"{what}[{i}] has labels, which the sparse matrices beside it lack")
        empty = isinstance(entry, int | float) and entry == 0
        matrices.append(as_sparse(f"{what}[{i}]", type(first)(first.shape) if empty else entry))
        if matrices[-1].shape != first.shape:
            raise ValueError(
                f"{what} must be matrices of one shape; got {first.shape} and {matrices[-1].shape}"
            )
    pattern = as_sparse(what, sum(matrix != 0 for matrix in matrices))
    places = np.ravel_multi_index(positions(pattern), first.shape)
    numbers = np.zeros((len(matrices), pattern.nnz))
    for row, matrix in zip(numbers, matrices, strict=True):
        row[np.searchsorted(places, np.ravel_multi_index(positions(matrix), first.shape))] = (
            matrix.data
        )
    return pattern, numbers


def same_matrix(a: Sparse, b: Sparse) -> bool:
    return bool(a.shape == b.shape and not (a != b).nnz)
