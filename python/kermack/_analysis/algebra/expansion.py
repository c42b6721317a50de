"""A model's derivatives as polynomials, with a further unknown for whatever is not one.

1/D becomes w with w D = 1, and |x| becomes p + n with x = p - n and p n = 0. A power that is not
whole becomes an unknown tied to its base. exp, log and the like are opaque: such an unknown can
cancel between equations, but cannot be solved for.
"""

import math
from collections.abc import Callable, Collection, Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from ..._arguments import Floats
from ..._description.description import Description
from ..._description.graph import OPERATIONS, Node
from ..._model.expressions.program import Program
from ..arrays import Values
from .arithmetic import ONE, as_decimal
from .polynomial import NOTHING, UNIT, Polynomial

_LARGEST_PRODUCT = 2000
_LARGEST_EXPANDED_POWER = 12
_LARGEST_DEGREE = 64
_HALF = Decimal("0.5")


class Power(NamedTuple):
    """A non-negative unknown to a positive exponent, which has no unknown in it."""

    base: int
    exponent: Polynomial


class Auxiliary(NamedTuple):
    """What is known of an unknown that is not a state."""

    operands: Sequence[Polynomial]
    equations: Sequence[Polynomial] = ()
    inverts: Polynomial | None = None
    power: Power | None = None
    opaque: bool = False


