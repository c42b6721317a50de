"""The names of a case file's columns, where its header is absent, doubled or incomplete."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .dates import read_stamp
from .table import Row, Table, quoted


def with_header(table: Table) -> Table:
    if table.header:
        return _with_groups(table, table.header)
    first, *rest = table.rows
    if rest and counts_up(first.cells[1:]) and not any(map(read_stamp, first.cells[:1])):
        return replace(table, header=first, rows=rest)
    names = ["t", *(f"column {i + 1}" for i in range(1, len(first.cells)))]
    table.note(f"the table has no header, so its columns are called {quoted(names)}")
    return replace(table, header=Row(first.line, names))


def counts_up(cells: Sequence[str]) -> bool:
    """True for names such as 2018, 2019, 2020, or 20200131, 20200201, 20200202."""
    numbers = [int(cell) for cell in cells if cell.isdecimal() and len(cell) < 9]
    steps = set(np.diff(numbers).tolist())
    return len(numbers) > 2 and (steps == {1} or (min(numbers) > 1800_00_00 and min(steps) > 0))


def _with_groups(table: Table, header: Row) -> Table:
    """Names that repeat are told apart by the row above, whose cells may have been merged."""
    names = header.cells
    if table.title is None or len(set(names)) == len(names) or any(map(read_stamp, names)):
        return table
    above = [table.title.cell(0)]
    for i in range(1, len(names)):
        above.append(table.title.cell(i) or above[-1])
    full = [
        f"{name}[{group}]" if group and name and names.count(name) > 1 else name
        for name, group in zip(names, above, strict=True)
    ]
    return replace(table, header=Row(header.line, full)) if len(set(full)) == len(full) else table


def numbers_the_rows(table: Table) -> bool:
    """True for the first column that pandas and R write: no name, and 0, 1, 2 or 1, 2, 3."""
    cells = table.column(0)
    if table.names[0] or len(cells) < 2 or cells[0] not in ("0", "1"):
        return False
    return all(cell == str(number) for number, cell in enumerate(cells, int(cells[0])))
