"""Time per step, against the limit that the step's operation count sets."""

from ctypes import c_double, c_long
from functools import partial
from pathlib import Path

import kermack as km

from ..native import compile_library
from ..operations import step_count
from ..plan import Plan
from ..report import Section, duration, figure, table
from ..solvers.kermack import BATCH, batch_job
from ..timing import Timer, race, timer

_LANES = {"baseline": 2, "avx2": 4, "avx512": 8}
_RTOL = {"dopri5": 1e-6, "dop853": 1e-10}


def _peak_timers(lanes: int) -> dict[str, Timer]:
    """Timers of one operation on one lane."""
    library = compile_library(Path(__file__).with_name("peak.cpp"), f"-DLANES={lanes}")
    return {
        name: timer(partial(library[name], c_long(count), c_double(0.7)), count * lanes)
        for name, count in (("multiply_add", 24_000_000), ("divide", 1_200_000))
    }


def measure(plan: Plan) -> Section:
    lanes = _LANES[km.build_info()["isa"]]
    timers, steps = {}, {}
    for workload in plan.workloads:
        for method, rtol in _RTOL.items():
            job = batch_job(
                workload, workload.draw(BATCH), workload.times(), method=method, rtol=rtol
            )
            steps[workload, method] = job.run().steps.mean()
            timers[workload, method] = timer(job.run, BATCH * steps[workload, method])
    times = race(timers | _peak_timers(lanes), plan.rounds)

    rows = []
    for workload, method in steps:
        count = step_count(workload, method)
        # The divider works beside the other units, so the slower of the two sets the limit.
        limit = max(count.arithmetic * times["multiply_add"], count.divisions * times["divide"])
        taken = times[workload, method]
        counts = figure(steps[workload, method]), *map(str, count)
        timings = duration(taken), duration(limit), f"{taken / limit:.2f}×"
        rows.append([workload.name, method, *counts, *timings])
    header = "Workload", "Method", "Steps", "Operations", "Divisions", "Per step", "Limit", "Ratio"
    note = (
        f"With vectors of {lanes} doubles, this core peaks at "
        f"{figure(1e-9 / times['multiply_add'])} multiply-adds or "
        f"{figure(1e-9 / times['divide'])} divisions per nanosecond. "
        "Steps are per run, rejected ones included, at `rtol` 1e-6 for dopri5 and 1e-10 for dop853."
    )
    return Section("Time per step", [note, table(header, rows)])
