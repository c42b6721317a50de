"""Events as `when` lines.

`when` lines that fire at one instant act in order, each on the result of the one before, and fire
at the start if their condition holds there. What an event means otherwise is written out.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from .._description.graph import TIME, Node
from .mathml import apply, substitute, truth
from .quantities import Quantities
from .system import System, When


class Event(NamedTuple):
    element: Any
    condition: Node
    values: dict[str, Node]


def read_events(quantities: Quantities) -> list[Event]:
    document, events = quantities.document, []
    for event in document.model.getListOfEvents():
        trigger, delay = event.getTrigger(), event.getDelay()
        # COPASI gives every event a delay, of zero.
        if delay is not None and delay.isSetMath():
            length = quantities.formulas.read(delay, quantities.symbols)
            if quantities.system.graph.values.get(length) != 0:
                raise document.unsupported(delay, "event delays")
        if trigger is None or not trigger.isSetMath():
            document.note(event, "the event has no trigger, and never fires")
            continue
        values = {}
        for assignment in event.getListOfEventAssignments():
            quantities.require_quantity(id := assignment.getVariable(), assignment, "this event")
            if id in values:
                raise document.error(assignment, f"the event assigns to {id!r} twice")
            if assignment.isSetMath():
                values[id] = quantities.formulas.read(assignment, quantities.symbols)
            else:
                document.note(assignment, f"the assignment to {id!r} has no formula, and no effect")
        condition = quantities.formulas.read(trigger, quantities.symbols)
        if values:
            events.append(Event(event, truth(quantities.system.graph, condition), values))
        else:
            document.note(event, "the event assigns nothing, and is left out")
    return events


def add_events(
    quantities: Quantities, events: list[Event], at_start: Callable[[Node], Node]
) -> None:
    system, graph = quantities.system, quantities.system.graph
    remembering: list[When] = []
    written: dict[Node, set[float | None]] = {}
    fires_at_start = any(not event.element.getTrigger().getInitialValue() for event in events)
    for element, condition, values in events:
        moment = _moment(system, condition)

        def is_disturbed(node: Node, moment: float | None = moment) -> bool:
            """Whether an earlier line can change the node at the same instant."""
            moments = {m for symbol in system.reached(node) for m in written.get(symbol, ())}
            return bool(moments) if moment is None else bool(moments & {moment, None})

        trigger, guard = element.getTrigger(), graph.one
        if trigger.getInitialValue():
            condition, guard = _not_at_start(system, condition)
            if guard != graph.one and fires_at_start:
                guard = graph.apply("or", guard, apply(graph, "not", at_start(condition)))
        if not trigger.getPersistent() and is_disturbed(condition):
            guard = condition if guard == graph.one else graph.apply("and", guard, condition)
        if element.getUseValuesFromTriggerTime():
            held = {}
            for id in [id for id, value in values.items() if is_disturbed(value)]:
                keeper = system.symbol(f"next_{id}")
                system.starts[keeper], held[keeper], values[id] = graph.zero, values[id], keeper
            if held:
                remembering.append(When(condition, held))
        assignments = _to_states(quantities, values)
        for state, value in assignments.items():
            assignments[state] = apply(graph, "if", guard, value, state)
            written.setdefault(state, set()).add(moment)
        system.whens.append(When(condition, assignments))
    system.whens[:0] = remembering


def _threshold(system: System, condition: Node) -> Node | None:
    """T, if the condition is `t > T` or `t >= T` for a constant T."""
    graph = system.graph
    if graph.operations[condition] in ("lt", "le"):
        threshold, right = graph.operands[condition]
        if right == graph.symbol(TIME) and system.is_constant(threshold):
            return threshold
    return None


def _moment(system: System, condition: Node) -> float | None:
    """The one time at which the condition can turn true, if that is plain to see."""
    threshold = _threshold(system, condition)
    return None if threshold is None else system.graph.values.get(threshold)


def _not_at_start(system: System, condition: Node) -> tuple[Node, Node]:
    """A condition and a guard for the assignments, so that holding at the start does nothing."""
    graph = system.graph
    parts = graph.operands[condition] if graph.operations[condition] == "and" else ()
    if any((_moment(system, part) or 0) > 0 for part in (condition, *parts)):
        return condition, graph.one
    if (threshold := _threshold(system, condition)) is not None:
        still_ahead = "le" if graph.operations[condition] == "lt" else "lt"
        return graph.apply(
            "and", condition, graph.apply(still_ahead, graph.zero, threshold)
        ), graph.one
    return condition, graph.apply("lt", graph.zero, graph.symbol(TIME))


def _to_states(quantities: Quantities, values: dict[str, Node]) -> dict[Node, Node]:
    """Assignments to states. When a compartment's size jumps, its species keep their amounts."""
    system, graph = quantities.system, quantities.system.graph
    assignments = {}
    for id, value in values.items():
        if id in quantities.amounts:
            size = quantities.size(id)
            assert size is not None
            assignments[quantities.amounts[id]] = graph.mul(value, size)
        else:
            assignments[quantities.symbols[id]] = value
    for id, rule in quantities.rules.items():
        size = quantities.size(id)
        if rule.isRate() and size is not None and not system.reached(size).isdisjoint(assignments):
            state, after = quantities.symbols[id], _afterwards(system, size, assignments)
            assignments[state] = graph.div(graph.mul(assignments.get(state, state), size), after)
    return assignments


def _afterwards(system: System, symbol: Node, assignments: dict[Node, Node]) -> Node:
    changed, needed = dict(assignments), system.reached(symbol)
    for name in filter(needed.__contains__, system.in_order()):
        definition = system.definitions[name]
        if (new := substitute(system.graph, definition, changed)) != definition:
            changed[name] = new
    return changed[symbol]
