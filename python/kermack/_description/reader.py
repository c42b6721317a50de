"""Reading model text into a description. The text is parsed, never evaluated."""

import graphlib
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from .._messages import brief
from .description import Description, Flow
from .expressions import FUNCTIONS, Expression, parse, read_expression
from .graph import TIME, Graph, Node
from .names import find_names
from .tokens import Line, ModelTextError, Token, tokenize

MAX_CHARACTERS = 4_000_000
MAX_STATES = 10_000

_FORMS = "write a flow 'S -> I : rate', an equation 'dx/dt = ...' or a name 'N = ...'."
_RESERVED = {TIME: "time", "pi": "π"} | dict.fromkeys(FUNCTIONS, "a function")


@dataclass
class _Statements:
    """The text's lines, sorted by kind, before any name is resolved."""

    states: dict[str, None] = field(default_factory=dict)
    flows: list[tuple[str | None, str | None, Expression]] = field(default_factory=list)
    equations: dict[str, Expression] = field(default_factory=dict)
    named: dict[str, Expression] = field(default_factory=dict)
    in_order: list[Expression] = field(default_factory=list)

    def add(self, line: Line, tokens: list[Token]) -> None:
        kinds = [token[0] for token in tokens[:7]]
        words = [token[1] for token in tokens[:7]]
        if "->" in kinds[:2]:
            self._add_flow(line, tokens)
        elif kinds[:2] == ["name", "="]:
            self._claim(line, tokens[0], "named")
            self.named[words[0]] = self._parse(line, tokens[2:])
        elif kinds[:3] == ["name", "'", "="]:
            self._add_equation(line, tokens[0], tokens[3:])
        elif words[1:4] == ["/", "dt", "="] and words[0][0] == "d" and words[0][1:].isidentifier():
            self._add_equation(line, ("name", words[0][1:], tokens[0][2] + 1), tokens[4:])
        elif words[0] == "d" and words[2:5] == ["/", "dt", "="] and kinds[1] == "name":
            self._add_equation(line, tokens[1], tokens[5:])
        else:
            raise line.error(tokens[0][2], "this is no flow, equation or named expression", _FORMS)

    def _add_flow(self, line: Line, tokens: list[Token]) -> None:
        ends: list[str | None] = []
        position = 0
        for closing in ("->", ":"):
            name = None
            if tokens[position][0] == "name":
                name = self._claim(line, tokens[position], "flow")
                position += 1
            if tokens[position][0] != closing:
                raise line.error(
                    tokens[position][2],
                    f"a flow needs {closing!r} here",
                    "write 'S -> I : rate', and leave an end empty for the outside.",
                )
            ends.append(name)
            position += 1
        source, target = ends
        if source == target:
            raise line.error(
                tokens[0][2], "this flow ends where it starts", "give it two different ends."
            )
        self.flows.append((source, target, self._parse(line, tokens[position:])))

    def _add_equation(self, line: Line, name: Token, tokens: list[Token]) -> None:
        self._claim(line, name, "equation")
        self.equations[name[1]] = self._parse(line, tokens)

    def _parse(self, line: Line, tokens: list[Token]) -> Expression:
        self.in_order.append(parse(line, tokens))
        return self.in_order[-1]

    def _claim(self, line: Line, token: Token, use: str) -> str:
        """Check that the name may be put to this use, and note a new state."""
        _, name, column = token
        if name in _RESERVED:
            raise line.error(column, f"{name} always means {_RESERVED[name]}", "use another name.")
        if earlier := self.named.get(name) or self.equations.get(name):
            raise line.error(
                column,
                f"{name} is already defined on line {earlier.line.number}",
                "a name has one definition, one equation, or any number of flows.",
            )
        if use != "flow" and name in self.states:
            raise line.error(
                column,
                f"{name} is already a state with flows",
                "add another flow to change it, or use another name.",
            )
        if use != "named":
            self.states[name] = None
        if len(self.states) > MAX_STATES:
            raise line.error(
                column, f"the model is past the limit of {MAX_STATES:,} states", "merge some."
            )
        return name


