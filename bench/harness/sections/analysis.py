"""The time of R0, equilibria, diagrams and basins."""

from collections.abc import Callable, Iterator
from functools import partial

import kermack as km

from .. import analysis_cases as cases
from ..analysis_cases import BASIN_GRID, RUAN_WANG, SINGLE, a_million
from ..plan import Plan
from ..report import BUDGET_HEADER, Section, budget_row, duration, table
from ..timing import cpu_seconds, race, timer


def _row(plan: Plan, name: str, *calls: Callable[[], object]) -> list[str]:
    times = race(dict(enumerate(map(timer, calls))), 2 if plan.quick else 4)
    return [name, *map(duration, times.values())]


def _first_call(call: Callable[..., object], arguments: Callable[[], tuple]) -> float:
    """Each round defines the model anew."""
    return min(cpu_seconds(partial(call, *arguments())) for _ in range(2))


def _budgets() -> Iterator[list[str]]:
    for call in (km.r0, km.check_r0, km.endemic_state):
        seconds = _first_call(call, lambda: cases.ageing_bands(25))
        yield budget_row(f"`{call.__name__}` of SEIR in 25 ageing bands", seconds, 1)
    seconds = _first_call(km.r0, lambda: (cases.dense_groups(300)[0], {"S": 1}))
    yield budget_row("`r0` of 300 groups", seconds, 1)
    seconds = _first_call(km.r0, lambda: (cases.sparse_patches(20_000)[0], {"S": 1}))
    yield budget_row("`r0` of 20,000 sparse patches", seconds, 1)
    seconds = _first_call(km.bifurcate, lambda: (cases.dengue(), "phi", (0.01, 0.3), {"S": 100}))
    yield budget_row("`bifurcate` of two-strain dengue, with cycles", seconds, 10)


def measure(plan: Plan) -> Section:
    steady = [
        _row(
            plan,
            name,
            partial(km.equilibria, model),
            partial(km.r0, batch := a_million(model)),
            partial(km.endemic_state, batch),
        )
        for name, model in SINGLE.items()
    ]
    dynamic = [
        _row(
            plan,
            name,
            partial(km.bifurcate, model, "A", (8, 20)),
            partial(km.basins, model, BASIN_GRID),
        )
        for name, model in RUAN_WANG.items()
    ]
    return Section(
        "Analysis",
        [
            "On one core, without the first call's imports.",
            table(BUDGET_HEADER, list(_budgets())),
            table(
                ("Model", "`equilibria`", "`r0`, a million", "`endemic_state`, a million"), steady
            ),
            table(("`RuanWang` with", "`bifurcate`, with cycles", "`basins`, 500 × 500"), dynamic),
        ],
    )
