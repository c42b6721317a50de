"""Arrays with labels: reading them from pandas, xarray and the like, and lining them up.

No such library is imported here: each kind of input is known by what it offers.
"""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arguments import PLAIN_NUMBERS, Floats, as_floats, broadcast_shape
from ._messages import brief, listing, warn

Labels = NDArray[Any]
Axis = tuple[str | None, Labels | None]
"""A dimension's name and labels. It is a plain tuple, since pickles hold it."""
Axes = dict[int, Axis]
"""The axes that have a name or labels, by their place from the end: the last is -1."""

LEVELS = " × "
_DEEPEST = 8


def read_labelled(name: str, value: object, *, keyed: bool = False) -> tuple[Floats, Axes]:
    """The numbers and their labels. With `keyed`, a mapping's keys are labels too."""
    if type(value) is np.ndarray and not value.dtype.names:
        return as_floats(name, value), {}
    return _read(name, value, keyed, 0)


def _read(name: str, value: Any, keyed: bool, depth: int) -> tuple[Floats, Axes]:
    if (keys := column_names(value)) is not None:
        return (keyed and _read_long_table(name, value, keys)) or _read_table(name, value, keys)
    if depth < _DEEPEST:
        if isinstance(value, tuple) and hasattr(value, "_fields"):
            array, axes = _stack(name, value, keyed, depth)
            return array, axes | {-array.ndim: (None, as_labels(value._fields))}
        if keyed and isinstance(value, Mapping) and value:
            array, axes = _stack(name, value.values(), keyed, depth)
            return array, axes | {-array.ndim: (None, as_labels(value))}
        if isinstance(value, list | tuple) and _holds_labels(value, depth):
            return _stack(name, value, keyed, depth)
    return as_floats(name, value), own_axes(value)


def own_axes(value: Any) -> Axes:
    """Those of a pandas Series or an xarray DataArray; anything else has none."""
    if hasattr(type(value), "iloc"):
        return dict(enumerate(map(_index_axis, value.axes), -value.ndim))
    axes: Axes = {}
    if hasattr(type(value), "variable"):
        for place, dim in enumerate(value.dims, -len(value.dims)):
            labels = np.array(value[dim]) if dim in value.coords else None
            name = None if str(dim).startswith("dim_") else str(dim)
            if name or labels is not None:
                axes[place] = name, labels
    return axes


def column_names(table: Any) -> list[Any] | None:
    """Those of a pandas, polars or Arrow table, or of a structured array; else None."""
    names = getattr(getattr(table, "dtype", None), "names", None)
    for attribute in ("column_names", "columns"):
        if names is None and hasattr(type(table), attribute):
            names = getattr(table, attribute)
    return None if names is None else list(names)


def _read_long_table(name: str, table: Any, keys: list[Any]) -> tuple[Floats, Axes] | None:
    """One with a row for each member: two or more columns of labels, and then the numbers."""
    levels = []
    for key in keys[:-1]:
        levels.append(column := np.asarray(table[key]))
        if column.ndim != 1 or not is_text(column):
            return None
    if len(levels) < 2:
        return None
    labels = as_labels(zip(*(level.tolist() for level in levels), strict=True))
    return as_floats(name, table[keys[-1]]), {-1: (_name_of(keys[:-1]), labels)}


def _read_table(name: str, table: Any, keys: list[Any]) -> tuple[Floats, Axes]:
    is_pandas = hasattr(table, "iloc")
    axes: Axes = {-2: _index_axis(table.index)} if is_pandas else {}
    if not keys:
        return as_floats(name, table), axes
    first = np.asarray(table.iloc[:, 0] if is_pandas else table[keys[0]])
    # A table with no index of its own may hold its rows' labels in its first column.
    skip = int(len(keys) > 1 and first.ndim == 1 and is_text(first) and not says_more(axes.get(-2)))
    if skip:
        axes[-2] = str(keys[0]), first
    if is_pandas:
        array = as_floats(name, table.iloc[:, skip:])
        axes[-1] = _index_axis(table.columns[skip:])
    else:
        array = np.stack([as_floats(f"{key} in {name}", table[key]) for key in keys[skip:]], -1)
        if keys != [f"column_{i}" for i in range(len(keys))]:  # the names that polars makes up
            axes[-1] = None, as_labels(keys[skip:])
    return array, axes


def _index_axis(index: Any) -> Axis:
    return _name_of(index.names), np.array(index)


def _name_of(levels: Sequence[object]) -> str | None:
    """An axis with tuples for labels has the names of their levels, with `LEVELS` between."""
    names = [name if isinstance(name, str) else "" for name in levels]
    return LEVELS.join(names) if any(names) else None


def _holds_labels(items: Any, depth: int) -> bool:
    if PLAIN_NUMBERS.issuperset(kinds := set(map(type, items))):
        return False
    if any(hasattr(kind, a) for kind in kinds for a in ("keys", "dims", "_fields", "columns")):
        return True
    return any(isinstance(item, np.void) for item in items[:1]) or (
        depth < _DEEPEST
        and any(isinstance(item, list | tuple) and _holds_labels(item, depth + 1) for item in items)
    )


