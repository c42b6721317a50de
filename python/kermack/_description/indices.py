"""What each index runs over, and so which dimensions each array has."""

import itertools
import math
from collections import Counter
from collections.abc import Iterable, Mapping
from numbers import Integral

import numpy as np

from .._messages import brief, listing
from .graph import Graph
from .layout import WHOLE_NUMBER, Dimension, Labels
from .names import match_name
from .scope import Arrays, Scope
from .syntax.expressions import parse
from .syntax.source import Source
from .syntax.statements import Statements
from .syntax.subscripts import Reference, Written, listed
from .syntax.tokens import Token

MAX_MEMBERS = 10_000_000
"""Of a dimension, and of all the states together."""

Dims = Mapping[str, Iterable[object] | int]

_FORMS = "write 'k in 1..3', 'a in {child, adult}', or 'a in bands' with dims={'bands': [...]}."


def read_indices(text: Statements, dims: Dims | None) -> dict[str, Dimension]:
    if not isinstance(dims := {} if dims is None else dims, Mapping):
        raise TypeError(f"dims must map names to lists of labels; got {brief(dims)}")
    keys = [key for key in dims if isinstance(key, str)]
    groups: dict[str | int, list[str]] = {}
    labels: dict[str | int, Labels] = {}
    declared: dict[str, int] = {}
    for indices, tokens in text.declarations:
        kind, word, position = tokens[0]
        key: str | int | None = position
        if kind != "name" or len(tokens) != 2:
            labels[position] = _written_labels(text, tokens)
        elif (key := match_name(word, keys)) is None:
            hint = f"pass dims={{{word!r}: [...]}}, or list them here, as in {{child, adult}}."
            raise text.source.error(position, f"the labels of {word} are not given", hint)
        elif key not in labels:
            labels[key] = _given_labels(f"dims[{key!r}]", dims[key])
        for _, index, place in indices:
            if index in declared or index in text.states or index in text.named:
                use = "a state" if index in text.states else "defined"
                use = "an index" if index in declared else use
                raise text.source.error(place, f"{index} is already {use}", "use another name.")
            declared[index] = place
            groups.setdefault(position if key is None else key, []).append(index)
    for unused in (key for key in dims if key not in groups or not isinstance(key, str)):
        raise ValueError(f"dims has {brief(unused)}, but no line such as 'a in {unused}' uses it")
    dimensions = [
        Dimension(tuple(names), labels[key], key if isinstance(key, str) else None)
        for key, names in groups.items()
    ]
    return {index: dimension for dimension in dimensions for index in dimension.indices}


def _written_labels(text: Statements, tokens: list[Token]) -> Labels:
    source, position = text.source, tokens[0][2]
    kinds = [kind for kind, _, _ in tokens]
    if ".." in kinds:
        dots = kinds.index("..")
        first = _whole_number(text, [*tokens[:dots], ("end", "", tokens[dots][2])])
        last = _whole_number(text, tokens[dots + 1 :])
        if last < first:
            raise source.error(position, "this range is empty", "write the lower end first.")
        if last - first >= MAX_MEMBERS:
            headline = f"this range is past the limit of {MAX_MEMBERS:,} members"
            raise source.error(position, headline, "shorten it.")
        return range(first, last + 1)
    if tokens[0][:2] not in (("(", "{"), ("(", "[")):
        raise source.error(position, "these are no labels", _FORMS)
    found, after = listed(source, tokens, 0)
    if kinds[after] != "end":
        raise source.error(tokens[after][2], "the labels end before this", _FORMS)
    seen = set()
    for label, _, _, place in found:
        if label in seen:
            raise source.error(place, f"the label {brief(label)} comes twice", "remove one.")
        seen.add(label)
    labels = [written.label for written in found]
    return _compact([*map(int, labels)] if all(map(WHOLE_NUMBER.fullmatch, labels)) else labels)


def _whole_number(text: Statements, tokens: list[Token]) -> int:
    graph, expression = Graph(), parse(text.source, tokens)
    value = math.nan
    if all(kind not in ("name", "sum") for kind, _, _ in expression.steps):
        value = graph.values[Scope(text, Arrays(graph)).build(expression)]
    if not (value.is_integer() and abs(value) < 1e15):
        hint = "for a size that varies, write 'k in stages' and pass dims={'stages': range(1, 4)}."
        raise text.source.error(tokens[0][2], "a range must end in plain whole numbers", hint)
    return int(value)


