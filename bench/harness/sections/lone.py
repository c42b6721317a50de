"""What a run costs alone, against its share of a batch."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import kermack as km

from .. import indexed_cases
from ..plan import Plan
from ..report import Claim, Section, Target, claims_table
from ..timing import race, repeating_timer, timer

_BATCH, _REPEATS = 256, 20
_SEIRS = """
    N = S + E + I + R
    S -> E : 12 * q * S * I / N;  E -> I : 0.25 * E;  I -> R : 0.16 * I;  R -> S : 0.004 * R
"""


def _line_by_line(count: int) -> tuple[Any, np.ndarray]:
    """The groups workload as a program would write it without indices."""
    case, lines = indexed_cases.groups(count), []
    for a, contacts in enumerate(case.model.params["C"].tolist()):
        force = " + ".join(f"{c} * x{b}" for b, c in enumerate(contacts))
        lines += [
            f"x{a} = I{a} / (S{a} + E{a} + I{a} + R{a}); S{a} -> E{a} : q * S{a} * ({force})",
            f"E{a} -> I{a} : 0.25 * E{a}; I{a} -> R{a} : 0.16 * I{a}; R{a} -> S{a} : 0.004 * R{a}",
        ]
    states = [f"{state}{a}" for state in "SEIR" for a in range(count)]
    return km.define("\n".join(lines), states=states)(q=indexed_cases.MIDDLE_Q), case.start


def _models() -> Iterator[tuple[str, Any, np.ndarray]]:
    yield "SEIRS", km.define(_SEIRS)(q=indexed_cases.MIDDLE_Q), np.array([5e4, 0, 10, 0])
    for count in (4, 16, 85):
        yield f"{count} groups, line by line", *_line_by_line(count)
    for count in (4, 16, 85):
        yield f"{count} groups, with indices", *indexed_cases.groups(count)[:2]


def measure(plan: Plan) -> Section:
    claims = []
    for title, model, start in _models():
        spread = model.replace(
            q=np.linspace(indexed_cases.LOWEST_Q, indexed_cases.HIGHEST_Q, _BATCH)
        )
        run = partial(km.simulate, y0=start, t=np.array([0.0, 300]), threads=1, progress=False)
        calls = {
            "alone": partial(run, model),
            "overhead": partial(run, model, t=np.array([0.0])),
        }
        timers = {name: repeating_timer(call, _REPEATS) for name, call in calls.items()}
        timers["share"] = timer(partial(run, spread), _BATCH)
        alone, overhead, share = race(timers, min(plan.rounds, 4)).values()
        claims.append(
            Claim(title, alone - overhead, "its share of a batch", share, Target(4, False))
        )
    note = "One run with default options, less the time of a call that takes no step."
    return Section("A run alone", [note, claims_table(claims)])
