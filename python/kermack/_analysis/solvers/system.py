"""The equations that an equilibrium satisfies: zero derivatives, and totals at their levels."""

import copy
from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import product
from typing import NamedTuple

import numpy as np

from ..._arguments import Floats, Indices, Mask
from ..._description.description import Description
from ..._description.graph import Node
from ..algebra import (
    NOTHING,
    UNIT,
    ZERO,
    Case,
    Eliminator,
    Expansion,
    IntractableError,
    Polynomial,
    arithmetic,
    as_decimal,
    cancel_terms,
    digits_for,
    find_totals,
    weights_of,
)
from ..arrays import Values, parameters_of
from ..structure import jumps_of, non_negative_states, rates_of, susceptible_states

BUDGET = 300_000


class Chain(NamedTuple):
    case: Case
    free: list[int]
    """Unknowns that no step determines. If there are any, the solutions form a continuum."""
    singular: bool
    """Whether a denominator is zero."""


class _Choice(NamedTuple):
    equations: Sequence[Polynomial] = ()
    nonzero: Sequence[int] = ()
    singular: bool = False


class System:
    """One model, or a batch whose array parameters have one axis. `absent` states are zero."""

    expansion: Expansion

    def __init__(
        self, description: Description, values: Values, absent: frozenset[int] = frozenset()
    ) -> None:
        self.description, self.values, self.absent = description, values, absent
        self.size, self.left_out = len(description.states), absent
        numbers = [value for value in values.values() if isinstance(value, float)]
        self.digits = digits_for([*numbers, *description.graph.values.values()])
        self.non_negative = non_negative_states(description, self.parameters())
        with arithmetic(self.digits):
            self._expand()
            self._totals = find_totals(self.expansion, absent)
            if drained := self._drained():
                whole, self.absent = self.expansion, absent | drained
                self._expand()
                # Newton's method has no place for an equation that is left over.
                if any(self.expansion.rates[x] for x in drained):
                    self.expansion, self.absent = whole, absent
        self.totals = weights_of(self._totals, self.size)
        self.levels = np.zeros((0,))
        """The totals' values, with shape [k] or [members, k]."""
        self._constraints: list[Polynomial] = []
        self._at: Floats | None = None

    def _expand(self) -> None:
        non_negative = np.flatnonzero(self.non_negative).tolist()
        self.expansion = Expansion(self.description, self.values, self.absent, non_negative)

    def _drained(self) -> set[int]:
        """States that are zero at every equilibrium, as I is if R' = gamma I.

        Leaving them out spares a closed epidemic all its nonlinear terms.
        """
        expansion, zeros = self.expansion, dict[int, Decimal]()
        positive = {x for x, values in expansion.givens.items() if (values > 0).all()}
        rates = expansion.rates
        while found := {
            monomial[-1]: ZERO
            for rate in rates
            if len(rate) == 1 or rate.has_one_sign(expansion.non_negative)
            for monomial in rate.terms
            if monomial and 0 <= monomial[-1] < self.size and positive.issuperset(monomial[:-1])
        }:
            zeros |= found
            rates = [rate.at(found) for rate in rates]
        return set(zeros)

    def through(self, at: Floats) -> "System":
        """With the totals held at those of `at`, which has shape [n] or [members, n]."""
        system = self._levelled(at)
        # Once N - S - I - R is known to be zero, N may be constant too.
        has_inflow = any(() in rate.terms for rate in self.expansion.rates)
        while (
            self._totals
            and self.absent == self.left_out
            and (has_inflow or not system.levels.all())
        ):
            with arithmetic(self.digits):
                fixed = [
                    c for c in system._constraints if all(min(m, default=0) >= 0 for m in c.terms)
                ]
                totals = find_totals(self.expansion, self.left_out, fixed)
                implied = cancel_terms([*system._totals, *totals], ())[len(system._totals) :]
            further = [total for total, rest in zip(totals, implied, strict=True) if rest is None]
            if not further:
                break
            system = self._with_totals(system._totals + further)._levelled(at)
        return system

    def within(self, variant: Description, further: Values | None = None) -> "System":
        """That of a variant, perhaps with further states and parameters, under the same totals."""
        system = System(variant, {**self.values, **(further or {})}, self.absent)._with_totals(
            self._totals
        )
        if self._at is None:
            return system
        return system._levelled(np.append(self._at, np.zeros(system.size - self.size)))

    @property
    def jumps(self) -> list[Node]:
        """The switches, floors and the like that the equations depend on."""
        return [node for node in jumps_of(self.description) if self.expansion.needs(node)]

    def _with_totals(self, totals: list[Polynomial]) -> "System":
        system = copy.copy(self)
        system._totals, system.totals = totals, weights_of(totals, self.size)
        return system

    def _levelled(self, at: Floats) -> "System":
        if not self._totals:
            return self
        system = copy.copy(self)
        system._at = at
        levels = at @ self.totals.T
        # Shares that are meant to add up to N miss it by a rounding.
        system.levels = levels = levels * (
            np.abs(levels) > 1e-14 * np.abs(at) @ np.abs(self.totals.T)
        )
        members = levels.reshape(-1, len(self._totals))
        sums = ((self.totals == 0) | ((self.totals > 0) & self.non_negative)).all(axis=1)
        emptied = np.flatnonzero(self.totals[sums & ~members.any(axis=0)].any(axis=0))
        system.absent = self.absent.union(emptied.tolist())
        zeros = dict.fromkeys(system.absent, ZERO)
        with arithmetic(self.digits):
            if emptied.size or at.ndim > 1:
                system._expand()
            system._constraints = []
            for total, level in zip(self._totals, members.T, strict=True):
                if at.ndim == 1 and level[0]:
                    value = total.at({x: as_decimal(at[x]) for x in total.unknowns})
                elif (level == level[0]).all():
                    value = Polynomial.number(as_decimal(level[0]))
                else:
                    value = system.expansion.given(level)
                system._constraints.append(total.at(zeros) - value)
        return system

    def parameters(self, members: slice | Indices | Mask = slice(None)) -> list[float | Floats]:
        return parameters_of(self.values, members)

    def decompose(self, endemic: bool = False) -> tuple[list[Chain], list[list[Polynomial]]]:
        """The chains that hold every solution, or every endemic one, and `Eliminator.exceptions`.

        Call it inside `arithmetic`.
        """
        expansion = self.expansion
        infected = [x for x in self.description.infected_indices if x not in self.absent]
        present = [x for x in range(self.size) if x not in self.absent]
        # Later rows are the ones to be simplified, which leaves the factor I in I's own equation.
        rates = [expansion.rates[x] for x in dict.fromkeys([*infected, *range(self.size)])]
        balances = list(self._balances())
        auxiliaries = expansion.needed_by([*rates, *balances, *expansion.bounds])
        if any(auxiliary.opaque for auxiliary in auxiliaries.values()):
            raise IntractableError
        linear = {m for rate in rates for m in rate.terms if _is_linear(m, self.size)}
        equations = [
            rate if simpler is None else simpler
            for rate, simpler in zip(rates, cancel_terms(rates, linear), strict=True)
        ]
        equations += [*self._constraints, *balances]
        equations += [e for a in auxiliaries.values() if a.inverts is None for e in a.equations]
        powers = {x: a.power for x, a in auxiliaries.items() if a.power is not None}
        choices = list(self._choices(auxiliaries=list(auxiliaries)))
        if endemic:
            zero = [Polynomial.variable(x) for x in infected]
            choices.append([_Choice(zero[:i], [x]) for i, x in enumerate(infected)])

        keep = susceptible_states(self.description)
        eliminator = Eliminator(expansion.non_negative, bool(expansion.givens), keep)
        chains = []
        for chosen in product(*choices):
            nonzero = frozenset(expansion.givens).union(*(choice.nonzero for choice in chosen))
            start = Case(
                [*equations, *(equation for choice in chosen for equation in choice.equations)],
                nonzero,
                {x: power for x, power in powers.items() if x in nonzero},
            )
            for case in eliminator.chains(start):
                solved = {x for x, _ in case.steps}.union(case.powers)
                free = [x for x in (*present, *auxiliaries) if x not in solved]
                chains.append(Chain(case, free, any(choice.singular for choice in chosen)))
        return chains, eliminator.exceptions

    def _balances(self) -> Iterator[Polynomial]:
        """Nonlinear equations in one named sum alone, such as logistic growth of all vectors."""
        expansion = self.expansion
        for total in expansion.sums:
            parts = (expansion.rates[x].scaled(weight) for (x,), weight in total.terms.items())
            rate = sum(parts, NOTHING)
            if rate.unknowns == total.unknowns and not all(
                _is_linear(monomial, self.size) for monomial in rate.terms
            ):
                x, name = min(total.unknowns), expansion.named(total)
                if (
                    rate := rate.remainder((total - name).by_power(x), x)
                ).unknowns == name.unknowns:
                    yield rate

    def _choices(self, auxiliaries: Sequence[int]) -> Iterator[list[_Choice]]:
        """A denominator, or the base of a power, is either zero or not."""
        tied: dict[int, list[int]] = {}
        for x in auxiliaries:
            auxiliary = self.expansion.auxiliaries[x]
            if auxiliary.power is not None:
                tied.setdefault(auxiliary.power.base, [auxiliary.power.base]).append(x)
            elif (denominator := auxiliary.inverts) is not None:
                choices = [_Choice([Polynomial.variable(x) * denominator - UNIT], [x])]
                if self.expansion.can_vanish(denominator):
                    choices.append(_Choice([Polynomial.variable(x), denominator], singular=True))
                yield choices
        for unknowns in tied.values():
            yield [_Choice(nonzero=unknowns), _Choice([Polynomial.variable(x) for x in unknowns])]

    def is_continuous(self, states: Floats, parameters: Sequence[float | Floats]) -> Mask:
        """Whether the rates at states [..., n] are their own limits: no pole, nor 0/0 read as 0."""
        nudge = 1e-100 * np.sqrt(np.arange(2, self.size + 2))
        nudge[list(self.absent)] = 0
        balance = rates_of(self.description).balance
        at, near = balance(states, *parameters), balance(states + nudge, *parameters)
        close = np.isfinite(at) & np.isclose(near, at, rtol=1e-9, atol=1e-30)
        # Rounding can miss a pole by a digit. The rates then collapse a little further away.
        beside = balance(states * (1 + 1e92 * nudge), *parameters)
        with np.errstate(all="ignore"):
            here, there = (sums[..., : self.size] + sums[..., self.size :] for sums in (at, beside))
            pole = (here / 1e3 > there) & (there > 0)
        return np.asarray(close.all(axis=-1) & ~pole.any(axis=-1))


def _is_linear(monomial: tuple[int, ...], states: int) -> bool:
    unknowns = [x for x in monomial if x >= 0]
    return not unknowns or (len(unknowns) == 1 and unknowns[0] < states)
