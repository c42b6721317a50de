"""Building one statement's expressions, over the values that its indices take."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from .._arguments import Mask
from .._messages import brief, did_you_mean, listing
from .graph import Axis, Graph, Node, Subscript, Subscripts, axes_in
from .layout import Dimension, Labels, flat_name
from .operators import COMPARISON, OPERATORS
from .syntax.expressions import MIRRORED, Expression
from .syntax.subscripts import Reference
from .syntax.text import Text
from .syntax.tokens import Token

_Ranges = dict[str, range]


@dataclass
class Arrays:
    """What the names of a model stand for."""

    graph: Graph
    indices: Mapping[str, Dimension] = field(default_factory=dict)
    dimensions: dict[str, tuple[Dimension, ...]] = field(default_factory=dict)
    named: dict[str, Node] = field(default_factory=dict)
    """Any other name is a symbol."""
    gaps: dict[str, Mask] = field(default_factory=dict)
    """The members that a named expression leaves undefined, if any."""
    calls: dict[Node, tuple[str, Node]] = field(default_factory=dict)
    """The symbols that stand for calls of extra functions, with the function and its argument."""

    def shape(self, name: str) -> tuple[int, ...]:
        return tuple(map(len, self.dimensions.get(name, ())))

    def whole(self, name: str) -> Node:
        if name in self.named:
            return self.named[name]
        return self.graph.pi() if name == "pi" else self.graph.array(name, self.shape(name))

    def first_in(self, name: str, mask: Mask, subscripts: Subscripts) -> str | None:
        """The flat name of the first member at the subscripts that is in the mask, if any."""
        where = members_at(subscripts)
        if not (found := mask[where]).any():
            return None
        positions = [int(np.broadcast_to(p, found.shape).flat[found.argmax()]) for p in where]
        return flat_name(name, self.dimensions[name], positions)


def members_at(subscripts: Subscripts) -> tuple[NDArray[np.intp], ...]:
    """The subscripts as NumPy takes them."""
    axes = axes_in(subscripts)
    grids = dict(zip(axes, np.ix_(*(np.arange(axis.size) for axis in axes)), strict=True))
    return tuple(
        np.asarray(grids[axis] + offset if axis else offset) for axis, offset in subscripts
    )


def call_symbol(graph: Graph, function: str, argument: Node) -> Node:
    # No name in model text has a space in it.
    return graph.symbol(f"{function} {argument}")


class Scope:
    """One statement. Each index takes the values for which all of its shifts are in range."""

    def __init__(
        self,
        text: Text,
        arrays: Arrays,
        targets: Iterable[Reference] = (),
        expressions: Iterable[Expression] = (),
    ) -> None:
        self._text, self._arrays, self._graph = text, arrays, arrays.graph
        self._error = text.source.error
        self._free: _Ranges = {}
        self._sums: dict[int, _Ranges] = {}
        self.first_use: dict[str, int] = {}
        """The position of each index that no sum binds."""
        self._inside: list[_Ranges] = []
        self._labelled: dict[Node, Token] = {}
        for target in targets:
            self._narrow(target)
        for expression in expressions:
            if arrays.indices or expression.sums:
                self._survey(expression)

    @property
    def axes(self) -> tuple[Axis, ...]:
        return tuple(sorted(Axis(index, len(values)) for index, values in self._free.items()))

    @property
    def holds(self) -> bool:
        """Whether any value is left: a chain of one stage has no flow from stage to stage."""
        return all(self._free.values())

    def labels(self, axes: Iterable[Axis]) -> tuple[Labels, ...]:
        return tuple(self._labels(axis.name, self._free[axis.name]) for axis in axes)

    def free_in(self, expression: Expression) -> set[str]:
        """The statement's indices that the expression has."""
        return set(Scope(self._text, self._arrays, (), [expression]).first_use)

    def require_summed(self, indices: Iterable[str], bound: Iterable[str], where: str) -> None:
        for index in sorted(set(indices).difference(bound)):
            raise self._error(
                self.first_use[index],
                f"the index {index} is neither summed nor {where}",
                f"add over it with sum(... for {index}), or pick one member by its label.",
            )

    def _survey(self, expression: Expression) -> None:
        indices = self._arrays.indices
        for step in expression.steps:
            if step[0] == "name":
                self._narrow(self._text.reference(step))
            elif step[0] == "for":
                self._inside.append(ranges := self._sums.setdefault(step[2], {}))
                for _, index, position in expression.sums[step[2]]:
                    if index not in indices or index in ranges:
                        problem = "is summed twice" if index in ranges else "is not an index"
                        hint = f"declare it once, on a line such as '{index} in 1..3'."
                        raise self._error(position, f"{index} {problem}", hint)
                    ranges[index] = range(len(indices[index]))
            elif step[0] == "sum":
                self._inside.pop()

    def _owner(self, index: str) -> _Ranges:
        return next((ranges for ranges in reversed(self._inside) if index in ranges), self._free)

    def _narrow(self, reference: Reference) -> None:
        name, subscripts, start = reference
        for _, index, shift, position in subscripts or [(name, name, 0, start)]:
            if index is None or index not in self._arrays.indices:
                continue
            dimension, owner = self._arrays.indices[index], self._owner(index)
            if abs(shift) >= max(size := len(dimension), 2):
                headline = f"{index} {'+-'[shift < 0]} {abs(shift)} is never in range for {name}"
                raise self._error(position, headline, f"{index} runs over {dimension}.")
            values = owner.get(index, range(size))
            owner[index] = range(max(values.start, -shift), min(values.stop, size - shift))
            if owner is self._free:
                self.first_use.setdefault(index, position)

    def subscripts(self, reference: Reference) -> Subscripts:
        found, indices = [], self._arrays.indices
        for slot, (label, index, shift, position) in enumerate(reference.subscripts):
            dimension = self._arrays.dimensions[reference.name][slot]
            if index is not None and index in indices:
                values = self._owner(index)[index]
                found.append(Subscript(Axis(index, len(values)), values.start + shift))
            elif (place := dimension.position(label)) is not None:
                found.append(Subscript(None, place))
            else:
                near = did_you_mean(label, map(str, dimension.labels[:1000]))
                raise self._error(
                    position,
                    f"{brief(label)} is out of range for {reference.name}",
                    f"here it runs over {dimension}.{'' if dimension.is_numeric else near} A "
                    f"subscript is a label, or an index ({listing(dimension.indices)}) with an "
                    f"optional shift, as in {dimension.name} + 1.",
                )
        return tuple(found)

    def build(self, expression: Expression) -> Node:
        graph = self._graph
        stack: list[Node] = []
        for step in expression.steps:
            kind, word, position = step
            if kind == "for":
                self._inside.append(self._sums[position])
                continue
            if kind == "name":
                node = self._value(step)
            elif kind == "number":
                node = graph.number(float(word))
            elif kind == "sum":
                axes = [Axis(index, len(values)) for index, values in self._inside.pop().items()]
                node = self._number(stack.pop())
                node = graph.sum_over(node, axes) if all(a.size for a in axes) else graph.zero
            elif kind == "call":
                node = self._call(step, self._number(stack.pop()))
            else:
                arity = OPERATORS[kind].arity
                node = self._apply(step, stack[-arity:])
                del stack[-arity:]
            if not math.isfinite(graph.values.get(node, 0.0)):
                raise self._error(
                    position,
                    "this constant is not a finite real number",
                    "numbers must stay below 1e308, and roots and logarithms need positive ones.",
                )
            stack.append(node)
        return self._number(stack[0])

    def _value(self, token: Token) -> Node:
        arrays, (_, name, position) = self._arrays, token
        if name in arrays.indices:
            values = self._owner(name)[name]
            axis = Axis(name, len(values))
            if arrays.indices[name].is_numeric:
                return self._graph.index(axis, self._labels(name, values))  # type: ignore[arg-type]
            self._labelled[node := self._graph.index(axis, values)] = token
            return node
        if position not in self._text.subscripted:
            return arrays.whole(name)
        subscripts = self.subscripts(self._text.subscripted[position])
        if name in arrays.gaps and (member := arrays.first_in(name, arrays.gaps[name], subscripts)):
            hint = f"add a line '{member} = ...'; a line with a shift holds only within range."
            raise self._error(position, f"{member} is needed here, but is not defined", hint)
        return self._graph.element(arrays.whole(name), subscripts)

    def _labels(self, index: str, values: range) -> Labels:
        return self._arrays.indices[index].labels[values.start : values.stop]

    def _apply(self, step: Token, operands: Sequence[Node]) -> Node:
        graph, (kind, word, position) = self._graph, step
        operator = OPERATORS[kind]
        if self._labelled and not (operator.precedence == COMPARISON and self._alike(*operands)):
            operands = [*map(self._number, operands)]
        if kind in ("div", "mod") and graph.values.get(operands[1]) == 0:
            raise self._error(position, "this divides by zero", "check the divisor.")
        if word in MIRRORED:
            operands = operands[::-1]
        elif operator.logical:
            truths = 1 if kind == "if" else len(operands)
            operands = [*map(graph.truth, operands[:truths]), *operands[truths:]]
        return graph.apply(kind, *operands)

    def _alike(self, a: Node, b: Node) -> bool:
        """Whether both are indices over the same labels, which compare by their order."""
        found = [self._arrays.indices[self._labelled[n][1]] for n in (a, b) if n in self._labelled]
        return len(found) == 2 and found[0].matches(found[1])

    def _number(self, node: Node) -> Node:
        if node in self._labelled:
            _, index, position = self._labelled[node]
            hint = f"use a parameter such as w[{index}], or compare it with an index like it."
            raise self._error(position, f"{index} runs over labels, so it is no number", hint)
        return node

    def _call(self, step: Token, argument: Node) -> Node:
        _, function, position = step
        if self._graph.axes(argument):
            hint = f"put the sum inside: {function}(sum(x[a] for a))."
            raise self._error(position, f"{function} takes one number, with no index", hint)
        symbol = call_symbol(self._graph, function, argument)
        self._arrays.calls[symbol] = function, argument
        return symbol
