"""What a family shares with its models: the equations, their kernels, the parameters' rules."""

import math
import re
from collections.abc import Mapping
from functools import cached_property
from types import MappingProxyType
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from .. import _core
from .._arguments import Floats
from .._description.description import Description
from .._description.names import UnknownNameError, find_names, match_name
from .._labels import Axes, Batch
from .._messages import listing
from .kernels import model_kernel
from .parameters import Parameter, Value, lined_up, shape_of
from .schedule import Schedule

_NOTHING: Mapping[str, Any] = MappingProxyType({})


class Scale(NamedTuple):
    """Factors that turn a model's states and time into those of its rescaled form."""

    state: Floats
    time: float | Floats


class Blueprint:
    """All of a `Family` that needs no knowledge of `Model`."""

    _name = "Defined model"
    _title = ""

    def __init__(self, description: Description) -> None:
        self._description = description

    @property
    def states(self) -> tuple[str, ...]:
        """The states' names, in order."""
        return self._description.states

    @property
    def infected(self) -> tuple[str, ...]:
        """The infected states' names."""
        return self._description.infected

    @property
    def parameters(self) -> tuple[str, ...]:
        """The parameters' names, in order."""
        return tuple(name for name in self._specs if name not in self._description.defaults)

    def __call__(self, /, **params: ArrayLike | Schedule) -> object:
        """The model with these values."""
        raise NotImplementedError

    def _bind(
        self,
        given: Mapping[str, ArrayLike | Schedule],
        kept: Mapping[str, Value] = _NOTHING,
        kept_labels: Mapping[str, Axes] = _NOTHING,
    ) -> tuple[dict[str, Value], dict[str, Axes]]:
        """Every parameter's value, in order, and the labels on the batch axes of those with any.

        A value is the given one, else the kept one or the default.
        """
        specs = self._specs
        names = self._parameter_names(given)
        values, labels = dict(kept), {}
        for name, value in zip(names, given.values(), strict=True):
            if type(value) is float and 0 < value < math.inf:
                values[name] = value
            else:
                values[name], axes = specs[name].accept(name, value)
                if axes or isinstance(value, Schedule):
                    labels[name] = axes
        if labels or kept_labels:
            known = {name: axes for name, axes in kept_labels.items() if name not in names}
            batch = Batch(known)
            # The first with the most axes sets the order.
            for name in sorted(
                filter(labels.__contains__, specs), key=lambda n: -len(shape_of(values[n]))
            ):
                values[name], known[name] = lined_up(name, values[name], labels[name], batch)
            labels = {name: axes for name, axes in known.items() if axes}
        ordered: dict[str, Value] = {}
        missing = []
        for name, spec in specs.items():
            if (found := values.get(name, spec.default)) is None:
                missing.append(name)
            else:
                ordered[name] = found
        if missing:
            wanted = listing([specs[name].label(name) for name in missing])
            hint = _misreading(self._description, missing)
            raise MissingParameterError(f"{self._name} needs a value for {wanted}.{hint}")
        return ordered, labels

    def _parameter_names(self, given: Mapping[str, object]) -> list[str]:
        if given.keys() <= self._specs.keys():
            return list(given)
        for name in sorted(given.keys() - self._specs.keys())[:10]:
            if match_name(name, self.states):
                raise UnknownNameError(f"{name} is a state, not a parameter; give it in y0")
            if match_name(name, tuple(self._description.named)):
                raise UnknownNameError(
                    f"{name} is not a parameter, since a line '{name} = ...' of the model fixes it"
                )
        try:
            return find_names(given, tuple(self._specs), self._name, "parameter")
        except UnknownNameError as error:
            hint = _misreading(self._description, [n for n in self._specs if n not in given])
            raise UnknownNameError(f"{error}{hint}") from None

    @cached_property
    def _specs(self) -> Mapping[str, Parameter]:
        names, defaults = self._description.parameters, self._description.defaults
        return {name: Parameter(sign="any", default=defaults.get(name)) for name in names}

    @cached_property
    def _kernel(self) -> _core.Kernel:
        return model_kernel(self._description)

    # A catalogue family overrides these three.

    def _check(self, params: Mapping[str, Value]) -> None:
        """Apply the rules that involve more than one parameter."""

    def _reduced(self) -> "Blueprint | None":
        return None

    def _rescaled(
        self, params: Mapping[str, Value]
    ) -> "tuple[Blueprint, dict[str, Value], Scale] | None":
        return None


def _misreading(description: Description, missing: list[str]) -> str:
    """A hint, where a name that became a parameter looks like a slip in the text."""
    for name in missing[:20]:
        if (
            len(name) > 1
            and name[-1].isupper()
            and name[-1] in description.states
            and "_" not in name
        ):
            return f" If {name} is a product, write it with *."
        if name == "e" and re.search(r"\be *(\^|\*\*)", description.text):
            return " For the exponential function, write exp(x) in place of e^x."
    return ""


class MissingParameterError(TypeError, ValueError):
    """A family was called without all of its parameters."""
