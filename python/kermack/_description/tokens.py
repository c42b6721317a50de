"""Splitting a line of model text into tokens, and pointing at a fault in it."""

import re
import unicodedata
from typing import NamedTuple


class ModelTextError(ValueError):
    """Model text that cannot be read. The message gives the line, a caret and a hint."""


# Kind ("name", "number", "end" or the sign itself), text, and column from 0.
Token = tuple[str, str, int]


class Line(NamedTuple):
    number: int
    text: str

    def error(self, column: int, headline: str, hint: str) -> ModelTextError:
        start = max(0, column - 60)
        shown = "".join(c if c.isprintable() else " " for c in self.text[start : column + 40])
        lead = "..." if start else ""
        return ModelTextError(
            f"line {self.number}: {headline}\n"
            f"    {lead}{shown.rstrip()}\n"
            f"    {' ' * (len(lead) + column - start)}^\n"
            f"Hint: {hint}"
        )


# One character for one, so that columns still match what the user typed.
_TYPESET = str.maketrans(
    dict.fromkeys("−–—‐‑﹣－", "-")
    | dict.fromkeys("×·∙⋅∗•", "*")
    | dict.fromkeys("÷∕⁄", "/")
    | dict.fromkeys("′’", "'")
    | dict.fromkeys("⟶⇒➔➝", "→")
    | dict.fromkeys("\ufeff\u200b\u200e\u200f\u2060\x1a", " ")
    | {chr(ord(sign) + 0xFEE0): sign for sign in "()+*/:=,^>#"}
)
_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_LOWERED = str.maketrans(_RAISED + "⁻", "0123456789-")
_TOKEN = re.compile(
    rf"""(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
       | (?P<name>[^\W\d{_RAISED}][^\W{_RAISED}]*)
       | (?P<arrow>--?>|→)
       | (?P<power>\*\*)
       | (?P<sign>[-+*/^(),:='])
       | (?P<raised>⁻?[{_RAISED}]+)
       | (?P<other>\S)""",
    re.VERBOSE,
)
MAX_NAME_LENGTH = 200


def tokenize(line: Line) -> list[Token]:
    """The line's tokens up to any comment, closed by an "end" token."""
    text = line.text if line.text.isascii() else line.text.translate(_TYPESET)
    text = text.partition("#")[0].rstrip()
    tokens: list[Token] = []
    for match in _TOKEN.finditer(text):
        kind, word, column = match.lastgroup, match.group(), match.start()
        if kind == "sign":
            tokens.append((word, word, column))
        elif kind == "name":
            tokens.append((kind, _checked_name(line, word, column), column))
        elif kind == "number":
            tokens.append((kind, word, column))
        elif kind == "arrow":
            tokens.append(("->", word, column))
        elif kind == "power":
            tokens.append(("^", word, column))
        elif kind == "raised":
            tokens += [("^", word, column), ("number", word.translate(_LOWERED), column)]
        else:
            raise line.error(
                column,
                f"{word!r} has no meaning in model text",
                "use names, numbers, + - * / ^ and round brackets. Model text is not Python.",
            )
    tokens.append(("end", "", len(text)))
    return tokens


def _checked_name(line: Line, word: str, column: int) -> str:
    if len(word) > MAX_NAME_LENGTH:
        raise line.error(
            column, f"a name is past the limit of {MAX_NAME_LENGTH} characters", "shorten it."
        )
    if word.isascii():
        return word
    # Python normalises keyword arguments in the same way.
    name = unicodedata.normalize("NFKC", word)
    if not name.isidentifier():
        raise line.error(column, f"{word!r} is not a name", "start a name with a letter.")
    return "pi" if name == "π" else name
