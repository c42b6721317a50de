"""Values that a model's labels place: vectors, matrices, schedules and starts."""

import datetime as dt
import math
import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats
from .._messages import brief, did_you_mean, warn
from .dates import meaning, month_number, read_stamp
from .layout import is_total, read_table
from .numbers import is_number, to_number
from .records import timed_rows
from .settling import Calendar
from .table import Row, Table, folded, matches, quoted
from .times import find_time

Labels = Sequence[Sequence[str]]
_REMEDY = "Write the numbers with a decimal point, no thousands marks, and commas between them"


class Timed(NamedTuple):
    """A schedule's entries, in order. The times are floats or `datetime64`."""

    times: NDArray[Any]
    values: Floats


class _Entry(NamedTuple):
    labels: tuple[str, ...]
    cell: str
    line: int


def read_parameter(path: str | os.PathLike[str], name: str, labels: Labels = ()) -> Floats | Timed:
    """A parameter's values, with one axis for each list in `labels`; or its schedule.

    The file is a schedule if it has a time column, or if the parameter has no index.
    """
    table = _read(path, [name, *(label for axis in labels for label in axis)])
    table = _labels_first(table, labels)
    heads_labels = any(_are_labels(table.column(0), axis) for axis in labels)
    time = [i for i in find_time(table) if i or not heads_labels]
    time = [i for i in time if not any(table.names[i] in axis for axis in labels)]
    if not time and not heads_labels and (not labels or read_stamp(table.rows[0].cell(0))):
        time = [0]
    values = _schedule(table, time, name, labels) if time else _array(table, name, labels)
    _warn(table)
    return values


def read_start(path: str | os.PathLike[str], states: Sequence[str]) -> dict[str, float]:
    """The values of some of these states, whose flat names are such as `I` or `S[0-14]`.

    The file has names and values, in two columns or two rows; or a row for each group and a
    column for each state.
    """
    parts = {part: None for state in states for part in re.split(r"[][,]", state) if part}
    table = _labels_first(_read(path, list(parts)), [list(parts)])
    bases = list(dict.fromkeys(state.partition("[")[0] for state in states))
    known = list(dict.fromkeys([*states, *bases]))
    rows = _records(table, [*known, *parts])
    columns = [i for i, name in enumerate(table.names) if matches(name, known)]
    if columns:
        keys = range(columns[0])
        # The time column of a saved run is no state, and no group.
        keys = range(0) if len(keys) == 1 and meaning(table.names[0]) else keys
        entries = [
            _Entry((_member(table.names[i], [row.cell(k) for k in keys]),), row.cell(i), row.line)
            for row in rows
            for i in range(columns[0], len(table.names))
        ]
        table.with_rows(rows).check_width(len(table.names))
    else:
        entries = [
            _Entry((_member(row.cells[0], row.cells[1:-1]),), row.cells[-1], row.line)
            for row in rows
        ]
    values = _placed(table, entries, "the start", [known])
    _warn(table)
    return {name: float(v) for name, v in zip(known, values, strict=True) if not np.isnan(v)}


def _member(base: str, labels: Sequence[str]) -> str:
    return f"{base}[{','.join(labels)}]" if labels else base


def _read(path: str | os.PathLike[str], expected: Sequence[str]) -> Table:
    table = read_table(path, expected)
    if not table.rows:
        raise table.error("the file has a header and no rows")
    return table


def _labels_first(table: Table, labels: Labels) -> Table:
    """Moves the columns of labels to the front, and leaves out columns of remarks."""
    if table.header is None or len(table.names) < max(len(row.cells) for row in table.rows):
        return table
    known = {folded(label) for axis in labels for label in axis}
    keys, values, remarks = [], [], []
    for i, name in enumerate(table.names):
        cells = set(table.column(i))
        if any(is_number(cell) or read_stamp(cell) for cell in cells) or (
            i and folded(name) in known
        ):
            values.append(i)
        elif i == 0 or known.intersection(map(folded, cells)):
            keys.append(i)
        else:
            remarks.append(i)
    if not values:
        return table
    if remarks:
        table.note(f"left out, for want of numbers: {quoted(table.names[i] for i in remarks)}")
    # Labels that are numbers look like values, so a table that has such keeps its order.
    stays = any(_are_labels(table.column(i), axis) for i in values for axis in labels)
    order = sorted(keys + values) if stays or not table.names[0] else keys + values
    header, *rows = (Row(r.line, list(map(r.cell, order))) for r in (table.header, *table.rows))
    return replace(table, header=header, rows=[row for row in rows if any(row.cells)])


