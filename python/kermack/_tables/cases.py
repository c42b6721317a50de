"""`km.read_cases`: from a published table to one row for each time."""

import datetime as dt
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .._arguments import Floats
from .._extras import import_extra
from .._messages import brief, listing, warn
from .counts import read_counts
from .dates import read_stamp
from .headers import counts_up, numbers_the_rows, with_header
from .layout import is_total, read_table
from .numbers import is_number
from .records import timed_rows, years_unfolded
from .selection import Where, pick, several_series
from .settling import Calendar
from .table import Row, Table, matches, quoted
from .times import Time, find_time, read_times

if TYPE_CHECKING:
    import pandas as pd

_PLACE = re.compile(r"(?i)(region|state|country|province|county|district|area|location).?(name)?")
Series = dict[str, dict[Time, float]]


def read_cases(
    path: str | os.PathLike[str],
    *,
    time: str | Sequence[str] | None = None,
    where: Mapping[str, object] | None = None,
    cumulative: bool | str | Sequence[str] = False,
    dayfirst: bool | None = None,
    weeks: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> "pd.DataFrame":
    """Read a CSV file of counts into a DataFrame of numbers, indexed by date or time, in order.

    The encoding, the separator, the header and the time column are found in the file. Whatever
    is guessed or left out gives a warning, and what the file leaves open gives an error that
    names the argument which settles it.

    `time` names the time column, or the columns of a year, month and day, or of a year and week.
    `where={"region": "North"}` picks rows; a list of regions sets them side by side.
    `cumulative` takes differences, of every column or of those named; the first is NaN.
    `dayfirst` says whether 01/02/2020 is 1 February. `weeks` is "iso" or "mmwr", `decimal` is "."
    or ",", and `encoding` is any of Python's.

    >>> from pathlib import Path
    >>> _ = Path("cases.csv").write_text("Date;Total\\n30.03.2020;980\\n31.03.2020;1 250\\n")
    >>> km.read_cases("cases.csv", cumulative=True)
                Total
    date
    2020-03-30    NaN
    2020-03-31  270.0
    """
    pandas = import_extra("pandas", "read_cases")
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be the name of a file; got {brief(path)}")
    if where is not None and not isinstance(where, Mapping):
        raise TypeError(
            f'where must be a mapping, such as {{"region": "North"}}; got {brief(where)}'
        )
    _require("dayfirst", dayfirst, (True, False))
    _require("weeks", weeks, ("iso", "mmwr"))
    _require("decimal", decimal, (".", ","))
    wanted = {str(name): _as_list(value) for name, value in (where or {}).items()}
    time_names = [] if time is None else _as_list(time)
    summed = [] if isinstance(cumulative, bool | np.bool_) else _as_list(cumulative)
    expected = [*wanted, *time_names, *summed, *(v for values in wanted.values() for v in values)]

    table = read_table(path, expected, encoding)
    calendar = Calendar(dayfirst, weeks, "Give dayfirst=True or dayfirst=False")
    series = _series(with_header(table), time_names, wanted, calendar, decimal)
    times: list[Any] = sorted({time for values in series.values() for time in values})
    columns = {name: np.array([got.get(t, np.nan) for t in times]) for name, got in series.items()}
    if summed or cumulative:
        _take_differences(table, columns, times, summed or list(columns))
    for note in table.notes:
        warn(note)
    if isinstance(times[0], dt.datetime):
        dates = np.array(times, "datetime64[us]")  # Nanoseconds would end in the year 2262.
        cases = pandas.DataFrame(columns, pandas.DatetimeIndex(dates, name="date"))
        if table.week_starts:
            cases.attrs["week_start"] = min(table.week_starts)
        return cases
    return pandas.DataFrame(columns, pandas.Index(times, dtype=float, name="t"))


def _require(name: str, value: object, choices: tuple[object, object]) -> None:
    if value is not None and value not in choices:
        raise ValueError(f"{name} must be {choices[0]!r} or {choices[1]!r}; got {brief(value)}")


def _as_list(value: object) -> list[str]:
    values = value if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    return ["" if item is None or item != item else str(item) for item in values]


def _series(
    table: Table, time: list[str], where: Where, calendar: Calendar, decimal: str | None
) -> Series:
    if len(time) > 3:
        raise ValueError(f"time must name one, two or three columns; got {len(time)}")
    columns = [table.position(name, "time") for name in time]
    across = [i for i, name in enumerate(table.names) if read_stamp(name)]
    if not columns and len(across) < 2:
        columns = find_time(table)
    if columns:
        return _down_the_rows(*years_unfolded(table, columns), where, calendar, decimal)
    if not across and counts_up(table.names):
        across = [i for i, name in enumerate(table.names) if name.isdecimal()]
    if not across:
        raise table.error(
            f"no column of dates or times was found among {quoted(table.names)}. "
            "Name it with time=; a date needs its year"
        )
    return _across_the_columns(table, across, where, calendar, decimal)


def _down_the_rows(
    table: Table, columns: list[int], where: Where, calendar: Calendar, decimal: str | None
) -> Series:
    table, times = timed_rows(table, columns, calendar)
    table.check_width(len(table.names))
    time_of = {id(row): time for row, time in zip(table.rows, times, strict=True)}
    taken = {*columns, *(table.position(name, "where") for name in where)}
    others = [i for i in range(len(table.names)) if i not in taken]
    if others[:1] == [0] and numbers_the_rows(table):
        del others[0]
    sample = table.with_rows(table.rows[:: 1 + len(table.rows) // 2000])
    series: Series = {}
    for label, part in pick(table, where).items():
        stamps = _days_if_enough(part, [time_of[id(row)] for row in part.rows])
        rows = _one_for_each_time(part, stamps, others)
        _note_what_may_be_mixed(part, list(rows), others)
        if short := [row.line for row in rows.values() if len(row.cells) < len(table.names)]:
            table.note(f"{len(short)} rows end early; the cells that they lack are NaN", short[0])
        for i in others:
            name = table.names[i] or f"column {i + 1}"
            cells = [(row.line, row.cell(i)) for row in rows.values()]
            counts = read_counts(table, name, cells, sample.column(i), decimal)
            if counts is not None:
                name = _unused(table, f"{name}[{label}]" if label else name, series)
                series[name] = dict(zip(rows, counts, strict=True))
    if not series:
        raise table.error(
            f"no column besides the time holds numbers; the columns are {quoted(table.names)}"
        )
    return series


def _across_the_columns(
    table: Table, across: list[int], where: Where, calendar: Calendar, decimal: str | None
) -> Series:
    assert table.header is not None
    heads = [Row(table.header.line, [table.names[i]]) for i in across]
    found = read_times(replace(table, header=None, rows=heads), [0], calendar)
    times = _days_if_enough(table, [time for time in found if time is not None])
    if len(set(times)) < len(across):
        twice = next(i for k, i in enumerate(across) if found[k] in found[:k] or found[k] is None)
        raise table.error(f"the date {table.names[twice]!r} is repeated", table.header.line)
    labels = [i for i in range(len(table.names)) if i not in set(across)]
    if odd := [table.names[i] for i in labels if i > across[0]]:
        table.note(f"left out, since their names are no dates: the columns {quoted(odd)}")
    rows = [row for row in table.rows if any(row.cell(i) for i in across)]
    table = table.with_rows([row for row in rows if any(map(is_number, row.cells))])
    if not table.rows:
        raise table.error("there are no numbers below the dates")
    table.check_width(len(table.names))
    series: Series = {}
    for label, part in pick(table, where).items():
        row, *more = part.rows
        if len(more) == 1 and is_total(more[0]) and not where:
            table.note("left out: the row of totals", more.pop().line)
        if any(other.cells != row.cells for other in more):
            raise several_series(part, part.rows, labels, "the table has several series")
        if more:
            table.note("the row is repeated, and counts once", more[0].line)
        keys = [table.position(name, "where") for name in where]
        keys = keys or [i for i in labels if i < across[0] and not is_number(row.cell(i))]
        words = [row.cell(i) for i in keys]
        name = label or ", ".join(filter(None, words)) or "value"
        cells = [(row.line, row.cell(i)) for i in across]
        counts = read_counts(table, name, cells, None, decimal)
        assert counts is not None
        series[name] = dict(zip(times, counts, strict=True))
    return series


def _days_if_enough(table: Table, times: list[Time]) -> list[Time]:
    """The hour of a daily report says nothing. It is kept only where it tells rows apart."""
    days: list[Time] = [
        dt.datetime(t.year, t.month, t.day) if isinstance(t, dt.datetime) else t for t in times
    ]
    if len(set(days)) == len(set(times)):
        return days
    if len(set(times)) == len(times):
        table.note("some dates are repeated at different hours, so the hours are kept")
    return times


def _one_for_each_time(table: Table, times: list[Time], others: list[int]) -> dict[Time, Row]:
    rows: dict[Time, Row] = {}
    copies = []
    for time, row in zip(times, table.rows, strict=True):
        first = rows.setdefault(time, row)
        if first is row:
            continue
        if any(first.cell(i) != row.cell(i) for i in others):
            clashing = [r for t, r in zip(times, table.rows, strict=True) if t == time]
            problem = f"{_shown(time)} is repeated, on lines {first.line} and {row.line}"
            raise several_series(table, clashing, others, problem)
        copies.append(f"{_shown(time)} on line {row.line}")
    if copies:
        table.note(f"repeated with the same values, and counted once: {listing(copies, 5)}")
    return rows


def _note_what_may_be_mixed(table: Table, times: list[Time], others: list[int]) -> None:
    if isinstance(times[0], float) and times not in (sorted(times), sorted(times, reverse=True)):
        table.note("the times are not in order, and are sorted. If they restart, add the year")
    for i in others:
        if _PLACE.fullmatch(table.names[i]) and len(found := dict.fromkeys(table.column(i))) > 1:
            table.note(f"{table.names[i]!r} has {quoted(found, 6)} in one series; where= picks one")


def _unused(table: Table, name: str, series: Series) -> str:
    if name not in series:
        return name
    other = next(f"{name}.{k}" for k in range(1, len(series) + 1) if f"{name}.{k}" not in series)
    table.note(f"another column is named {name!r} too, and is called {other!r}")
    return other


def _take_differences(
    table: Table, columns: dict[str, Floats], times: list[Time], wanted: list[str]
) -> None:
    names = list(columns)
    falls, gaps = [], []
    for given in dict.fromkeys(wanted):
        found = [names[i] for i in matches(given, names)]
        found = found or [name for name in names if name.startswith(f"{given}[")]
        if not found:
            raise table.error(
                f"cumulative names {brief(given)}, but the columns of numbers are {quoted(names)}"
            )
        for name in found:
            known = np.flatnonzero(~np.isnan(values := columns[name]))
            steps = np.diff(values[known])
            if len(down := np.flatnonzero(steps < 0)):
                at = _shown(times[known[down[0] + 1]])
                more = f" (the first of {len(down)} falls)" if len(down) > 1 else ""
                falls.append(f"{name!r} by {-steps[down[0]]:.10g} at {at}{more}")
            if (np.diff(known) > 1).any():
                gaps.append(name)
            columns[name] = np.diff(values, prepend=np.nan)
    if falls:
        table.note(
            f"a cumulative count falls, which gives a negative difference: {listing(falls, 6)}. "
            "If only some columns are cumulative, name them in cumulative="
        )
    if gaps:
        table.note(
            f"the rise across blank cells in {quoted(gaps)} belongs to no one row, and is NaN. "
            "To keep it, read without cumulative= and use cases[name].dropna().diff()"
        )


def _shown(time: Time) -> str:
    return str(time).removesuffix(" 00:00:00") if isinstance(time, dt.datetime) else f"t = {time:g}"
