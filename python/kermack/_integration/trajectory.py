"""The result of a simulation."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats
from .._dates import Dates, show_dates
from .._description.names import find_name
from .._extras import import_extra
from .._messages import listing

if TYPE_CHECKING:
    import pandas
    import xarray


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Trajectory:
    """What `km.simulate` returns. `run["I"]` is one state, with shape `[*batch, time]`.

    >>> run = km.simulate(km.models.SIR(beta=[0.2, 0.3], gamma=0.1), [0.99, 0.01, 0], [0, 50, 100])
    >>> run.y.shape, run["I"].shape, run.ok
    ((2, 3, 3), (2, 3), array([ True,  True]))
    """

    t: Floats
    """The output times."""
    y: Floats
    """Shape `[*batch, time, state]`; NaN from a failure on."""
    states: tuple[str, ...]
    infected: tuple[str, ...]
    status: NDArray[np.int8]
    """Batch shape: 0 ok, 1 too many steps, 2 step too small, 3 not finite, 4 negative, 5 stiff."""
    steps: NDArray[np.int64]
    """Batch shape: the steps attempted, rejected ones included."""
    incidence: Floats | None
    """Shape `[*batch, time - 1]`: new infections in each interval. None unless asked for."""
    dates: Dates | None = None
    """The output times as dates, if they were given so. `t` is then days since the first."""

    def __init__(
        self,
        *,
        t: Floats,
        y: Floats,
        states: tuple[str, ...],
        infected: tuple[str, ...],
        status: NDArray[np.int8],
        steps: NDArray[np.int64],
        incidence: Floats | None,
        dates: Dates | None = None,
    ) -> None:
        # The __init__ that a frozen dataclass is given takes a fifth as long as a whole run.
        own = self.__dict__
        own["t"], own["y"], own["states"], own["infected"] = t, y, states, infected
        own["status"], own["steps"], own["incidence"], own["dates"] = (
            status,
            steps,
            incidence,
            dates,
        )

    @property
    def ok(self) -> NDArray[np.bool_]:
        """Batch shape: whether each run reached the end."""
        return np.equal(self.status, 0)

    def __getitem__(self, state: str) -> Floats:
        return self.y[..., self.states.index(find_name(state, self.states, "run[...]"))]

    def to_pandas(self) -> "pandas.DataFrame":
        """A table with a column for each state, indexed by member (for a batch) and time `t`.

        Any incidence stands at the end of its interval.

        >>> run = km.simulate(km.models.SIR(beta=0.3, gamma=0.1), [0.99, 0.01, 0], [0, 1])
        >>> run.to_pandas().columns.tolist()
        ['S', 'I', 'R']
        """
        pd = import_extra("pandas", "to_pandas()")
        index = pd.Index(self._clock, name="t")
        if axes := self._member_axes():
            levels = [*map(range, self.y.shape[:-2]), self._clock]
            index = pd.MultiIndex.from_product(levels, names=[*axes, "t"])
        return pd.DataFrame({name: a.ravel() for name, a in self._series().items()}, index=index)

    def to_xarray(self) -> "xarray.Dataset":
        """A dataset with a variable for each state over `(*member, t)`, and `ok` and `status`.

        >>> run = km.simulate(km.models.SIR(beta=[0.2, 0.3], gamma=0.1), [0.99, 0.01, 0], 10)
        >>> run.to_xarray()["I"].dims
        ('member', 't')
        """
        xr = import_extra("xarray", "to_xarray()")
        axes = self._member_axes()
        variables: dict[str, Any] = {name: ([*axes, "t"], a) for name, a in self._series().items()}
        for name in ("ok", "status", "steps"):
            variables[self._unused(name)] = (axes, getattr(self, name))
        dataset: xarray.Dataset = xr.Dataset(variables, coords={"t": self._clock})
        return dataset

    @property
    def _clock(self) -> NDArray[Any]:
        """The times as tables and plots show them."""
        return self.t if self.dates is None else self.dates

    def _series(self) -> dict[str, Floats]:
        series = dict(zip(self.states, np.moveaxis(self.y, -1, 0), strict=True))
        if self.incidence is not None:
            before = np.full((*self.y.shape[:-2], 1), np.nan)
            series[self._unused("incidence")] = np.concatenate([before, self.incidence], axis=-1)
        return series

    def _member_axes(self) -> list[str]:
        count = self.y.ndim - 2
        return [self._unused("member" if count == 1 else f"member_{i}") for i in range(count)]

    def _unused(self, name: str) -> str:
        """A state keeps its name, and whatever else would share it gains an underscore."""
        while name in self.states:
            name += "_"
        return name

    def __repr__(self) -> str:
        ends = self._clock[[0, -1]]
        first, last = [f"{t:g}" for t in ends] if self.dates is None else show_dates(ends)
        return (
            f"<Trajectory of {listing(self.states)} at {len(self.t):,} times "
            f"from {first} to {last}; {describe_runs(self.status)}>"
        )


def describe_runs(status: NDArray[np.int8]) -> str:
    runs = f"batch shape {status.shape}" if status.shape else "one run"
    return f"{runs}, {failed:,} failed" if (failed := np.count_nonzero(status)) else runs
