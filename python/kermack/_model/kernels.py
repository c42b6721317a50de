"""Kernels for the core, interpreted from the expression graph."""

from collections.abc import Mapping, Sequence
from functools import lru_cache

from .. import _core
from .._description.calculus import differentiate
from .._description.description import Description
from .._description.graph import TIME, Graph, Node
from .kinks import find_kinks, without_rounding
from .switches import Switches, may_switch
from .tape import compile_tape


def interpreted_kernel(
    graph: Graph,
    inputs: Sequence[Node],
    parameters: Sequence[Node],
    outputs: Sequence[Node],
    with_jacobian: bool = True,
    kinks: Sequence[Node] = (),
    responses: int = 0,
) -> _core.Kernel:
    """The outputs as a function of the inputs, time and the parameters. It extends the graph."""
    varying = [*inputs, graph.symbol(TIME)]
    values = compile_tape(graph, varying, parameters, outputs)
    if not with_jacobian:
        return _core.Kernel(values, None)
    # No name in model text has a space in it.
    direction = [graph.symbol(f"direction {row}") for row in range(len(varying))]
    slopes = differentiate(graph, outputs, dict(zip(varying, direction, strict=True)))
    slopes_tape = compile_tape(graph, direction, [*varying, *parameters], slopes)
    kinks_tape = compile_tape(graph, varying, parameters, kinks) if kinks else None
    return _core.Kernel(values, slopes_tape, kinks_tape, responses)


@lru_cache(16)
def model_kernel(
    description: Description, ramped: tuple[str, ...] = (), totals: tuple[Node, ...] = ()
) -> _core.Kernel:
    """The states' derivatives, then the rates of the totals: incidence, and each of `totals`.

    The core does not control the error of a total. So each of `totals` also has a witness: a
    further state with that rate, after the model's own.

    Each `ramped` parameter p becomes p + slope * (t - origin), with its slope and origin as two
    further parameters.
    """
    graph = description.graph.copy()
    states, parameters, outputs, ramps = _signature(description, graph, ramped, totals)
    guards = _guard_fractional_powers(description, graph)

    responses = len(description.states) // 2 if description.variation else 0

    def build(parameters: Sequence[Node], outputs: Sequence[Node]) -> _core.Kernel:
        kinks = graph.substitute(find_kinks(graph, outputs), guards)
        outputs = graph.substitute(outputs, guards)
        moving = graph.users([*description.state_nodes, graph.symbol(TIME)])
        kinks = without_rounding(graph, [node for node in dict.fromkeys(kinks) if node in moving])
        return interpreted_kernel(
            graph, states, parameters, outputs, kinks=kinks, responses=responses
        )

    outputs = graph.substitute(outputs, ramps)
    kernel = build(parameters, outputs)
    if may_switch(graph, description.whens) and (
        switches := Switches(graph, states, outputs, description.whens, ramps)
    ):
        return switches.attach(kernel, parameters, guards, build, _variation(description, graph))
    return kernel


def _variation(description: Description, graph: Graph) -> dict[Node, Node]:
    """The description's, and what follows from it for the slopes of any ramps."""

    def slope(node: Node) -> Node:
        return graph.symbol(f"slope {graph.names[node]}")

    ramped = {slope(own): slope(change) for own, change in description.variation.items()}
    return {**description.variation, **ramped}


def switch_nodes(
    description: Description, ramped: tuple[str, ...], totals: tuple[Node, ...]
) -> list[list[Node]]:
    """For each surface of that kernel, the nodes of the description's graph that it stands for."""
    graph = description.graph.copy()
    states, _, outputs, ramps = _signature(description, graph, ramped, totals)
    surfaces = Switches(graph, states, graph.substitute(outputs, ramps), description.whens, ramps)
    written = range(len(description.graph.operations))
    original = dict(zip(graph.substitute(written, ramps), written, strict=True))
    return [[original[node] for node in s.written if node in original] for s in surfaces.surfaces]


def _signature(
    description: Description, graph: Graph, ramped: tuple[str, ...], totals: tuple[Node, ...]
) -> tuple[list[Node], list[Node], list[Node], dict[Node, Node]]:
    """The kernel's states, parameters and outputs, and what replaces each ramped parameter."""
    witnesses = [graph.symbol(f"witness {row}") for row in range(len(totals))]
    incidence = graph.sum(description.incidence(graph))
    outputs = [*description.derivatives, *totals, incidence, *totals]
    parameters, ramps = ramped_parameters(description, graph, ramped)
    return [*description.state_nodes, *witnesses], parameters, outputs, ramps


def ramped_parameters(
    description: Description, graph: Graph, ramped: tuple[str, ...]
) -> tuple[list[Node], dict[Node, Node]]:
    """The parameters, then each ramp's slope and origin; and what replaces each ramped one."""
    parameters = [graph.symbol(name) for name in description.parameters]
    ramps = {}
    for name in ramped:
        slope, origin = graph.symbol(f"slope {name}"), graph.symbol(f"origin {name}")
        parameters += [slope, origin]
        rise = graph.mul(slope, graph.sub(graph.symbol(TIME), origin))
        ramps[graph.symbol(name)] = graph.add(graph.symbol(name), rise)
    return parameters, ramps


def _guard_fractional_powers(description: Description, graph: Graph) -> Mapping[Node, Node]:
    """A trial stage may dip below zero, where sqrt(S) is undefined; it reads S as zero there."""
    return {
        description.state_nodes[state]: graph.apply(
            "max", description.state_nodes[state], graph.zero
        )
        for state in description.under_fractional_power
    }
