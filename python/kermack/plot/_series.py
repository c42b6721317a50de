"""What a plot of a run shows under each name."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from .._arguments import Floats
from .._description.layout import Dimension
from .._integration.trajectory import Trajectory
from .._messages import brief, listing
from .._model.expressions.quantities import INCIDENCE, is_written
from .._model.values.groups import Dimensions, Part, as_names, match_part

RT = "rt"
TOTAL = re.compile(r"total\((.*)\)")


class Series(NamedTuple):
    name: str
    values: Floats
    """Shape [*batch, time, *indices]."""
    dimensions: Dimensions = ()
    state: Part | None = None
    per_interval: bool = False
    """Whether each value is for the interval that ends at its time."""
    is_rt: bool = False

    def added_up(self, kept: Dimension | None = None) -> Floats:
        """Over all indices, but for the first that runs over `kept`."""
        rank = len(self.dimensions)
        own = self.dimensions.index(kept) - rank if kept in self.dimensions else None
        return np.asarray(self.values.sum(tuple(a for a in range(-rank, 0) if a != own)))


def find_series(run: Trajectory, names: str | Iterable[str] | None) -> list[Series]:
    found = {}
    for name in run._layout.arrays if names is None else as_names(names, "states"):
        series = _find(run, name)
        if series.name in found:
            raise ValueError(f"states must name each state once; got {series.name!r} twice")
        found[series.name] = series
    if not found:
        raise ValueError("states must name at least one state; got none")
    return list(found.values())


def find_dimension(shown: Iterable[Series], by: object) -> Dimension:
    """The argument `by`."""
    dimensions = list(dict.fromkeys(d for series in shown for d in series.dimensions))
    for dimension in dimensions:
        if isinstance(by, str) and by in (*dimension.indices, dimension.key):
            return dimension
    known = f"they have {listing([d.name for d in dimensions])}" if dimensions else "they have none"
    raise ValueError(f"by must name an index of the states shown; got {brief(by)}, and {known}")


def _find(run: Trajectory, name: str) -> Series:
    if state := match_part(run._layout, name):
        return Series(state.name, run._series(state), state.dimensions, state)
    if name == RT and run._model is not None and not _is_named(run, RT):
        from .._analysis import rt

        return Series("$R_t$", np.asarray(rt(run._model, run)), is_rt=True)
    if name == INCIDENCE and not _is_named(run, name):
        if name in run.totals:
            return _total(run, name)
        if run.incidence is not None:
            return _stepped(run, name, run.incidence, ())
    if isinstance(name, str) and (total := TOTAL.fullmatch(name)):
        return _total(run, total[1].strip())
    part = run._find(name, "states")
    return Series(part.name, run._series(part), part.dimensions)


def _is_named(run: Trajectory, name: str) -> bool:
    return run._model is not None and is_written(run._model._description, name)


def _total(run: Trajectory, name: str) -> Series:
    part = run._find(name, "states")
    for key, values in run.totals.items():
        whole = run._find(key, "totals")
        if (
            whole.base == part.base
            and part.span.start in whole.span
            and len(part.span) <= len(whole.span)
        ):
            flat = values.reshape(*run.y.shape[:-2], len(run.t) - 1, len(whole.span))
            first = part.span.start - whole.span.start
            own = flat[..., first : first + len(part.span)].reshape(*flat.shape[:-1], *part.shape)
            label = part.name if part.base == INCIDENCE else f"total({part.name})"
            return _stepped(run, label, own, part.dimensions)
    if part.name == INCIDENCE and run.incidence is not None and not _is_named(run, INCIDENCE):
        return _stepped(run, INCIDENCE, run.incidence, ())
    raise ValueError(
        f"the run has no total of {part.name}; simulate it with totals=[{part.name!r}]"
    )


def _stepped(run: Trajectory, name: str, values: Floats, dimensions: Dimensions) -> Series:
    """With the first interval's value also at its beginning."""
    if len(run.t) < 2:
        raise ValueError(f"{name} needs a run with at least two output times; got one")
    values = values.take([0, *range(len(run.t) - 1)], axis=run.y.ndim - 2)
    return Series(name, values, dimensions, per_interval=True)
