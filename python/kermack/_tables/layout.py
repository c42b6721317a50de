"""Finding the table in a file: its encoding, its separator and its header."""

import csv
import io
import os
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from functools import cache, lru_cache
from itertools import islice

from .dates import read_stamp
from .decoding import decode, read_at_most
from .numbers import is_missing, is_number
from .table import Row, Table

MAX_BYTES = 200_000_000
_SEPARATORS = "\t;|,"
_SAMPLE_ROWS = 300
_END = "\ufdd0"  # no character of any text
_OTHER_FORMATS = {
    b"PK\x03\x04": "a workbook or a zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"\x1f\x8b": "compressed with gzip",
    b"\xfd7zXZ": "compressed with xz",
    b"%PDF": "a PDF document",
    b"PAR1": "a Parquet file",
}
_NOT_A_TABLE = {
    r"<(!doctype|html|\?xml|table)": "a web page or XML",
    r'\[?\s*\{\s*"': "JSON",
    "version https://git-lfs": "a Git LFS pointer",
}
_DATE, _NUMBER, _TEXT, _BLANK = "dnt "


def read_table(
    path: str | os.PathLike[str], expected: Collection[str] = (), encoding: str | None = None
) -> Table:
    """`expected` are labels that the file should hold; they help to tell its code page."""
    file = Table(os.fspath(path), ",", None, [])
    text = _text(file, expected, encoding)
    if declared := re.match(r'(?i)"?sep=([^\w\s"]|\t)"?.*', text):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = _separator(text[:200_000])
    try:
        rows = list(_rows(f"{text}\n{_END}", separator))
    except csv.Error as error:
        raise file.error(f"a cell is too long, perhaps from a quote left open ({error})") from None
    if (last := rows.pop()).cells != [_END]:
        raise file.error("a quote is opened and never closed", last.line)
    if not any(kind_of(cell) in (_DATE, _NUMBER) for row in rows for cell in row.cells):
        raise file.error("the file holds no rows of numbers" if rows else "the file is empty")
    rows = _without_empty_columns(rows)
    header, first = _header(rows[:_SAMPLE_ROWS])
    body = [row for row in rows[first:] if header is None or row.cells != header.cells]
    above = [row for row in rows[:first] if header and row.line < header.line]
    return Table(file.source, separator, header, body, file.notes, above[-1] if above else None)


def _text(file: Table, expected: Collection[str], encoding: str | None) -> str:
    if (data := read_at_most(file.source, MAX_BYTES)) is None:
        raise file.error(f"the file is past the limit of {MAX_BYTES // 10**6} MB")
    for mark, what in _OTHER_FORMATS.items():
        if data.startswith(mark):
            raise file.error(f"the file is {what}. Save the table in it as CSV")
    try:
        decoded = decode(data, expected) if encoding is None else (data.decode(encoding), None)
    except (UnicodeError, LookupError) as error:
        raise file.error(f"encoding={encoding!r} does not read the file: {error}") from None
    if decoded is None or "\0" in (text := decoded[0].rstrip("\0\x1a")):
        raise file.error("the file is not text in a known encoding. Save it as CSV in UTF-8")
    if decoded[1] and (word := re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text)):
        file.note(
            f"the file is not in UTF-8, and is read as {decoded[1]}, which gives {word[0]!r}. "
            "If that is garbled, save it as UTF-8 (read_cases also takes encoding=)"
        )
    text = text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")
    for start, what in _NOT_A_TABLE.items():
        if re.match(rf"(?i)\s*{start}", text[:1000]):
            raise file.error(f"the file is {what}, not a table. Save the table as CSV")
    return text


def _separator(sample: str) -> str:
    """The one that leaves the most text in cells that are numbers or dates."""

    @cache
    def split(separator: str) -> list[list[str]]:
        try:
            rows = islice(_rows(sample, separator), _SAMPLE_ROWS)
            return [row.cells for row in rows if len(row.cells) > 1]
        except csv.Error:
            return []

    def score(separator: str) -> int:
        cells = [cell for row in split(separator) for cell in row]
        return sum(len(cell) for cell in cells if kind_of(cell) in (_DATE, _NUMBER))

    def has_header(separator: str) -> bool:
        """True if a row of words is as wide as most rows with numbers."""
        kinds = ["".join(map(kind_of, row)) for row in split(separator)]
        widths = Counter(len(row) for row in kinds if _NUMBER in row).most_common(1)
        return any(_TEXT * width in kinds for width, _ in widths)

    scores = {mark: score(mark) for mark in _SEPARATORS if mark in sample}
    best = max(scores, key=scores.__getitem__, default=",")
    # Spaces also stand within dates, names and numbers, so they must do far better.
    if score(" ") <= 3 * scores.get(best, 0):
        return best
    return best if has_header(best) and not has_header(" ") else " "


