"""From MathML, as libsbml holds it, to the expression graph."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cache, reduce
from itertools import combinations, pairwise
from typing import Any

import numpy as np

from .._description.graph import TIME, Graph, Node
from .._description.operators import OPERATORS
from .._extras import import_extra
from .document import Document

MAX_NODES = 500_000
AVOGADRO = 6.02214179e23  # as SBML Level 3 fixes it

SAME = {
    **{name: name for name in ("abs", "exp", "floor", "sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    "ln": "log",
    "ceiling": "ceil",
}
"""MathML's functions of one value that are operations of the graph."""
_RECIPROCAL = {
    "sec": "cos", "csc": "sin", "cot": "tan", "sech": "cosh", "csch": "sinh", "coth": "tanh",
}  # fmt: skip
_COMPARISONS = {"eq": "eq", "neq": "ne", "lt": "lt", "leq": "le", "gt": "lt", "geq": "le"}
_TWO_OPERANDS = {"divide": "div", "power": "pow"}


@cache
def _kinds() -> dict[int, str]:
    """libsbml's node types by their MathML names."""
    libsbml = import_extra("libsbml", "read_sbml")
    kinds = {}
    for name in filter(lambda name: name.startswith("AST_"), dir(libsbml)):
        group, _, rest = name[4:].lower().partition("_")
        grouped = group in ("function", "relational", "logical", "constant", "name") and rest
        kinds[getattr(libsbml, name)] = rest if grouped else name[4:].lower()
    return kinds


class Formulas:
    """Reads the formulas of one model. Calls of its function definitions are written out."""

    def __init__(self, document: Document, graph: Graph) -> None:
        self._document, self._graph = document, graph
        self._definitions = {f.getId(): f for f in document.model.getListOfFunctionDefinitions()}
        self._bodies: dict[str, tuple[list[Node], Node] | None] = {}
        self.rates: dict[Node, Node] = {}
        """The symbol that stands for each use of rateOf, and what it is the rate of."""

    def read(self, element: Any, names: Mapping[str, Node]) -> Node:
        """The formula of an element such as a rule, in which ids mean what `names` says."""
        return self._read(element.getMath(), element, names)

    def _read(self, root: Any, element: Any, names: Mapping[str, Node]) -> Node:
        values: list[Node] = []
        pending = [(root, False)]
        while pending:
            tree, is_ready = pending.pop()
            count = tree.getNumChildren()
            if count and not is_ready:
                pending.append((tree, True))
                pending += [(tree.getChild(i), False) for i in reversed(range(count))]
                continue
            operands = values[len(values) - count :]
            del values[len(values) - count :]
            values.append(self._node(tree, operands, element, names))
            if len(self._graph.operations) > MAX_NODES:
                problem = f"the formulas are past the limit of {MAX_NODES:,} operations"
                raise self._document.error(element, problem)
        return values[0]

    def _node(self, tree: Any, x: list[Node], element: Any, names: Mapping[str, Node]) -> Node:
        graph, kind = self._graph, _kinds().get(tree.getType(), "unknown")
        if kind == "real_e":  # libsbml multiplies the two parts, which rounds twice
            mantissa, _, exponent = repr(tree.getMantissa()).partition("e")
            if math.isfinite(float(mantissa)):
                return number(graph, float(f"{mantissa}e{int(exponent or 0) + tree.getExponent()}"))
        if kind == "rational":
            parts = tree.getNumerator(), tree.getDenominator()
            return apply(graph, "div", *(number(graph, part) for part in parts))
        if tree.isNumber():
            return number(graph, tree.getValue())
        if kind == "name":
            if tree.getName() not in names:
                raise self._document.error(element, f"{tree.getName()!r} is not defined")
            return names[tree.getName()]
        if kind == "function":
            return self._call(tree.getName(), x, element)
        if kind == "rate_of" and len(x) == 1:
            return self.rate_of(x[0])
        if (node := _operation(graph, kind, x)) is None:
            what = tree.getName() or kind
            raise self._document.error(element, f"<{what}> cannot take {len(x)} operands here")
        return node

    def rate_of(self, node: Node) -> Node:
        symbol = self._graph.symbol(f"rate of {node}")
        self.rates[symbol] = node
        return symbol

    def _call(self, name: str, operands: list[Node], element: Any) -> Node:
        definition, graph = self._definitions.get(name), self._graph
        if definition is None or definition.getBody() is None:
            raise self._document.error(element, f"the function {name!r} is not defined")
        if name not in self._bodies:
            if sum(body is None for body in self._bodies.values()) > 100:
                raise self._document.error(element, "functions call one another past 100 deep")
            self._bodies[name] = None
            given = [definition.getArgument(i) for i in range(definition.getNumArguments())]
            own = {a.getName(): graph.symbol(f"{name} {i}") for i, a in enumerate(given)}
            self._bodies[name] = [*own.values()], self._read(definition.getBody(), definition, own)
        if (known := self._bodies[name]) is None:
            raise self._document.error(element, f"the function {name!r} calls itself")
        arguments, body = known
        if len(arguments) != len(operands):
            problem = f"the function {name!r} takes {len(arguments)} values, not {len(operands)}"
            raise self._document.error(element, problem)
        bound = dict(zip(arguments, operands, strict=True))
        for symbol in filter(self.rates.__contains__, graph.beneath([body])):
            bound[symbol] = self.rate_of(substitute(graph, self.rates[symbol], bound))
        return substitute(graph, body, bound)


