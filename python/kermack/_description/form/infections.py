"""Which gains are new infections, for R0 and for incidence.

A flow says where it comes from, and an equation does not, so the source is read from the form.
Sets of states are bit masks.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property, reduce
from operator import or_
from typing import Any, NamedTuple

from ..graph import Graph, Node
from .splitting import factorise, whole_of
from .terms import Structure, Term, members

Changes = tuple[tuple[int, float], ...]


class Entry(NamedTuple):
    """One gain or loss of a state."""

    state: int
    term: Term
    changes: Changes | None
    """All that its flow changes; None in an equation."""
    where: Any = None
    """In an array, the subscripts and the flow's axes."""
    own: Node | None = None
    """In an array's equation, the member that the equation is for."""

    def partners(self, sign: int) -> int:
        """The states that its flow takes from (-1) or gives to (1)."""
        return _mask(state for state, amount in self.changes or () if amount * sign > 0)


def flow_entries(graph: Graph, changes: Changes, rate: Node) -> Iterator[Entry]:
    for state, amount in changes:
        factors = (rate,) if abs(amount) == 1 else (rate, graph.number(abs(amount)))
        yield Entry(state, Term(1 if amount > 0 else -1, factors), changes)


def _mask(states: Iterable[int]) -> int:
    return reduce(or_, (1 << state for state in states), 0)


