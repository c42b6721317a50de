"""Models whose bifurcations are known, and solvers that owe nothing to kermack's continuation."""

import numpy as np
from scipy.integrate import solve_ivp

import kermack as km

# In polar form, r' = r (mu + a r^2 + b r^4) and the angle turns at the rate w.
HOPF = km.define("""
    rr = x^2 + y^2
    growth = mu + a * rr + b * rr^2
    dx/dt = growth * x - w * y
    dy/dt = w * x + growth * y
""")
LORENZ = km.define("dx/dt = s * (y - x) \n dy/dt = x * (r - z) - y \n dz/dt = x * y - b * z")
VAN_DER_POL = km.define("dx/dt = y \n dy/dt = mu * (1 - x^2) * y - x")
BRUSSELATOR = km.define("dx/dt = a - (b + 1) * x + x^2 * y \n dy/dt = b * x - x^2 * y")
LOTKA_VOLTERRA = km.define("dx/dt = a * x - x * y \n dy/dt = x * y - y")
PREDATION = km.define("-> x : x \n x -> : x^2 / K \n x -> y : x * y / (1 + x) \n y -> : m * y")
GOODWIN = km.define("dx/dt = 1 / (1 + z^n) - b * x \n dy/dt = x - b * y \n dz/dt = y - b * z")
TREATED = km.define("-> I : b * I * (1 - I) \n I -> : I + 3 * I / (1 + 10 * I)", infected=["I"])
CLOSED_SIRS = km.define("S -> I : beta * S * I \n I -> R : g * I \n R -> S : w * R", infected=["I"])


def kinds(result):
    return [point.kind for point in result.points]


def only(result, kind):
    (point,) = [point for point in result.points if point.kind == kind]
    return point


def cycle_branches(diagram):
    return [branch for branch in diagram.branches if branch.kind == "cycle"]


def once_round(model, state, period):
    """The state after one period, and the Floquet multipliers by falling modulus, from SciPy."""
    size = len(state)

    def rates(_, y):
        slopes = model.jacobian(y[:size]) @ y[size:].reshape(size, size)
        return np.append(model.rhs(y[:size]), slopes)

    start = np.append(state, np.eye(size))
    end = solve_ivp(rates, (0, period), start, "DOP853", rtol=1e-11, atol=1e-13).y[:, -1]
    multipliers = np.linalg.eigvals(end[size:].reshape(size, size))
    multipliers = np.delete(multipliers, np.argmin(np.abs(multipliers - 1)))
    return end[:size], multipliers[np.argsort(-np.abs(multipliers))]
