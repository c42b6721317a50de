"""Splitting a plain equation into its gains and losses, however it is factored."""

from ..graph import Graph, Node
from .terms import Structure, Term

# Names let a short text stand for an enormous expression. These keep the work linear in the text.
_MOST_REPEATS, _REPEATS_PER_TERM = 32, 4
_MOST_FACTORS = 32
_DEEPEST = 4

_SUMS = ("add", "sub", "neg")
_BARE = ("symbol", "element")

_Part = tuple[int, Node]


def factorise(graph: Graph, term: Term) -> Term:
    """The same term with its products, quotients and signs taken apart."""
    sign, factors, divisors = term.sign, [], list(term.divisors)
    pending = list(term.factors[::-1])
    for _ in range(2 * _MOST_FACTORS):
        if not pending:
            break
        node = pending.pop()
        operation, operands = graph.operations[node], graph.operands[node]
        if operation == "mul":
            pending += operands[::-1]
        elif operation == "div":
            pending.append(operands[0])
            divisors.append(operands[1])
        elif operation == "neg":
            pending.append(operands[0])
            sign = -sign
        else:
            factors.append(node)
    return Term(sign, (*factors, *pending), tuple(divisors))


def whole_of(graph: Graph, node: Node) -> Node:
    """N for a remainder such as N - I - R; any other node is its own whole."""
    while graph.operations[node] == "sub":
        whole, part = graph.operands[node]
        if graph.operations[part] not in (*_BARE, "add"):
            break
        node = whole
    return node


class Splitter:
    """Multiplies out brackets such as I * (beta * S - gamma), which hide a gain and a loss.

    For an infected state it leaves alone a bracket that is one quantity, such as the susceptible
    share (1 - I - R), because its parts are not separate flows.
    """

    def __init__(self, graph: Graph, structure: Structure, infected: int) -> None:
        self._graph, self._structure, self._infected = graph, structure, infected
        self._opened: set[Node] = set()
        self._repeats = self._own = self._uninfected = 0
        self._one_sided = False

    def split(self, state: int, equation: Node) -> list[Term]:
        self._own, self._repeats = 1 << state, 0
        self._uninfected = self._structure.uses[equation] & ~self._infected
        summands = self._parts(equation)
        self._one_sided = len({sign for sign, _ in summands}) == 1
        terms = []
        for sign, node in summands:
            self._repeats = min(self._repeats, _MOST_REPEATS - _REPEATS_PER_TERM)
            terms += self._multiply_out(Term(sign, (node,)), _DEEPEST)
        return terms

    def _multiply_out(self, term: Term, depth: int) -> list[Term]:
        """Only the first factor is looked into; the others came from outer brackets."""
        sign, factors, divisors = factorise(self._graph, term._replace(factors=term.factors[:1]))
        outer = term.factors[1:]
        for index, factor in enumerate(factors if depth else ()):
            if self._graph.operations[factor] not in _SUMS:
                continue
            rest = Term(sign, factors[:index] + factors[index + 1 :] + outer, divisors)
            if parts := self._worth_opening(factor, rest):
                pieces = [Term(sign * s, (node, *rest.factors), divisors) for s, node in parts]
                return [t for piece in pieces for t in self._multiply_out(piece, depth - 1)]
        return [Term(sign, factors + outer, divisors)]

    def _worth_opening(self, bracket: Node, rest: Term) -> list[_Part]:
        """The bracket's parts, if they are separate flows."""
        structure = self._structure
        if not self._own & self._infected:
            differs = structure.uses[bracket] and (
                structure.cancels[bracket] or self._graph.operations[bracket] == "sub"
            )
            parts = self._parts(bracket) if differs else []
            return parts if any(sign < 0 for sign, _ in parts) else []
        parts = self._parts(bracket)
        if any(self._graph.operations[n] in _SUMS and structure.subtracts[n] for _, n in parts):
            # A difference too long to look through again, such as what many strains leave over.
            return []
        plus, minus = ([node for sign, node in parts if sign == side] for side in (1, -1))
        if minus:
            return parts if self._is_gain_and_loss(plus, minus, rest) else []
        # (sigma + beta * S) * E may be progression and infection at once.
        carried, healthy = structure.carried_by(rest), ~self._infected
        mixed = structure.carries[bracket] & (healthy if carried else -1)
        return parts if rest.sign > 0 and mixed and not carried & healthy else []

    def _is_gain_and_loss(self, plus: list[Node], minus: list[Node], rest: Term) -> bool:
        structure, graph = self._structure, self._graph
        added, taken = (structure.used_by(Term(1, tuple(side))) for side in (plus, minus))
        only_states_taken = all(structure.uses[node] for node in minus)
        if not (carried := structure.carried_by(rest)):
            # m * (I2 - I1), or a whole right-hand side over a time constant, but not a steady
            # force of infection, k * (N - I - R), where no state holds the susceptible.
            eliminated = plus == [graph.one] or not self._uninfected & ~taken
            bare = all(graph.operations[node] in _BARE for node in minus)
            forced = rest.factors and not added and bare and eliminated
            return bool(added | taken) and not forced
        if added:
            # (beta * S - gamma) * I, but neither (N - I - R) * I nor (S + V - e * V) * I.
            bare = all(graph.operations[node] == "symbol" for node in plus + minus)
            discounted = not taken & ~(added & ~self._infected)
            return rest.sign < 0 or not (only_states_taken and (bare or discounted))
        if rest.sign < 0:
            # -(gamma - beta * S) * I, but not -(1 - u * V) * gamma * I beside another gain.
            infects = taken & ~self._infected and plus != [graph.one]
            return bool(taken and (self._one_sided or infects))
        # (beta - gamma) * I, but neither (1 - I) * I nor (1 - p) * b * I.
        if only_states_taken or carried != self._own:
            return False
        return self._one_sided or (not taken and plus != [graph.one])

    def _parts(self, root: Node) -> list[_Part]:
        """The signed operands of a chain of sums."""
        graph, found, pending = self._graph, [], [(1, root)]
        while pending:
            sign, node = pending.pop()
            operation = graph.operations[node]
            if operation not in _SUMS or not self._may_open(node):
                found.append((sign, node))
                continue
            *first, last = graph.operands[node]
            pending.append((sign if operation == "add" else -sign, last))
            pending += [(sign, operand) for operand in first]
        return found

    def _may_open(self, node: Node) -> bool:
        self._repeats += node in self._opened
        allowed = node not in self._opened or self._repeats <= _MOST_REPEATS
        self._opened.add(node)
        return allowed
