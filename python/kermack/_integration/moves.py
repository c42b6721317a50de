"""Pulses as the core takes them: matched to a model's states, its batch and a run's calendar."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._arguments import Floats, Shape, broadcast_shape
from .._dates import days_since, is_dated
from .._description.layout import Layout
from .._labels import Batch
from .._messages import warn
from .._model.values.groups import Dimensions, Part, by_groups, find_part, names_groups
from .pulse import Pulse
from .times import Times

OUTSIDE = -1

# Repeats closer than this, relative to the time, would be lost in rounding.
_CLOSEST = 1e-13


class Move(NamedTuple):
    """A pulse on `members` states in a row. Its arrays have shape [*batch, 1 or members]."""

    source: int
    target: int
    members: int
    by_amount: bool
    time: Floats
    every: Floats
    """0 for once."""
    size: Floats

    @property
    def shape(self) -> Shape:
        arrays = {"time": self.time, "every": self.every, "size": self.size}
        return broadcast_shape({name: array.shape[:-1] for name, array in arrays.items()})


def read_moves(
    pulses: Sequence[Pulse], layout: Layout, times: Times, batch: Batch
) -> dict[str, list[Move]]:
    """Each pulse's moves, by its name in messages."""
    named = {f"pulses[{index}]": pulse for index, pulse in enumerate(pulses)}
    return {name: list(_moves(name, pulse, layout, times, batch)) for name, pulse in named.items()}


def _moves(name: str, pulse: Pulse, layout: Layout, times: Times, batch: Batch) -> Iterator[Move]:
    source, target = (
        None if end is None else find_part(layout, end, f"a pulse's {which}")
        for which, end in (("source", pulse.source), ("target", pulse.target))
    )
    moved = source or target
    assert moved is not None
    time, every = _timing(name, pulse, times, batch)
    size, by_amount = _size(name, pulse, moved, batch), pulse.fraction is None
    first, into = (OUTSIDE if part is None else part.span.start for part in (source, target))
    if source is None or target is None or _pairs_members(source, target):
        yield Move(first, into, len(moved.span), by_amount, time, every, size)
        return
    size = np.broadcast_to(size, (*size.shape[:-1], len(source.span)))
    for member, state in enumerate(source.span):
        if state != into:
            yield Move(state, into, 1, by_amount, time, every, size[..., member, None])


def _pairs_members(source: Part, target: Part) -> bool:
    """Whether each member has a target of its own. Otherwise all have the same."""
    if source.span == target.span:
        raise ValueError(f"source and target must differ; got {source.name!r} for both")
    if _same_groups(source.dimensions, target.dimensions):
        return True
    if target.dimensions:
        raise ValueError(
            f"a pulse from {source.name} to {target.name} needs the same indices on both, or one "
            f"state as its target; name single members, in a pulse for each"
        )
    return False


def _same_groups(a: Dimensions, b: Dimensions) -> bool:
    return len(a) == len(b) and all(x.matches(y) for x, y in zip(a, b, strict=True))


def _timing(name: str, pulse: Pulse, times: Times, batch: Batch) -> tuple[Floats, Floats]:
    days, dates = times
    time, every = np.asarray(pulse.time), np.asarray(0.0 if pulse.every is None else pulse.every)
    if is_dated(time):
        time = days_since(None if dates is None else dates[0], time, name)
    if pulse.every is not None and every.size:
        reach = max(abs(days[0]), abs(days[-1]), -time.min(initial=0))
        if every.min() < _CLOSEST * reach:
            raise ValueError(
                f"every in {name} must be at least {_CLOSEST * reach:.3g}, since rounding would "
                f"lose closer repeats; got {every.min():g}"
            )
    time, every = (
        batch.line_up(f"{key} in {name}", array, pulse._axes.get(key, {}))[0][..., None]
        for key, array in (("time", time), ("every", every))
    )
    return time, every


def _size(name: str, pulse: Pulse, moved: Part, batch: Batch) -> Floats:
    key = "amount" if pulse.fraction is None else "fraction"
    what, size, axes = f"{key} in {name}", np.asarray(getattr(pulse, key)), pulse._axes.get(key, {})
    if names_groups(axes, moved.dimensions):
        rank = len(moved.dimensions)
        size = batch.line_up(what, *by_groups(what, size, axes, moved.dimensions), rank)[0]
        return size.reshape(*size.shape[:-rank], len(moved.span))
    if moved.dimensions and size.shape == moved.shape:
        warn(
            f"{what} has no labels of {moved.name}'s groups, so it makes a batch of runs; to give "
            "each group its own, label it by group, as a dict or a Series does"
        )
    return batch.line_up(what, size, axes)[0][..., None]
