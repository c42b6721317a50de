"""`km.sweep`: from its arguments to a labelled dataset."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Shape, as_count, broadcast_shape, frozen
from .._dates import TimeLike
from .._description.names import find_names, match_name
from .._extras import import_extra
from .._integration.options import RunOptions, read_options, takes_run_options
from .._integration.pulse import Pulse
from .._integration.times import read_span
from .._labels import Batch
from .._model.model import Model, as_model
from .._model.parameters import shape_of
from .._model.states import StateLike
from .grid import block_sides, corners, read_grid
from .study import Results, Study

if TYPE_CHECKING:
    from typing_extensions import Unpack
    from xarray import Dataset

_R0_TILE = 16_384


@takes_run_options
def sweep(
    model: Model,
    y0: StateLike,
    t_end: TimeLike,
    over: Mapping[str, ArrayLike],
    *,
    chunks: int | None = None,
    of: str | Iterable[str] | None = None,
    **options: "Unpack[RunOptions]",
) -> "Dataset":
    """`summarize` over every combination of the values in `over`, as an `xarray.Dataset`.

    `over` maps parameters, or states for their starting values, to lists of values; each is a
    dimension. The variables are `peak`, `peak_time`, `infections`, `ok`, `status` and `r0`, of
    shape `[*grid]`, and `final`, of shape `[*grid, state]`. `r0` takes the start as `at`; it is NaN
    where it is undefined, and absent for a model that depends on time.

    With `chunks`, the number of members per task, the variables are lazy Dask arrays, and a task
    uses one thread unless `threads` is given. The other arguments are `km.summarize`'s.

    >>> model = km.models.StandardSIR(beta=0.3, gamma=0.1)
    >>> grid = km.sweep(model, [990, 10, 0], 300, over={"beta": [0.2, 0.4], "gamma": [0.1, 0.5]})
    >>> grid.r0.dims, round(float(grid.peak.sel(beta=0.4, gamma=0.1)))
    (('beta', 'gamma'), 406)
    """
    grid = read_grid(as_model(model), over)
    checked = read_options("sweep", model._description, options)
    if chunks is not None:
        chunks = as_count("chunks", chunks)
        import_extra("dask.array", "km.sweep with chunks")
        # The scheduler already runs a task on each core, and has its own progress bars.
        options["threads"], options["progress"] = checked.threads or 1, bool(checked.progress)
    import_extra("xarray", "km.sweep")
    if isinstance(y0, Mapping):
        # As for a parameter, an array that the sweep replaces adds no dimension.
        y0 = {name: y0[name] for name in y0 if match_name(name, model.states) not in grid}
    span = read_span(t_end)[1]
    origin = None if span is None else span[0]
    labels = Batch({name: axes for name, axes in model._labels.items() if name not in grid})
    start = frozen(model._state(y0, "y0", batch=labels))
    pulses = [
        pulse._for_run(f"pulses[{i}]", origin, labels) for i, pulse in enumerate(checked.pulses)
    ]
    has_peak = bool(model.infected) or of is not None
    if isinstance(of, Iterable) and not isinstance(of, str):
        of = tuple(of)
    keywords = {**options, "of": of if has_peak else model.states[0], "pulses": pulses}
    batch = _batch_shape(model, grid, start.shape[:-1], pulses)
    axes = list(grid.values())
    tile = block_sides([len(axis) for axis in axes], _R0_TILE // (math.prod(batch) or 1))
    summary = ["final", *["peak", "peak_time"] * has_peak, *["infections"] * bool(model.infected)]
    study = Study(
        model,
        start,
        t_end if span is None else span,
        keywords,
        swept=tuple(grid),
        batch=batch,
        summary=(*summary, "ok", "status"),
        tile=tile if _has_r0(model, grid) else None,
    )
    if chunks is None:
        results = study.run(axes)
    else:
        from .lazy import lazy_results  # needs Dask

        # These two raise now for any bad argument, and not later on some worker.
        study.members(corners(grid))
        empty = study.run([axis[:0] for axis in axes])
        results = lazy_results(study, axes, chunks, like=empty)
    watched = model.infected if of is None else find_names(of, model.states, "of")
    named_axes = dict(zip(over, axes, strict=True))
    return _labelled(results, named_axes, len(batch), model.states, watched)


def _has_r0(model: Model, swept: Collection[str]) -> bool:
    timeless = not model._description.uses_time and set(model._schedules).issubset(swept)
    return timeless and bool(model.infected)


def _batch_shape(model: Model, swept: Collection[str], y0: Shape, pulses: Iterable[Pulse]) -> Shape:
    shapes = {name: shape_of(value) for name, value in model.params.items() if name not in swept}
    shapes |= {f"pulses[{index}]": pulse._shape for index, pulse in enumerate(pulses)}
    return broadcast_shape({**shapes, "the start": y0})


def _labelled(
    results: Results,
    axes: Mapping[str, ArrayLike],
    batch_rank: int,
    states: Sequence[str],
    watched: Sequence[str],
) -> "Dataset":
    from xarray import Dataset

    def unused(name: str) -> str:
        """An axis keeps its name, and whatever else would share it gains an underscore."""
        return unused(name + "_") if name in axes else name

    members = ["member"] if batch_rank == 1 else [f"member_{i}" for i in range(batch_rank)]
    dims = [*axes, *map(unused, [*members, "state"])]
    summed = " + ".join(watched) if len(watched) < 5 else f"{len(watched)} states together"
    attrs = {"peak": {"long_name": f"peak of {summed}"}}
    return Dataset(
        {unused(name): (dims[: a.ndim], a, attrs.get(name)) for name, a in results.items()},
        coords={**axes, unused("state"): np.array(states, dtype=object)},
    )
