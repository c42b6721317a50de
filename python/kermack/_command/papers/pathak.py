"""Pathak, Maiti & Samanta (2010), Rich dynamics of an SIR epidemic model."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import kermack as km

from .findings import Finding, claim, number, values
from .layout import Figures, panels

START = {"S": 4, "I": 1, "R": 1}
DIES_OUT = km.models.SaturatedSIRS(b=3.1, d=2.29, k=9, alpha=3.1, beta=4.7, gamma=1.5, mu=0.19)
ENDEMIC = DIES_OUT.replace(d=0.29, k=6.5)
# Figures 3 and 4 vary one parameter, over a range that the text does not give.
VARIED = {3: "beta", 4: "alpha"}
RANGE = np.linspace(0.5, 10, 96)


def _formula_4(model: Any) -> float:
    """What the paper calls R0. It crosses 1 where R0 does, and is otherwise another number."""
    b, d, k, alpha, mu = values(model, "b d k alpha mu")
    return (b * k - b * alpha * (d + mu)) / (d * (d + mu))


def _prevalence(parameter: str) -> Any:
    return km.endemic_state(ENDEMIC.replace(**{parameter: RANGE}))[:, ENDEMIC.states.index("I")]


def findings() -> Iterator[Finding]:
    for figure, model, printed in ((1, DIES_OUT, "0.7162"), (2, ENDEMIC, "25.7167")):
        yield number(f"fig. {figure}: its formula (4)", printed, _formula_4(model))
        yield number(f"fig. {figure}: R0", printed, km.r0(model), "(4) is not R0")
    disease_free = km.equilibria(DIES_OUT)[0]
    yield number("fig. 1: S without disease", "1.4104", disease_free["S"], "it is b/d")
    endemic = km.equilibria(ENDEMIC)[-1]
    for state, printed in (("S", "3.1598"), ("I", "6.8073"), ("R", "0.72226")):
        yield number(f"fig. 2: {state}*", printed, endemic[state])
    yield claim("theorem 4, at fig. 2", "stable node", endemic.kind, endemic.kind == "stable node")
    for figure, parameter in VARIED.items():
        prevalence = _prevalence(parameter)
        yield claim(
            f"fig. {figure}: I* as {parameter} grows",
            "falls",
            f"{prevalence[0]:.4g} to {prevalence[-1]:.4g}",
            (np.diff(prevalence) < 0).all(),
            f"chosen: {parameter} from {RANGE[0]:g} to {RANGE[-1]:g}",
        )


def figures() -> Figures:
    for index, model, end in ((1, DIES_OUT, 10), (2, ENDEMIC, 20)):
        figure, (ax,) = panels(f"Pathak et al., figure {index}: $R_0$ = {km.r0(model):.4g}")
        km.plot.trajectory(km.simulate(model, START, end), ax=ax)
        yield f"pathak-{index}", figure
    for index, parameter in VARIED.items():
        figure, (ax,) = panels(f"Pathak et al., figure {index} (range chosen)")
        ax.plot(RANGE, _prevalence(parameter))
        ax.set(xlabel=parameter, ylabel="I at the endemic equilibrium")
        yield f"pathak-{index}", figure
