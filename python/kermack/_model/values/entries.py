"""Reading the entries of a schedule, which may each have a shape and labels of their own."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._arguments import Floats, as_finite, broadcast_shape, frozen
from ..._dates import is_dated
from ..._labels import Axes, Batch, read_labelled
from ..._messages import brief
from .groups import Dimensions, by_groups, require_shape

Block = tuple[NDArray[Any], Axes]
"""One or more entries, with shape [entry, ...], and the labels within an entry."""


def read_value(name: str, value: object) -> tuple[Floats, Axes]:
    array, axes = read_labelled(name, value, keyed=name != "values")
    return as_finite(name, array), axes


def read_entries(
    name: str, entries: object, read: Callable[[str, Any], Block], order: Batch
) -> list[Block]:
    """`order` holds the labels of the entries themselves, as of the rows of a table."""
    if isinstance(entries, list | tuple) and any(hasattr(e, "__len__") for e in entries):
        blocks = [read(f"{name}[{i}]", entry) for i, entry in enumerate(entries)]
        if len({is_dated(array) for array, _ in blocks}) > 1:
            raise TypeError(f"{name} must be all dates or all numbers; got {brief(entries)}")
        return [(frozen(array[None]), axes) for array, axes in blocks]
    array, axes = read(name, entries)
    if array.ndim == 0 or len(array) == 0:
        raise ValueError(f"{name} must be a list of at least one entry; got {brief(entries)}")
    if (first := axes.pop(-array.ndim, None)) is not None:
        array = order.line_up(name, array, {-1: first}, rest=array.ndim - 1)[0]
    return [(frozen(array), axes)]


def entries_by_groups(
    what: str, block: Block, dimensions: Dimensions, written: Sequence[str]
) -> Block:
    """With shape [entry, *batch, *indices]."""
    array, axes = block
    what = f"each value in the schedule of {what}"
    if array.ndim == 1:
        spread = array[(..., *[None] * len(dimensions))]
        return np.broadcast_to(spread, (len(array), *map(len, dimensions))), {}
    if not axes:
        require_shape(what, array.shape[1:], dimensions)
    return by_groups(what, array, axes, dimensions, written)


def joined(name: str, blocks: list[Block], batch: Batch, rank: int = 0) -> Block:
    """As one read-only array in the order of the batch, whose axes leave out the last `rank`."""
    if len(blocks) == 1 and not blocks[0][1] and not blocks[0][0].flags.writeable:
        return blocks[0]
    arrays = {}
    labels: Axes = {}
    for i, (array, axes) in enumerate(blocks):
        key = f"{name}[{i}]" if len(blocks) > 1 else name
        arrays[key], axes = batch.line_up(key, np.moveaxis(array, 0, -1), axes, rank + 1)
        labels |= axes
    shape = broadcast_shape({key: array.shape[:-1] for key, array in arrays.items()})
    whole = np.concatenate([np.broadcast_to(a, (*shape, a.shape[-1])) for a in arrays.values()], -1)
    return frozen(np.moveaxis(whole, -1, 0)), labels
