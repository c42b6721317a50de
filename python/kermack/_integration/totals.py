"""Integrals and peaks of named quantities, which the core finds as it runs."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from .._arguments import Floats
from .._model.expressions.quantities import find_quantities
from .._model.model import Model
from .._model.values.groups import Part
from .job import Job


def read_totals(model: Model, totals: str | Iterable[str] | None) -> dict[str, Part]:
    """The argument `totals`, checked."""
    return {} if totals is None else find_quantities(model._description, totals, "totals")


def count_members(parts: Mapping[str, Part]) -> int:
    return sum(len(part.span) for part in parts.values())


def run_with_totals(
    job: Job,
    output: str,
    totals: Mapping[str, Part],
    watched: tuple[range, ...] = (),
    peak: tuple[Part, ...] = (),
) -> tuple[dict[str, Any], dict[str, Floats]]:
    """The job's results, and each total with its indices last. A peak is of the sum of `peak`."""
    results = job.run(output, watched, totals=tuple(totals.values()), peak=peak)
    return results, split_totals(results["totals"][1:], totals)


def split_totals(rows: Floats, totals: Mapping[str, Part]) -> dict[str, Floats]:
    """From a row for each member."""
    found, first = {}, 0
    for name, part in totals.items():
        members = np.moveaxis(rows[first : first + len(part.span)], 0, -1)
        found[name] = members.reshape((*members.shape[:-1], *part.shape))[()]
        first += len(part.span)
    return found
