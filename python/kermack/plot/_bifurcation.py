"""Bifurcation diagrams, in one parameter or two."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._arguments import Floats
from .._dynamics.results import GAVE_UP, Bifurcation, Branch, Chart, Curve, Diagram
from .._messages import brief
from .._model.values.groups import find_part
from ._style import (
    BLUE,
    GREEN,
    PURPLE,
    VERMILION,
    axes,
    draw_lines,
    draw_points,
    halo,
    legend,
    literal,
    main_state,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Each kind of point has the short name that continuation software has made customary.
_POINTS = {
    "fold": ("LP", "o"),
    "transcritical": ("BP", "s"),
    "pitchfork": ("PF", "p"),
    "hopf": ("H", "D"),
    "cycle fold": ("LPC", "^"),
    "homoclinic": ("HC", "*"),
    "heteroclinic": ("HE", "h"),
    "period doubling": ("PD", "v"),
    "torus": ("NS", "P"),
    "bogdanov-takens": ("BT", "s"),
    "cusp": ("CP", "^"),
    "bautin": ("GH", "D"),
}
_PROPER_NAMES = {"hopf": "Hopf", "bogdanov-takens": "Bogdanov–Takens", "bautin": "Bautin"}
_CURVES = {
    "fold": (BLUE, "-"),
    "hopf": (VERMILION, "--"),
    "transcritical": (GREEN, "-."),
    "pitchfork": (PURPLE, ":"),
}
_ENVELOPE = "#FBEFE6"

Place = Sequence[float]


def bifurcation(
    diagram: Diagram | Chart, state: str | None = None, *, ax: "Axes | None" = None
) -> "Axes":
    """Draw what `km.bifurcate` or `km.bifurcation_curves` returned, with its points labelled.

    In one parameter, `state` is drawn against it; by default, an infected one. An indexed
    state's members are added up. Stable branches are
    solid and unstable ones dashed, and cycles are drawn as their least and greatest values. In two
    parameters, the curves are drawn in their plane. A cross marks where a branch was lost.

    >>> diagram = km.bifurcate(km.models.RuanWang(A=10, m=4, p=0.2, q=3.6), "A", (9, 9.5))
    >>> ax = km.plot.bifurcation(diagram)
    >>> ax.get_xlabel(), ax.get_ylabel()
    ('A', 'I')
    """
    if isinstance(diagram, Diagram):
        model = diagram._model
        default = main_state(model).partition("[")[0] if model._indexed else main_state(model)
        name = find_part(
            model._description.layout, default if state is None else state, "state"
        ).name
        if any(np.isnan(branch[name]).all() for branch in diagram.branches):
            raise ValueError(f"state must not be {name}, a count that has no steady value")
        ax = axes(ax)
        _one_parameter(ax, diagram, name)
    elif not isinstance(diagram, Chart):
        raise TypeError(
            "diagram must be what km.bifurcate or km.bifurcation_curves returns; "
            f"got {brief(diagram)}"
        )
    elif state is not None:
        raise ValueError(f"state must be None for a diagram in two parameters; got {brief(state)}")
    else:
        ax = axes(ax)
        _two_parameters(ax, diagram)
    empty = None if diagram._lines else "nothing found in this range"
    legend(ax, empty if diagram.complete else "incomplete")
    return ax


def _one_parameter(ax: "Axes", diagram: Diagram, state: str) -> None:
    ((parameter, span),) = diagram._ranges.items()
    rests = [branch for branch in diagram.branches if branch.kind != "cycle"]
    cycles = [branch for branch in diagram.branches if branch.kind == "cycle"]
    for branches, what, colour in ((rests, "equilibria", BLUE), (cycles, "cycles", VERMILION)):
        for stable, dashes in ((True, "-"), (False, "--")):
            curves = [
                np.column_stack([branch.values[part], edge[part]])
                for branch in branches
                for part in _stretches(branch, stable)
                for edge in branch._extent(state)[::-1][: 1 + (what == "cycles")]
            ]
            label = f"{'stable' if stable else 'unstable'} {what}"
            draw_lines(ax, curves, label, color=colour, linestyle=dashes, linewidth=1.6)
    for branch in cycles:
        least, most = branch._extent(state)
        # A shape that folds back over itself would be left with holes.
        for part in (*_stretches(branch, True), *_stretches(branch, False)):
            sides = branch.values[part], least[part], most[part]
            ax.fill_between(*sides, color=_ENVELOPE, linewidth=0, zorder=0)
    ax.set(xlabel=literal(parameter), ylabel=literal(state), xlim=span)
    _special_points(ax, [(p.kind, _detail(p), (p.value, np.sum(p[state]))) for p in diagram.points])
    _losses(ax, [(line, line.values, line._extent(state)[1]) for line in diagram.branches])


def _stretches(branch: Branch, stable: bool) -> Iterator[slice]:
    """The runs of points with that stability. The point at a change belongs to both its sides."""
    wanted = (branch.stable[:-1] & branch.stable[1:]) == stable
    changes = np.flatnonzero(np.diff(wanted, prepend=False, append=False))
    for first, last in changes.reshape(-1, 2):
        yield slice(first, last + 1)


def _detail(point: Bifurcation) -> str:
    if point.lyapunov is not None and abs(point.lyapunov) > 0:
        return "subcritical " if point.lyapunov > 0 else "supercritical "
    return "backward " if point.backward else ""


def _two_parameters(ax: "Axes", chart: Chart) -> None:
    (across, width), (up, height) = chart._ranges.items()
    for kind in sorted({curve.kind for curve in chart.curves}):
        colour, dashes = _CURVES[kind]
        found = [curve.values for curve in chart.curves if curve.kind == kind]
        curves = [np.column_stack([values[across], values[up]]) for values in found]
        label = _PROPER_NAMES.get(kind, kind)
        draw_lines(ax, curves, label, color=colour, linestyle=dashes, linewidth=1.6)
    ax.set(xlabel=literal(across), ylabel=literal(up), xlim=width, ylim=height)
    _special_points(ax, [(p.kind, "", (p.values[across], p.values[up])) for p in chart.points])
    _losses(ax, [(line, line.values[across], line.values[up]) for line in chart.curves])


def _special_points(ax: "Axes", points: Sequence[tuple[str, str, Place]]) -> None:
    """Each point, given as its kind, a word that qualifies the kind, and its place."""
    for kind, detail in dict.fromkeys(point[:2] for point in points):
        tag, marker = _POINTS[kind]
        places = [point[2] for point in points if point[:2] == (kind, detail)]
        label = f"{tag}: {detail}{_PROPER_NAMES.get(kind, kind)}"
        draw_points(ax, places, label, marker, filled=detail != "subcritical ")
    look: dict[str, Any] = {"textcoords": "offset points", "fontsize": "small", "zorder": 4}
    look["path_effects"] = halo(2.5)
    low, high = np.transpose([ax.get_xlim(), ax.get_ylim()])
    on_page = [(np.array(place) - low) / (high - low) for _, _, place in points]
    for i, (kind, _, (x, y)) in enumerate(points):
        # The tags of points that are close together take turns around them.
        turn = sum(np.abs(on_page[i] - other).max() < 0.06 for other in on_page[:i])
        right = (turn % 2 == 0) == (on_page[i][0] < 0.07)
        # The cycles that end at a saddle lie above it, as a rule.
        above = (turn % 4 < 2) == (on_page[i][1] < 0.95 and kind != "homoclinic")
        ax.annotate(
            _POINTS[kind][0],
            (x, y),
            (5 if right else -5, 4 if above else -5),
            ha="left" if right else "right",
            va="bottom" if above else "top",
            **look,
        )


def _losses(ax: "Axes", lines: Sequence[tuple[Branch | Curve, Floats, Floats]]) -> None:
    places = [
        (x[end], y[end])
        for line, x, y in lines
        for end, reason in zip((0, -1), line.ends, strict=True)
        if reason in GAVE_UP
    ]
    draw_points(ax, places, "lost here", "x")
