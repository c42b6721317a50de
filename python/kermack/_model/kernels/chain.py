"""A flat model as a Markov chain, in which each flow's rate is that of its events.

`cpp/stochastic/chain.hpp` describes the tapes.
"""

from collections.abc import Sequence
from functools import lru_cache, reduce
from typing import NamedTuple

from ... import _core
from ..._description.description import Description, Flow, When
from ..._description.graph import TIME, Graph, Node
from ..._messages import listing
from ..expressions.quantities import incidence_groups, member_nodes
from ..tapes.sharing import share_quotients
from ..tapes.signature import ModelSignature
from ..tapes.tape import compile_tape
from ..values.groups import Part
from .instants import holding_once_passed
from .intervals import Interval, Intervals

# CountTrait in cpp/stochastic/chain.hpp.
_COUNTED, _READ = 1, 2


class Records(NamedTuple):
    """What runs keep besides their states."""

    incidence: bool = False
    totals: tuple[Part, ...] = ()
    """Their rows follow that of incidence."""
    peak: tuple[Part, ...] | None = None
    """A summary watches the sum of these, or with none, that of the infected."""


@lru_cache(16)
def require_countable(flat: Description) -> None:
    """Refuse a model that has no meaning in whole individuals."""
    moving = [flat.states[i] for i, rate in flat.equations.items() if rate != flat.graph.zero]
    if moving:
        raise ValueError(
            f"a stochastic run needs flows, whose events move individuals; got a plain equation "
            f"for {listing(moving, 6)}. Write its terms as flows, as in '-> {moving[0]} : gain' "
            f"and '{moving[0]} -> : loss'."
        )
    for flow in flat.flows:
        for state, amount in flow.changes:
            if amount % 1 or abs(amount) > 2**53:
                raise ValueError(
                    f"a stochastic run moves whole individuals; got a change of {amount:g} in "
                    f"{flat.states[state]} from the flow '{flow.text[:100]}'"
                )


def chain_changes(flat: Description) -> list[tuple[Flow | When, int]]:
    """Each change that the core may blame for a failure: its line, and its state."""
    of_flows = [(flow, state) for flow in _moving_flows(flat) for state, _ in flow.changes]
    return [*of_flows, *((when, state) for when in flat.whens for state, _ in when.assignments)]


def _moving_flows(flat: Description) -> list[Flow]:
    # The core needs at least one.
    return [flow for flow in flat.flows if flow.changes] or [Flow((), flat.graph.zero, "")]


@lru_cache(16)
def model_chain(
    flat: Description,
    ramped: tuple[str, ...],
    signed: tuple[int, ...],
    records: Records,
    leaps: bool,
) -> _core.Chain:
    """`ramped` is as for a kernel, and `signed` lists the parameters' rows that may be negative."""
    signature, flows = ModelSignature(flat, ramped), _moving_flows(flat)
    graph, parameters, ramps = signature.graph, signature.parameters, signature.replacements
    time = graph.symbol(TIME)
    point = [*flat.state_nodes, time]

    def tape(outputs: Sequence[Node]) -> _core.Tape:
        return compile_tape(graph, point, parameters, outputs)

    rates = share_quotients(graph, graph.substitute([flow.rate for flow in flows], ramps), point)
    conditions = graph.substitute([when.condition for when in flat.whens], ramps)
    conditions = holding_once_passed(graph, conditions, {time: graph.one})
    integrands, tallies = read_records(flat, graph, records)
    observed = []
    if records.peak is not None:
        everyone = graph.sum(flat.state_nodes[state] for state in flat.infected_indices)
        members = [node for part in records.peak for node in member_nodes(flat, graph, part)]
        observed = [graph.sum(members) if members else everyone, everyone]
    total_count = len(integrands)
    observed, integrands = graph.substitute(observed, ramps), graph.substitute(integrands, ramps)
    if graph.uses_time(observed):
        integrands.append(observed[0])

    results = [*rates, *conditions]
    results += [x for x in dict.fromkeys(observed) if x not in (*flat.state_nodes, *results)]
    watched, infected = [[*flat.state_nodes, *results].index(x) for x in observed] or (-1, -1)

    read = set(graph.beneath([*rates, *conditions]))
    counts = [node for node, kept in zip(flat.state_nodes, flat.non_negative, strict=True) if kept]
    unsigned = set(parameters).difference(parameters[row] for row in signed).union(counts)
    bounds = _Bounds(graph, point, parameters, unsigned, rates, conditions)
    return _core.Chain(
        [flow.changes for flow in flows],
        [tallies.get(flow, ()) for flow in flows],
        [[(state, 0.0) for state, _ in when.assignments] for when in flat.whens],
        bytes(
            _COUNTED * counted + _READ * (node in read)
            for node, counted in zip(flat.state_nodes, flat.non_negative, strict=True)
        ),
        total_count,
        watched,
        infected,
        tape(results),
        tape(graph.substitute([x for when in flat.whens for _, x in when.assignments], ramps)),
        tape(integrands) if set(integrands) - {graph.zero} else None,
        bounds.over_window() if time in read else None,
        bounds.over_box(set(counts)) if leaps else None,
    )


