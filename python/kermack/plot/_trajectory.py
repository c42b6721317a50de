"""States, and whatever else a run can report, against time."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._arguments import Floats
from .._description.layout import Dimension
from .._integration.trajectory import Trajectory
from .._messages import brief
from .._model.expressions.quantities import infected_spans
from ._series import Series, find_dimension, find_series
from ._style import (
    BLACK,
    DASHES,
    PALETTE,
    axes,
    label_time,
    legend,
    legend_beneath,
    literal,
    state_styles,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BANDS = ((5, 95), (25, 75))
_RUNS_SHOWN = 5
_DISTINCT = 7
_MOST_GROUPS = 1000

_Look = dict[str, Any]


def trajectory(
    run: Trajectory,
    states: Iterable[str] | None = None,
    *,
    by: str | None = None,
    ax: "Axes | None" = None,
    **style: Any,
) -> "Axes":
    """Draw what `simulate` or `stochastic` returned: a line for each of `states`, by default all.

    `states` may also hold named expressions, parameters, `"incidence"`, `"rt"`, and `"total(x)"`
    for one of the run's totals. The members of an indexed name are added up, but for those of the
    index `by`, which get a line each. One run's firings of `when` lines are marked.

    A batch of any shape is drawn as its median, with bands for the middle 50% and 90% of its
    members at each time; of stochastic runs, five are also drawn thinly. Failed members are left
    out, and the legend counts them. Other keywords, such as `color`, `linestyle` and `label`, go to
    Matplotlib's `plot`.

    >>> run = km.simulate(km.models.SIR(beta=5e-4, gamma=0.1), {"S": 990, "I": 10}, 160)
    >>> [line.get_label() for line in km.plot.trajectory(run).lines]
    ['S', 'I', 'R']
    """
    from matplotlib.cbook import normalize_kwargs
    from matplotlib.lines import Line2D

    if not isinstance(run, Trajectory):
        raise TypeError(f"run must be what km.simulate returns; got {brief(run)}")
    ok = np.asarray(run.ok)
    shown = find_series(run, states)
    if ok.ndim and not ok.any():
        raise ValueError(f"run must have a member that succeeded; got none among {ok.size}")
    groups = None if by is None else find_dimension(shown, by)
    if groups is not None and len(groups) > _MOST_GROUPS:
        raise ValueError(
            f"by draws at most {_MOST_GROUPS:,} groups, and {by} has {len(groups):,}; "
            "name some members in states"
        )

    ax, style = axes(ax), normalize_kwargs(style, Line2D)
    counts = [series for series in shown if not series.is_rt]
    for series, values, look in _lines(run, counts, groups):
        steps = {"drawstyle": "steps-pre"} if series.per_interval else {}
        _draw(ax, run, values, look | steps | style)
    if counts:
        is_population = _infected_names(run) and all(series.state for series in counts)
        ax.set_ylabel(
            literal(counts[0].name)
            if len(counts) == 1
            else "population"
            if is_population
            else "value"
        )
    for series in shown:
        if series.is_rt:
            _draw_rt(ax, run, series, style, beside=bool(counts))
    if not ok.ndim:
        _mark_firings(ax, run)
    label_time(ax, run.dates is not None)
    ax.margins(x=0)
    caption = _caption(ok.size, int(ok.sum())) if ok.ndim else None if ok else "the run failed"
    if caption and run._replicated:
        caption += "\n(thin: single runs)"
    handles, labels = ax.get_legend_handles_labels()
    # Marks and a second scale leave no corner free.
    if not caption and (run.events or 0 < len(counts) < len(shown)):
        legend_beneath(ax, handles, labels)
    else:
        legend(ax, caption)
    return ax


def _infected_names(run: Trajectory) -> list[str]:
    if run._model is None:
        return list(run.infected)
    spans = infected_spans(run._model._description)
    return list(dict.fromkeys(run._layout.array_at(span.start) for span in spans))


def _lines(
    run: Trajectory, shown: Sequence[Series], groups: Dimension | None
) -> Iterator[tuple[Series, Floats, _Look]]:
    names, arrays, infected = (
        [series.name for series in shown],
        run._layout.arrays,
        _infected_names(run),
    )
    # A state keeps its colour whichever others are shown, unless that could repeat one.
    if len(arrays) <= _DISTINCT and set(names) <= set(arrays):
        styles = state_styles(arrays, infected)
    elif all(series.state and series.state.base == series.name for series in shown):
        styles = state_styles(names, [name for name in infected if name in names])
    else:
        sick = [s.name for s in shown if s.state and s.state.base in infected]
        styles = state_styles(names, sick if len(sick) == 1 else ())
    for index, series in enumerate(shown):
        values = series.added_up(groups)
        if groups is None:
            yield series, values, styles[series.name]
        elif groups not in series.dimensions:
            yield (
                series,
                values,
                styles[series.name] | {"color": "0.5", "linestyle": DASHES[index % 4]},
            )
        else:
            for member, look in enumerate(_group_styles(series.name, groups)):
                yield series, values[..., member], look | {"linestyle": DASHES[index % 4]}


def _group_styles(name: str, groups: Dimension) -> Iterator[_Look]:
    """Many groups run through a scale of colours, and the legend lists a few along it."""
    from matplotlib import colormaps

    count = len(groups)
    listed = set(np.linspace(0, count - 1, _DISTINCT).round().tolist())
    for member, label in enumerate(groups.labels):
        colour = (
            PALETTE[member]
            if count <= _DISTINCT
            else colormaps["viridis"](0.95 * member / (count - 1))
        )
        look = {"label": literal(f"{name}[{label}]") if member in listed else "", "color": colour}
        yield look | ({"linewidth": 0.8} if count > 3 * _DISTINCT else {})


def _draw(ax: "Axes", run: Trajectory, values: Floats, look: _Look) -> None:
    ok, look = np.asarray(run.ok), {"marker": "o" if len(run.t) == 1 else "", **look}
    if not ok.ndim:
        ax.plot(run._clock, values, **look)
        return
    median, *edges = np.percentile(values[ok], [50, *np.ravel(_BANDS)], axis=0)
    ax.plot(run._clock, median, **look)
    if run._replicated:
        _draw_runs(ax, run, values[ok], look)
    band: _Look = {"color": look["color"], "alpha": 0.17, "linewidth": 0}
    band["step"] = "pre" if look.get("drawstyle") == "steps-pre" else None
    for low, high in zip(edges[::2], edges[1::2], strict=True):
        ax.fill_between(run._clock, low, high, **band)


def _draw_runs(ax: "Axes", run: Trajectory, runs: Floats, look: _Look) -> None:
    """Spread evenly through a batch, and the same ones for every line."""
    thin: _Look = {"label": "", "linewidth": 0.6, "alpha": 0.55, "marker": "", "zorder": 1.5}
    for index in np.unique(np.linspace(0, len(runs) - 1, _RUNS_SHOWN).astype(int)):
        ax.plot(run._clock, runs[index], **look | thin)


def _draw_rt(ax: "Axes", run: Trajectory, series: Series, style: _Look, beside: bool) -> None:
    """Beside counts of people, it has a scale of its own on the right."""
    own: Any = ax.twinx() if beside else ax
    look: _Look = {"label": series.name, "color": BLACK, "linestyle": "--" if beside else "-"}
    look |= style
    _draw(own, run, series.values, look)
    own.axhline(1, color="0.6", linewidth=0.8, zorder=1)
    own.set_ylabel(series.name)
    own.set_ylim(bottom=0)
    if beside:
        own.margins(x=0)
        ax.plot(run._clock[:0], [], **look)
        # The legend belongs to the first axes, which must then lie on top.
        ax.set_zorder(own.get_zorder() + 1)
        ax.patch.set_visible(False)


def _mark_firings(ax: "Axes", run: Trajectory) -> None:
    times: dict[str, list[float]] = {}
    for firing in run.events:
        times.setdefault(firing.text, []).append(firing.time)
    if len(times) > len(DASHES):
        times = {"firings of when lines": [firing.time for firing in run.events]}
    for index, (text, own) in enumerate(times.items()):
        label = literal(text if len(text) <= 40 else text[:37] + "...")
        places = np.array(own)
        if run.dates is not None:
            places = run.dates[0] + (places * 86_400e6).astype("m8[us]")
        look: _Look = {"color": "0.45", "linewidth": 0.7, "linestyle": DASHES[-1 - index]}
        ax.vlines(places, 0, 1, label=label, transform=ax.get_xaxis_transform(), zorder=1, **look)


def _caption(members: int, succeeded: int) -> str:
    caption = f"median, 50% and 90%\nof {succeeded:,} run{'s' * (succeeded > 1)}"
    return caption if succeeded == members else f"{caption} ({members - succeeded:,} more failed)"
