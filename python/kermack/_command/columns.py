"""What --output and --show name, and the table of a run."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._arguments import Floats
from .._description.layout import flat_names
from .._integration.trajectory import Trajectory
from .._labels import unused
from .._model.expressions.quantities import INCIDENCE, find_quantity, is_written
from .._model.model import Model
from .._tables.writing import as_csv
from ..plot._series import RT, TOTAL, find_series
from .clock import time_column
from .values import split_list
from .wording import naming_flags


class Output(NamedTuple):
    name: str
    members: list[str]
    values: Floats
    """Shape [*run, time, member]. A total stands at the end of its interval, after a NaN."""
    is_total: bool


def read_names(words: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(name for word in words for name in split_list(word)))


def totals_among(model: Model, names: Iterable[str], flag: str) -> list[str]:
    """What the run must integrate to give these. An unknown name is refused before the run."""
    description, totals = model._description, []
    for name in names:
        inner = total[1].strip() if (total := TOTAL.fullmatch(name)) else name
        if name != RT:
            with naming_flags():
                part = find_quantity(description, model._family._renamed.get(inner, inner), flag)
            if total or (part.base == INCIDENCE and not is_written(description, INCIDENCE)):
                totals.append(part.base)
    return totals


def find_outputs(run: Trajectory, names: Sequence[str]) -> list[Output]:
    outputs = []
    # One member of incidence is a count for each interval too.
    is_counted = INCIDENCE in run.totals
    names = [f"total({n})" if is_counted and n.startswith(f"{INCIDENCE}[") else n for n in names]
    with naming_flags(states="--output"):
        found = find_series(run, names)
    for series in found:
        name = RT if series.is_rt else series.name
        total = TOTAL.fullmatch(name)
        members = list(flat_names(total[1] if total else name, series.dimensions))
        values = series.values.reshape(*run.y.shape[:-1], -1).astype(float)
        if series.per_interval:
            values[..., 0, :] = np.nan
        members = [f"total({member})" for member in members] if total else members
        outputs.append(Output(name, members, values, series.per_interval))
    return outputs


def table(run: Trajectory, outputs: Sequence[Output]) -> bytes:
    """A row for each time, and of stochastic runs for each run and time."""
    heading, clock = time_column(run._clock)
    # A member may be asked for twice, by its own name and by that of all.
    every_name = [*run.states, *(member for output in outputs for member in output.members)]
    places = {name: place for place, name in enumerate(every_name)}
    names, values = list(places), np.concatenate([run.y, *(o.values for o in outputs)], axis=-1)
    if len(names) < len(every_name):
        values = values[..., list(places.values())]

    def rows(own: Floats, *before: int) -> Iterator[list[object]]:
        gaps = np.ravel(np.isnan(own).any(axis=1))
        for time, row, has_gaps in zip(clock, own, gaps, strict=True):
            cells = row.tolist()
            if before:
                cells = [int(x) if x.is_integer() and abs(x) <= 2**53 else x for x in cells]
            yield [*before, time, *([x if x == x else None for x in cells] if has_gaps else cells)]

    header = [unused(heading, names), *names]
    if values.ndim == 2:
        return as_csv(header, rows(values))
    every = (row for number, own in enumerate(values) for row in rows(own, number))
    return as_csv([unused("run", names), *header], every)
