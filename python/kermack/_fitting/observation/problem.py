"""The log-likelihood as a function of a vector of unknowns, with its slopes."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..._arguments import Floats
from ..._integration.options import Options
from ..._messages import listing
from ..._model.blueprint import MissingParameterError
from ..unknowns import Group, members_of
from .data import Rows
from .setting import Column, Setting

_MOST_NUMBERS = 2_000_000
"""In the trajectories of one call to the core."""
_NO_SPREAD = np.ones(1)


class Local(NamedTuple):
    """The log-likelihood [k] at k points, its gradient [k, p] and its information [k, p, p]."""

    loglik: Floats
    gradient: Floats
    information: Floats


class Problem:
    """Its methods take points x of shape [..., unknown]."""

    def __init__(self, setting: Setting, groups: Sequence[Group]) -> None:
        self.setting, self.groups, self.unknowns = setting, groups, members_of(groups)
        self.moving = [i for i, unknown in enumerate(self.unknowns) if unknown.kind != "spread"]
        """The places of those that the model's values depend on."""
        self._moving = tuple(self.unknowns[i] for i in self.moving)
        self._spreads = {u.name: i for i, u in enumerate(self.unknowns) if u.kind == "spread"}
        given = {unknown.target for unknown in self._moving if unknown.kind == "parameter"}
        missing = [name for name in setting.expressions.parameters if name not in given]
        missing += [c.spread for c in setting.columns if c.spread and c.spread not in self._spreads]
        if missing:
            raise MissingParameterError(f"the likelihood needs a value for {listing(missing)}")

    def columns(self, x: Floats, means: Floats) -> Iterator[tuple[Column, Floats, Floats]]:
        """Each column, with the model's values in its rows and its spread."""
        for place, column in enumerate(self.setting.columns):
            yield column, means[..., column.rows, place], self.spread(x, column)

    def place_of_spread(self, column: Column) -> int | None:
        return self._spreads[column.spread] if column.spread else None

    def spread(self, x: Floats, column: Column) -> Floats:
        place = self.place_of_spread(column)
        return _NO_SPREAD if place is None else x[..., place, None]

    def means(self, x: Floats, options: Options | None = None, rows: Rows | None = None) -> Floats:
        """The observed expressions, [..., row, column]. They are NaN for a run that fails."""
        setting = self.setting
        runs = setting.runs if rows is None else setting.runs_over(rows)
        count = len((rows or setting.rows).labels)

        def evaluate(x: Floats) -> Floats:
            paths = runs.run(self._moving, x[..., self.moving], options)
            means = setting.expressions.values(paths, runs.times, count)
            means[~paths.ok] = np.nan
            return means

        return _in_parts(evaluate, x, runs.numbers)

    def loglik(self, x: Floats, options: Options | None = None) -> Floats:
        def evaluate(x: Floats) -> Floats:
            return self.loglik_of(x, self.means(x, options))

        return _in_parts(evaluate, x, self.setting.runs.numbers)

    def loglik_of(self, x: Floats, means: Floats) -> Floats:
        with np.errstate(all="ignore"):
            total = sum(
                column.noise.loglik(column.y, mean, spread).sum(axis=-1)
                for column, mean, spread in self.columns(x, means)
            )
        return np.where(np.isfinite(total), total, -np.inf)

    def local(self, x: Floats, options: Options | None = None, expected: bool = False) -> Local:
        """Unless the `expected` information is asked for, it is one that suits Newton steps."""
        size = max(1, _MOST_NUMBERS // (2 * self.setting.runs.numbers * len(self.moving)))
        parts = [self._local(x[i : i + size], options, expected) for i in range(0, len(x), size)]
        return (
            parts[0] if len(parts) == 1 else Local(*map(np.concatenate, zip(*parts, strict=True)))
        )

    def _local(self, x: Floats, options: Options | None, expected: bool) -> Local:
        setting, moving = self.setting, self.moving
        paths, changes = setting.runs.vary(self._moving, x[:, moving], options)
        reading = setting.runs.times, len(setting.rows.labels)
        means = setting.expressions.values(paths, *reading)
        slopes = setting.expressions.slopes(paths, changes, *reading).swapaxes(0, 1)
        gradient, information = np.zeros(x.shape), np.zeros((*x.shape, x.shape[1]))
        pull, products = np.zeros(1), np.zeros(1)
        with np.errstate(all="ignore"):
            for place, (column, mean, spread) in enumerate(self.columns(x, means)):
                by_mean, root = column.noise.by_mean(column.y, mean, spread)
                if expected:
                    root = column.noise.by_mean(mean, mean, spread)[1]
                own = slopes[..., column.rows, place]
                pull = pull + (own @ by_mean[..., None])[..., 0]
                own *= root[..., None, :]
                products = products + own @ own.swapaxes(1, 2)
                if (at := self.place_of_spread(column)) is not None:
                    slope, curvature = column.noise.by_spread(column.y, mean, spread)
                    gradient[:, at], information[:, at, at] = (
                        slope / x[:, at],
                        curvature / x[:, at] ** 2,
                    )
            gradient[:, moving] = pull
            information[:, np.array(moving)[:, None], moving] = products
            loglik = self.loglik_of(x, means)
            sound = paths.ok & np.isfinite(loglik + gradient.sum(1) + information.sum((1, 2)))
        if not sound.all():
            loglik[~sound], gradient[~sound], information[~sound] = -np.inf, 0, 0
        return Local(loglik, gradient, information)


def _in_parts(evaluate: Callable[[Floats], Floats], x: Floats, numbers: int) -> Floats:
    """A long list of points is taken a part at a time, which bounds the memory."""
    size = max(1, _MOST_NUMBERS // numbers)
    if x.ndim != 2 or len(x) <= size:
        return evaluate(x)
    return np.concatenate([evaluate(x[i : i + size]) for i in range(0, len(x), size)])
