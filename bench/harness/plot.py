"""The report's pictures."""

from collections.abc import Sequence
from pathlib import Path

from .report import Claim, Curves
from .report import figure as digits

# Okabe and Ito's colours, which stay apart under colour blindness.
_KERMACK = "#0072B2"
_STYLES = {
    "kermack": {"color": _KERMACK, "marker": "o", "linewidth": 2.4, "zorder": 3},
    "kermack dopri5": {"color": "#56B4E9", "linestyle": ":"},
    "kermack dop853": {"color": "#56B4E9", "linestyle": "--"},
    "heyoka": {"color": "#D55E00", "marker": "s"},
    "Boost.odeint": {"color": "#009E73", "marker": "^"},
    "numbalsoda": {"color": "#E69F00", "marker": "v"},
    "diffrax": {"color": "#CC79A7", "marker": "D"},
    "SciPy odeint": {"color": "#000000", "marker": "x"},
    "SciPy solve_ivp": {"color": "#777777", "marker": "+"},
}


def save_work_precision(curves: Curves, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(max(7, 3.4 * len(curves)), 4.6), layout="constrained")
    (axes,) = figure.subplots(1, len(curves), sharex=True, sharey=True, squeeze=False)
    for ax, (workload, solvers) in zip(axes, curves.items(), strict=True):
        for name, entries in solvers.items():
            points = sorted((entry.error, entry.seconds * 1e6) for entry in entries)
            ax.loglog(*zip(*points, strict=True), label=name, markersize=4, **_STYLES.get(name, {}))
        ax.set(title=workload, xlabel="achieved error")
        ax.grid(color="0.9")
    axes[0].invert_xaxis()
    axes[0].set_ylabel("µs per run on one core (lower is faster)")
    lines = {line.get_label(): line for ax in axes for line in ax.lines}
    figure.legend(lines.values(), lines, loc="outside lower center", ncols=5, frameon=False)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=100)


def save_claims(claims: Sequence[Claim], path: Path) -> None:
    from matplotlib.figure import Figure
    from matplotlib.ticker import NullFormatter

    figure = Figure(figsize=(8, 0.9 + 0.3 * len(claims)), layout="constrained")
    ax, speeds = figure.subplots(), [claim.theirs / claim.ours for claim in claims]
    places = range(len(claims))
    ax.barh(places, [speed - 1 for speed in speeds], left=1, color=_KERMACK, height=0.6)
    for place, speed in enumerate(speeds):
        ax.text(max(speed, 1), place, f" {digits(speed)}×", va="center")
    ax.set_yticks(places, [f"{claim.task} / {claim.against}".replace("`", "") for claim in claims])
    ax.axvline(1, color="0.3", linewidth=1)
    ax.set(xscale="log", xlim=(min(0.9, min(speeds) / 1.6), 2.2 * max(speeds)))
    ax.set_xlabel("times as fast, on one core")
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_formatter(NullFormatter())
    ax.invert_yaxis()
    ax.spines[["top", "right"]].set_visible(False)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=100)
