"""Model text, and pointing at a fault in it."""

import re
from typing import NamedTuple

LINE_BREAKS = "\n\r\x85\u2028\u2029"
_COMMENT = re.compile(f"#[^{LINE_BREAKS}]*")
_LINE_BREAK = re.compile(f"\r\n|[{LINE_BREAKS}]")


class ModelTextError(ValueError):
    """Model text that cannot be read. The message gives the line, a caret and a hint."""


class Source(NamedTuple):
    """The text as the user wrote it. A position is an index into it."""

    text: str

    def line_number(self, position: int) -> int:
        return len(_LINE_BREAK.findall(self.text, 0, position)) + 1

    def excerpt(self, start: int, end: int) -> str:
        """That part of the text on one line, without comments."""
        part = self.text[start:end]
        return " ".join((_COMMENT.sub("", part) if "#" in part else part).split())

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
