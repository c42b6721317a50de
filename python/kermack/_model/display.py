"""Models and families as plain text, and as LaTeX for notebooks."""

import re
from collections.abc import Mapping

import numpy as np

from .._description.arrays import ArrayModel
from .._description.description import Description
from .._description.graph import TIME
from .._description.latex import equation_rows
from .._description.syntax.source import Source, without_comments
from .._description.syntax.tokens import Spellings, statements
from .._description.typesetting import number_latex
from .._messages import listing
from .blueprint import Blueprint
from .values.groups import Dimensions
from .values.parameters import Value
from .values.schedule import Schedule

_MOST_LINES, _MOST_MEMBERS = 30, 6
_CLOSING = re.compile(r"[ \t,.]*;?[ \t]*")


def describe(family: Blueprint, values: Mapping[str, Value]) -> str:
    """The name, states, equations and parameters, with what each parameter means."""
    heading = f"{family._name}: {family._title}" if family._title else family._name
    text = [line.strip(" \t;") for line in _without_defaults(family._description).splitlines()]
    settings = {
        name: name if (value := values.get(name, spec.default)) is None
        else f"{name} = {_show(value, spec.dimensions)}"
        for name, spec in family._specs.items()
    }  # fmt: skip
    width = max(map(len, settings.values()), default=0)
    parameters = [
        f"{settings[name]:{width}}  {spec.meaning}".rstrip() for name, spec in family._specs.items()
    ]
    lines = [heading, *_states(family._description), *_cut([line for line in text if line])]
    if parameters:
        lines += ["  parameters", *_cut(parameters)]
    return "\n".join(lines)


def _without_defaults(description: Description) -> str:
    """The text, less the defaults: the list of parameters has the values that hold."""
    text, defaults = description.text, description.defaults
    source, kept, start = Source(text), [], 0
    for tokens in statements(source, Spellings(source)) if defaults else ():
        words = [word for _, word, _ in tokens]
        if words[0] in defaults and (words[1] in "=[" or words[1:5] == ["(", TIME, ")", "="]):
            kept.append(text[start : tokens[0][2]])
            start = _CLOSING.match(text, tokens[-1][2]).end()  # type: ignore[union-attr]
    return without_comments("".join([*kept, text[start:]]))


def _states(description: Description | ArrayModel) -> list[str]:
    """By base name, so that a million states print as quickly as three."""
    model = (isinstance(description, Description) and description.indexed) or description
    layout, labels = model.layout, []
    if isinstance(model, ArrayModel):
        dimensions = {d.key: d for d in model.names.indices.values() if d.key}
        labels = [f"  {key} {dimension}" for key, dimension in dimensions.items()]
    states = listing(
        [
            f"{name}[{','.join(d.name for d in dimensions)}]" if dimensions else name
            for name, dimensions in layout.dimensions.items()
        ]
    )
    if layout.size > len(layout.arrays):
        states += f" ({layout.size:,} members)"
    if infected := model.arguments["infected"]:
        states += f"; infected {listing(infected)}"
    return [f"  states {states}", *labels]


def as_latex(family: Blueprint, values: Mapping[str, Value]) -> str | None:
    """The equations and parameters; None if they are too long to typeset."""
    typeset = equation_rows(family._description)
    if typeset is None:
        return None
    rows, name_latex = typeset
    if len(rows) + len(family._specs) > 2 * _MOST_LINES:
        return None
    for name, spec in family._specs.items():
        value = values.get(name, spec.default)
        row = f"{name_latex(name)} &"
        if isinstance(value, float):
            row += f"= {number_latex(value)}"
        elif value is not None:
            shown = "a schedule" if isinstance(value, Schedule) else f"shape {value.shape}"
            row += rf"= \text{{{shown}}}"
        if value is not None or spec.meaning:
            rows.append(row + (rf" \quad \text{{{spec.meaning}}}" if spec.meaning else ""))
    return "$$\\begin{aligned}\n" + " \\\\\n".join(rows) + "\n\\end{aligned}$$"


def _cut(lines: list[str]) -> list[str]:
    if len(lines) > _MOST_LINES:
        lines = [*lines[: _MOST_LINES - 1], f"... and {len(lines) - _MOST_LINES + 1} more"]
    return [f"    {line if len(line) <= 120 else line[:117] + '...'}" for line in lines]


def _show(value: Value, dimensions: Dimensions) -> str:
    if isinstance(value, np.ndarray):
        if value.ndim == len(dimensions) == 1 and value.size <= _MOST_MEMBERS:
            members = zip(dimensions[0].labels, value, strict=True)
            return "{" + ", ".join(f"{label}: {number:.6g}" for label, number in members) + "}"
        spread = f", {value.min():.6g} to {value.max():.6g}" if value.size else ""
        return f"<shape {value.shape}{spread}>"
    if (entries := getattr(value, "nnz", None)) is not None:
        return f"<sparse, shape {np.shape(value)}, {entries:,} non-zero>"  # type: ignore[arg-type]
    return f"{value:.10g}" if isinstance(value, float) else repr(value)
