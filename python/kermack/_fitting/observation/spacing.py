"""The spacing of rows, which is in calendar months where they are dated by month."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._dates import DAY, is_dated


def months_of(times: NDArray[Any]) -> tuple[NDArray[Any], np.timedelta64] | None:
    """If all are first days of months, or all last days: the month that begins at or just after
    each, and how long after."""
    for lead in (0 * DAY, DAY) if is_dated(times) else ():
        if ((months := (times + lead).astype("datetime64[M]")) == times + lead).all():
            return months, lead
    return None


def stepped(times: NDArray[Any], steps: Any) -> Any:
    """The times that lie so many steps past the last, where a step is the last interval."""
    if calendar := months_of(times):
        months, lead = calendar
        return (months[-1] + steps * (months[-1] - months[-2])).astype(times.dtype) - lead
    return times[-1] + steps * (times[-1] - times[-2])


def one_before(times: NDArray[Any]) -> Any:
    """The time that lies as far before the first as the second lies after it."""
    return stepped(times[::-1], 1)


def last_days(firsts: NDArray[Any]) -> Any:
    """From the first days of weeks, months or other periods, which are as long as the least gap."""
    if (calendar := months_of(firsts)) and not calendar[1]:
        return (calendar[0] + np.diff(calendar[0]).min()).astype(firsts.dtype) - DAY
    return firsts + (np.diff(firsts).min() - DAY)
