"""From the expression graph to MathML.

The XML is made here and not by libsbml, which writes numbers with 15 digits only.
"""

import math
from collections.abc import Callable, Container, Mapping
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement

from .._description.graph import TIME, Graph, Node
from .._description.operators import OPERATORS
from .mathml import SAME

_TAGS = {operation: tag for tag, operation in SAME.items()} | {
    "add": "plus", "sub": "minus", "neg": "minus", "mul": "times", "div": "divide",
    "pow": "power", "sqrt": "root", "le": "leq", "ge": "geq", "ne": "neq",
}  # fmt: skip
_CHAINS = frozenset(("add", "mul", "and", "or"))
# A formula past these gets a rule of its own, which keeps readers from recursing too far.
_DEEPEST, _LARGEST = 60, 2000
_STIRLING = (1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360)


class Formula(NamedTuple):
    element: Element
    ids: frozenset[str] = frozenset()
    is_truth: bool = False
    depth: int = 0
    size: int = 1


def number(value: float) -> Formula:
    element = Element("cn", {"sbml:units": "dimensionless"})
    element.text = repr(float(value)).removesuffix(".0")
    return Formula(element)


def name(id: str) -> Formula:
    element = Element("ci")
    element.text = id
    return Formula(element, frozenset([id]))


def time() -> Formula:
    url = "http://www.sbml.org/sbml/symbols/time"
    element = Element("csymbol", encoding="text", definitionURL=url)
    element.text = TIME
    return Formula(element)


def _holding(element: Element, parts: tuple[Formula, ...], is_truth: bool = False) -> Formula:
    ids = frozenset[str]().union(*(part.ids for part in parts))
    depth, size = max(part.depth for part in parts), sum(part.size for part in parts)
    return Formula(element, ids, is_truth, depth + 1, size + 1)


def call(tag: str, *operands: Formula) -> Formula:
    element = Element("apply")
    element.extend([Element(tag), *(operand.element for operand in operands)])
    return _holding(element, operands, tag in ("lt", "leq", "geq", "eq", "neq", "and", "or", "not"))


def piecewise(pieces: list[tuple[Formula, Formula]], otherwise: Formula) -> Formula:
    """Each piece is a value and its condition."""
    element = Element("piecewise")
    for value, condition in pieces:
        SubElement(element, "piece").extend([value.element, condition.element])
    SubElement(element, "otherwise").append(otherwise.element)
    return _holding(element, (otherwise, *(part for piece in pieces for part in piece)))


def as_number(formula: Formula) -> Formula:
    return piecewise([(number(1), formula)], number(0)) if formula.is_truth else formula


def as_truth(formula: Formula) -> Formula:
    return formula if formula.is_truth else call("neq", formula, number(0))


class Markup:
    """`ids` has the nodes that are written as a name. `rule` names a formula and returns the id."""

    def __init__(
        self,
        graph: Graph,
        ids: Mapping[Node, str],
        rule: Callable[[Formula], str],
        empty_divisions: Container[Node],
    ) -> None:
        self._graph, self._ids, self._rule, self._empty = graph, ids, rule, empty_divisions
        self._written: dict[Node, Formula] = {}

    def use(self, node: Node) -> Formula:
        is_named = node in self._ids and not self.spell(node).is_truth
        return name(self._ids[node]) if is_named else self.spell(node)

    def spell(self, root: Node) -> Formula:
        """The node's own operation, even if the node has a name."""
        for node in () if root in self._written else self._graph.beneath([root]):
            if node not in self._written:
                formula = self._node(node)
                if formula.depth > _DEEPEST or formula.size > _LARGEST:
                    formula = name(self._rule(as_number(formula)))
                self._written[node] = formula
        return self._written[root]

    def _node(self, node: Node) -> Formula:
        graph = self._graph
        operation, operands = graph.operations[node], graph.operands[node]
        if operation == "symbol":
            return time() if graph.names[node] == TIME else name(self._ids[node])
        if not operands:
            return Formula(Element("pi")) if operation == "pi" else number(graph.values[node])
        x = [self.use(operand) for operand in operands]
        if operation == "if":
            return piecewise([(as_number(x[1]), as_truth(x[0]))], as_number(x[2]))
        x = list(map(as_truth if OPERATORS[operation].logical else as_number, x))
        if operation == "mod":
            return call("minus", x[0], call("times", x[1], call("floor", call("divide", *x))))
        if operation == "lgamma":
            return _log_gamma(name(self._rule(x[0])))
        if node in self._empty:  # in model text, 0/0 is 0
            x[1] = piecewise([(number(1), call("eq", x[1], number(0)))], x[1])
        formula = call(_TAGS.get(operation, operation), *x)
        first = x[0].element
        if operation in _CHAINS and first.tag == "apply" and first[0].tag == formula.element[0].tag:
            formula.element[1:2] = first[1:]
            return formula._replace(depth=max(x[0].depth, x[1].depth + 1))
        return formula


def _log_gamma(x: Formula) -> Formula:
    """MathML has none. This is Stirling's series at x + 12, brought back by the recurrence."""
    z = call("plus", x, number(12))
    series = [
        call("divide", number(term), call("power", z, number(2 * k + 1)))
        for k, term in enumerate(_STIRLING)
    ]
    lead = call("times", call("minus", z, number(0.5)), call("ln", z))
    stirling = call("plus", lead, call("minus", z), number(math.log(2 * math.pi) / 2), *series)
    product = call("times", *(call("plus", x, number(k)) for k in range(12)))
    return call("minus", stirling, call("ln", call("abs", product)))
