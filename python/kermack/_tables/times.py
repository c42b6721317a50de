"""Finding a table's time column, and reading it as a whole."""

import datetime as dt
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from .._messages import brief
from .dates import (
    Stamp,
    calendar_date,
    full_year,
    month_number,
    plain,
    read_month,
    read_stamp,
    week_start,
)
from .numbers import is_missing, to_number
from .table import Table, quoted

Time = dt.datetime | float
_WORDS = {
    "year": "year yr yyyy jahr annee an ano anno jaar ar rok 年 meldejahr",
    "month": "month mm monat mois mes mese maand 月",
    "week": "week wk weeks woche kw mw kalenderwoche meldewoche semaine semana settimana se sem "
    "vecka uke 週 epiweek yearweek weeknumber",
    "day": "day days dd tag jour dia giorno dag 日",
    "date": "date dates datum data fecha dato 日付 日期 年月日 timestamp datetime",
    "time": "t time times zeit temps tiempo tempo hour hours",
}
_QUALIFIERS = re.compile(r"iso|mmwr|epi(demiologic\w*)?|calendar|current|report(ing|ed)?|"
                         r"number|num|no|nr|of|the|cdc")  # fmt: skip
_SPREADSHEET_EPOCH = dt.datetime(1899, 12, 30)


@dataclass(frozen=True)
class Calendar:
    """What the caller says about dates, and how a message tells the user to say it."""

    dayfirst: bool | None = None
    weeks: str | None = None
    remedy: str = "Write the dates as 2020-03-01"


def meaning(name: str) -> str | None:
    """The part of a time that a column's name stands for, if any."""
    words = re.findall(r"[^\W_]+", plain(re.sub(r"(?<=[a-z])(?=[A-Z])|\(.*\)|\[.*\]", " ", name)))
    rest = "".join(word for word in words if not _QUALIFIERS.fullmatch(word))
    rest = re.sub("^(iso|mmwr|epi)(?=week|year)", "", rest)
    rest = "week" if rest == "weekyear" and "of" in words else rest
    return next((part for part, known in _WORDS.items() if rest in known.split()), None)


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
    times = _Settling(table, stamps, lines, " ".join(names), calendar).times()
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


