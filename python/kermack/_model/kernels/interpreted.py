"""Kernels for the core, interpreted from the expression graph."""

from collections.abc import Sequence
from functools import lru_cache

from ... import _core
from ..._description.description import Description
from ..._description.graph import Graph, Node
from ..._description.indexed import IndexedDescription
from ..expressions.quantities import member_nodes
from ..tapes.binding import Holding
from ..tapes.signature import ModelSignature
from ..values.groups import Part
from .kinks import find_kinks, without_rounding
from .surfaces import Surface, Surfaces
from .switches import Switches, may_switch

# An instruction over a shorter array costs more than one for each member.
_SHORTEST_ARRAY = 8


class ModelKernel:
    """`core` gives the states' derivatives, then the rates of the totals.

    Those are incidence, each of `totals`, and the sum of `peak` if there is any. A total is a node
    of the description's graph, or a named quantity, which has a row for each member.

    The core does not control the error of a total. So each but incidence also has a witness: a
    further state with that rate, after the model's own.
    """

    def __init__(
        self,
        description: Description,
        ramped: tuple[str, ...] = (),
        totals: tuple[Node | Part, ...] = (),
        peak: tuple[Part, ...] = (),
        holding: Holding | None = None,
        with_incidence: bool = True,
        with_jacobian: bool = True,
    ) -> None:
        self._signature = signature = ModelSignature(description, ramped, holding)
        self._written, self._with_jacobian = len(description.graph.operations), with_jacobian
        graph, variation = signature.graph, _variation(description, signature.graph)
        self._responses = len(signature.states) // 2 if variation else 0

        def members(total: Node | Part) -> list[Node]:
            return member_nodes(description, graph, total) if isinstance(total, Part) else [total]

        def summed(node: Node) -> Node:
            return graph.sum_over(node, graph.axes(node))

        rates = [node for total in totals for node in members(total)]
        if peak:
            rates.append(graph.sum(summed(node) for part in peak for node in members(part)))
        self.witnesses, self.total_count = len(rates), 1 + sum(map(signature.count, rates))
        self.uses_time = description.uses_time or (bool(rates) and graph.uses_time(rates))

        incidence = signature.incidence() if with_incidence else graph.zero
        signature.states += [graph.symbol(f"witness {row}") for row in range(len(rates))]
        self._like = [*signature.states, graph.zero, *rates]
        outputs = [*signature.derivatives, *map(summed, rates), incidence, *rates]
        outputs = graph.substitute(outputs, signature.replacements)
        self.core = self._build(signature.parameters, outputs)
        self._surfaces: list[Surface] = []
        if may_switch(graph, signature.whens) and (switches := Switches(signature, outputs)):
            self.core = switches.attach(self.core, self._like, self._build, variation)
            self._surfaces = switches.surfaces

    def _build(self, parameters: Sequence[Node], outputs: Sequence[Node]) -> _core.Kernel:
        signature, graph = self._signature, self._signature.graph
        kinks = graph.substitute(find_kinks(graph, outputs), signature.guards)
        outputs = graph.substitute(outputs, signature.guards)
        moving = graph.users([*signature.states, signature.time])
        kinks = without_rounding(graph, [node for node in dict.fromkeys(kinks) if node in moving])
        return _core.Kernel(
            signature.tape(parameters, outputs, self._like),
            signature.slopes(parameters, outputs, self._like) if self._with_jacobian else None,
            signature.tape(parameters, kinks) if kinks else None,
            self._responses,
        )

    def switch_nodes(self, surface: int) -> list[Node]:
        """The nodes of the description's graph that one of the core's surfaces stands for."""
        written = range(self._written)
        replaced = self._signature.graph.substitute(written, self._signature.replacements)
        original = dict(zip(replaced, written, strict=True))
        return [original[node] for node in self._surfaces[surface].written if node in original]


model_kernel = lru_cache(16)(ModelKernel)


def _variation(description: Description, graph: Graph) -> dict[Node, Node]:
    """The description's, and what follows from it for the slopes of any ramps."""

    def slope(node: Node) -> Node:
        return graph.symbol(f"slope {graph.names[node]}")

    variation = getattr(description, "variation", {})
    return {**variation, **{slope(own): slope(change) for own, change in variation.items()}}


@lru_cache(16)
def runs_on_arrays(description: IndexedDescription, ramped: tuple[str, ...]) -> bool:
    """Whether it is not better, or only possible, to write the model out.

    The answer never depends on the batch, so that a member has the same bits alone.
    """
    longest = max((len(description.layout.span(name)) for name in description.arrays), default=0)
    if longest < _SHORTEST_ARRAY or not description.infects_whole_arrays:
        return False
    if any(when.axes or any(p.subscripts for p in when.assignments) for when in description.whens):
        return False
    signature = ModelSignature(description, ramped)
    graph = signature.graph
    roots = [*signature.derivatives, *description.named.values()]
    roots += [when.condition for when in description.whens]
    moving = [
        x
        for x, rate in zip(signature.states, signature.derivatives, strict=True)
        if rate != graph.zero
    ]
    surfaces = Surfaces(
        graph, graph.substitute(roots, signature.replacements), [*moving, signature.time]
    )
    return not any(graph.axes(surface.value) for surface in surfaces.all)
