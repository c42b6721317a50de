"""Reading the numbers and names that are typed on a command line."""

import math
from collections.abc import Iterable

from .._description.extra import read_expression
from .._description.graph import Graph
from .._messages import brief
from .errors import UsageError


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


def read_settings(what: str, words: Iterable[str]) -> dict[str, float]:
    """The name=value pairs. One word may hold several, with commas between them."""
    settings = {}
    for word in words:
        for pair in split_list(word):
            name, equals, value = (part.strip() for part in pair.partition("="))
            if not name or not equals:
                raise UsageError(
                    f"{what} must be given as name=value, with no comma within a number; "
                    f"got {brief(word)}"
                )
            if name in settings:
                raise UsageError(f"{what} must give each name once; got {brief(name)} twice")
            settings[name] = read_number(name, value)
    return settings


def split_list(text: str) -> list[str]:
    return [item.strip() for item in text.split(",") if item.strip()]