def _rows(text: str, separator: str) -> Iterator[Row]:
    """The rows that hold anything, with the line that each starts on."""
    lines = io.StringIO(text)
    trimmed = (line.strip() + "\n" for line in lines) if separator == " " else lines
    reader = csv.reader(trimmed, delimiter=separator, skipinitialspace=True)
    clean: Callable[[str], str] = cache(_clean)  # equal cells then share their memory
    line = 1
    for raw in reader:
        cells = list(map(clean, raw))
        if any(cells) and not _is_comment(cells):
            yield Row(line, cells)
        line = reader.line_num + 1


def _clean(cell: str) -> str:
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", re.sub("[\u200b-\u200f\u2060\xad]", "", cell))
    cell = " ".join(cell.split())
    # The ways of keeping a cell as text in a spreadsheet, and single quotes.
    if kept := re.fullmatch(r"""="(.*)"|'(.*)'|'(.+)""", cell):
        return kept[kept.lastindex or 0]
    return cell


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith("#") and not any(cells[1:])


def _without_empty_columns(rows: list[Row]) -> list[Row]:
    """Leaves out margins, and the empty cells that trailing separators make."""
    full = [row for row in rows if sum(map(bool, row.cells)) > 1] or rows
    width = max(len(row.cells) for row in full)
    empty = {i for i in range(width) if not any(row.cell(i) for row in full)}
    if not empty or len(empty) == width:
        return rows
    kept = [Row(line, [c for i, c in enumerate(cells) if i not in empty]) for line, cells in rows]
    return [row for row in kept if any(row.cells)]


@lru_cache(maxsize=4096)
def kind_of(cell: str) -> str:
    if is_missing(cell):
        return _BLANK
    return _NUMBER if is_number(cell) else _DATE if read_stamp(cell) else _TEXT


def _header(rows: list[Row]) -> tuple[Row | None, int]:
    """The header, and where the rows below it begin. It is sought upwards from a typical row."""
    shapes = ["".join(map(kind_of, row.cells)).rstrip() for row in rows]
    counts = Counter(shape for shape in reversed(shapes) if _NUMBER in shape or _DATE in shape)
    if not counts:
        return rows[0], 1
    typical = max(counts, key=lambda s: (_NUMBER in s) * counts[s] * len(s.replace(_BLANK, "")))
    start = shapes.index(typical)
    numbers = [i for i, kind in enumerate(typical) if kind == _NUMBER]
    keys = [i for i, kind in enumerate(typical) if kind == _DATE][:1]
    keys = keys or ([0] if typical[0] == _NUMBER else numbers)

    def is_record(i: int) -> bool:
        return any(shapes[i][k : k + 1] == typical[k] for k in keys)

    def is_wide_enough(i: int) -> bool:
        filled = sum(map(bool, rows[i].cells))
        return 2 * (filled + (not rows[i].cells[0])) > len(typical)

    above = [i for i in reversed(range(start)) if is_wide_enough(i) and not is_record(i)]
    worded = [
        i
        for i in above
        if all(shapes[i][k : k + 1] != _NUMBER for k in numbers)
        and any(shapes[i][k : k + 1] in (_TEXT, _DATE) for k in numbers or keys)
    ]
    if not above:
        return None, next(i for i in range(start + 1) if i == start or is_record(i))
    # A row with numbers is the header, and not a total or a stray, only if no row has words.
    at = (worded or above)[0]
    # Units or tags may stand between the names and the values.
    if at - 1 in worded and len(shapes[at - 1]) == len(typical):
        upper, lower = rows[at - 1].cells, rows[at].cells
        dated = typical + shapes[at - 1]
        if lower[0].startswith("#") or (all(upper) and not lower[0] and _DATE in dated):
            return rows[at - 1], at + 1
    return rows[at], at + 1


def is_total(row: Row) -> bool:
    first = next(filter(None, row.cells))
    return bool(re.match(r"(?i)(grand )?(tota+l[e]?s?|sum(me|a)?|(ins)?gesamt|合計|計)\b", first))
