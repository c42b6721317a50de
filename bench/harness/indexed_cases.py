"""The workloads with indices, each for kermack and as NumPy code for SciPy."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

import kermack as km

SIGMA, GAMMA, OMEGA = 0.25, 0.16, 0.004
LOWEST_Q, MIDDLE_Q, HIGHEST_Q = 0.025, 0.031, 0.037

_GROUPS = """
    a, b in bands
    N[a] = S[a] + E[a] + I[a] + R[a]
    S[a] -> E[a] : q * S[a] * sum(C[a, b] * I[b] / N[b] for b)
    E[a] -> I[a] : sigma * E[a]
    I[a] -> R[a] : gamma * I[a]
    R[a] -> S[a] : omega * R[a]
"""
_PATCHES = """
    p, r in patches
    S[p] -> I[p] : 0.3 * S[p] * sum(M[p, r] * I[r] / N[r] for r)
    I[p] -> R[p] : 0.1 * I[p]
"""


class Case(NamedTuple):
    model: Any
    start: np.ndarray
    end: float
    rhs: Callable[[float, np.ndarray], np.ndarray]


def groups(count: int) -> Case:
    """SEIRS with 12 contacts a day, a third of them within the own group."""
    rng = np.random.default_rng(count)
    contacts = rng.uniform(0.2, 1, (count, count))
    contacts = 8 * contacts / contacts.sum(axis=1, keepdims=True) + 4 * np.eye(count)
    start = np.zeros((4, count))
    start[0], start[2, 0] = rng.uniform(2e4, 9e4, count), 10

    def rhs(t: float, y: np.ndarray) -> np.ndarray:
        s, e, i, r = y.reshape(4, count)
        infected = MIDDLE_Q * s * (contacts @ (i / (s + e + i + r)))
        ill, cured, waned = SIGMA * e, GAMMA * i, OMEGA * r
        return np.concatenate([waned - infected, infected - ill, ill - cured, cured - waned])

    family = km.define(_GROUPS, infected=["E", "I"], dims={"bands": count})
    model = family(q=MIDDLE_Q, C=contacts, sigma=SIGMA, gamma=GAMMA, omega=OMEGA)
    return Case(model, start.ravel(), 300, rhs)


def patch_data(count: int) -> tuple[scipy.sparse.csr_array, np.ndarray, np.ndarray]:
    """Mixing, sizes and a start. Each patch has 3 to 7 neighbours, one of them far away."""
    rng, own = np.random.default_rng(count), np.arange(count)
    rows, columns = [own, own], [own, rng.integers(0, count, count)]
    for offset in (-3, -2, -1, 1, 2, 3):
        rows.append(own[(rng.random(count) < 0.5) | (abs(offset) == 1)])
        columns.append((rows[-1] + offset) % count)
    places = np.concatenate(rows), np.concatenate(columns)
    weights = np.where(np.arange(len(places[0])) < count, 0.95, 0.01)
    sizes, seeds = rng.uniform(1e3, 1e4, count), 10.0 * (own % 500 == 0)
    mixing = scipy.sparse.csr_array((weights, places), shape=(count, count))
    return mixing, sizes, np.concatenate([sizes - seeds, seeds, np.zeros(count)])


def patches(mixing: scipy.sparse.csr_array, sizes: np.ndarray, start: np.ndarray) -> Case:
    count = len(sizes)

    def rhs(t: float, y: np.ndarray) -> np.ndarray:
        s, i = y[:count], y[count : 2 * count]
        infected, cured = 0.3 * s * (mixing @ (i / sizes)), 0.1 * i
        return np.concatenate([-infected, infected - cured, cured])

    family = km.define(_PATCHES, infected="I", dims={"patches": count})
    return Case(family(M=mixing, N=sizes), start, 150, rhs)


def chain() -> Case:
    """1,000 stages in a row."""

    def rhs(t: float, y: np.ndarray) -> np.ndarray:
        slope = -200 * y
        slope[-1] = 0
        slope[1:] += 200 * y[:-1]
        return slope

    text = "k in 1..1000; E[k] -> E[k + 1] : 200 * E[k]; E[1000] -> I : 200 * E[1000]"
    return Case(km.define(text)(), np.eye(1, 1001)[0], 5, rhs)
