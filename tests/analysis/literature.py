"""Models of the kinds that users type, each with its R0 worked out by hand."""

from typing import NamedTuple

import numpy as np

import kermack as km


class Case(NamedTuple):
    text: str
    infected: str
    params: dict
    r0: object
    """A function of the parameters."""
    at: dict | None = None
    polynomial: bool = True

    def model(self, **changes):
        return km.define(self.text, infected=self.infected.split())(**self.params | changes)


def deaths(states, rate="mu"):
    return "".join(f"\n{state} -> : {rate} * {state}" for state in states.split())


def vital(infection, recovery="gamma * I"):
    return f"-> S : A\nS -> I : {infection}\nI -> R : {recovery}" + deaths("S I R")


VITAL = {"A": 10.0, "gamma": 0.1, "mu": 0.01}

CASES = {
    "SEIRS with a conserved total": Case(
        "N = S + E + I + R\nS -> E : beta * S * I / N\nE -> I : sigma * E\nI -> R : gamma * I\n"
        "R -> S : w * R\n-> S : mu * N" + deaths("S E I R"),
        "E I",
        {"beta": 0.5, "sigma": 0.2, "gamma": 0.1, "w": 0.01, "mu": 0.001},
        lambda beta, sigma, gamma, w, mu: beta * sigma / ((sigma + mu) * (gamma + mu)),
        at={"S": 1e9},
    ),
    "staged infection": Case(
        "N = S + I1 + I2\n-> S : A\nS -> I1 : S * (b1 * I1 + b2 * I2) / N\nI1 -> I2 : v1 * I1\n"
        "I2 -> : v2 * I2" + deaths("S I1 I2"),
        "I1 I2",
        {"A": 10, "b1": 2, "b2": 0.2, "v1": 4, "v2": 0.12, "mu": 0.02},
        lambda A, b1, b2, v1, v2, mu: (b1 + b2 * v1 / (v2 + mu)) / (v1 + mu),
    ),
    "treatment that can fail": Case(
        "N = S + E + I + T\n-> S : A\nS -> E : b1 * S * I / N\nT -> E : b2 * T * I / N\n"
        "E -> I : nu * E\nI -> E : p * r * I\nI -> T : (1 - p) * r * I" + deaths("S E I T"),
        "E I",
        {"A": 10, "b1": 13, "b2": 5, "nu": 0.5, "r": 2, "p": 0.3, "mu": 0.02},
        lambda A, b1, b2, nu, r, p, mu: b1 * nu / ((mu + nu) * (mu + r) - nu * p * r),
    ),
    "leaky vaccine": Case(
        "-> S : mu\nS -> V : v * S\nS -> I : b * S * I\nV -> I : c * V * I\nI -> R : g * I"
        + deaths("S V I R"),
        "I",
        {"mu": 0.01, "v": 0.02, "b": 0.5, "c": 0.1, "g": 0.1},
        lambda mu, v, b, c, g: (b * mu + c * v) / ((mu + v) * (mu + g)),
    ),
    "vaccine with crowding": Case(
        "N = S + V + I\n-> S : b * N\nS -> V : v * S\nS -> I : beta * S * I\nI -> S : g * I"
        + deaths("S V I", "(d + k * N)"),
        "I",
        {"b": 0.1, "d": 0.02, "k": 1e-4, "v": 0.05, "beta": 0.002, "g": 0.1},
        lambda b, d, k, v, beta, g: beta * (b - d) / k * b / (b + v) / (b + g),
    ),
    "vector with density-dependent deaths": Case(
        "H = S + I\nM = U + W\n-> S : A\nS -> I : b * S * W / H\nI -> S : g * I\n-> U : r * M\n"
        "U -> W : c * U * I / H" + deaths("S I") + deaths("U W", "(m + k * M)"),
        "I W",
        {"A": 10, "mu": 0.01, "b": 0.2, "c": 0.15, "g": 0.05, "r": 0.13, "m": 0.03, "k": 2e-5},
        lambda A, mu, b, c, g, r, m, k: np.sqrt(b * c * (r - m) / k / (A / mu * r * (g + mu))),
    ),
    "two groups": Case(
        "S1 -> I1 : S1 * (a * I1 + b * I2) / (S1 + I1)\nI1 -> S1 : g * I1\n"
        "S2 -> I2 : S2 * (c * I1 + d * I2) / (S2 + I2)\nI2 -> S2 : g * I2",
        "I1 I2",
        {"a": 0.3, "b": 0.1, "c": 0.05, "d": 0.2, "g": 0.1},
        lambda a, b, c, d, g: (a + d + np.sqrt((a - d) ** 2 + 4 * b * c)) / (2 * g),
        at={"S1": 1000, "S2": 30},
    ),
    "two strains": Case(
        "-> S : mu\nS -> I : a * S * I\nS -> J : b * S * J\nI -> R : g * I\nJ -> R : h * J"
        + deaths("S I J R"),
        "I J",
        {"mu": 0.01, "a": 0.5, "b": 0.4, "g": 0.1, "h": 0.2},
        lambda mu, a, b, g, h: np.maximum(a / (g + mu), b / (h + mu)),
    ),
    "reservoir": Case(
        vital("a * S * B / (K + B)") + "\n-> B : e * I\nB -> : d * B",
        "I B",
        VITAL | {"a": 1, "K": 1e5, "e": 10, "d": 0.33},
        lambda A, gamma, mu, a, K, e, d: np.sqrt(a * A / mu / K * e / (d * (gamma + mu))),
    ),
    "treatment with a capacity": Case(
        vital("lambda * S * I", "gamma * I + min(k * I, c)"),
        "I",
        VITAL | {"lambda": 0.002, "k": 0.2, "c": 1},
        lambda A, gamma, mu, k, c, **rest: rest["lambda"] * A / mu / (gamma + mu + k),
    ),
    "caution with a floor": Case(
        vital("beta * max(0.2, 1 - I / K) * S * I"),
        "I",
        VITAL | {"beta": 0.001, "K": 50},
        lambda A, gamma, mu, beta, K: beta * A / mu / (gamma + mu),
    ),
    "Poisson exposure": Case(
        vital("beta * (1 - exp(-m * I)) * S"),
        "I",
        VITAL | {"beta": 0.1, "m": 0.01},
        lambda A, gamma, mu, beta, m: beta * m * A / mu / (gamma + mu),
        polynomial=False,
    ),
    "Ricker births": Case(
        "N = S + I\n-> S : b * N * exp(-a * N)\nS -> I : beta * S * I\nI -> S : g * I"
        + deaths("S I"),
        "I",
        {"b": 1, "a": 0.001, "beta": 3e-4, "g": 0.1, "mu": 0.1},
        lambda b, a, beta, g, mu: beta * np.log(b / mu) / a / (g + mu),
        polynomial=False,
    ),
    "Ross and Macdonald, as equations": Case(
        "dx/dt = m * a * y * (1 - x) - r * x\ndy/dt = a * x * (1 - y) - mu * y",
        "x y",
        {"m": 5, "a": 0.15, "r": 0.05, "mu": 0.1},
        lambda m, a, r, mu: a * np.sqrt(m / (r * mu)),
    ),
    "virus in a host, as equations": Case(
        "dT/dt = s - d * T - k * V * T\ndI/dt = k * V * T - delta * I\ndV/dt = p * I - c * V",
        "I V",
        {"s": 1e4, "d": 0.01, "k": 2.4e-8, "delta": 1, "p": 3000, "c": 23},
        lambda s, d, k, delta, p, c: k * s * p / (d * delta * c),
    ),
    "SIS as one logistic equation": Case(
        "dI/dt = (beta - gamma) * I - beta * I^2 / N",
        "I",
        {"beta": 0.3, "gamma": 0.1, "N": 100},
        lambda beta, gamma, N: beta / gamma,
    ),
    "parameters that SymPy knows as its own": Case(
        "-> x : N\nx -> y : E * I * S * x * y\ny -> : (gamma + zeta + pi) * y\nx -> : oo * x",
        "y",
        {"N": 30, "E": 2, "I": 0.5, "S": 1.5, "gamma": 1, "zeta": 2, "oo": 0.7},
        lambda N, E, I, S, gamma, zeta, oo: E * I * S * N / oo / (gamma + zeta + np.pi),
    ),
}


