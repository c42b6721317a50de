"""A model's equations, evaluated by walking its expression graph."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence

from .._description.graph import TIME, Node
from .._model.kernels.instants import holding_once_passed
from .._model.model import Model
from .._model.values.schedule import Schedule
from ._arithmetic import SLOPES, VALUES
from ._switch import Switch, find_swings, find_switches, value_at

Positions = Mapping[Switch, float]
Gradient = dict[int, float]
"""By the index of a state; time comes after the last."""

_Operations = list[tuple[Node, str, tuple[Node, ...]]]


class Equations:
    """The expressions of one model, which must not be a batch.

    Schedules keep to the piece that holds at the time `since`, and switches to their `positions`,
    so that the end of a step does not feel the jump that it stops at.
    """

    def __init__(self, model: Model, since: float, stochastic: bool = False) -> None:
        self.description = description = model._description
        self._graph = graph = description.graph.copy()
        self.since = since
        self._outputs = [*description.derivatives, graph.sum(description.incidence(graph))]
        self._time = graph.symbol(TIME)
        numbers = {}
        self._schedules: dict[Node, _Timetable] = {}
        for name, value in model._values.items():
            if isinstance(value, Schedule):
                self._schedules[graph.symbol(name)] = _Timetable(value)
            else:
                numbers[graph.symbol(name)] = float(value)
        self.switch_times = {t for table in self._schedules.values() for t in table.times}

        rates = dict(zip(description.state_nodes, description.derivatives, strict=True))
        self.moving_states = {state for state, rate in rates.items() if rate != graph.zero}
        self._ramps = ramps = {
            node: graph.symbol(f"slope of {node}")
            for node, table in self._schedules.items()
            if table.is_linear
        }
        self.clocks = {self._time, *ramps}
        self.conditions = [when.condition for when in description.whens]
        if stochastic:
            clocks = {**ramps, self._time: graph.one}
            self.conditions = holding_once_passed(graph, self.conditions, clocks)
        others = [self._outputs[-1], *self.conditions]
        self.switches = find_switches(
            graph, description.derivatives, others, self.moving_states, self.clocks
        )
        find_swings(graph, self.switches, {**rates, **ramps, self._time: graph.one})
        self._switch_of = {node: switch for switch in self.switches for node in switch.written}
        numbers |= graph.values
        self._constants = [numbers.get(node, 0.0) for node in range(len(graph.operations))]
        self._programs: dict[tuple[Node, ...], _Operations] = {}

    def rates(self, t: float, y: Sequence[float], positions: Positions) -> list[float]:
        """Each state's derivative, then the rate of new infections."""
        return self.evaluate(self._outputs, t, self._guarded(y), positions)

    def jacobian(self, t: float, y: Sequence[float]) -> list[list[float]]:
        guarded = self._guarded(y)
        return [
            [row.get(state, 0.0) if guarded[state] == y[state] else 0.0 for state in range(len(y))]
            for row in self.gradients(self.description.derivatives, t, guarded, {})
        ]

    def evaluate(
        self, roots: Sequence[Node], t: float, y: Sequence[float], positions: Positions
    ) -> list[float]:
        values = self._walk(roots, t, y, positions)
        return [values[node] for node in roots]

    def gradients(
        self, roots: Sequence[Node], t: float, y: Sequence[float], positions: Positions
    ) -> list[Gradient]:
        """By the chain rule, which carries each node's slopes by the states that it uses."""
        values = self._walk(roots, t, y, positions)
        slopes: list[Gradient] = [{} for _ in values]
        for state, node in enumerate([*self.description.state_nodes, self._time]):
            slopes[node][state] = 1.0
        for node, table in self._schedules.items():
            slopes[node][len(y)] = table.slope(self.since)
        for node, operation, operands in self._program(roots):
            point = [values[node], *(values[operand] for operand in operands)]
            for state in {state for operand in operands for state in slopes[operand]}:
                along = [slopes[operand].get(state, 0.0) for operand in operands]
                slopes[node][state] = SLOPES[operation](*point, *along)
        return [slopes[node] for node in roots]

    def _guarded(self, y: Sequence[float]) -> list[float]:
        """A trial stage may dip below zero, where sqrt(S) is undefined."""
        guarded = list(y)
        for state in self.description.under_fractional_power:
            guarded[state] = max(y[state], 0.0)
        return guarded

    def _walk(
        self, roots: Sequence[Node], t: float, y: Sequence[float], positions: Positions
    ) -> list[float]:
        values = self._constants.copy()
        values[self._time] = t
        for node, table in self._schedules.items():
            values[node] = table.value(t, self.since)
        for node, slope in self._ramps.items():
            values[slope] = self._schedules[node].slope(self.since)
        for node, value in zip(self.description.state_nodes, y, strict=True):
            values[node] = value
        for node, operation, operands in self._program(roots):
            given = [values[operand] for operand in operands]
            if positions and (switch := self._switch_of.get(node)):
                in_order = operands[0] <= operands[-1]
                values[node] = value_at(operation, positions[switch], given, in_order)
            else:
                values[node] = VALUES[operation](*given)
        return values

    def _program(self, roots: Sequence[Node]) -> _Operations:
        if (key := tuple(roots)) not in self._programs:
            graph = self._graph
            self._programs[key] = [
                (node, graph.operations[node], graph.operands[node])
                for node in graph.beneath(roots)
                if graph.operands[node] and node not in graph.values
            ]
        return self._programs[key]


class _Timetable:
    def __init__(self, schedule: Schedule) -> None:
        self.times: list[float] = schedule.times.tolist()
        self._values: list[float] = schedule.values.tolist()
        self.is_linear = schedule.kind == "linear"

    def value(self, t: float, since: float) -> float:
        times, values = self.times, self._values
        begun = bisect_right(times, since)
        if not self.is_linear or begun in (0, len(times)):
            return values[max(begun - 1, 0)]
        share = (t - times[begun - 1]) / (times[begun] - times[begun - 1])
        return (1 - share) * values[begun - 1] + share * values[begun]

    def slope(self, since: float) -> float:
        times, values = self.times, self._values
        begun = bisect_right(times, since)
        if not self.is_linear or begun in (0, len(times)):
            return 0.0
        return (values[begun] - values[begun - 1]) / (times[begun] - times[begun - 1])


def require_one_run(caller: str, instead: str, *shapes: tuple[int, ...]) -> None:
    for shape in filter(None, shapes):
        raise ValueError(
            f"km.reference.{caller} takes one run; got a batch of shape {shape}. "
            f"Loop over its members, or use {instead}."
        )
