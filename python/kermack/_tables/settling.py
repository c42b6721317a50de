"""Settling, from a whole column of dates, what its single cells leave open."""

import datetime as dt
import re
from dataclasses import dataclass

from .._messages import brief
from .dates import (
    Stamp,
    calendar_date,
    full_year,
    meaning,
    plain,
    week_start,
)
from .table import Table


@dataclass(frozen=True)
class Calendar:
    """What the caller says about dates, and how a message tells the user to say it."""

    dayfirst: bool | None = None
    weeks: str | None = None
    remedy: str = "Write the dates as 2020-03-01"


@dataclass(frozen=True)
class Settling:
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
                self.table.week_starts.add("Sunday" if own == "mmwr" else "Monday")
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
