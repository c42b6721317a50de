"""The firings of `when` lines, and the lines that a failure among switches is due to."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from .._description.description import Description, Flow, When
from .._description.graph import Node
from .._description.syntax.source import ModelTextError
from .._description.syntax.statements import Statements
from .._moved import public_result

_LONGEST_QUOTE = 100


@public_result
class Firing(NamedTuple):
    """One of `run.events`."""

    time: float
    text: str
    """The `when` line."""
    line: int


def read_firings(
    description: Description, fired: Iterable[tuple[float, int]]
) -> tuple[Firing, ...]:
    """From the time and the index among `whens` of each."""
    whens = description.whens
    return tuple(Firing(time, whens[index].text, whens[index].line) for time, index in fired)


def quote_lines(
    description: Description, whens: Iterable[int], switches: Sequence[Node] = ()
) -> tuple[str, ...]:
    """Those `when` lines in order, or without any, the lines that have these comparisons."""
    found: list[When | Flow] = [description.whens[index] for index in sorted(whens)]
    if found:
        return tuple(dict.fromkeys(map(_quote, found)))
    graph, named = description.graph, set(description.named.values())

    def writes(root: Node, own: bool = False) -> bool:
        """Whether it has a switch itself, and not through another line's name."""
        seen, stack = {root}, [root] if own or root not in named else []
        while stack:
            if (node := stack.pop()) in switches:
                return True
            stack += (unseen := set(graph.operands[node]) - seen - named)
            seen |= unseen
        return False

    found += [flow for flow in description.flows if writes(flow.rate)]
    found += [when for when in description.whens if writes(when.condition)]
    names = [name for name, node in description.named.items() if writes(node, own=True)]
    states = getattr(description, "arrays", None) or description.states
    rates = getattr(description, "array_derivatives", None) or description.derivatives
    names += [states[i] for i in description.equations if writes(rates[i])]
    return tuple(dict.fromkeys([*_definitions(description, names), *map(_quote, found)]))


def _quote(statement: When | Flow) -> str:
    return f"line {statement.line} ('{statement.text[:_LONGEST_QUOTE]}')"


def _definitions(description: Description, names: Sequence[str]) -> list[str]:
    try:
        written = Statements(description.text)
    except ModelTextError:  # a description that was not read from its text
        return list(names)
    quoted = []
    for name in names:
        base = name.partition("[")[0]
        pieces = written.named.get(base) or written.equations.get(base)
        line = pieces and written.source.line_number(pieces[0].target.position)
        what = name if base in written.named else f"d{name}/dt"
        quoted.append(f"line {line} ({what})" if line else name)
    return quoted
