"""The times of a run, given as numbers or as dates."""

import numpy as np

from .._arguments import PLAIN_NUMBERS, Floats, as_finite, as_floats, as_number
from .._dates import Dates, TimeLike, as_dates, days_since, show_dates

Times = tuple[Floats, Dates | None]
"""As numbers, and as dates if they were given so."""

DEFAULT_ROWS = 201
_DEFAULT_TICKS: Floats = np.arange(float(DEFAULT_ROWS))
# A state at rest gives no hint of a forcing that starts later, so a long step could miss it.
_FEWEST_FORCED_STEPS = 64


def longest_step(times: Floats) -> float:
    """For a model that reads the time."""
    # Never so short that it could not move t.
    resolution = 1e-11 * max(abs(times[0]), abs(times[-1]), 1e-280)
    return float(max((times[-1] - times[0]) / _FEWEST_FORCED_STEPS, resolution))


def read_times(t: TimeLike) -> Times:
    """Output times, from a list of them or from an end time."""
    if (dates := as_dates("t", t)) is not None:
        return _days("t", dates), dates
    if type(t) in PLAIN_NUMBERS or (times := as_floats("t", t)).ndim == 0:
        end = _end_time("t", t)
        times = _DEFAULT_TICKS * (end / (len(_DEFAULT_TICKS) - 1))
        times[-1] = end
        return times, None
    if times.ndim > 1 or not times.size:
        raise ValueError(f"t must be a number or a list of times; got shape {times.shape}")
    rising = as_finite("t", times)[1:] > times[:-1]
    if rising.all():
        if float(times[-1]) - float(times[0]) < np.inf:
            return times.copy(), None
        raise ValueError(f"t must span less than 1e308; got {times[0]} to {times[-1]}")
    at = int(np.argmin(rising))
    raise ValueError(
        f"t must be increasing; got {float(times[at])!r} and then {float(times[at + 1])!r} "
        f"at index {at + 1}"
    )


def read_span(t_end: TimeLike) -> Times:
    """The times [0, t_end], or the first and last of a list of dates."""
    if type(t_end) in PLAIN_NUMBERS or (dates := as_dates("t_end", t_end)) is None:
        return np.array([0.0, _end_time("t_end", t_end)]), None
    if len(days := _days("t_end", dates)) < 2:
        raise ValueError(f"t_end must hold the start and the end; got {show_dates(dates)}")
    return days[[0, -1]], dates[[0, -1]]


def _end_time(name: str, value: object) -> float:
    end = as_number(name, value)
    if end < 1e-280:
        raise ValueError(f"{name} must be a positive end time, at least 1e-280; got {end!r}")
    return end


def _days(name: str, dates: Dates) -> Floats:
    if dates.ndim != 1 or not dates.size:
        got = f"shape {dates.shape}" if dates.ndim else f"only {show_dates(dates)}"
        raise ValueError(f"{name} must be a list of dates that begins with the start; got {got}")
    days = days_since(dates[0], dates, name)
    if not (rising := days[1:] > days[:-1]).all():
        at = int(np.argmin(rising))
        before, after = show_dates(dates[at : at + 2])
        raise ValueError(
            f"{name} must be increasing; got {before} and then {after} at index {at + 1}"
        )
    return days