@dataclass(frozen=True)
class _Settling:
    """Settles from the whole column what single cells leave open."""

    table: Table
    stamps: dict[tuple[str, ...], Stamp]
    lines: dict[tuple[str, ...], int]
    name: str
    calendar: Calendar

    def times(self) -> dict[tuple[str, ...], dt.datetime]:
        order, weekly = self._order(), self._periods_are_weeks()
        system = self._week_system(("week", "period") if weekly else ("week",))
        if serials := self._of("serial"):
            self.table.note(
                f"{self._shown(next(iter(serials)))} is read as a spreadsheet's day number"
            )
        times = {}
        for key, (form, numbers, seconds) in self.stamps.items():
            if form in ("slashed", "dotted"):
                day = _in_order(numbers, order)
            elif "week" in form or (form == "period" and weekly):
                own = self.calendar.weeks or ("iso" if form == "iso week" else system)
                day = week_start(numbers[0], numbers[1], own)
                if day is None:
                    raise self.table.error(
                        f"{numbers[0]} has no {own.upper()} week {numbers[1]}. "
                        'weeks="iso" or weeks="mmwr" says how weeks are counted',
                        self.lines[key],
                    )
                day += dt.timedelta(numbers[2] - 1)
            else:
                day = calendar_date(*numbers)
            if day is None or day.year > 9000:
                said = self.calendar.dayfirst is not None and form in ("slashed", "dotted")
                reason = f" with dayfirst={self.calendar.dayfirst}" if said else ""
                raise self.table.error(f"{self._shown(key)} is no date{reason}", self.lines[key])
            times[key] = day + dt.timedelta(seconds=seconds)
        self._note_the_future(times)
        return times

    def _note_the_future(self, times: dict[tuple[str, ...], dt.datetime]) -> None:
        """Cases are counted in the past: such a year has lost its century, or is Buddhist."""
        last = max(times, key=times.__getitem__, default=None)
        if last is None:
            return
        is_in_full = str(year := times[last].year) in "".join(last)
        if year > (2400 if is_in_full else dt.date.today().year + 1):
            self.table.note(
                f"{self._shown(last)} is read as {times[last]:%Y-%m-%d}, which is in the future. "
                "If that is wrong, write the years in full, and in the Gregorian calendar",
                self.lines[last],
            )

    def _of(self, *forms: str) -> dict[tuple[str, ...], tuple[int, ...]]:
        return {key: stamp.numbers for key, stamp in self.stamps.items() if stamp.form in forms}

    def _shown(self, key: tuple[str, ...]) -> str:
        return brief(" ".join(key))

    def _order(self) -> str:
        dates = self._of("slashed", "dotted")
        if not dates or self.calendar.dayfirst is not None:
            return "dmy" if self.calendar.dayfirst else "mdy"
        if self._is_year_first(list(dates.values())):
            self.table.note(f"{self._shown(next(iter(dates)))} is read as year, month, day")
            return "ymd"
        day_first = next((key for key, numbers in dates.items() if numbers[0] > 12), None)
        month_first = next((key for key, numbers in dates.items() if numbers[1] > 12), None)
        if day_first and month_first and day_first != month_first:
            raise self.table.error(
                f"{self._shown(day_first)} has the day first, but {self._shown(month_first)} on "
                f"line {self.lines[month_first]} has the month first. Write all dates in one way",
                self.lines[day_first],
            )
        unclear = next((key for key, (a, b, _) in self._of("slashed").items() if a != b), None)
        if unclear and not day_first and not month_first:
            raise self.table.error(
                f"{self._shown(unclear)} could have the day first or the month first, and no "
                f"other date tells. {self.calendar.remedy}",
                self.lines[unclear],
            )
        return "mdy" if month_first else "dmy"

    @staticmethod
    def _is_year_first(dates: list[tuple[int, ...]]) -> bool:
        """20/03/01, 20/03/02, 20/03/03 are three days, not the same day in three years."""
        if any(numbers[2] > 31 or not _in_order(numbers, "ymd") for numbers in dates):
            return False
        return len({numbers[2] for numbers in dates}) > 2 * len({numbers[0] for numbers in dates})

    def _periods_are_weeks(self) -> bool:
        periods = self._of("period")
        if not periods:
            return False
        name = plain(self.name)
        says_week = meaning(self.name) == "week" or re.search("week|woche|sema[in]", name)
        if says_week or self.calendar.weeks or any(n[1] > 12 for n in periods.values()):
            return True
        if meaning(self.name) != "month" and "month" not in name:
            self.table.note(
                f"{self._shown(next(iter(periods)))} is read as a month. If it is a week, "
                'give weeks="iso" or weeks="mmwr"'
            )
        return False

    def _week_system(self, forms: tuple[str, ...]) -> str:
        weeks = self._of(*forms).values()
        if self.calendar.weeks or not weeks:
            return self.calendar.weeks or "iso"
        if said := re.search("mmwr|iso|kw|mw$|woche", plain(self.name)):
            return "mmwr" if said[0] == "mmwr" else "iso"
        fitting = [s for s in ("iso", "mmwr") if all(week_start(y, w, s) for y, w, _ in weeks)]
        if len(fitting) == 2:
            self.table.note(
                "the file does not say how its weeks are counted. They are read as ISO weeks, "
                'dated by their Monday; give weeks="iso" to confirm that, or weeks="mmwr" for '
                "epidemiological weeks that start on Sunday"
            )
        return fitting[0] if fitting else "iso"


def _in_order(numbers: tuple[int, ...], order: str) -> dt.datetime | None:
    part = dict(zip(order, numbers, strict=True))
    return calendar_date(full_year(part["y"]), part["m"], part["d"])
