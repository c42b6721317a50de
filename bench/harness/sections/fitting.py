"""Likelihoods, fits and sensitivities against their targets."""

from functools import partial
from statistics import median

import numpy as np

import kermack as km

from ..fitting_cases import (
    DAYS,
    SCHOOL,
    START,
    groups_fit,
    school_fit,
    school_likelihood,
    scipy_fit,
    scipy_loglik,
)
from ..plan import Plan
from ..report import Claim, Section, Target, claims_table, duration, scientific, table
from ..timing import cpu_seconds, race, timer

_BATCH, _JUDGED, _REPEATS = 4096, 64, 300
_SAME_OPTIMUM = 1e-3


def _likelihood(plan: Plan) -> Claim:
    """SciPy gets the loosest tolerance at which it is as accurate as kermack is by default."""
    beta, gamma = np.random.default_rng(0).uniform([1.4, 0.35], [2, 0.6], (_BATCH, 2)).T
    points, loglik = np.c_[beta, gamma][:_JUDGED], school_likelihood()

    def by_scipy(tolerance: float) -> list[float]:
        return [scipy_loglik(point, tolerance) for point in points]

    exact = np.array(by_scipy(1e-13))
    error = np.abs(loglik(beta=beta, gamma=gamma)[:_JUDGED] - exact).max()
    tolerances = 10 ** -np.arange(5, 13.5, 0.5)
    enough = next(tol for tol in tolerances if np.abs(by_scipy(tol) - exact).max() <= error)
    timers = {
        "ours": timer(partial(loglik, beta=beta, gamma=gamma), _BATCH),
        "theirs": timer(partial(by_scipy, enough), _JUDGED),
    }
    ours, theirs = race(timers, plan.rounds).values()
    task = f"A log-likelihood in a batch, to {scientific(error)}"
    return Claim(task, ours, "`odeint`, `scipy.stats`", theirs, Target(100, at_least=True))


def _fit(plan: Plan) -> Claim:
    """SciPy's time is the median over the seeds that reach kermack's optimum."""
    best = school_fit().loglik
    seeds = [seed for seed in range(5) if abs(scipy_fit(seed).fun + best) < _SAME_OPTIMUM]
    timers = {"ours": timer(school_fit)} | {seed: timer(partial(scipy_fit, seed)) for seed in seeds}
    ours, *theirs = race(timers, min(plan.rounds, 3)).values()
    return Claim(
        "The default fit",
        ours,
        "`differential_evolution`",
        median(theirs),
        Target(10, at_least=True),
    )


def _sensitivities(plan: Plan, names: list[str], members: int) -> Claim:
    model = SCHOOL.replace(beta=np.linspace(1.4, 2, members)) if members > 1 else SCHOOL
    repeats = _REPEATS if members == 1 else 1

    def repeated(call: partial[object]) -> partial[object]:
        return partial(lambda: [call(threads=1) for _ in range(repeats)])

    calls = (
        partial(km.sensitivities, model, START, DAYS, names),
        partial(km.simulate, model, START, DAYS),
    )
    timers = {call: timer(repeated(call), repeats * members) for call in calls}
    ours, run = race(timers, plan.rounds).values()
    task = f"Sensitivities to {len(names)}{' in a batch' * (members > 1)}"
    return Claim(task, ours, "one run", run, Target(1 + len(names), at_least=False))


def _large(rows: int) -> tuple[float, list[str]]:
    call, planted = groups_fit(rows)
    fits = []
    seconds = cpu_seconds(lambda: fits.append(call()))
    gain = f"{fits[0].loglik - planted:.1f}"
    return seconds, [f"{rows:,}", duration(seconds), duration(cpu_seconds(fits[0].intervals)), gain]


def measure(plan: Plan) -> Section:
    rows = [_likelihood(plan), _fit(plan)]
    for names in (["beta", "gamma"], ["beta", "gamma", "S", "I", "R"]):
        rows += [_sensitivities(plan, names, members) for members in (1, _BATCH)]
    blocks = [
        "The *school* workload with Poisson noise, on one core.",
        claims_table(rows),
    ]
    if not plan.quick:
        (few, first), (many, second) = _large(200), _large(2000)
        blocks += [
            "SEIR in 16 groups, with 20 free parameters and a column for each group over 200 days. "
            f"Ten times the rows take {many / few:.1f} times as long.",
            table(
                ("Rows", "`fit`", "`intervals`", "Log-likelihood above the truth's"),
                [first, second],
            ),
        ]
    return Section("Fitting", blocks, claims=rows[:2])
