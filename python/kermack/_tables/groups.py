"""The labels that a file has, for a model that is yet to be given its own.

These only propose labels. Reading the values against them, in `labelled`, checks the file.
"""

import os
import re
from collections.abc import Iterable, Sequence

from .dates import read_stamp
from .layout import is_total, read_table
from .numbers import is_number
from .table import Row, Table, folded, matches
from .times import find_time, meaning


def parameter_labels(path: str | os.PathLike[str], name: str, rank: int) -> list[list[str]]:
    """A list for each of the parameter's indices, or none if the file has no labels."""
    table = read_table(path, [name])
    rows = _with_numbers(table)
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
    words = [i for i in columns if not all(is_number(row.cell(i)) for row in rows if row.cell(i))]
    if not names and not words:
        return []
    # Columns of words are labels before any of numbers, such as a data frame's row numbers.
    keys = (words if len(words) >= rank - 1 and words else columns)[:rank]
    keys = keys if len(keys) == rank else columns[:rank]

    def along(column: int) -> list[str]:
        return _distinct(row.cell(column) for row in rows)

    leading = [tuple(map(row.cell, [*time, *keys[: rank - 1]])) for row in rows]
    heads = [names[i] for i in columns if i < len(names) and i not in (*words, *keys[: rank - 1])]
    if len(set(leading)) < len(leading) or len(heads) < 2:
        is_long = len(columns) > rank and all(along(key) for key in keys)
        return [along(key) for key in keys] if is_long else []
    if rank == 2 and not words and len(columns) == len(rows):  # a header, and no labels beside
        return [[names[i] for i in columns]] * 2
    heads = [head for head in heads if not is_total(Row(0, [head]))]
    return [*map(along, keys[: rank - 1]), _distinct(heads)]


def start_labels(path: str | os.PathLike[str], states: Sequence[str]) -> dict[str, list[list[str]]]:
    """For each of these base names that the file has, a list for each index."""
    table = read_table(path, states)
    rows = _with_numbers(table)
    columns = [i for i, name in enumerate(table.names) if matches(name.partition("[")[0], states)]
    if columns:
        keys = range(0 if columns[0] == 1 and meaning(table.names[0]) else columns[0])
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


def _with_numbers(table: Table) -> list[Row]:
    return [row for row in table.rows if any(map(is_number, row.cells)) and not is_total(row)]


def _distinct(labels: Iterable[str]) -> list[str]:
    """Each in its first spelling."""
    first: dict[str, str] = {}
    for label in dict.fromkeys(filter(None, labels)):
        first.setdefault(folded(label), label)
    return list(first.values())
