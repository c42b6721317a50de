"""Instant moves between states."""

import datetime
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._arguments import Floats, as_finite, broadcast_shape, frozen, require
from .._dates import DAY, TimeLike, is_dated, read_time
from .._labels import Axes, read_labelled
from .._messages import brief


@dataclass(frozen=True, init=False, eq=False)
class Pulse:
    """Moves people from one state to another at an instant, as in a vaccination campaign.

    It moves a `fraction` of `source`, or an `amount` of it but no more than is there. With
    `source=None` the amount comes from outside, and with `target=None` it leaves the model. `every`
    repeats the pulse at that interval. Output at the time of a pulse is after the move, and pulses
    at one time act in the order given.

    The numbers may be arrays, which join the batch, and `time` may be a date. Between indexed
    states, each member is moved; a size that is labelled by group gives each group its own.

    >>> campaign = km.Pulse(10, "S", "R", 0.75)
    >>> imports = km.Pulse(0, None, "I", amount=5, every=7)
    >>> model = km.models.SIR(beta=0, gamma=0)
    >>> km.simulate(model, [100, 0, 0], [0, 10], pulses=[campaign, imports]).y[-1]
    array([25., 10., 75.])
    """

    time: Any
    source: str | None
    target: str | None
    fraction: float | Floats | None
    amount: float | Floats | None
    every: float | Floats | None
    if TYPE_CHECKING:
        _axes: Mapping[str, Axes]
        """The labels of each argument that came with any."""

    def __init__(
        self,
        time: TimeLike,
        source: str | None,
        target: str | None,
        fraction: ArrayLike | Mapping[Any, ArrayLike] | None = None,
        *,
        amount: ArrayLike | Mapping[Any, ArrayLike] | None = None,
        every: ArrayLike | datetime.timedelta | None = None,
    ) -> None:
        for argument, name in (("source", source), ("target", target)):
            if name is not None and not isinstance(name, str):
                raise TypeError(f"{argument} must name a state; got {brief(name)}")
        if source == target:
            raise ValueError(f"source and target must differ; got {source!r} for both")
        if (fraction is None) == (amount is None):
            got = "neither" if fraction is None else "both"
            raise TypeError(f"a pulse needs either a fraction or an amount; got {got}")
        if source is None and amount is None:
            raise TypeError("source must name a state; from outside, give amount= and no fraction")
        arrays = {"time": read_time("time", time)}
        if isinstance(every, datetime.timedelta | np.timedelta64) and is_dated(arrays["time"][0]):
            if np.datetime_data(np.asarray(np.timedelta64(every)).dtype)[0] in ("Y", "M"):
                raise ValueError(
                    f"every must be a fixed length of time; got {every}. Give it in days, such as "
                    "365.25 / 12, or make a pulse for each date."
                )
            every = np.timedelta64(every) / DAY
        for key, value in (("fraction", fraction), ("amount", amount), ("every", every)):
            if value is not None:
                array, _ = arrays[key] = read_labelled(key, value, keyed=key != "every")
                rule, holds = _RULES[key]
                require(key, array, holds(as_finite(key, array)), rule)
        broadcast_shape({key: array.shape for key, (array, axes) in arrays.items() if not axes})
        self.__dict__.update(
            dict.fromkeys(_RULES) | {key: _kept(array) for key, (array, _) in arrays.items()},
            source=source,
            target=target,
            _axes={key: axes for key, (_, axes) in arrays.items() if axes},
        )

    def __reduce__(self) -> tuple[object, ...]:
        rebuild = partial(Pulse, amount=self.amount, every=self.every)
        return rebuild, (self.time, self.source, self.target, self.fraction), {"_axes": self._axes}


_RULES: dict[str, tuple[str, Any]] = {
    "fraction": ("between 0 and 1", lambda share: (share >= 0) & (share <= 1)),
    "amount": ("non-negative", lambda amount: amount >= 0),
    "every": ("positive", lambda period: period > 0),
}


def _kept(array: NDArray[Any]) -> Any:
    return frozen(array) if array.ndim else array[()] if is_dated(array) else float(array)


def as_pulses(pulses: Pulse | Iterable[Pulse]) -> tuple[Pulse, ...]:
    """The argument `pulses`, checked."""
    listed = tuple(pulses) if isinstance(pulses, Iterable) else (pulses,)
    for pulse in listed:
        if not isinstance(pulse, Pulse):
            raise TypeError(f"pulses must be a list of km.Pulse; got {brief(pulses)}")
    return listed