class Expansion:
    """Build it inside `arithmetic`. Array parameters become givens, and `absent` states zero."""

    def __init__(
        self,
        description: Description,
        values: Values,
        absent: Collection[int] = (),
        non_negative: Collection[int] = (),
    ) -> None:
        self.graph = graph = description.graph.copy()
        self.size = len(description.states)
        self.non_negative = set(non_negative)
        self.auxiliaries: dict[int, Auxiliary] = {}
        self.givens: dict[int, Floats] = {}
        self._values = values
        bases = description.under_fractional_power
        self._lone_base = {bases: ONE} if len(bases) == 1 else None
        self._known: dict[object, Polynomial] = {}
        self._results = results = {
            node: NOTHING if state in absent else Polynomial.variable(state)
            for state, node in enumerate(description.state_nodes)
        }
        for node in graph.beneath([*description.derivatives, *description.bounds]):
            if node not in results:
                results[node] = self._expand(node)
        self.rates = [results[node] for node in description.derivatives]
        self.bounds = [results[node] for node in description.bounds]
        named = [results.get(node, NOTHING) for node in description.named.values()]
        self.sums = [
            total
            for total in named
            if len(total) > 1 and all(len(m) == 1 and 0 <= m[0] < self.size for m in total.terms)
        ]
        """The named sums of states, such as N = S + I + R."""

    def given(self, values: Floats) -> Polynomial:
        """A new variable that stands for one number in each member of a batch."""
        variable = -1 - len(self.givens)
        self.givens[variable] = values
        if (values > 0).all():
            self.non_negative.add(variable)
        return Polynomial.variable(variable)

    def needed_by(self, polynomials: Sequence[Polynomial]) -> dict[int, Auxiliary]:
        """The auxiliaries that these use, directly or through others."""
        found: dict[int, Auxiliary] = {}
        pending = list(polynomials)
        while pending:
            for variable in pending.pop().unknowns:
                if variable >= self.size and variable not in found:
                    found[variable] = auxiliary = self.auxiliaries[variable]
                    pending += [*auxiliary.operands, *auxiliary.equations]
        return dict(sorted(found.items()))

    def needs(self, node: Node) -> bool:
        """Whether the rates use an opaque node as an unknown."""
        unknowns = self._results[node].unknowns
        return bool(unknowns) and unknowns <= self.needed_by(self.rates).keys()

    def can_vanish(self, polynomial: Polynomial) -> bool:
        return not polynomial.has_one_sign(self.non_negative) or all(
            monomial and monomial[-1] >= 0 for monomial in polynomial.terms
        )

    def _expand(self, node: Node) -> Polynomial:
        graph = self.graph
        operation = graph.operations[node]
        if operation == "symbol":
            value = self._values[graph.names[node]]
            return self._number(value) if isinstance(value, float) else self._given_node(node)
        if not graph.operands[node]:
            return self._number(graph.values[node])
        operands = [self._results[operand] for operand in graph.operands[node]]
        a, b = operands[0], operands[-1]
        match operation:
            case "add":
                return a + b
            case "sub":
                return a - b
            case "neg":
                return -a
            case "mul":
                return self._product(a, b)
            case "div" if not a:
                return a
            case "div" if b.constant is None and not b.unknowns:
                return a * self._given_node(graph.div(graph.one, graph.operands[node][1]))
            case "div":
                return self._product(a, self._inverse(b))
            case "pow" if not a and b.constant is None and self.is_positive(b):
                return a
            case "if" if a.constant is not None:
                return operands[1] if a.constant else b
            case "if" if any(operand.unknowns for operand in operands):
                return b + self._product(a, operands[1] - b)
        if all(operand.constant is not None for operand in operands):
            return self._of_numbers(operation, operands)
        if not any(operand.unknowns for operand in operands):
            return self._given_node(node)
        match operation:
            case "sqrt":
                return self._power(a, Polynomial.number(_HALF))
            case "pow":
                return self._power(a, b)
            case "abs":
                return self._positive_part(a).scaled(2 * ONE) - a
            case "max":
                return b + self._positive_part(a - b)
            case "min":
                return a - self._positive_part(a - b)
        return self._opaque(operation, *operands)

    def _number(self, value: float) -> Polynomial:
        return Polynomial.number(as_decimal(value))

    def _of_numbers(self, operation: str, operands: Sequence[Polynomial]) -> Polynomial:
        numbers = [operand.constant or Decimal(0) for operand in operands]
        try:
            value = OPERATIONS[operation](*map(float, numbers))
        except (ArithmeticError, ValueError):
            value = math.nan
        if not math.isfinite(value):
            return self._opaque(operation, *operands)
        if operation == "pow" and value and numbers[0] and numbers[1] == int(numbers[1]):
            return Polynomial.number(numbers[0] ** numbers[1])
        if operation in ("abs", "min", "max"):
            return Polynomial.number(Decimal(OPERATIONS[operation](*numbers)))
        return self._number(value)

    def _given_node(self, node: Node) -> Polynomial:
        if node not in self._known:
            names = self.graph.names
            if node in names:
                values = np.asarray(self._values[names[node]])
            else:
                symbols = [used for used in self.graph.beneath([node]) if used in names]
                states = [used for used in symbols if names[used] not in self._values]
                program = Program(self.graph, (), [node], symbols)
                arguments = [0.0 if s in states else self._values[names[s]] for s in symbols]
                values = program(np.empty(0), *arguments)[..., 0]
            self._known[node] = self.given(values) if values.any() else NOTHING
        return self._known[node]

    def _unknown(
        self,
        kind: str,
        operands: Sequence[Polynomial],
        describe: Callable[[Polynomial], Auxiliary],
        non_negative: bool = False,
    ) -> Polynomial:
        key = (kind, *(frozenset(operand.terms.items()) for operand in operands))
        if key not in self._known:
            variable = self.size + len(self.auxiliaries)
            self._known[key] = Polynomial.variable(variable)
            self.auxiliaries[variable] = describe(self._known[key])
            if non_negative:
                self.non_negative.add(variable)
        return self._known[key]

    def _opaque(self, kind: str, *operands: Polynomial) -> Polynomial:
        return self._unknown(kind, operands, lambda _: Auxiliary(operands, opaque=True))

    def named(self, a: Polynomial, non_negative: bool = False) -> Polynomial:
        """An unknown that equals a."""
        kind = "base" if non_negative else "name"
        return self._unknown(kind, [a], lambda x: Auxiliary([a], [x - a]), non_negative)

    def _product(self, a: Polynomial, b: Polynomial) -> Polynomial:
        if not a or not b:
            return NOTHING
        too_long = min(len(a), len(b)) > 1 and len(a) * len(b) > _LARGEST_PRODUCT
        if too_long or max(map(len, a.terms)) + max(map(len, b.terms)) > _LARGEST_DEGREE:
            a, b = self.named(a), self.named(b)
        return a * b

    def is_positive(self, a: Polynomial) -> bool:
        """Whether it is never negative."""
        return a.has_one_sign(self.non_negative) and next(iter(a.terms.values())) > 0

    def _inverse(self, a: Polynomial) -> Polynomial:
        if a.constant:
            return Polynomial.number(1 / a.constant)
        # 1 / (1 + K / I) has a value at I = 0, which no equation for 1 / I can give.
        inner = [other.inverts for other in self.needed_by([a]).values() if other.inverts]
        if not a or any(map(self.can_vanish, inner)):
            return self._opaque("inverse", a)
        return self._unknown(
            "inverse", [a], lambda w: Auxiliary([a], [w * a - UNIT], a), self.is_positive(a)
        )

    def _positive_part(self, a: Polynomial) -> Polynomial:
        if not a or a.has_one_sign(self.non_negative):
            return a if self.is_positive(a) else NOTHING
        minus = self._unknown("minus", [a], lambda _: Auxiliary([a]), True)
        return self._unknown(
            "plus", [a], lambda p: Auxiliary([a], [p - minus - a, p * minus]), True
        )

    def _power(self, a: Polynomial, exponent: Polynomial) -> Polynomial:
        value = exponent.constant
        if value is not None and value < 0:
            return self._inverse(self._power(a, -exponent))
        # Elimination can leave one tied base to the last. Square roots of others must be removable.
        step = ONE if a.terms == self._lone_base else _HALF
        if value is not None and value <= _LARGEST_EXPANDED_POWER and not value % step:
            result = UNIT
            if value % 1:
                result = self._unknown("root", [a], lambda u: Auxiliary([a], [u * u - a]), True)
            for _ in range(int(value)):
                result = self._product(result, a)
            return result
        may_be_whole = value is None or value == value.to_integral_value()
        if exponent.unknowns or not self.is_positive(exponent):
            return self._opaque("pow", a, exponent)
        if may_be_whole and not self.is_positive(a):
            return self._opaque("pow", a, exponent)
        base = min(a.unknowns)
        if a.terms != {(base,): ONE} or base >= self.size or base not in self.non_negative:
            a = self.named(a, non_negative=True)
        power = Power(min(a.unknowns), exponent)
        return self._unknown("pow", [a, exponent], lambda _: Auxiliary([a], power=power), True)
