"""Parameters that change over time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._arguments import Floats, Shape, as_finite, broadcast_shape, frozen, require
from .._dates import TimeLike, days_since, is_dated, read_time, show_dates
from .._labels import Axes, Batch, read_labelled, same_axes
from .._messages import brief

_KINDS = ("step", "linear")


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Schedule:
    """A parameter's value over time. Give it in place of a number.

    `values[i]` holds from `times[i]`, and the first value also before that. With `kind="linear"`
    the value runs straight from each entry to the next. Of two equal times the later holds. Any
    entry may be an array, which joins the batch; `.times` and `.values` have shape `[entry, ...]`.
    The times may be dates, for a run over dates. The integrator never steps across one of them.

    >>> lockdown = km.Schedule([0, 14, 34], [0.5, 0.25, 0.5])
    >>> run = km.simulate(km.models.SIR(beta=lockdown, gamma=0.25), [0.99, 0.01, 0], 100)
    >>> round(float(run["R"][-1]), 2)
    0.6
    """

    times: NDArray[Any]
    values: Floats
    kind: str
    if TYPE_CHECKING:
        _axes: tuple[Axes, Axes]
        """The labels within an entry of `times`, and of `values`."""

    def __init__(
        self,
        times: Sequence[TimeLike] | TimeLike,
        values: Sequence[ArrayLike] | ArrayLike,
        kind: str = "step",
    ) -> None:
        if not isinstance(kind, str) or kind not in _KINDS:
            raise ValueError(f"kind must be 'step' or 'linear'; got {brief(kind)}")
        entries = Batch()
        starts, time_axes = _stack("times", times, read_time, entries)
        levels, value_axes = _stack("values", values, _read_value, entries)
        if len(starts) != len(levels):
            raise ValueError(
                f"times and values must be equally long; got {len(starts)} and {len(levels)}"
            )
        require("times", starts, starts >= np.maximum.accumulate(starts), "in increasing order")
        broadcast_shape({"times": starts.shape[1:], "values": levels.shape[1:]})
        self.__dict__.update(times=starts, values=levels, kind=kind, _axes=(time_axes, value_axes))
        if kind == "linear" and not self._dated:
            with np.errstate(over="ignore", invalid="ignore"):
                pieces = np.diff(starts, axis=0), np.diff(levels, axis=0), self._segments()[2]
            if not all(np.isfinite(piece).all() for piece in pieces):
                raise ValueError(
                    "the gaps and slopes between times and values must stay below 1e308; "
                    f"got {self!r}"
                )

    @property
    def _shape(self) -> Shape:
        return np.broadcast_shapes(self.times.shape[1:], self.values.shape[1:])

    @property
    def _dated(self) -> bool:
        return is_dated(self.times)

    def _with(self, times: NDArray[Any], values: Floats) -> "Schedule":
        return Schedule(times, values, self.kind)

    def _counted_from(self, start: np.datetime64 | None, what: str) -> "Schedule":
        return self._with(days_since(start, self.times, what), self.values)

    def _lined_up(self, name: str, batch: Batch) -> tuple["Schedule", Axes]:
        """With its arrays in the order of the batch's labels, and those labels apart."""
        if not any(self._axes):
            return self, {}
        (times, time_axes), (values, value_axes) = (
            batch.line_up(name, np.moveaxis(array, 0, -1), axes, rest=1)
            for array, axes in zip((self.times, self.values), self._axes, strict=True)
        )
        plain = self._with(np.moveaxis(times, -1, 0), np.moveaxis(values, -1, 0))
        return plain, time_axes | value_axes

    def _segments(self) -> tuple[Floats, Floats, Floats]:
        """Start, value and slope of each piece, with shape [..., piece]. The first is flat."""
        times, values = np.moveaxis(self.times, 0, -1), np.moveaxis(self.values, 0, -1)
        if self.kind == "step":
            return times, values, np.zeros(times.shape[-1])
        times, values = (np.concatenate([a[..., :1], a], axis=-1) for a in (times, values))
        run, rise = (np.diff(a, append=a[..., -1:]) for a in (times, values))
        return times, values, np.where(run > 0, rise / np.where(run > 0, run, 1), 0)

    def _at(self, t: float | Floats) -> Floats:
        """The value at the times t, which broadcast against the batch."""
        if self._dated:
            raise ValueError("t must be a date, since a schedule is given by dates")
        shape, last = np.broadcast_shapes(np.shape(t), self._shape), len(self.times) - 1

        def pick(entries: Floats, index: NDArray[np.intp]) -> Floats:
            rows = np.broadcast_to(np.moveaxis(entries, 0, -1), (*shape, last + 1))
            return np.take_along_axis(rows, np.asarray(index)[..., None], axis=-1)[..., 0]

        # A binary search for the last entry that has begun, in every member at once.
        begun = np.zeros(shape, dtype=np.intp)
        for bit in reversed(range(last.bit_length())):
            later = np.minimum(begun + (1 << bit), last)
            begun = np.where(pick(self.times, later) <= t, later, begun)
        if self.kind == "step":
            return pick(self.values, begun)
        following = np.minimum(begun + 1, last)
        start, end = pick(self.times, begun), pick(self.times, following)
        share = (np.clip(t, start, end) - start) / np.where(end > start, end - start, 1)
        level = pick(self.values, begun)
        return np.asarray(level + share * (pick(self.values, following) - level))

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Schedule)
            and self.kind == other.kind
            and self._dated == other._dated
            and all(map(same_axes, self._axes, other._axes))
            and np.array_equal(self.times, other.times)
            and np.array_equal(self.values, other.values)
        )

    def __hash__(self) -> int:
        return hash((self.kind, self.times.shape, self.values.shape))

    def __reduce__(self) -> tuple[object, ...]:
        state = {"_axes": self._axes} if any(self._axes) else None
        return partial(Schedule, kind=self.kind), (self.times, self.values), state

    def __repr__(self) -> str:
        times, values = (
            str(show_dates(a) if is_dated(a) else a.tolist())
            if a.size <= 8
            else f"<shape {a.shape}>"
            for a in (self.times, self.values)
        )
        return f"Schedule({times}, {values}, kind={self.kind!r})"


def _read_value(name: str, value: object) -> tuple[Floats, Axes]:
    array, axes = read_labelled(name, value)
    return as_finite(name, array), axes


def _stack(
    name: str, entries: object, read: Callable[[str, Any], tuple[NDArray[Any], Axes]], order: Batch
) -> tuple[NDArray[Any], Axes]:
    """Shape [entry, ...], and the labels within an entry. `order` holds those of the entries."""
    if isinstance(entries, list | tuple) and any(hasattr(e, "__len__") for e in entries):
        batch = Batch()
        arrays = {
            (key := f"{name}[{i}]"): batch.line_up(key, *read(key, entry))[0]
            for i, entry in enumerate(entries)
        }
        if len(set(map(is_dated, arrays.values()))) > 1:
            raise TypeError(f"{name} must be all dates or all numbers; got {brief(entries)}")
        shape = broadcast_shape({key: array.shape for key, array in arrays.items()})
        return frozen(np.stack([np.broadcast_to(a, shape) for a in arrays.values()])), batch.axes
    stacked, axes = read(name, entries)
    if stacked.ndim == 0 or len(stacked) == 0:
        raise ValueError(f"{name} must be a list of at least one entry; got {brief(entries)}")
    if (first := axes.pop(-stacked.ndim, None)) is not None:
        stacked = order.line_up(name, stacked, {-1: first}, rest=stacked.ndim - 1)[0]
    return frozen(stacked), axes
