"""Greenbaum (2012), SIR Models of the Spread of Infectious Disease."""

from collections.abc import Iterator

import kermack as km

from .findings import Finding, number
from .layout import Figures, panels

START = {"S": 990, "I": 10}
GAMMA = 0.1
# Each panel's beta, its end time, and the ratio printed for it.
PANELS = [(0.005, 50, "49.5"), (0.0005, 50, "4.95"), (0.0002, 500, "1.98"), (0.00005, 500, "0.495")]
APPENDIX_BETA = 0.0001


def findings() -> Iterator[Finding]:
    for beta, _, printed in PANELS:
        r0 = km.r0(km.models.SIR(beta=beta, gamma=GAMMA), at=START)
        yield number(f"R0 at beta = {beta:g}", printed, r0)
    r0 = km.r0(km.models.SIR(beta=APPENDIX_BETA, gamma=GAMMA), at=START)
    yield number("R0 of the appendix's fourth run", "0.495", r0, "its code sets beta = 0.0001")


def figures() -> Figures:
    figure, axes = panels("Greenbaum, figure 1: 10 infected among 1000, gamma = 0.1", 2, 2)
    for ax, (beta, end, _) in zip(axes, PANELS, strict=True):
        model = km.models.SIR(beta=beta, gamma=GAMMA)
        km.plot.trajectory(km.simulate(model, START, end), ax=ax)
        ax.set_title(f"beta = {beta:g}, $R_0$ = {km.r0(model, at=START):.3g}")
    as_coded = km.simulate(km.models.SIR(beta=APPENDIX_BETA, gamma=GAMMA), START, 500)
    km.plot.trajectory(as_coded, "R", linestyle=":", label="R as its appendix runs it", ax=axes[3])
    axes[3].set_ylabel("population")
    yield "greenbaum-1", figure
