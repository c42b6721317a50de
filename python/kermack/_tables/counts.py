"""One series of counts, with a report of every cell that is not a plain number."""

import math
import re
from collections.abc import Sequence

from .._messages import brief, listing
from .numbers import FOOTNOTE_MARKS, is_missing, is_number, is_withheld, to_number
from .table import Table


def read_counts(
    table: Table,
    name: str,
    cells: Sequence[tuple[int, str]],
    column: Sequence[str] | None,
    decimal: str | None,
) -> list[float] | None:
    """The values of (line, cell) pairs, or None if the `column` that they are from holds labels."""
    texts = [cell for _, cell in cells]
    evidence = [*texts, *(column or ())]
    if column is not None and not _holds_counts(evidence):
        if not is_code(name, evidence) and any(map(is_number, set(texts))):
            table.note(f"the column {name!r} is left out, since it holds more text than numbers")
        return None
    mark = decimal or table.decimal_mark(
        evidence, repr(name), counts=True, remedy='Give decimal="." or decimal=","'
    )
    value_of = {text: to_number(text.rstrip(FOOTNOTE_MARKS), mark) for text in set(texts)}
    unread, marked = [], []
    for line, cell in cells:
        if value_of[cell] is None and not is_missing(cell):
            if is_number(cell):
                raise table.error(f"{brief(cell)} is no number with decimal={mark!r}", line)
            unread.append(f"{brief(cell, 30)} on line {line}")
        elif cell.endswith(tuple(FOOTNOTE_MARKS)):
            marked.append(f"{brief(cell, 30)} on line {line}")
    if unread:
        table.note(f"in {name!r}, what is no number is read as missing: {listing(unread, 5)}")
    if marked:
        table.note(f"in {name!r}, the marks of footnotes are ignored: {listing(marked, 5)}")
    negative = {text for text, value in value_of.items() if value and value < 0}
    if len(negative) == 1 and re.fullmatch(r"-9{2,}([.,]0+)?", code := negative.pop()):
        line = next(line for line, cell in cells if cell == code)
        table.note(f"in {name!r}, {code} is read as a number. If it means missing, blank it", line)
    return [math.nan if (value := value_of[text]) is None else value for text in texts]


def _holds_counts(cells: Sequence[str]) -> bool:
    filled = [cell.rstrip(FOOTNOTE_MARKS) or cell for cell in set(cells) if not is_missing(cell)]
    numbers = sum(map(is_number, filled))
    words = sum(not is_number(cell) and not is_withheld(cell) for cell in filled)
    return numbers >= max(1, words) or (not words and any(cell[0] in "<≤" for cell in filled))


def is_code(name: str, cells: Sequence[str]) -> bool:
    """True for a column whose numbers name things, such as regions, and count nothing."""
    named = re.search(
        r"(?i)(^|[^a-z])(id|code|codice|fips|region|state|county|district|group|age|sex|zip)"
        r"(_?[a-z]*id)?$|^(id|cod)[_A-Z]",
        name,
    )
    return bool(named) or any(re.fullmatch(r"0\d+", cell) for cell in cells)
