"""The single numbers that can be fitted or varied, and the names that users know them by."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats, Shape
from .._description.layout import Dimension, Layout, flat_name, flat_names
from .._description.names import UnknownNameError, match_name, plain_spelling
from .._messages import brief, did_you_mean, listing
from .._model.blueprint import Blueprint
from .._model.model import Model
from .._model.values.groups import Dimensions, find_part, match_part
from .._model.values.parameters import Value
from .._model.values.schedule import Schedule
from .._model.values.sparse import is_sparse

Places = NDArray[np.intp]

_START = "(0)"


class Unknown(NamedTuple):
    name: str
    kind: Literal["parameter", "start", "spread"]
    target: str
    """A parameter or state of the written-out model."""
    entry: int | None = None
    """Which of a schedule's values."""


class Group(NamedTuple):
    """What one name means."""

    name: str
    members: tuple[Unknown, ...]
    dimensions: Dimensions = ()

    @property
    def shape(self) -> Shape:
        return tuple(map(len, self.dimensions))


def members_of(groups: Iterable[Group]) -> tuple[Unknown, ...]:
    return tuple(unknown for group in groups for unknown in group.members)


def places_of(groups: Iterable[Group]) -> Iterator[Places]:
    """Where each group's members are among those of all, in the group's shape."""
    end = 0
    for group in groups:
        yield np.arange(end, end := end + len(group.members)).reshape(group.shape)


class Names:
    """A model's parameters and starts, and any further parameters: `own` and `spreads`."""

    def __init__(
        self,
        family: Blueprint,
        values: Mapping[str, Value],
        own: Sequence[str] = (),
        spreads: Mapping[str, Dimensions] | None = None,
    ) -> None:
        self._description, self._values, self._spreads = family._description, values, spreads or {}
        self._start_of = {
            name: parameter
            for name, (parameter, lines) in family._settings.items()
            if not lines and parameter in values and not self._description.layout.match(name)
        }
        """The parameter that starts a quantity which is no state, such as a concentration."""
        dimensions = {}
        for name, value in values.items():
            dimensions[name] = family._specs[name].dimensions
            if isinstance(value, Schedule):
                entries = Dimension((f"{name}_entry",), range(len(value.times)))
                dimensions[name] = (entries, *dimensions[name])
        self._layout = Layout(
            {**dimensions, **_dimensions_of(own, self._description.layout), **self._spreads}
        )

    def find_all(self, names: Iterable[object], argument: str, states: bool = False) -> list[Group]:
        """With `states`, a state's plain name also means its start."""
        groups = [self._find(name, argument, states) for name in names]
        seen: set[tuple[object, ...]] = set()
        for unknown in members_of(groups):
            if unknown[1:] in seen:
                raise ValueError(f"{argument} must name each number once; got {unknown.name} twice")
            seen.add(unknown[1:])
        return groups

    def _find(self, name: object, argument: str, states: bool) -> Group:
        description = self._description
        if isinstance(name, str) and match_part(self._layout, name) is None:
            start = self._start_of.get(name.removesuffix(_START))
            if start and start.endswith("_start"):
                if not (states or name.endswith(_START)):
                    raise UnknownNameError(
                        f"{argument}: {name} is not a parameter; its start is '{name}{_START}'"
                    )
                return self._find(start, argument, states)._replace(name=name)
            if name.endswith(_START):
                return self._start(name.removesuffix(_START), _START, argument)
            if description.layout.match(name):
                if states:
                    return self._start(name, "", argument)
                raise UnknownNameError(
                    f"{argument}: {name} is a state, not a parameter; its start is '{name}{_START}'"
                )
            if match_name(name, [n for n in description.named if n not in self._values]):
                raise UnknownNameError(
                    f"{argument}: {name} is not a parameter, since a line '{name} = ...' of the "
                    "model fixes it"
                )
        part = find_part(self._layout, name, argument, "parameter")
        value = self._values.get(part.base)
        if is_sparse(value.values[0] if isinstance(value, Schedule) else value):
            raise ValueError(
                f"{argument}: {part.base} is a sparse matrix; make it dense to vary its members, "
                "or multiply it by a parameter in the model's text"
            )
        first = self._layout.span(part.base).start
        members = tuple(self._member(part.base, place - first) for place in part.span)
        return Group(part.name, members, part.dimensions)

    def _member(self, base: str, offset: int) -> Unknown:
        dimensions = self._layout.dimensions[base]
        place = [*map(int, np.unravel_index(offset, self._layout.shape(base)))]
        name = flat_name(base, dimensions, place)
        if isinstance(self._values.get(base), Schedule):
            return Unknown(name, "parameter", flat_name(base, dimensions[1:], place[1:]), place[0])
        return Unknown(name, "spread" if base in self._spreads else "parameter", name)

    def _start(self, state: str, suffix: str, argument: str) -> Group:
        layout = self._description.layout
        part = find_part(layout, state, argument)
        names = map(layout.name, part.span)
        members = tuple(Unknown(name + suffix, "start", name) for name in names)
        return Group(part.name + suffix, members, part.dimensions)

    def model_with(self, model: Model, unknowns: Sequence[Unknown], x: Floats) -> Model:
        """The model, which is no batch, with those of the values that are its own."""
        own, arrays = self._values, {}
        for unknown, number in zip(unknowns, x, strict=True):
            part = match_part(self._layout, unknown.name) if unknown.kind == "parameter" else None
            if part is None or part.base not in own:
                continue
            if part.base not in arrays:
                value, shape = own[part.base], self._layout.shape(part.base)
                if isinstance(value, Schedule):
                    value = value.values[(..., *[None] * (len(shape) - value.values.ndim))]
                arrays[part.base] = np.broadcast_to(value, shape).copy()
            arrays[part.base].flat[part.span.start - self._layout.span(part.base).start] = number
        changes: dict[str, Any] = {
            name: Schedule(old.times, new, old.kind)
            if isinstance(old := own[name], Schedule)
            else new
            for name, new in arrays.items()
        }
        return model.replace(**changes)


