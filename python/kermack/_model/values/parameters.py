"""What parameters mean, which values they take, and the mapping that holds them."""

import math
from collections.abc import Collection, Iterator, Mapping
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._arguments import Floats, Shape, broadcast_shape, compact, frozen, require
from ..._description.names import find_name
from ..._labels import Axes, Batch
from .groups import Dimensions, read_by_groups, require_matrix
from .schedule import Schedule
from .sparse import as_sparse, is_sparse

Value = float | Floats | Schedule
"""An indexed parameter's array has shape [*batch, *indices]; its value may also be `Sparse`."""


class Parameter(NamedTuple):
    meaning: str = ""
    sign: Literal["any", "non-negative", "positive"] = "non-negative"
    default: float | Floats | None = None
    dimensions: Dimensions = ()
    written: tuple[str, ...] = ()
    """Its indices where the text first has it: p and r in M[p, r]."""

    def label(self, name: str) -> str:
        return f"{name} ({self.meaning})" if self.meaning else name

    def accept(self, name: str, value: ArrayLike | Schedule) -> tuple[Value, Axes]:
        """The value as a model keeps it, and its batch's labels. A schedule is only checked."""
        label = f"parameter {self.label(name)}"
        if callable(value):
            raise TypeError(
                f"{label} cannot be a function; to vary it in time, give a km.Schedule, "
                "or write it with t in km.define"
            )
        if is_sparse(value):
            require_matrix(label, value, self.dimensions)
            return as_sparse(label, value), {}
        if isinstance(value, Schedule):
            self._check(label, value._numbers)
            return value, {}
        array, axes = read_by_groups(label, value, self.dimensions, self.written)
        self._check(label, compact(array))
        return frozen(array) if array.ndim else float(array), axes

    def _check(self, label: str, array: Floats) -> None:
        require(label, array, np.isfinite(array), "finite")
        if self.sign != "any":
            require(label, array, array > 0 if self.sign == "positive" else array >= 0, self.sign)

    def lined_up(self, name: str, value: Value, axes: Axes, batch: Batch) -> tuple[Value, Axes]:
        """An accepted value in the order of the batch's labels, and its own labels then."""
        if isinstance(value, Schedule):
            return value._bound(f"parameter {name}", batch, self.dimensions, self.written)
        if isinstance(value, float) or not axes:
            return value, axes
        array, axes = batch.line_up(name, value, axes, len(self.dimensions))
        return frozen(array), axes

    def with_members(self, name: str, value: Value | None, members: Mapping[int, Value]) -> Floats:
        """The value with some of its members, given by their flat positions, changed."""
        parts = [np.nan if value is None else value, *members.values()]
        if not all(isinstance(part, float | np.ndarray) for part in parts):
            raise TypeError(
                f"parameter {name} must be given as a whole where a Schedule or a sparse matrix "
                "is part of it, not member by member"
            )
        whole, *others = map(np.asarray, parts)
        shapes = {
            f"{name}, member {i}": part.shape for i, part in zip(members, others, strict=True)
        }
        batch = broadcast_shape({name: shape_of(whole, len(self.dimensions)), **shapes})
        array = np.broadcast_to(whole, (*batch, *map(len, self.dimensions))).copy()
        flat = array.reshape(*batch, math.prod(map(len, self.dimensions)))
        for position, part in zip(members, others, strict=True):
            flat[..., position] = part
        require(f"parameter {name}", array, ~np.isnan(array), "given for every group")
        return frozen(array)


def shape_of(value: Value, rank: int = 0) -> Shape:
    """The batch shape of a parameter with `rank` indices."""
    if isinstance(value, Schedule):
        return value._shape
    return value.shape[: value.ndim - rank] if isinstance(value, np.ndarray) else ()


def value_at(value: Value, t: float | Floats) -> float | Floats:
    return value._at(t) if isinstance(value, Schedule) else value


class Parameters(Mapping[str, Value]):
    """A read-only mapping in which beta also finds β. It finds the `unlisted` too."""

    _unlisted: Collection[str] = ()
    """Absent from what release 0.1.0 stored."""

    def __init__(self, values: dict[str, Value], unlisted: Collection[str] = ()) -> None:
        self._values, self._unlisted = values, unlisted

    def __getitem__(self, name: str) -> Value:
        if isinstance(name, str) and name not in self._values:
            name = find_name(name, tuple(self._values), "params", "parameter")
        return self._values[name]

    def __iter__(self) -> Iterator[str]:
        return (name for name in self._values if name not in self._unlisted)

    def __len__(self) -> int:
        return len(self._values) - len(self._unlisted)

    def __repr__(self) -> str:
        return repr(dict(self))
