"""The time of R0, equilibria, diagrams and basins."""

from collections.abc import Callable
from functools import partial

import kermack as km

from ..analysis_cases import BASIN_GRID, RUAN_WANG, SINGLE, a_million
from ..plan import Plan
from ..report import Section, duration, table
from ..timing import race, timer


def _row(plan: Plan, name: str, *calls: Callable[[], object]) -> list[str]:
    times = race(dict(enumerate(map(timer, calls))), 2 if plan.quick else 4)
    return [name, *map(duration, times.values())]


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
            table(
                ("Model", "`equilibria`", "`r0`, a million", "`endemic_state`, a million"), steady
            ),
            table(("`RuanWang` with", "`bifurcate`, with cycles", "`basins`, 500 × 500"), dynamic),
        ],
    )
