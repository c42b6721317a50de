"""Families of the catalogue, which add meanings, a compiled kernel and the papers' rescalings."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .. import _core
from .._arguments import Floats, require
from .._description.description import Description
from .._description.reader import read_model
from .blueprint import Blueprint, Scale
from .family import Family
from .kernels.interpreted import ModelKernel
from .model import Model
from .values.parameters import Parameter, Value, shape_of, value_at
from .values.schedule import Schedule


@dataclass(frozen=True)
class Entry:
    """A catalogue family. Its parameters are in the order of its struct in `cpp/models`."""

    name: str
    title: str
    text: str
    states: tuple[str, ...]
    parameters: Mapping[str, Parameter]
    infected: tuple[str, ...] = ("I",)
    bounds: tuple[str, ...] = ()
    at_least: tuple[tuple[str, str], ...] = ()
    """Pairs of parameters of which the first may not be below the second."""
    planar_text: str | None = None
    rescale: Callable[[Mapping[str, Floats]], tuple[Model, Scale]] | None = None


class PublishedFamily(Family):
    def __init__(self, entry: Entry) -> None:
        self._entry, self._name, self._title = entry, entry.name, entry.title
        self._specs = entry.parameters
        self.__module__ = "kermack.models"
        self.__doc__ = f"{entry.title}.\n\n" + "\n".join(
            f"{name}: {spec.meaning}" for name, spec in entry.parameters.items()
        )
        self.__signature__ = inspect.Signature(
            [
                inspect.Parameter(
                    name,
                    inspect.Parameter.KEYWORD_ONLY,
                    default=inspect.Parameter.empty if spec.default is None else spec.default,
                )
                for name, spec in entry.parameters.items()
            ]
        )

    @cached_property
    def _description(self) -> Description:  # type: ignore[override]
        entry = self._entry
        description = read_model(entry.text, entry.infected, entry.states, entry.bounds)
        assert isinstance(description, Description)
        return replace(description, parameters=tuple(entry.parameters))

    @cached_property
    def _kernel(self) -> _core.Kernel:
        return _core.Kernel.compiled(self._name)

    def _check(self, params: Mapping[str, Value]) -> None:
        for high, low in self._entry.at_least:
            pair = params[high], params[low]
            if any(isinstance(value, Schedule) and value._dated for value in pair):
                continue  # until a run has turned the dates into days
            t = _closest_time(*pair)
            above, below = (np.asarray(value_at(value, t)) for value in pair)
            rule = f"at least {self._specs[low].label(low)}"
            require(f"parameter {self._specs[high].label(high)}", above, above >= below, rule)

    @cached_property
    def _planar(self) -> Family | None:
        return None if self._entry.planar_text is None else PlanarFamily(self)

    def _reduced(self) -> Family | None:
        return self._planar

    def _rescaled(
        self, params: Mapping[str, Value]
    ) -> tuple[Blueprint, dict[str, Value], Scale] | None:
        if self._entry.rescale is None:
            return None
        for name, value in params.items():
            if isinstance(value, Schedule):
                raise ValueError(f"rescaled() needs constant parameters; {name} is a Schedule")
        # What overflows is refused by name as a parameter of the scaled model.
        with np.errstate(all="ignore"):
            scaled, scale = self._entry.rescale({name: np.asarray(v) for name, v in params.items()})
        return scaled._family, scaled._values, scale

    def __reduce__(self) -> str:
        return self._name


class PlanarFamily(PublishedFamily):
    """An SIRS family on the plane S + I + R = births / d."""

    def __init__(self, full: PublishedFamily) -> None:
        entry = full._entry
        parameters = dict(entry.parameters)
        parameters["d"] = parameters["d"]._replace(sign="positive")
        super().__init__(
            replace(
                entry,
                name=f"{entry.name}.reduced()",
                text=entry.planar_text or "",
                states=("I", "R"),
                parameters=parameters,
                planar_text=None,
            )
        )
        self._full = full

    @cached_property
    def _description(self) -> Description:  # type: ignore[override]
        description = super()._description
        return replace(description, bounds=(description.named["S"],))

    @cached_property
    def _kernel(self) -> _core.Kernel:
        return ModelKernel(self._description).core

    def _check(self, params: Mapping[str, Value]) -> None:
        graph = self._description.graph
        for name in map(graph.names.get, graph.beneath(self._description.bounds)):
            if name and isinstance(params.get(name), Schedule):
                raise ValueError(
                    f"reduced() needs a constant total, so {name} must not be a Schedule"
                )


def _closest_time(high: Value, low: Value) -> float | Floats:
    """For each member, the time at which `high` is least above `low`."""
    shape = np.broadcast_shapes(shape_of(high), shape_of(low))
    switches = [
        np.broadcast_to(t, shape) for v in (high, low) if isinstance(v, Schedule) for t in v.times
    ]
    if not switches:
        return 0.0
    # The difference is linear between switches, so it is least next to one of them.
    times = np.concatenate([switches, np.nextafter(switches, -np.inf)])
    least = np.argmin(value_at(high, times) - value_at(low, times), axis=0, keepdims=True)
    return np.asarray(np.take_along_axis(times, least, axis=0)[0])
