"""`phase_portrait`: its arguments, and the choices that it makes for those left out."""

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from .._analysis import conserved_totals, dependent_states
from .._arguments import Floats
from .._dynamics import as_subject, require_few_states
from .._integration.trajectory import Trajectory
from .._messages import brief, listing
from .._model.model import Model, as_model
from .._model.values.groups import as_names, find_part
from .._model.values.states import StateLike
from ._plane import finite_jacobian
from ._portrait_parts import draw
from ._scene import compose, seeks_cycles
from ._style import axes, legend, literal, main_state
from ._window import Limits, read_limits

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_RUNS = 1000


def phase_portrait(
    model: Model,
    runs: Trajectory | Iterable[Trajectory] = (),
    *,
    states: Iterable[str] | None = None,
    at: StateLike | None = None,
    limits: Limits | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw one model's flow, nullclines, equilibria, separatrices and limit cycles, and any `runs`.

    `states` names the two axes; by default they are a susceptible and an infected state. Where
    those two do not settle the flow, projected orbits are drawn in place of it and the nullclines.
    A model with one state gets its derivative against that state. `limits`, such as
    `{"I": (0, 3)}`, overrides the window. `at` fixes a closed population's totals; without it they
    are the largest run's, or else a round number that the legend gives.

    >>> ax = km.plot.phase_portrait(km.models.RuanWang(A=10.5, m=4, p=0.2, q=3.6))
    >>> ax.get_xlabel(), ax.get_ylabel()
    ('I', 'R')
    """
    if as_model(model)._indexed:
        require_few_states(model, "phase_portrait")
    names = _default_states(model) if states is None else _two_states(model, states)
    fixed = read_limits(limits, names)
    members = _members(model, runs)
    shown = [model.states.index(name) for name in names]
    subject, notes = as_subject(model, at, "phase_portrait", {}, tuple(shown)), []
    model, state = subject.model, subject.anchor
    if subject.at is None and (
        reservoirs := [x for x in _reservoirs(model) if x not in subject.counts]
    ):
        starts = [member[0] for member in members]
        state = max(starts, key=np.sum) if starts else _round_population(model, reservoirs)
        notes += [] if starts else [f"total {state[reservoirs[0]]:,.0f}"]
    if len(model.states) > 1 and not seeks_cycles(model):
        notes.append("cycles not sought")
    paths = [member[:, shown] for member in members]
    # The model is tried all over the plane, also where it overflows or has no value.
    with np.errstate(all="ignore"):
        scene = compose(model, shown, state, paths, fixed)
        ax = axes(ax)
        draw(ax, scene, paths, [literal(name) for name in names])
    legend(ax, "\n".join(notes) or None)
    return ax


def _default_states(model: Model) -> list[str]:
    healthy = [name for name in model.states if name not in model.infected]
    if len(model.states) <= 2 or not healthy or not model.infected:
        return list(model.states[:2])
    return [healthy[0], main_state(model)]


def _two_states(model: Model, states: Iterable[str]) -> list[str]:
    layout = model._description.layout
    parts = [find_part(layout, name, "states") for name in as_names(states, "states")]
    for part in parts:
        if len(part.span) > 1:
            raise ValueError(
                f"states must name single members, such as {layout.name(part.span.start)}; "
                f"got {part.name}"
            )
    names = [layout.name(part.span.start) for part in parts]
    if len(set(names)) < len(names):
        raise ValueError(f"states names one state twice; got {brief(names)}")
    if len(names) != min(2, len(model.states)):
        raise ValueError(f"states must name two states, one for each axis; got {brief(names)}")
    return names


def _members(model: Model, runs: Trajectory | Iterable[Trajectory]) -> list[Floats]:
    """Each member of each run, with shape [time, state], up to any failure."""
    members: list[Floats] = []
    several = isinstance(runs, Iterable) and not isinstance(runs, Trajectory | str)
    for run in runs if several else [runs]:  # type: ignore[union-attr]
        if not isinstance(run, Trajectory):
            raise TypeError(f"runs must be one or more results of km.simulate; got {brief(run)}")
        if run.states != model.states:
            raise ValueError(
                f"runs must have the model's states, {listing(model.states)}; "
                f"got {listing(run.states)}"
            )
        if (count := len(members) + math.prod(run.y.shape[:-2])) > _MOST_RUNS:
            raise ValueError(f"runs must have at most {_MOST_RUNS:,} members in all; got {count:,}")
        members += [y[np.isfinite(y).all(axis=1)] for y in run.y.reshape(-1, *run.y.shape[-2:])]
    return [member for member in members if len(member)]


def _reservoirs(model: Model) -> list[int]:
    """For each conserved total, the first state in it that is not infected."""
    healthy_first = np.array([name not in model.infected for name in model.states], dtype=float)
    totals = conserved_totals(model)
    return sorted(dependent_states(totals, healthy_first)[0])


def _round_population(model: Model, reservoirs: list[int]) -> Floats:
    """Totals of 1, unless the parameters are for counts: then a power of ten that has outbreaks."""
    unit: Floats = np.isin(np.arange(len(model.states)), reservoirs).astype(float)

    def unstable(total: float) -> bool:
        rates = np.linalg.eigvals(finite_jacobian(model, total * unit))
        return bool(rates.real.max() > 1e-9 * np.abs(rates).max())

    if unstable(10) or not unstable(1e12):
        return unit
    total: float = next(10.0**power for power in range(2, 14) if unstable(10.0**power / 1.5))
    return unit * total