def _warn(table: Table) -> None:
    for note in table.notes:
        warn(note)


def _records(table: Table, labels: Iterable[str] = ()) -> list[Row]:
    """The rows without the footer and totals."""
    known = set(map(folded, labels))
    rows = []
    for row in table.rows:
        if folded(row.cells[0]) in known:
            rows.append(row)
        elif is_total(row):
            table.note("left out: the row of totals", row.line)
        elif any(map(is_number, row.cells)):
            rows.append(row)
        elif row.line < table.rows[-1].line and any(row.cells[1:]):
            table.note(f"left out, since it has no numbers: {brief(row.cells[0])}", row.line)
    if not rows:
        raise table.error("the file holds no rows of numbers")
    return rows


def _are_labels(cells: Iterable[str], axis: Sequence[str]) -> bool:
    """True if these are meant as the axis's labels, even though some may be wrong."""
    found = set(map(folded, cells)) & set(map(folded, axis))
    return len(found) == len(axis) or not all(map(is_number, found))


def _array(table: Table, name: str, labels: Labels) -> Floats:
    rows = _records(table, (label for axis in labels for label in axis))
    shape = tuple(map(len, labels))
    width = max(len(row.cells) for row in rows)
    is_bare = table.header is None and all(is_number(cell) for row in rows for cell in row.cells)
    if is_bare and (len(rows), width) in (shape, (*shape, 1), (1, *shape)):
        table.note(f"the file has no labels, so {name} is read in the model's order")
        cells = [(row.cell(i), row.line) for row in rows for i in range(width)]
        return _numbers(table, cells, name).reshape(shape)
    if table.header is None and len(rows) > 1:
        # Labels that are numbers make a header look like any other row.
        heads = set(map(folded, rows[0].cells[-shape[-1] :]))
        fits = len(rows) - 1 == math.prod(shape[:-1]) and heads == set(map(folded, labels[-1]))
        if fits or not rows[0].cells[0]:
            table, rows = replace(table, header=rows[0]), rows[1:]
    values = _placed(table, _entries(table, rows, name, labels), name, labels)
    _require_all(table, values, name, labels)
    return values


def _entries(table: Table, rows: list[Row], name: str, labels: Labels) -> list[_Entry]:
    """Each value with its labels, which stand in the first columns and perhaps in the header."""
    count, names = len(labels), table.names
    width = max(max(i + 1 for i, cell in enumerate(row.cells) if cell) for row in rows)
    if count == 2 and len(names) == width - 1:  # R writes no name above the rows' labels
        names = ["", *names]
    is_wide = any(_are_labels(names[count - 1 :], axis) for axis in labels)
    if is_wide and count == 2 and _are_labels(names[:1], labels[1]) and len(names) == len(rows):
        table.note("the rows have no labels, and are taken in the order of the columns")
        rows = [Row(row.line, [head, *row.cells]) for head, row in zip(names, rows, strict=True)]
        names = ["", *names]
    if count and (is_wide or (count == 2 and width > 3 and not matches(name, names))):
        table.with_rows(rows).check_width(len(names))
        # A lone row of values may have a name of its own before it.
        first = count - 1 + (count == 1 and not is_number(rows[0].cells[0]))
        return [
            _Entry((*row.cells[: count - 1], names[i]), row.cell(i), row.line)
            for row in rows
            for i in range(first, len(names))
        ]
    table.with_rows(rows).check_width(len(names) or count + 1)
    # A data frame's row numbers have no name above them.
    skip = int(len(names) > count + 1 and not names[0] and rows[0].cells[0] in ("0", "1"))
    named = [i for i in matches(name, names) if i >= count + skip]
    if width <= count and len(names) <= count:
        raise table.error(f"{name} needs {count} columns of labels and then one of values")
    if width > count + skip + 1 and len(named) != 1:
        raise table.error(
            f"there are several columns of values: {quoted(names[count + skip :])}. "
            f"Head the right one {name!r}, or remove the others"
        )
    at = named[0] if named else count + skip
    keys = range(skip, skip + count)
    return [_Entry(tuple(map(row.cell, keys)), row.cell(at), row.line) for row in rows]


