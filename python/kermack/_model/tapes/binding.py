"""A model's parameter values as the core takes them: rows, schedules and shared matrices."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..._arguments import Floats, Shape
from ..values.parameters import Parameter, Value, value_at
from ..values.schedule import Schedule
from ..values.sparse import is_sparse, positions
from .arrays import Matrix

Rows = float | Floats
"""One number, or an array whose last axis lists rows and whose others are the batch."""

# One number for more members than this is not spread over them.
_MOST_SPREAD = 1 << 16


def as_rows(value: float | Floats) -> Rows:
    """One value per member of the batch."""
    return value[..., None] if isinstance(value, np.ndarray) else value


class Holding:
    """How a kernel over arrays holds its parameters. Equal holdings can share a kernel."""

    def __init__(self, specs: Mapping[str, Parameter], values: Mapping[str, Value]) -> None:
        self.shapes = {name: tuple(map(len, specs[name].dimensions)) for name in values}
        self.single = frozenset(
            name
            for name, value in values.items()
            if math.prod(self.shapes[name]) > _MOST_SPREAD and _is_one_number(value)
        )
        """The indexed parameters that take one row."""
        self.matrices = {
            name: _as_matrix(values[name], shape)
            for name, shape in self.shapes.items()
            if len(shape) > 1 and name not in self.single
        }
        self._hash = hash((self.single, *self.matrices))

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Holding)
            and (self.single, self.matrices.keys()) == (other.single, other.matrices.keys())
            and all(
                own is theirs or np.array_equal(own, theirs)  # type: ignore[arg-type]
                for name, matrix in self.matrices.items()
                for own, theirs in zip(matrix, other.matrices[name], strict=True)
            )
        )

    def count(self, name: str) -> int:
        """The rows that the parameter takes."""
        places, shared = self.matrices.get(name, (None, None))
        if shared is not None:
            return 0
        if places is not None:
            return len(places)
        return 1 if name in self.single else math.prod(self.shapes[name])


class Binding(NamedTuple):
    """A kernel takes the parameters in order, and then a slope and an origin for each ramp."""

    rows: list[Rows]
    schedules: list[tuple[int, Floats, Floats]]
    ramped: tuple[str, ...]


def bind(values: Mapping[str, Value], holding: Holding | None = None) -> Binding:
    """For a run. The core knows only steps, so a ramp is three of them: value, slope and origin."""
    rows: list[Rows] = []
    schedules: list[tuple[int, Floats, Floats]] = []
    ramps: dict[str, tuple[Floats, Floats, int, int]] = {}
    first = counted = 0

    def add_steps(times: Floats, levels: Floats, rank: int, count: int) -> None:
        nonlocal first, counted
        first += sum(1 if isinstance(part, float) else part.shape[-1] for part in rows[counted:])
        counted = len(rows)
        by_time = _flat(np.moveaxis(levels, -1, -1 - rank), rank, count)
        schedules.append((first, times, _flat(by_time, 2, by_time.shape[-2] * count)))
        rows.append(np.broadcast_to(0.0, count))

    for name, value in values.items():
        if isinstance(value, float) and not (holding and holding.shapes[name]):
            rows.append(value)
        elif not isinstance(value, Schedule):
            rows += _rows(name, value, holding)
        elif count := holding.count(name) if holding else 1:
            times, levels, slopes = value._segments()
            add_steps(times, levels, value._rank, count)
            if value.kind == "linear":
                ramps[name] = times, slopes, value._rank, count
    for times, *rest in ramps.values():
        add_steps(times, *rest)  # type: ignore[arg-type]
        add_steps(times, times, 0, 1)
    return Binding(rows, schedules, tuple(ramps))


def rows_at(
    values: Mapping[str, Value], t: float | Floats, holding: Holding | None = None
) -> list[Rows]:
    """For an evaluation at the times t."""
    return [
        part
        for name, value in values.items()
        for part in _rows(name, value_at(value, t), holding, getattr(value, "_rank", None))
    ]


def _rows(name: str, value: Any, holding: Holding | None, rank: int | None = None) -> list[Rows]:
    if holding is None or not holding.shapes[name]:
        return [as_rows(value)]
    if not (count := holding.count(name)):
        return []
    if rank is None:
        rank = 0 if isinstance(value, float) else len(holding.shapes[name])
    return [_flat(np.asarray(value), rank, count)]


def _flat(array: Floats, rank: int, count: int) -> Floats:
    """With its last `rank` axes as one of `count` rows; a rank of 0 is one number for all."""
    batch = array.shape[: array.ndim - rank]
    if rank:
        return array.reshape(*batch, count)
    return np.broadcast_to(array[..., None], (*batch, count))


def _is_one_number(value: Value) -> bool:
    return isinstance(value, float) or (isinstance(value, Schedule) and not value._rank)


def _as_matrix(value: Any, shape: Shape) -> Matrix:
    scheduled = isinstance(value, Schedule)
    if is_sparse(pattern := value._pattern if scheduled else value):
        places = np.ravel_multi_index(positions(pattern), shape)
        return Matrix(np.asarray(places), None if scheduled and pattern.nnz else pattern.data)
    if scheduled or np.ndim(value) > len(shape):
        return Matrix(None, None)
    return Matrix(None, np.broadcast_to(value, shape).ravel())
