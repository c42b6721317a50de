"""Parameters that change over time."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._arguments import Floats, Shape, broadcast_shape, frozen, require
from ..._dates import TimeLike, days_since, is_dated, read_time, show_dates
from ..._labels import Axes, Batch
from ..._messages import brief
from .entries import Block, entries_by_groups, joined, read_entries, read_value
from .groups import Dimensions, require_matrix
from .sparse import Sparse, is_sparse, on_one_pattern, same_matrix, with_numbers

_KINDS = ("step", "linear")


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Schedule:
    """A parameter's value over time. Give it in place of a number.

    `values[i]` holds from `times[i]`, and the first value also before that. With `kind="linear"`
    the value runs straight from each entry to the next. Of two equal times the later holds. Any
    entry may be an array, which joins the batch; `.times` and `.values` have shape `[entry, ...]`.
    For an indexed parameter, each value is what the parameter takes, a sparse matrix included.
    The times may be dates, for a run over dates. The integrator never steps across one of them.

    >>> lockdown = km.Schedule([0, 14, 34], [0.5, 0.25, 0.5])
    >>> run = km.simulate(km.models.SIR(beta=lockdown, gamma=0.25), [0.99, 0.01, 0], 100)
    >>> round(float(run["R"][-1]), 2)
    0.6
    """

    times: NDArray[Any]
    values: Any
    kind: str
    if TYPE_CHECKING:
        _numbers: Floats
        """The values as one array; for sparse matrices, their numbers on `_pattern`."""
        _pattern: Sparse | None
        _rank: int
        """How many of the last axes of `_numbers` are a parameter's indices, and not the batch."""
        _labelled: tuple[list[Block], list[Block]] | None
        """The times and the values as they were given, if any had labels. A model matches them."""

    def __init__(
        self,
        times: Sequence[TimeLike] | TimeLike,
        values: Sequence[ArrayLike] | ArrayLike,
        kind: str = "step",
    ) -> None:
        if not isinstance(kind, str) or kind not in _KINDS:
            raise ValueError(f"kind must be 'step' or 'linear'; got {brief(kind)}")
        entries, pattern = Batch(), None
        time_blocks = read_entries("times", times, read_time, entries)
        if isinstance(values, list | tuple) and any(map(is_sparse, values)):
            pattern, numbers = on_one_pattern("values", values)
            value_blocks: list[Block] = [(numbers, {})]
        else:
            value_blocks = read_entries("values", values, read_value, entries)
        # Whether labels clash is for a model to say, which knows what they label.
        starts, levels = (
            joined(name, blocks, Batch(on_clash=len))[0]
            for name, blocks in (("times", time_blocks), ("values", value_blocks))
        )
        if len(starts) != len(levels):
            raise ValueError(
                f"times and values must be equally long; got {len(starts)} and {len(levels)}"
            )
        labelled = any(axes for _, axes in (*time_blocks, *value_blocks))
        self.__dict__.update(kind=kind, _pattern=pattern, _rank=int(pattern is not None))
        self._set(starts, levels, (time_blocks, value_blocks) if labelled else None)
        self._check()

    def _set(self, times: NDArray[Any], numbers: Floats, labelled: object = None) -> None:
        pattern = self._pattern
        values = numbers if pattern is None else tuple(with_numbers(pattern, n) for n in numbers)
        self.__dict__.update(times=times, values=values, _numbers=numbers, _labelled=labelled)

    def _check(self) -> None:
        times, numbers = self.times, self._numbers
        require("times", times, times >= np.maximum.accumulate(times), "in increasing order")
        if self.kind == "linear" and not self._dated:
            with np.errstate(over="ignore", invalid="ignore"):
                gaps, rises = np.diff(times, axis=0), np.abs(np.diff(numbers, axis=0))
                shortest = np.where(gaps > 0, gaps, np.inf).min(
                    tuple(range(1, gaps.ndim)), initial=np.inf
                )
                steepest = rises.max(tuple(range(1, rises.ndim)), initial=0) / shortest
            if not (np.isfinite(gaps).all() and np.isfinite(steepest).all()):
                raise ValueError(
                    "the gaps and slopes between times and values must stay below 1e308; "
                    f"got {self!r}"
                )

    def _with(self, times: NDArray[Any], numbers: Floats, **changes: object) -> "Schedule":
        """A copy with other read-only arrays, which are not checked."""
        other = Schedule.__new__(Schedule)
        other.__dict__.update(self.__dict__, **changes)
        other._set(times, numbers)
        return other

    @property
    def _shape(self) -> Shape:
        batch = self._numbers.shape[1 : self._numbers.ndim - self._rank]
        return broadcast_shape({"a schedule's times": self.times.shape[1:], "its values": batch})

    @property
    def _dated(self) -> bool:
        return is_dated(self.times)

    def _counted_from(self, start: np.datetime64 | None, what: str) -> "Schedule":
        counted = self._with(frozen(days_since(start, self.times, what)), self._numbers)
        counted._check()
        return counted

    def _bound(
        self, what: str, batch: Batch, dimensions: Dimensions, written: Sequence[str]
    ) -> tuple["Schedule", Axes]:
        """As a parameter's value, in the order of its groups and of the batch; and its labels."""
        if self._pattern is None:
            rank = len(dimensions) if self._numbers.ndim > 1 else 0
        else:
            require_matrix(what, self._pattern, dimensions)
            rank = 1
        times, values = self._labelled or ([(self.times, {})], [(self._numbers, {})])
        if rank and self._pattern is None:
            values = [entries_by_groups(what, block, dimensions, written) for block in values]
        starts, time_axes = joined(what, times, batch)
        numbers, value_axes = joined(what, values, batch, rank)
        return self._with(starts, numbers, _rank=rank), time_axes | value_axes

    def _members(self) -> list["Schedule"]:
        """One for each of the indexed parameter's numbers."""
        flat = self._numbers.reshape(*self._numbers.shape[: -self._rank], -1)
        return [self._with(self.times, n, _rank=0, _pattern=None) for n in np.moveaxis(flat, -1, 0)]

    def _segments(self) -> tuple[Floats, Floats, Floats]:
        """Start, value and slope of each piece, along the last axis. The first is flat."""
        times, values = np.moveaxis(self.times, 0, -1), np.moveaxis(self._numbers, 0, -1)
        if self.kind == "step":
            return times, values, np.zeros(times.shape[-1])
        times, values = (np.concatenate([a[..., :1], a], axis=-1) for a in (times, values))
        run, rise = (np.diff(a, append=a[..., -1:]) for a in (times, values))
        run = np.expand_dims(run, tuple(range(-1 - self._rank, -1)))
        return times, values, np.where(run > 0, rise / np.where(run > 0, run, 1), 0)

    def _at(self, t: float | Floats) -> Floats:
        """The value at the times t, which broadcast against the batch."""
        if self._dated:
            raise ValueError("t must be a date, since a schedule is given by dates")
        shape, last = np.broadcast_shapes(np.shape(t), self._shape), len(self.times) - 1
        spread = (..., *[None] * self._rank)

        def pick(entries: Floats, index: NDArray[np.intp]) -> Floats:
            rows, index = np.moveaxis(entries, 0, -1), np.asarray(index)[..., None]
            rows = rows[(None,) * (index.ndim - rows.ndim)]
            return np.take_along_axis(rows, index, axis=-1)[..., 0]

        # A binary search for the last entry that has begun, in every member at once.
        begun = np.zeros(shape, dtype=np.intp)
        for bit in reversed(range(last.bit_length())):
            later = np.minimum(begun + (1 << bit), last)
            begun = np.where(pick(self.times, later) <= t, later, begun)
        level = pick(self._numbers, begun[spread])
        if self.kind == "step":
            return level
        following = np.asarray(np.minimum(begun + 1, last))
        start, end = pick(self.times, begun), pick(self.times, following)
        share = np.asarray((np.clip(t, start, end) - start) / np.where(end > start, end - start, 1))
        return np.asarray(level + share[spread] * (pick(self._numbers, following[spread]) - level))

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Schedule)
            and (self.kind, self._dated, self._labels) == (other.kind, other._dated, other._labels)
            and np.array_equal(self.times, other.times)
            and np.array_equal(self._numbers, other._numbers)
            and (self._pattern is None) == (other._pattern is None)
            and (self._pattern is None or all(map(same_matrix, self.values, other.values)))
        )

    @property
    def _labels(self) -> list[object]:
        return [
            {place: np.asarray(labels).tolist() for place, (_, labels) in axes.items()}
            for blocks in self._labelled or ()
            for _, axes in blocks
        ]

    def __hash__(self) -> int:
        return hash((self.kind, self.times.shape, self._numbers.shape))

    def __reduce__(self) -> tuple[object, ...]:
        state = {"_labelled": self._labelled} if self._labelled else None
        return partial(Schedule, kind=self.kind), (self.times, self.values), state

    def __repr__(self) -> str:
        times, values = (
            str(show_dates(a) if is_dated(a) else a.tolist())
            if a.size <= 8
            else f"<shape {a.shape}>"
            for a in (self.times, self._numbers)
        )
        if self._pattern is not None:
            values = f"<sparse, shape {self._pattern.shape}>"
        return f"Schedule({times}, {values}, kind={self.kind!r})"
