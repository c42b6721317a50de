"""Drawing the parts of a phase portrait."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._arguments import Floats
from ._grids import zero_curves
from ._orbits import inside
from ._scene import Scene
from ._style import BLUE, GREEN, ORANGE, PURPLE, SKY, VERMILION, draw_lines, draw_points
from ._window import grid

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_GREY = "0.7"
# Stable equilibria are filled, and the others open.
_MARKERS = {"node": "o", "focus": "D", "saddle": "X", "center": "h"}
_ON_A_LINE = "on a line of equilibria"


def draw(ax: "Axes", scene: Scene, runs: Sequence[Floats], labels: Sequence[str]) -> None:
    if len(labels) == 1:
        _phase_line(ax, scene, labels[0])
        return
    window = scene.window
    ax.set(xlabel=labels[0], ylabel=labels[1], xlim=window[:, 0], ylim=window[:, 1])
    if scene.plane.exact:
        # A run with other totals may well pass where the plane has no feasible state.
        if all(scene.plane.feasible(run).all() for run in runs):
            _infeasible_region(ax, scene)
        _flow(ax, scene)
        _nullclines(ax, scene, labels)
    _curves(ax, window, scene.orbits, "projected orbits", color=_GREY, linewidth=0.8, zorder=1)
    # Above the frame, along which a manifold often runs.
    look: dict[str, Any] = {"linewidth": 1.4, "zorder": 2.6}
    _curves(ax, window, scene.arriving, "stable manifold", color=GREEN, **look)
    _curves(ax, window, scene.leaving, "unstable manifold", color=PURPLE, **look)
    _curves(ax, window, runs, "run" if len(runs) == 1 else "runs", color=BLUE, **look)
    if runs:
        x, y = np.array([run[0] for run in runs]).T
        ax.scatter(x, y, s=12, color=BLUE, zorder=3)
    for stable, label, dashes in ((True, "stable cycle", "-"), (False, "unstable cycle", "--")):
        cycles = [cycle for cycle, is_stable in scene.cycles if is_stable == stable]
        # White beneath keeps the dashes clear of the orbits that wind onto the cycle.
        draw_lines(ax, cycles, "", color="white", linewidth=3.6, zorder=2.9)
        _curves(ax, window, cycles, label, color=VERMILION, linewidth=2, linestyle=dashes, zorder=3)
    _equilibria(ax, scene)


def _velocities(scene: Scene, count: int) -> tuple[Floats, "np.ma.MaskedArray[Any, Any]"]:
    points = grid(scene.window, count)
    velocity = scene.plane.velocity(points)
    hidden = ~(scene.plane.feasible(points) & np.isfinite(velocity).all(axis=-1))
    return points, np.ma.array(velocity, mask=np.broadcast_to(hidden[..., None], velocity.shape))


def _infeasible_region(ax: "Axes", scene: Scene) -> None:
    points = grid(scene.window, 301)
    outside = ~scene.plane.feasible(points)
    if outside.any():
        ax.contourf(*np.moveaxis(points, -1, 0), outside, [0.5, 2], colors="0.94", zorder=0)


def _flow(ax: "Axes", scene: Scene) -> None:
    points, velocity = _velocities(scene, 121)
    if not velocity.filled(0).any():
        return
    # Only directions matter, and Matplotlib would square speeds of any size.
    on_page = np.abs(velocity / np.ptp(scene.window, axis=0)).max()
    x, y = points[0, :, 0], points[:, 0, 1]
    u, v = np.moveaxis(velocity / on_page, -1, 0)
    before = len(ax.patches)
    ax.streamplot(x, y, u, v, color=_GREY, linewidth=0.6, arrowsize=0.8, density=0.9, zorder=1)
    for arrow in list(ax.patches)[before:]:
        arrow.set_in_layout(False)  # measuring them all would take longer than drawing them


def _nullclines(ax: "Axes", scene: Scene, labels: Sequence[str]) -> None:
    points, velocity = _velocities(scene, 301)
    cell = points[1, 1] - points[0, 0]
    for axis, colour, dashes in ((0, SKY, "--"), (1, ORANGE, "-.")):
        rate = velocity[..., axis]
        # A rate that is zero along a whole edge would be traced there in a ragged line.
        rate = np.ma.masked_where(_zero_edges(rate.filled(0) == 0), rate)
        pieces = zero_curves(points[0, :, 0], points[:, 0, 1], rate)
        for piece in pieces:
            # The sign also changes across a pole, where the rate is larger than it is nearby.
            nearby = piece + 2 * cell * np.array([[[1, 0]], [[-1, 0]], [[0, 1]], [[0, -1]]])
            here, around = (np.abs(scene.plane.velocity(p)[..., axis]) for p in (piece, nearby))
            piece[here > 0.5 * around.max(axis=0)] = np.nan
        label = f"d{labels[axis]}/dt = 0"
        draw_lines(ax, pieces, label, color=colour, linestyle=dashes, linewidth=1.3, zorder=1.5)


def _zero_edges(zero: Any) -> Any:
    edges = np.zeros_like(zero)
    edges[0], edges[:, 0] = zero[0].all(), edges[:, 0] | zero[:, 0].all()
    return edges


def _curves(ax: "Axes", window: Floats, curves: Sequence[Floats], label: str, **look: Any) -> None:
    """Lines, each with an arrowhead that shows the direction of time."""
    draw_lines(ax, curves, label, **look)
    spans = np.ptp(window, axis=0)
    for curve in curves:
        visible = inside(curve, window)
        steps = np.diff(np.clip(curve, *window), axis=0)
        covered = np.cumsum(np.hypot(*(steps / spans).T) * (visible[:-1] & visible[1:]))
        if len(covered) and covered[-1] > 0.05:
            i = np.searchsorted(covered, min(covered[-1] / 2, 0.6))
            head = {"arrowstyle": "-|>", "color": look["color"], "linewidth": 0}
            head |= {"shrinkA": 0, "shrinkB": 0, "mutation_scale": 8 + 4 * look["linewidth"]}
            ax.annotate("", curve[i + 1], curve[i], arrowprops=head, zorder=look.get("zorder", 2))


def _equilibria(ax: "Axes", scene: Scene) -> None:
    points: dict[tuple[str, bool], list[Floats]] = {}
    for equilibrium in scene.equilibria:
        point = equilibrium.state[scene.plane.shown]
        if inside(point, scene.window, 1e-9):
            place = np.append(point, 0)[:2]
            kind = equilibrium.kind if equilibrium.isolated else _ON_A_LINE
            points.setdefault((kind, bool(equilibrium.stable)), []).append(place)
    for (kind, stable), places in points.items():
        draw_points(ax, places, kind, _MARKERS.get(kind.split()[-1], "s"), filled=stable)


def _phase_line(ax: "Axes", scene: Scene, label: str) -> None:
    """For one state: its derivative, and arrows along the axis."""
    points = np.linspace(scene.window[0], scene.window[1], 501)
    ax.plot(points, scene.plane.velocity(points), color=BLUE)
    ax.axhline(0, color=_GREY, linewidth=0.8, zorder=1)
    marks = points[12::25]
    rates = scene.plane.velocity(marks)
    for marker, places in ((">", marks[rates > 0]), ("<", marks[rates < 0])):
        ax.plot(places, np.zeros_like(places), marker, color=_GREY, markersize=5)
    ax.set(xlabel=label, ylabel=f"d{label}/dt", xlim=scene.window[:, 0])
    _equilibria(ax, scene)
