"""Telling the rows that have a time from totals and footnotes."""

import re
from collections.abc import Sequence
from dataclasses import replace

from .._messages import brief, listing
from .dates import meaning, month_number
from .layout import is_total
from .numbers import is_missing, is_number
from .settling import Calendar
from .table import Row, Table, quoted
from .times import Time, read_times


def years_unfolded(table: Table, columns: list[int]) -> tuple[Table, list[int]]:
    """A table of years by months or weeks, with one row for each cell. Others stay as they are."""
    names = table.names
    if len(columns) > 1 or meaning(names[columns[0]]) != "year" or table.header is None:
        return table, columns
    weeks = {i: re.fullmatch(r"(?i)(?:k?w|wk|week)? ?([0-9]{1,2})", n) for i, n in enumerate(names)}
    periods, unit = {i: name for i, name in enumerate(names) if month_number(name)}, "month"
    if len(periods) < 3:
        periods, unit = {i: week[1] for i, week in weeks.items() if week}, "week"
        if len(periods) < 3 or (len(periods) < 52 and all(names[i].isdigit() for i in periods)):
            return table, columns
    table.check_width(len(names))
    labels = [i for i in range(min(periods)) if i not in columns]
    if others := [name for i, name in enumerate(names) if i > min(periods) and i not in periods]:
        table.note(f"left out, since they are no {unit}s: the columns {quoted(others)}")
    header = Row(table.header.line, ["year", unit, *(names[i] for i in labels), "value"])
    rows = [
        Row(row.line, [row.cell(columns[0]), period, *map(row.cell, labels), row.cell(i)])
        for row in table.rows
        for i, period in periods.items()
        if not is_missing(row.cell(i))
    ]
    return replace(table, header=header, rows=rows), [0, 1]


def _years_filled(table: Table, columns: Sequence[int]) -> Table:
    """A year in merged cells is saved only in the first of their rows."""
    if len(columns) < 2:
        return table
    at, year, rows, filled = columns[0], "", [], []
    for row in table.rows:
        rest = [row.cell(i) for i in columns[1:]]
        if row.cell(at):
            year = row.cell(at) if is_number(row.cell(at)) else ""
        elif year and all(is_number(cell) or month_number(cell) for cell in rest):
            row = Row(row.line, [*row.cells[:at], year, *row.cells[at + 1 :]])
            filled.append(row.line)
        rows.append(row)
    if filled:
        table.note("a blank year is taken to be the one above it", filled[0])
    return table.with_rows(rows)


def timed_rows(
    table: Table, columns: Sequence[int], calendar: Calendar
) -> tuple[Table, list[Time]]:
    """The rows with a time, and those times. Any other row that has numbers is reported."""
    table = _years_filled(table, columns)
    times = read_times(table, columns, calendar)
    timed = [i for i, time in enumerate(times) if time is not None]
    if not timed:
        first = " ".join(table.rows[0].cell(i) for i in columns) if table.rows else ""
        raise table.error(
            f"no row has a number or a date with a year as its time; the first has {brief(first)}"
        )
    left_out = []
    for i, (row, time) in enumerate(zip(table.rows, times, strict=True)):
        if time is None and any(map(is_number, row.cells)):
            written = " ".join(row.cell(column) for column in columns).strip()
            within = timed[0] < i < timed[-1] and re.search(r"\d", written) and not is_total(row)
            if within or re.match(r"\d+[-/.]\d", written):
                raise table.error(f"{brief(written)} is not a time like the others", row.line)
            left_out.append(f"line {row.line} ({brief(written or row.cells[0], 30)})")
        elif time is None and timed[0] < i < timed[-1]:
            if table.header and all(row.cell(c) == table.names[c] for c in columns):
                raise table.error("a second table starts here; give each its own file", row.line)
            left_out.append(f"line {row.line} ({brief(next(filter(None, row.cells)), 30)})")
    if left_out:
        table.note(f"left out, for want of a time: {listing(left_out, 5)}")
    kept = table.with_rows([table.rows[i] for i in timed])
    return kept, [time for time in times if time is not None]
