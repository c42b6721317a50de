"""States against time."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from .._description.names import find_names
from .._integration.trajectory import Trajectory
from .._messages import brief
from ._style import axes, legend, literal, state_styles

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BANDS = ((5, 95), (25, 75))
_DISTINCT = 7


def trajectory(
    run: Trajectory,
    states: Iterable[str] | None = None,
    *,
    ax: "Axes | None" = None,
    **style: Any,
) -> "Axes":
    """Draw what `simulate` returned: a line for each of `states`, by default all.

    A batch of any shape is drawn as its median, with bands for the middle 50% and 90% of its
    members at each time. Failed members are left out, and the legend counts them. Other keywords,
    such as `color`, `linestyle` and `label`, go to Matplotlib's `plot`.

    >>> run = km.simulate(km.models.SIR(beta=5e-4, gamma=0.1), {"S": 990, "I": 10}, 160)
    >>> [line.get_label() for line in km.plot.trajectory(run).lines]
    ['S', 'I', 'R']
    """
    from matplotlib.cbook import normalize_kwargs
    from matplotlib.lines import Line2D

    if not isinstance(run, Trajectory):
        raise TypeError(f"run must be what km.simulate returns; got {brief(run)}")
    names = run.states if states is None else find_names(states, run.states, "states")
    if not names:
        raise ValueError("states must name at least one state; got none")
    ok = np.asarray(run.ok)
    if ok.ndim and not ok.any():
        raise ValueError(f"run must have a member that succeeded; got none among {ok.size}")

    ax = axes(ax)
    # A state keeps its colour whichever others are shown, unless that could repeat one.
    among = run.states if len(run.states) <= _DISTINCT else names
    infected = [name for name in run.infected if name in among]
    styles = state_styles(among, infected)
    for name in names:
        look = {"marker": "o" if len(run.t) == 1 else "", **styles[name]}
        look |= normalize_kwargs(style, Line2D)
        if not ok.ndim:
            ax.plot(run._clock, run[name], **look)
            continue
        median, *edges = np.percentile(run[name][ok], [50, *np.ravel(_BANDS)], axis=0)
        ax.plot(run._clock, median, **look)
        for low, high in zip(edges[::2], edges[1::2], strict=True):
            ax.fill_between(run._clock, low, high, color=look["color"], alpha=0.17, linewidth=0)
    _label_time(ax, run)
    quantity = "population" if run.infected else "value"
    ax.set_ylabel(literal(names[0]) if len(names) == 1 else quantity)
    ax.margins(x=0)
    legend(ax, _caption(ok.size, int(ok.sum())) if ok.ndim else None if ok else "the run failed")
    return ax


def _label_time(ax: "Axes", run: Trajectory) -> None:
    from matplotlib.dates import ConciseDateFormatter

    ax.set_xlabel("time" if run.dates is None else "date")
    if run.dates is not None:
        formatter: Any = ConciseDateFormatter
        ax.xaxis.set_major_formatter(formatter(ax.xaxis.get_major_locator()))


def _caption(members: int, succeeded: int) -> str:
    caption = f"median, 50% and 90%\nof {succeeded:,} run{'s' * (succeeded > 1)}"
    return caption if succeeded == members else f"{caption} ({members - succeeded:,} more failed)"