def read_model(
    text: str,
    infected: Iterable[str] | None = None,
    states: Iterable[str] | None = None,
    bounds: Sequence[str] = (),
) -> Description:
    """Read the text. `bounds` are expressions that are non-negative in any feasible state."""
    statements = _read_statements(text)
    names = _ordered_states(list(statements.states), states)
    index = {name: i for i, name in enumerate(names)}
    graph = Graph()
    nodes = {name: graph.symbol(name) for name in (*names, TIME)}

    def resolve(name: str) -> Node:
        return nodes[name] if name in nodes else graph.symbol(name)

    for name in _dependency_order(statements.named):
        nodes[name] = statements.named[name].build(graph, resolve)
    flows = tuple(
        Flow(
            index[source] if source else None,
            index[target] if target else None,
            rate.build(graph, resolve),
            " ".join(rate.line.text.partition("#")[0].split()),
        )
        for source, target, rate in statements.flows
    )
    equations = {index[name]: e.build(graph, resolve) for name, e in statements.equations.items()}
    parameters = dict.fromkeys(
        word
        for expression in statements.in_order
        for kind, word, _ in expression.steps
        if kind == "name" and word not in nodes and word != "pi"
    )
    return Description(
        text=text,
        graph=graph,
        states=tuple(names),
        infected=tuple(find_names(() if infected is None else infected, names, "infected")),
        parameters=tuple(parameters),
        named={name: nodes[name] for name in statements.named},
        flows=flows,
        equations=equations,
        derivatives=_derivatives(graph, len(names), flows, equations),
        bounds=tuple(read_expression(bound, graph) for bound in bounds),
    )


def _read_statements(text: str) -> _Statements:
    if not isinstance(text, str):
        raise TypeError(f"text must be the model's text, as a str; got {brief(text)}")
    if len(text) > MAX_CHARACTERS:
        raise ModelTextError(
            f"the text has {len(text):,} characters, past the limit of {MAX_CHARACTERS:,}"
        )
    statements = _Statements()
    for number, content in enumerate(re.split("\r\n|[\n\r\x85\u2028\u2029]", text), start=1):
        line = Line(number, content)
        if content and len(tokens := tokenize(line)) > 1:
            statements.add(line, tokens)
    if not statements.states:
        raise ModelTextError(f"the text has no flow and no equation\nHint: {_FORMS}")
    return statements


def _ordered_states(found: list[str], order: Iterable[str] | None) -> list[str]:
    if order is None:
        return found
    names = find_names(order, found, "states")
    if missing := set(found).difference(names):
        raise ValueError(f"states must list every state; it lacks {brief(sorted(missing))}")
    return names


def _dependency_order(named: dict[str, Expression]) -> list[str]:
    uses = {
        name: [word for kind, word, _ in expression.steps if kind == "name" and word in named]
        for name, expression in named.items()
    }
    try:
        return list(graphlib.TopologicalSorter(uses).static_order())
    except graphlib.CycleError as error:
        circle = error.args[1][::-1]
        expression = named[circle[0]]
        column = next(column for _, word, column in expression.steps if word == circle[1])
        shown = circle if len(circle) < 9 else [*circle[:6], "...", circle[-1]]
        raise expression.line.error(
            column,
            f"circular definition: {' uses '.join(shown)}",
            "a named expression cannot use itself. For a quantity that accumulates, write "
            f"d{circle[0]}/dt = ...",
        ) from None


def _derivatives(
    graph: Graph, size: int, flows: Sequence[Flow], equations: dict[int, Node]
) -> tuple[Node, ...]:
    totals = [equations.get(state, graph.zero) for state in range(size)]
    for flow in flows:
        if flow.target is not None:
            totals[flow.target] = graph.add(totals[flow.target], flow.rate)
    for flow in flows:
        if flow.source is not None:
            totals[flow.source] = graph.sub(totals[flow.source], flow.rate)
    return tuple(totals)
