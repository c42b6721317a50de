"""A system as model text, one statement on each line."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from .._description.graph import TIME, Node
from .._description.operators import ATOM, COMPARISON, MINUS, NOT, OPERATORS, POWER, PRODUCT, SUM
from .system import System

# Parts beyond these get a name, so that text neither nests too deeply nor grows by repetition.
_DEEPEST, _LONGEST_REPEATED, _LONGEST = 40, 300, 2000
_MIRRORED = {"lt": ">", "le": ">=", "ge": "<="}


class _Text(NamedTuple):
    words: str
    binding: int = ATOM
    depth: int = 0

    def within(self, binding: int) -> str:
        return self.words if self.binding >= binding else f"({self.words})"


class Printer:
    def __init__(self, system: System) -> None:
        self._system, self._graph = system, system.graph
        self._texts: dict[Node, _Text] = {}
        self._extra: list[str] = []
        self._not_finite: dict[str, str] = {}
        roots = [*system.definitions.values(), *system.equations.values(), *system.starts.values()]
        roots += [flow.rate for flow in system.flows]
        roots += [n for when in system.whens for n in (when.condition, *when.assignments.values())]
        nodes = self._graph.beneath(roots)
        self._uses = Counter(roots) + Counter(o for n in nodes for o in self._graph.operands[n])

    def text(self, heading: Iterable[str]) -> str:
        system, show = self._system, self.formula
        lines = list(heading)
        for changes, rate in system.flows:
            lines.append(f"{self._side(changes, -1)} -> {self._side(changes, 1)}".strip())
            lines[-1] += f" : {show(rate)}"
        lines += [f"d{show(state)}/dt = {show(rate)}" for state, rate in system.equations.items()]
        for condition, assignments in system.whens:
            actions = ", ".join(
                f"{show(state)} = {show(new)}" for state, new in assignments.items()
            )
            lines.append(f"when {show(condition)} : {actions}")
        lines += [f"{show(state)}(0) = {show(start)}" for state, start in system.starts.items()]
        defaults_last = sorted(system.definitions.items(), key=lambda d: d[1] in self._graph.values)
        lines += [f"{show(name)} = {show(node)}" for name, node in defaults_last]
        return "\n".join([*lines, *self._extra, ""])

    def _side(self, changes: Mapping[Node, float], sign: int) -> str:
        return " + ".join(
            f"{'' if abs(change) == 1 else _number(abs(change)) + ' '}{self.formula(state)}"
            for state, change in changes.items()
            if change * sign > 0
        )

    def formula(self, root: Node) -> str:
        texts = self._texts
        for node in () if root in texts else self._graph.beneath([root]):
            if node not in texts:
                text = self._node(node)
                longest = _LONGEST_REPEATED if self._uses[node] > 1 else _LONGEST
                is_large = text.depth > _DEEPEST or len(text.words) > longest
                texts[node] = _Text(self._named("part", text.words)) if is_large else text
        return texts[root].words

    def _named(self, wanted: str, words: str) -> str:
        name = self._system.names.fresh(wanted)
        self._extra.append(f"{name} = {words}")
        return name

    def _node(self, node: Node) -> _Text:
        graph = self._graph
        operation, operands = graph.operations[node], graph.operands[node]
        if not operands:
            if node in graph.names or operation == "pi":
                return _Text(graph.names.get(node, "pi"))
            value = graph.values[node]
            if not math.isfinite(value):
                return _Text(self._beyond_numbers(value))
            return _Text(_number(value), ATOM if value >= 0 else SUM)
        x, operator = [self._texts[operand] for operand in operands], OPERATORS[operation]
        depth, binding = 1 + max(text.depth for text in x), operator.precedence
        if operation == "neg":
            return _Text(f"-{x[0].within(MINUS + 1)}", PRODUCT, depth)
        if operation == "not":
            return _Text(f"not {x[0].within(ATOM)}", NOT, depth)
        if not binding:
            return _Text(f"{operator.spellings[0]}({', '.join(t.words for t in x)})", ATOM, depth)
        if operation == "div" and graph.values.get(operands[1]) == 0:
            x[1] = _Text(self._beyond_numbers(0))
        if binding == POWER:
            return _Text(f"{x[0].within(ATOM)}^{x[1].within(ATOM)}", POWER, depth)
        sign = operator.spellings[0] if operator.spellings else ">="
        if operation in _MIRRORED and self._reads_better_mirrored(*operands):
            sign, x = _MIRRORED[operation], x[::-1]
        left = x[0].within(binding + (binding == COMPARISON))
        chained = max(x[0].depth + (x[0].binding < binding), x[1].depth + 1)
        right = x[1].within(ATOM if x[1].words[0] == "-" and binding >= SUM else binding + 1)
        return _Text(f"{left} {sign} {right}", binding, chained)

    def _reads_better_mirrored(self, left: Node, right: Node) -> bool:
        graph, states = self._graph, self._system.starts
        return (
            right == graph.symbol(TIME)
            or (left in graph.values and right not in graph.values)
            or (right in states and left not in states)
        )

    def _beyond_numbers(self, value: float) -> str:
        """Model text refuses constants that are not finite, so these come from a parameter."""
        known = self._not_finite
        if not known:
            known["0"] = self._named("zero", "0")
        if value and "inf" not in known:
            known["inf"] = self._named("infinity", f"1 / {known['0']}")
        if math.isnan(value) and "nan" not in known:
            known["nan"] = self._named("not_a_number", f"sqrt(-{known['inf']})")
        return known[str(value)]


def _number(value: float) -> str:
    return repr(value).removesuffix(".0").replace("e+", "e").replace("e-0", "e-")
