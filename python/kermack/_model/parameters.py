"""What parameters mean, which values they take, and the mapping that holds them."""

from collections.abc import Iterator, Mapping
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Floats, Shape, frozen, require
from .._description.names import find_name
from .._labels import Axes, Batch, read_labelled
from .schedule import Schedule

Value = float | Floats | Schedule


class Parameter(NamedTuple):
    meaning: str = ""
    sign: Literal["any", "non-negative", "positive"] = "non-negative"
    default: float | None = None

    def label(self, name: str) -> str:
        return f"{name} ({self.meaning})" if self.meaning else name

    def accept(self, name: str, value: ArrayLike | Schedule) -> tuple[Value, Axes]:
        """The value as a model keeps it (a float, read-only array or schedule), and its labels."""
        label = f"parameter {self.label(name)}"
        if callable(value):
            raise TypeError(
                f"{label} cannot be a function; to vary it in time, give a km.Schedule, "
                "or write it with t in km.define"
            )
        array, axes = (
            (value.values, {}) if isinstance(value, Schedule) else read_labelled(label, value)
        )
        require(label, array, np.isfinite(array), "finite")
        if self.sign != "any":
            require(label, array, array > 0 if self.sign == "positive" else array >= 0, self.sign)
        if isinstance(value, Schedule):
            return value, axes
        return frozen(array) if array.ndim else float(array), axes


def lined_up(name: str, value: Value, axes: Axes, batch: Batch) -> tuple[Value, Axes]:
    """The value in the order of the batch's labels, and its own labels then."""
    if isinstance(value, Schedule):
        return value._lined_up(name, batch)
    if isinstance(value, float) or not axes:
        return value, axes
    array, axes = batch.line_up(name, value, axes)
    return frozen(array), axes


def shape_of(value: Value) -> Shape:
    if isinstance(value, Schedule):
        return value._shape
    return value.shape if isinstance(value, np.ndarray) else ()


def value_at(value: Value, t: float | Floats) -> float | Floats:
    return value._at(t) if isinstance(value, Schedule) else value


class Parameters(Mapping[str, Value]):
    """A read-only mapping in which beta also finds β."""

    def __init__(self, values: dict[str, Value]) -> None:
        self._values = values

    def __getitem__(self, name: str) -> Value:
        if isinstance(name, str) and name not in self._values:
            name = find_name(name, tuple(self._values), "params", "parameter")
        return self._values[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __repr__(self) -> str:
        return repr(self._values)
