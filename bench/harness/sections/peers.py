"""Every solver at equal achieved error: the table and the work-precision curves."""

from collections.abc import Callable, Mapping

from ..accuracy import Judge
from ..contest import Entry, contest
from ..plan import HEADLINE_ERRORS, Plan
from ..report import Section, describe, duration, figure, scientific, table
from ..solver import Solver
from ..solvers.kermack import AUTO, BY_METHOD

_CURVE_ERRORS = (1e-4, 1e-5, 1e-6, 1e-7, 1e-8, 1e-9, 1e-10)
_TOO_SLOW_FOR_A_CURVE = ("SciPy solve_ivp",)

Found = Mapping[tuple[str, float], Entry]


def _errors(plan: Plan, solver: Solver) -> tuple[float, ...]:
    brief = plan.quick or solver.name in _TOO_SLOW_FOR_A_CURVE
    return HEADLINE_ERRORS if brief else _CURVE_ERRORS


def _time_cell(found: Found, name: str, error: float) -> str:
    entry, ours = found.get((name, error)), found.get((AUTO.name, error))
    if entry is None:
        return "not reached"
    if ours is None or entry is ours:
        return duration(entry.seconds)
    ratio = entry.seconds / ours.seconds
    loss = "" if ratio >= 1 else ", **faster than kermack**"
    return f"{duration(entry.seconds)} ({figure(ratio)}×{loss})"


def _setting_cell(found: Found, name: str, error: float) -> str:
    entry = found.get((name, error))
    return f"{describe(entry.options)}: {scientific(entry.error)}" if entry else "not reached"


def measure(plan: Plan) -> Section:
    solvers = [AUTO, *BY_METHOD, *plan.solvers.values()]
    entrants = {(s.name, error): (s, error) for s in solvers for error in _errors(plan, s)}
    results = {
        workload.name: contest(Judge(workload, plan.members), entrants, plan.rounds)
        for workload in plan.workloads
    }

    def tables(cell: Callable[[Found, str, float], str]) -> list[str]:
        return [
            table(
                [f"Error {scientific(error)}", *results],
                [
                    [name, *(cell(found, name, error) for found in results.values())]
                    for name in (AUTO.name, *plan.solvers)
                ],
            )
            for error in HEADLINE_ERRORS
        ]

    curves: dict[str, dict[str, list[Entry]]] = {workload: {} for workload in results}
    for workload, found in results.items():
        for (name, _), entry in found.items():
            curves[workload].setdefault(name, []).append(entry)
    blocks = [
        "Time per run for final states, and in brackets as a multiple of kermack's.",
        *tables(_time_cell),
    ]
    if plan.verbose:
        blocks += ["The setting that each solver ran, and its error:", *tables(_setting_cell)]
    return Section("Batches", blocks, curves)
