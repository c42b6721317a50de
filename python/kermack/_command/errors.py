"""Errors as the command shows them."""

import re

_EXPLAINED = (ValueError, TypeError, RuntimeError, ImportError, OSError, Warning)
_CARET = re.compile(r"\n(?P<text>.*)\n(?P<indent> *)\^(?=\n|$)")
_UNSTOPPED = re.compile(r"(?<![.?])(?=\n *Hint)")


class UsageError(ValueError):
    """A command line that cannot be understood."""


def one_line(error: BaseException | str) -> str:
    """The message on one line. A caret under model text becomes a mark within that text."""
    message = str(error)
    if isinstance(error, OSError) and error.strerror:
        message = f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    elif not isinstance(error, (str, *_EXPLAINED)) or not message:
        message = f"{type(error).__name__}: {message}".removesuffix(": ")
    message = _UNSTOPPED.sub(".", _CARET.sub(_mark_in_line, message))
    message = " ".join(message.split())
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in message)


def _mark_in_line(match: re.Match[str]) -> str:
    text, column = match["text"], len(match["indent"])
    marked = f"{text[:column]} <here> {text[column:]}"
    return f', in "{marked.strip()}".'
