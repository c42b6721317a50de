"""Checks that turn users' arguments into numbers, or refuse them by name."""

import math
import numbers
from collections.abc import Mapping
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from ._machine import available_memory
from ._messages import brief

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
Shape = tuple[int, ...]
_Item = TypeVar("_Item", bound=np.generic)

PLAIN_NUMBERS = frozenset({float, int, np.float64, np.int64})

_ALWAYS_FITS = 1 << 26
_MOST_AXES = 64


def as_floats(name: str, value: object) -> Floats:
    """A float64 array of the value, which may share its memory. Only real numbers pass."""
    if type(value) is not np.ndarray:
        _refuse_disguised(name, value)
    try:
        array = np.asarray(value)
        if array.dtype.kind == "O" and all(_is_real(item) for item in array.flat):
            array = array.astype(np.float64)
    except OverflowError:
        raise ValueError(f"{name} must be finite; got a number past 1e308") from None
    except ValueError:
        raise ValueError(
            f"{name} must be a number or a rectangular array; got {brief(value)}"
        ) from None
    if array.dtype.kind not in "fiub":
        raise TypeError(f"{name} must be a real number or an array of them; got {brief(value)}")
    return array.astype(np.float64, copy=not array.flags.aligned)


def _refuse_disguised(name: str, value: object, depth: int = 0) -> None:
    """Refuse what NumPy would turn into plain numbers, also from within lists."""
    if isinstance(value, list | tuple):
        if depth < _MOST_AXES and not PLAIN_NUMBERS.issuperset(map(type, value)):
            for item in value:
                _refuse_disguised(name, item, depth + 1)
        elif depth == _MOST_AXES:
            raise ValueError(f"{name} must be a number or a rectangular array; got nested lists")
    elif _is_masked(value):
        raise ValueError(f"{name} must have no masked entries; got {brief(value)}")
    elif depth and getattr(getattr(value, "dtype", None), "kind", "") in ("m", "M"):
        raise TypeError(f"{name} must be a real number or an array of them; got {brief(value)}")


def _is_masked(value: object) -> bool:
    return hasattr(value, "recordmask") and bool(np.ma.is_masked(value))


def _is_real(item: object) -> bool:
    if isinstance(item, np.generic | np.ndarray):
        return item.dtype.kind in "fiub" and not _is_masked(item)
    return isinstance(item, numbers.Real) or (
        hasattr(item, "__float__") and not isinstance(item, str | bytes | complex)
    )


def require(name: str, array: Floats, holds: NDArray[np.bool_] | np.bool_, rule: str) -> None:
    """Raise unless `holds` is true everywhere, naming the first entry that breaks the rule."""
    if holds.all():
        return
    index = tuple(int(i) for i in np.unravel_index(np.argmin(holds), holds.shape))
    where = f" at index {index[0] if len(index) == 1 else index}" if index else ""
    value = np.broadcast_to(array, holds.shape)[index]
    shown = np.datetime_as_string(value, "auto") if array.dtype.kind == "M" else float(value)
    raise ValueError(f"{name} must be {rule}; got {shown}{where}")


def as_finite(name: str, value: object) -> Floats:
    """Like `as_floats`, and refuses NaN and infinity."""
    array = as_floats(name, value)
    require(name, array, np.isfinite(array), "finite")
    return array


def as_number(name: str, value: object) -> float:
    """One finite real number."""
    if type(value) is float and math.isfinite(value):
        return value
    if type(value) is int and abs(value) < 1e300:
        return float(value)
    array = as_finite(name, value)
    if array.ndim:
        raise ValueError(f"{name} must be one number; got an array of shape {array.shape}")
    return float(array)


def as_count(name: str, value: object) -> int:
    """A whole number of at least 1. `1e6` counts as whole."""
    if isinstance(value, bool) or not isinstance(value, int | numbers.Real):
        raise TypeError(f"{name} must be a whole number; got {brief(value)}")
    number = as_number(name, value) if type(value) is not int else value
    if number < 1 or number != int(number):
        raise ValueError(f"{name} must be a whole number of at least 1; got {brief(value)}")
    return int(number)


def compact(array: NDArray[_Item]) -> NDArray[_Item]:
    """The array without the repeats that broadcasting gave it."""
    return (
        array[tuple(slice(None if stride else 1) for stride in array.strides)]
        if array.ndim
        else array
    )


def frozen(array: NDArray[_Item]) -> NDArray[_Item]:
    """A read-only copy. A broadcast view stays as small as it is."""
    if array.size and 0 in array.strides:
        return np.broadcast_to(compact(array).copy(), array.shape)
    copy = array.copy()
    copy.flags.writeable = False
    return copy


def broadcast_shape(shapes: Mapping[str, Shape]) -> Shape:
    """The shape that the named shapes broadcast to."""
    if len(distinct := {*shapes.values()} - {()}) <= 1:
        return distinct.pop() if distinct else ()
    arrays = {name: shape for name, shape in shapes.items() if shape}
    try:
        return np.broadcast_shapes(*arrays.values())
    except ValueError:
        given = ", ".join(f"{name} {shape}" for name, shape in arrays.items())
        raise ValueError(
            f"the shapes must broadcast to one batch shape; got {given}. "
            "For a grid, give each its own axis, as in values[:, None]."
        ) from None


def require_memory(what: str, size: int, advice: str) -> None:
    """Refuse a result of `size` bytes that this machine cannot hold, before it is allocated."""
    if size > _ALWAYS_FITS and size > (available := available_memory()):
        raise TooLargeError(
            f"{what} would take {size / 1e9:,.1f} GB of memory, "
            f"and {available / 1e9:,.1f} GB is available. {advice}"
        )


class TooLargeError(ValueError, MemoryError):
    """A result that would not fit in memory."""
