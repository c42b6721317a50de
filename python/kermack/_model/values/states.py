"""Reading a state that a user gives: a sequence, an array, or anything with names for labels."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._arguments import Floats, as_finite, broadcast_shape, require, require_memory
from ..._description.description import Description
from ..._description.layout import Layout
from ..._labels import Axes, Batch, is_text, own_axes, read_labelled, show_labels
from ..._messages import listing, warn
from .groups import Part, by_groups, find_part, match_part, read_by_groups


@dataclass(frozen=True)
class Given:
    """A state as it was given, with shape [..., n]. Where `named` is false it was left out."""

    values: Floats
    named: NDArray[np.bool_]

    def with_parts(self, parts: Mapping[Part, Floats], argument: str) -> "Given":
        """With further states, each one number or of shape [*batch, *indices]. Later ones hold."""
        shapes = {p.name: a.shape[: max(a.ndim - len(p.dimensions), 0)] for p, a in parts.items()}
        batch = broadcast_shape({argument: self.values.shape[:-1], **shapes})
        shape = (*batch, self.values.shape[-1])
        require_memory(argument, 8 * int(np.prod(shape, dtype=float)), "Take the batch in parts.")
        values, named = np.broadcast_to(self.values, shape).copy(), self.named.copy()
        for part, array in parts.items():
            own = shapes[part.name]
            values[..., part.places] = array.reshape(*own, int(np.prod(array.shape[len(own) :])))
            named[..., part.places] = True
        return Given(values, named)


StateLike = ArrayLike | Mapping[str, ArrayLike] | Given

_PLAIN = (float, int)
_FEW = 12
_HUGE_BITS = int(np.float64(1e300).view(np.uint64))


def as_state(
    description: Description,
    state: StateLike | None,
    argument: str,
    *,
    signed: bool = False,
    batch: Batch | None = None,
    starts: Callable[[], Floats] | None = None,
) -> Floats:
    """The state with shape [..., n], lined up with the labels of `batch`.

    States that are left out come from `starts`, or are 0. Unless `signed`, a negative compartment
    is refused.
    """
    if (plain := plain_state(description, state, starts is not None)) is not None:
        return plain
    layout = description.layout
    if state is None and starts is None:
        raise no_starts(layout, argument)
    given = read_state(layout, state, argument, batch or Batch())
    array = given.values
    if starts is not None and not given.named.all():
        others = starts()
        broadcast_shape({argument: array.shape[:-1], "the model's starts": others.shape[:-1]})
        array = np.where(given.named, array, others)
    if array.size and not (array.min() >= 0 and array.max() < np.inf):
        rows = array.reshape(-1, layout.size)
        negative = (rows < 0).any(axis=0) & (not signed and np.array(description.guarded))
        for index in np.flatnonzero(negative | ~np.isfinite(rows).all(axis=0))[:1].tolist():
            name = layout.name(index)
            what = (
                f"{name} in {argument}" if given.named[..., index].any() else f"the start {name}(0)"
            )
            column = as_finite(what, array[..., index])
            require(what, column, column >= 0, "non-negative")
    return array


def no_starts(layout: Layout, argument: str) -> TypeError:
    return TypeError(
        f"{argument} is None, but the model has no starts; give the states' values, "
        f"or write them in its text, as in {layout.name(0)}(0) = 1"
    )


def plain_state(description: Description, state: Any, has_starts: bool) -> Floats | None:
    """One ordinary state, else None. The full checks take as long as a run."""
    kind, size = type(state), description.layout.size
    if kind is dict and not has_starts and size > len(description.layout.arrays):
        state, kind = _plain_groups(description.layout, state), np.ndarray
        if state is None:
            return None
    if kind is np.ndarray and size > _FEW and state.shape == (size,) and state.dtype == np.float64:
        # As integers, the bits of negative numbers and NaN lie above those of all others.
        bits = state.view(np.uint64)
        return state if state.flags.aligned and bits.item(bits.argmax()) < _HUGE_BITS else None
    if size > 8 * _FEW:
        return None
    if kind is list or kind is tuple:
        if len(state) != size:
            return None
    elif kind is dict and not has_starts and not state.keys() - description.states:
        state = [state.get(name, 0) for name in description.states]
    elif kind is np.ndarray and state.shape == (size,) and state.dtype.kind in "fi":
        state = state.tolist()
    else:
        return None
    for value in state:
        if type(value) not in _PLAIN or not 0 <= value < 1e300:
            return None
    return np.array(state, np.float64)


def _plain_groups(layout: Layout, state: dict[Any, Any]) -> Floats | None:
    """From names to numbers, or to plain arrays with one for each member."""
    values = np.zeros(layout.size)
    for key, part in _parts_in_order(layout, tuple(state)) or [(None, None)]:
        if part is None:
            return None
        value = state[key]
        if type(value) is np.ndarray and value.shape == part.shape and value.dtype.kind in "fi":
            values[part.places] = value.ravel()
        elif type(value) in _PLAIN and abs(value) < 1e300:
            values[part.places] = value
        else:
            return None
    return values


@lru_cache(16)
def _parts_in_order(layout: Layout, keys: tuple[Any, ...]) -> list[tuple[Any, Part | None]]:
    """Whole states first, so that one member's value holds. Empty if two mean the same."""
    parts = {match_part(layout, key): key for key in keys}
    found = [(key, part) for part, key in parts.items()] if len(parts) == len(keys) else []
    return sorted(found, key=lambda item: not (item[1] and item[1].dimensions))


