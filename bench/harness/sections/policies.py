"""A batch over the threshold of a `when` line, against schedules and against SciPy's events."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp

import kermack as km

from ..plan import Plan
from ..report import Claim, Section, Target, claims_table, scientific
from ..timing import race, timer

_EPIDEMIC = "infected: I; S -> I : beta * S * I / 1e6; I -> R : 0.1 * I"
_POLICY = "beta = if(closed > 0, 0.06, 0.3); when I > high : closed = 1; when I < 2e3 : closed = 0"
_START, _DAYS = {"S": 1e6 - 10, "I": 10}, 365
_LOWEST, _HIGHEST, _JUDGED = 8e3, 2e4, 8

_CALLS: dict[str, Callable[[Any], Any]] = {
    "`simulate`, 201 times": lambda model: km.simulate(model, _START, _DAYS, threads=1),
    "`simulate`, the end alone": lambda model: km.simulate(model, _START, [0, _DAYS], threads=1),
    "`summarize`": lambda model: km.summarize(model, _START, _DAYS, threads=1),
}


def _as_schedules(model: Any) -> tuple[Any, float]:
    """The same runs with each member's firing times given, and the mean number of those."""
    alone = (model.replace(high=high) for high in model.params["high"])
    # The first firing is at the start, and changes nothing.
    fired = [[event.time for event in km.simulate(one, _START, [0, _DAYS]).events] for one in alone]
    most = max(map(len, fired))
    times = np.array([[*own, *(_DAYS + 1 + np.arange(most - len(own)))] for own in fired])
    beta = km.Schedule(times.T, np.resize([0.3, 0.06], most))
    return km.define(_EPIDEMIC)(beta=beta), float(np.mean([len(own) - 1 for own in fired]))


def _by_scipy(high: float, method: str, rtol: float) -> np.ndarray:
    def rates(_: float, y: np.ndarray, closed: bool) -> list[float]:
        infections = (0.06 if closed else 0.3) * y[0] * y[1] / 1e6
        return [-infections, infections - 0.1 * y[1], 0.1 * y[1]]

    def threshold(_: float, y: np.ndarray, closed: bool) -> float:
        return 2e3 - y[1] if closed else y[1] - high

    threshold.terminal, threshold.direction = True, 1
    t, y, closed = 0.0, [*_START.values(), 0], False
    while t < _DAYS:
        part = solve_ivp(rates, (t, _DAYS), y, method, events=threshold, args=(closed,), rtol=rtol)
        t, y, closed = part.t[-1], part.y[:, -1], not closed
    return y


def _against_scipy(model: Any, plan: Plan) -> Claim:
    """Each of SciPy's methods gets the loosest tolerance at which it is as accurate."""
    step = len(model.params["high"]) // _JUDGED
    levels = model.params["high"][::step]

    def ends(method: str, rtol: float) -> np.ndarray:
        return np.array([_by_scipy(high, method, rtol) for high in levels])

    exact = ends("DOP853", 1e-12)
    own = partial(_CALLS["`simulate`, the end alone"], model)
    error = np.abs(own().y[::step, -1, :3] / exact - 1).max()
    timers = {"kermack": timer(own, len(model.params["high"]))}
    for method in ["DOP853"] if plan.quick else ["RK45", "DOP853", "LSODA"]:
        for rtol in 10 ** -np.arange(4, 12, 0.5):
            if np.abs(ends(method, rtol) / exact - 1).max() <= error:
                timers[method] = timer(partial(ends, method, rtol), len(levels))
                break
    times = race(timers, min(plan.rounds, 3))
    ours, fastest = times.pop("kermack"), min(times, key=times.get)
    task, against = f"The end, to {scientific(error)}", f"`solve_ivp` with events ({fastest})"
    return Claim(task, ours, against, times[fastest], Target(100, at_least=True))


def measure(plan: Plan) -> Section:
    members = 256 if plan.quick else 4096
    model = km.define(f"{_EPIDEMIC}; {_POLICY}")(high=np.linspace(_LOWEST, _HIGHEST, members))
    scheduled, firings = _as_schedules(model)
    claims = [_against_scipy(model, plan)]
    for name, call in _CALLS.items():
        timers = [timer(partial(call, one), members) for one in (model, scheduled)]
        ours, given = race(dict(enumerate(timers)), plan.rounds).values()
        claims.append(Claim(name, ours, "its times as schedules", given, Target(2.5, False)))
    blocks = [
        f"An SIR model whose schools close at one of {members:,} levels of prevalence, and open at "
        f"another, on one core. A run has {firings:.1f} firings on average.",
        claims_table(claims),
    ]
    return Section("Policies", blocks, claims=claims)
