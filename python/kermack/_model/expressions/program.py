"""Any expressions of a graph as a fast, broadcasting function. Analysis is built on this."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ... import _core
from ..._arguments import Floats, Shape
from ..._description.graph import Graph, Node
from ..tapes.binding import as_rows
from ..tapes.signature import Signature


class Program:
    """`outputs` as a function of the symbols `inputs` and `parameters`, run by the core at t = 0.

    Call it with x of shape [..., inputs] and one number or array for each parameter; all
    broadcast. Nothing is clamped, so it is smooth across zero. Zero times or over anything is zero.
    """

    def __init__(
        self,
        graph: Graph,
        inputs: Sequence[Node],
        outputs: Sequence[Node],
        parameters: Sequence[Node] = (),
    ) -> None:
        self._graph, self._inputs = graph.copy(), tuple(inputs)
        self._outputs, self._parameters = tuple(outputs), tuple(parameters)

    def _signature(self) -> Signature:
        """Compiling extends the graph, and threads may compile at once, so each has its own."""
        return Signature(self._graph.copy(), self._inputs, self._parameters)

    @cached_property
    def _tape(self) -> _core.Tape:
        return self._signature().tape(self._parameters, self._outputs)

    @cached_property
    def _values(self) -> _core.Kernel:
        return _core.Kernel(self._tape, None)

    @cached_property
    def _slopes(self) -> _core.Kernel:
        return _core.Kernel(self._tape, self._signature().slopes(self._parameters, self._outputs))

    def __call__(self, x: ArrayLike, *parameters: float | Floats) -> Floats:
        """Shape [..., outputs]."""
        return self._values.values(*_pack(x, parameters), len(self._outputs))

    def jacobian(self, x: ArrayLike, *parameters: float | Floats) -> Floats:
        """The exact derivatives by the inputs, with shape [..., outputs, inputs]."""
        return self._slopes.jacobian(*_pack(x, parameters), len(self._outputs))


def _pack(x: ArrayLike, parameters: Sequence[float | Floats]) -> tuple[Shape, list[float | Floats]]:
    points = np.asarray(x, dtype=np.float64)
    shapes = [value.shape for value in parameters if isinstance(value, np.ndarray)]
    shape = np.broadcast_shapes(points.shape[:-1], *shapes) if shapes else points.shape[:-1]
    return shape, [points, 0.0, *map(as_rows, parameters)]
