"""Which states can be shown never to go below zero. SBML allows any to."""

import math
from collections.abc import Callable, Mapping

from .._description.graph import TIME, Node
from .._description.operators import OPERATORS
from .system import System

Range = tuple[float, float]
_ANY, _POSITIVE = (-math.inf, math.inf), (0.0, math.inf)
_MOST_ROUNDS = 50


def may_go_negative(system: System) -> set[Node]:
    """A state is safe if it starts at or above zero, and at zero can neither fall nor be set lower.

    That is judged on ranges of values, with the file's constants and with the safe states
    non-negative, until no more states turn out unsafe.
    """
    graph, order = system.graph, system.in_order()
    changes: dict[Node, list[tuple[float, Node]]] = {state: [] for state in system.starts}
    for flow in system.flows:
        for state, change in flow.changes.items():
            changes[state].append((change, flow.rate))
    for state, rate in system.equations.items():
        changes[state].append((1, rate))
    jumps: dict[Node, list[Node]] = {state: [start] for state, start in system.starts.items()}
    for when in system.whens:
        for state, value in when.assignments.items():
            jumps[state].append(value)
    known: dict[Node, Range] = {graph.symbol(TIME): _POSITIVE}
    known |= dict.fromkeys(system.starts, _POSITIVE)
    unsafe: set[Node] = set()

    def is_safe(state: Node) -> bool:
        at_zero = _Emptied(system, known, state)
        rates = [(change, _range(system, rate, at_zero)) for change, rate in changes[state]]
        return all(_range(system, value, known)[0] >= 0 for value in jumps[state]) and all(
            low >= 0 if change > 0 else high <= 0 for change, (low, high) in rates
        )

    for _ in range(_MOST_ROUNDS):
        for name in order:
            known[name] = _range(system, system.definitions[name], known)
        found = [state for state in system.starts if state not in unsafe and not is_safe(state)]
        if not found:
            return unsafe
        unsafe.update(found)
        known |= dict.fromkeys(found, _ANY)
    return set(system.starts)


class _Emptied(dict[Node, Range]):
    """The ranges when one state is zero. Named expressions are followed a few levels down."""

    def __init__(self, system: System, known: Mapping[Node, Range], state: Node) -> None:
        super().__init__({state: (0.0, 0.0)})
        self._system, self._known, self._depth = system, known, 0

    def __missing__(self, symbol: Node) -> Range:
        low, high = self._known[symbol]
        if low == high or symbol not in self._system.definitions or self._depth > 3:
            return low, high
        self._depth += 1
        self[symbol] = _range(self._system, self._system.definitions[symbol], self)
        self._depth -= 1
        return self[symbol]


def _range(system: System, root: Node, symbols: Mapping[Node, Range]) -> Range:
    graph = system.graph
    ranges: dict[Node, Range] = {}
    for node in graph.beneath([root]):
        operation, operands = graph.operations[node], [ranges[o] for o in graph.operands[node]]
        try:
            if node in graph.values or not operands:
                found = symbols[node] if node in graph.names else (graph.values[node],) * 2
            elif all(low == high for low, high in operands):
                found = (OPERATORS[operation].value(*(low for low, _ in operands)),) * 2
            elif OPERATORS[operation].gives_truth:
                found = (0, 1)
            else:
                found = _RULES[operation](*operands)
        except (ArithmeticError, ValueError, KeyError):
            found = _ANY
        ranges[node] = found if found[0] <= found[1] else _ANY
    return ranges[root]


def _product(a: Range, b: Range) -> Range:
    corners = [x * y if x and y else 0.0 for x in a for y in b]
    return min(corners), max(corners)


def _quotient(a: Range, b: Range) -> Range:
    if b[0] < 0:
        return _product(a, _ANY if b[1] >= 0 else (1 / b[1], 1 / b[0]))
    return _product(a, (1 / b[1] if b[1] else math.inf, 1 / b[0] if b[0] else math.inf))


def _power(a: Range, b: Range) -> Range:
    if a == (0, 0) and b[0] > 0:
        return a
    return _POSITIVE if a[0] >= 0 or (b[0] == b[1] and b[0] % 2 == 0) else _ANY


def _rising(function: Callable[[float], float]) -> Callable[[Range], Range]:
    return lambda a: (function(a[0]), function(a[1]))


_RULES: dict[str, Callable[..., Range]] = {
    "add": lambda a, b: (a[0] + b[0], a[1] + b[1]),
    "sub": lambda a, b: (a[0] - b[1], a[1] - b[0]),
    "neg": lambda a: (-a[1], -a[0]),
    "mul": _product,
    "div": _quotient,
    "pow": _power,
    "min": lambda a, b: (min(a[0], b[0]), min(a[1], b[1])),
    "max": lambda a, b: (max(a[0], b[0]), max(a[1], b[1])),
    "if": lambda c, a, b: b if c == (0, 0) else a if c == (1, 1) else (min(*a, *b), max(*a, *b)),
    "exp": _rising(lambda x: math.exp(x) if x < 700 else math.inf),
    "tanh": _rising(math.tanh),
    "floor": lambda a: _POSITIVE if a[0] >= 0 else _ANY,
    "ceil": lambda a: _POSITIVE if a[0] >= 0 else _ANY,
    **dict.fromkeys(("sqrt", "abs", "cosh"), lambda a: _POSITIVE),
    **dict.fromkeys(("sin", "cos"), lambda a: (-1.0, 1.0)),
}
