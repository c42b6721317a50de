"""The report on an SIR model with nonlinear incidence.

The text gives no parameter values, so all values here are chosen.
"""

import math
from collections.abc import Iterator
from functools import cache
from typing import Any

import kermack as km

from .findings import Finding, chosen, claim, formula, values
from .layout import Figures, panels

MODEL = km.models.RuanWang(A=10.5, m=4, p=0.2, q=3.6)
# For each figure, A and the equilibria that its caption lists.
PORTRAITS = {
    1: (9, ["stable node"]),
    2: (9.6, ["stable node", "saddle", "unstable focus"]),
    3: (10.5, ["stable node", "saddle", "stable focus"]),
}
TWO_CYCLES = km.models.RuanWang(A=16.71, m=6, p=0.02, q=5.5)


@cache
def _diagram() -> Any:
    return km.bifurcate(MODEL, "A", (9, 11))


def findings() -> Iterator[Finding]:
    for figure, (A, printed) in PORTRAITS.items():
        model = MODEL.replace(A=A)
        kinds = [equilibrium.kind for equilibrium in km.equilibria(model)]
        yield claim(
            f"fig. {figure}: equilibria", str(len(printed)), str(len(kinds)), kinds == printed,
            chosen(model),
        )  # fmt: skip
        yield claim(f"fig. {figure}: the highest", printed[-1], kinds[-1], kinds[-1] == printed[-1])

    m, p, q = values(MODEL, "m p q")
    fold = next(point for point in _diagram().points if point.kind == "fold")
    yield formula(
        "4.2: least A with endemic states", math.sqrt(4 * m * (m * p + q + 1)), fold.value
    )

    attractors = sum(equilibrium.stable for equilibrium in km.equilibria(MODEL))
    yield claim(
        "5.1, 7: attractors in fig. 3", "only (0, 0)", f"{attractors} equilibria", attractors == 1
    )

    cycles = len(km.limit_cycles(TWO_CYCLES))
    yield claim("6.3.1: limit cycles", "at most 1", str(cycles), cycles <= 1, chosen(TWO_CYCLES))


def figures() -> Figures:
    for index, (A, _) in PORTRAITS.items():
        model = MODEL.replace(A=A)
        figure, (ax,) = panels(f"The report, figure {index} ({chosen(model)})")
        km.plot.phase_portrait(model, limits={"I": (0, 3), "R": (0, 9)}, ax=ax)
        yield f"report-{index}", figure

    figure, (ax,) = panels("The report's model along A (chosen: m=4 p=0.2 q=3.6)")
    km.plot.bifurcation(_diagram(), ax=ax)
    yield "report-bifurcation", figure

    figure, (left, right) = panels(f"Two limit cycles ({chosen(TWO_CYCLES)})", 1, 2)
    km.plot.phase_portrait(TWO_CYCLES, ax=left)
    km.plot.bifurcation(km.bifurcate(TWO_CYCLES, "A", (16.65, 16.8)), ax=right)
    right.axvline(*values(TWO_CYCLES, "A"), color="0.6", linewidth=0.8)
    yield "report-two-cycles", figure
