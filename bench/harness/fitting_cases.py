"""The fitting workloads, for kermack and as one would write them with SciPy."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import integrate, optimize, stats

import kermack as km

# Influenza in a boarding school (British Medical Journal, 1978).
IN_BED = np.array([3, 8, 26, 76, 225, 298, 258, 233, 189, 128, 68, 29, 14, 4.0])
DAYS, START = np.arange(14.0), [760.0, 3.0, 0.0]
BOUNDS = {"beta": (0.1, 5), "gamma": (0.05, 2)}
SCHOOL = km.models.StandardSIR(beta=1.7, gamma=0.45)

_DATA = SCHOOL, START, {"t": DAYS, "in_bed": IN_BED}
school_likelihood = partial(km.likelihood, *_DATA, observe="I", noise="poisson", threads=1)
school_fit = partial(km.fit, *_DATA, observe="I", free=BOUNDS, noise="poisson", threads=1)


def _rates(y: Any, _: float, beta: float, gamma: float) -> tuple[float, float, float]:
    S, I, R = y.tolist()
    new = beta * S * I / (S + I + R)
    return -new, new - gamma * I, gamma * I


def scipy_loglik(values: Any, tolerance: float | None = None) -> float:
    rates = tuple(map(float, values))
    y = integrate.odeint(_rates, START, DAYS, rates, rtol=tolerance, atol=tolerance)
    return float(stats.poisson.logpmf(IN_BED, np.maximum(y[:, 1], 1e-300)).sum())


def scipy_fit(seed: int) -> Any:
    bounds = list(BOUNDS.values())
    return optimize.differential_evolution(lambda x: -scipy_loglik(x), bounds, seed=seed)


_GROUPS = """
    a, b in 1..16
    infected: E, I
    S[a](0) = N[a] - I0; I[a](0) = I0
    S[a] -> E[a] : q[a] * S[a] * sum(C[a, b] * I[b] / N[b] for b)
    E[a] -> I[a] : sigma * E[a]
    I[a] -> R[a] : gamma * I[a]
"""


def groups_fit(rows: int) -> tuple[Callable[[], Any], float]:
    """A fit of 20 parameters to 200 days of counts in 16 groups, and the truth's log-likelihood."""
    random = np.random.default_rng(0)
    contacts = random.uniform(0.2, 1, (16, 16)) + 4 * np.eye(16)
    contacts *= 12 / contacts.sum(axis=1, keepdims=True)
    truth = {"q": random.uniform(0.025, 0.037, 16), "sigma": 0.25, "gamma": 0.16, "I0": 3}
    family, fixed = km.define(_GROUPS), {"C": contacts, "N": random.uniform(2e4, 9e4, 16)}
    t = np.linspace(0, 200, rows + 1)
    ill = km.simulate(family(**truth, **fixed), None, t)["I"][1:]
    data = {"t": t[1:]} | {f"group {a + 1}": random.poisson(0.4 * ill[:, a]) for a in range(16)}
    model = family(q=0.1, sigma=1, gamma=1, I0=1, **fixed)
    observe = {f"group {a}": f"rho * I[{a}]" for a in range(1, 17)}
    how = {"observe": observe, "noise": "poisson", "start": 0, "threads": 1}
    free = {
        "q": (0.005, 0.2),
        "sigma": (0.05, 1),
        "gamma": (0.05, 1),
        "I0": (0.1, 100),
        "rho": (0, 1),
    }
    planted = km.likelihood(model, None, data, **how)(**truth, rho=0.4)
    return partial(km.fit, model, None, data, free=free, progress=False, **how), planted
