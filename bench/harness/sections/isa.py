"""kermack on each instruction set that the processor has, each in its own process."""

from concurrent.futures import Executor
from contextlib import ExitStack
from functools import partial

import kermack as km

from ..accuracy import Judge
from ..contest import fastest, setting_timer
from ..plan import HEADLINE_ERRORS, Plan
from ..report import Section, duration, scientific, table
from ..solver import Options
from ..solvers.kermack import AUTO
from ..timing import Timer, race, worker


def _time_once(judge: Judge, options: Options) -> float:
    return setting_timer(judge, AUTO, options)()


def _remote_timer(process: Executor, judge: Judge, error: float) -> Timer | None:
    entry = process.submit(fastest, judge, AUTO, error).result()
    if entry is None:
        return None
    submit = partial(process.submit, _time_once, judge, entry.options)
    return lambda: submit().result()


def _row(plan: Plan, processes: dict[str, Executor], judge: Judge, error: float) -> list[str]:
    timers = {isa: _remote_timer(process, judge, error) for isa, process in processes.items()}
    heyoka = plan.solvers.get("heyoka")
    if heyoka and (entry := fastest(judge, heyoka, error)):
        timers["heyoka"] = setting_timer(judge, heyoka, entry.options)
    times = race({name: read for name, read in timers.items() if read}, plan.rounds)

    def cell(isa: str) -> str:
        if isa not in times:
            return "not reached"
        speed = f" ({times['heyoka'] / times[isa]:.2f}×)" if "heyoka" in times else ""
        return duration(times[isa]) + speed

    return [judge.workload.name, scientific(error), *map(cell, processes)]


def measure(plan: Plan) -> Section:
    available = km.build_info()["available"]
    with ExitStack() as stack:
        processes = {isa: stack.enter_context(worker(KERMACK_ISA=isa)) for isa in available}
        rows = [
            _row(plan, processes, Judge(workload, plan.members), error)
            for error in HEADLINE_ERRORS
            for workload in plan.workloads
        ]
    note = "kermack's time per run with `KERMACK_ISA` set."
    if "heyoka" in plan.solvers:
        note += (
            " In brackets is its speed against heyoka, which keeps every instruction of this"
            " processor in all columns; below 1, heyoka is faster."
        )
    return Section("Instruction sets", [note, table(["Workload", "Error", *available], rows)])
