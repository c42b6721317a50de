"""One cell as a date or a week, in the spellings that agencies and spreadsheets use."""

import datetime as dt
import re
import unicodedata
from typing import NamedTuple

# English, German, French, Spanish, Italian, Portuguese and Dutch, without accents.
_MONTHS = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_STARTS = [
    (name[:length], month)
    for month, names in enumerate(_MONTHS, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
]
_MONTH_OF = {start: month for start, month in _STARTS if start != "jui"}
_CLOCK = re.compile(
    r"(?:t|,? (?:at |- )?)(\d\d?):(\d\d)(?::(\d\d)(?:[.,:]\d+)?)? ?(?:([ap])\.?m\.?)?"
    r" ?(?:z|[a-z]{1,4})? ?(?:[-+]\d\d?(?::?\d\d)?)?$"
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? |^[a-z]{2}\.?, | ?\(\w+\)$")
_YEAR_FIRST = re.compile(r"(\d{4}) ?[-/.年년 ] ?(\d\d?) ?[-/.月월 ] ?(\d\d?)[日일.z]?")
_YEAR_LAST = re.compile(r"x?(\d\d?)([-/._]) ?(\d\d?)\2 ?(\d{4}|\d\d)")
_WEEK = r"(?:w|wk|week|kw|cw|ew|se|s|semana|semaine)"
_YEAR_WEEK = re.compile(
    rf"(?P<year>\d{{4}})[-/_ ]?{_WEEK}[-. ]?(?P<week>\d\d?)(?:-(?P<day>[1-7]))?"
)
_WEEK_YEAR = re.compile(rf"{_WEEK}[-. ]?(?P<week>\d\d?)[-/, ]+(?P<year>\d{{4}})")
_YEAR_PERIOD = re.compile(r"(?P<year>\d{4})[-/_m年](?P<period>\d\d?)月?")
_PERIOD_YEAR = re.compile(r"(?P<period>\d\d?)[-/](?P<year>\d{4})")
_QUARTER = re.compile(r"(\d{4})[-/_ ]?q([1-4])|q([1-4])[-/_ ]+(\d{4})")
_RANGE = re.compile(r"(.{6,}?) (?:-|to|bis|au|al?) (.{6,})")
_MONTH_YEAR = re.compile(r"([^\W\d]+)\.?[-/ ]'?([0-9]{2})")

# What a column of times may be called.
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


class Stamp(NamedTuple):
    """What a cell says, before its column settles what is left open."""

    form: str
    """`date`; `slashed` or `dotted`, with day and month in either order; `week`; `iso week`;
    or `period`, which is a month or a week."""
    numbers: tuple[int, ...]
    seconds: int = 0


def plain(text: str) -> str:
    """In small letters, without accents."""
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", text)
        text = unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", letters))
    return text.casefold()


def meaning(name: str) -> str | None:
    """The part of a time that a column's name stands for, if any."""
    words = re.findall(r"[^\W_]+", plain(re.sub(r"(?<=[a-z])(?=[A-Z])|\(.*\)|\[.*\]", " ", name)))
    rest = "".join(word for word in words if not _QUALIFIERS.fullmatch(word))
    rest = re.sub("^(iso|mmwr|epi)(?=week|year)", "", rest)
    rest = "week" if rest == "weekyear" and "of" in words else rest
    return next((part for part, known in _WORDS.items() if rest in known.split()), None)


def month_number(name: str) -> int | None:
    return _MONTH_OF.get(plain(name).rstrip("."))


def read_stamp(cell: str) -> Stamp | None:
    if not 5 < len(cell) < 60:
        return None
    text, seconds = re.sub("[‐-―−]", "-", plain(cell)).rstrip("*†‡ "), 0
    if (ends := _RANGE.fullmatch(text)) and read_stamp(ends[2]):
        return read_stamp(ends[1])
    if clock := _CLOCK.search(text):
        hour = int(clock[1]) % 12 + 12 * (clock[4] == "p") if clock[4] else int(clock[1])
        text, seconds = text[: clock.start()], 3600 * hour + 60 * int(clock[2]) + int(clock[3] or 0)
    text = _WEEKDAY.sub("", text)
    if match := _YEAR_FIRST.fullmatch(text):
        return Stamp("date", tuple(map(int, match.groups())), seconds)
    if match := _YEAR_LAST.fullmatch(text):
        form = "dotted" if match[2] == "." and text[0] != "x" else "slashed"
        return Stamp(form, (int(match[1]), int(match[3]), int(match[4])), seconds)
    if match := _YEAR_WEEK.fullmatch(text) or _WEEK_YEAR.fullmatch(text):
        form = "iso week" if re.search(r"\d-?w\d|kw", text) else "week"
        day = int(match.groupdict().get("day") or 1)
        return Stamp(form, (int(match["year"]), int(match["week"]), day))
    if match := _YEAR_PERIOD.fullmatch(text) or _PERIOD_YEAR.fullmatch(text):
        year, period = int(match["year"]), int(match["period"])
        return Stamp("period", (year, period, 1)) if year > 1500 and period < 54 else None
    if match := _QUARTER.fullmatch(text):
        return Stamp("date", (int(match[1] or match[4]), 3 * int(match[2] or match[3]) - 2, 1))
    return _with_month_name(text, seconds)


def read_month(cell: str) -> Stamp | None:
    """Mar-20, as a spreadsheet saves March 2020. Outside a column of months, 20 may be the day."""
    match = _MONTH_YEAR.fullmatch(cell)
    month = month_number(match[1]) if match else None
    return Stamp("date", (full_year(int(match[2])), month, 1)) if match and month else None


def _with_month_name(text: str, seconds: int) -> Stamp | None:
    parts = re.findall(
        r"[0-9]+|[^\W0-9]+", re.sub(r"(?<=\d)(st|nd|rd|th|er)\b| (de|of) ", " ", text)
    )
    words = [part for part in parts if not part.isdecimal()]
    digits = [part for part in parts if part.isdecimal()]
    if len(words) != 1 or (month := _MONTH_OF.get(words[0])) is None:
        return None
    match sorted(digits, key=lambda part: len(part) == 4):
        case [year] if len(year) == 4:
            return Stamp("date", (int(year), month, 1))
        case [day, year] if len(day) <= 2 and len(year) in (2, 4):
            return Stamp("date", (full_year(int(year)), month, int(day)), seconds)
    return None


def full_year(year: int) -> int:
    """Two digits stand for 1969 to 2068, as in POSIX."""
    return year if year > 99 else year + (2000 if year < 69 else 1900)


def calendar_date(year: int, month: int, day: int) -> dt.datetime | None:
    try:
        return dt.datetime(year, month, day)
    except (ValueError, OverflowError):
        return None


def week_start(year: int, week: int, system: str) -> dt.datetime | None:
    """The Monday of an ISO week or the Sunday of an MMWR week. Week 1 holds 4 January in both."""
    if not (1 < year < 9999 and 0 < week < 54):
        return None
    fourth = dt.datetime(year, 1, 4)
    into_week = (fourth.weekday() + (system == "mmwr")) % 7
    start = fourth + dt.timedelta(7 * (week - 1) - into_week)
    return start if (start + dt.timedelta(3)).year == year else None
