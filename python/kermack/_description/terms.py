"""What the form of the equations shows, without evaluating them."""

from collections.abc import Sequence
from functools import reduce
from operator import or_
from typing import NamedTuple

from .graph import Graph, Node


class Term(NamedTuple):
    """A sign, 1 or -1, times the product of the factors."""

    sign: int
    factors: tuple[Node, ...]

    def size(self, graph: Graph) -> Node:
        return reduce(graph.mul, self.factors, graph.one)


_ZERO_WITH_FIRST = frozenset(("div", "pow", "neg", "sqrt", "sin", "tanh", "abs"))
_ZERO_WITH_BOTH = frozenset(("add", "sub", "min", "max"))
_SUM = ("add", "sub", "neg")
_CAN_CANCEL = frozenset(("sub", "neg", "log", "sin", "cos"))


class Structure:
    """Facts about every node. A set of states is a bit mask."""

    def __init__(self, graph: Graph, states: Sequence[Node]) -> None:
        size = len(graph.operations)
        self.uses = uses = [0] * size
        """The states that the node depends on."""
        self.vanishes = vanishes = [0] * size
        """The states of which any one, at zero, makes the node zero."""
        self.cancels = cancels = [False] * size
        """Whether the node can be small while the states in it are not."""
        for index, node in enumerate(states):
            uses[node] = vanishes[node] = 1 << index
        for node, operands in enumerate(graph.operands):
            if not operands:
                continue
            a, b, operation = operands[0], operands[-1], graph.operations[node]
            uses[node] = uses[a] | uses[b]
            if operation == "mul":
                vanishes[node] = vanishes[a] | vanishes[b]
            elif operation in _ZERO_WITH_BOTH:
                vanishes[node] = vanishes[a] & vanishes[b]
            elif operation in _ZERO_WITH_FIRST:
                vanishes[node] = vanishes[a]
            if operation != "exp" and uses[node]:
                cancels[node] = cancels[a] or cancels[b] or operation in _CAN_CANCEL

    def used_by(self, term: Term) -> int:
        return reduce(or_, (self.uses[factor] for factor in term.factors), 0)

    def vanishes_with(self, term: Term, state: int) -> bool:
        return any(self.vanishes[factor] >> state & 1 for factor in term.factors)

    def noisy_states(
        self, terms: Sequence[Sequence[Term]], exempt: Sequence[int]
    ) -> tuple[bool, ...]:
        """The states whose derivative near zero is a difference, or is fed by such a state.

        In x' = 1 - y, rounding in y drowns a small x, so x cannot be held to a relative tolerance.
        """
        noisy = 0
        fed_by: dict[int, int] = {}
        for state in set(range(len(terms))).difference(exempt):
            fed_by[state] = 0
            for term in terms[state]:
                if not self.vanishes_with(term, state):
                    fed_by[state] |= self.used_by(term)
                    if term.sign < 0 or any(self.cancels[factor] for factor in term.factors):
                        noisy |= 1 << state
        before = 0
        while noisy != before:
            before = noisy
            for state, sources in fed_by.items():
                if sources & noisy:
                    noisy |= 1 << state
        return tuple(bool(noisy >> state & 1) for state in range(len(terms)))


def split_equation(graph: Graph, structure: Structure, equation: Node) -> list[Term]:
    """The equation's gains and losses. A lone product, I * (beta * S - gamma), is opened up."""
    summands = _flatten(graph, equation, _SUM)
    if len(summands) == 1:
        sign, product = summands[0]
        factors = [node for _, node in _flatten(graph, product, ("mul",))]
        for position, factor in enumerate(factors):
            parts = _flatten(graph, factor, _SUM)
            if structure.uses[factor] and any(inner < 0 for inner, _ in parts):
                rest = factors[:position] + factors[position + 1 :]
                return [Term(sign * inner, (node, *rest)) for inner, node in parts]
    return [Term(sign, (node,)) for sign, node in summands]


def _flatten(graph: Graph, root: Node, through: Sequence[str]) -> list[tuple[int, Node]]:
    """The signed operands of a chain of operations. A shared link is opened only once."""
    found, opened, stack = [], set(), [(1, root)]
    while stack:
        sign, node = stack.pop()
        operation = graph.operations[node]
        if operation not in through or node in opened:
            found.append((sign, node))
            continue
        opened.add(node)
        *first, last = graph.operands[node]
        stack.append((-sign if operation in ("sub", "neg") else sign, last))
        stack += [(sign, operand) for operand in first]
    return found
