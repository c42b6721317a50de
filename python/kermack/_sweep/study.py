"""The work of a sweep, on its whole grid or on any block of it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._analysis import r0
from .._arguments import Floats, Shape, require_memory
from .._integration import summarize
from .._model.model import Model

Results = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class Study:
    """All of a sweep but the grid's values. It is small, and is what a Dask worker is sent."""

    model: Model
    start: Floats
    t_end: float
    options: Mapping[str, Any]
    """The keywords of `summarize`."""
    swept: tuple[str, ...]
    batch: Shape
    """The shape of any arrays in the model, the start and the pulses; it follows the grid's."""
    variables: tuple[str, ...]

    def members(self, axes: Sequence[Floats]) -> tuple[Model, dict[str, Floats]]:
        """The model and the start over the grid that the axes span."""
        spread = np.ix_(*axes, *[[0]] * len(self.batch))
        values = dict(zip(self.swept, spread, strict=False))
        start = {
            name: values.pop(name, self.start[..., i]) for i, name in enumerate(self.model.states)
        }
        return self.model.replace(**values), start

    def run(self, axes: Sequence[Floats]) -> Results:
        """Each variable, with shape [*grid, *batch], and [..., state] for `final`."""
        shape = (*map(len, axes), *self.batch)
        require_memory(
            f"A sweep of {math.prod(shape):,} runs",
            math.prod(shape) * 8 * (len(self.model.states) + 5),
            "Pass chunks=1_000_000, or fewer, to work through it in parts.",
        )
        model, start = self.members(axes)
        summary = summarize(model, start, self.t_end, **self.options)
        return {
            name: _r0(model, start, shape) if name == "r0" else getattr(summary, name)
            for name in self.variables
        }


def _r0(model: Model, start: Mapping[str, Floats], shape: Shape) -> Floats:
    return np.array(np.broadcast_to(r0(model, start), shape))
