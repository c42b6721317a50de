"""Agrawal & Saxena, SIR model with generalized standard incidence rate function.

The text has no numbers, so all values here are chosen.
"""

from collections.abc import Iterator

import kermack as km

from .findings import Finding, chosen, claim, formula, values
from .layout import Figures, panels

START = {"S": 8, "I": 1}
ABOVE = km.models.GeneralizedSIRS(b=2, d=0.2, k=0.5, rho=2, beta=0.4, gamma=0.3, mu=0.6)
BELOW = ABOVE.replace(k=0.1)


def findings() -> Iterator[Finding]:
    for side, model, printed in (("below", BELOW, "disease-free"), ("above", ABOVE, "endemic")):
        b, d, k, rho, mu = values(model, "b d k rho mu")
        r0 = b * k / (d * rho * (d + mu))
        yield formula(f"R0 by (3), {side} 1", r0, km.r0(model), chosen(model))
        stable = [
            "endemic" if equilibrium.endemic else "disease-free"
            for equilibrium in km.equilibria(model)
            if equilibrium.stable
        ]
        yield claim(f"stable state, {side} 1", printed, ", ".join(stable), stable == [printed])

    endemic = km.equilibria(ABOVE)[-1]
    b, d, k, rho, beta, gamma, mu = values(ABOVE, "b d k rho beta gamma mu")
    outflows = (d + mu) * (d + gamma)
    excess = b * k / (d * rho * (d + mu)) - 1
    prevalence = d * rho * outflows * excess / ((beta * d + k) * outflows - k * mu * gamma)
    yield formula("I* by its formula, above 1", prevalence, endemic["I"])
    yield claim("theorem 3, above 1", "stable node", endemic.kind, endemic.kind == "stable node")


def figures() -> Figures:
    figure, axes = panels("Agrawal & Saxena: both sides of the threshold (values chosen)", 1, 2)
    for ax, model in zip(axes, (BELOW, ABOVE), strict=True):
        km.plot.trajectory(km.simulate(model, START, 25), ax=ax)
        ax.set_title(f"k = {model.params['k']:g}, $R_0$ = {km.r0(model):.4g}")
    yield "agrawal-saxena-threshold", figure
