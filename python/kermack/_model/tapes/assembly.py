"""Giving each instruction its rows, and encoding the tape as `cpp/kernels/tape.hpp` has it."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ... import _core
from ..._description.graph import Graph, Node
from .arrays import RowGraph, Table

Step = tuple[str, tuple[Node, ...]]

# C++ keeps some of the names for itself, and so ends them with an underscore.
_OPCODES = {name.rstrip("_"): code for code, name in enumerate(_core.OPCODES)}
_ARRAY = len(_OPCODES)
_KINDS = {"gather": 1, "sum": 2, "sparse": 3, "dense": 4}  # ArrayKind in cpp/engine.hpp
_VARYING, _FIXED, _SCRATCH, _OUTPUT = range(4)
_BANKS = 4
_NO_TABLE = Table(0)


class Assembler:
    """For one tape. A slot is row * _BANKS + bank, and an array's slot is that of its first row."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._count = graph.count if isinstance(graph, RowGraph) else lambda _: 1
        self._slots: dict[Node, int] = {}
        self._rows = [0] * _BANKS
        self._code: list[tuple[int, ...]] = []
        self._arrays: list[_core._ArrayCode] = []

    def assemble(
        self,
        varying: Sequence[Node],
        fixed: Sequence[Node],
        constants: Sequence[Node],
        setup: Mapping[Node, Step],
        body: Mapping[Node, Step],
        outputs: Sequence[Node],
    ) -> _core.Tape:
        self._slots |= {node: self._reserve(_VARYING, node) for node in varying}
        self._slots |= {node: self._reserve(_FIXED, node) for node in fixed}
        inputs = self._rows[:2]
        self._slots |= {node: self._reserve(_FIXED, node) for node in constants}
        for node, step in setup.items():
            self._write(node, step, self._view(node) or self._reserve(_FIXED, node))
        setup_length = len(self._code)
        self._assemble_body(body, outputs)
        code = _integers(self._code).reshape(-1, 5)
        numbers = [self._graph.values.get(n, self._graph.details.get(n)) for n in constants]
        return _core.Tape(
            inputs[_VARYING],
            inputs[_FIXED],
            self._rows[_OUTPUT],
            np.hstack([np.zeros(0), *numbers]) if self._graph.details else np.array(numbers, float),  # type: ignore[list-item]
            code[:setup_length],
            code[setup_length:],
            self._arrays,
        )

    def _assemble_body(self, steps: Mapping[Node, Step], outputs: Sequence[Node]) -> None:
        """Results go straight to their output rows, and scratch rows are reused."""
        places = [(node, self._reserve(_OUTPUT, node)) for node in outputs]
        output_slots, slots = dict(places), self._slots
        owners = {node: operands[0] for node, (name, operands) in steps.items() if name == "view"}
        last_user = {owners.get(o, o): node for node, (_, used) in steps.items() for o in used}
        last_user |= {owners[node]: -1 for node in outputs if node in owners}
        free: defaultdict[int, list[int]] = defaultdict(list)

        def release(node: Node, operands: Iterable[Node]) -> None:
            for owner in {owners.get(operand, operand) for operand in operands}:
                if last_user[owner] == node and slots[owner] % _BANKS == _SCRATCH:
                    free[self._count(owner)].append(slots[owner])

        for node, step in steps.items():
            if node in owners:
                slots[node] = self._view(node)
                continue
            # An instruction may overwrite an operand only row for row.
            if in_place := step[0] in _OPCODES and owners.keys().isdisjoint(step[1]):
                release(node, step[1])
            if node in output_slots:
                self._write(node, step, output_slots[node])
            else:
                spare = free[self._count(node)]
                self._write(node, step, spare.pop() if spare else self._reserve(_SCRATCH, node))
            if not in_place:
                release(node, step[1])
        for node, slot in places:
            if slots[node] != slot:
                self._elementwise("copy", slot, (node,), self._count(node))

    def _reserve(self, bank: int, node: Node) -> int:
        first = self._rows[bank]
        self._rows[bank] += self._count(node)
        return first * _BANKS + bank

    def _view(self, node: Node) -> int:
        """The slot of a view, within its operand's rows; 0 for any other node."""
        if self._graph.operations[node] != "view":
            return 0
        first: int = self._graph.details[node]
        return self._slots[self._graph.operands[node][0]] + first * _BANKS

    def _write(self, node: Node, step: Step, slot: int) -> None:
        name, operands = step
        self._slots[node] = slot
        if name in _OPCODES:
            self._elementwise(name, slot, operands, self._count(node))
        elif name == "join":
            for part, count in zip(operands, self._graph.details[node], strict=True):
                self._elementwise("copy", slot, (part,), count)
                slot += count * _BANKS
        elif name != "view":
            table = self._graph.details[node]
            a, b = self._slots[operands[0]], self._slots[operands[-1]]
            count = self._count(node) // table.repeats
            self._array([_KINDS[name], 0, slot, a, b, a, count, 0], table)

    def _elementwise(self, name: str, slot: int, operands: tuple[Node, ...], count: int) -> None:
        three = operands[0], operands[len(operands) // 2], operands[-1]
        words = (_OPCODES[name], slot, *map(self._slots.__getitem__, three))
        if count == 1:
            self._code.append(words)
        else:
            spread = sum(1 << place for place, node in enumerate(three) if self._count(node) == 1)
            self._array([0, *words, count, spread], _NO_TABLE)

    def _array(self, words: list[int], table: Table) -> None:
        self._code.append((_ARRAY, len(self._arrays), 0, 0, 0))
        words += [table.inner, table.repeats]
        self._arrays.append(
            (_integers(words), _integers(table.starts), _integers(table.columns), table.matrix)
        )


def _integers(values: ArrayLike) -> NDArray[np.int32]:
    return np.array(values, np.int32)
