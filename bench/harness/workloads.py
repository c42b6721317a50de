"""What is solved: three batches of runs, and the models of the single-purpose benchmarks."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

import kermack as km

# A right-hand side takes any number type, so that every peer driven from Python shares it.
RightHandSide = Callable[[Any, Any, Any], tuple[Any, Any, Any]]

DENSE_OUTPUTS = 161


@dataclass(frozen=True)
class Workload:
    """A catalogue family with parameters drawn uniformly from `ranges`."""

    name: str
    family: str = field(compare=False)
    ranges: Mapping[str, tuple[float, float]] = field(compare=False)
    fixed: Mapping[str, float] = field(compare=False)
    start: tuple[float, float, float]
    end: float
    rhs: RightHandSide
    text: str

    def draw(self, members: int) -> np.ndarray:
        """Parameters `[member, range]`. A shorter draw is the start of a longer one."""
        low, high = np.transpose(list(self.ranges.values()))
        return np.random.default_rng(1927).uniform(low, high, (members, len(low)))

    def model(self, parameters: np.ndarray, defined: bool = False) -> Any:
        """The kermack model for one row of parameters or many: compiled, or read from text."""
        family = km.define(self.text) if defined else getattr(km.models, self.family)
        return family(**dict(zip(self.ranges, parameters.T.copy(), strict=True)), **self.fixed)

    def times(self, outputs: int = 2) -> np.ndarray:
        return np.linspace(0, self.end, outputs)


def _outbreak(t: Any, y: Sequence[Any], p: Sequence[Any]) -> tuple[Any, Any, Any]:
    S, I, _ = y
    beta, gamma = p
    new, recovered = beta * S * I, gamma * I
    return -new, new - recovered, recovered


def _endemic(t: Any, y: Sequence[Any], p: Sequence[Any]) -> tuple[Any, Any, Any]:
    S, I, R = y
    k, alpha, beta = p
    b, d, gamma, mu = 3.1, 0.29, 1.5, 0.19
    new = k * S * I / (1.0 + alpha * S + beta * I)
    return b - d * S - new + gamma * R, new - (d + mu) * I, mu * I - (d + gamma) * R


def _waves(t: Any, y: Sequence[Any], p: Sequence[Any]) -> tuple[Any, Any, Any]:
    S, I, R = y
    g, h, e, f = p
    new = S * I
    return (g - h * S) * S - new + e * R, new - I, I - f * R


OUTBREAK = Workload(
    "outbreak",
    "SIR",
    {"beta": (1e-4, 1e-3), "gamma": (0.05, 0.3)},
    {},
    (990.0, 10.0, 0.0),
    160.0,
    _outbreak,
    """
    S -> I : beta * S * I
    I -> R : gamma * I
    """,
)
ENDEMIC = Workload(
    "endemic",
    "SaturatedSIRS",
    {"k": (1, 10), "alpha": (0.5, 5), "beta": (0.5, 5)},
    {"b": 3.1, "d": 0.29, "gamma": 1.5, "mu": 0.19},
    (4.0, 1.0, 1.0),
    20.0,
    _endemic,
    """
      -> S : b
    S -> I : k * S * I / (1 + alpha * S + beta * I)
    I -> R : mu * I
    R -> S : gamma * R
    S ->   : d * S
    I ->   : d * I
    R ->   : d * R
    """,
)
WAVES = Workload(
    "waves",
    "LogisticScaled",
    {"g": (0.5, 2), "h": (0.01, 0.3), "e": (0, 0.1), "f": (0.2, 1)},
    {},
    (2.0, 0.5, 0.0),
    100.0,
    _waves,
    """
      -> S : g * S + e * R
    S ->   : h * S^2
    S -> I : S * I
    I -> R : I
    R ->   : f * R
    """,
)
WORKLOADS = {workload.name: workload for workload in (OUTBREAK, ENDEMIC, WAVES)}


def first_trajectory() -> Any:
    """From a model's text to a run of it."""
    model = km.define(OUTBREAK.text, infected=["I"])(beta=5e-4, gamma=0.1)
    return km.simulate(model, OUTBREAK.start, OUTBREAK.end)


def large_model_text() -> str:
    """250 groups that each catch the infection from 39 others: 500 states and 10,000 terms."""
    groups, contacts = 250, 39
    lines = []
    for i in range(groups):
        force = " + ".join(f"c{j} * I{(i + j) % groups}" for j in range(contacts))
        lines += [f"S{i} -> I{i} : S{i} * ({force})", f"I{i} -> S{i} : gamma * I{i}"]
    return "\n".join(lines)


def stiff_by_scale() -> Callable[[], Any]:
    """A run that is stiff because rates meant for fractions meet a population of a billion."""
    model = km.define(
        "S -> I : 0.3 * S * I \n I -> R : 0.1 * I \n R -> S : 0.01 * R", infected=["I"]
    )()
    return lambda: km.simulate(model, (1e9 - 1, 1, 0), 365)
