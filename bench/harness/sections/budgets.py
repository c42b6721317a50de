"""Times and memory that have an absolute budget."""

import os
import time
from functools import partial

import kermack as km

from ..plan import Plan
from ..report import BUDGET_HEADER, Section, Target, budget_row, duration, figure, table
from ..timing import CORES, cpu_seconds, in_fresh_process, peak_bytes, pin, race, timer
from ..workloads import OUTBREAK, first_trajectory, large_model_text, stiff_by_scale

_FRESH_ROUNDS = 3


def _summarize(members: int) -> tuple[float, float, int]:
    """Processor seconds, those of them that the operating system took, and peak bytes."""
    km.summarize(OUTBREAK.model(OUTBREAK.draw(1)), OUTBREAK.start, OUTBREAK.end)
    model = OUTBREAK.model(OUTBREAK.draw(members))
    call = partial(km.summarize, model, OUTBREAK.start, OUTBREAK.end, threads=1, progress=False)
    before = os.times().system
    return cpu_seconds(call), os.times().system - before, peak_bytes()


def _batch_on_every_core(members: int, cores: list[int]) -> float:
    pin(cores)
    model = OUTBREAK.model(OUTBREAK.draw(members))
    start = time.perf_counter()
    km.simulate(model, OUTBREAK.start, OUTBREAK.times(), progress=False)
    return time.perf_counter() - start


def _summarize_rows(members: int, rounds: int) -> list[list[str]]:
    sizes = members, 10 * members
    readings = [[in_fresh_process(_summarize, size) for size in sizes] for _ in range(rounds)]
    (few, few_system, few_bytes), (many, system, many_bytes) = map(min, zip(*readings, strict=True))
    # Ten times the work in ten times the time, to the nearest whole number.
    linear, memory = Target(10.5, at_least=False), Target(1.5e9, at_least=False)
    small, large = (f"`summarize`, {size:,} *outbreak* runs" for size in sizes)
    ratio = many / few
    return [
        [small, f"{duration(few)}, peak {figure(few_bytes / 1e9)} GB", "", ""],
        [f"{large}: time", f"{duration(many)}, {ratio:.1f}×", str(linear), linear.verdict(ratio)],
        [
            "The same, without the system's time for fresh memory",
            f"{duration(many - system)}, {(many - system) / (few - few_system):.1f}×",
            "",
            "",
        ],
        [
            f"{large}: peak memory",
            f"{figure(many_bytes / 1e9)} GB",
            "1.50 GB",
            memory.verdict(many_bytes),
        ],
    ]


def measure(plan: Plan) -> Section:
    members, rounds = (100_000, 1) if plan.quick else (1_000_000, _FRESH_ROUNDS)
    budgets = {
        f"{members:,} *outbreak* runs, default options, {len(CORES)} cores": (
            partial(in_fresh_process, _batch_on_every_core, members, CORES),
            members * 1e-6,
        ),
        "Text to first trajectory, in a fresh process": (
            partial(in_fresh_process, cpu_seconds, first_trajectory),
            0.05,
        ),
        "Defining 500 states with 10,000 terms": (timer(partial(km.define, large_model_text())), 1),
        "A model that is stiff by scale, to t = 365": (timer(stiff_by_scale()), 0.01),
    }
    times = race({title: read for title, (read, _) in budgets.items()}, max(rounds, 2))
    rows = [budget_row(title, times[title], budget) for title, (_, budget) in budgets.items()]
    rows += _summarize_rows(members, rounds)
    return Section("Budgets", [table(BUDGET_HEADER, rows)])
