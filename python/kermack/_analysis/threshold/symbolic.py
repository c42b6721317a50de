"""SymPy within bounds. Sizes are checked before each step that could take long, so none hangs."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import islice
from typing import Any

import sympy
from sympy.solvers.solveset import invert_real

from ..._description.graph import Graph, Node
from ..._description.operators import OPERATORS
from ..algebra import IntractableError, spend

Expr = Any
Point = Mapping[Expr, Expr]

DIGITS = 50
_LARGEST_TREE = 4000
_MOST_EXPANDED_TERMS, _MOST_FACTORED_TERMS, _MOST_DENSE_TERMS = 300, 40, 10_000
_MOST_DIVISIONS, _MOST_JUMPS = 12, 4

_OPERATIONS: Mapping[str, Callable[..., Expr]] = {
    name: partial(operator.sympy, sympy) for name, operator in OPERATORS.items()
}


def to_sympy(graph: Graph, roots: Sequence[Node], symbols: Mapping[str, Expr]) -> list[Expr]:
    """The roots as expressions. As in the core, zero times or over anything is zero."""

    def leaf(node: Node) -> Expr:
        if node in graph.names:
            return symbols[graph.names[node]]
        is_pi = graph.operations[node] == "pi"
        return sympy.pi if is_pi else sympy.Rational(repr(graph.values[node]))

    nodes = graph.beneath(roots)
    # SymPy multiplies out the cases of every comparison.
    if sum(OPERATORS[graph.operations[n]].jumps for n in nodes if graph.operands[n]) > _MOST_JUMPS:
        raise IntractableError
    sizes: dict[Node, float] = {}
    for node in nodes:
        operands = graph.operands[node]
        sizes[node] = 1 + sum(sizes[operand] for operand in operands)
        if graph.operations[node] == "pow":
            sizes[node] *= max(abs(graph.values.get(operands[1], 1)), 1)
        if not sizes[node] <= _LARGEST_TREE:
            raise IntractableError
    return graph.fold(roots, leaf, _OPERATIONS)


def bounded(expression: Expr) -> Expr:
    """The expression, unless it has grown too long to be of use."""
    size = sum(1 for _ in islice(sympy.preorder_traversal(expression), _LARGEST_TREE + 1))
    if size > _LARGEST_TREE:
        raise IntractableError
    spend(size)
    return expression


def as_point(values: Mapping[Expr, float]) -> Point:
    return {symbol: sympy.Float(repr(float(x)), DIGITS) if x else 0 for symbol, x in values.items()}


def value_at(expression: Expr, point: Point) -> float:
    """NaN unless it is a real number."""
    value = sympy.N(expression.xreplace(point), DIGITS)
    if value is sympy.zoo:
        return math.inf
    return float(value) if value.is_number and value.is_extended_real else math.nan


def _terms(expression: Expr) -> float:
    """No fewer than the terms of the expanded expression."""
    counts = [_terms(part) for part in expression.args]
    if expression.is_Add:
        return sum(counts)
    if expression.is_Pow and expression.exp.is_Rational:
        return min(counts[0], 1e6) ** min(math.ceil(abs(expression.exp)), 40)
    return min(math.prod(counts), 1e9)


def _factored(polynomial: Expr) -> Expr:
    if not polynomial.is_Add or _terms(polynomial) > _MOST_EXPANDED_TERMS:
        return polynomial
    spend(10 * _terms(polynomial))
    expanded = sympy.factor_terms(sympy.expand(polynomial, power_base=False, log=False))
    factors = []
    for factor in sympy.Mul.make_args(expanded):
        if factor.is_Add and len(factor.args) <= _MOST_FACTORED_TERMS and factor.free_symbols:
            # SymPy's polynomials are dense, so the cost doubles with each further symbol.
            degrees = sympy.Poly(factor).degree_list()
            if math.prod(degree + 1 for degree in degrees) <= _MOST_DENSE_TERMS:
                factor = sympy.factor(factor)
        factors.append(factor)
    return sympy.Mul(*factors)


def factored(expression: Expr) -> Expr:
    """One fraction, factorised as far as that is cheap."""
    if bounded(expression).has(sympy.Piecewise, sympy.oo, sympy.zoo, sympy.nan):
        return expression
    parts = map(sympy.Expr.as_base_exp, sympy.Mul.make_args(bounded(sympy.together(expression))))
    return sympy.Mul(*(_factored(base) ** exponent for base, exponent in parts))


def tidy(expression: Expr) -> Expr:
    """The shortest of a few equal forms."""
    return min(
        factored(expression), sympy.factor_terms(expression), key=lambda form: len(str(form))
    )


def with_positive_factors(expression: Expr, point: Point) -> Expr:
    """a (b - c) in place of -a (c - b), where b > c at the point."""

    def turned(product: Expr) -> Expr:
        factors = []
        for factor in product.args:
            base, exponent = factor.as_base_exp()
            negative = base.is_Add and exponent.is_Integer and value_at(base, point) < 0
            factors += [(-1) ** exponent, (-base) ** exponent] if negative else [factor]
        return sympy.Mul(*factors)

    return expression.replace(lambda part: part.is_Mul, turned)


def _vanishing_factor(equation: Expr, point: Point) -> Expr:
    def size(factor: Expr) -> float:
        parts = [value_at(term, point) for term in sympy.Add.make_args(factor)]
        if len(parts) == 1:
            return abs(parts[0]) if factor.is_Function else float(parts[0] != 0)
        return abs(sum(parts)) / (sum(map(abs, parts)) or 1)

    powers = map(sympy.Expr.as_base_exp, sympy.Mul.make_args(factored(equation)))
    factors = [base for base, exponent in powers if exponent.is_positive and size(base) < 1e-8]
    if not factors:
        raise IntractableError
    return min(factors, key=lambda factor: len(factor.free_symbols))


def _coefficients(equation: Expr, x: Expr) -> list[Expr]:
    """Those of a polynomial in x, the highest first, without expanding it. Empty for any other."""
    coefficients: list[Expr] = []
    while equation != 0 and equation.is_polynomial(x):
        if len(coefficients) > 4:
            return []
        coefficients.insert(0, equation.xreplace({x: 0}))
        equation = bounded(equation.diff(x)) / len(coefficients)
    return coefficients


def _roots(equation: Expr, x: Expr) -> list[Expr]:
    match _coefficients(equation, x):
        case [a, b]:
            return [-b / a]
        case [a, b, c]:
            return [(sign * sympy.sqrt(tidy(b**2 - 4 * a * c)) - b) / (2 * a) for sign in (1, -1)]
    if equation.count(x) == 1:
        inverted, values = invert_real(equation, 0, x)
        if inverted == x:
            return [root for found in values.atoms(sympy.FiniteSet) for root in found]
    return []


def solve_near(equations: Sequence[Expr], unknowns: Sequence[Expr], point: Point) -> Point:
    """The solution that passes through `point`. What stays open is the last of the unknowns."""
    solution: dict[Expr, Expr] = {}
    pending, divisions = [_vanishing_factor(equation, point) for equation in equations], 0
    while pending := [equation for equation in pending if equation.has(*unknowns)]:
        options = [
            (len(_coefficients(equation, x)) or 9, len(present), order, position)
            for position, equation in enumerate(pending)
            for present in [equation.free_symbols.intersection(unknowns)]
            for order, x in enumerate(unknowns)
            if x in present
        ]
        length, count, order, position = min(options)
        equation, x = pending[position], unknowns[order]
        rivals = [p for size, _, o, p in options if o == order and p != position and size < 9]
        if length > 2 and count > 1 and rivals:
            # Lower the degree first: a square root would stand in the way of the other unknowns.
            divisions += 1
            other = pending[rivals[0]]
            if divisions > _MOST_DIVISIONS or _terms(equation * other) > 10 * _MOST_EXPANDED_TERMS:
                raise IntractableError
            pending[rivals[0]] = _vanishing_factor(sympy.prem(other, equation, x), point)
            continue
        for root in _roots(pending.pop(position), x):
            if math.isclose(value_at(root, point), point[x], rel_tol=1e-7):
                break
        else:
            raise IntractableError
        found = {x: tidy(root)}
        solution = {y: bounded(value.xreplace(found)) for y, value in solution.items()} | found
        pending = [_vanishing_factor(e.xreplace(found), point) if e.has(x) else e for e in pending]
    return {x: tidy(value) for x, value in solution.items()}
