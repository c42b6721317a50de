"""What the form of the equations shows, without evaluating them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import reduce
from operator import or_
from typing import NamedTuple

from ..graph import Graph, Node
from ..operators import OPERATORS


class Term(NamedTuple):
    """A sign, 1 or -1, times the product of the factors, over that of the divisors."""

    sign: int
    factors: tuple[Node, ...]
    divisors: tuple[Node, ...] = ()

    def size(self, graph: Graph) -> Node:
        return reduce(graph.div, self.divisors, reduce(graph.mul, self.factors, graph.one))


class Structure:
    """Facts about every node. A set of states is a bit mask."""

    def __init__(self, graph: Graph, states: Sequence[Node]) -> None:
        self._graph, self._states = graph, states
        size = len(graph.operations)
        self.uses = uses = [0] * size
        """The states that the node depends on."""
        self.vanishes = vanishes = [0] * size
        """The states of which any one, at zero, makes the node zero."""
        self._fades = fades = [0] * size
        """The same, if caps are positive: min(rate * I, capacity) fades with I."""
        self.cancels = cancels = [False] * size
        """Whether the node can be small while the states in it are not."""
        self.carries = carries = [0] * size
        """The states that the node depends on other than through a divisor."""
        self.subtracts = subtracts = [False] * size
        """Whether a state is subtracted in the node, other than in a divisor or an exponent."""
        for index, node in enumerate(states):
            uses[node] = vanishes[node] = fades[node] = carries[node] = 1 << index
        for node, operands in enumerate(graph.operands):
            if not operands:
                continue
            a, b, operation = operands[0], operands[-1], graph.operations[node]
            uses[node] = _union(uses[a], uses[b])
            if operation == "if":
                # The condition only chooses: what the node is made of is in its branches.
                a = operands[1]
                uses[node] = _union(uses[node], uses[a])
            # An operation on a whole array keeps the facts of its operand, as abs does.
            facts = OPERATORS.get(operation, OPERATORS["abs"])
            if not uses[node] or facts.gives_truth:
                continue
            if operation == "div":
                carries[node], subtracts[node] = carries[a], subtracts[a]
            elif operation == "pow" and graph.values.get(b, 1) < 0:
                cancels[node] = cancels[a]
                continue
            else:
                carries[node] = _union(carries[a], carries[b])
                subtracts[node] = operation != "exp" and (
                    subtracts[a] or subtracts[b] or (operation in ("sub", "neg") and uses[b] > 0)
                )
            either = facts.zero_with == "either" or (operation == "if" and graph.zero in (a, b))
            for zeros in (vanishes, fades):
                if either or (operation == "min" and zeros is fades):
                    zeros[node] = _union(zeros[a], zeros[b])
                elif facts.zero_with == "both":
                    zeros[node] = zeros[a] & zeros[b]
                elif facts.zero_with == "first":
                    zeros[node] = zeros[a]
            if operation != "exp":
                cancels[node] = cancels[a] or cancels[b] or facts.cancels

    def used_by(self, term: Term) -> int:
        return reduce(or_, (self.uses[factor] for factor in term.factors + term.divisors), 0)

    def carried_by(self, term: Term) -> int:
        return reduce(or_, (self.carries[factor] for factor in term.factors), 0)

    def zeroed_by(self, term: Term) -> int:
        return reduce(or_, (self.vanishes[factor] for factor in term.factors), 0)

    def noisy_states(
        self, terms: Sequence[Sequence[Term]], exempt: Sequence[int]
    ) -> tuple[bool, ...]:
        """The states whose derivative near zero is a difference, or is fed by such a state.

        In x' = 1 - y, rounding in y drowns a small x, so x cannot be held to a relative tolerance.
        """
        noisy = set()
        # From a node to the nodes that use it, and to the states that it feeds.
        feeds: defaultdict[Node, list[Node]] = defaultdict(list)
        for state in set(range(len(terms))).difference(exempt):
            for term in terms[state]:
                if not any(self._fades[factor] >> state & 1 for factor in term.factors):
                    if term.sign < 0 or any(self.cancels[factor] for factor in term.factors):
                        noisy.add(self._states[state])
                    for factor in term.factors + term.divisors:
                        feeds[factor].append(self._states[state])
        for node, operands in enumerate(self._graph.operands if noisy else ()):
            for operand in operands:
                feeds[operand].append(node)
        pending = list(noisy)
        while pending:
            fresh = set(feeds[pending.pop()]) - noisy
            noisy |= fresh
            pending += fresh
        return tuple(node in noisy for node in self._states)


def members(mask: int) -> Iterator[int]:
    """The states in a bit mask."""
    while mask:
        yield (state := mask.bit_length() - 1)
        mask ^= 1 << state


def _union(a: int, b: int) -> int:
    """The mask of a large model is a long integer, so one that serves is shared, not copied."""
    both = a | b
    return a if both == a else b if both == b else both
