"""Reports as plain text for a terminal, and as HTML for a notebook."""

import textwrap
from collections.abc import Sequence
from html import escape
from typing import NamedTuple

from .._arguments import Floats
from .._messages import aligned

MOST_SHOWN = 8


class Table(NamedTuple):
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    notes: Sequence[str] = ()

    def text(self) -> str:
        lines = [aligned([self.header, *self.rows], "  ")] if self.rows else []
        return "\n".join([self.title, *lines, *(textwrap.fill(note, 96) for note in self.notes)])

    def html(self) -> str:
        def line(tag: str, cells: Sequence[str]) -> str:
            inside = (f'<{tag} style="text-align: left">{escape(cell)}</{tag}>' for cell in cells)
            return f"<tr>{''.join(inside)}</tr>"

        body = "".join(line("td", row) for row in self.rows)
        table = f"<table><thead>{line('th', self.header)}</thead><tbody>{body}</tbody></table>"
        notes = "".join(f"<p>{escape(note)}</p>" for note in self.notes)
        return f"<div><p><b>{escape(self.title)}</b></p>{table if body else ''}{notes}</div>"


class Tabular:
    """A result that shows itself as a table."""

    def _table(self) -> Table:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self._table().text()

    def _repr_html_(self) -> str:
        return self._table().html()


def show_state(names: Sequence[str], state: Floats) -> str:
    shown = [f"{name} = {x:.7g}" for name, x in zip(names[:MOST_SHOWN], state, strict=False)]
    return ", ".join(shown + ["..."] * (len(names) > MOST_SHOWN))
