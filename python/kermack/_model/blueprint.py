"""What a family shares with its models: the equations, their kernels, the parameters' rules."""

import math
import re
from collections.abc import Iterable, Mapping
from functools import cached_property
from types import MappingProxyType
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arguments import Floats, frozen
from .._description.description import Description
from .._description.graph import Graph
from .._description.indexed import IndexedDescription
from .._description.layout import Layout
from .._description.names import UnknownNameError, find_names, match_name
from .._labels import Axes, Batch
from .._messages import listing
from .aliases import Settings
from .kernels.interpreted import ModelKernel
from .values.groups import Part, match_part
from .values.parameters import Parameter, Parameters, Value
from .values.schedule import Schedule
from .values.writing_out import Patterns

_NOTHING: Mapping[str, Any] = MappingProxyType({})
_PLAIN = Parameter(sign="any")


class Scale(NamedTuple):
    """Factors that turn a model's states and time into those of its rescaled form."""

    state: Floats
    time: float | Floats


class Blueprint:
    """All of a `Family` that needs no knowledge of `Model`."""

    _name = "Defined model"
    _title = ""
    _renamed: Mapping[str, str] = _NOTHING
    """Names that a translated model has and its text cannot, such as t, with the text's."""
    _settings: Settings = _NOTHING

    def __init__(self, description: Description | IndexedDescription) -> None:
        # Both kinds offer names, states and a layout. What reads more must write the model out.
        self._description = cast(Description, description)

    @cached_property
    def _indexed(self) -> IndexedDescription | None:
        description: object = self._description
        return description if isinstance(description, IndexedDescription) else None

    @property
    def states(self) -> tuple[str, ...]:
        """The states' names, in order. An indexed state has one for each member."""
        return self._description.states

    @property
    def infected(self) -> tuple[str, ...]:
        """The infected states' names."""
        return self._description.infected

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names of the parameters for which the text has no default, in order."""
        return tuple(name for name in self._specs if name not in self._description.defaults)

    @property
    def defaults(self) -> Mapping[str, Value]:
        """The other parameters, each with the value that a line such as `gamma = 0.1` gives it."""
        return Parameters({name: self._defaults[name] for name in self._description.defaults})

    def __call__(self, /, **params: ArrayLike | Schedule) -> object:
        """The model with these values."""
        raise NotImplementedError

    def _taking(self, given: Mapping[str, Any]) -> "tuple[Blueprint, Mapping[str, Any]]":
        """The family in which these names can be set, and the values by its parameters."""
        return self, given

    def _bind(
        self,
        given: Mapping[str, ArrayLike | Schedule],
        kept: Mapping[str, Value] = _NOTHING,
        kept_labels: Mapping[str, Axes] = _NOTHING,
    ) -> tuple[dict[str, Value], dict[str, Axes]]:
        """Every parameter's value, in order, and the labels on the batch axes of those with any.

        A value is the given one, else the kept one or the default.
        """
        specs, members = self._specs, _NOTHING
        if not given.keys() <= specs.keys():
            members = self._members_among(given)
            plain = {name: value for name, value in given.items() if name not in members}
            given = dict(zip(self._parameter_names(plain), plain.values(), strict=True)) | {
                part.name: given[name] for name, part in members.items()
            }
        values, labels = {**self._defaults, **kept}, {}
        for name, value in given.items():
            if type(value) is float and 0 < value < math.inf:
                values[name] = value
            else:
                values[name], axes = specs.get(name, _PLAIN).accept(name, value)
                if axes or isinstance(value, Schedule):
                    labels[name] = axes
        if labels or kept_labels:
            known = {name: axes for name, axes in kept_labels.items() if name not in given}
            labels = self._line_up(values, labels, known)
        for base in dict.fromkeys(part.base for part in members.values()) if members else ():
            first = self._parameter_layout.span(base).start
            own = [part for part in members.values() if part.base == base]
            changed = {part.span.start - first: values[part.name] for part in own}
            values[base] = specs[base].with_members(base, values.get(base), changed)
            for part in own:
                if part.name in labels:
                    labels[base] = labels.get(base, {}) | labels.pop(part.name)
        try:
            return {name: values[name] for name in specs}, labels
        except KeyError:
            missing = [name for name in specs if name not in values]
        wanted = listing([specs[name].label(name) for name in missing])
        hint = _misreading(self._description, missing)
        raise MissingParameterError(f"{self._name} needs a value for {wanted}.{hint}")

    def _line_up(
        self, values: dict[str, Value], labels: Mapping[str, Axes], known: dict[str, Axes]
    ) -> dict[str, Axes]:
        """Put the values that have `labels` in one order, that of the first with the most axes."""
        batch, specs = Batch(known), self._specs
        names = [*filter(labels.__contains__, specs), *(n for n in labels if n not in specs)]
        for name in sorted(names, key=lambda name: min(labels[name], default=0)):
            spec = specs.get(name, _PLAIN)
            values[name], known[name] = spec.lined_up(name, values[name], labels[name], batch)
        return {name: axes for name, axes in known.items() if axes}

    def _members_among(self, names: Iterable[str]) -> Mapping[str, Part]:
        """Those that mean one member of an indexed parameter, such as gamma[old]."""
        if self._indexed is None:
            return {}
        parts = {name: match_part(self._parameter_layout, name) for name in names if "[" in name}
        return {name: part for name, part in parts.items() if part}

    def _parameter_names(self, given: Mapping[str, object]) -> list[str]:
        for name in sorted(given.keys() - self._specs.keys())[:10]:
            if self._description.layout.match(name):
                raise UnknownNameError(
                    f"{name} is a state, not a parameter; give it in y0, or in the model's text "
                    f"as {name}(0) = ..."
                )
            if "[" in name and self._parameter_layout.match(name.partition("[")[0]):
                self._parameter_layout.find(name, self._name, "parameter")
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
        description, indexed = self._description, self._indexed
        specs = dict.fromkeys(description.parameters, _PLAIN)
        for name, default in description.defaults.items():
            specs[name] = _PLAIN._replace(
                default=frozen(default) if isinstance(default, np.ndarray) else default
            )
        if indexed is not None:
            written = _written_indices(indexed.graph)
            for name, spec in specs.items():
                dimensions = indexed.dimensions[name]
                specs[name] = spec._replace(dimensions=dimensions, written=written.get(name, ()))
        return specs

    @cached_property
    def _defaults(self) -> dict[str, Value]:
        return {name: s.default for name, s in self._specs.items() if s.default is not None}

    @cached_property
    def _has_starts(self) -> bool:
        return bool(self._indexed.array_starts if self._indexed else self._description.starts)

    @cached_property
    def _parameter_layout(self) -> Layout:
        return Layout({name: spec.dimensions for name, spec in self._specs.items()})

    def _written_out(self, patterns: Patterns) -> "Blueprint":
        """The flat family, in which each sparse parameter has only the members of its pattern."""
        raise NotImplementedError

    @cached_property
    def _kernel(self) -> _core.Kernel:
        return ModelKernel(self._description).core

    # A catalogue family overrides these three.

    def _check(self, params: Mapping[str, Value]) -> None:
        """Apply the rules that involve more than one parameter."""

    def _reduced(self) -> "Blueprint | None":
        return None

    def _rescaled(
        self, params: Mapping[str, Value]
    ) -> "tuple[Blueprint, dict[str, Value], Scale] | None":
        return None


def _written_indices(graph: Graph) -> dict[str, tuple[str, ...]]:
    found: dict[str, tuple[str, ...]] = {}
    for node, subscripts in graph.details.items():
        if graph.operations[node] == "element" and (
            name := graph.names.get(graph.operands[node][0])
        ):
            indices = tuple(axis.name for axis, _ in subscripts if axis)
            if len(set(indices)) == len(subscripts):
                found.setdefault(name, indices)
    return found


def _misreading(description: Description, missing: list[str]) -> str:
    """A hint, where a name that became a parameter looks like a slip in the text."""
    for name in missing[:20]:
        if (
            len(name) > 1
            and name[-1].isupper()
            and name[-1] in description.layout.arrays
            and "_" not in name
        ):
            return f" If {name} is a product, write it with *."
        if name == "e" and re.search(r"\be *(\^|\*\*)", description.text):
            return " For the exponential function, write exp(x) in place of e^x."
        if name in ("True", "False", "true", "false"):
            return " In model text, true is 1 and false is 0."
        if name in ("incidence", "rt"):
            return f" {name} is an output of a run, which model text cannot read: write it out."
    return ""


class MissingParameterError(TypeError, ValueError):
    """A family was called without all of its parameters."""
