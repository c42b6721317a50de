"""Dimensions, and where each member of each state lies in the flat state."""

import itertools
import math
import re
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from .._messages import brief, did_you_mean, listing
from .names import UnknownNameError, plain_spelling

Labels = range | tuple[str | int, ...]

WHOLE_NUMBER = re.compile(r"0|-?[1-9][0-9]{0,17}")


@dataclass(frozen=True)
class Dimension:
    """What some indices run over."""

    indices: tuple[str, ...]
    labels: Labels
    key: str | None = None
    """Its name in `dims=`, unless the text lists its labels."""

    @property
    def name(self) -> str:
        return self.indices[0]

    def __len__(self) -> int:
        return len(self.labels)

    def position(self, label: object) -> int | None:
        """Labels are matched as text, so 1 is "1"."""
        if not isinstance(self.labels, range):
            return self._positions.get(str(label))
        if WHOLE_NUMBER.fullmatch(text := str(label)) and int(text) in self.labels:
            return self.labels.index(int(text))
        return None

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {str(label): position for position, label in enumerate(self.labels)}

    @cached_property
    def is_numeric(self) -> bool:
        return isinstance(self.labels, range) or all(isinstance(x, int) for x in self.labels)

    def matches(self, other: "Dimension") -> bool:
        """Whether an index over the one may stand for an index over the other."""
        return self is other or (None in (self.key, other.key) and self.labels == other.labels)

    def __str__(self) -> str:
        if isinstance(self.labels, range):
            return f"{self.labels[0]}..{self.labels[-1]}"
        shown = listing([str(label)[:40] for label in self.labels[:8]])
        return "{" + shown + (", ...}" if len(self) > 8 else "}")


def flat_name(name: str, dimensions: Sequence[Dimension], positions: Iterable[int]) -> str:
    labels = [str(d.labels[position]) for d, position in zip(dimensions, positions, strict=True)]
    return f"{name}[{','.join(labels)}]" if labels else name


def flat_names(name: str, dimensions: Sequence[Dimension]) -> Iterator[str]:
    """Those of all the array's members, the last index fastest."""
    if not dimensions:
        return iter((name,))
    members = itertools.product(*(map(str, dimension.labels) for dimension in dimensions))
    return (f"{name}[{','.join(labels)}]" for labels in members)


class Layout:
    """Arrays one after another, each with its last index fastest. A scalar has no dimensions."""

    def __init__(self, dimensions: Mapping[str, tuple[Dimension, ...]]) -> None:
        self.dimensions = dimensions
        self.arrays = tuple(dimensions)
        sizes = (math.prod(self.shape(name)) for name in self.arrays)
        self._starts = list(itertools.accumulate(sizes, initial=0))
        self._spans = dict(zip(self.arrays, map(range, self._starts, self._starts[1:])))  # noqa: B905
        self.size = self._starts[-1]

    def shape(self, array: str) -> tuple[int, ...]:
        return tuple(map(len, self.dimensions[array]))

    def span(self, array: str) -> range:
        return self._spans[array]

    def position(self, array: str, positions: Iterable[int]) -> int:
        """That of one member in the flat state."""
        offset = 0
        for dimension, position in zip(self.dimensions[array], positions, strict=True):
            offset = offset * len(dimension) + position
        return self._spans[array][offset]

    def array_at(self, position: int) -> str:
        return self.arrays[bisect_right(self._starts, position) - 1]

    def name(self, position: int) -> str:
        array = self.array_at(position)
        offset, positions = position - self._spans[array].start, []
        for size in reversed(self.shape(array)):
            offset, last = divmod(offset, size)
            positions.append(last)
        return flat_name(array, self.dimensions[array], reversed(positions))

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(name for item in self.dimensions.items() for name in flat_names(*item))

    def match(self, name: object) -> range | None:
        """The positions of all members for an array's name, and of one for a flat name."""
        if not isinstance(name, str):
            return None
        if array := self._array(name):
            return self._spans[array]
        base, _, labels = name.partition("[")
        if (array := self._array(base.strip())) and labels.endswith("]"):
            positions = _positions(self.dimensions[array], labels[:-1])
            if positions is not None:
                position = self.position(array, positions)
                return range(position, position + 1)
        return None

    def find(self, name: object, argument: str, kind: str = "state") -> range:
        """Like `match`, and raises an error about `argument` if there is no such name."""
        if not isinstance(name, str):
            raise TypeError(f"{argument} must name a {kind}; got {brief(name)}")
        if (found := self.match(name)) is None:
            raise UnknownNameError(
                f"{argument}: {brief(name)} is not a {kind}.{self.hint(name, kind)}"
            )
        return found

    def hint(self, name: str, kind: str = "state") -> str:
        """Sentences, each after a space, on what a name that is not here could be."""
        array = self._array(name.partition("[")[0].strip())
        if array and self.dimensions[array]:
            return f" {array} runs over {' and '.join(map(str, self.dimensions[array]))}."
        return f"{did_you_mean(name, self.arrays)} The {kind}s are {listing(self.arrays)}."

    def _array(self, name: str) -> str | None:
        return name if name in self._spans else self._by_spelling.get(plain_spelling(name))

    @cached_property
    def _by_spelling(self) -> dict[str, str]:
        return {plain_spelling(name): name for name in self.arrays}


def _positions(dimensions: Sequence[Dimension], text: str) -> list[int] | None:
    """Those of the labels between commas. A label may have commas of its own."""
    if not dimensions:
        return None
    first, *others = dimensions
    for end in [comma.start() for comma in re.finditer(",", text)] if others else [len(text)]:
        label = text[:end]
        for spelling in (label, label.strip(), label.strip().strip("\"'")):
            if (position := first.position(spelling)) is not None:
                rest = _positions(others, text[end + 1 :]) if others else []
                if rest is not None:
                    return [position, *rest]
                break
    return None
