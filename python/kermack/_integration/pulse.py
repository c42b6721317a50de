"""Instant moves between states."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arguments import Floats, Shape, as_finite, broadcast_shape, frozen, require
from .._dates import TimeLike, days_since, is_dated, read_time
from .._description.names import find_name
from .._labels import Axes, Batch, read_labelled
from .._messages import brief
from .._model.program import as_rows


@dataclass(frozen=True, init=False, eq=False)
class Pulse:
    """Moves a share of one state to another at an instant, as in a vaccination campaign.

    Output at that time is after the move. `time` and `fraction` may be arrays, which join the
    batch. With `target=None` the share leaves the model. Pulses at one time act in the order given.

    >>> campaign = km.Pulse(10, "S", "R", 0.75)
    >>> run = km.simulate(km.models.SIR(beta=0, gamma=0), [100, 0, 0], [0, 10], pulses=[campaign])
    >>> run["R"]
    array([ 0., 75.])
    """

    time: Any
    source: str
    target: str | None
    fraction: float | Floats
    if TYPE_CHECKING:
        _axes: Mapping[str, Axes]
        """The labels of each argument that came with any."""

    def __init__(
        self, time: TimeLike, source: str, target: str | None, fraction: ArrayLike
    ) -> None:
        batch = Batch()
        when, time_axes = batch.line_up("time", *read_time("time", time))
        share, share_axes = batch.line_up("fraction", *read_labelled("fraction", fraction))
        share = as_finite("fraction", share)
        require("fraction", share, (share >= 0) & (share <= 1), "between 0 and 1")
        broadcast_shape({"time": when.shape, "fraction": share.shape})
        for argument, name in (("source", source), ("target", "" if target is None else target)):
            if not isinstance(name, str):
                raise TypeError(f"{argument} must name a state; got {brief(name)}")
        if source == target:
            raise ValueError(f"source and target must differ; got {source!r} for both")
        self.__dict__.update(
            time=frozen(when) if when.ndim else when[()] if is_dated(when) else float(when),
            source=source,
            target=target,
            fraction=frozen(share) if share.ndim else float(share),
            _axes={k: axes for k, axes in (("time", time_axes), ("fraction", share_axes)) if axes},
        )

    @property
    def _shape(self) -> Shape:
        return np.broadcast_shapes(np.shape(self.time), np.shape(self.fraction))

    def _for_run(self, name: str, start: np.datetime64 | None, batch: Batch) -> "Pulse":
        """With days for dates, and its arrays in the order of the batch's labels."""
        if not self._axes and not is_dated(self.time):
            return self
        time = days_since(start, self.time, name) if is_dated(self.time) else self.time
        time, fraction = (
            batch.line_up(name, np.asarray(value), self._axes.get(key, {}))[0]
            for key, value in (("time", time), ("fraction", self.fraction))
        )
        return Pulse(time, self.source, self.target, fraction)

    def _ends(self, states: tuple[str, ...]) -> tuple[int, int]:
        """The indices of source and target, with -1 for the outside."""
        source = states.index(find_name(self.source, states, "a pulse's source"))
        if self.target is None:
            return source, -1
        return source, states.index(find_name(self.target, states, "a pulse's target"))

    def _for_core(self, states: tuple[str, ...]) -> "_core._Pulse":
        return (*self._ends(states), 1, False, as_rows(self.time), 0.0, as_rows(self.fraction))

    def __reduce__(self) -> tuple[object, ...]:
        return Pulse, (self.time, self.source, self.target, self.fraction), {"_axes": self._axes}


def as_pulses(pulses: Pulse | Iterable[Pulse]) -> tuple[Pulse, ...]:
    """The argument `pulses`, checked."""
    listed = tuple(pulses) if isinstance(pulses, Iterable) else (pulses,)
    for pulse in listed:
        if not isinstance(pulse, Pulse):
            raise TypeError(f"pulses must be a list of km.Pulse; got {brief(pulses)}")
    return listed
