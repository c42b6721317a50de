"""Integrals and peaks of named quantities, which the core finds as it runs."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from .._arguments import Floats
from .._description.description import Description
from .._description.graph import Node
from .._model.family import Family
from .._model.groups import Part
from .._model.model import Model
from .._model.quantities import find_quantities, member_nodes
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
    flat = job.model._written_out()
    family, nodes = _with_nodes(flat._description, tuple(totals.values()), peak)
    model = Model(family, flat._values)
    results = job.run(output, watched, totals=nodes, peak_of_last_total=bool(peak), model=model)
    return results, split_totals(results["totals"][1:], totals)


def split_totals(rows: Floats, totals: Mapping[str, Part]) -> dict[str, Floats]:
    """From a row for each member."""
    found, first = {}, 0
    for name, part in totals.items():
        members = np.moveaxis(rows[first : first + len(part.span)], 0, -1)
        found[name] = members.reshape((*members.shape[:-1], *part.shape))[()]
        first += len(part.span)
    return found


@lru_cache(16)
def _with_nodes(
    flat: Description, totals: tuple[Part, ...], peak: tuple[Part, ...]
) -> tuple[Family, tuple[Node, ...]]:
    """The same equations in a graph that also has these, and their nodes."""
    graph = flat.graph.copy()
    nodes = [node for part in totals for node in member_nodes(flat, graph, part)]
    if peak:
        nodes.append(graph.sum(node for part in peak for node in member_nodes(flat, graph, part)))
    return Family(replace(flat, graph=graph)), tuple(nodes)
