"""The labels that a file has, for a model that is yet to be given its own.

These only propose labels. Reading the values against them, in `labelled`, checks the file.
"""

import os
import re
from collections.abc import Iterable, Sequence

from .._messages import brief, warn
from .dates import meaning, read_stamp
from .layout import is_total, read_table
from .numbers import is_missing, is_number
from .table import Row, Table, folded, matches
from .times import find_time


def parameter_labels(path: str | os.PathLike[str], name: str, rank: int) -> list[list[str]]:
    """A list for each of the parameter's indices, or none if the file has no labels."""
    table = read_table(path, [name])
    rows = _records(table)
    if not rows:
        return []
    time = find_time(table) or ([0] if read_stamp(rows[-1].cell(0)) else [])
    names = table.names
    if not names and rank > 1 and not rows[0].cells[0]:
        names, rows = rows[0].cells, rows[1:]
    width = max((len(row.cells) for row in rows), default=0)
    if names and len(names) == width - 1:  # R writes no name above the rows' labels
        names = ["", *names]
    columns = [i for i in range(width) if i not in time]
    words = _words(rows, columns)
    if not names and not words:
        return []

    def keys(count: int) -> list[int]:
        """Columns of words come before any of numbers, such as a data frame's row numbers."""
        return (words if len(words) >= count else columns)[:count]

    def along(column: int) -> list[str]:
        return _distinct(row.cell(column) for row in rows)

    leading = [tuple(map(row.cell, [*time, *keys(rank - 1)])) for row in rows]
    heads = [names[i] for i in columns if i < len(names) and i not in (*words, *keys(rank - 1))]
    if len(set(leading)) < len(leading) or len(heads) < 2:
        is_long = len(columns) > rank and all(along(key) for key in keys(rank))
        return [along(key) for key in keys(rank)] if is_long else []
    if rank == 2 and not words and len(columns) == len(rows):  # a header, and no labels beside
        return [[names[i] for i in columns]] * 2
    heads = [head for head in heads if not is_total(Row(0, [head]))]
    return [*map(along, keys(rank - 1)), _distinct(heads)]


def start_labels(path: str | os.PathLike[str], states: Sequence[str]) -> dict[str, list[list[str]]]:
    """For each of these base names that the file has, a list for each index."""
    table = read_table(path, states)
    rows = _records(table)
    columns = [i for i, name in enumerate(table.names) if matches(name.partition("[")[0], states)]
    if columns:
        keys = [*range(0 if columns[0] == 1 and meaning(table.names[0]) else columns[0])]
        keys = keys or [i for i in _words(rows, range(1, len(table.names))) if i not in columns]
        members = [[table.names[i], *map(row.cell, keys)] for row in rows for i in columns]
    else:
        members = [row.cells[:-1] for row in rows if len(row.cells) > 1]
    found: dict[str, list[list[str]]] = {}
    for name, *labels in members:
        if flat := re.fullmatch(r"(.*?)\[(.*)\]", name):
            name, labels = flat[1], [label.strip() for label in flat[2].split(",")]
        for at in matches(name, states)[:1]:
            found.setdefault(states[at], []).append(labels)
    return {
        state: [_distinct(axis) for axis in zip(*labels, strict=False)]
        for state, labels in found.items()
    }


def _records(table: Table) -> list[Row]:
    """Also those whose values are blank or garbled, lest a group vanish with them."""
    rows = [row for row in table.rows if not is_total(row)]
    last = max((row.line for row in rows if any(map(is_number, row.cells))), default=0)
    records = []
    for row in rows:
        if any(map(is_number, row.cells)) or (
            row.cells[0] and (row.line < last or any(row.cells[1:]))
        ):
            records.append(row)
        elif row.cells[0]:
            warn(f"{table.source}, line {row.line}: {brief(row.cells[0])} is not taken for a group")
    if table.header and table.title and sum(map(bool, table.title.cells)) >= len(table.names):
        place = f"{table.source}, line {table.header.line}"
        warn(f"{place}: {brief(table.names[0])} is taken for a heading, and not for a group")
    return records


def _words(rows: list[Row], columns: Iterable[int]) -> list[int]:
    """Those of the columns that hold mostly words."""
    cells = {i: [row.cell(i) for row in rows if not is_missing(row.cell(i))] for i in columns}
    return [i for i, own in cells.items() if 2 * sum(map(is_number, own)) < len(own)]


def _distinct(labels: Iterable[str]) -> list[str]:
    """Each in its first spelling."""
    first: dict[str, str] = {}
    for label in dict.fromkeys(filter(None, labels)):
        first.setdefault(folded(label), label)
    return list(first.values())
