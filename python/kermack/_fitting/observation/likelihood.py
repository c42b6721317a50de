"""The log-likelihood as a function that any sampler can call."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..._arguments import Floats, Shape, broadcast_shape
from ..._dates import TimeLike
from ..._integration.options import RunOptions
from ..._labels import Batch
from ..._messages import listing
from ..._model.model import Model
from ..._model.values.groups import read_by_groups
from ..._model.values.states import StateLike
from ..._moved import public_result
from ..unknowns import Group
from .problem import Problem
from .setting import Noises, Observe, Setting

if TYPE_CHECKING:
    from typing_extensions import Unpack


@public_result
class Likelihood:
    """What `km.likelihood` returns. Call it with parameters by name."""

    def __init__(self, setting: Setting) -> None:
        self._setting = setting
        self._problems: dict[tuple[str, ...], Problem] = {}

    def __call__(self, /, **values: ArrayLike) -> float | Floats:
        setting = self._setting
        if (names := tuple(values)) not in self._problems:
            self._problems[names] = Problem(setting, setting.names.find_all(names, "likelihood"))
        problem, batch = self._problems[names], Batch(setting.model._labels)
        parts = {
            group.name: self._read(group, value, batch)
            for group, value in zip(problem.groups, values.values(), strict=True)
        }
        shapes: dict[str, Shape] = {name: part.shape[:-1] for name, part in parts.items()}
        shape = broadcast_shape(shapes | {"the model and y0": setting.runs.shape})
        x, place = np.empty((*shape, len(problem.unknowns))), 0
        for part in parts.values():
            x[..., place : (place := place + part.shape[-1])] = part
        if not shape:
            return float(problem.loglik(x))
        if setting.runs.shape:
            # The leading axis keeps the points from being split apart from the model's batch.
            return np.asarray(problem.loglik(x[None])[0])
        return problem.loglik(x.reshape(math.prod(shape), place)).reshape(shape)

    def _read(self, group: Group, value: Any, batch: Batch) -> Floats:
        """Shape [*batch, member]."""
        rank, count = len(group.dimensions), len(group.members)
        array, axes = read_by_groups(group.name, value, group.dimensions)
        if not array.ndim:
            return np.full(count, array)
        array = batch.line_up(group.name, array, axes, rank)[0]
        return array.reshape(*array.shape[: array.ndim - rank], count)

    def __getstate__(self) -> dict[str, Any]:
        return self._setting.arguments

    def __setstate__(self, stored: dict[str, Any]) -> None:
        self._setting, self._problems = Setting("likelihood", **stored), {}

    def __repr__(self) -> str:
        columns = [f"{column.name} ({column.noise.name})" for column in self._setting.columns]
        return f"<Log-likelihood of {listing(columns)}>"


def likelihood(
    model: Model,
    y0: StateLike | None,
    data: Any,
    *,
    observe: Observe,
    noise: Noises,
    start: TimeLike | None = None,
    **options: "Unpack[RunOptions]",
) -> Likelihood:
    """The log-likelihood of the data, as a picklable function of parameters given by name.

    The arguments are those of `km.fit`. The function takes numbers or arrays, which broadcast, for
    any parameters of the model, and needs those of `observe` and of the noise (`sd`, `size`). It
    returns the log-likelihood of each member, with all constants. That is -inf where a run fails,
    or a value is one that the model cannot have.

    >>> data = {"t": [0, 1, 2, 3], "in_bed": [3, 8, 26, 76]}
    >>> model = km.models.StandardSIR(beta=1.7, gamma=0.45)
    >>> loglik = km.likelihood(model, [760, 3, 0], data, observe={"in_bed": "I"}, noise="poisson")
    >>> loglik(beta=[1.5, 1.7, -1]).round(2)
    array([-11.33, -13.1 ,   -inf])
    """
    return Likelihood(Setting("likelihood", model, y0, data, observe, noise, start, options))
