"""Numbers for the members of an indexed name, matched to its groups by their labels."""

from collections.abc import Iterable, Sequence
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np

from ..._arguments import Floats, Shape
from ..._description.layout import Dimension, Layout
from ..._labels import (
    LEVELS,
    Axes,
    Axis,
    Batch,
    Labels,
    as_labels,
    column_names,
    read_labelled,
    says_more,
)
from ..._messages import brief, did_you_mean

Dimensions = tuple[Dimension, ...]


class Part(NamedTuple):
    """What a name means: all the members of `base`, or one, which then has no dimensions."""

    name: str
    base: str
    span: range
    dimensions: Dimensions

    @property
    def shape(self) -> Shape:
        return tuple(map(len, self.dimensions))

    @property
    def places(self) -> slice:
        return slice(self.span.start, self.span.stop)


def match_part(layout: Layout, name: object) -> Part | None:
    if (span := layout.match(name)) is None:
        return None
    base = layout.array_at(span.start)
    if "[" in str(name):
        return Part(layout.name(span.start), base, span, ())
    return Part(base, base, span, layout.dimensions[base])


def find_part(layout: Layout, name: object, argument: str, kind: str = "state") -> Part:
    """Like `match_part`, and raises an error about `argument` if there is no such name."""
    layout.find(name, argument, kind)
    part = match_part(layout, name)
    assert part is not None
    return part


def as_names(given: str | Iterable[str], argument: str) -> tuple[str, ...]:
    """One string is one name."""
    if not isinstance(given, Iterable):
        raise TypeError(f"{argument} must be a list of names; got {brief(given)}")
    return (given,) if isinstance(given, str) else tuple(given)


def read_by_groups(
    what: str, value: Any, dimensions: Dimensions, written: Sequence[str] = ()
) -> tuple[Floats, Axes]:
    """One number, or shape [*batch, *indices]; and the labels of the batch's axes."""
    if type(value) in (list, tuple) and any(
        hasattr(item, "dims" if hasattr(item, "variable") else "keys")
        and len(getattr(item, "shape", [0])) >= len(dimensions) > 0
        for item in value
    ):
        # One with no labels is in the model's order, whatever the order of its neighbours.
        batch = Batch()
        read = (read_by_groups(what, item, dimensions, written) for item in value)
        items = [batch.line_up(what, *item, len(dimensions))[0] for item in read]
        return read_labelled(what, items)[0], batch.axes
    array, axes = read_labelled(what, value, keyed=bool(dimensions))
    if len(dimensions) == 1 and column_names(value) and array.shape[1:] == (1,) and len(array) > 1:
        # A table of one column is a series, and no batch of one.
        array, axes = array[:, 0], {-1: axes[-2]} if -2 in axes else {}
    return by_groups(what, array, axes, dimensions, written)


def by_groups(
    what: str, array: Floats, axes: Axes, dimensions: Dimensions, written: Sequence[str] = ()
) -> tuple[Floats, Axes]:
    """The same for an array that is already read. `written` are the name's indices in the text."""
    rank = len(dimensions)
    if not rank or not array.ndim:
        return array, axes
    if (
        rank > 1
        and (pairs := axes.get(-1, (None, None))[1]) is not None
        and _are_tuples(pairs, rank)
    ):
        rest = {place + 1: axis for place, axis in axes.items() if place != -1}
        return _unstacked(what, array, axes[-1][0], pairs, dimensions, written), rest
    if axes and array.ndim >= rank:
        places = _index_places(axes, dimensions, written)
        others = [place for place in range(-array.ndim, 0) if place not in places]
        array = np.moveaxis(array, places, range(-rank, 0))
        for own, (place, dimension) in enumerate(zip(places, dimensions, strict=True), -rank):
            if (labels := _own_labels(axes.get(place), dimension)) is not None:
                array = array.take(
                    _order(what, _positions(what, labels, dimension), (dimension,)), own
                )
        axes = {new: axes[old] for new, old in enumerate(others, -len(others)) if old in axes}
    require_shape(what, array.shape, dimensions)
    return array, axes


def require_shape(what: str, shape: Shape, dimensions: Dimensions) -> None:
    wanted = tuple(map(len, dimensions))
    if shape[-len(wanted) :] != wanted:
        over = " and ".join(
            f"{name} ({len(d):,})"
            for name, d in zip(dimension_names(dimensions), dimensions, strict=True)
        )
        raise ValueError(
            f"{what} must be one number, or an array whose shape ends in {wanted}, "
            f"for the groups of {over}; got shape {shape}"
        )


def require_matrix(what: str, matrix: Any, dimensions: Dimensions) -> None:
    if len(dimensions) != 2:
        raise TypeError(
            f"{what} cannot be a sparse matrix, which is for a parameter with two indices, "
            "such as M[p, r]"
        )
    require_shape(what, matrix.shape, dimensions)


def names_groups(axes: Axes, dimensions: Dimensions) -> bool:
    """Whether the labels, or the names of the axes, speak of these groups."""
    return any(
        _fit(_first_level(axis), dimension, "")
        for axis in axes.values()
        for dimension in dimensions
    )


