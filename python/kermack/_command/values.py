"""Reading the numbers and names that are typed on a command line."""

import math
import os
import re
from collections.abc import Iterable, Iterator
from itertools import pairwise
from pathlib import Path

from .._description.extra import read_expression
from .._description.graph import Graph
from .._messages import brief
from .errors import UsageError

Settings = dict[str, float | Path]
"""A path stands for the values in that file."""

_EQUALS = r"(?<![<>=!])=(?!=)"
_DATE = re.compile(r"(19|20)\d\d([-/])[01]\d\2[0-3]\d|[0-3]?\d([-/.])[0-3]?\d\3(19|20)\d\d")


def read_number(what: str, text: str) -> float:
    """A finite number, which may be arithmetic such as 1/7, in the grammar of model text."""
    graph = Graph()
    try:
        value = graph.values.get(read_expression(text, graph), math.nan)
    except ValueError:
        value = math.nan
    if not math.isfinite(value) or "#" in text:
        raise UsageError(
            f"{what} must be a finite number, such as 0.25, 5e-4 or 1/7; got {brief(text)}"
        )
    return value


def read_positive(flag: str, text: str) -> float:
    value = read_number(flag, text)
    if value <= 0:
        raise UsageError(f"{flag} must be positive; got {brief(text)}")
    return value


def read_whole(flag: str, text: str, least: int) -> int:
    # A seed may have more digits than a float keeps.
    value = int(text) if text.isdecimal() and len(text) < 100 else read_number(flag, text)
    if value < least or value != int(value):
        raise UsageError(f"{flag} must be a whole number from {least} on; got {brief(text)}")
    return int(value)


def read_path(what: str, text: str) -> Path:
    """From @FILE. No shell expands a ~ that follows the @."""
    if not (name := text.removeprefix("@").strip()):
        raise UsageError(f"{what} needs the name of a file after the @")
    return Path(os.path.expanduser(name))


def read_settings(what: str, words: Iterable[str]) -> Settings:
    """The name=value pairs. One word may hold several, with commas between them."""
    settings: Settings = {}
    for word in words:
        for name, value in map(split_pair, split_settings(word)):
            if not name:
                raise UsageError(
                    f"{what} must be given as name=value, with no comma within a number; "
                    f"got {brief(word)}"
                )
            if name in settings:
                raise UsageError(f"{what} must give each name once; got {brief(name)} twice")
            if value.startswith("@"):
                settings[name] = read_path(name, value)
            elif value.lower().endswith((".csv", ".tsv", ".txt")):
                raise UsageError(f"a file needs an @ before its name, as in {name}=@{value}")
            elif _DATE.fullmatch(value):
                raise UsageError(
                    f"{name} must be a number, and {value} looks like a date. Give the days since "
                    "the start; or if it is arithmetic, put it in brackets."
                )
            else:
                settings[name] = read_number(name, value)
    return settings


def split_settings(word: str) -> list[str]:
    """As `split_list`, but the name of a last file may hold commas."""
    before, _, path = word.rpartition("@")
    if "@" in word and os.path.exists(os.path.expanduser(path)):
        *others, last = split_list(f"{before}@")
        return [*others, last + path]
    return split_list(word)


def split_list(text: str) -> list[str]:
    """At the commas outside brackets."""
    cuts = [-1, *_outside_brackets(",", text), len(text)]
    items = (text[start + 1 : end].strip() for start, end in pairwise(cuts))
    return [item for item in items if item]


def split_pair(text: str) -> tuple[str, str]:
    """At the first = that is outside brackets and no comparison. Without one, the name is ""."""
    at = next(_outside_brackets(_EQUALS, text), -1)
    return text[: max(at, 0)].strip(), text[at + 1 :].strip()


def _outside_brackets(pattern: str, text: str) -> Iterator[int]:
    depth = 0
    for found in re.finditer(rf"([(\[{{])|([)\]}}])|{pattern}", text):
        if found[1] or found[2]:
            depth = depth + 1 if found[1] else max(depth - 1, 0)
        elif not depth:
            yield found.start()
