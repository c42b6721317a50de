"""Signs that a row's total was not counted over the interval since the row before."""

from collections.abc import Iterator

import numpy as np

from ..._arguments import Floats
from ..._dates import DAY, is_dated
from ..._model.values.schedule import Schedule
from ..observation.data import show_time
from ..observation.setting import Column, Setting
from ..observation.spacing import months_of

_LONG = 1.5
"""An interval is long if it is this many times another."""
_EVIDENCE = 3
"""In log-likelihood."""


def doubtful_periods(setting: Setting, fitted: list[tuple[Column, Floats, Floats]]) -> list[str]:
    """`fitted` has each column, with the model's values in its rows and its spread."""
    totals = [entry for place, entry in enumerate(fitted) if setting.expressions.has_total(place)]
    if not totals or len(setting.rows.labels) < 2:
        return []
    found = list(_dated_by_first_day(setting))
    for column, mean, spread in totals:
        found += _first_interval(setting, column)
        found += _absent_rows(setting, column, mean, spread)
    return found


def _first_interval(setting: Setting, column: Column) -> Iterator[str]:
    times, start = setting.rows.labels, setting.rows.start
    if column.rows[0] > 0:
        return
    if times[0] == start and column.y[0]:
        yield empty_interval(setting, column)
    elif times[0] - start > _LONG * np.diff(times).max():
        yield (
            f"the first value of {column.name} is taken as the total since the start "
            f"({show_time(start)}), a longer interval than any other. If it is not, put a row of "
            "NaN where its interval begins."
        )


def empty_interval(setting: Setting, column: Column) -> str:
    return (
        f"the first row of {column.name} is at the start ({show_time(setting.rows.start)}), so its "
        f"total covers no time, yet it has {column.y[0]:g}. A total ends at its row's time: give "
        "an earlier start, or make that value NaN."
    )


def _absent_rows(setting: Setting, column: Column, mean: Floats, spread: Floats) -> Iterator[str]:
    """Files often skip the days without a report, and do not carry their counts over."""
    times = setting.rows.labels
    intervals = np.diff(times)
    usual = np.sort(intervals)[(len(intervals) - 1) // 2]
    lengths = np.append(1.0, intervals / usual)[column.rows]
    long = lengths > _LONG
    y, loglik = column.y[long], column.noise.loglik
    with np.errstate(all="ignore"):
        gain = loglik(y, mean[long] / lengths[long], spread) - loglik(y, mean[long], spread)
    if gain.sum() > _EVIDENCE:
        first = column.rows[long][0]
        yield (
            f"rows seem to be missing, as between {show_time(times[first - 1])} and "
            f"{show_time(times[first])}. A value of {column.name} after a gap is taken as the "
            "total over the whole gap, but these look like those of one usual interval. If so, the "
            "estimates are off: put in the missing rows, with no values."
        )


def _dated_by_first_day(setting: Setting) -> Iterator[str]:
    times = setting.rows.labels
    if not is_dated(times):
        return
    calendar = months_of(times)
    if calendar and not calendar[1]:
        period = "period"
    elif _are_first_days_of_weeks(setting):
        period = "week"
    else:
        return
    yield (
        f"the rows seem to be dated by the first day of their {period}, but a total ends at its "
        f"row's date, so the model runs one {period} early. If so, date each row by its last day."
    )


def _are_first_days_of_weeks(setting: Setting) -> bool:
    """And whether that matters. Unless the file named weeks, Mondays are only a sign of them."""
    first = np.datetime64("2000-12-31" if setting.week_start == "Sunday" else "2001-01-01")
    if ((setting.rows.labels - first) % (7 * DAY)).any():
        return False
    return _has_dated_changes(setting) or bool(setting.week_start and setting.has_given_start)


def _has_dated_changes(setting: Setting) -> bool:
    """Without any, weeks that are all early by as much give the same estimates."""
    schedules = [value for value in setting.model._values.values() if isinstance(value, Schedule)]
    times = [*(s.times for s in schedules), *(pulse.time for pulse in setting.options.pulses)]
    return any(map(is_dated, times))