def _dimensions_of(names: Sequence[str], states: Layout) -> dict[str, Dimensions]:
    """Gathers flat names into arrays: over one of the model's dimensions, if they span one."""
    members: dict[str, list[str]] = {}
    for name in names:
        members.setdefault(name.partition("[")[0], []).append(name)
    known = [(d,) for own in states.dimensions.values() for d in own]
    found: dict[str, Dimensions] = {}
    for base, flat in members.items():
        labels = tuple(name[len(base) + 1 : -1] for name in flat)
        fitting = (own for own in [(), *known] if [*flat_names(base, own)] == flat)
        found[base] = next(fitting, (Dimension((f"{base}_member",), labels),))
    return found


class ByName(Mapping[str, Any]):
    """A read-only mapping from each group's name, which also finds any member by its own."""

    def __init__(self, groups: Sequence[Group], pick: Callable[[Places], Any]) -> None:
        self._groups, self._pick = groups, pick

    @cached_property
    def _places(self) -> dict[str, Places]:
        places = {u.name: np.array(i) for i, u in enumerate(members_of(self._groups))}
        return places | dict(zip(self, places_of(self._groups), strict=True))

    def find(self, name: object, argument: str) -> Any:
        if isinstance(name, str):
            if name in self._places:
                return self._pick(self._places[name])
            for known, places in self._places.items():
                if _loosely(known) == _loosely(name):
                    return self._pick(places)
        raise UnknownNameError(
            f"{argument}: {brief(name)} is not among {listing(list(self))}."
            f"{did_you_mean(str(name), self._places)}"
        )

    def __getitem__(self, name: str) -> Any:
        return self.find(name, "[...]")

    def __iter__(self) -> Iterator[str]:
        return (group.name for group in self._groups)

    def __len__(self) -> int:
        return len(self._groups)

    def __repr__(self) -> str:
        return repr(dict(self))

    def __reduce__(self) -> tuple[object, ...]:
        return dict, (dict(self),)


def _loosely(name: str) -> str:
    return plain_spelling(name).translate(dict.fromkeys(map(ord, " '\"")))
