"""Gou & Li (2012), Dynamics of a modified SIR model.

The text gives no parameter values, so all values here are chosen.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

import kermack as km

from .findings import Finding, chosen, claim, formula, values
from .layout import Figures, panels

START = {"S": 2, "I": 0.5}
EPIDEMIC = km.models.LogisticScaled(g=0.5, h=1, e=0, f=0.4)
ENDEMIC = EPIDEMIC.replace(g=1, h=0.2)
CROWDED = EPIDEMIC.replace(g=2.2, h=2)
CLOSED_ORBITS = ENDEMIC.replace(h=0)
WANING = ENDEMIC.replace(e=0.1)
VACCINATED = km.models.LogisticSIRS(A=1, k=0, beta=1, phi=0, C1=1, C2=0.8, delta=0.4, nu=0.4)
OVERVACCINATED = VACCINATED.replace(nu=1.2)


def _kind(quantity: str, printed: str, model: Any) -> Finding:
    """The kind of the equilibrium with the most infected, or else the most susceptible."""
    equilibrium = max(km.equilibria(model), key=lambda found: (found["I"], found["S"]))
    return claim(quantity, printed, equilibrium.kind, equilibrium.kind == printed, chosen(model))


def findings() -> Iterator[Finding]:
    yield _kind("3.1.1: (g/h, 0, 0) when g < h", "stable node", EPIDEMIC)
    g, h, f = values(EPIDEMIC, "g h f")
    # Nothing depends on R here, so its diagonal entry is an eigenvalue.
    yield formula("3.1: third eigenvalue there", f, EPIDEMIC.jacobian({"S": g / h})[2, 2])

    yield _kind("3.1.2: endemic state when g > h", "stable focus", ENDEMIC)
    yield _kind("3.1.2: the same, with a large h", "stable focus", CROWDED)

    run = km.simulate(CLOSED_ORBITS, START, 1000, rtol=1e-10)
    (g,) = values(CLOSED_ORBITS, "g")
    level = run["S"] - np.log(run["S"]) + run["I"] - g * np.log(run["I"])
    yield claim(
        "3.1.3: S - ln S + I - g ln I",
        "drifts outwards",
        f"{level[0]:.6f} to {level[-1]:.6f}",
        level[-1] > level[0] * (1 + 1e-6),
        chosen(CLOSED_ORBITS),
    )

    yield _kind("3.2: endemic state with waning", "stable focus", WANING)
    g, h, e, f = values(WANING, "g h e f")
    yield formula("3.2: I* by its formula", f * (h - g) / (e - f), km.equilibria(WANING)[-1]["I"])

    yield _kind("4: endemic state when nu < A", "center", VACCINATED)
    count = len(km.equilibria(OVERVACCINATED))
    yield claim("4: equilibria when nu > A", "1", str(count), count == 1, "the same, with nu=1.2")


def figures() -> Figures:
    cases = {
        "epidemic": (EPIDEMIC, 25),
        "endemic": (ENDEMIC, 50),
        "closed-orbits": (CLOSED_ORBITS, 40),
        "waning": (WANING, 50),
        "vaccination": (VACCINATED, 40),
    }
    for name, (model, end) in cases.items():
        title = f"Gou & Li: {name.replace('-', ' ')} ({chosen(model)})"
        figure, (left, right) = panels(title, 1, 2)
        run = km.simulate(model, START, np.linspace(0, end, 801))
        km.plot.trajectory(run, ax=left)
        km.plot.phase_portrait(model, run, states=("S", "I"), ax=right)
        yield f"gou-li-{name}", figure
