"""`km.sweep`: from its arguments to a labelled dataset."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import as_count, broadcast_shape, frozen
from .._dates import TimeLike
from .._extras import import_extra
from .._integration.moves import read_moves
from .._integration.options import RunOptions, takes_run_options
from .._integration.sampling import Seed, read_seed
from .._integration.summarize import read_summary_options
from .._integration.times import read_span
from .._integration.totals import read_totals
from .._integration.trajectory import group_coordinates
from .._labels import Batch, member_axes, unused
from .._model.expressions.quantities import find_quantities, is_state
from .._model.model import Model, as_model
from .._model.values.groups import Part, as_names, match_part
from .._model.values.parameters import shape_of
from .._model.values.states import Given, StateLike, no_starts, read_state
from .grid import block_sides, corners, read_grid
from .study import TOTAL, Results, Study

if TYPE_CHECKING:
    from typing_extensions import Unpack
    from xarray import Dataset

_R0_TILE = 16_384


@takes_run_options
def sweep(
    model: Model,
    y0: StateLike | None,
    t_end: TimeLike,
    over: Mapping[str, ArrayLike],
    *,
    chunks: int | None = None,
    of: str | Iterable[str] | None = None,
    totals: str | Iterable[str] | None = None,
    runs: int | None = None,
    seed: Seed = None,
    **options: "Unpack[RunOptions]",
) -> "Dataset":
    """`summarize` over every combination of the values in `over`, as an `xarray.Dataset`.

    `over` maps parameters, or states for their starting values, to lists of values; each is a
    dimension. The variables are `peak`, `peak_time`, `infections`, `ok`, `status` and `r0`, of
    shape `[*grid]`, and `final`, of shape `[*grid, state]`. `r0` takes the start as `at`; it is NaN
    where it is undefined, and absent for a model that depends on time. Each of `totals` is a
    further variable, of shape `[*grid, *indices]`.

    With `runs`, the runs are stochastic. Each variable but `r0` then has a dimension `run` after
    the grid's, and there are also `extinct` and `extinction_time`.

    With `chunks`, the number of members per task, the variables are lazy Dask arrays, and a task
    uses one thread unless `threads` is given. The other arguments are `km.summarize`'s.

    >>> model = km.models.StandardSIR(beta=0.3, gamma=0.1)
    >>> grid = km.sweep(model, [990, 10, 0], 300, over={"beta": [0.2, 0.4], "gamma": [0.1, 0.5]})
    >>> grid.r0.dims, round(float(grid.peak.sel(beta=0.4, gamma=0.1)))
    (('beta', 'gamma'), 406)
    """
    grid = read_grid(as_model(model), over)
    checked = read_summary_options("sweep", model._description, runs, seed, options)
    runs = None if runs is None else as_count("runs", runs)
    if chunks is not None:
        chunks = as_count("chunks", chunks)
        import_extra("dask.array", "km.sweep with chunks")
        # The scheduler already runs a task on each core, and has its own progress bars.
        options["threads"], options["progress"] = checked.threads or 1, bool(checked.progress)
    import_extra("xarray", "km.sweep")
    description, times = model._description, read_span(t_end)
    whole = {swept.part.name for swept in grid}
    if isinstance(y0, Mapping):
        # As for a parameter, an array that the sweep replaces adds no dimension.
        parts = {name: match_part(description.layout, name) for name in y0}
        y0 = {name: y0[name] for name, part in parts.items() if not part or part.name not in whole}
    elif y0 is None and not model._family._has_starts:
        raise no_starts(description.layout, "y0")
    labels = Batch({name: axes for name, axes in model._labels.items() if name not in whole})
    start = read_state(description.layout, y0, "y0", labels)
    start = Given(frozen(start.values), start.named)
    moves = read_moves(checked.pulses, description.layout, times, labels)
    specs = model._family._specs
    batch = broadcast_shape(
        {
            n: shape_of(v, len(specs[n].dimensions))
            for n, v in model._values.items()
            if n not in whole
        }
        | {name: own[0].shape for name, own in moves.items()}
        | {"the start": start.values.shape[:-1]}
    )
    has_peak = description.has_infected or of is not None
    of, wanted = None if of is None else as_names(of, "of"), read_totals(model, totals)
    keywords = {
        **options,
        "of": of if has_peak else description.layout.name(0),
        "totals": tuple(wanted),
        "pulses": checked.pulses,
    }
    axes = list(grid.values())
    tile = block_sides([len(axis) for axis in axes], _R0_TILE // (math.prod(batch) or 1))
    summary = [
        "final",
        *["peak", "peak_time"] * has_peak,
        *["infections"] * description.has_infected,
        *["extinct", "extinction_time"] * bool(runs and description.has_infected),
    ]
    study = Study(
        model,
        start,
        t_end if times[1] is None else times[1],
        keywords,
        swept=tuple(grid),
        batch=batch,
        labels=labels.axes,
        summary=(*summary, "ok", "status"),
        tile=tile if _has_r0(model, whole) else None,
        runs=runs,
        key=read_seed(seed).key if runs else (),
        lengths=tuple(map(len, axes)),
    )
    if chunks is None:
        results = study.run(axes)
    else:
        from .lazy import lazy_results  # needs Dask

        # These two raise now for any bad argument, and not later on some worker.
        study.members(corners(grid))
        empty = study.run([axis[:0] for axis in axes])
        results = lazy_results(study, axes, chunks, like=empty)
    members = member_axes(len(batch)) + ["run"] * bool(runs)
    return _labelled(results, dict(zip(over, axes, strict=True)), members, model, of, wanted)


def _has_r0(model: Model, swept: Collection[str]) -> bool:
    timeless = not model._description.uses_time and set(model._schedules).issubset(swept)
    return timeless and model._description.has_infected


def _labelled(
    results: Results,
    axes: Mapping[str, ArrayLike],
    members: Sequence[str],
    model: Model,
    of: Sequence[str] | None,
    totals: Mapping[str, Part],
) -> "Dataset":
    """An axis keeps its name, and whatever else would share it gains an underscore."""
    from xarray import Dataset

    description = model._description
    *dims, state = *axes, *(unused(name, axes) for name in [*members, "state"])
    coords = {**axes, state: np.array(model.states, dtype=object)}
    if of is None:
        watched = list(description.arguments["infected"])
    else:
        watched = [part.name for part in find_quantities(description, of, "of").values()]
    summed = " + ".join(watched) if len(watched) < 5 else f"{len(watched)} states together"
    attrs = {"peak": {"long_name": f"peak of {summed}"}}
    variables: dict[str, Any] = {
        unused(name, axes): ([*dims, state][: values.ndim], values, attrs.get(name))
        for name, values in results.items()
        if not name.startswith(TOTAL)
    }
    taken = [*dims, state, *variables]
    for name, part in totals.items():
        groups = group_coordinates(part.dimensions, taken)
        own = f"total_{part.name}" if is_state(description, part) else part.name
        about = {"long_name": TOTAL + part.name}
        variables[unused(own, [*taken, *variables])] = (
            [*dims, *groups],
            results[TOTAL + name],
            about,
        )
        coords |= groups
    return Dataset(variables, coords=coords)
