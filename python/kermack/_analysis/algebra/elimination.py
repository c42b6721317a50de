"""Splitting polynomial equations into chains that can be solved one unknown at a time.

This is triangular decomposition by pseudo-division. Wherever a step would divide by something that
may be zero, the case splits in two, so the chains together hold every solution.
"""

from collections.abc import Iterator, Mapping, Sequence, Set
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from .arithmetic import ONE, ZERO, IntractableError, spend
from .expansion import Power
from .polynomial import NOTHING, Polynomial
from .precise_roots import solve_for


class Case(NamedTuple):
    """Equations still to solve, with the steps and assumptions that led to them."""

    equations: Sequence[Polynomial]
    nonzero: frozenset[int]
    powers: Mapping[int, Power]
    """Unknowns that follow from their base, which is positive."""
    steps: tuple[tuple[int, Polynomial], ...] = ()
    """Each unknown is a root of its polynomial, once those of later steps are known."""
    divisors: tuple[Polynomial, ...] = ()
    """What has been assumed not to be zero, besides each step's leading coefficient."""
    focus: int | None = None
    """The unknown whose degree is being lowered."""


class Eliminator:
    """With `givens`, it aims at steps that lose few digits in double precision.

    Of two unknowns that are equally easy, one that is not in `keep` goes first.
    """

    def __init__(self, non_negative: Set[int], givens: bool, keep: Set[int]) -> None:
        self._non_negative, self._givens, self._keep = non_negative, givens, keep
        self._best_pivots: dict[Polynomial, tuple[tuple[int, ...], int] | None] = {}
        self._raised: set[int] = set()
        self._tidy: dict[Polynomial, frozenset[int]] = {}
        self.exceptions: list[list[Polynomial]] = []
        """Values of the givens at which all polynomials of one list vanish are not covered."""

    def chains(self, start: Case) -> Iterator[Case]:
        self._best_pivots.clear()
        pending = [start]
        while pending:
            case = pending.pop()
            spend(10 + len(case.equations) * (1 + len(case.equations) / 20))
            equations = self._simplified(case)
            if equations is None:
                continue
            if on_givens := [equation for equation in equations if not equation.unknowns]:
                self.exceptions.append(on_givens)
            elif equations:
                pending += self._advance(case._replace(equations=equations))
            else:
                yield case

    def _simplified(self, case: Case) -> list[Polynomial] | None:
        """The equations without factors that cannot vanish; None if one of them is impossible."""
        equations = []
        for equation in case.equations:
            if self._tidy.get(equation) is case.nonzero:
                equations.append(equation)
            elif not equation:
                continue
            elif equation.has_one_sign(self._non_negative) or len(equation) == 1:
                for monomial in equation.terms:
                    doubtful = tuple(sorted(set(monomial) - case.nonzero))
                    if not doubtful:
                        return None
                    equations.append(Polynomial({doubtful: ONE}))
            else:
                if factor := [v for v in equation.common_factor() if v in case.nonzero]:
                    equation = equation.over(factor)
                self._tidy[equation] = case.nonzero
                equations.append(equation)
        return equations

    def _advance(self, case: Case) -> list[Case]:
        if values := self._evident_values(case):
            return self._assign(case, values)
        for equation in case.equations:
            if factor := equation.common_factor():
                others = case._replace(nonzero=case.nonzero | {factor[-1]})
                return [others, *self._assign(case, {factor[-1]: ZERO})]
        for equation in sorted(case.equations, key=len):
            base = _only_base(equation, case.powers)
            if base is not None and not self._givens:
                roots = solve_for(equation, base, case.powers, base in self._non_negative)
                rest = case._replace(equations=_without(case.equations, equation))
                if roots is None:
                    return [rest]
                return [found for root in roots for found in self._assign(rest, root)]
        if pivot := self._pivot(case):
            return self._divide(case, *pivot)
        bases = [_only_base(equation, case.powers) for equation in case.equations]
        steps = {x: e for x, e in zip(bases, case.equations, strict=True) if x is not None}
        if len(steps) < len(bases):
            raise IntractableError
        return [case._replace(equations=(), steps=(*case.steps, *steps.items()))]

    def _evident_values(self, case: Case) -> dict[int, Decimal]:
        """Every unknown that an equation a x + b = 0 gives outright."""
        values = {}
        tied = _tied(case)
        for equation in case.equations:
            if len(equation.unknowns) == 1 and len(equation.terms) == 1 + (() in equation.terms):
                (x,) = equation.unknowns
                if (x,) in equation.terms and x not in tied:
                    values[x] = -equation.terms.get((), ZERO) / equation.terms[(x,)]
        return values

    def _assign(self, case: Case, values: Mapping[int, Decimal]) -> list[Case]:
        for x, value in values.items():
            if (value < 0 and x in self._non_negative) or (not value and x in case.nonzero):
                return []
        steps = [(x, Polynomial.variable(x) - Polynomial.number(v)) for x, v in values.items()]
        equations = [equation.at(values) for equation in case.equations]
        powers = {u: power for u, power in case.powers.items() if u not in values}
        return [Case(equations, case.nonzero, powers, (*case.steps, *steps), case.divisors)]

    def _pivot(self, case: Case) -> tuple[Polynomial, int] | None:
        if case.focus is not None:
            x = case.focus
            if using := [equation for equation in case.equations if x in equation.unknowns]:
                return min(using, key=lambda equation: self._difficulty(equation, x)), x
        tied = _tied(case)
        if self._givens and (raised := _raised(case)) != self._raised:
            self._raised = raised
            self._best_pivots.clear()
        chosen: tuple[tuple[int, ...], int, int] | None = None
        for position, equation in sorted(enumerate(case.equations), key=lambda item: len(item[1])):
            # No longer equation can beat a pivot that is linear and has no drawback.
            if chosen and sum(chosen[0][:-2]) == 1 and len(equation) > chosen[0][-2]:
                break
            if equation not in self._best_pivots:
                ranked = [(self._difficulty(equation, x), x) for x in equation.unknowns - tied]
                self._best_pivots[equation] = min(ranked, default=None)
            if best := self._best_pivots[equation]:
                chosen = min(chosen or (*best, position), (*best, position))
        if chosen is None:
            return None
        _, x, position = chosen
        return case.equations[position], x

    def _difficulty(self, equation: Polynomial, x: int) -> tuple[int, ...]:
        spend(len(equation))
        parts = equation.by_power(x)
        degree = max(parts)
        lead = parts[degree]
        varies = bool(lead.unknowns)
        may_vanish = varies and not lead.has_one_sign(self._non_negative)
        cancels = not parts.get(0, NOTHING).has_one_sign(self._non_negative)
        careful = may_vanish, x in self._raised, cancels, varies
        order = careful if self._givens else (varies, may_vanish)
        return degree, *order, len(equation), x in self._keep

    def _divide(self, case: Case, pivot: Polynomial, x: int) -> list[Case]:
        """Use the pivot to lower the degree of x in the other equations."""
        parts = pivot.by_power(x)
        degree = max(parts)
        lead, last = parts[degree], parts.get(0, NOTHING)
        others = _without(case.equations, pivot)
        cases = []
        if lead.constant is None:
            rest = pivot - lead * Polynomial({(x,) * degree: ONE})
            cases.append(case._replace(equations=[*others, lead, rest], focus=None))
        nonzero = case.nonzero
        known = lead.common_factor() + (
            last.common_factor() if degree == 1 and x in nonzero else ()
        )
        if not nonzero.issuperset(known):
            nonzero = nonzero.union(known)
        others = [equation.remainder(parts, x) for equation in others]
        if any(x in equation.unknowns for equation in others):
            divisors = (*case.divisors, lead)
            cases.append(Case([pivot, *others], nonzero, case.powers, case.steps, divisors, x))
        else:
            steps = (*case.steps, (x, pivot))
            cases.append(Case(others, nonzero, case.powers, steps, case.divisors))
        return cases


def _without(equations: Sequence[Polynomial], unwanted: Polynomial) -> list[Polynomial]:
    return [equation for equation in equations if equation is not unwanted]


def _tied(case: Case) -> set[int]:
    """Powers and their bases, which pseudo-division cannot remove."""
    return {x for unknown, power in case.powers.items() for x in (unknown, power.base)}


def _raised(case: Case) -> set[int]:
    """The unknowns with a power above one. Eliminating such a one multiplies out long sums."""
    monomials = (monomial for equation in case.equations for monomial in equation.terms)
    return {x for monomial in monomials for x, y in pairwise(monomial) if x == y >= 0}


def _only_base(equation: Polynomial, powers: Mapping[int, Power]) -> int | None:
    """The one unknown on which the equation depends, directly or through its powers."""
    bases = {powers[x].base if x in powers else x for x in equation.unknowns}
    return bases.pop() if len(bases) == 1 else None