class Ledger:
    """All gains and losses of a model, and what they show about infection."""

    def __init__(
        self,
        graph: Graph,
        structure: Structure,
        entries: Sequence[Entry],
        size: int,
        infected: int,
        parameters: Sequence[Node],
    ) -> None:
        self._graph, self._structure, self._infected = graph, structure, infected
        self._size, self._parameter_nodes = size, parameters
        self.entries = entries
        ours = [entry for entry in entries if infected >> entry.state & 1]
        self._gains = [entry for entry in ours if entry.term.sign > 0]
        self._losses = [entry for entry in ours if entry.term.sign < 0]

    @cached_property
    def terms(self) -> tuple[tuple[Term, ...], ...]:
        terms: list[list[Term]] = [[] for _ in range(self._size)]
        for entry in self.entries:
            terms[entry.state].append(entry.term)
        return tuple(map(tuple, terms))

    @cached_property
    def new_infections(self) -> list[Entry]:
        """The gains that R0 counts: those that the infected cause, and that are no transfer."""
        structure, infected = self._structure, self._infected
        caused = [
            gain
            for gain in self._gains
            if structure.used_by(gain.term) & infected
            and not (self._has_remainder(gain.term) and self.is_import(gain.term))
        ]
        found = [gain for gain in caused if gain.changes and self._flow_is_new(gain)]
        written = [gain for gain in caused if gain.changes is None]
        found += filter(self._term_is_new, written)
        # With no susceptible factor anywhere, as in dE/dt = beta * I - sigma * E.
        return found or [gain for gain in written if self._is_unmatched(gain)]

    @cached_property
    def incidence(self) -> list[tuple[Entry, float]]:
        """The gains by which hosts become infected, each with the share of it that is new."""
        hosts, new = self._hosts, set(map(id, self.new_infections))
        found = []
        for gain in self._gains:
            if not hosts >> gain.state & 1:
                continue
            if gain.changes is None:
                imported = self.is_import(gain.term) and not self._through_outside(gain)
                share = float(id(gain) in new or imported)
            else:
                amounts = [amount for state, amount in gain.changes if hosts >> state & 1]
                share = sum(amounts) / sum(amount for amount in amounts if amount > 0)
                share = 0 if self._through_outside(gain) else share
            if share > 0:
                found.append((gain, share))
        return found

    def is_import(self, gain: Term) -> bool:
        """Whether no infected state is a factor, other than in what it leaves over."""
        factors = tuple(whole_of(self._graph, f) for f in factorise(self._graph, gain).factors)
        return not self._structure.carried_by(Term(1, factors)) & self._infected

    def _flow_is_new(self, gain: Entry) -> bool:
        sources = gain.partners(-1)
        if not sources & self._infected:
            return True
        # S + V -> I uses up a virus, and no infected host.
        return bool(sources & ~self._infected) and not sources & self._hosts

    def _term_is_new(self, gain: Entry) -> bool:
        structure, term, own = self._structure, gain.term, 1 << gain.state
        carried = structure.carried_by(term)
        if carried & self._susceptible:
            return True
        if self._product(term) in self._lost:
            return False
        # It draws on an uninfected state, or on what the infected leave over, as in (1 - I).
        if carried & ~self._infected or self._has_remainder(term):
            return True
        # The state breeds itself, as beta * I does; sigma * E and p * E * I come out of E.
        breeds = carried & own if gain.own is None else gain.own in term.factors
        return bool(breeds) and not structure.zeroed_by(term) & ~own

    def _has_remainder(self, term: Term) -> bool:
        return any(self._structure.subtracts[factor] for factor in term.factors)

    def _is_unmatched(self, gain: Entry) -> bool:
        sources = self._structure.carried_by(gain.term) & self._infected
        return bool(self._parameters.used_by(gain.term) and sources & ~self._sharing_a_rate(gain))

    def _sharing_a_rate(self, gain: Entry) -> int:
        """Progression shares a parameter with a loss of the state that it leaves."""
        rates = self._parameters.used_by(gain.term)
        sources = members(self._structure.carried_by(gain.term) & self._infected)
        return _mask(source for source in sources if rates & self._loss_rates[source])

    @cached_property
    def _parameters(self) -> Structure:
        return Structure(self._graph, self._parameter_nodes)

    @cached_property
    def _loss_rates(self) -> defaultdict[int, int]:
        rates: defaultdict[int, int] = defaultdict(int)
        for loss in self._losses:
            rates[loss.state] |= self._parameters.used_by(loss.term)
        return rates

    @cached_property
    def _susceptible(self) -> int:
        """The uninfected states with a loss that depends on the infected."""
        used_by, infected = self._structure.used_by, self._infected
        losses = (entry for entry in self.entries if entry.term.sign < 0)
        return _mask(loss.state for loss in losses if used_by(loss.term) & infected) & ~infected

    def _product(self, term: Term) -> object:
        _, factors, divisors = factorise(self._graph, term)
        return tuple(sorted(factors)), tuple(sorted(divisors))

    @cached_property
    def _lost(self) -> dict[object, int]:
        """For each loss of the infected, the states from which it goes to no stated place."""
        lost: dict[object, int] = {}
        for loss in self._losses:
            product = self._product(loss.term)
            lost[product] = lost.get(product, 0) | (0 if loss.partners(1) else 1 << loss.state)
        return lost

    def _through_outside(self, gain: Entry) -> int:
        """The other infected states that lose just what comes here from no stated place."""
        if gain.partners(-1):
            return 0
        return self._lost.get(self._product(gain.term), 0) & ~(1 << gain.state)

    def _moved_from(self, gain: Entry) -> int:
        """The infected states whose individuals the gain brings, one for one."""
        if sources := gain.partners(-1):
            one_for_one = len(gain.term.factors) == 1 and not sources & ~self._infected
            return sources if one_for_one else 0
        if self._structure.carried_by(gain.term) & self._susceptible:
            return 0
        if gain.changes or self._has_remainder(gain.term):
            return self._through_outside(gain)
        return self._through_outside(gain) or self._sharing_a_rate(gain)

    @cached_property
    def _hosts(self) -> int:
        """The infected states that count individuals, and not a pathogen in water or in blood.

        States between which individuals move form a group. One is surely of hosts if it draws on
        the uninfected, and is shed if other infected states feed it without that.
        """
        infected, structure = self._infected, self._structure
        entered = _mask(gain.state for gain in self._gains if gain.partners(-1) & ~infected)
        if all(gain.partners(-1) and len(gain.term.factors) == 1 for gain in self._gains):
            return infected
        group = self._groups()
        sure = shed = recovering = 0
        for gain in self._gains:
            carried, own = structure.carried_by(gain.term), group[gain.state]
            fed = carried & infected & ~own
            draws = carried & self._susceptible or (fed and self._infects_remainder(gain.term, own))
            sure |= own if draws or entered & own else 0
            shed |= own if fed else 0
        for loss in self._losses:
            recovering |= group[loss.state] if loss.partners(1) & ~infected else 0
        return sure | (recovering if sure else infected) & ~shed or recovering or infected

    def _infects_remainder(self, term: Term, group: int) -> bool:
        """Whether others infect what the group leaves over, as in I * (M - V) for that of V."""
        structure, factors = self._structure, factorise(self._graph, term).factors
        rest = tuple(
            f for f in factors if not (structure.subtracts[f] and structure.carries[f] & group)
        )
        others = structure.carried_by(Term(1, rest)) & self._infected & ~group
        return len(rest) < len(factors) and bool(others)

    def _groups(self) -> dict[int, int]:
        """For each infected state, those that moves link it with."""
        links: defaultdict[int, set[int]] = defaultdict(set)
        for gain in self._gains:
            for source in members(self._moved_from(gain)):
                links[source].add(gain.state)
                links[gain.state].add(source)
        groups: dict[int, int] = {}
        for first in members(self._infected):
            if first not in groups:
                found, pending = {first}, [first]
                while pending:
                    pending += (fresh := links[pending.pop()] - found)
                    found |= fresh
                groups |= dict.fromkeys(found, _mask(found))
        return groups