def _placed(table: Table, entries: list[_Entry], name: str, labels: Labels) -> Floats:
    """The values in the order of the labels, with NaN where there is no entry."""
    written = [list(dict.fromkeys(e.labels[k] for e in entries)) for k in range(len(labels))]
    keys = [set(map(folded, axis)) for axis in labels]
    # The file's order of indices holds, unless the labels show another.
    order = max(
        permutations(range(len(labels))),
        key=lambda order: sum(
            len(key.intersection(map(folded, written[k]))) / len(key)
            for key, k in zip(keys, order, strict=True)
        ),
    )
    places = [_places(written[k], axis) for k, axis in zip(order, labels, strict=True)]
    values = np.full(tuple(map(len, labels)), np.nan)
    numbers = _numbers(table, [(entry.cell, entry.line) for entry in entries], name)
    for entry, number in zip(entries, numbers, strict=True):
        for k, place, axis in zip(order, places, labels, strict=True):
            if entry.labels[k] not in place:
                raise table.error(_unknown(entry.labels[k], name, axis), entry.line)
        index = tuple(place[entry.labels[k]] for k, place in zip(order, places, strict=True))
        if not np.isnan(values[index]):
            what = f" for {quoted(entry.labels)}" if entry.labels else ""
            raise table.error(f"{name} is given a second value{what}", entry.line)
        values[index] = number
    return values


def _places(written: Sequence[str], axis: Sequence[str]) -> dict[str, int]:
    exact = {label: i for i, label in enumerate(axis)}
    loose: dict[str, list[int]] = {}
    for i, label in enumerate(axis):
        loose.setdefault(folded(label), []).append(i)
    found = {w: [exact[w]] if w in exact else loose.get(folded(w), []) for w in written}
    return {label: places[0] for label, places in found.items() if len(places) == 1}


def _unknown(label: str, name: str, axis: Sequence[str]) -> str:
    hint = did_you_mean(label, axis)
    if read_stamp(label) or any(map(month_number, label.split("-"))):
        hint = " A spreadsheet may have turned the label into a date."
    return f"{brief(label)} is not a label of {name}, which has {quoted(axis)}.{hint}"


def _numbers(table: Table, cells: Sequence[tuple[str, int]], name: str) -> Floats:
    mark = table.decimal_mark((cell for cell, _ in cells), name, counts=False, remedy=_REMEDY)
    values = []
    for cell, line in cells:
        if (value := to_number(cell, mark)) is None:
            got = brief(cell) if cell else "an empty cell"
            raise table.error(f"{name} must be a number; got {got}", line)
        values.append(value)
    return np.array(values)


def _require_all(table: Table, values: Floats, name: str, labels: Labels, when: str = "") -> None:
    if len(missing := np.argwhere(np.isnan(values))):
        member = ",".join(axis[i] for axis, i in zip(labels, missing[0], strict=True))
        more = f" and {len(missing) - 1} more" if len(missing) > 1 else ""
        raise table.error(f"{name} has no value{when} for {brief(member)}{more}")


def _schedule(table: Table, time: list[int], name: str, labels: Labels) -> Timed:
    table, times = timed_rows(table, time, Calendar())

    def without_time(row: Row) -> Row:
        return Row(row.line, [cell for i, cell in enumerate(row.cells) if i not in time] or [""])

    table = replace(table, header=table.header and without_time(table.header))
    groups: dict[Any, list[Row]] = {}
    for moment, row in zip(times, map(without_time, table.rows), strict=True):
        if not any(row.cells):
            raise table.error(f"{name} must be a number; got an empty cell", row.line)
        groups.setdefault(moment, []).append(row)
    first = next(iter(groups.values()))
    is_shared = len(first) == 1 and not any(_are_labels(table.names, axis) for axis in labels)
    own = () if is_shared and is_number(first[0].cells[0]) else labels
    moments, values = sorted(groups), []
    for moment in moments:
        value = _placed(table, _entries(table, groups[moment], name, own), name, own)
        _require_all(table, value, name, own, f" from line {groups[moment][0].line}")
        values.append(np.broadcast_to(value, tuple(map(len, labels))))
    kind = "datetime64[s]" if isinstance(moments[0], dt.datetime) else float
    return Timed(np.array(moments, dtype=kind), np.array(values))
