"""Models and families as plain text, and as LaTeX for notebooks."""

from collections.abc import Mapping

import numpy as np

from .._description.latex import equation_rows, name_latex, number_latex
from .._messages import listing
from .blueprint import Blueprint
from .parameters import Value

_MOST_LINES = 30


def describe(family: Blueprint, values: Mapping[str, Value]) -> str:
    """The name, states, equations and parameters, with what each parameter means."""
    heading = f"{family._name}: {family._title}" if family._title else family._name
    states = f"states {listing(family.states)}"
    if family.infected:
        states += f"; infected {listing(family.infected)}"
    text = [line.partition("#")[0].strip() for line in family._description.text.splitlines()]
    settings = {
        name: f"{name} = {_show(value)}" if (value := values.get(name, spec.default)) is not None
        else name
        for name, spec in family._specs.items()
    }  # fmt: skip
    width = max(map(len, settings.values()), default=0)
    parameters = [
        f"{settings[name]:{width}}  {spec.meaning}".rstrip() for name, spec in family._specs.items()
    ]
    lines = [heading, f"  {states}", *_cut([line for line in text if line])]
    if parameters:
        lines += ["  parameters", *_cut(parameters)]
    return "\n".join(lines)


def as_latex(family: Blueprint, values: Mapping[str, Value]) -> str | None:
    """The equations and parameters; None if they are too long to typeset."""
    rows = equation_rows(family._description)
    if rows is None or len(rows) + len(family._specs) > 2 * _MOST_LINES:
        return None
    for name, spec in family._specs.items():
        value = values.get(name, spec.default)
        row = f"{name_latex(name)} &"
        if isinstance(value, float):
            row += f"= {number_latex(value)}"
        elif value is not None:
            shown = f"shape {value.shape}" if isinstance(value, np.ndarray) else "a schedule"
            row += rf"= \text{{{shown}}}"
        if value is not None or spec.meaning:
            rows.append(row + (rf" \quad \text{{{spec.meaning}}}" if spec.meaning else ""))
    return "$$\\begin{aligned}\n" + " \\\\\n".join(rows) + "\n\\end{aligned}$$"


def _cut(lines: list[str]) -> list[str]:
    if len(lines) > _MOST_LINES:
        lines = [*lines[: _MOST_LINES - 1], f"... and {len(lines) - _MOST_LINES + 1} more"]
    return [f"    {line if len(line) <= 120 else line[:117] + '...'}" for line in lines]


def _show(value: Value) -> str:
    if isinstance(value, np.ndarray):
        spread = f", {value.min():.6g} to {value.max():.6g}" if value.size else ""
        return f"<shape {value.shape}{spread}>"
    return f"{value:.10g}" if isinstance(value, float) else repr(value)
