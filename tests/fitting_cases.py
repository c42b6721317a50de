"""What the tests of fitting share."""

from functools import cache

import numpy as np
from scipy.integrate import solve_ivp

import kermack as km

# Influenza in a boarding school (British Medical Journal, 1978).
IN_BED = np.array([3, 8, 26, 76, 225, 298, 258, 233, 189, 128, 68, 29, 14, 4])
SCHOOL = {"t": np.arange(14.0), "in_bed": IN_BED}
SIR, START = km.models.StandardSIR(beta=1, gamma=1), [760, 3, 0]
FREE = {"beta": (0.1, 5), "gamma": (0.05, 2)}

AGES = km.define("""
    a, b in {child, adult}
    infected: I
    S[a] -> I[a] : q * S[a] * sum(C[a, b] * I[b] for b) / 1e5
    I[a] -> R[a] : gamma[a] * I[a]
""")(q=0.06, C=[[12, 5], [3, 9]], gamma=[0.25, 0.2])
AGES_START = {"S": [4e4, 6e4], "I[adult]": 10}


@cache
def school_fit(noise):
    return km.fit(SIR, START, SCHOOL, observe={"in_bed": "I"}, free=FREE, noise=noise)


def by_scipy(beta, gamma, t, start=START):
    """S, I and R, for a function beta(t) or a number."""

    def rates(t, y):
        new = (beta(t) if callable(beta) else beta) * y[0] * y[1] / y.sum()
        return [-new, new - gamma * y[1], gamma * y[1]]

    return solve_ivp(rates, (t[0], t[-1]), start, "DOP853", t, rtol=1e-11, atol=1e-12).y
