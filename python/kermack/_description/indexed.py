"""The description of a model with indices. Nothing in it grows with the number of members."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from .arrays import ArrayModel, Piece
from .description import Described, Description, beneath_fractional_powers
from .flattening import MAX_WRITTEN_STATES, flatten
from .form.infections import Entry, Ledger, flow_entries
from .form.splitting import Splitter
from .form.terms import Structure, Term
from .graph import Axis, Graph, Node, axes_in
from .writing_out import require_writable


@dataclass(frozen=True, eq=False)
class IndexedDescription(ArrayModel, Described):
    """What is called `array_...` is by base name, and the rest is as in a flat `Description`."""

    def __post_init__(self) -> None:
        # These two extend the graph, which nothing may do once it is shared.
        _ = self.array_derivatives, self._own_members

    def written_out(
        self, nonzero: Mapping[str, Iterable[Sequence[int]]] | None = None
    ) -> Description:
        """The flat model. `nonzero` has the positions that sparse parameters have a value at."""
        if not nonzero:
            return self._written_out
        require_writable(self.layout.size, MAX_WRITTEN_STATES, "states")
        return flatten(
            self, {n: frozenset(tuple(map(int, p)) for p in nonzero[n]) for n in nonzero}
        )

    @cached_property
    def _written_out(self) -> Description:
        return flatten(self, {})

    @cached_property
    def uses_time(self) -> bool:
        conditions = [when.condition for when in self.whens]
        return self.graph.uses_time([*self.array_derivatives, *conditions])

    @cached_property
    def array_non_negative(self) -> tuple[bool, ...]:
        return tuple(array not in self.equations for array in range(len(self.arrays)))

    @cached_property
    def _infected_members(self) -> Counter[str]:
        counts: Counter[str] = Counter()
        for span in self.infected_spans.values():
            counts[self.layout.array_at(span.start)] += len(span)
        return counts

    @cached_property
    def array_infected(self) -> tuple[bool, ...]:
        """Whether any member is."""
        return tuple(name in self._infected_members for name in self.arrays)

    @cached_property
    def infects_whole_arrays(self) -> bool:
        return all(n == len(self.layout.span(name)) for name, n in self._infected_members.items())

    @cached_property
    def structure(self) -> Structure:
        return Structure(self.graph, self.array_nodes)

    @cached_property
    def _own_members(self) -> dict[Piece, Node]:
        every = (piece for pieces in self.equations.values() for piece in pieces)
        return {p: self.graph.element(self.array_nodes[p.array], p.subscripts) for p in every}

    @cached_property
    def _ledger(self) -> Ledger:
        mask = sum(1 << array for array, infected in enumerate(self.array_infected) if infected)
        entries = []
        for flow in self.flows:
            changes = tuple((end.array, end.amount) for end in flow.ends)
            for end, entry in zip(
                flow.ends, flow_entries(self.graph, changes, flow.rate), strict=True
            ):
                entries.append(entry._replace(where=(end.subscripts, flow.axes)))
        splitter = Splitter(self.graph, self.structure, mask)
        for piece, own in self._own_members.items():
            for whole in splitter.split(piece.array, piece.value):
                terms, axes = self._opened(splitter, piece, whole)
                entries += [
                    Entry(piece.array, t, None, (piece.subscripts, axes), own) for t in terms
                ]
        parameters = [*map(self.graph.symbol, self.parameters)]
        return Ledger(self.graph, self.structure, entries, len(self.arrays), mask, parameters)

    def _opened(
        self, splitter: Splitter, piece: Piece, term: Term
    ) -> tuple[list[Term], tuple[Axis, ...]]:
        """The gains and losses inside a sum such as sum(x[b] - y[b] for b), and its axes."""
        graph, outer = self.graph, {axis.name for axis in axes_in(piece.subscripts)}
        for place, factor in enumerate(term.factors):
            if graph.operations[factor] != "sum" or not self.structure.subtracts[factor]:
                continue
            parts = splitter.split(piece.array, graph.operands[factor][0])
            if len(parts) > 1 and outer.isdisjoint(axis.name for axis in graph.details[factor]):
                rest = term.factors[:place] + term.factors[place + 1 :]
                return [
                    Term(term.sign * sign, factors + rest, divisors + term.divisors)
                    for sign, factors, divisors in parts
                ], graph.details[factor]
        return [term], ()

    def new_infections(self, graph: Graph) -> dict[int, Node]:
        """For each infected array, the gains that R0 counts, built in a copy of the graph."""
        return self._by_array(graph, [(entry, 1.0) for entry in self._ledger.new_infections])

    def transfers(self, graph: Graph) -> dict[int, Node]:
        """For each infected array, its net loss in every way but by new infections."""
        new = set(map(id, self._ledger.new_infections))
        ours = (entry for entry in self._ledger.entries if self.array_infected[entry.state])
        return self._by_array(graph, [(e, -e.term.sign) for e in ours if id(e) not in new])

    def incidence(self, graph: Graph) -> dict[int, Node]:
        """For each infected array, the rate at which hosts become infected."""
        return self._by_array(graph, self._ledger.incidence)

    def _by_array(self, graph: Graph, shares: Iterable[tuple[Entry, float]]) -> dict[int, Node]:
        if not self.infects_whole_arrays:
            raise ValueError("where single members are infected, the model must be written out")
        rates = {array: graph.zero for array, found in enumerate(self.array_infected) if found}
        for entry, share in shares:
            rate = graph.mul(graph.number(share), entry.term.size(graph))
            placed = self._placed(graph, entry.state, rate, *entry.where)
            rates[entry.state] = graph.add(rates[entry.state], placed)
        return rates

    @cached_property
    def array_noisy(self) -> tuple[bool, ...]:
        infected = [array for array, found in enumerate(self.array_infected) if found]
        noisy = self.structure.noisy_states(self._ledger.terms, exempt=infected)
        # By base name, x[k - 1] - x[k + 1] seems to fade with x[k].
        others = {
            entry.state
            for entry in self._ledger.entries
            if entry.own is not None and entry.term.sign < 0 and entry.own not in entry.term.factors
        }.difference(infected)
        return tuple(found or array in others for array, found in enumerate(noisy))

    @cached_property
    def arrays_under_fractional_power(self) -> tuple[int, ...]:
        return beneath_fractional_powers(self.graph, self.structure, self.array_non_negative)

    @property
    def has_infected(self) -> bool:
        return bool(self.infected_spans)

    @cached_property
    def is_infected(self) -> tuple[bool, ...]:
        flags = [False] * self.layout.size
        for span in self.infected_spans.values():
            flags[span.start : span.stop] = [True] * len(span)
        return tuple(flags)

    @cached_property
    def non_negative(self) -> tuple[bool, ...]:
        return self._for_members(self.array_non_negative)

    @cached_property
    def noisy(self) -> tuple[bool, ...]:
        return self._for_members(self.array_noisy)

    def _for_members(self, flags: Sequence[bool]) -> tuple[bool, ...]:
        members: list[bool] = []
        for name, flag in zip(self.arrays, flags, strict=True):
            members += [flag] * len(self.layout.span(name))
        return tuple(members)
