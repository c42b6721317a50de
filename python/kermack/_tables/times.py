"""Finding a table's time column, and reading its cells."""

import datetime as dt
import re
from collections.abc import Callable, Sequence

from .dates import (
    Stamp,
    full_year,
    meaning,
    month_number,
    plain,
    read_month,
    read_stamp,
)
from .numbers import is_missing, to_number
from .settling import Calendar, Settling
from .table import Table, quoted

Time = dt.datetime | float
_SPREADSHEET_EPOCH = dt.datetime(1899, 12, 30)


def find_time(table: Table) -> list[int]:
    """The column of times, or those of a year with a month and a day or with a week; or none."""
    sample = table.with_rows(table.rows[:: 1 + len(table.rows) // 3000])
    dated = [i for i, name in enumerate(table.names) if _holds_dates(sample.column(i), name)]
    varying = [i for i in dated if len({c for c in sample.column(i) if read_stamp(c)}) != 1]
    named: dict[str | None, int] = {}
    for i, name in enumerate(table.names):
        if i not in dated and _mostly(sample.column(i), _is_part):
            named.setdefault(meaning(name), i)
    ways = [way.split() for way in ("year month day", "year month date", "year week", "year month")]
    parts = next(([named[p] for p in way] for way in ways if named.keys() >= set(way)), [])

    def distinct(*columns: int) -> int:
        return len({tuple(map(row.cell, columns)) for row in sample.rows})

    # A year, month and day leave nothing open, so they need only be as fine as a column of dates.
    if varying and not (parts and distinct(*parts) + (len(parts) == 3) > distinct(*varying)):
        return [_among_dates(sample, varying)]
    if parts:
        return parts
    counted = [named[p] for p in ("time", "day", "date", "week", "month", "year") if p in named]
    return counted[:1] or dated[:1]


def _is_part(cell: str) -> bool:
    return bool(re.fullmatch(r"(?i)(k?w(eek)? ?)?[-+.,\de]+", cell) or month_number(cell))


def _mostly(cells: Sequence[str], test: Callable[[str], object]) -> bool:
    """Of the cells with a digit, where there are any: a footer's words do not count."""
    filled = [cell for cell in cells if not is_missing(cell)]
    passed = sum(bool(test(cell)) for cell in filled)
    failed = sum(not test(cell) and cell[0].isdigit() for cell in filled)
    return passed > failed and 5 * passed >= len(filled)


def _is_season(cell: str) -> bool:
    match = re.fullmatch(r"[0-9]{2}([0-9]{2})[-/]([0-9]{2})", cell)
    return match is not None and int(match[2]) == int(match[1]) + 1


def _holds_dates(cells: Sequence[str], name: str) -> bool:
    if not meaning(name) and all(map(_is_season, filter(read_stamp, cells))):
        return _mostly(cells, lambda cell: _packed(cell, name, guess=True))
    return _mostly(cells, lambda cell: read_stamp(cell) or _packed(cell, name, guess=True))


def _among_dates(table: Table, columns: list[int]) -> int:
    if len(columns) == 1:
        return columns[0]
    filled = {i: sum(bool(read_stamp(c) or c.isdigit()) for c in table.column(i)) for i in columns}
    columns = [i for i in columns if 2 * filled[i] > max(filled.values())]
    distinct = {i: len(set(table.column(i))) for i in columns}
    finest = [i for i in columns if distinct[i] == max(distinct.values())]
    together = len({tuple(row.cell(i) for i in columns) for row in table.rows})
    names = quoted(table.names[i] for i in columns)
    if together > distinct[finest[0]]:
        raise table.error(f"several columns hold dates: {names}. Choose one with time=")
    chosen = next((i for i in finest if meaning(table.names[i]) == "date"), finest[0])
    if len(columns) > 1:
        table.note(f"of the dates in {names}, {table.names[chosen]!r} is used; time= picks another")
    return chosen


def _packed(cell: str, name: str, guess: bool = False) -> Stamp | None:
    """A date that needs the column's name to be told from a count, or from a day with no year."""
    if not (match := re.fullmatch(r"([0-9]{5,13})(?:[.,]0+)?", cell)):
        stamp = read_month(cell)
        return stamp if stamp and meaning(name) == "month" else None
    digits, number, part = match[1], int(match[1]), meaning(name)
    is_dated = part == "date" or bool(re.search("date|datum|fecha", plain(name)))
    if is_dated and len(digits) in (7, 8) and 1900 <= number % 10**4 < 2100:
        # 19 or 20 is no month, so the year comes last. A spreadsheet drops a leading zero.
        return Stamp("slashed", (number // 10**6, number // 10**4 % 100, number % 10**4))
    if len(digits) == 8 and 1800 < number // 10**4 < 2200 and (part or is_dated or not guess):
        return Stamp("date", (number // 10**4, number // 100 % 100, number % 100))
    if len(digits) == 6 and 1800 < number // 100 < 2200 and part in ("week", "month", "date"):
        return Stamp("period", (number // 100, number % 100, 1))
    if is_dated and len(digits) in (10, 13):
        day = dt.datetime(1970, 1, 1) + dt.timedelta(seconds=int(digits[:10]))
        return Stamp("date", (day.year, day.month, day.day), int(digits[:10]) % 86400)
    if is_dated and 20_000 < number < 70_000:
        day = _SPREADSHEET_EPOCH + dt.timedelta(number)
        return Stamp("serial", (day.year, day.month, day.day))
    return None


def read_times(table: Table, columns: Sequence[int], calendar: Calendar) -> list[Time | None]:
    """Each row's time, or None for a row without one."""
    names = [table.names[i] if table.header else "" for i in columns]
    keys = list(zip(*(table.column(i) for i in columns), strict=True))
    lines = dict(zip(reversed(keys), (row.line for row in reversed(table.rows)), strict=True))
    if len(columns) > 1:
        is_weekly = len(columns) == 2 and meaning(names[1]) != "month"
        found = {key: _from_parts(key, is_weekly) for key in reversed(lines)}
    else:
        found = {key: read_stamp(key[0]) or _packed(key[0], names[0]) for key in reversed(lines)}
    stamps = {key: stamp for key, stamp in found.items() if stamp}
    if len(columns) == 1 and len(stamps) <= sum(_is_part(key[0]) for key in found.keys() - stamps):
        cells = [key[0] for key in keys]
        mark = table.decimal_mark(
            cells, "the times", counts=False, remedy="Write them without thousands marks"
        )
        return [to_number(cell, mark) for cell in cells]
    times = Settling(table, stamps, lines, " ".join(names), calendar).times()
    return [times.get(key) for key in keys]


def _from_parts(cells: tuple[str, ...], is_weekly: bool) -> Stamp | None:
    numbers = []
    for cell in cells:
        match = re.fullmatch(r"(?i)(?:k?w(?:eek)? ?)?([0-9]{1,6})(?:[.,]0+)?", cell)
        if (number := int(match[1]) if match else month_number(cell)) is None:
            return None
        numbers.append(number)
    year, second, day = (*numbers, 1)[:3]
    if is_weekly and second // 100 == year:
        second %= 100
    return Stamp("week" if is_weekly else "date", (full_year(year), second, day))
