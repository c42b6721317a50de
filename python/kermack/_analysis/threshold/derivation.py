"""Deriving R0 as a formula.

A numerical disease-free state guides the algebra: it tells which root is meant, and it checks the
result.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import sympy

from ..._arguments import Floats
from ..._description.calculus import differentiate
from ..._description.description import Description
from ..._description.graph import Graph, Node
from ..algebra import IntractableError, as_fraction, spend
from ..steady_states import population_of
from ..structure import (
    coupled_blocks,
    initially_present,
    is_singular_without_infection,
    set_by_when,
)
from .next_generation import infections_and_transfers, transmitting
from .symbolic import (
    Expr,
    as_point,
    bounded,
    factored,
    solve_near,
    tidy,
    to_sympy,
    value_at,
    with_positive_factors,
)

_MOST_ENTRIES, _COST_OF_AN_ENTRY = 400, 30

_Row = dict[int, Expr]


class _NoWayOutError(Exception):
    """Some who infect never stop."""


class Guide(NamedTuple):
    """Parameter values, with their disease-free state [n] and R0."""

    values: Mapping[str, float]
    state: Floats
    r0: float
    moving: frozenset[int]
    """The populations that grow or shrink for ever."""
    numbers: frozenset[str]
    """The parameters that enter as their values."""

    def evaluate(self, description: Description, formula: Expr) -> float:
        values = {**self.values, **dict(zip(description.states, self.state, strict=True))}
        return value_at(formula, as_point({s: values[s.name] for s in formula.free_symbols}))

    def confirms(self, description: Description, formula: Expr) -> bool:
        return math.isclose(self.evaluate(description, formula), self.r0, rel_tol=1e-8)


def derive(description: Description, guide: Guide) -> Expr:
    """R0 in the parameters and in the states that a closed population leaves open.

    Parameters and states that are zero in the guide are zero in the formula.
    """
    values = {**guide.values, **dict(zip(description.states, guide.state, strict=True))}
    symbols = {
        name: sympy.Symbol(name, positive=bool(value > 0), real=True) if value else sympy.S.Zero
        for name, value in values.items()
    }
    point = as_point({symbols[name]: value for name, value in values.items() if value})
    symbols |= {name: sympy.Rational(as_fraction(values[name])) for name in guide.numbers}
    symbols |= {
        description.states[x]: sympy.Rational(as_fraction(guide.state[x]))
        for x in set_by_when(description)
    }
    population = population_of(description, guide.values)
    kept = initially_present(description)
    present = sorted(
        set(np.flatnonzero(guide.state)) - guide.moving - set_by_when(description),
        key=lambda x: (x in kept, x),
    )
    try:
        equations = to_sympy(
            population.graph, [population.derivatives[x] for x in present], symbols
        )
        names = [description.states[x] for x in present]
        solution = solve_near(equations, [symbols[name] for name in names], point)
        symbols |= {name: solution.get(symbols[name], symbols[name]) for name in names}
        formula = _by_exponents(_spectral_radius(_next_generation(description, symbols)))
    except _NoWayOutError:
        return sympy.oo
    except (RecursionError, TypeError, sympy.PolynomialError):  # as SymPy meets NaN or infinity
        raise IntractableError from None
    # Users' own symbols carry no assumptions, and would not match ours.
    plain = {symbol: sympy.Symbol(symbol.name) for symbol in point}
    return with_positive_factors(formula.xreplace(plain), {plain[s]: x for s, x in point.items()})


def _next_generation(description: Description, symbols: Mapping[str, Expr]) -> Expr:
    """F V⁻¹ among the states that new infections enter."""
    graph, size = description.graph.copy(), len(description.infected)
    rates = infections_and_transfers(description, graph)
    slopes = {
        (row, column): node
        for column, x in enumerate(description.infected_indices)
        for row, node in enumerate(
            differentiate(graph, rates, {description.state_nodes[x]: graph.one})
        )
        if node != graph.zero
    }
    if len(slopes) > _MOST_ENTRIES:
        raise IntractableError
    spend(_COST_OF_AN_ENTRY * len(slopes))
    rows: list[_Row] = [{} for _ in rates]
    for (row, column), slope in zip(
        slopes, _without_infection(description, graph, list(slopes.values()), symbols), strict=True
    ):
        if slope != 0:
            rows[row][column] = tidy(slope)
    # A state that leads to no infection adds nothing, even if no one ever leaves it.
    links = np.array([[column in row for column in range(size)] for row in rows])
    live = transmitting(links[:size], links[size:])
    infections = rows[:size]
    transfers = [rows[size + k] if k in live else {k: sympy.S.One} for k in range(size)]
    entered = [row for row in live if infections[row]]

    # Gauss–Jordan elimination leaves columns of V⁻¹ to the right of V.
    for row in entered:
        transfers[row][size + row] = sympy.S.One
    for k, pivot_row in enumerate(transfers):
        if (pivot := tidy(pivot_row.pop(k, sympy.S.Zero))) == 0:
            raise _NoWayOutError
        pivot_row.update({column: value / pivot for column, value in pivot_row.items()})
        for other in transfers:
            if (factor := other.pop(k, None)) is not None:
                for column, value in pivot_row.items():
                    other[column] = bounded(other.get(column, 0) - factor * value)

    def entry(i: int, j: int) -> Expr:
        row, column = infections[entered[i]], size + entered[j]
        return bounded(sympy.Add(*(f * transfers[k].get(column, 0) for k, f in row.items())))

    return sympy.Matrix(len(entered), len(entered), entry)


def _without_infection(
    description: Description, graph: Graph, slopes: list[Node], symbols: Mapping[str, Expr]
) -> list[Expr]:
    if not is_singular_without_infection(description):
        return to_sympy(graph, slopes, symbols)
    # Cancelling finds the limits that matter, and unlike sympy.limit it cannot hang.
    few = sympy.Dummy(positive=True)
    near = to_sympy(graph, slopes, {**symbols, **dict.fromkeys(description.infected, few)})
    limits = [factored(slope).xreplace({few: sympy.S.Zero}) for slope in near]
    if any(limit.has(sympy.nan) for limit in limits):
        raise IntractableError
    return limits


def _spectral_radius(matrix: Expr) -> Expr:
    links = np.array([entry != 0 for entry in matrix], dtype=bool).reshape(matrix.shape)
    radii = {_leading_eigenvalue(matrix[block, block]) for block in coupled_blocks(links)} - {0}
    return sympy.Max(*radii, evaluate=False) if len(radii) > 1 else sympy.Add(*radii)


def _leading_eigenvalue(block: Expr) -> Expr:
    """That of an irreducible block, if its other eigenvalues are few or equally large."""
    if block.rows == 1:
        return tidy(block[0, 0])
    # Sums of powers of the eigenvalues, at values in general position, show which form applies.
    symbols = sorted(block.free_symbols, key=str)
    general = as_point({s: 1 / math.sqrt(3.1 + i) for i, s in enumerate(symbols)})
    numbers = block.xreplace(general).evalf(50)
    sums, power = {}, numbers
    for exponent in range(1, 9):
        sums[exponent], power = power.trace(), power * numbers

    def same(a: Expr, b: Expr) -> bool:
        return bool(abs(a - b) <= 1e-35 * abs(a))

    def trace(exponent: int) -> Expr:
        product = block
        for _ in range(exponent - 1):
            product = (product * block).applyfunc(bounded)
        return bounded(product.trace())

    # Infection that passes through `period` kinds of host in turn, and has rank one in each.
    period = next((exponent for exponent in range(1, 5) if sums[exponent] != 0), 1)
    if same(sums[2 * period] * period, sums[period] ** 2):
        return sympy.Pow(
            tidy(trace(period) / period), sympy.Rational(1, period), evaluate=period == 1
        )
    if block.rows == 2:
        entries, tags = block.applyfunc(tidy), sympy.symbols("a:d", cls=sympy.Dummy)
        common = sympy.factor_terms(entries.reshape(4, 1).dot(tags)).as_independent(*tags)[0] or 1
        a, b, c, d = entries / common
        return common * (a + d + sympy.sqrt((a - d) ** 2 + 4 * b * c)) / 2
    if period == 1 and same(2 * sums[3], 3 * sums[1] * sums[2] - sums[1] ** 3):
        return (tidy(trace(1)) + sympy.sqrt(tidy(2 * trace(2) - trace(1) ** 2))) / 2
    raise IntractableError


def _by_exponents(formula: Expr) -> Expr:
    """The slope of I^l at zero leaves 0^(l - 1), which is 0, 1 or infinite."""
    powers = [power for power in formula.atoms(sympy.Pow) if power.base == 0]
    if len(powers) > 1:
        raise IntractableError
    for power in powers:
        exponent = power.exp + 1
        linear = formula.xreplace({power: 1}).xreplace({exponent: 1})
        cases = (formula.xreplace({power: 0}), exponent > 1), (linear, sympy.Eq(exponent, 1))
        return sympy.Piecewise(*cases, (sympy.oo, True))
    return formula.xreplace({sympy.zoo: sympy.oo})
