"""Reading a state that a user gives: a sequence, an array or a mapping by name."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Floats, as_finite, as_floats, broadcast_shape, require
from .._description.description import Description
from .._description.names import find_names
from .._messages import listing

StateLike = ArrayLike | Mapping[str, ArrayLike]

_PLAIN = (float, int)


def as_state(
    description: Description, state: StateLike, argument: str, *, signed: bool = False
) -> Floats:
    """The state with shape [..., n]. Unless `signed`, a negative compartment is refused."""
    names = description.states
    if (plain := _plain_numbers(state, names)) is not None:
        return np.array(plain, np.float64)
    if type(state) is not np.ndarray and _is_keyed_by_name(state):
        array = _from_mapping(description, state, argument)
    else:
        array = as_floats(argument, state)
        if array.ndim == 0 or array.shape[-1] != len(names):
            raise ValueError(
                f"{argument} must have {len(names)} values on its last axis, one for each of "
                f"{listing(names)}; got shape {array.shape}"
            )
    if array.size and not (array.min() >= 0 and array.max() < np.inf):
        for index, name in enumerate(names):
            column = as_finite(f"{name} in {argument}", array[..., index])
            if description.non_negative[index] and not signed:
                require(f"{name} in {argument}", column, column >= 0, "non-negative")
    return array


def _plain_numbers(state: Any, names: tuple[str, ...]) -> Any:
    """One ordinary state as a sequence, else None. NumPy's checks take longer than a whole run."""
    kind = type(state)
    if kind is dict and not state.keys() - names:
        state = [state.get(name, 0) for name in names]
    elif kind is np.ndarray and state.shape == (len(names),):
        state = state.tolist()
    elif (kind is not list and kind is not tuple) or len(state) != len(names):
        return None
    for value in state:
        if type(value) not in _PLAIN or not 0 <= value < 1e300:
            return None
    return state


def _is_keyed_by_name(state: object) -> bool:
    """True for a mapping, and for a pandas object that has names for labels."""
    if isinstance(state, Mapping):
        return True
    keys = getattr(state, "keys", None)
    return callable(keys) and any(isinstance(key, str) for key in keys())


def _from_mapping(description: Description, state: Any, argument: str) -> Floats:
    keys = list(state.keys())
    columns = {
        name: as_floats(f"{name} in {argument}", state[key])
        for name, key in zip(find_names(keys, description.states, argument), keys, strict=True)
    }
    shape = broadcast_shape({name: column.shape for name, column in columns.items()})
    array = np.zeros((*shape, len(description.states)))
    for index, name in enumerate(description.states):
        if name in columns:
            array[..., index] = columns[name]
    return array