def _stack(name: str, items: Iterable[Any], keyed: bool, depth: int) -> tuple[Floats, Axes]:
    """The items along a new first axis, lined up by their labels."""
    batch, arrays = Batch(on_clash=_refuse), []
    for i, item in enumerate(items):
        arrays.append(batch.line_up(f"{name}[{i}]", *_read(name, item, keyed, depth + 1))[0])
    if keyed and not isinstance(items, list | tuple):
        shape = broadcast_shape({f"{name}[{i}]": array.shape for i, array in enumerate(arrays)})
        arrays = [np.broadcast_to(array, shape) for array in arrays]
    if len({array.shape for array in arrays}) > 1:
        shapes = listing([str(array.shape) for array in arrays], 4)
        raise ValueError(f"{name} must be a rectangular array; got parts of shapes {shapes}")
    return np.array(arrays), batch.axes


def _refuse(fault: str) -> None:
    raise ValueError(f"{fault}; they must have the same")


def as_labels(items: Iterable[Any]) -> Labels:
    return np.fromiter(items, object)


def is_text(labels: Labels | None) -> bool:
    return labels is not None and labels.size > 0 and isinstance(labels.flat[0], str)


def says_more(axis: Axis | None) -> bool:
    """Whether the axis has labels other than the default 0, 1, 2..."""
    if axis is None or (labels := axis[1]) is None:
        return False
    return is_text(labels) or not np.array_equal(labels, np.arange(len(labels)))


def show_labels(labels: Labels) -> str:
    shown = ", ".join(brief(label, 24) for label in labels[:6].tolist())
    return f"[{shown}, ...]" if len(labels) > 6 else f"[{shown}]"


class Batch:
    """The labels of a batch's axes, gathered from its arrays as each is lined up with them."""

    __slots__ = ("_on_clash", "_owners", "axes")

    def __init__(
        self,
        known: Mapping[str, Axes] | None = None,
        *,
        on_clash: Callable[[str], object] | None = None,
    ) -> None:
        self.axes: Axes = {}
        self._owners: dict[int, str] = {}
        self._on_clash = on_clash
        for name, axes in (known or {}).items():
            self._adopt(name, axes)

    def line_up(
        self, name: str, array: NDArray[Any], axes: Axes, rest: int = 0
    ) -> tuple[NDArray[Any], Axes]:
        """The array in the batch's order, and its axes. Its last `rest` are not the batch's."""
        if not axes:
            return array, axes
        rank = array.ndim - rest
        places: dict[int, int] = {}
        axes = dict(axes)
        for own, axis in axes.items():
            for place in sorted(self.axes, key=lambda p: (self._named(p, axis), p == own))[::-1]:
                if place in places.values():
                    continue
                if (order := self._order(place, axis, moved=place != own)) is not None:
                    places[own] = place
                    if not isinstance(order, slice):
                        array, axes[own] = array.take(order, rank + own), self.axes[place]
                    break
        # The others stay where they are, or take the nearest place that is left.
        unmatched = [own for own in range(-1, -rank - 1, -1) if own not in places]
        places |= {own: own for own in unmatched if own not in places.values()}
        for own in (own for own in unmatched if own not in places):
            places[own] = max(set(range(-rank - 1, 0)).difference(places.values()))
        if any(own != place for own, place in places.items()):
            array = array[(None,) * (-min(places.values()) - rank)]
            array = np.moveaxis(
                array, [own - rest for own in places], [place - rest for place in places.values()]
            )
        for own in unmatched:
            self._object_to(name, places[own], axes.get(own))
        axes = {places[own]: axis for own, axis in axes.items()}
        self._adopt(name, axes)
        return array, axes

    def _named(self, place: int, axis: Axis) -> bool:
        return axis[0] is not None and axis[0] == self.axes[place][0]

    def _order(self, place: int, axis: Axis, moved: bool) -> list[int] | slice | None:
        """Where the axis has each of the batch's labels at this place; None if it is another."""
        (name, labels), (known_name, known) = axis, self.axes[place]
        named = self._named(place, axis)
        if labels is None or known is None:
            return slice(None) if named else None
        if len(labels) != len(known):
            return None
        if moved and not named and ((name and known_name) or not says_more(axis)):
            return None
        if labels.dtype.kind == known.dtype.kind and np.array_equal(labels, known):
            return slice(None)
        position = {label: i for i, label in enumerate(labels)}
        order = [position.get(label, -1) for label in known]
        return order if -1 not in order and len(set(order)) == len(order) else None

    def _object_to(self, name: str, place: int, axis: Axis | None) -> None:
        known = self.axes.get(place)
        if axis and known and axis[1] is not None and known[1] is not None:
            if not (says_more(axis) and says_more(known)):
                return
            fault = (
                f"{name} has the labels {show_labels(axis[1])}, "
                f"and {self._owners[place]} has {show_labels(known[1])}"
            )
            if self._on_clash:
                self._on_clash(fault)
            elif len(axis[1]) == len(known[1]):
                warn(f"{fault}, so they are paired by position")

    def _adopt(self, name: str, axes: Axes) -> None:
        for place, axis in axes.items():
            known = self.axes.get(place)
            if known is None or _weight(axis) > _weight(known):
                self.axes[place], self._owners[place] = axis, name


def _weight(axis: Axis) -> tuple[bool, int]:
    """Labels count for more than none, and many for more than one, which broadcasts."""
    count = 0 if axis[1] is None else len(axis[1])
    return count > 1 and says_more(axis), count


def unused(name: str, taken: Collection[str]) -> str:
    """The name, with underscores if it is taken."""
    while name in taken:
        name += "_"
    return name


def member_axes(rank: int) -> list[str]:
    """The names of a batch's axes in a table."""
    return ["member"] if rank == 1 else [f"member_{i}" for i in range(rank)]
