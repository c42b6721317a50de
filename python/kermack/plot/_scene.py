"""What a phase portrait holds, worked out before anything is drawn."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .._analysis import rest_points
from .._arguments import Floats
from .._dynamics import first_jump, limit_cycles
from .._model.model import Model
from ._orbits import arrivals, departures, sketch, time_scale, trace
from ._plane import Plane, find_plane
from ._window import feasible_reach, grid, staying_near, trimmed, window_around

if TYPE_CHECKING:
    from .._analysis import Equilibrium

# The search takes too long for a picture in more states, and chaos has cycles without end.
_MOST_STATES_FOR_CYCLES, _MOST_CYCLES = 12, 6


@dataclass(frozen=True)
class Scene:
    """Every curve has shape [point, shown state], and runs forwards in time."""

    plane: Plane
    window: Floats
    equilibria: "Sequence[Equilibrium]"
    cycles: Sequence[tuple[Floats, bool]]
    """Each limit cycle, and whether it is stable."""
    leaving: Sequence[Floats]
    arriving: Sequence[Floats]
    orbits: Sequence[Floats]
    """These stand for the flow where the plane has none of its own."""


def seeks_cycles(model: Model) -> bool:
    few = 1 < len(model.states) <= _MOST_STATES_FOR_CYCLES
    return few and not first_jump(model._description, {})


def compose(
    model: Model, shown: list[int], at: Floats | None, runs: Sequence[Floats], limits: Floats
) -> Scene:
    equilibria = list(rest_points(model, at))
    found = [*limit_cycles(model, at)] if seeks_cycles(model) else []
    found = [cycle for cycle in found if np.isfinite(cycle.y[:, shown]).all()]
    cycles = sorted(found, key=lambda cycle: (not cycle.stable, cycle.period))[:_MOST_CYCLES]
    landmarks = np.array(
        [rest.state for rest in equilibria] or [np.ones(len(model.states)) if at is None else at]
    )
    plane = find_plane(model, shown, landmarks[-1])
    slowest = time_scale(model, landmarks)

    resting = landmarks[:, shown]
    curves = [*runs, *(cycle.y[:, shown] for cycle in cycles)]
    if at is not None:
        curves.append(at[None, shown])
    if not resting.any() and not curves:
        # Nothing else gives the picture a size.
        curves.append(feasible_reach(plane))
    window = window_around(plane, resting, curves)
    starts = list(departures(plane, equilibria, np.ptp(window, axis=0)))
    curves += staying_near(window, [sketch(model, start, slowest)[:, shown] for start in starts])
    window = trimmed(plane, window_around(plane, resting, curves), [resting, *curves])
    window = np.where(np.isnan(limits), window, limits)

    leaving, arriving, orbits = [], [], []
    if len(shown) > 1:
        leaving = [trace(model, start, slowest, shown, window) for start in starts]
        if plane.exact:
            backwards = plane.backwards()
            arriving = [
                _while_feasible(plane, trace(backwards, point, slowest, [0, 1], window))[::-1]
                for point in arrivals(plane, backwards, equilibria, np.ptp(window, axis=0))
            ]
        else:
            orbits = [trace(model, seed, slowest, shown, window) for seed in _seeds(plane, window)]
    shown_cycles = [(cycle.y[:, shown], bool(cycle.stable)) for cycle in cycles]
    return Scene(plane, window, equilibria, shown_cycles, leaving, arriving, orbits)


def _while_feasible(plane: Plane, points: Floats) -> Floats:
    return points[np.logical_and.accumulate(plane.feasible(points))]


def _seeds(plane: Plane, window: Floats) -> Floats:
    """Feasible states near the window's edges."""
    inset = 0.01 * np.ptp(window, axis=0)
    points = grid(window + np.array([inset, -inset]), 9)
    edges = np.concatenate([points[0], points[-1, ::2], points[2:-1:2, 0], points[2:-1:2, -1]])
    states = plane.lift(edges[plane.feasible(edges)])
    return np.where(plane.model._description.non_negative, np.maximum(states, 0), states)
