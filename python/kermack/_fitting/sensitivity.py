"""Derivatives of trajectories by parameters and starts."""

from collections.abc import Iterable, Mapping
from functools import lru_cache, partial
from typing import TYPE_CHECKING

import numpy as np

from .. import _core
from .._arguments import Floats, require_memory
from .._dates import TimeLike
from .._description.description import Description
from .._integration import simulate
from .._integration.failures import IntegrationError
from .._integration.options import RunOptions, read_options, takes_run_options
from .._integration.times import read_times
from .._model.blueprint import Blueprint
from .._model.model import Model, as_model
from .._model.values.groups import as_names
from .._model.values.states import StateLike
from .runs import Runs
from .unknowns import ByName, Group, Names, Places, Unknown, members_of

if TYPE_CHECKING:
    from typing_extensions import Unpack

_ONLY_TEXT = {str}


@takes_run_options
def sensitivities(
    model: Model,
    y0: StateLike | None,
    t: TimeLike,
    wrt: str | Iterable[str],
    **options: "Unpack[RunOptions]",
) -> Mapping[str, Floats]:
    """The derivatives of a run by each name in `wrt`, from the model's exact derivatives.

    `result["beta"]` is ∂y/∂beta, shaped like `run.y`. A name is a parameter, or a state for its
    start ("I" or "I(0)"). An indexed name or a `Schedule` adds last axes for its members, and
    `result["beta[1]"]` is one of those. The other arguments are those of `simulate`.

    >>> model = km.models.StandardSIR(beta=1.7, gamma=0.45)
    >>> km.sensitivities(model, [760, 3, 0], [0, 5], ["beta", "gamma"])["beta"][-1].round(1)
    array([-658.2,  262.4,  395.8])
    """
    flat = as_model(model)._written_out()
    checked = read_options("sensitivities", flat._description, options)
    names = tuple(wrt) if type(wrt) is list else as_names(wrt, "wrt")
    if flat is model and not model._schedules and _ONLY_TEXT.issuperset(map(type, names)):
        groups, unknowns = _remembered(model._description, names)
    else:
        groups, unknowns = _find(Names(model._family, model._values), names)
    if not unknowns:
        raise ValueError("wrt must name at least one parameter or state; got none")
    runs = Runs(flat, y0, (t, None) if _core.is_time_grid(t) else read_times(t), checked)
    numbers = runs.size * len(unknowns) * (3 * runs.numbers + len(unknowns))
    require_memory("The results", 8 * numbers, "Ask for fewer times, members or names.")
    try:
        slopes = runs.derivatives(unknowns)
    except IntegrationError:
        # If the run itself fails, that is best said in its own terms.
        simulate(model, y0, t, **options)
        raise IntegrationError(
            "the run succeeds, but its derivatives do not. They may be infinite, as at the root of "
            "zero or where the run only grazes a switch."
        ) from None
    return ByName(groups, partial(_pick, slopes))


def _find(known: Names, wrt: tuple[str, ...]) -> tuple[list[Group], tuple[Unknown, ...]]:
    groups = known.find_all(wrt, "wrt", states=True)
    return groups, members_of(groups)


@lru_cache(16)
def _remembered(flat: Description, wrt: tuple[str, ...]) -> tuple[list[Group], tuple[Unknown, ...]]:
    """For a model with plain parameters. Finding the names takes as long as several runs."""
    return _find(Names(Blueprint(flat), dict.fromkeys(flat.parameters, 0.0)), wrt)


def _pick(slopes: Floats, places: Places) -> Floats:
    return np.moveaxis(slopes[places], range(places.ndim), range(-places.ndim, 0))
