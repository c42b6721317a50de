"""The values of an indexed model's parameters, member by member, for its written-out form."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from .parameters import Parameter, Value
from .schedule import Schedule
from .sparse import Sparse, is_sparse, positions

Patterns = tuple[tuple[str, bytes], ...]
"""Each sparse parameter's name, with the row and column of each entry. It can be a key."""


def find_patterns(values: Mapping[str, Value]) -> Patterns:
    return tuple(
        (name, np.stack(positions(pattern), -1, dtype=np.int64).tobytes())
        for name, value in values.items()
        if (pattern := _pattern(value)) is not None
    )


def entries(pattern: bytes) -> Iterator[tuple[int, ...]]:
    for row, column in np.frombuffer(pattern, np.int64).reshape(-1, 2):
        yield int(row), int(column)


def member_values(specs: Mapping[str, Parameter], values: Mapping[str, Value]) -> Iterator[Value]:
    """In the order of the written-out parameters."""
    for name, value in values.items():
        yield from _members(value, tuple(map(len, specs[name].dimensions)))


def _pattern(value: Value) -> Sparse | None:
    return value._pattern if isinstance(value, Schedule) else value if is_sparse(value) else None


def _members(value: Value, shape: tuple[int, ...]) -> Iterable[Value]:
    if isinstance(value, Schedule) and value._rank:
        return value._members()
    if not shape or isinstance(value, float | Schedule):
        return itertools.repeat(value, math.prod(shape))
    if is_sparse(value):
        return np.asarray(value.data).tolist()  # type: ignore[no-any-return]
    if value.shape == shape:
        return value.ravel().tolist()
    return (value[(..., *member)] for member in np.ndindex(shape))
