"""Reading a model file as editors save it."""

from pathlib import Path

from .._tables.decoding import WESTERN, read_at_most, unicode_encoding
from .syntax.text import MAX_CHARACTERS


def read_model_file(path: Path) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or, failing those, Windows-1252."""
    if (data := read_at_most(path, 4 * MAX_CHARACTERS)) is None:
        raise ValueError(f"{path} is past the limit of {MAX_CHARACTERS:,} characters")
    marked = unicode_encoding(data)
    for encoding in (marked, WESTERN) if marked.startswith("utf-8") else (marked,):
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            continue
    raise ValueError(f"{path} is not text in a known encoding; save it as UTF-8")
