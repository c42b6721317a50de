"""Reading the table of data, and the times of its rows."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._arguments import Floats, as_floats
from ..._dates import Dates, days_since, is_dated, read_time, show_dates
from ..._messages import brief, did_you_mean, listing
from .spacing import one_before

_TIME_WORDS = ("date", "time", "day", "week", "month", "year")


class Table(NamedTuple):
    times: NDArray[Any]
    """Numbers or dates, increasing."""
    columns: dict[Any, Floats]
    """NaN where a value is missing."""


class Rows(NamedTuple):
    """Times at which a run is read."""

    labels: NDArray[Any]
    """As the user knows them: numbers or dates."""
    start: Any
    """The number or date at which the run begins."""
    after: Any = None
    """Where the first row's totals begin, if not at the start."""

    def of_run(self) -> tuple[Floats, Dates | None]:
        """The run's output times, which end with the rows."""
        before = [self.start] if self.after is None else [self.start, self.after]
        times = np.unique(np.concatenate([before, self.labels]))
        return (days_since(times[0], times, "t"), times) if is_dated(times) else (times, None)


def show_time(time: Any) -> str:
    return str(show_dates(time)) if is_dated(time) else f"t = {time:g}"


def read_table(data: Any, wanted: Sequence[Any] | None) -> Table:
    """The wanted columns, or all, in order of time."""
    index, found = _split(data, wanted)
    times = read_time("the times of data", index)[0]
    if times.ndim != 1 or not times.size:
        raise ValueError(f"data must have a list of at least one time; got shape {times.shape}")
    order = np.argsort(times, kind="stable")
    times = times[order]
    if (repeated := times[1:] == times[:-1]).any():
        raise ValueError(
            f"data has two rows for {show_time(times[np.argmax(repeated)])}. "
            "Add them up, or give each series a column of its own."
        )
    columns = {}
    for name in found if wanted is None else wanted:
        if name not in found:
            known = [str(key) for key in found]
            raise ValueError(
                f"observe names the column {brief(name)}, which data lacks."
                f"{did_you_mean(str(name), known)} Its columns are {listing(known)}."
            )
        columns[name] = _read_column(name, found[name], times)[order]
    return Table(times, columns)


def _split(data: Any, wanted: Sequence[Any] | None) -> tuple[Any, dict[Any, Any]]:
    """The times, and the other columns by name."""
    if hasattr(data, "iloc"):
        if data.index.nlevels > 1:
            raise ValueError(
                f"data must be indexed by time or date alone; got {data.index.nlevels} levels. "
                "unstack() gives each series a column."
            )
        if data.ndim == 1:
            name = wanted[0] if wanted and len(wanted) == 1 else data.name
            return data.index, {"data" if name is None else name: data}
        found = {name: data[name] for name in data.columns}
        if "t" not in found:
            _refuse_times_in_a_column(data, wanted or ())
            return data.index, found
    elif isinstance(data, Mapping):
        # An xarray Dataset finds its coordinates, but does not list them.
        found = dict(data) | ({"t": data["t"]} if "t" in data else {})
    elif hasattr(data, "get_columns"):
        found = {column.name: column for column in data.get_columns()}
    else:
        raise TypeError(
            'data must be a DataFrame or Series indexed by time, or a mapping with the key "t"; '
            f"got {brief(data)}. km.read_cases reads one from a file."
        )
    if "t" not in found:
        raise ValueError(f'data must have its times under "t"; got {listing([*map(str, found)])}')
    return found.pop("t"), found


def _refuse_times_in_a_column(frame: Any, observed: Sequence[Any]) -> None:
    """Row numbers are not to be taken for times where the times stand beside them."""
    if frame.index.name is not None or frame.index.dtype.kind != "i":
        return
    for name, kind in frame.dtypes.items():
        timelike = kind.kind == "M" or str(name).lower().removesuffix("s") in _TIME_WORDS
        if timelike and name not in observed and list(frame[name]) != list(frame.index):
            raise ValueError(
                f"data is indexed by row numbers, and has a column {brief(name)}. "
                f"Give data.set_index({brief(name)}), or drop the column if it is not the time."
            )


def _read_column(name: Any, column: Any, times: NDArray[Any]) -> Floats:
    label = f"the column {brief(name)} of data"
    if hasattr(column, "iloc") and column.ndim == 1 and column.hasnans:
        column = column.to_numpy(object, na_value=np.nan)
    elif isinstance(column, np.ma.MaskedArray):
        column = np.ma.filled(column.astype(object), np.nan)
    elif isinstance(column, list | tuple):
        column = [np.nan if value is None else value for value in column]
    values = as_floats(label, column)
    if values.shape != times.shape:
        raise ValueError(
            f"{label} must have one value for each of the {len(times)} times; "
            f"got shape {values.shape}"
        )
    if np.isinf(values).any():
        raise ValueError(f"{label} must be finite, or NaN where it is missing; got infinity")
    if np.isnan(values).all():
        raise ValueError(f"{label} has no values")
    return values


def read_alike(name: str, value: object, times: NDArray[Any]) -> NDArray[Any]:
    """Times of the same kind as the data's."""
    given = read_time(name, value)[0]
    if is_dated(given) != is_dated(times):
        kind = "dates" if is_dated(times) else "numbers"
        raise TypeError(f"{name} must be in {kind}, as the times of data are; got {brief(value)}")
    return given


def rows_of(table: Table, start: object, has_totals: bool) -> Rows:
    times = table.times
    if start is None and not has_totals:
        return Rows(times, times[0])
    if start is None:
        if len(times) < 2:
            raise ValueError("a total of one row needs start=, the time at which it begins")
        return Rows(times, one_before(times))
    first = read_alike("start", start, times)
    if first.ndim or first > times[0]:
        raise ValueError(
            f"start must be one time, at or before the first row of data ({show_time(times[0])}); "
            f"got {brief(start)}"
        )
    return Rows(times, first[()])
