"""Subscripts and lists of labels as they are written, before any index is known."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from .source import Source
from .tokens import Token

MAX_SUBSCRIPTS = 8


class Written(NamedTuple):
    """One subscript. It is an index if `word` turns out to be one, and otherwise a label."""

    label: str
    word: str | None
    shift: int
    position: int


class Reference(NamedTuple):
    name: str
    subscripts: tuple[Written, ...]
    position: int


def listed(source: Source, tokens: Sequence[Token], start: int) -> tuple[list[Written], int]:
    """What the bracket at `start` lists between commas, and where the tokens go on after it."""
    _, opening, position = tokens[start]
    closing = "]" if opening == "[" else "}"
    found, first, depth = [], start + 1, 0
    for index in range(first, len(tokens)):
        kind, word, _ = tokens[index]
        if not depth and (kind == "," or word == closing):
            found.append(_written(source, tokens[first:index], tokens[index]))
            first = index + 1
            if kind != ",":
                return found, first
        depth += (kind == "(") - (kind == ")")
    raise source.error(position, "this bracket is never closed", f"add a {closing!r}.")


def _written(source: Source, tokens: Sequence[Token], following: Token) -> Written:
    if not tokens:
        raise source.error(following[2], "an index or a label is missing", "put one here.")
    _, word, position = tokens[0]
    label = source.excerpt(position, following[2])
    match [kind for kind, _, _ in tokens]:
        case ["text"]:
            return Written(word[1:-1], None, 0, position)
        case ["name"]:
            return Written(label, word, 0, position)
        case ["name", "+" | "-" as sign, "number"] if tokens[2][1].isdigit():
            return Written(label, word, int(sign + tokens[2][1][:18]), position)
        case ["-", "number"]:
            return Written("-" + tokens[1][1], None, 0, position)
    return Written(label, None, 0, position)


def without_subscripts(
    source: Source, tokens: Sequence[Token], never: frozenset[str], found: dict[int, Reference]
) -> Iterator[Token]:
    """The tokens with x for each x[...], which goes into `found` by its position."""
    index = 0
    while index < len(tokens):
        yield (token := tokens[index])
        kind, word, position = token
        index += 1
        if kind != "name" or tokens[index][1] != "[" or word in never:
            continue
        if word in ("and", "or", "not", "when") and tokens[index][2] > position + len(word):
            continue
        subscripts, index = listed(source, tokens, index)
        if len(subscripts) > MAX_SUBSCRIPTS:
            headline = f"{word} is past the limit of {MAX_SUBSCRIPTS} subscripts"
            raise source.error(position, headline, "merge some indices.")
        found[position] = Reference(word, tuple(subscripts), position)
