"""Instant moves between states."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arguments import Floats, Shape, as_finite, broadcast_shape, frozen, require
from .._description.names import find_name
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

    time: float | Floats
    source: str
    target: str | None
    fraction: float | Floats

    def __init__(
        self, time: ArrayLike, source: str, target: str | None, fraction: ArrayLike
    ) -> None:
        when, share = as_finite("time", time), as_finite("fraction", fraction)
        require("fraction", share, (share >= 0) & (share <= 1), "between 0 and 1")
        broadcast_shape({"time": when.shape, "fraction": share.shape})
        for argument, name in (("source", source), ("target", "" if target is None else target)):
            if not isinstance(name, str):
                raise TypeError(f"{argument} must name a state; got {brief(name)}")
        if source == target:
            raise ValueError(f"source and target must differ; got {source!r} for both")
        self.__dict__.update(
            time=frozen(when) if when.ndim else float(when),
            source=source,
            target=target,
            fraction=frozen(share) if share.ndim else float(share),
        )

    @property
    def _shape(self) -> Shape:
        return np.broadcast_shapes(np.shape(self.time), np.shape(self.fraction))

    def _ends(self, states: tuple[str, ...]) -> tuple[int, int]:
        """The indices of source and target, with -1 for the outside."""
        source = states.index(find_name(self.source, states, "a pulse's source"))
        if self.target is None:
            return source, -1
        return source, states.index(find_name(self.target, states, "a pulse's target"))

    def _for_core(self, states: tuple[str, ...]) -> "_core._Pulse":
        return (*self._ends(states), 1, False, as_rows(self.time), 0.0, as_rows(self.fraction))

    def __reduce__(self) -> tuple[object, ...]:
        return Pulse, (self.time, self.source, self.target, self.fraction)


def as_pulses(pulses: Pulse | Iterable[Pulse]) -> tuple[Pulse, ...]:
    """The argument `pulses`, checked."""
    listed = tuple(pulses) if isinstance(pulses, Iterable) else (pulses,)
    for pulse in listed:
        if not isinstance(pulse, Pulse):
            raise TypeError(f"pulses must be a list of km.Pulse; got {brief(pulses)}")
    return listed
