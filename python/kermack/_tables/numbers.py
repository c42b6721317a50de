"""Numbers with any decimal mark and any thousands mark."""

import math
import re
from collections.abc import Iterable

_OTHER = {".": ",", ",": "."}
_LOOK_ALIKES = str.maketrans("−–’‘`´，．０１２３４５６７８９", "--'''',.0123456789")
_MISSING = frozenset(["", "na", "n/a", "#n/a", "nan", "null", "none", "<na>", "n.a.", "#nv"])
_WITHHELD = re.compile(r"(?i)[<>≤≥]=? ?\d+|\d+ ?(-|–|to) ?\d+|[\W_]+|\w|suppressed|n\.?[a-z]\.?")
FOOTNOTE_MARKS = "*†‡ "


def _pattern(decimal: str) -> re.Pattern[str]:
    marks = f"[{_OTHER[decimal]} ']"
    # Groups of two are Indian: 1,23,456.
    whole = rf"[1-9]\d{{0,2}}(?:{marks}\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}}|\d+"
    if decimal == ",":
        whole = rf"[1-9]\d{{0,2}}(?:{marks}\d{{3}})+|\d+"
    return re.compile(
        rf"[-+]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?(?: ?%)?",
        re.ASCII,
    )


_NUMBER = {decimal: _pattern(decimal) for decimal in ".,"}


def to_number(cell: str, decimal: str) -> float | None:
    """The cell's finite value under this decimal mark, or None."""
    if not cell.isascii():
        cell = cell.translate(_LOOK_ALIKES)
    if not _NUMBER[decimal].fullmatch(cell):
        return None
    digits = re.sub(f"[{_OTHER[decimal]} '%]", "", cell).replace(",", ".")
    value = float(digits) / (100 if cell.endswith("%") else 1)
    return value if math.isfinite(value) else None


def is_number(cell: str) -> bool:
    return to_number(cell, ".") is not None or to_number(cell, ",") is not None


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def is_withheld(cell: str) -> bool:
    """True for what agencies print in place of a count, such as <5, X or a dash."""
    return bool(_WITHHELD.fullmatch(cell)) and not is_number(cell)


def marks_shown(cells: Iterable[str]) -> tuple[dict[str, str], list[str]]:
    """For each decimal mark a cell that proves it; and the cells, like 1,234, that fit both."""
    proofs: dict[str, str] = {}
    doubtful = []
    for cell in cells:
        if cell.isdigit():
            continue
        point, comma = to_number(cell, "."), to_number(cell, ",")
        if (point is None) != (comma is None):
            proofs.setdefault("." if comma is None else ",", cell)
        elif point != comma:
            doubtful.append(cell)
    return proofs, doubtful


def mark_if_whole(cells: Iterable[str], doubtful: list[str]) -> str | None:
    """The decimal mark that makes the doubtful cells whole, if the others are whole and small."""
    marks = {_OTHER[mark] for cell in doubtful for mark in ".," if mark in cell}
    plain = [cell for cell in cells if cell.isdigit()]
    return marks.pop() if len(marks) == 1 and plain and max(map(len, plain)) < 4 else None
