"""Reading one expression: tokens to postfix steps, and those to graph nodes."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from .._messages import did_you_mean
from .graph import Graph, Node
from .tokens import Line, ModelTextError, Token, tokenize

MAX_NESTING = 200

FUNCTIONS = {
    name: name for name in ("exp", "log", "sqrt", "sin", "cos", "tanh", "abs", "min", "max")
} | {"ln": "log"}
_BINARY = {"+": "add", "-": "sub", "*": "mul", "/": "div", "^": "pow"}
# A minus that leads a term covers all of it, so that -a * x is seen to be a loss.
_PRECEDENCE = {"(": 0, "add": 1, "sub": 1, "lead": 2, "mul": 3, "div": 3, "neg": 4, "pow": 5}
_TWO_OPERANDS = frozenset((*_BINARY.values(), "min", "max"))


@dataclass(frozen=True)
class Expression:
    """Postfix steps, each a token whose kind is "name", "number" or an operation."""

    line: Line
    steps: list[Token]

    def build(self, graph: Graph, resolve: Callable[[str], Node]) -> Node:
        stack: list[Node] = []
        for kind, word, column in self.steps:
            if kind == "name":
                stack.append(graph.pi() if word == "pi" else resolve(word))
                continue
            if kind == "number":
                node = graph.number(float(word))
            elif kind in _TWO_OPERANDS:
                right = stack.pop()
                if kind == "div" and graph.values.get(right) == 0:
                    raise self.line.error(column, "this divides by zero", "check the divisor.")
                node = graph.apply(kind, stack.pop(), right)
            else:
                node = graph.apply(kind, stack.pop())
            if not math.isfinite(graph.values.get(node, 0.0)):
                raise self.line.error(
                    column,
                    "this constant is not a finite real number",
                    "numbers must stay below 1e308, and roots and logarithms need positive ones.",
                )
            stack.append(node)
        return stack[0]


def read_expression(text: str, graph: Graph) -> Node:
    """An expression on its own, in which every name is a symbol."""
    line = Line(1, text)
    return parse(line, tokenize(line)).build(graph, graph.symbol)


@dataclass
class _Bracket:
    column: int
    function: str | None
    arguments: int = 1


def parse(line: Line, tokens: Sequence[Token]) -> Expression:
    """Dijkstra's shunting yard, which needs no recursion. The tokens close with "end"."""
    steps: list[Token] = []
    pending: list[Token] = []
    brackets: list[_Bracket] = []
    wants_value = True

    def flush(precedence: int) -> None:
        while pending and _PRECEDENCE[pending[-1][0]] >= precedence:
            kind, word, column = pending.pop()
            steps.append(("neg" if kind == "lead" else kind, word, column))

    for position, token in enumerate(tokens):
        kind, word, column = token
        if wants_value:
            if kind == "name" and (word in FUNCTIONS or tokens[position + 1][0] == "("):
                _check_call(line, tokens, position)
            elif kind in ("name", "number"):
                steps.append(token)
                wants_value = False
            elif kind == "(":
                called = position > 0 and tokens[position - 1][0] == "name"
                brackets.append(_Bracket(column, tokens[position - 1][1] if called else None))
                pending.append(token)
                if len(brackets) > MAX_NESTING:
                    raise line.error(
                        column,
                        f"brackets nest past the limit of {MAX_NESTING}",
                        "give the inner part a name on a line of its own.",
                    )
            elif kind == "-":
                leads = not pending or _PRECEDENCE[pending[-1][0]] <= _PRECEDENCE["lead"]
                pending.append(("lead" if leads else "neg", word, column))
            elif kind != "+":
                found = "the line ends" if kind == "end" else f"there is {word!r}"
                raise line.error(
                    column, f"a value is missing where {found}", "put a name or a number here."
                )
        elif kind in _BINARY:
            # A power groups to the right, so it leaves what is pending alone.
            if kind != "^":
                flush(_PRECEDENCE[_BINARY[kind]])
            pending.append((_BINARY[kind], word, column))
            wants_value = True
        elif kind == "," and brackets and brackets[-1].function:
            flush(1)
            brackets[-1].arguments += 1
            wants_value = True
        elif kind == ")" and brackets:
            flush(1)
            pending.pop()
            steps += _call_steps(line, brackets.pop())
        elif kind != "end":
            raise _unexpected(line, tokens[position - 1], token)
    if brackets:
        raise line.error(brackets[-1].column, "this bracket is never closed", "add a ')'.")
    flush(1)
    return Expression(line, steps)


def _check_call(line: Line, tokens: Sequence[Token], position: int) -> None:
    _, name, column = tokens[position]
    if name not in FUNCTIONS:
        raise line.error(
            column,
            f"unknown function {name!r}",
            f"the functions are {', '.join(FUNCTIONS)}.{did_you_mean(name, FUNCTIONS)} "
            f"For a product write {name} * (...), and for {name}(t) write {name}.",
        )
    if tokens[position + 1][0] != "(":
        raise line.error(column, f"{name} is a function", f"write {name}(...), or another name.")


def _call_steps(line: Line, bracket: _Bracket) -> list[Token]:
    name, count = bracket.function, bracket.arguments
    if name is None:
        return []
    takes_several = name in _TWO_OPERANDS
    if takes_several != (count > 1):
        wanted, example = ("two or more values", "a, b") if takes_several else ("one value", "x")
        raise line.error(
            bracket.column, f"{name} takes {wanted}, not {count}", f"write {name}({example})."
        )
    return [(FUNCTIONS[name], name, bracket.column)] * max(1, count - 1)


def _unexpected(line: Line, before: Token, token: Token) -> ModelTextError:
    kind, word, column = token
    if kind in ("name", "number", "("):
        return line.error(
            column,
            f"an operator is missing before {word!r}",
            f"write products with *, as in {before[1]} * {word}",
        )
    if kind == ")":
        return line.error(column, "this bracket was never opened", "remove it, or add a '('.")
    if kind == ",":
        return line.error(column, "unexpected ','", "write decimals with a point, as in 0.5.")
    return line.error(column, f"unexpected {word!r}", "give each flow or equation its own line.")
