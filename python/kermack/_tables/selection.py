"""Picking the rows of one series out of a table that has several."""

import re
from collections.abc import Mapping, Sequence
from itertools import product

from .._messages import brief, did_you_mean
from .counts import is_code
from .numbers import is_missing, is_number, is_withheld
from .table import Row, Table, matches, quoted

Where = Mapping[str, Sequence[str]]


def pick(table: Table, where: Where) -> dict[str, Table]:
    """The rows that fit, under the label "". Lists in `where` give a table for each label."""
    parts = {}
    if empty := [name for name, values in where.items() if not values]:
        raise ValueError(f"where must give a value for {brief(empty[0])}; got an empty list")
    for chosen in product(*where.values()):
        part = table
        for name, value in zip(where, chosen, strict=True):
            part = _rows_with(part, table.position(name, "where"), value)
        varied = [v for v, values in zip(chosen, where.values(), strict=True) if len(values) > 1]
        parts[",".join(varied)] = part
    return parts


def _rows_with(table: Table, column: int, value: str) -> Table:
    present = list(dict.fromkeys(table.column(column)))
    fitting = {present[i] for i in matches(value, present)}
    if value == "":
        fitting = fitting or set(filter(is_missing, present))
    if not fitting:
        raise table.error(
            f"where asks for {brief(value)} in {table.names[column]!r}, which has only "
            f"{quoted(present)}.{did_you_mean(value, present)}"
        )
    exact = [row for row in table.rows if row.cell(column) in fitting]
    if others := {cell for cell in present if cell.casefold() == value.casefold()} - fitting:
        table.note(f"where takes {brief(value)} and leaves out {quoted(sorted(others))}")
    return table.with_rows(exact)


def several_series(
    table: Table, rows: Sequence[Row], columns: Sequence[int], problem: str
) -> ValueError:
    """The error for rows that share a time. It names the columns that tell them apart."""
    values = {i: list(dict.fromkeys(row.cell(i) for row in rows)) for i in columns}
    differing = [i for i in columns if len(values[i]) > 1]
    keys = [i for i in differing if _holds_labels(table.column(i))]
    keys = keys or [i for i in differing if is_code(table.names[i], values[i])]
    if any(_names_each_row(table, i) for i in differing):
        return table.error(
            f"{problem}. The file seems to have a row for each case, and not counts: count the "
            "rows of each date first"
        )
    if not keys:
        return table.error(
            f"{problem}, with different values in {quoted(table.names[i] for i in differing)}. "
            "If one of these columns tells series apart, pick one with where=; otherwise "
            "correct the file"
        )
    # The fewest columns that single out one row, those that are always filled first.
    example, left = {}, list(rows)
    for i in sorted(keys, key=lambda i: "" in values[i]):
        if len(same := [row for row in left if row.cell(i) == rows[0].cell(i)]) < len(left):
            example[table.names[i]], left = rows[0].cell(i), same
    found = "; ".join(f"{table.names[i]!r} has {quoted(values[i], 6)}" for i in keys[:3])
    return table.error(f"{problem}: {found}. Pick one with where=, as in where={example!r}")


def _names_each_row(table: Table, column: int) -> bool:
    is_id = re.fullmatch(r"(?i)((case|patient|person|record).?)?id", table.names[column])
    cells = table.column(column)
    return bool(is_id) and len(set(cells)) == len(cells) > 2


def _holds_labels(cells: Sequence[str]) -> bool:
    filled = [cell for cell in set(cells) if not is_missing(cell)]
    numbers = sum(map(is_number, filled))
    words = sum(not is_number(cell) and not is_withheld(cell) for cell in filled)
    return numbers < max(1, words) or 2 * numbers < len(filled)
