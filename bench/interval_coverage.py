"""How often do `km.fit`'s 95% intervals hold the truth? docs/fitting.md quotes the answer.

Each outbreak has its own parameters, and is solved by SciPy, not by kermack.
"""

import argparse
from collections import Counter

import numpy as np
from scipy.integrate import solve_ivp
from tqdm import trange

import kermack as km

PEOPLE, DAYS = 1e5, np.arange(121.0)
MODEL = km.define(f"""
    infected: I
    S(0) = {PEOPLE} - I0; I(0) = I0
    S -> I : beta * S * I / {PEOPLE}
    I -> R : gamma * I
""")(beta=1, gamma=1, I0=1)
TRUTHS = {
    "beta": (0.35, 0.6),
    "gamma": (0.12, 0.2),
    "I0": (5, 30),
    "rho": (0.2, 0.6),
    "size": (5, 30),
}
FREE = {"beta": (0.05, 5), "gamma": (0.02, 2), "I0": (0.1, 1000), "rho": (0, 1)}


def outbreak(random: np.random.Generator) -> tuple[dict[str, float], np.ndarray]:
    truth = {name: random.uniform(*ends) for name, ends in TRUTHS.items()}
    beta, gamma, I0, rho, size = truth.values()

    def rates(_: float, y: np.ndarray) -> list[float]:
        new = beta * y[0] * y[1] / PEOPLE
        return [-new, new - gamma * y[1]]

    S = solve_ivp(
        rates, DAYS[[0, -1]], [PEOPLE - I0, I0], "DOP853", DAYS, rtol=1e-11, atol=1e-11
    ).y[0]
    return truth, random.negative_binomial(size, size / (size - rho * np.diff(S)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--outbreaks", type=int, default=500)
    outbreaks = parser.parse_args().outbreaks
    random, covered = np.random.default_rng(0), Counter[str]()
    for _ in trange(outbreaks, disable=None):
        truth, cases = outbreak(random)
        data = {"t": DAYS[1:], "cases": cases}
        fit = km.fit(MODEL, None, data, observe="rho * total(incidence)", free=FREE, progress=False)
        for name, (low, high) in fit.intervals().items():
            covered[name] += bool(low <= truth[name] <= high)
        covered["converged"] += fit.converged
        covered["no warning"] += not fit.warnings
    for name, count in covered.items():
        print(f"{name:12}{count / outbreaks:6.1%}")


if __name__ == "__main__":
    main()
