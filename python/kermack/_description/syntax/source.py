"""Model text, and pointing at a fault in it."""

import re
from bisect import bisect_right
from functools import cached_property

LINE_BREAKS = "\n\r\x85\u2028\u2029"
QUOTED = rf"""["“”][^"“”{LINE_BREAKS}]*["“”]"""
# A single quote is a prime, except where a label begins.
_SINGLY_QUOTED = rf"[\[{{,] *'[^'{LINE_BREAKS}]*'"
_COMMENT = re.compile(f"({QUOTED}|{_SINGLY_QUOTED})|#[^{LINE_BREAKS}]*")
_LINE_BREAK = re.compile(f"\r\n|[{LINE_BREAKS}]")


class ModelTextError(ValueError):
    """Model text that cannot be read. The message gives the line, a caret and a hint."""


def without_comments(text: str) -> str:
    return _COMMENT.sub(r"\1", text) if "#" in text else text


class Source:
    """The text as the user wrote it. A position is an index into it."""

    def __init__(self, text: str) -> None:
        self.text = text

    @cached_property
    def _line_starts(self) -> list[int]:
        return [0, *(match.end() for match in _LINE_BREAK.finditer(self.text))]

    def column(self, position: int) -> int:
        return position - self._line_starts[self.line_number(position) - 1]

    def line_number(self, position: int) -> int:
        return bisect_right(self._line_starts, position)

    def excerpt(self, start: int, end: int) -> str:
        """That part of the text on one line, without comments."""
        return " ".join(without_comments(self.text[start:end]).split())

    def error(self, position: int, headline: str, hint: str) -> ModelTextError:
        before = _LINE_BREAK.split(self.text[max(0, position - 61) : position])[-1]
        after = _LINE_BREAK.split(self.text[position : position + 40])[0]
        if len(before) > 60:
            before = "..." + before[1:]
        shown = "".join(c if c.isprintable() else " " for c in before + after)
        return ModelTextError(
            f"line {self.line_number(position)}: {headline}\n"
            f"    {shown.rstrip()}\n"
            f"    {' ' * len(before)}^\n"
            f"Hint: {hint}"
        )
