"""The labels of the dimensions that a model's text leaves open: from --dims, or from its files."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from .._description.layout import WHOLE_NUMBER
from .._description.names import match_name
from .._description.syntax.statements import Statements
from .._messages import brief, listing
from .._tables.groups import parameter_labels, start_labels
from .._tables.table import folded
from .errors import UsageError
from .values import split_list, split_pair

Labels = Sequence[str | int]


def find_dims(
    text: Statements, flags: Sequence[str], files: Mapping[str, Path], starts: Sequence[Path]
) -> dict[str, Labels]:
    """`files` are by the name that each gives values to. The first file with the labels counts."""
    key_of = {
        index[1]: labels[0][1]
        for indices, labels in text.declarations
        for index in indices
        if len(labels) == 2 and labels[0][0] == "name"
    }
    keys = list(dict.fromkeys(key_of.values()))
    dims = _from_flags(flags, keys)
    # A label that the text spells out keeps that spelling, whatever a file has.
    written = [s for reference in text.subscripted.values() for s in reference.subscripts]
    spelt = {folded(s.label): s.label for s in written if s.word not in key_of}
    for key, labels in _from_files(text, key_of, files, starts, dims):
        if key not in dims and labels:
            dims[key] = _typed([spelt.get(folded(label), label) for label in labels], sort=True)
    if missing := [key for key in keys if key not in dims]:
        given = [*(f"{name}=@{path}" for name, path in files.items()), *(f"@{p}" for p in starts)]
        problem = f"were not found in {listing(given)}" if given else "are not given"
        raise UsageError(
            f"the labels of {missing[0]} {problem}. Add --dims {missing[0]}=child,adult, or take "
            "one of the model's indexed names from a CSV file with labels for all its indices"
        )
    return dims


def _from_flags(flags: Sequence[str], keys: list[str]) -> dict[str, Labels]:
    dims: dict[str, Labels] = {}
    for flag in flags:
        name, value = split_pair(flag)
        if not name or not value or any(split_pair(item)[0] for item in split_list(value)):
            raise UsageError(
                f"--dims takes one dimension at a time, as in bands=child,adult; got {brief(flag)}"
            )
        if (key := match_name(name, keys)) is None:
            known = f"those are {listing(keys)}" if keys else "there is none"
            raise UsageError(
                f"--dims names {brief(name)}, which is no dimension that the model's text leaves "
                f"open, as 'a in bands' does; {known}"
            )
        if key in dims:
            raise UsageError(f"--dims must give each name once; got {brief(name)} twice")
        if ends := re.fullmatch(r"(-?\d{1,15}) *\.\. *(-?\d{1,15})", value):
            dims[key] = range(int(ends[1]), int(ends[2]) + 1)
        elif value.startswith("@"):
            raise UsageError("--dims takes no file; without it, the labels are those of the files")
        elif WHOLE_NUMBER.fullmatch(value):
            raise UsageError(f"--dims takes labels, not a count; write {name}=1..{value}")
        else:
            listed = value[1:-1] if value[0] + value[-1] == "{}" else value
            dims[key] = _typed([label.strip("\"'") for label in split_list(listed)])
    return dims


def _from_files(
    text: Statements,
    key_of: Mapping[str, str],
    files: Mapping[str, Path],
    starts: Sequence[Path],
    known: Mapping[str, Labels],
) -> Iterator[tuple[str, list[str]]]:
    """Reads only the files that could add to `known`, which may grow meanwhile."""
    slots: dict[str, dict[int, str]] = {}
    ranks = {}
    for name, subscripts, _ in text.subscripted.values():
        ranks[name] = len(subscripts)
        own = {i: key for i, s in enumerate(subscripts) if (key := key_of.get(s.word or ""))}
        slots[name] = own | slots.get(name, {})

    def unknown(name: str, labels: Sequence[list[str]]) -> Iterator[tuple[str, list[str]]]:
        return ((key, labels[i]) for i, key in sorted(slots[name].items()) if i < len(labels))

    for given, path in files.items():
        base = match_name(given, list(slots))
        if base and not known.keys() >= {*slots[base].values()}:
            yield from unknown(base, parameter_labels(path, base, ranks[base]))
    for path in starts:
        if not known.keys() >= {*key_of.values()}:
            found = start_labels(path, list(text.states))
            for state in sorted(found.keys() & slots.keys(), key=list(found).index):
                yield from unknown(state, found[state])


def _typed(labels: list[str], sort: bool = False) -> Labels:
    """Whole numbers are numbers, as in the text. k + 1 must not depend on a file's order."""
    if not all(map(WHOLE_NUMBER.fullmatch, labels)):
        return labels
    return sorted(map(int, labels)) if sort else [*map(int, labels)]
