"""The work of a sweep, on its whole grid or on any block of it."""

import contextlib
import itertools
import math
import pickle
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._analysis import UnsupportedError, r0
from .._arguments import Floats, Shape, require_memory
from .._dates import TimeLike
from .._integration import summarize
from .._integration.sampling import Streams
from .._labels import Axes
from .._messages import quietly
from .._model.model import Model
from .._model.values.states import Given
from .grid import Swept

Results = dict[str, NDArray[Any]]

TOTAL = "total of "
"""What the name of a total begins with among the results."""


@dataclass(frozen=True)
class Study:
    """All of a sweep but the grid's values. It is small, and is what a Dask worker is sent."""

    model: Model
    start: Given
    t_end: TimeLike
    options: Mapping[str, Any]
    """The keywords of `summarize`."""
    swept: tuple[Swept, ...]
    batch: Shape
    """The shape of any arrays in the model, the start and the pulses; it follows the grid's."""
    labels: Axes
    """Those of the batch, with which `summarize` lines the pulses up."""
    summary: tuple[str, ...]
    """The results of `summarize` that the model has."""
    tile: tuple[int, ...] | None
    """The sides of the parts in which R0 is found, or None if the model has no R0.

    R0's last digit depends on the batch that it is found in. Tiles that are the same however the
    grid is cut into tasks make a lazy sweep equal to a plain one bit for bit.
    """

    runs: int | None = None
    """Of each member, if they are stochastic."""
    key: tuple[int, ...] = ()
    """That of their random streams."""
    lengths: Shape = ()
    """Those of the whole grid, in which a member's place picks its streams."""

    def __dask_tokenize__(self) -> bytes:
        """Dask would name tasks by a dataclass's fields alone, and so miss a pulse's labels."""
        return pickle.dumps(self)

    def members(self, axes: Sequence[Floats]) -> tuple[Model, Given]:
        """The model and the start over the grid that the axes span."""
        spread: Sequence[Floats] = np.ix_(*axes, *[[0]] * len(self.batch))
        values = {
            swept: swept.spread(axis) for swept, axis in zip(self.swept, spread, strict=False)
        }
        # One member's own axis holds over that of its whole state.
        order = sorted(values, key=lambda swept: not swept.part.dimensions)
        start = self.start.with_parts({s.part: values[s] for s in order if s.is_start}, "y0")
        model = self.model.replace(**{s.part.name: values[s] for s in order if not s.is_start})
        return Model(model._family, model._values, {"the batch": self.labels}), start

    def run(self, axes: Sequence[Floats]) -> Results:
        """Each variable, with shape [*grid, *batch], and [..., state] for `final`."""
        return self.summarize(axes) | ({} if self.tile is None else {"r0": self.r0(axes)})

    def summarize(self, axes: Sequence[Floats], corner: Sequence[int] = ()) -> Results:
        """Over the block that begins at `corner` in the whole grid."""
        count = math.prod((*map(len, axes), *self.batch, self.runs or 1))
        require_memory(
            f"A sweep of {count:,} runs",
            count * 8 * (self.model._description.layout.size + 5),
            "Pass chunks=1_000_000, or fewer, to work through it in parts.",
        )
        model, start = self.members(axes)
        seed: Any = self.runs and Streams(self.key, self._places(axes, corner))
        summary = summarize(model, start, self.t_end, runs=self.runs, seed=seed, **self.options)
        totals = {TOTAL + name: values for name, values in summary.totals.items()}
        return {name: getattr(summary, name) for name in self.summary} | totals

    def _places(self, axes: Sequence[Floats], corner: Sequence[int]) -> Floats:
        places = np.zeros(())
        sides, lengths = (*map(len, axes), *self.batch), (*self.lengths, *self.batch)
        for side, length, first in itertools.zip_longest(sides, lengths, corner, fillvalue=0):
            places = np.add.outer(places * length, np.arange(first, first + side))
        return places % 2**53

    def r0(self, axes: Sequence[Floats]) -> Floats:
        """R0 over axes that begin and end with whole tiles."""
        assert self.tile is not None
        result = np.full((*map(len, axes), *self.batch), np.nan)
        cuts = [
            [slice(start, start + side) for start in range(0, len(axis), side)]
            for axis, side in zip(axes, self.tile, strict=True)
        ]
        for tile in itertools.product(*cuts):
            with contextlib.suppress(UnsupportedError), quietly():
                result[tile] = r0(
                    *self.members([a[cut] for a, cut in zip(axes, tile, strict=True)])
                )
        return result
