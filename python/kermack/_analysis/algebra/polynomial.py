"""Sparse polynomials with long decimal coefficients, for use inside `arithmetic`.

A variable is an integer: unknowns count up from 0, and givens, which stand for arrays of parameter
values, count down from -1. A monomial is a sorted tuple of variables, with repeats for powers.
"""

from collections import Counter
from collections.abc import Container, Iterable, Mapping, Sequence
from decimal import Decimal

from .arithmetic import ONE, ZERO, cancelled, spend

Monomial = tuple[int, ...]
Terms = dict[Monomial, Decimal]


def _gather(terms: Terms, more: Iterable[tuple[Monomial, Decimal]]) -> "Polynomial":
    largest: Terms = {}
    for monomial, value in more:
        if (before := terms.get(monomial)) is None:
            terms[monomial] = value
        else:
            terms[monomial] = before + value
            largest[monomial] = largest.get(monomial, before).max_mag(value)
    for monomial, part in largest.items():
        if cancelled(terms[monomial], part):
            del terms[monomial]
    return Polynomial(terms)


class Polynomial:
    """Immutable. The zero polynomial has no terms, and is false."""

    __slots__ = ("_unknowns", "terms")

    def __init__(self, terms: Terms) -> None:
        self.terms = terms
        self._unknowns: frozenset[int] | None = None

    @staticmethod
    def number(value: Decimal) -> "Polynomial":
        return Polynomial({(): value} if value else {})

    @staticmethod
    def variable(variable: int) -> "Polynomial":
        return Polynomial({(variable,): ONE})

    @property
    def unknowns(self) -> frozenset[int]:
        if self._unknowns is None:
            self._unknowns = frozenset(v for monomial in self.terms for v in monomial if v >= 0)
        return self._unknowns

    @property
    def constant(self) -> Decimal | None:
        """The value, if there is no variable."""
        if not self.terms:
            return ZERO
        return self.terms.get(()) if len(self.terms) == 1 else None

    def __len__(self) -> int:
        return len(self.terms)

    def __add__(self, other: "Polynomial") -> "Polynomial":
        long, short = (self, other) if len(self.terms) >= len(other.terms) else (other, self)
        return _gather(long.terms.copy(), short.terms.items()) if short.terms else long

    def __neg__(self) -> "Polynomial":
        return Polynomial({monomial: -value for monomial, value in self.terms.items()})

    def __sub__(self, other: "Polynomial") -> "Polynomial":
        return _gather(self.terms.copy(), [(m, -value) for m, value in other.terms.items()])

    def __mul__(self, other: "Polynomial") -> "Polynomial":
        degree = len(next(iter(self.terms), ())) + len(next(iter(other.terms), ()))
        spend(len(self.terms) * len(other.terms) * (1 + degree / 4))
        products = [
            (tuple(sorted(m + n)) if m and n else m or n, a * b)
            for m, a in self.terms.items()
            for n, b in other.terms.items()
        ]
        return _gather({}, products)

    def scaled(self, factor: Decimal) -> "Polynomial":
        return Polynomial({m: value * factor for m, value in self.terms.items()} if factor else {})

    def at(self, values: Mapping[int, Decimal]) -> "Polynomial":
        """With numbers in place of some unknowns."""
        if values.keys().isdisjoint(self.unknowns):
            return self
        spend(len(self.terms))
        terms = []
        for monomial, value in self.terms.items():
            for variable in monomial:
                if variable in values:
                    value *= values[variable]
            if value:
                terms.append((tuple([v for v in monomial if v not in values]), value))
        return _gather({}, terms)

    def by_power(self, variable: int) -> dict[int, "Polynomial"]:
        """The coefficient of each power of the variable that occurs."""
        parts: dict[int, Terms] = {}
        for monomial, value in self.terms.items():
            power = monomial.count(variable)
            rest = tuple([v for v in monomial if v != variable]) if power else monomial
            parts.setdefault(power, {})[rest] = value
        return {power: Polynomial(terms) for power, terms in parts.items()}

    def common_factor(self) -> Monomial:
        """The largest monomial that divides every term."""
        if not self.terms or () in self.terms:
            return ()
        first, *others = self.terms
        shared = set(first).intersection(*others)
        return tuple(v for v in sorted(shared) for _ in range(min(m.count(v) for m in self.terms)))

    def over(self, factor: Sequence[int]) -> "Polynomial":
        """Divided by a monomial that divides every term."""
        terms = {}
        for monomial, value in self.terms.items():
            rest = list(monomial)
            for variable in factor:
                rest.remove(variable)
            terms[tuple(rest)] = value
        return Polynomial(terms)

    def has_one_sign(self, non_negative: Container[int]) -> bool:
        """Whether no two terms can have opposite signs."""
        return len({value.is_signed() for value in self.terms.values()}) == 1 and all(
            v in non_negative or monomial.count(v) % 2 == 0
            for monomial in self.terms
            for v in monomial
        )

    def remainder(self, divisor: Mapping[int, "Polynomial"], variable: int) -> "Polynomial":
        """The pseudo-remainder by a polynomial that is given `by_power` of the variable."""
        if variable not in self.unknowns:
            return self
        degree = max(divisor)
        parts = self.by_power(variable)
        while parts and (top := max(parts)) >= degree:
            lead = parts.pop(top)
            parts = {power: part * divisor[degree] for power, part in parts.items()}
            for power, part in divisor.items():
                if power < degree:
                    shifted = power + top - degree
                    parts[shifted] = parts.get(shifted, NOTHING) - part * lead
            parts = {power: part for power, part in parts.items() if part}
        return Polynomial(
            {
                tuple(sorted(monomial + (variable,) * power)) if power else monomial: value
                for power, part in parts.items()
                for monomial, value in part.terms.items()
            }
        )


NOTHING, UNIT = Polynomial({}), Polynomial({(): ONE})


def cancel_terms(rows: Sequence[Polynomial], kept: Container[Monomial]) -> list[Polynomial | None]:
    """Each row less multiples of earlier rows, if that can leave only `kept` monomials."""
    occurrences = Counter(monomial for row in rows for monomial in row.terms)
    largest: Terms = {}
    for row in rows:
        for monomial, value in row.terms.items():
            largest[monomial] = value.max_mag(largest.get(monomial, value))
    pivots: dict[Monomial, tuple[int, Polynomial]] = {}
    results: list[Polynomial | None] = []
    for row in rows:
        while found := [pivots[m] + (m,) for m in row.terms if m in pivots]:
            _, pivot, monomial = min(found)
            spend(len(pivot))
            row = row - pivot.scaled(row.terms[monomial] / pivot.terms[monomial])
        if others := [monomial for monomial in row.terms if monomial not in kept]:
            # Small pivots would cost digits row after row, until a zero no longer looked like one.
            sizes = {m: abs(row.terms[m] / largest[m]) for m in others}
            least = max(sizes.values()) / 2
            sound = (monomial for monomial in others if sizes[monomial] >= least)
            pivots[min(sound, key=occurrences.__getitem__)] = (len(pivots), row)
        results.append(None if others else row)
    return results
