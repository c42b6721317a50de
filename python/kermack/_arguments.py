"""Checks that turn users' arguments into numbers, or refuse them by name."""

import math
import numbers
import os
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ._messages import brief

Floats = NDArray[np.float64]
Shape = tuple[int, ...]

_ALWAYS_FITS = 1 << 26


def as_floats(name: str, value: object) -> Floats:
    """A float64 array of the value, which may share its memory. Only real numbers pass."""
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
    if hasattr(value, "recordmask") and np.ma.is_masked(value):
        raise ValueError(f"{name} must have no masked entries; got {brief(value)}")
    return array.astype(np.float64, copy=not array.flags.aligned)


def _is_real(item: object) -> bool:
    return isinstance(item, numbers.Real) or (
        hasattr(item, "__float__") and not isinstance(item, str | bytes | complex | np.generic)
    )


def require(name: str, array: Floats, holds: NDArray[np.bool_] | np.bool_, rule: str) -> None:
    """Raise unless `holds` is true everywhere, naming the first entry that breaks the rule."""
    if holds.all():
        return
    index = tuple(int(i) for i in np.unravel_index(np.argmin(holds), holds.shape))
    where = f" at index {index[0] if len(index) == 1 else index}" if index else ""
    value = float(np.broadcast_to(array, holds.shape)[index])
    raise ValueError(f"{name} must be {rule}; got {value!r}{where}")


def as_finite(name: str, value: object) -> Floats:
    """Like `as_floats`, and refuses NaN and infinity."""
    array = as_floats(name, value)
    require(name, array, np.isfinite(array), "finite")
    return array


def as_number(name: str, value: object) -> float:
    """One finite real number."""
    if type(value) is float and math.isfinite(value):
        return value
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


def frozen(array: Floats) -> Floats:
    """A read-only copy."""
    copy = array.copy()
    copy.flags.writeable = False
    return copy


def broadcast_shape(shapes: Mapping[str, Shape]) -> Shape:
    """The shape that the named shapes broadcast to."""
    arrays = {name: shape for name, shape in shapes.items() if shape}
    if len(arrays) <= 1:
        return next(iter(arrays.values()), ())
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
    if size > _ALWAYS_FITS and size > (available := _available_memory()):
        raise TooLargeError(
            f"{what} would take {size / 1e9:,.1f} GB of memory, "
            f"and {available / 1e9:,.1f} GB is available. {advice}"
        )


class TooLargeError(ValueError, MemoryError):
    """A result that would not fit in memory."""


def _available_memory() -> int:
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    for line in _lines("/proc/meminfo"):
        if line.startswith("MemAvailable:"):
            limits.append(int(line.split()[1]) * 1024)
    for path in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        limits += [int(line) for line in _lines(path) if line.isdigit()]
    return min(limits)


def _lines(path: str) -> list[str]:
    try:
        return Path(path).read_text().splitlines()
    except OSError:
        return []
