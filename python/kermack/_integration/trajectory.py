"""The result of a simulation."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats
from .._dates import Dates, show_dates
from .._description.layout import flat_names
from .._extras import import_extra
from .._labels import member_axes, unused
from .._model.expressions.quantities import find_quantity
from .._model.model import Model
from .._model.values.groups import Dimensions, Part, dimension_names, find_part
from .firings import Firing
from .result import Result, from_model

if TYPE_CHECKING:
    import pandas
    import xarray


@dataclass(frozen=True, eq=False, repr=False, init=False, kw_only=True)
class Trajectory(Result):
    """What `km.simulate` returns. `run["I"]` is one state, with shape `[*batch, time, *indices]`.

    `run[...]` also gives any named expression or parameter at the output times, and one member of
    an indexed name, such as `"I[old]"`.

    >>> run = km.simulate(km.models.SIR(beta=[0.2, 0.3], gamma=0.1), [0.99, 0.01, 0], [0, 50, 100])
    >>> run.y.shape, run["I"].shape, run.ok
    ((2, 3, 3), (2, 3), array([ True,  True]))
    """

    t: Floats
    """The output times."""
    y: Floats
    """Shape `[*batch, time, state]`; NaN from a failure on."""
    infected: tuple[str, ...] = from_model()
    steps: NDArray[np.int64]
    """Batch shape: the steps attempted, rejected ones included."""
    incidence: Floats | None
    """Shape `[*batch, time - 1]`: new infections in each interval. None unless asked for."""
    dates: Dates | None = None
    """The output times as dates, if they were given so. `t` is then days since the first."""
    _replicated: bool = False
    """Whether the batch has a last axis, of stochastic runs, that the parameters lack."""
    _firings: tuple[Firing, ...] = ()

    def __init__(
        self,
        t: Floats,
        y: Floats,
        status: NDArray[np.int8],
        steps: NDArray[np.int64],
        incidence: Floats | None,
        dates: Dates | None = None,
        totals: Mapping[str, Floats] | None = None,
        _model: Model | None = None,
        _firings: tuple[Firing, ...] = (),
        **others: Any,
    ) -> None:
        # The __init__ that a frozen dataclass is given takes a fifth as long as a whole run.
        own = self.__dict__
        own["t"], own["y"], own["status"], own["steps"] = t, y, status, steps
        own["incidence"], own["dates"], own["_model"] = incidence, dates, _model
        own["totals"], own["_firings"] = totals or {}, _firings
        if others:
            for name in others.keys() - self.__dataclass_fields__.keys():
                raise TypeError(f"Trajectory has no field {name!r}")
            own.update(others)

    @property
    def events(self) -> tuple[Firing, ...]:
        """One run's firings of `when` lines in order, each with `.time`, `.text` and `.line`.

        >>> model = km.define("dx/dt = 1; when t >= 2 : x = 0")()
        >>> km.simulate(model, [0], 3).events
        (Firing(time=2.0, text='when t >= 2 : x = 0', line=1),)
        """
        lone = self.status.size == 1 if self._replicated else not self.status.shape
        if not lone and self._model and self._model._description.whens:
            alone = (
                "Use runs=1"
                if self._replicated
                else "Run the member alone, which gives the same numbers"
            )
            raise ValueError(
                f"events are kept for one run; this is a batch of shape {self.status.shape}. "
                f"{alone}, or count firings with 'n = n + 1'."
            )
        return self._firings

    def __getitem__(self, name: str) -> Floats:
        return self._series(self._find(name, "run[...]"))

    def _find(self, name: str, argument: str) -> Part:
        if self._model is None:
            return find_part(self._layout, name, argument)
        if isinstance(name, str):
            name = self._model._family._renamed.get(name, name)
        return find_quantity(self._model._description, name, argument)

    def _series(self, part: Part) -> Floats:
        y = self.y
        if self._model is None or part.span.start < y.shape[-1]:
            return y[..., part.places].reshape(*y.shape[:-1], *part.shape)
        # With time and any axis of runs in front, the rest broadcasts against the parameters.
        own = [y.ndim - 2, y.ndim - 3][: 1 + self._replicated]
        state = np.moveaxis(y, own, range(len(own)))
        values = self._model._quantity(part, state, self.t.reshape(-1, *[1] * (y.ndim - 2)))
        values[np.isnan(state[..., 0])] = np.nan
        return np.moveaxis(values, range(len(own)), own)

    def to_pandas(self) -> "pandas.DataFrame":
        """A table with a column for each state, indexed by member (for a batch) and time `t`.

        Any incidence or total stands at the end of its interval.

        >>> run = km.simulate(km.models.SIR(beta=0.3, gamma=0.1), [0.99, 0.01, 0], [0, 1])
        >>> run.to_pandas().columns.tolist()
        ['S', 'I', 'R']
        """
        pd = import_extra("pandas", "to_pandas()")
        index = pd.Index(self._clock, name="t")
        if axes := self._member_axes():
            levels = [*map(range, self.y.shape[:-2]), self._clock]
            index = pd.MultiIndex.from_product(levels, names=[*axes, "t"])
        columns, blocks = list(self.states), [self.y.reshape(len(index), self.y.shape[-1])]
        for name, (values, dimensions) in self._intervals().items():
            members = list(flat_names(name, dimensions))
            columns += members
            blocks.append(values.reshape(len(index), len(members)))
        return pd.DataFrame(np.concatenate(blocks, axis=1), index=index, columns=columns)

    def to_xarray(self) -> "xarray.Dataset":
        """A dataset with a variable for each state over `(*member, t, *indices)`, and `ok`.

        >>> run = km.simulate(km.models.SIR(beta=[0.2, 0.3], gamma=0.1), [0.99, 0.01, 0], 10)
        >>> run.to_xarray()["I"].dims
        ('member', 't')
        """
        xr = import_extra("xarray", "to_xarray()")
        axes, layout = self._member_axes(), self._layout
        parts = (
            Part(name, name, layout.span(name), own) for name, own in layout.dimensions.items()
        )
        series = {part.name: (self._series(part), part.dimensions) for part in parts}
        variables: dict[str, Any] = {}
        coords: dict[str, Any] = {"t": self._clock}
        for name, (values, dimensions) in (series | self._intervals()).items():
            groups = group_coordinates(dimensions, [*series, *axes])
            variables[name] = [*axes, "t", *groups], values
            coords |= groups
        for name in ("ok", "status", "steps"):
            variables[unused(name, [*variables, *coords])] = (axes, getattr(self, name))
        dataset: xarray.Dataset = xr.Dataset(variables, coords=coords)
        return dataset

    @property
    def _clock(self) -> NDArray[Any]:
        """The times as tables and plots show them."""
        return self.t if self.dates is None else self.dates

    def _intervals(self) -> dict[str, tuple[Floats, Dimensions]]:
        """Incidence and the totals by their names in tables, each after a first row of NaN."""
        found: dict[str, tuple[Floats, Dimensions]] = {}
        states = self._layout.arrays
        for name, values in self.totals.items():
            part = self._find(name, "totals")
            found[f"total_{part.name}" if part.base in states else part.name] = (
                values,
                part.dimensions,
            )
        if self.incidence is not None:
            found = {unused("incidence", [*states, *found]): (self.incidence, ()), **found}
        before = [(int(axis == self.y.ndim - 2), 0) for axis in range(64)]
        return {
            unused(name, states): (
                np.pad(values, before[: values.ndim], constant_values=np.nan),
                own,
            )
            for name, (values, own) in found.items()
        }

    def _member_axes(self) -> list[str]:
        names = member_axes(self.y.ndim - 2 - self._replicated)
        return [unused(name, self._layout.arrays) for name in names + ["run"] * self._replicated]

    def __repr__(self) -> str:
        ends = self._clock[[0, -1]]
        first, last = [f"{t:g}" for t in ends] if self.dates is None else show_dates(ends)
        return (
            f"<Trajectory of {self._listed_states} at {len(self.t):,} times "
            f"from {first} to {last}; {self._runs}>"
        )


def group_coordinates(dimensions: Dimensions, taken: Collection[str]) -> dict[str, Any]:
    """Each dimension's labels, by its name in a dataset."""
    return {
        unused(name, taken): np.array(dimension.labels, None if dimension.is_numeric else object)
        for name, dimension in zip(dimension_names(dimensions), dimensions, strict=True)
    }
