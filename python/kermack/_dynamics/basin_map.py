"""`basins`."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .._analysis import conserved_totals, dependent_states, rest_points
from .._arguments import Floats, as_finite, require, require_memory
from .._extras import import_extra
from .._messages import brief, listing
from .._model.model import Model
from .._model.values.groups import find_part
from .._model.values.states import StateLike
from .attractors import Fates
from .cycles import cycles_around
from .field import Field
from .results import INFEASIBLE_START, NO_ATTRACTOR, Cycle, describe_state
from .subject import examine

if TYPE_CHECKING:
    from xarray import DataArray


def basins(model: Model, over: Mapping[str, ArrayLike], at: StateLike | None = None) -> "DataArray":
    """Which attractor each start reaches, as an `xarray.DataArray` of integers of shape `[*grid]`.

    `over` maps states to lists of starting values; each is a dimension. The other states start as
    in `at`, or without it as in the disease-free equilibrium (at 0 if there is none). In a closed
    population, they make up the totals of `at`.

    A value k stands for `attrs["attractors"][k]`, an equilibrium or a limit cycle. -1 is a run
    that did not settle, as in chaos; -2 one that grew without bound; and -3 a start that the totals
    rule out. `attrs["labels"]` puts each value into words.

    >>> model = km.models.RuanWang(A=12, m=4, p=0.2, q=3.6)
    >>> fates = km.basins(model, over={"I": [0.1, 1, 2], "R": [0, 9]})
    >>> fates.sel(R=0).values, fates.attrs["labels"][0]
    (array([0, 1, 1]), 'stable node at I = 0, R = 0')
    """
    subject = examine(model, at, "basins")
    model, state = subject.model, subject.anchor
    grid = _read_grid(model, over)
    xarray = import_extra("xarray", "km.basins")
    rests = rest_points(model, state)
    if not all(rest.isolated for rest in rests):
        raise ValueError(
            "basins needs isolated equilibria, and this model has a whole line of them, as a "
            "closed epidemic has. km.sweep gives the final state of each start."
        )
    free_of_disease = [rest.state for rest in rests if model.infected and not rest.endemic]
    default = max(free_of_disease, key=np.sum, default=np.zeros(len(model.states)))
    starts = _starts(model, grid, default if subject.at is None else subject.at)
    feasible = (starts[..., list(model._description.non_negative)] >= 0).all(axis=-1)

    with np.errstate(all="ignore"):
        states = np.array([rest.state for rest in rests]).reshape(-1, len(model.states))
        field = Field(model, {}, states, state)
        fates = Fates(field, rests, cycles_around(field, states))
        values = np.full(feasible.shape, INFEASIBLE_START)
        values[feasible] = fates.of(starts[feasible])

    reached = np.flatnonzero(np.bincount(values[values >= 0]))
    attractors = tuple(subject.reported(fates.ends[index]) for index in reached)
    values = np.where(values < 0, values, np.searchsorted(reached, values))
    labels = {
        index: repr(end)
        if isinstance(end, Cycle)
        else f"{end.kind} at {describe_state(model.states, end.state)}"
        for index, end in enumerate(attractors)
    }
    labels |= {value: text for value, text in NO_ATTRACTOR.items() if (values == value).any()}
    result: DataArray = xarray.DataArray(
        values,
        coords=list(zip(over, grid.values(), strict=True)),
        name="attractor",
        attrs={"labels": labels, "attractors": attractors, "states": model.states},
    )
    return result


def _read_grid(model: Model, over: Mapping[str, ArrayLike]) -> dict[range, Floats]:
    """Each axis, by the positions of its state's members."""
    if not isinstance(over, Mapping):
        raise TypeError(f"over must map states to lists of values; got {brief(over)}")
    if not over:
        raise ValueError("over must name at least one state; got none")
    grid: dict[range, Floats] = {}
    for key, given in over.items():
        part = find_part(model._description.layout, key, "over")
        if any(set(part.span).intersection(other) for other in grid):
            raise ValueError(f"over names {part.name} twice")
        index, label = part.span.start, f"{part.name} in over"
        values = grid[part.span] = as_finite(label, given).copy()
        if values.ndim != 1:
            raise ValueError(f"{label} must be one-dimensional; got shape {values.shape}")
        if model._description.non_negative[index]:
            require(label, values, values >= 0, "non-negative")
    count = int(np.prod([len(axis) for axis in grid.values()], dtype=float))
    size = count * 8 * (6 * len(model.states) + 8)
    require_memory(f"A map of {count:,} starts", size, "Use a coarser grid, or map it in parts.")
    return grid


def _starts(model: Model, grid: Mapping[range, Floats], base: Floats) -> Floats:
    """Shape [*grid, n]. A state that makes up a total may come out negative."""
    starts = np.tile(base, (*map(len, grid.values()), 1))
    for span, values in zip(grid, np.ix_(*grid.values()), strict=True):
        starts[..., span] = values[..., None]
    varied = [index for span in grid for index in span]
    totals = conserved_totals(model)
    others = [index for index in range(len(base)) if index not in varied]
    if not len(totals):
        return starts
    if not others or np.linalg.matrix_rank(totals[:, others]) < len(totals):
        raise ValueError(
            "over must leave a state to make up each total that the model conserves; "
            f"got {listing([model.states[index] for index in varied])}"
        )
    chosen = [others[i] for i in dependent_states(totals[:, others], base[others])[0]]
    made_up = base[chosen] - (starts - base) @ np.linalg.solve(totals[:, chosen], totals).T
    starts[..., chosen] = np.where(np.abs(made_up) < 1e-14 * np.abs(base).sum(), 0, made_up)
    return starts
