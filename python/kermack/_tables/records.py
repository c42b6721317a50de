"""Telling the rows that have a time from totals and footnotes."""

import re
from collections.abc import Sequence

from .._messages import brief, listing
from .layout import is_total
from .numbers import is_number
from .table import Table
from .times import Calendar, Time, read_times


def timed_rows(
    table: Table, columns: Sequence[int], calendar: Calendar
) -> tuple[Table, list[Time]]:
    """The rows with a time, and those times. Any other row that has numbers is reported."""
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
    if left_out:
        table.note(f"left out, for want of a time: {listing(left_out, 5)}")
    kept = table.with_rows([table.rows[i] for i in timed])
    return kept, [time for time in times if time is not None]
