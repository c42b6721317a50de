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
