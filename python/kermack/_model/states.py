"""Reading a state that a user gives: a sequence, an array, or anything with names for labels."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Floats, as_finite, broadcast_shape, require
from .._description.description import Description
from .._description.names import find_names, match_name
from .._labels import Axes, Batch, is_text, read_labelled, show_labels
from .._messages import listing, warn

StateLike = ArrayLike | Mapping[str, ArrayLike]

_PLAIN = (float, int)


def as_state(
    description: Description,
    state: StateLike,
    argument: str,
    *,
    signed: bool = False,
    batch: Batch | None = None,
) -> Floats:
    """The state with shape [..., n], lined up with the labels of `batch`.

    Unless `signed`, a negative compartment is refused.
    """
    names = description.states
    if (plain := _plain_numbers(state, names)) is not None:
        return np.array(plain, np.float64)
    array = _read(description, state, argument, batch or Batch())
    if array.size and not (array.min() >= 0 and array.max() < np.inf):
        for index, name in enumerate(names):
            column = as_finite(f"{name} in {argument}", array[..., index])
            if description.guarded[index] and not signed:
                require(f"{name} in {argument}", column, column >= 0, "non-negative")
    return array


def _plain_numbers(state: Any, names: tuple[str, ...]) -> Any:
    """One ordinary state as a sequence, else None. NumPy's checks take longer than a whole run."""
    kind = type(state)
    if kind is dict and not state.keys() - names:
        state = [state.get(name, 0) for name in names]
    elif kind is np.ndarray and state.shape == (len(names),) and state.dtype.kind in "fi":
        state = state.tolist()
    elif (kind is not list and kind is not tuple) or len(state) != len(names):
        return None
    for value in state:
        if type(value) not in _PLAIN or not 0 <= value < 1e300:
            return None
    return state


def _read(description: Description, state: Any, argument: str, batch: Batch) -> Floats:
    names = description.states
    if isinstance(state, tuple) and any(
        match_name(f, names) for f in getattr(state, "_fields", ())
    ):
        state = state._asdict()  # type: ignore[attr-defined]
    if isinstance(state, Mapping):
        parts = [read_labelled(f"{key} in {argument}", state[key]) for key in state]
        return _assemble(description, list(state), parts, argument, batch)
    if isinstance(state, list | tuple) and state and all(map(_names_states, state)):
        # Each may name other states.
        rows = [_read(description, row, argument, batch) for row in state]
        return read_labelled(argument, rows)[0]
    array, axes = read_labelled(argument, state)
    place = _state_axis(axes, names)
    keys = axes.get(place, (None, None))[1]
    if array.ndim:
        array = np.moveaxis(array, place, -1)
    axes = {own + (own < place): axis for own, axis in axes.items() if own != place}
    array = batch.line_up(argument, array, axes, rest=1)[0]
    if keys is not None and any(isinstance(key, str) for key in keys):
        if hasattr(state, "iloc") or any(match_name(key, names) for key in keys[:100]):
            parts = [(column, {}) for column in np.moveaxis(array, -1, 0)]
            return _assemble(description, keys.tolist(), parts, argument, batch)
        if len(keys) == len(names):
            warn(
                f"none of the labels {show_labels(keys)} of {argument} names a state, so its "
                f"values are taken in the order {listing(names)}"
            )
    if array.ndim == 0 or array.shape[-1] != len(names):
        raise ValueError(
            f"{argument} must have {len(names)} values on its last axis, one for each of "
            f"{listing(names)}; got shape {array.shape}"
        )
    return array


def _names_states(row: Any) -> bool:
    is_series = hasattr(row, "iloc") and row.ndim == 1
    return isinstance(row, Mapping) or (is_series and is_text(np.asarray(row.index[:1])))


def _state_axis(axes: Axes, names: tuple[str, ...]) -> int:
    """The axis whose labels or name say that it lists the states; by default the last."""

    def claim(place: int) -> tuple[float, bool, int]:
        name, labels = axes.get(place, (None, None))
        some = [] if labels is None else labels[:100].tolist()
        share = sum(match_name(label, names) is not None for label in some) / max(len(some), 1)
        return share, name == "state", place

    return max({-1, *axes}, key=claim)


def _assemble(
    description: Description,
    keys: list[Any],
    parts: list[tuple[Floats, Axes]],
    argument: str,
    batch: Batch,
) -> Floats:
    columns = {
        name: batch.line_up(f"{name} in {argument}", *part)[0]
        for name, part in zip(find_names(keys, description.states, argument), parts, strict=True)
    }
    shape = broadcast_shape({name: column.shape for name, column in columns.items()})
    array = np.zeros((*shape, len(description.states)))
    for index, name in enumerate(description.states):
        if name in columns:
            array[..., index] = columns[name]
    return array
