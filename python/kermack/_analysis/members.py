"""A model and `at` as a flat batch, split into groups whose equations have the same form."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from .._arguments import Floats, Indices, Shape, broadcast_shape, require_memory
from .._description.description import Description
from .._model.blueprint import Blueprint
from .._model.model import Model, as_model
from .._model.values.parameters import Value
from .._model.values.states import StateLike
from .arrays import Values, parameters_of
from .checks import (
    NeedsStateError,
    UndefinedError,
    UnsupportedError,
    require_autonomous,
    require_single,
)
from .structure import initially_present, set_by_when

MOST_STATES = 2000


@dataclass(frozen=True)
class Members:
    """Each parameter is a number or has shape [count]; `at` has shape [n] or [count, n]."""

    description: Description
    values: Values
    at: Floats | None
    count: int
    family: Blueprint

    def take(self, chosen: Indices | slice) -> "Members":
        """Some members. What they all share becomes a single value."""
        count = len(range(self.count)[chosen]) if isinstance(chosen, slice) else len(chosen)
        values = {
            name: value if isinstance(value, float) else _shared(value[chosen])
            for name, value in self.values.items()
        }
        at = self.at
        if at is not None and at.ndim > 1:
            at = at[chosen]
            at = at[0] if (at[-1] == at[0]).all() and (at == at[0]).all() else at
        return replace(self, values=values, at=at, count=count)

    @property
    def is_single(self) -> bool:
        """Whether all members are the same."""
        numbers = all(isinstance(value, float) for value in self.values.values())
        return numbers and (self.at is None or self.at.ndim == 1)

    def parameters(self, members: slice | Indices = slice(None)) -> list[float | Floats]:
        return parameters_of(self.values, members)

    def model(self) -> Model:
        return Model(self.family, dict(self.values))

    def one(self, index: int) -> "Members":
        return self.take(slice(index, index + 1))

    def map_groups(self, compute: Callable[["Members"], Floats], shape: Shape = ()) -> Floats:
        """Results of shape [count, *shape], with NaN where the answer is undefined.

        `at` is asked for if the ordinary members need it, but not for the sake of a member that
        a zero parameter has closed.
        """
        results = np.full((self.count, *shape), np.nan)
        for position, (chosen, group) in enumerate(self._groups()):
            try:
                results[chosen] = compute(group)
            except UndefinedError as error:
                if isinstance(error, NeedsStateError) and position == 0:
                    raise
        return results

    def _groups(self) -> Iterator[tuple[Indices | slice, "Members"]]:
        """The members that have their zeros in the same places. A zero removes whole terms."""
        if not self.count:
            return
        columns = [value for value in self.values.values() if not isinstance(value, float)]
        if self.at is not None and self.at.ndim > 1:
            columns += list(self.at.T)
        zeros = [column == 0 for column in columns if not column.all() and column.any()]
        if not zeros:
            yield slice(None), self.take(slice(None))
            return
        patterns = np.packbits(zeros, axis=0)
        order = np.lexsort(patterns)
        changes = np.flatnonzero(np.diff(patterns[:, order], axis=1).any(axis=0)) + 1
        for chosen in np.split(order, changes):
            yield chosen, self.take(chosen)


def _shared(values: Floats) -> float | Floats:
    return float(values[0]) if values[-1] == values[0] and (values == values[0]).all() else values


def written_out(model: Model, caller: str) -> Model:
    """The flat model, unless it is too large for dense matrices."""
    if (
        model._family._indexed is not None
        and (size := model._description.layout.size) > MOST_STATES
    ):
        raise UnsupportedError(
            f"{caller} writes a model with indices out, which it does for at most {MOST_STATES:,} "
            f"states; this one has {size:,}. Use fewer groups, or see km.simulate."
        )
    return model._written_out()


def _start(model: Model) -> Floats | None:
    """The model's own start, if that says how large the population is."""
    description = model._description
    if not description.starts:
        return None
    state = model._state(None, "at")
    counted = initially_present(description) if description.infected else range(state.shape[-1])
    return state if state[..., sorted(set(counted) - set_by_when(description))].any() else None


def as_members(
    model: Model, at: StateLike | None, caller: str, with_when: bool = False
) -> tuple[Members, Shape]:
    """The checked arguments, and the shape of the batch."""
    require_autonomous(as_model(model), caller, with_when)
    model = written_out(model, caller)
    description = model._description
    state = _start(model) if at is None else model._state(at, "at")
    shape = broadcast_shape(
        {"params": model._shape, "at": () if state is None else state.shape[:-1]}
    )
    count, size = math.prod(shape), len(description.states)
    needed = 8 * count * (2 * size + len(model._values) + 2)
    require_memory(f"{caller} over {count:,} members", needed, "Take the batch in parts.")
    return flatten(model, model._values, state, shape), shape


def flatten(model: Model, values: Mapping[str, Value], at: Floats | None, shape: Shape) -> Members:
    """The members of a batch of that shape, in a row."""
    count, size = math.prod(shape), len(model.states)
    flat = {
        name: value
        if isinstance(value, float)
        else np.broadcast_to(np.asarray(value), shape).ravel()
        for name, value in values.items()
    }
    if at is not None and at.ndim > 1:
        at = np.broadcast_to(at, (*shape, size)).reshape(count, size)
    return Members(model._description, flat, at, count, model._family)


def as_member(model: Model, at: StateLike | None, caller: str, with_when: bool = False) -> Members:
    """The checked arguments of a call that takes no batch."""
    require_autonomous(as_model(model), caller, with_when)
    require_single(model, caller)
    members, shape = as_members(model, at, caller, with_when)
    if shape:
        raise ValueError(f"{caller} takes one state as at, not a batch; got batch shape {shape}")
    return members