def read_state(layout: Layout, state: Any, argument: str, batch: Batch) -> Given:
    """Its values are not checked."""
    if isinstance(state, Given):
        return state
    if (named_parts := _named_parts(layout, state)) is not None:
        keys, parts = named_parts
        return _by_name(
            layout,
            keys,
            argument,
            batch,
            lambda i, what, p: read_by_groups(what, parts[i], p.dimensions),
        )
    if isinstance(state, list | tuple) and state and all(map(_names_states, state)):
        # Each may name other states.
        rows = [read_state(layout, row, argument, batch) for row in state]
        named = [np.broadcast_to(row.named, row.values.shape) for row in rows]
        return Given(read_labelled(argument, [row.values for row in rows])[0], np.array(named))
    array, axes = read_labelled(argument, state)
    place = _state_axis(axes, layout) if axes else -1
    labels = axes.get(place, (None, None))[1]
    if place != -1:
        array = np.moveaxis(array, place, -1)
    axes = {own + (own < place): axis for own, axis in axes.items() if own != place}
    if labels is not None and any(isinstance(label, str) for label in labels):
        if hasattr(state, "iloc") or _share_of_states(labels, layout):
            return _by_name(
                layout,
                labels.tolist(),
                argument,
                batch,
                lambda i, what, part: by_groups(what, array[..., i], axes, part.dimensions),
            )
        if len(labels) == layout.size:
            warn(
                f"none of the labels {show_labels(labels)} of {argument} names a state, so its "
                f"values are taken in the order {listing(layout.arrays)}"
            )
    if array.ndim == 0 or array.shape[-1] != layout.size:
        raise ValueError(
            f"{argument} must have {layout.size} values on its last axis, one for each of "
            f"{list_states(layout)}; got shape {array.shape}"
        )
    return Given(batch.line_up(argument, array, axes, rest=1)[0], np.ones(layout.size, bool))


def list_states(layout: Layout) -> str:
    shown = listing([layout.name(position) for position in range(min(layout.size, 12))])
    return shown if layout.size <= 12 else f"{shown}, ... ({layout.size} in all)"


def _named_parts(layout: Layout, state: Any) -> tuple[list[Any], list[Any]] | None:
    """The names and values of a mapping, a namedtuple, or a list of named columns."""
    if state is None:
        return [], []
    if isinstance(state, Mapping):
        return list(state), list(state.values())
    if not isinstance(state, list | tuple) or not state:
        return None
    if not hasattr(state, "_fields") and not hasattr(state[0], "name"):
        return None
    names = getattr(state, "_fields", None) or [getattr(item, "name", None) for item in state]
    rows = any(_share_of_states(labels, layout) for _, labels in own_axes(state[0]).values())
    return (list(names), list(state)) if any(map(layout.match, names)) and not rows else None


def _names_states(row: Any) -> bool:
    is_series = hasattr(row, "iloc") and row.ndim == 1
    return isinstance(row, Mapping) or (is_series and is_text(np.asarray(row.index[:1])))


def _share_of_states(labels: NDArray[Any] | None, layout: Layout) -> float:
    some = [] if labels is None else labels[:100].tolist()
    return sum(isinstance(n, str) and bool(layout.match(n)) for n in some) / max(len(some), 1)


def _state_axis(axes: Axes, layout: Layout) -> int:
    """The axis whose labels or name say that it lists the states; by default the last."""

    def claim(place: int) -> tuple[float, bool, int]:
        name, labels = axes.get(place, (None, None))
        return _share_of_states(labels, layout), name == "state", place

    return max({-1, *axes}, key=claim)


def _by_name(
    layout: Layout,
    keys: list[Any],
    argument: str,
    batch: Batch,
    read: Callable[[int, str, Part], tuple[Floats, Axes]],
) -> Given:
    parts: dict[Part, Floats] = {}
    for i, key in enumerate(keys):
        part = find_part(layout, key, argument)
        if part in parts:
            raise ValueError(f"{argument} must name each state once; got {part.name!r} twice")
        what = f"{part.name} in {argument}"
        parts[part] = batch.line_up(what, *read(i, what, part), len(part.dimensions))[0]
    # One member's own value holds over that of its whole state.
    ordered = dict(sorted(parts.items(), key=lambda item: not item[0].dimensions))
    return Given(np.zeros(layout.size), np.zeros(layout.size, bool)).with_parts(ordered, argument)
