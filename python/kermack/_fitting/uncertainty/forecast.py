"""The observed columns at any times, with bands."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._arguments import Floats, require_memory
from ..._messages import brief, warn
from ..observation.data import Rows, read_alike, show_time
from ..observation.spacing import months_of, one_before, stepped
from ..optimum.landscape import Landscape

_NOISE_DRAWS = 12
"""For each point of the cloud."""
_MOST_ROWS_AT_ONCE = 200


class Forecast(NamedTuple):
    times: NDArray[Any]
    curve: Floats
    """This and the edges of the band have shape [row, column]."""
    low: Floats
    high: Floats


def rows_for(t: object, data: Rows) -> Rows:
    """From a list of times; or from an end, to which the data's rows go on at their last pace."""
    if t is None:
        return data
    known, times = data.labels, read_alike("t", t, data.labels)
    edges = np.unique(np.append(known, data.start))
    pace: Any = edges[-1] - edges[-2] if len(edges) > 1 else None
    if not times.ndim:
        more = 0 if pace is None else max(int((times - known[-1]) / pace + 1e-9), 0)
        require_memory("The forecast", 8 * 1000 * more, "Give a list of times.")
        later = (
            known[:0]
            if pace is None
            else _continued(known if len(known) > 1 else edges, times, more)
        )
        times = np.concatenate([known[known <= times], later])
    if times.ndim > 1 or not times.size or times[0] < data.start or (times[1:] <= times[:-1]).any():
        raise ValueError(
            f"t must be an end, or increasing times from the start ({show_time(data.start)}) on; "
            f"got {brief(t)}"
        )
    if times[0] == known[0] or (pace is None and len(times) == 1):
        return Rows(times, data.start)
    return Rows(times, data.start, max(_row_before(times, known, pace), data.start))


def _continued(rows: NDArray[Any], end: Any, about: int) -> NDArray[Any]:
    """The rows that follow, up to the end. Months differ in length, so their count is rough."""
    later = stepped(rows, np.arange(1, about + about // 8 + 2))
    return np.asarray(later[later <= end] if months_of(rows) else later[:about])


def _row_before(times: NDArray[Any], known: NDArray[Any], pace: Any) -> Any:
    """Where the totals of the first of these times begin."""
    if len(times) > 1:
        return one_before(times)
    if times[0] in known:
        return known[known < times[0]][-1]
    if len(known) > 1 and (calendar := months_of(np.append(known, times))):
        (*_, before, last, month), lead = calendar
        return (month - (last - before)).astype(times.dtype) - lead
    return times[0] - pace


def forecast(
    landscape: Landscape, best: Floats, cloud: Floats, rows: Rows, level: float, noisy: bool
) -> Forecast:
    """The curve at the point `best`, and the band of the points in `cloud`."""
    problem, random = landscape.problem, np.random.default_rng(0)
    numbers = len(cloud) * len(rows.labels) * len(problem.setting.columns)
    require_memory("The forecast", 24 * numbers, "Ask for fewer times.")
    raising = landscape.options._replace(raises=True)
    curve = problem.means(landscape.box.from_unit(best), raising, rows)
    x = landscape.box.from_unit(cloud)
    means = problem.means(x, landscape.coarse(1e-6).options, rows)
    if (failed := np.isnan(means).all(axis=(1, 2))).any():
        warn(f"{failed.sum()} of the {len(x)} runs behind the band failed, and are left out of it")
        x, means = x[~failed], means[~failed]
    band = np.full((2, *curve.shape), np.nan)
    for place, column in enumerate(problem.setting.columns if len(x) else ()):
        for first in range(0, len(curve), _MOST_ROWS_AT_ONCE):
            part = slice(first, first + _MOST_ROWS_AT_ONCE)
            values = means[:, part, place]
            undefined = ~np.isfinite(values).all(axis=0)
            values = np.where(undefined, 0, values)
            if noisy:
                repeated = np.broadcast_to(values, (_NOISE_DRAWS, *values.shape))
                drawn = column.noise.draw(random, repeated, problem.spread(x, column))
                values = drawn.reshape(-1, drawn.shape[-1])
            # Each edge is one of the draws, so that a band of counts is whole.
            shares = [0.5 - level / 2, 0.5 + level / 2]
            edges = np.quantile(values, shares, axis=0, method="nearest" if noisy else "linear")
            band[:, part, place] = np.where(undefined, np.nan, edges)
    return Forecast(rows.labels, curve, np.minimum(band[0], curve), np.maximum(band[1], curve))
