"""The models on which R0, equilibria, diagrams and basins are timed."""

from typing import Any

import numpy as np

import kermack as km

PATHAK = km.models.SaturatedSIRS(b=3.1, d=0.29, k=6.5, alpha=3.1, beta=4.7, gamma=1.5, mu=0.19)
POWER = km.models.PowerSIRS(B=5.25, d=0.4, k=1, alpha=0.2, gamma=3.6, nu=0.6)
SINGLE = {
    "SaturatedSIRS": PATHAK,
    "PowerSIRS": POWER,
    "PowerSIRS, fractional": POWER.replace(l=1.7, h=1.3),
    "LogisticScaled": km.models.LogisticScaled(g=1, h=0.2, e=0.1, f=0.5),
}
RUAN_WANG = {
    "unstable cycle": km.models.RuanWang(A=9.98, m=4, p=0.2, q=3.6),
    "stable cycle": km.models.RuanWang(A=16.98, m=6, p=0.005, q=5.5),
    "two cycles": km.models.RuanWang(A=16.71, m=6, p=0.02, q=5.5),
}
BASIN_GRID = {"I": np.linspace(0, 6, 500), "R": np.linspace(0, 12, 500)}


def a_million(model: Any) -> Any:
    """Every parameter but the exponents varies between half and twice the model's."""
    random = np.random.default_rng(0)
    varied = {name: value for name, value in model.params.items() if name not in ("l", "h")}
    return model.replace(**{k: v * random.uniform(0.5, 2, 10**6) for k, v in varied.items()})


def dengue() -> Any:
    """The two strains of Aguiar, Kooi and Stollenwerk, with time in years."""
    deaths = [
        f"{x} -> S : {x} / 65" for x in ("I1", "I2", "R1", "R2", "S1", "S2", "I12", "I21", "R")
    ]
    text = """
        f1 = 1.04 * (I1 + phi * I21); f2 = 1.04 * (I2 + phi * I12)
        S -> I1 : f1 * S; I1 -> R1 : 52 * I1; R1 -> S1 : 2 * R1
        S -> I2 : f2 * S; I2 -> R2 : 52 * I2; R2 -> S2 : 2 * R2
        S1 -> I12 : f2 * S1; I12 -> R : 52 * I12
        S2 -> I21 : f1 * S2; I21 -> R : 52 * I21
    """
    return km.define(text + "\n".join(deaths), infected=["I1", "I2", "I12", "I21"])(phi=0.1)


def ageing_bands(count: int) -> tuple[Any, dict[str, float]]:
    """SEIR in bands that all mix and age into each other, with the state that fixes its total."""
    family = km.define(
        f"""
        infected: E, I
        a, b in 1..{count}
        share[a] = I[a] / (S[a] + E[a] + I[a] + R[a])
        S[a] -> E[a] : beta * S[a] * (3 * share[a] + sum(share[b] for b)) / {count + 3}
        E[a] -> I[a] : E[a] / 8
        I[a] -> R[a] : I[a] / 5
        """
        + "".join(
            f"{x}[a] -> {x}[a + 1] : {x}[a] / 2920\n{x}[{count}] -> S[1] : {x}[{count}] / 2920\n"
            for x in "SEIR"
        )
    )
    return family(beta=1), {"S": 1e6}


def chain(count: int) -> Any:
    """SIR with births, whose infectious period has this many stages."""
    return km.define(
        f"""
        infected: I
        k in 1..{count}
             -> S        : 0.01
        S    -> I[1]     : 0.5 * S * sum(I[k] for k)
        I[k] -> I[k + 1] : {count / 10} * I[k]
        I[{count}] -> R  : {count / 10} * I[{count}]
        S -> : 0.01 * S; I[k] -> : 0.01 * I[k]; R -> : 0.01 * R
        """
    )()


def dense_groups(count: int) -> tuple[Any, float]:
    """SEIR with 12 contacts a day over a full matrix, and its R0."""
    text = """
        a, b in bands
        N[a] = S[a] + E[a] + I[a] + R[a]
        S[a] -> E[a] : 0.03 * S[a] * sum(C[a, b] * I[b] / N[b] for b)
        E[a] -> I[a] : 0.25 * E[a]
        I[a] -> R[a] : 0.16 * I[a]
    """
    contacts = 12 * np.random.default_rng(0).dirichlet(np.ones(count), count)
    return km.define(text, infected=["E", "I"], dims={"bands": count})(C=contacts), 0.03 * 12 / 0.16


def sparse_patches(count: int) -> tuple[Any, float]:
    """SIR in patches that each meet five others, anywhere, and its R0."""
    from scipy.sparse import csr_array

    text = """
        p, r in patches
        S[p] -> I[p] : S[p] * (beta[p] * I[p] + sum(M[p, r] * I[r] for r))
        I[p] -> R[p] : I[p]
    """
    random = np.random.default_rng(0)
    places = np.repeat(np.arange(count), 5), random.integers(count, size=5 * count)
    links = csr_array((random.uniform(0, 0.1, 5 * count), places), (count, count))
    planted = random.uniform(1, 2, count)
    family = km.define(text, infected=["I"], dims={"patches": count})
    return family(beta=2 - links @ planted / planted, M=links), 2.0
