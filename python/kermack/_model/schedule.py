"""Parameters that change over time."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._arguments import Floats, Shape, as_finite, broadcast_shape, frozen, require
from .._messages import brief

_KINDS = ("step", "linear")


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Schedule:
    """A parameter's value over time. Give it in place of a number.

    `values[i]` holds from `times[i]`, and the first value also before that. With `kind="linear"`
    the value runs straight from each entry to the next. Of two equal times the later holds. Any
    entry may be an array, which joins the batch; `.times` and `.values` have shape `[entry, ...]`.
    The integrator never steps across one of the times.

    >>> lockdown = km.Schedule([0, 14, 34], [0.5, 0.25, 0.5])
    >>> run = km.simulate(km.models.SIR(beta=lockdown, gamma=0.25), [0.99, 0.01, 0], 100)
    >>> round(float(run["R"][-1]), 2)
    0.6
    """

    times: Floats
    values: Floats
    kind: str

    def __init__(
        self,
        times: Sequence[ArrayLike] | ArrayLike,
        values: Sequence[ArrayLike] | ArrayLike,
        kind: str = "step",
    ) -> None:
        if not isinstance(kind, str) or kind not in _KINDS:
            raise ValueError(f"kind must be 'step' or 'linear'; got {brief(kind)}")
        starts, levels = _stack("times", times), _stack("values", values)
        if len(starts) != len(levels):
            raise ValueError(
                f"times and values must be equally long; got {len(starts)} and {len(levels)}"
            )
        require("times", starts, starts >= np.maximum.accumulate(starts), "in increasing order")
        broadcast_shape({"times": starts.shape[1:], "values": levels.shape[1:]})
        for name, value in (("times", starts), ("values", levels), ("kind", kind)):
            object.__setattr__(self, name, value)
        if kind == "linear":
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
            and np.array_equal(self.times, other.times)
            and np.array_equal(self.values, other.values)
        )

    def __hash__(self) -> int:
        return hash((self.kind, self.times.shape, self.values.shape))

    def __reduce__(self) -> tuple[object, ...]:
        return partial(Schedule, kind=self.kind), (self.times, self.values)

    def __repr__(self) -> str:
        times, values = (
            str(a.tolist()) if a.size <= 8 else f"<shape {a.shape}>"
            for a in (self.times, self.values)
        )
        return f"Schedule({times}, {values}, kind={self.kind!r})"


def _stack(name: str, entries: object) -> Floats:
    if isinstance(entries, list | tuple) and any(hasattr(e, "__len__") for e in entries):
        arrays = {f"{name}[{i}]": as_finite(f"{name}[{i}]", e) for i, e in enumerate(entries)}
        shape = broadcast_shape({key: array.shape for key, array in arrays.items()})
        entries = np.stack([np.broadcast_to(array, shape) for array in arrays.values()])
    stacked = as_finite(name, entries)
    if stacked.ndim == 0 or len(stacked) == 0:
        raise ValueError(f"{name} must be a list of at least one entry; got {brief(entries)}")
    return frozen(stacked)
