"""Models with indices: against hand-written C++ and SciPy, and as they grow."""

import ctypes
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from scipy.integrate import odeint, solve_ivp

import kermack as km

from .. import indexed_cases as cases
from ..indexed_cases import Case
from ..native import compile_library
from ..plan import Plan
from ..report import Claim, Section, Target, claims_table, duration, figure, table
from ..solver import TOLERANCES
from ..timing import cpu_seconds, in_fresh_process, peak_bytes, race, repeating_timer, timer

_ERROR, _BATCH = 1e-6, 64
# The hand-written code's flags are those that make it fastest.
_YARDSTICK_FLAGS = ("-ffast-math",)

Solver = Callable[[float, float], np.ndarray]
"""From rtol and atol to the final state."""


def _fastest(
    solvers: Iterable[Solver], exact: np.ndarray, start: np.ndarray
) -> "partial[np.ndarray]":
    """The fastest setting of any of them that is accurate, with atol at two scales."""
    accurate = []
    for solver in solvers:
        for scale in (1e-3, 1e-6):
            # Error does not always fall with the tolerance, so the next rung must do too.
            ladder = [partial(solver, rtol, rtol * scale * start.max()) for rtol in TOLERANCES[6:]]
            before = None
            for call in ladder:
                good = np.abs(call() - exact).max() <= _ERROR * np.abs(exact).max()
                if good and before:
                    accurate.append(before)
                    break
                before = call if good else None
    times = race({call: timer(call) for call in accurate}, 3)
    return min(times, key=times.__getitem__)


def _exact(case: Case) -> np.ndarray:
    return _solve_ivp(case, "DOP853", 1e-11, 1e-14 * case.start.max())


def _kermack(case: Case, method: str, rtol: float, atol: float | None) -> np.ndarray:
    options = {"method": method, "rtol": rtol, "atol": atol, "threads": 1, "progress": False}
    return km.simulate(case.model, case.start, np.array([0.0, case.end]), **options).y[..., -1, :]


def _solve_ivp(case: Case, method: str, rtol: float, atol: float) -> np.ndarray:
    span = (0, case.end)
    return solve_ivp(case.rhs, span, case.start, method, [case.end], rtol=rtol, atol=atol).y[:, 0]


def _odeint(case: Case, rtol: float, atol: float) -> np.ndarray:
    options = {"rtol": rtol, "atol": atol, "tfirst": True, "mxstep": 10**6}
    return odeint(case.rhs, case.start, [0, case.end], **options)[-1]


def _by_hand(library: ctypes.CDLL, case: Case) -> Solver:
    double, columns = ctypes.c_double, np.asfortranarray(case.model.params["C"])
    library.run.argtypes = [
        ctypes.c_int,
        ctypes.c_void_p,
        *[double] * 4,
        ctypes.c_void_p,
        *[double] * 3,
    ]
    model = (
        len(columns),
        columns.ctypes.data,
        cases.MIDDLE_Q,
        cases.SIGMA,
        cases.GAMMA,
        cases.OMEGA,
    )

    def solve(rtol: float, atol: float, kept: object = columns) -> np.ndarray:
        y = case.start.copy()
        library.run(*model, y.ctypes.data, case.end, rtol, atol)
        return y

    return solve


def _ours(case: Case, exact: np.ndarray) -> "partial[np.ndarray]":
    return _fastest([partial(_kermack, case, "dop853")], exact, case.start)


def _groups(plan: Plan) -> Iterator[Claim]:
    library = compile_library(
        plan.yardstick or Path(__file__).with_name("by_hand.cpp"), *_YARDSTICK_FLAGS
    )
    for count in (16, 85) if plan.quick else (16, 85, 300):
        case = cases.groups(count)
        exact = _exact(case)
        alone = _ours(case, exact)
        spread = case.model.replace(q=np.linspace(cases.LOWEST_Q, cases.HIGHEST_Q, _BATCH))
        batch = partial(_kermack, case._replace(model=spread), "dop853", *alone.args[-2:])
        timers = {
            "hand": repeating_timer(_fastest([_by_hand(library, case)], exact, case.start), 5),
            "alone": repeating_timer(alone, 5),
            "batch": timer(batch, _BATCH),
            "odeint": timer(_fastest([partial(_odeint, case)], exact, case.start)),
        }
        hand, one, share, scipy = race(timers, 3 * plan.rounds).values()
        yield Claim(f"{count} groups, one run", one, "C++ by hand", hand, Target(1.5, False))
        yield Claim(
            f"{count} groups, a run in a batch", share, "C++ by hand", hand, Target(0.6, False)
        )
        yield Claim(f"{count} groups, one run", one, "SciPy odeint", scipy)


def _patches(plan: Plan) -> Iterator[Claim]:
    for count in (1_000,) if plan.quick else (1_000, 30_000, 300_000):
        case = cases.patches(*cases.patch_data(min(count, 30_000)))
        exact = _exact(case)
        ours, theirs = (
            _ours(case, exact),
            _fastest([partial(_solve_ivp, case, "DOP853")], exact, case.start),
        )
        if count > 30_000:  # A ladder of its own would take many minutes.
            case = cases.patches(*cases.patch_data(count))
            ours = partial(_kermack, case, "dop853", *ours.args[-2:])
            theirs = partial(_solve_ivp, case, "DOP853", *theirs.args[-2:])
        one, scipy = race(
            {"ours": timer(ours), "theirs": timer(theirs)}, min(plan.rounds, 3)
        ).values()
        yield Claim(f"{count:,} patches, one run", one, "SciPy solve_ivp", scipy, Target(3, True))


def _chain(plan: Plan) -> Iterator[Claim]:
    case = cases.chain()
    exact = _exact(case)
    timers = {
        "ours": timer(_ours(case, exact)),
        "default": timer(partial(_kermack, case, "auto", 1e-6, None)),
        "theirs": timer(_fastest([partial(_odeint, case)], exact, case.start)),
    }
    ours, default, theirs = race(timers, plan.rounds).values()
    yield Claim("1,000 stages", ours, "SciPy odeint", theirs, Target(1, True))
    yield Claim("1,000 stages, default options", default, "SciPy odeint", theirs)


def _growth(count: int) -> tuple[float, float, float, float]:
    """Seconds to define, to prepare and for a step; and peak memory, in copies of a state."""
    _kermack(cases.patches(*cases.patch_data(100)), "auto", 1e-6, None)
    data, made = cases.patch_data(count), []
    before = peak_bytes(reset=True)
    define = cpu_seconds(lambda: made.append(cases.patches(*data)))
    simulate = partial(km.simulate, made[0].model, data[2], threads=1, progress=False)
    prepare = cpu_seconds(partial(simulate, [0]))
    seconds = cpu_seconds(lambda: made.append(simulate([0, 15, 30], atol=1e-6)))
    copies = (peak_bytes() - before - made[1].y.nbytes) / data[2].nbytes
    return define, prepare, seconds / int(made[1].steps), copies


def measure(plan: Plan) -> Section:
    claims = [*_groups(plan), *_patches(plan), *_chain(plan)]
    rows = []
    for count in (3_334,) if plan.quick else (33_334, 333_334):
        *seconds, copies = in_fresh_process(_growth, count)
        rows.append([f"{3 * count:,}", *map(duration, seconds), figure(copies)])
    header = (
        "States in *patches*",
        "Define",
        "Prepare",
        "A step",
        "Memory, in copies of the state",
    )
    return Section("Indices", [claims_table(claims), table(header, rows)], claims=claims)
