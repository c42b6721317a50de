"""Calendar dates in place of times. The unit of time is then a day."""

import datetime
import re
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arguments import PLAIN_NUMBERS, Floats, as_finite
from ._labels import Axes, own_axes, read_labelled
from ._messages import brief

Dates = NDArray[np.datetime64]
TimeLike = ArrayLike | datetime.date | list[Any] | tuple[Any, ...]

DAY = np.timedelta64(1, "D")

_UNIT = "datetime64[us]"
_ISO = re.compile(r"(\d{4}-\d\d-\d\d(?:[T ]\d\d(?::\d\d(?::\d\d(?:\.\d+)?)?)?)?)(Z|[+-][\d:]+)?")


def as_dates(name: str, value: Any) -> Dates | None:
    """The value as an array of dates, or None if it holds none.

    A time zone is dropped, so that a day is a calendar day also where the clocks change.
    """
    if type(value) in PLAIN_NUMBERS:
        return None
    if isinstance(value, list | tuple) and PLAIN_NUMBERS.issuperset(map(type, value)):
        return None
    try:
        # NumPy would give a zoned column in UTC, and a list of numbers and text as text.
        zoned = getattr(getattr(value, "dtype", None), "time_zone", None)
        listed = list(value) if zoned else value
        array = np.asarray(listed, object if isinstance(listed, list | tuple) else None)
    except (ValueError, TypeError):
        return None
    if array.dtype.kind in "OUT":
        if isinstance(value, list | tuple) and array.ndim > 1:
            # Rows one by one, since a row of nanoseconds would have become integers.
            items = [as_dates(name, row) for row in value]
        else:
            items = [_as_date(name, item) for item in array.flat]
        if all(item is None for item in items):
            return None
        if any(item is None for item in items):
            raise TypeError(f"{name} must be all dates or all numbers; got {brief(value)}")
        array = np.array(items, _UNIT).reshape(array.shape)
    if array.dtype.kind != "M":
        return None
    if np.isnat(array).any() or np.ma.is_masked(value):
        raise ValueError(f"{name} must have no missing dates; got {brief(value)}")
    return array.astype(_UNIT)


def _as_date(name: str, item: Any) -> Dates | None:
    if isinstance(item, str):
        if not re.match(r"\s*\d+([-/.])\w+\1\d|\d{4}-\d\d$", item):
            return None
        try:
            return np.array(match[1] if (match := _ISO.fullmatch(item.strip())) else "?", _UNIT)
        except ValueError:
            raise ValueError(
                f"{name} must give a date as year-month-day, such as '2020-03-23'; got {item!r}"
            ) from None
    item = getattr(item, "start_time", item)  # of a pandas Period
    if isinstance(item, datetime.datetime):
        item = item.replace(tzinfo=None) if item == item else np.datetime64("NaT", "us")
    return np.array(item, _UNIT) if isinstance(item, datetime.date | np.datetime64) else None


def read_time(name: str, value: object) -> tuple[NDArray[Any], Axes]:
    """An array of dates or of finite numbers, and its labels."""
    if (dates := as_dates(name, value)) is not None:
        return dates, own_axes(value)
    array, axes = read_labelled(name, value)
    return as_finite(name, array), axes


def holds_dates(labels: NDArray[Any]) -> bool:
    first = labels.flat[0]
    return isinstance(getattr(first, "start_time", first), datetime.date | np.datetime64)


def is_dated(times: object) -> bool:
    return isinstance(times, np.ndarray | np.generic) and times.dtype.kind == "M"


def days_since(start: np.datetime64 | None, dates: Any, what: str) -> Floats:
    """The dates as times of a run that begins at `start`, which is None if it has no dates."""
    if start is None:
        raise ValueError(
            f"{what} is given by dates, so the run needs dates too: give its times as dates, "
            "such as ['2020-02-01', '2020-06-30'], of which the first is the start"
        )
    return np.asarray((dates - start) / DAY)


def show_dates(dates: Any) -> Any:
    """As ISO text, or nested lists of it, with a time of day only where there is one."""
    return np.asarray(np.datetime_as_string(dates, unit="auto")).tolist()