def age_groups(contacts, waning):
    """Closed SIRS groups that mix by a contact matrix."""
    groups, lines = range(len(contacts)), []
    for i in groups:
        force = " + ".join(f"{contacts[i, j]} * I{j} / N{j}" for j in groups)
        lines += [
            f"N{i} = S{i} + I{i} + R{i}",
            f"S{i} -> I{i} : beta * S{i} * ({force})",
            f"I{i} -> R{i} : gamma * I{i}",
            f"R{i} -> S{i} : {waning} * R{i}",
        ]
    return km.define("\n".join(lines), infected=[f"I{i}" for i in groups])


def stages(count):
    """An SIR model with births, whose infectious period has an Erlang distribution."""
    names = [f"I{i}" for i in range(count)]
    lines = ["-> S : mu", f"S -> I0 : beta * S * ({' + '.join(names)})"]
    lines += [f"{a} -> {b} : k * {a}" for a, b in zip(names, [*names[1:], "R"], strict=True)]
    return km.define("\n".join(lines) + deaths(" ".join(["S", "R", *names])), infected=names)


def ageing_bands(count):
    """An SEIR model whose bands age into each other, and the oldest into the youngest S."""
    lines = []
    for i in range(count):
        force = " + ".join(f"{4 if i == j else 1} * I{j} / N{j}" for j in range(count))
        lines += [
            f"N{i} = S{i} + E{i} + I{i} + R{i}",
            f"S{i} -> E{i} : S{i} * ({force}) / {count + 3}",
            f"E{i} -> I{i} : E{i} / 8",
            f"I{i} -> R{i} : 0.2 * I{i}",
        ]
        lines += [
            f"{x}{i} -> {f'{x}{i + 1}' if i + 1 < count else 'S0'} : {x}{i} / 2920" for x in "SEIR"
        ]
    return km.define("\n".join(lines), infected=[f"{x}{i}" for i in range(count) for x in "EI"])()
