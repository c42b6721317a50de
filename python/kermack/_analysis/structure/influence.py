"""Which states act on which, once the terms that a parameter switches off are left out."""

from collections.abc import Collection
from functools import lru_cache

import numpy as np

from ..._arguments import Mask
from ..._description.description import Description
from ..._description.graph import Graph, Node
from ..arrays import Values
from .links import block_labels, reached

_Plain = frozenset[tuple[str, float]]


def counters(
    description: Description,
    values: Values | None = None,
    infected_too: bool = False,
    kept: Collection[int] = (),
) -> frozenset[int]:
    """The uninfected states, other than `kept`, on which only the rates of later ones depend.

    Cumulative deaths are one, also if years of life lost are summed from them. With `infected_too`,
    such infected ones count as well, if there are others.
    """
    plain, infected = _plain(values), frozenset(description.infected_indices)
    if infected_too and not infected <= (found := _counters(description, plain, frozenset(kept))):
        return found
    return _counters(description, plain, infected.union(kept))


@lru_cache(maxsize=64)
def _counters(description: Description, plain: _Plain, kept: frozenset[int]) -> frozenset[int]:
    depends = _depends(description, plain)
    users, found = depends.sum(axis=0), np.zeros(len(depends), dtype=bool)
    users[list(kept)] += 1
    while (unused := (users == 0) & ~found).any():
        found |= unused
        users -= depends[unused].sum(axis=0)
    return frozenset(np.flatnonzero(found).tolist())


def bystanders(description: Description, values: Values) -> frozenset[int]:
    """States with no effect on the infected that may gather for ever, and all that they act on.

    They are those with no rate of their own, and those that only pass members among themselves.
    """
    return _bystanders(description, _plain(values))


@lru_cache(maxsize=64)
def _bystanders(description: Description, plain: _Plain) -> frozenset[int]:
    depends = _depends(description, plain)
    labels = block_labels(depends)
    gathers = ~depends.diagonal() | (np.bincount(labels)[labels] > 1)
    gathers &= ~reached(depends, description.infected_indices)
    return frozenset(np.flatnonzero(reached(depends.T, np.flatnonzero(gathers))).tolist())


def dependencies(description: Description, values: Values | None = None) -> Mask:
    """[n, n]: whether the derivative of a row's state uses a column's."""
    return _depends(description, _plain(values))


def _plain(values: Values | None) -> _Plain:
    """The values that can switch a term off: a rate w of 0, or a share p of 1 in 1 - p."""
    items = (values or {}).items()
    return frozenset((name, x) for name, x in items if isinstance(x, float) and x in (0, 1))


@lru_cache(maxsize=16)
def _depends(description: Description, plain: _Plain) -> Mask:
    uses, size = description.structure.uses, len(description.states)
    if plain:
        uses = _uses_at(description, plain)
    length = (size + 7) // 8
    rows = b"".join(uses[node].to_bytes(length, "little") for node in description.derivatives)
    bits = np.frombuffer(rows, np.uint8).reshape(size, length)
    return np.unpackbits(bits, axis=1, count=size, bitorder="little").astype(bool)


def _uses_at(description: Description, plain: _Plain) -> list[int]:
    """For each node, the bit mask of the states that it depends on at those values."""
    graph, uses = description.graph.copy(), list(description.structure.uses)
    known = {graph.symbol(name): graph.number(value) for name, value in plain}
    for node in graph.beneath(description.derivatives):
        if not graph.operands[node]:
            continue
        operands = [known.get(operand, operand) for operand in graph.operands[node]]
        operands = _deciding(graph, graph.operations[node], operands) or operands
        if all(operand in graph.values for operand in operands):
            whole = len(operands) == len(graph.operands[node])
            known[node] = graph.rebuild(node, operands) if whole else operands[0]
        uses[node] = 0
        for operand in operands:
            uses[node] |= 0 if operand in graph.values else uses[operand]
    return uses


def _deciding(graph: Graph, operation: str, operands: list[Node]) -> list[Node]:
    """The one operand that is the operation's whole value, if there is one."""
    first = graph.constant(operands[0])
    if operation == "if" and first is not None:
        return [operands[1 if first else 2]]
    factors = {"mul": operands, "div": operands[:1]}.get(operation, [])
    return [graph.zero] if any(graph.constant(factor) == 0 for factor in factors) else []
