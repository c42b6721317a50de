"""Times and dates, as they are typed and as they are shown."""

import datetime
import math
import re
from fractions import Fraction
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats
from .._dates import DAY, as_dates, is_dated, show_dates
from .._integration.times import DEFAULT_ROWS
from .._messages import brief
from .errors import UsageError
from .values import read_number, read_positive

MOST_NUMBERS = 40_000_000

# As arithmetic, each of these would give a number that nobody meant.
_DATE_LIKE = re.compile(
    r"\s*(\d{4}([-/.])\w{1,9}\2\d\d?\b.*|\d\d?([-/.])\w{1,9}\3(\d\d){1,2}|\d{4}-(0\d|1[0-2]))\s*"
)
_LAST_DATE = np.datetime64("9999-12-31", "us")


def read_time(flag: str, text: str) -> float | np.datetime64:
    if not _DATE_LIKE.fullmatch(text):
        return read_number(flag, text)
    try:
        date = as_dates(flag, text)
    except ValueError:
        date = None
    if date is None or date < np.datetime64("0001-01-01"):
        raise UsageError(
            f"{flag} must give a date as year-month-day, such as 2020-03-23; got {brief(text)}"
        )
    return cast(np.datetime64, date[()])


def output_times(first: str | None, until: str, step: str | None, columns: int) -> Any:
    """What `km.simulate` takes as t, from the flags --from, --until and --step."""
    start = None if first is None else read_time("--from", first)
    if isinstance(start, float):
        raise UsageError(f"--from must be a date, such as 2020-03-23; got {brief(first)}")
    if isinstance(last := read_time("--until", until), float):
        end = read_positive("--until", until)
    elif start is None:
        raise UsageError("--until is a date, so give the date of the start with --from")
    elif (end := float((last - start) / DAY)) <= 0:
        raise UsageError(f"--until must be after --from; got {until} and {first}")
    if start is not None and end > (_LAST_DATE - start) / DAY:
        raise UsageError(f"--until must be before the year 10000; got {brief(until)}")
    if start is None and step is None:
        return end
    spacing = 1.0 if step is None else read_positive("--step", step)
    if end / spacing > (most := max(MOST_NUMBERS // columns, DEFAULT_ROWS)):
        raise UsageError(f"--step must give at most {most:,} rows; got {brief(step or '1')}")
    times = _grid(end, spacing)
    if start is None:
        return times
    if len(dates := np.unique(after(start, times, "s"))) < len(times):
        raise UsageError("with --from, the outputs must be at least a second apart")
    return dates


def _grid(end: float, spacing: float) -> Floats:
    # The margin keeps a rounding error from adding a row just short of the end.
    count = max(1, math.ceil(end / spacing * (1 - 1e-12)))
    # 3 * 3 / 10 gives 0.9 where 3 * 0.3 gives 0.8999999999999999.
    ratio = Fraction(spacing).limit_denominator(10**6)
    top, bottom = ratio.as_integer_ratio() if float(ratio) == spacing else (spacing, 1)
    return np.append(np.arange(count) * float(top) / bottom, end)


def after(start: np.datetime64, days: float | Floats, unit: str) -> Any:
    """The dates so many days on, rounded down to the unit."""
    seconds = np.round(np.multiply(days, 86_400)).astype("m8[s]")
    return (start + seconds).astype(f"M8[{unit}]")


def show_time(t: float, start: np.datetime64 | None, digits: int = 6) -> str:
    date = "" if start is None else f" ({show_dates(after(start, t, 'D'))})"
    return f"t = {t:.{digits}g}{date}"


def time_column(times: NDArray[Any]) -> tuple[str, list[float] | list[datetime.date]]:
    """The heading and the cells. Dates have a time of day only if one of them needs it."""
    if not is_dated(times):
        return "t", times.tolist()
    days = times.astype("M8[D]")
    return "date", (days if (days == times).all() else times.astype("M8[s]")).tolist()