def _given_labels(argument: str, given: object) -> Labels:
    if isinstance(given, Integral) and not isinstance(given, bool):
        given = range(int(given))
    if isinstance(given, str | bytes | set | frozenset) or not isinstance(given, Iterable):
        raise TypeError(f"{argument} must be a list of labels, or a count; got {brief(given)}")
    if hasattr(given, "__array__"):
        if (array := np.asarray(given)).ndim != 1:
            raise ValueError(f"{argument} must be a list of labels; got the shape {array.shape}")
        given = list(given) if array.dtype.kind in "mM" else array.tolist()
    labels: Labels | list[str | int]
    if isinstance(given, range) and given.step == 1:
        labels = given[: MAX_MEMBERS + 1]
    else:
        labels = [
            int(x) if isinstance(x, Integral) and not isinstance(x, bool) else str(x)
            for x in itertools.islice(given, MAX_MEMBERS + 1)
        ]
    if not labels:
        raise ValueError(f"{argument} must have at least one label")
    if len(labels) > MAX_MEMBERS:
        raise ValueError(f"{argument} is past the limit of {MAX_MEMBERS:,} labels")
    if isinstance(labels, range):
        return labels
    if len(set(map(str, labels))) < len(labels):
        [(label, _)] = Counter(map(str, labels)).most_common(1)
        raise ValueError(f"{argument} must have each label once; got {brief(label)} again")
    return _compact(labels)


def _compact(labels: list[int] | list[str] | list[str | int]) -> Labels:
    if isinstance(first := labels[0], int) and labels == [*range(first, first + len(labels))]:
        return range(first, first + len(labels))
    return tuple(labels)


def find_dimensions(source: Source, references: Iterable[Reference], arrays: Arrays) -> None:
    """Give each name the dimensions of the indices that first subscript it, and check the rest."""
    indices, known = arrays.indices, arrays.dimensions
    first: dict[str, Reference] = {}
    slots: dict[str, list[Dimension | None]] = {}
    labels: dict[tuple[str, int], list[Written]] = {}
    for reference in references:
        name, subscripts, position = reference
        if subscripts and (not indices or name in indices or name in ("t", "pi")):
            raise source.error(
                position,
                f"{name} takes no subscripts" if indices else "no index is declared",
                f"for a product write {name} * [...]. For groups, declare an index, as in "
                "'k in 1..3' or 'a in {child, adult}'.",
            )
        if name not in slots:
            first[name] = reference
            slots[name] = [*known[name]] if name in known else [None] * len(subscripts)
        own = slots[name]
        if len(subscripts) != len(own):
            where = f"on line {source.line_number(first[name].position)}"
            raise source.error(
                position,
                f"{name} has {_count(len(subscripts))} here, and {_count(len(own))} "
                + ("in the model" if name in known else where),
                "a name has the same indices everywhere; add its members with sum(x[a] for a).",
            )
        for slot, written in enumerate(subscripts):
            dimension, usual = indices.get(written.word or ""), own[slot]
            if dimension is None:
                labels.setdefault((name, slot), []).append(written)
            elif usual is None:
                own[slot] = dimension
            elif not usual.matches(dimension):
                raise source.error(
                    written.position,
                    f"{written.word} runs over {dimension.key or dimension}, but {name} over "
                    f"{usual.key or usual}",
                    f"a name has the same indices everywhere: here {listing(usual.indices)}.",
                )
    for name, own in slots.items():
        known[name] = tuple(
            _by_labels(source, name, labels[name, slot], indices) if found is None else found
            for slot, found in enumerate(own)
        )


def _count(subscripts: int) -> str:
    return {0: "no subscript", 1: "one subscript"}.get(subscripts, f"{subscripts} subscripts")


def _by_labels(
    source: Source, name: str, used: list[Written], indices: Mapping[str, Dimension]
) -> Dimension:
    """The one dimension that has these labels, for an array that no index subscripts."""
    fitting = [d for d in indices.values() if all(d.position(w.label) is not None for w in used)]
    if fitting and all(map(fitting[0].matches, fitting)):
        return fitting[0]
    if fitting:
        headline = f"it is not clear which index {name} has"
        hint = f"use it once with an index, as in {name}[{fitting[0].name}]."
    else:
        headline = f"{brief(used[0].label)} in {name}[...] is no index, and no index has its labels"
        hint = f"the indices are {listing(list(indices))}; declare another as in 'k in 1..3'."
    raise source.error(used[0].position, headline, hint)