def number(graph: Graph, value: float) -> Node:
    """Model text has no negative numbers, only a minus sign before one."""
    return graph.apply("neg", graph.number(-value)) if value < 0 else graph.number(abs(value))


def apply(graph: Graph, operation: str, *operands: Node) -> Node:
    """Like `graph.apply`, but a constant that is not finite, or comes from such, is one number."""
    if operation == "if" and operands[0] in graph.values:
        return operands[1] if graph.values[operands[0]] else operands[2]
    node = graph.apply(operation, *operands)
    if node not in graph.values:
        return node
    values = [graph.values[operand] for operand in operands]
    if all(map(math.isfinite, (graph.values[node], *values))):
        return node
    names = {"div": "divide", "pow": "power", "atanh": "arctanh", "lgamma": "exp"}
    special = getattr(np, names.get(operation, operation), OPERATORS[operation].value)
    with np.errstate(all="ignore"):
        try:
            return number(graph, float(special(*values)))
        except (ArithmeticError, ValueError):
            return graph.number(math.nan)


def substitute(graph: Graph, root: Node, replacements: Mapping[Node, Node]) -> Node:
    """Like `graph.substitute`, with the constants of `apply`."""
    changed = dict(replacements)
    for node in graph.beneath([root]):
        operands = graph.operands[node]
        if node not in changed and any(operand in changed for operand in operands):
            changed[node] = apply(
                graph, graph.operations[node], *map(changed.get, operands, operands)
            )
    return changed.get(root, root)


def truth(graph: Graph, node: Node) -> Node:
    operator = OPERATORS.get(graph.operations[node])
    return node if operator and operator.gives_truth else apply(graph, "ne", node, graph.zero)


def _operation(graph: Graph, kind: str, x: Sequence[Node]) -> Node | None:
    """None if MathML has no such operation on that many operands."""

    def do(operation: str, *operands: Node) -> Node:
        return apply(graph, operation, *operands)

    def joined(operation: str, operands: Sequence[Node], empty: Node) -> Node:
        return reduce(lambda a, b: do(operation, a, b), operands) if operands else empty

    def quotient(a: Node, b: Node) -> Node:
        ratio = do("div", a, b)
        return do("if", do("lt", ratio, zero), do("ceil", ratio), do("floor", ratio))

    zero, one = graph.zero, graph.one
    constants: dict[str, Callable[[], Node]] = {
        "time": lambda: graph.symbol(TIME),
        "avogadro": lambda: graph.number(AVOGADRO),
        "e": lambda: do("exp", one),
        "pi": graph.pi,
        "true": lambda: one,
        "false": lambda: zero,
    }
    match kind, x:
        case _, [] if kind in constants:
            return constants[kind]()
        case "plus", _:
            return joined("add", x, zero)
        case "times", _:
            return joined("mul", x, one)
        case "minus", [a]:
            return do("neg", a)
        case "minus", [a, b]:
            return do("sub", a, b)
        case "power", [a, b] if graph.operations[a] == "exp" and graph.operands[a] == (one,):
            return do("exp", b)
        case _, [a, b] if kind in _TWO_OPERANDS:
            return do(_TWO_OPERANDS[kind], a, b)
        case _, [a] if kind in SAME:
            return do(SAME[kind], a)
        case _, [a] if kind in _RECIPROCAL:
            return do("div", one, do(_RECIPROCAL[kind], a))
        case _, [a] if kind.startswith("arc") and kind[3:] in _RECIPROCAL:
            return do("a" + _RECIPROCAL[kind[3:]], do("div", one, a))
        case "root", [*degree, a] if len(degree) < 2:
            is_square = not degree or graph.values.get(degree[0]) == 2
            return do("sqrt", a) if is_square else do("pow", a, do("div", one, degree[0]))
        case "log", [*base, a] if len(base) < 2:
            return do("div", do("log", a), do("log", base[0] if base else graph.number(10)))
        case "factorial", [a]:
            near = do("exp", do("lgamma", do("add", a, one)))
            return do("floor", do("add", near, graph.number(0.5)))
        case "min" | "max", [_, *_]:
            return joined(kind, x, zero)
        case "quotient", [a, b]:
            return quotient(a, b)
        case "rem", [a, b]:
            return do("sub", a, do("mul", b, quotient(a, b)))
        case "and" | "or", _:
            return joined(kind, [truth(graph, a) for a in x], one if kind == "and" else zero)
        case "xor", _:
            return joined("ne", [truth(graph, a) for a in x], zero)
        case "not", [a]:
            return do("not", truth(graph, a))
        case "implies", [a, b]:
            return do("or", do("not", truth(graph, a)), truth(graph, b))
        case _ if kind in _COMPARISONS:
            ordered = x[::-1] if kind in ("gt", "geq") else x
            pairs = combinations(ordered, 2) if kind == "neq" else pairwise(ordered)
            return joined("and", [do(_COMPARISONS[kind], a, b) for a, b in pairs], one)
        case "piecewise", _:
            result = x[-1] if len(x) % 2 else graph.number(math.nan)
            for value, condition in reversed(list(zip(x[::2], x[1::2], strict=False))):
                result = do("if", truth(graph, condition), value, result)
            return result
    return None
