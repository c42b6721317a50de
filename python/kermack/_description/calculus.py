"""Exact derivatives on the expression graph."""

from collections.abc import Mapping, Sequence

from .graph import Graph, Node


def differentiate(graph: Graph, roots: Sequence[Node], along: Mapping[Node, Node]) -> list[Node]:
    """The roots' derivatives along a direction, which maps symbols to their rates of change.

    `{x: graph.one}` gives a partial derivative. Symbols as rates give a Jacobian-vector product,
    whose size is linear in the roots' size however dense the Jacobian is.
    """
    slopes = dict(along)
    zero = graph.zero
    for node in graph.beneath(roots):
        operands = graph.operands[node]
        if operands:
            da, db = slopes.get(operands[0], zero), slopes.get(operands[-1], zero)
            if da != zero or db != zero:
                slopes[node] = _chain_rule(graph, node, da, db)
    return [slopes.get(root, zero) for root in roots]


def _chain_rule(g: Graph, node: Node, da: Node, db: Node) -> Node:
    a, b = g.operands[node][0], g.operands[node][-1]
    match operation := g.operations[node]:
        case "add":
            return g.add(da, db)
        case "sub":
            return g.sub(da, db)
        case "mul":
            return g.add(g.mul(da, b), g.mul(a, db))
        case "div":
            return g.div(g.sub(da, g.mul(node, db)), b)
        case "pow":
            by_base = g.mul(g.mul(b, _one_power_less(g, a, b)), da)
            return g.add(by_base, g.mul(g.mul(node, g.apply("log", a)), db))
        case "neg":
            return g.apply("neg", da)
        case "exp":
            return g.mul(node, da)
        case "log":
            return g.div(da, a)
        case "sqrt":
            return g.div(da, g.mul(g.number(2), node))
        case "sin":
            return g.mul(g.apply("cos", a), da)
        case "cos":
            return g.apply("neg", g.mul(g.apply("sin", a), da))
        case "tanh":
            return g.mul(g.sub(g.one, g.mul(node, node)), da)
        case "abs":
            return _either(g, g.apply("ge", a, g.zero), da, g.apply("neg", da))
        case "min" | "max":
            # At a tie, take the argument that grows faster for max and slower for min: the
            # one-sided derivative, whichever way round the arguments are written.
            high, low = (a, b) if operation == "max" else (b, a)
            first, second = g.apply("ge", high, low), g.apply("ge", low, high)
            return _either(g, first, _either(g, second, g.apply(operation, da, db), da), db)
        case _:
            return g.zero


def _one_power_less(g: Graph, base: Node, exponent: Node) -> Node:
    value = g.values.get(exponent)
    if value is None or not value.is_integer():
        return g.apply("pow", base, g.sub(exponent, g.one))
    if value in (1, 2):
        return g.one if value == 1 else base
    return g.apply("pow", base, g.number(value - 1))


def _either(g: Graph, condition: Node, yes: Node, no: Node) -> Node:
    return g.add(g.mul(condition, yes), g.mul(g.sub(g.one, condition), no))
