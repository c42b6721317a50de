"""A model, its start, the data and how they are observed: all that a likelihood depends on."""

from collections.abc import Mapping
from copy import deepcopy
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._arguments import Floats
from ..._description.layout import Dimension, flat_names
from ..._description.names import match_name
from ..._integration.options import RunOptions, read_options
from ..._messages import brief, did_you_mean, listing
from ..._model.model import Model, as_model
from ..._model.values.groups import Dimensions
from ..._model.values.states import StateLike
from ..runs import Runs
from ..unknowns import Names
from .data import Rows, read_table, rows_of, show_time
from .expressions import read_expressions
from .noise import NOISES, Noise

Observe = Mapping[Any, str] | str
Noises = Mapping[Any, str] | str

# Tighter than a run's default, since a likelihood's error grows with the root of the counts.
_RTOL = 1e-8


class Column(NamedTuple):
    name: Any
    noise: Noise
    rows: NDArray[np.intp]
    """Those that have a value."""
    y: Floats
    spread: str | None
    """The name of its noise's parameter."""


class Setting:
    def __init__(
        self,
        caller: str,
        model: Model,
        y0: StateLike | None,
        data: Any,
        observe: Observe,
        noise: Noises,
        start: object,
        options: RunOptions,
    ) -> None:
        self.model = as_model(model)
        flat = model._written_out()
        self.options = read_options(caller, flat._description, {"rtol": _RTOL, **options})
        if "on_failure" in options:
            raise TypeError(f"{caller}() takes no on_failure: a failed run has no likelihood")
        self.table = read_table(data, None if isinstance(observe, str) else _columns_of(observe))
        if isinstance(observe, str):
            observe = _for_the_only_column(observe, list(self.table.columns))
        self.expressions = read_expressions(flat._description, tuple(observe.items()))
        self.rows = rows_of(self.table, start, bool(self.expressions.totals))
        self.has_given_start = start is not None
        self.week_start: str | None = getattr(data, "attrs", {}).get("week_start")
        """As `read_cases` notes it, where the rows are whole weeks."""
        noises = _read_noises(noise, list(observe))
        taken = [*model._values, *(name.partition("[")[0] for name in self.expressions.parameters)]
        self.spreads, spread_of = _name_spreads(noises, taken)
        self.columns = [self._column(c, kind, spread_of.get(c)) for c, kind in noises.items()]
        self.names = Names(model._family, model._values, self.expressions.parameters, self.spreads)
        # Later calls read the start again, by when the caller may have changed theirs.
        self.y0 = deepcopy(y0)
        self.runs = self.runs_over(self.rows)
        kinds = {column.name: column.noise.name for column in self.columns}
        kept = {**options, "pulses": self.options.pulses}
        self._given = {"observe": dict(observe), "noise": kinds, "options": kept}

    def runs_over(self, rows: Rows) -> Runs:
        family, totals = self.expressions.family, self.expressions.totals
        options = self.options._replace(raises=False)
        return Runs(self.model._written_out(), self.y0, rows.of_run(), options, family, totals)

    def _column(self, name: Any, noise: Noise, spread: str | None) -> Column:
        values = self.table.columns[name]
        rows = np.flatnonzero(~np.isnan(values))
        if not (admitted := noise.admits(values[rows])).all():
            row = rows[np.argmin(admitted)]
            more = int((~admitted).sum()) - 1
            others = f", and {more} more such value{'s' * (more > 1)}" if more else ""
            raise ValueError(
                f"{noise.name} noise needs {noise.rule}; the column {brief(name)} has "
                f"{values[row]:g} at {show_time(self.table.times[row])}{others}. "
                "Make that value NaN to leave it out, or choose noise='normal'."
            )
        return Column(name, noise, rows, values[rows], spread)

    @property
    def arguments(self) -> dict[str, Any]:
        """Those that give this setting again. They are all that a pickle keeps of it."""
        data = {"t": self.table.times, **self.table.columns}
        given = {"model": self.model, "y0": self.y0, "data": data, "start": self.rows.start}
        return given | self._given


def _columns_of(observe: object) -> list[Any]:
    if not isinstance(observe, Mapping) or not all(isinstance(v, str) for v in observe.values()):
        raise TypeError(
            "observe must map columns to expressions, as in {'cases': 'total(incidence)'}; "
            f"got {brief(observe)}"
        )
    if not observe:
        raise ValueError("observe must name at least one column; got none")
    return list(observe)


def _for_the_only_column(text: str, columns: list[Any]) -> dict[Any, str]:
    if len(columns) != 1:
        raise ValueError(
            f"observe must say which column is {brief(text)}, as in {{column: {brief(text)}}}; "
            f"data has {listing([*map(str, columns)]) or 'none'}"
        )
    return {columns[0]: text}


def _read_noises(noise: Noises, columns: list[Any]) -> dict[Any, Noise]:
    given = noise if isinstance(noise, Mapping) else dict.fromkeys(columns, noise)
    if given.keys() != set(columns):
        raise ValueError(
            f"noise must be one name, or map each observed column ({listing([*map(str, columns)])})"
            f" to one; got {brief(noise)}"
        )
    for name in given.values():
        if not isinstance(name, str) or name.lower() not in NOISES:
            raise ValueError(
                f"noise must be one of {listing([*map(repr, NOISES)])}; got {brief(name)}."
                f"{did_you_mean(str(name), NOISES)}"
            )
    return {column: NOISES[given[column].lower()] for column in columns}


def _name_spreads(
    noises: Mapping[Any, Noise], taken: list[str]
) -> tuple[dict[str, Dimensions], dict[Any, str]]:
    """`sd` and `size`, with a member for each column if several have one; and each column's."""
    arrays: dict[str, Dimensions] = {}
    members: dict[Any, str] = {}
    for word in dict.fromkeys(noise.spread for noise in noises.values() if noise.spread):
        name = word
        while match_name(name, taken):
            name += "_"
        columns = [column for column, noise in noises.items() if noise.spread == word]
        several = Dimension((f"{name}_column",), tuple(map(str, columns)))
        arrays[name] = (several,) if len(columns) > 1 else ()
        members |= zip(columns, flat_names(name, arrays[name]), strict=True)
    return arrays, members
