"""Expressions of a model at given states and times: its starts, and what a run reports."""

from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np

from ... import _core
from ..._arguments import Floats, require_memory
from ..._description.description import Description
from ..._description.graph import Node
from ..._description.indexed import IndexedDescription
from ..tapes.binding import Holding, as_rows, rows_at
from ..tapes.signature import ModelSignature
from ..values.groups import Part
from ..values.parameters import Value
from .quantities import member_nodes


class Expressions:
    def __init__(
        self,
        signature: ModelSignature,
        outputs: Sequence[Node],
        like: Sequence[Node],
        holding: Holding | None = None,
    ) -> None:
        self._size, self._holding = sum(map(signature.count, like)), holding
        outputs = signature.graph.substitute(outputs, signature.replacements)
        used = set(signature.graph.beneath(outputs))
        # Only those that it uses, so that the others add nothing to the batch.
        self._parameters = {name: x for name, x in signature.symbols.items() if x in used}
        tape = signature.tape([*self._parameters.values()], outputs, like)
        self._kernel = _core.Kernel(tape, None)

    def at(self, values: Mapping[str, Value], state: Floats, t: float | Floats) -> Floats:
        """Shape [..., expression], from a state of shape [..., n]. All broadcast."""
        used = {name: values[name] for name in self._parameters}
        inputs = [state, as_rows(t), *rows_at(used, t, self._holding)]
        shape = np.broadcast_shapes(*{a.shape[:-1] for a in inputs if isinstance(a, np.ndarray)})
        size = 8 * self._size * int(np.prod(shape, dtype=float))
        require_memory("The result", size, "Take the batch in parts.")
        return self._kernel.values(shape, inputs, self._size)


@lru_cache(16)
def quantity_expressions(
    description: Description, part: Part, holding: Holding | None = None
) -> Expressions:
    signature = ModelSignature(description, holding=holding)
    nodes = member_nodes(description, signature.graph, part)
    return Expressions(signature, nodes, nodes, holding)


@lru_cache(16)
def start_expressions(
    description: Description | IndexedDescription, holding: Holding | None = None
) -> Expressions:
    signature = ModelSignature(description, holding=holding)
    starts = (
        description.array_starts
        if isinstance(description, IndexedDescription)
        else description.starts
    )
    nodes = [starts.get(i, signature.graph.zero) for i in range(len(signature.states))]
    return Expressions(signature, nodes, signature.states, holding)
