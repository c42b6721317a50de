"""`km.fit`: from arguments to a search, and from its failure to a reason."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from .._arguments import Floats, require_memory
from .._dates import TimeLike
from .._integration import IntegrationError
from .._integration.options import RunOptions
from .._integration.progress import reporting
from .._messages import brief, did_you_mean, listing, warn
from .._model.model import Model
from .._model.values.groups import read_by_groups
from .._model.values.states import StateLike
from .observation.data import show_time
from .observation.problem import Problem
from .observation.setting import Noises, Observe, Setting
from .optimum.landscape import Box, Landscape
from .optimum.search import search
from .result import Fit
from .uncertainty.diagnosis import NOT_CONVERGED
from .uncertainty.periods import empty_interval
from .unknowns import Group, Unknown, members_of

if TYPE_CHECKING:
    from typing_extensions import Unpack

MAX_UNKNOWNS = 300

# A candidate that needs more is given up, lest a corner of the box take all the time.
_MOST_STEPS, _STEPS_PER_ROW = 20_000, 50


def fit(
    model: Model,
    y0: StateLike | None,
    data: Any,
    *,
    observe: Observe,
    free: Mapping[str, Any],
    noise: Noises = "negbin",
    start: TimeLike | None = None,
    **options: "Unpack[RunOptions]",
) -> Fit:
    """Find the parameters under which the data are most likely, anywhere within their bounds.

    data: a DataFrame or Series indexed by time or date, or a mapping with the key "t". NaN is a
        missing value.
    observe: for each column, the expression in model text that it measures. `total(x)` is the
        integral of x since the row before, and `incidence` the rate of new infections. Any name
        that the model lacks is a further parameter.
    free: bounds `(low, high)` for each parameter to fit. An indexed parameter or a `Schedule` is
        fitted member by member, and "I(0)" is the start of I.
    noise: "negbin", "poisson", "normal" or "lognormal", or one for each column. Their `size` or
        `sd` is estimated with the rest.
    start: the time of `y0`. By default the first row's, or one interval earlier with a `total`.

    It also takes `simulate`'s options, such as `pulses`; `rtol` is 1e-8 by default.

    >>> data = {"t": range(8), "in_bed": [3, 8, 26, 76, 225, 298, 258, 233]}
    >>> model = km.models.StandardSIR(beta=1, gamma=0.45)
    >>> fit = km.fit(model, [760, 3, 0], data, observe={"in_bed": "I"}, free={"beta": (0.1, 5)})
    >>> round(fit.params["beta"], 2)
    1.67
    """
    setting = Setting("fit", model, y0, data, observe, noise, start, options)
    if setting.runs.shape:
        raise ValueError(f"fit takes one model and y0; got a batch of shape {setting.runs.shape}")
    groups, bounds, vague = _read_free(setting, free)
    problem = Problem(setting, groups)
    numbers = 2 * setting.runs.numbers * len(problem.moving)
    require_memory("The derivatives", 16 * numbers, "Free fewer parameters, or give fewer rows.")
    limited = setting.options._replace(raises=False, progress=False)
    if "max_steps" not in options:
        rows = len(setting.rows.labels)
        limited = limited._replace(max_steps=_MOST_STEPS + _STEPS_PER_ROW * rows)
    landscape = Landscape(problem, Box(*bounds.T.copy()), limited)
    own = np.array([setting.runs.value_of(unknown) for unknown in problem.unknowns], np.float64)
    with reporting(setting.options.progress) as report:
        optimum = search(landscape, own, report)
    if optimum is None:
        raise _explain_failure(landscape, own)
    if not optimum.converged:
        warn(NOT_CONVERGED)
    return Fit(landscape, optimum, vague)


def _read_free(setting: Setting, free: Mapping[str, Any]) -> tuple[list[Group], Floats, Any]:
    """What to fit, its bounds [unknown, 2], and which of these the user did not give."""
    if not isinstance(free, Mapping):
        raise TypeError(
            f"free must map names to bounds, as in {{'beta': (0, 5)}}; got {brief(free)}"
        )
    named = setting.names.find_all(list(free), "free")
    given: dict[Unknown, Floats] = {}
    for group, pair in zip(named, free.values(), strict=True):
        given |= dict(zip(group.members, _read_bounds(setting, group, pair), strict=True))
    groups = [group for group in named if group.members[0].kind != "spread"]
    _require_own_parameters(setting, [unknown.name for unknown in members_of(groups)])
    if not groups:
        raise ValueError("free must name at least one parameter of the model or of observe")
    groups += setting.names.find_all(setting.spreads, "free")
    if (count := sum(len(group.members) for group in groups)) > MAX_UNKNOWNS:
        raise ValueError(
            f"fit takes at most {MAX_UNKNOWNS} unknowns, with those of the noise; got {count:,}"
        )
    usual = {
        column.spread: column.noise.bounds(column.y) for column in setting.columns if column.spread
    }
    unknowns = members_of(groups)
    bounds = np.array([given[u] if u in given else usual[u.name] for u in unknowns])
    return groups, bounds, np.array([unknown not in given for unknown in unknowns])


def _read_bounds(setting: Setting, group: Group, pair: Any) -> Floats:
    """Shape [member, 2]."""
    label = f"the bounds of {group.name}"
    if isinstance(pair, str | Mapping) or not np.iterable(pair):
        raise TypeError(f"{label} must be a pair (low, high); got {brief(pair)}")
    if len(pair := tuple(pair)) != 2:
        raise ValueError(f"{label} must be a pair (low, high); got {brief(pair)}")
    bounds = np.empty((len(group.members), 2))
    for side, end in enumerate(pair):
        array = read_by_groups(label, end, group.dimensions)[0]
        if array.shape not in ((), group.shape):
            each = f", or arrays of shape {group.shape}" if group.shape else ""
            raise ValueError(f"{label} must be numbers{each}; got {brief(pair)}")
        bounds[:, side] = array.ravel()
    low, high = bounds.T
    if not ((np.abs(bounds) < 1e300).all() and (high - low > 1e-12 * np.abs(high)).all()):
        raise ValueError(f"{label} must be finite, with low below high; got {brief(pair)}")
    for unknown, least in zip(group.members, low, strict=True):
        if unknown.kind == "spread" and least <= 0:
            raise ValueError(f"{label} must be positive; got {brief(pair)}")
        if least < 0 and setting.runs.cannot_be_negative(unknown):
            raise ValueError(f"{label} must not be negative; got {brief(pair)}")
    return bounds


def _require_own_parameters(setting: Setting, free: list[str]) -> None:
    if missing := [name for name in setting.expressions.parameters if name not in free]:
        description = setting.model._description
        known = [*setting.model._values, *description.named, *description.layout.arrays]
        raise ValueError(
            f"observe uses {listing(missing)}, which the model lacks. Give bounds in free, or "
            f"write a number instead.{did_you_mean(missing[0], [*known, 'incidence'])}"
        )


def _explain_failure(landscape: Landscape, own: Floats) -> Exception:
    """Why no point has a likelihood, from the example of the model's own values."""
    problem, box = landscape.problem, landscape.box
    inside = (own >= box.low) & (own <= box.high)
    x = np.where(inside, own, box.from_unit(np.full(len(own), 0.5)))
    values = listing([f"{problem.unknowns[i].name} = {x[i]:.4g}" for i in problem.moving], 6)
    head = f"no values within the bounds give the data a likelihood. With {values},"
    try:
        means = problem.means(x, landscape.options._replace(raises=True))
    except (IntegrationError, ValueError) as error:
        return type(error)(f"{head} {error}")
    setting = problem.setting
    for place, (column, mean, spread) in enumerate(problem.columns(x, means)):
        with np.errstate(all="ignore"):
            impossible = ~np.isfinite(column.noise.loglik(column.y, mean, spread))
        if impossible.any():
            at = int(np.argmax(impossible))
            time = setting.rows.labels[column.rows[at]]
            if time == setting.rows.start and setting.expressions.has_total(place):
                return ValueError(empty_interval(setting, column))
            return ValueError(
                f"{head} the model gives {mean[at]:g} for {column.name} at "
                f"{show_time(time)}, where "
                f"{column.noise.name} noise rules out the {column.y[at]:g} in the data. "
                "Check y0 and observe, give an earlier start, or make that value NaN."
            )
    return ValueError(f"{head} the derivatives by the free parameters are not finite.")