def _first_level(axis: Axis) -> Axis:
    name, labels = axis
    if labels is None or not labels.size or not isinstance(labels[0], tuple):
        return axis
    return name, as_labels(dict.fromkeys(label[0] for label in labels))


def dimension_names(dimensions: Dimensions) -> list[str]:
    """Each after the first index declared over it, and after the next one where it repeats."""
    names: list[str] = []
    for dimension in dimensions:
        spare = f"{dimension.name}_{len(names)}"
        names.append(next((name for name in dimension.indices if name not in names), spare))
    return names


def _index_places(axes: Axes, dimensions: Dimensions, written: Sequence[str]) -> tuple[int, ...]:
    """The array's axis for each index: the last ones in order, unless names or labels disagree."""
    last = tuple(range(-len(dimensions), 0))
    fits = [
        {place: _fit(axis, dimension, name) for place, axis in axes.items()}
        for dimension, name in zip(dimensions, written or [""] * len(last), strict=True)
    ]

    def merit(places: tuple[int, ...]) -> tuple[int, bool, bool, int]:
        fit = sum(each.get(place, 0) for each, place in zip(fits, places, strict=True))
        return fit, places == last, list(places) == sorted(places), sum(places)

    claimed = {place for each in fits for place, fit in each.items() if fit}
    return max(permutations(sorted({*last, *claimed}), len(last)), key=merit) if claimed else last


def _fit(axis: Axis, dimension: Dimension, written: str) -> int:
    """How strongly an axis claims to be the dimension."""
    name, labels = axis[0], _own_labels(axis, dimension)
    claim = 4 * (name == written) + 4 * (
        name is not None and name in (*dimension.indices, dimension.key)
    )
    if labels is not None:
        known = [_position(label, dimension) is not None for label in labels[:50].tolist()]
        whole = all(known) and len(labels) == len(dimension)
        # Other things are numbered too, so numbers count only if they are all there.
        claim += whole + (whole or (any(known) and labels.dtype.kind in "OUT"))
    return claim


def _own_labels(axis: Axis | None, dimension: Dimension) -> Labels | None:
    """The axis's labels, unless they are a default 0, 1, 2... that the dimension lacks."""
    labels = axis[1] if axis else None
    if labels is None or says_more(axis):
        return labels
    if isinstance(dimension.labels, range):
        has_them = 0 in dimension.labels and len(labels) - 1 in dimension.labels
    else:
        has_them = all(dimension.position(label) is not None for label in range(len(labels)))
    return labels if has_them else None


def _position(label: object, dimension: Dimension) -> int | None:
    if (
        (found := dimension.position(label)) is None
        and isinstance(label, float)
        and label.is_integer()
    ):
        return dimension.position(int(label))
    return found


def _positions(what: str, labels: Labels, dimension: Dimension) -> Labels:
    own = dimension.labels
    if (
        isinstance(own, range)
        and labels.dtype.kind == "i"
        and labels.size
        and int(labels.min()) in own
        and int(labels.max()) in own
        and own.step == 1
    ):
        return labels - own.start
    positions = [_position(label, dimension) for label in labels.tolist()]
    if None in positions:
        label = labels.tolist()[positions.index(None)]
        raise ValueError(
            f"{what} has the label {brief(label)}, which is not a group of {dimension.name}."
            f"{did_you_mean(str(label), map(str, own[:1000]))} The groups are {dimension}."
        )
    return np.array(positions, np.intp)


def _order(what: str, positions: Labels, dimensions: Dimensions) -> Labels:
    """For each member, where it is among those given, which must hold each just once."""
    shape = tuple(map(len, dimensions))
    order = np.argsort(positions, kind="stable")
    found = np.append(positions[order], np.prod(shape))
    if (wrong := np.flatnonzero(found != np.arange(len(found)))).size:
        first = int(wrong[0])
        twice = found[first] < first
        where = np.unravel_index(found[first] if twice else first, shape)
        label = ", ".join(repr(d.labels[i]) for d, i in zip(dimensions, where, strict=True))
        fault = "has more than one value" if twice else "has no value"
        raise ValueError(
            f"{what} {fault} for the group {label} of {', '.join(dimension_names(dimensions))}"
        )
    return order


def _are_tuples(labels: Labels, length: int) -> bool:
    return labels.size > 0 and all(
        isinstance(label, tuple) and len(label) == length for label in labels
    )


def _unstacked(
    what: str,
    array: Floats,
    name: str | None,
    labels: Labels,
    dimensions: Dimensions,
    written: Sequence[str],
) -> Floats:
    """From one axis that has a label for each index, as a pandas MultiIndex does."""
    shape, rank = tuple(map(len, dimensions)), len(dimensions)
    names = [*(name or "").split(LEVELS), *[""] * rank]
    columns = [as_labels(label[level] for label in labels) for level in range(rank)]
    axes: Axes = {
        level - rank: (names[level] or None, as_labels(dict.fromkeys(column)))
        for level, column in enumerate(columns)
    }
    levels = [
        _positions(what, columns[place], dimension)
        for place, dimension in zip(
            _index_places(axes, dimensions, written), dimensions, strict=True
        )
    ]
    order = _order(what, np.asarray(np.ravel_multi_index(tuple(levels), shape)), dimensions)
    return array.take(order, -1).reshape(*array.shape[:-1], *shape)