def read_records(
    flat: Description, graph: Graph, records: Records
) -> tuple[list[Node], dict[Flow, list[tuple[int, float]]]]:
    """Each total's rate; and for the totals that count infections, what a flow's event adds."""
    integrands = [graph.zero] * records.incidence
    counting = {state: [0] * records.incidence for state in flat.infected_indices}
    for part in records.totals:
        if (groups := incidence_groups(flat, part)) is None:
            integrands += member_nodes(flat, graph, part)
            continue
        for state, member in groups.items():
            counting[state].append(len(integrands) + member)
        integrands += [graph.zero] * len(part.span)
    return integrands, {
        flow: [(total, hosts) for state, hosts in infections.items() for total in counting[state]]
        for flow, infections in flat.infections_per_event.items()
    }


class _Bounds(NamedTuple):
    graph: Graph
    point: list[Node]
    parameters: list[Node]
    non_negative: set[Node]
    rates: list[Node]
    conditions: list[Node]

    def over_window(self) -> _core.Tape:
        graph, time, end = self.graph, self.point[-1], self.graph.symbol("window end")
        intervals = Intervals(graph, {time: Interval(time, end)}, self.non_negative)
        rates = intervals.of(self.rates)
        lows = [
            bounds.low
            for rate, bounds in zip(self.rates, rates, strict=True)
            if not bounds.is_point and not intervals.is_non_negative(rate)
        ]
        lowest = reduce(lambda a, b: graph.apply("min", a, b), lows, graph.zero)
        outputs = [self._undecided(intervals), graph.sum(high for _, high in rates), lowest]
        return compile_tape(graph, [end, *self.point], self.parameters, outputs)

    def over_box(self, counts: set[Node]) -> _core.Tape:
        graph, moving = self.graph, counts | {self.point[-1]}
        highs = [graph.symbol(f"highest {row}") for row in range(len(self.point))]
        pairs = zip(self.point, highs, strict=True)
        ranges = {low: Interval(low, high) for low, high in pairs if low in moving}
        intervals = Intervals(graph, ranges, self.non_negative)
        ends = [end for rate in intervals.of(self.rates) for end in rate]
        ranges |= {count: self._farthest(ranges[count]) for count in self.point if count in counts}
        outputs = [self._undecided(Intervals(graph, ranges, self.non_negative)), *ends]
        return compile_tape(graph, [*self.point, *highs], self.parameters, outputs)

    def _farthest(self, likely: Interval) -> Interval:
        """A leap often ends a little outside its box, and must not pass a condition even then."""
        graph, width = self.graph, self.graph.sub(likely.high, likely.low)
        margin = graph.add(graph.mul(graph.number(3), width), graph.number(20))
        margin = graph.mul(graph.apply("lt", graph.zero, width), margin)
        lowest = graph.apply("max", graph.sub(likely.low, margin), graph.zero)
        return Interval(lowest, graph.add(likely.high, margin))

    def _undecided(self, intervals: Intervals) -> Node:
        graph, truths = self.graph, intervals.of(self.conditions)
        open_ones = [graph.apply("ne", *truth) for truth in truths if not truth.is_point]
        return reduce(lambda a, b: graph.apply("or", a, b), open_ones, graph.zero)
