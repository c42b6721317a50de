"""Expressions of a model at given states and times: its starts, and what a run reports."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .. import _core
from .._arguments import Floats, require_memory
from .._description.description import Description
from .._description.graph import Graph, Node
from .groups import Part
from .kernels import interpreted_kernel
from .parameters import Value, value_at
from .program import as_rows
from .quantities import member_nodes


class Expressions(NamedTuple):
    kernel: _core.Kernel
    parameters: Sequence[str]
    """Only those that it uses, so that the others add nothing to the batch."""
    size: int

    def at(self, values: Mapping[str, Value], state: Floats, t: float | Floats) -> Floats:
        """Shape [..., expression], from a state of shape [..., n]. All broadcast."""
        inputs = [state, as_rows(t), *(as_rows(value_at(values[n], t)) for n in self.parameters)]
        shape = np.broadcast_shapes(*{a.shape[:-1] for a in inputs if isinstance(a, np.ndarray)})
        size = 8 * self.size * int(np.prod(shape, dtype=float))
        require_memory("The result", size, "Take the batch in parts.")
        return self.kernel.values(shape, inputs, self.size)


@lru_cache(16)
def quantity_expressions(flat: Description, part: Part) -> Expressions:
    graph = flat.graph.copy()
    return compile_expressions(flat, graph, member_nodes(flat, graph, part))


@lru_cache(16)
def start_expressions(flat: Description) -> Expressions:
    graph = flat.graph.copy()
    return compile_expressions(
        flat, graph, [flat.starts.get(i, graph.zero) for i in range(len(flat.states))]
    )


def compile_expressions(
    flat: Description, graph: Graph, outputs: Sequence[Node], further: Sequence[str] = ()
) -> Expressions:
    """They may use `further` parameters than the model's."""
    used = set(map(graph.names.get, graph.beneath(outputs)))
    names = [name for name in (*flat.parameters, *further) if name in used]
    symbols = [graph.symbol(name) for name in names]
    kernel = interpreted_kernel(graph, flat.state_nodes, symbols, outputs, with_jacobian=False)
    return Expressions(kernel, names, len(outputs))
