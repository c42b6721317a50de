"""A table of text cells, and reading its columns as numbers."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from .._messages import brief, did_you_mean, listing, located
from .dates import plain
from .numbers import FOOTNOTE_MARKS, mark_if_whole, marks_shown


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Table:
    """The header, if there is one, and every row below it: a footer's rows too."""

    source: str
    separator: str
    header: Row | None
    rows: list[Row]
    notes: list[str] = field(default_factory=list)
    """What was guessed or left out. Whoever reads the table warns of it."""
    title: Row | None = None
    """The row just above the header."""
    week_starts: set[str] = field(default_factory=set)
    """The names of the weekdays by which whole weeks were dated."""

    @cached_property
    def names(self) -> list[str]:
        return self.header.cells if self.header else []

    def error(self, message: str, line: int | None = None) -> ValueError:
        return ValueError(located(self.source, line, message))

    def note(self, message: str, line: int | None = None) -> None:
        if (text := located(self.source, line, message)) not in self.notes:
            self.notes.append(text)

    def with_rows(self, rows: list[Row]) -> "Table":
        return replace(self, rows=rows)

    def column(self, position: int) -> list[str]:
        return [row.cell(position) for row in self.rows]

    def position(self, name: object, argument: str) -> int:
        found = matches(str(name), self.names)
        if len(found) == 1:
            return found[0]
        if found:
            raise self.error(f"{argument} names {brief(name)}, which heads {len(found)} columns")
        raise self.error(
            f"{argument} names the column {brief(name)}, but the columns are "
            f"{quoted(self.names)}.{did_you_mean(str(name), self.names)}"
        )

    def check_width(self, width: int) -> None:
        for row in self.rows:
            if any(row.cells[width:]):
                raise self.error(
                    f"the row has {len(row.cells)} cells, but the table has {width} columns. "
                    f"Put quotes around a number or a name that holds {self.separator!r}",
                    row.line,
                )

    @cached_property
    def _marks(self) -> dict[str, str]:
        sample = self.rows[:: 1 + len(self.rows) // 2000]
        return marks_shown({cell for row in sample for cell in row.cells})[0]

    def decimal_mark(self, cells: Iterable[str], what: str, *, counts: bool, remedy: str) -> str:
        """The decimal mark of some cells: by themselves, by the whole table, or by custom."""
        distinct = [cell.rstrip(FOOTNOTE_MARKS) for cell in dict.fromkeys(cells)]
        proofs, doubtful = marks_shown(distinct)
        if len(proofs) == 2:
            raise self.error(
                f"{what} has both {brief(proofs['.'])} and {brief(proofs[','])}, so its decimal "
                f"mark is unclear. {remedy}"
            )
        if proofs or not doubtful:
            return next(iter(proofs), ".")
        whole = mark_if_whole(distinct, doubtful) if counts else None
        customary = "." if self.separator == "," else None
        shown = next(iter(self._marks)) if len(self._marks) == 1 else None
        if whole and not shown:
            if whole != customary:
                self.note(f"{brief(doubtful[0])} in {what} is read as thousands. If not: {remedy}")
            return whole
        mark = shown or customary
        if mark is None:
            raise self.error(
                f"{brief(doubtful[0])} in {what} could have a decimal mark or a thousands mark. "
                f"{remedy}"
            )
        if whole and whole != mark and len(doubtful) > 2:
            self.note(f"{brief(doubtful[0])} in {what} is read as a decimal. If not: {remedy}")
        return mark


def matches(wanted: str, texts: Sequence[str]) -> list[int]:
    """Where the text stands as it is or, failing that, in other letter case or spacing."""
    exact = [i for i, text in enumerate(texts) if text == wanted]
    key = folded(wanted)
    return exact or [i for i, text in enumerate(texts) if folded(text) == key]


def folded(label: str) -> str:
    """A label without what saving or retyping changes: case, accents, spaces, 01 for 1."""
    text = re.sub(r"[\s_]", "", re.sub("[‐-―−]", "-", plain(label))).replace("’", "'")
    return (
        (whole[1] or "0")
        if (whole := re.fullmatch(r"(?=\d)0*([1-9]\d*)?([.,]0+)?", text))
        else text
    )


def quoted(texts: Iterable[str], most: int = 12) -> str:
    return listing([brief(text, 40) for text in texts], most)
