"""A model's equations, evaluated by walking its expression graph."""

from bisect import bisect_right
from collections.abc import Sequence

from .._description.graph import TIME
from .._model.model import Model
from .._model.schedule import Schedule
from ._arithmetic import SLOPES, VALUES


class Equations:
    """The rates and the Jacobian of one model, which must not be a batch."""

    def __init__(self, model: Model) -> None:
        self._description = description = model._description
        graph = description.graph.copy()
        self._outputs = [*description.derivatives, graph.sum(description.incidence(graph))]
        self._time = graph.symbol(TIME)
        self._constants = [graph.values.get(node, 0.0) for node in range(len(graph.operations))]
        self._schedules: dict[int, _Timetable] = {}
        for name, value in model._values.items():
            if isinstance(value, Schedule):
                self._schedules[graph.symbol(name)] = _Timetable(value)
            else:
                self._constants[graph.symbol(name)] = float(value)
        self._operations = [
            (node, graph.operations[node], graph.operands[node])
            for node in graph.beneath(self._outputs)
            if graph.operands[node] and node not in graph.values
        ]
        self.switch_times = {t for table in self._schedules.values() for t in table.times}

    def rates(self, t: float, y: Sequence[float], since: float) -> list[float]:
        """Each state's derivative, then the rate of new infections.

        Schedules keep to the piece that holds at the time `since`, so that the end of a step does
        not feel the switch that it stops at.
        """
        values = self._evaluate(t, y, since)
        return [values[node] for node in self._outputs]

    def jacobian(self, t: float, y: Sequence[float]) -> list[list[float]]:
        """By the chain rule, which carries each node's slopes by the states that it uses."""
        values = self._evaluate(t, y, t)
        slopes: list[dict[int, float]] = [{} for _ in values]
        for state, node in enumerate(self._description.state_nodes):
            if values[node] == y[state]:
                slopes[node][state] = 1.0
        for node, operation, operands in self._operations:
            point = [values[node], *(values[operand] for operand in operands)]
            for state in {state for operand in operands for state in slopes[operand]}:
                along = [slopes[operand].get(state, 0.0) for operand in operands]
                slopes[node][state] = SLOPES[operation](*point, *along)
        return [
            [slopes[node].get(state, 0.0) for state in range(len(y))]
            for node in self._description.derivatives
        ]

    def _evaluate(self, t: float, y: Sequence[float], since: float) -> list[float]:
        values = self._constants.copy()
        values[self._time] = t
        for node, table in self._schedules.items():
            values[node] = table.value(t, since)
        states = self._description.state_nodes
        for node, value in zip(states, y, strict=True):
            values[node] = value
        # A trial stage may dip below zero, where sqrt(S) is undefined.
        for state in self._description.under_fractional_power:
            values[states[state]] = max(y[state], 0.0)
        for node, operation, operands in self._operations:
            values[node] = VALUES[operation](*[values[operand] for operand in operands])
        return values


class _Timetable:
    def __init__(self, schedule: Schedule) -> None:
        self.times: list[float] = schedule.times.tolist()
        self._values: list[float] = schedule.values.tolist()
        self._linear = schedule.kind == "linear"

    def value(self, t: float, since: float) -> float:
        times, values = self.times, self._values
        begun = bisect_right(times, since)
        if not self._linear or begun in (0, len(times)):
            return values[max(begun - 1, 0)]
        share = (t - times[begun - 1]) / (times[begun] - times[begun - 1])
        return (1 - share) * values[begun - 1] + share * values[begun]


def require_one_run(caller: str, instead: str, *shapes: tuple[int, ...]) -> None:
    for shape in filter(None, shapes):
        raise ValueError(
            f"km.reference.{caller} takes one run; got a batch of shape {shape}. "
            f"Loop over its members, or use {instead}."
        )
