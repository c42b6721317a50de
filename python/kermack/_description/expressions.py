"""Reading one expression: tokens to postfix steps, and those to graph nodes."""

import math
from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass

from .._messages import brief, did_you_mean
from .graph import TIME, Graph, Node
from .source import ModelTextError, Source
from .tokens import Spellings, Token, statements

FUNCTIONS = {
    name: name for name in ("exp", "log", "sqrt", "sin", "cos", "tanh", "abs", "min", "max")
} | {"ln": "log"}
_BINARY = {"+": "add", "-": "sub", "*": "mul", "/": "div", "^": "pow"}
# A minus that leads a term covers all of it, so that -a * x is seen to be a loss.
_PRECEDENCE = {"(": 0, "add": 1, "sub": 1, "lead": 2, "mul": 3, "div": 3, "neg": 4, "pow": 5}
_TWO_OPERANDS = frozenset((*_BINARY.values(), "min", "max"))
_CLOSING = {"(": ")", "[": "]", "{": "}"}
_INSTEAD_OF = {
    "pow": "write x^y.",
    "log10": "write log(x) / log(10).",
    "log2": "write log(x) / log(2).",
    "tan": "write sin(x) / cos(x).",
} | dict.fromkeys(
    ("if", "ifelse", "where", "step", "heaviside"),
    "use min or max, or give a parameter a km.Schedule to switch it in time.",
)


@dataclass(frozen=True)
class Expression:
    """Postfix steps, each a token whose kind is "name", "number" or an operation."""

    source: Source
    steps: list[Token]
    at_time: list[Token]
    """The names written as x(t)."""

    def check_calls(self, functions_of_time: Container[str]) -> None:
        """Only a state or a named expression may be written x(t): tan(t) is no parameter."""
        for token in self.at_time:
            if token[1] not in functions_of_time:
                raise _unknown_function(self.source, token)

    def build(self, graph: Graph, resolve: Callable[[str], Node]) -> Node:
        stack: list[Node] = []
        for kind, word, position in self.steps:
            if kind == "name":
                stack.append(graph.pi() if word == "pi" else resolve(word))
                continue
            if kind == "number":
                node = graph.number(float(word))
            elif kind in _TWO_OPERANDS:
                right = stack.pop()
                if kind == "div" and graph.values.get(right) == 0:
                    raise self.source.error(position, "this divides by zero", "check the divisor.")
                node = graph.apply(kind, stack.pop(), right)
            else:
                node = graph.apply(kind, stack.pop())
            if node in graph.values and not math.isfinite(graph.values[node]):
                raise self.source.error(
                    position,
                    "this constant is not a finite real number",
                    "numbers must stay below 1e308, and roots and logarithms need positive ones.",
                )
            stack.append(node)
        return stack[0]


def read_expression(text: str, graph: Graph) -> Node:
    """An expression on its own, in which every name is a symbol."""
    source = Source(text)
    found = list(statements(source, Spellings(source))) or [[("end", "", 0)]]
    if len(found) > 1:
        raise source.error(found[1][0][2], "a second expression starts here", "give only one.")
    expression = parse(source, found[0])
    expression.check_calls(())
    return expression.build(graph, graph.symbol)


@dataclass
class _Bracket:
    sign: str
    position: int
    function: str | None
    arguments: int = 1


def parse(source: Source, tokens: Sequence[Token]) -> Expression:
    """Dijkstra's shunting yard, which needs no recursion. The tokens close with "end"."""
    tokens, at_time = _without_time_arguments(tokens)
    steps: list[Token] = []
    pending: list[Token] = []
    brackets: list[_Bracket] = []
    wants_value = True

    def flush(precedence: int) -> None:
        while pending and _PRECEDENCE[pending[-1][0]] >= precedence:
            kind, word, position = pending.pop()
            steps.append(("neg" if kind == "lead" else kind, word, position))

    for index, token in enumerate(tokens):
        kind, word, position = token
        if wants_value:
            if kind == "name" and (word in FUNCTIONS or tokens[index + 1][1] == "("):
                _check_call(source, token, tokens[index + 1])
            elif kind in ("name", "number"):
                steps.append(token)
                wants_value = False
            elif kind == "(":
                called = index > 0 and tokens[index - 1][0] == "name"
                brackets.append(_Bracket(word, position, tokens[index - 1][1] if called else None))
                pending.append(token)
            elif kind == "-":
                leads = not pending or _PRECEDENCE[pending[-1][0]] <= _PRECEDENCE["lead"]
                pending.append(("lead" if leads else "neg", word, position))
            elif kind != "+":
                raise _missing_value(source, token)
        elif kind in _BINARY:
            # A power groups to the right, so it leaves what is pending alone.
            if kind != "^":
                flush(_PRECEDENCE[_BINARY[kind]])
            pending.append((_BINARY[kind], word, position))
            wants_value = True
        elif kind == "," and brackets and brackets[-1].function:
            flush(1)
            brackets[-1].arguments += 1
            wants_value = True
        elif kind == ")" and brackets:
            flush(1)
            pending.pop()
            steps += _close(source, brackets.pop(), token)
        elif kind != "end":
            raise _unexpected(source, tokens[index - 1], token)
    if brackets:
        hint = f"add a {_CLOSING[brackets[-1].sign]!r}."
        raise source.error(brackets[-1].position, "this bracket is never closed", hint)
    flush(1)
    return Expression(source, steps, at_time)


def _without_time_arguments(tokens: Sequence[Token]) -> tuple[list[Token], list[Token]]:
    """The tokens with x for each x(t), and those names."""
    kept: list[Token] = []
    at_time = []
    for token in tokens:
        if token[1] == ")" and len(kept) > 2 and (kept[-2][1], kept[-1][1]) == ("(", TIME):
            kind, word, _ = kept[-3]
            if kind == "name" and word not in FUNCTIONS:
                del kept[-2:]
                at_time.append(kept[-1])
                continue
        kept.append(token)
    return kept, at_time


def _check_call(source: Source, token: Token, following: Token) -> None:
    _, name, position = token
    if name not in FUNCTIONS:
        raise _unknown_function(source, token)
    if following[0] != "(":
        raise source.error(
            position, f"{name} is a function", f"write {name}(...), or another name."
        )


def _unknown_function(source: Source, token: Token) -> ModelTextError:
    _, name, position = token
    hint = _INSTEAD_OF.get(name.lower()) or (
        f"for a product write {name} * (...). The functions are {', '.join(FUNCTIONS)}."
        f"{did_you_mean(name, FUNCTIONS)} Only a state or a named expression may be written "
        "x(t), and there are no delays."
    )
    return source.error(position, f"unknown function {name!r}", hint)


def _close(source: Source, bracket: _Bracket, closing: Token) -> list[Token]:
    """The steps of the call that the bracket ends, if it is one."""
    if closing[1] != (expected := _CLOSING[bracket.sign]):
        headline = f"{closing[1]!r} closes a bracket that opened with {bracket.sign!r}"
        raise source.error(closing[2], headline, f"write {expected!r}, or add the one missing.")
    name, count = bracket.function, bracket.arguments
    if name is None:
        return []
    takes_several = name in _TWO_OPERANDS
    if takes_several != (count > 1):
        wanted, example = ("two or more values", "a, b") if takes_several else ("one value", "x")
        raise source.error(
            bracket.position, f"{name} takes {wanted}, not {count}", f"write {name}({example})."
        )
    return [(FUNCTIONS[name], name, bracket.position)] * max(1, count - 1)


def _missing_value(source: Source, token: Token) -> ModelTextError:
    kind, word, position = token
    found = "the line ends" if kind == "end" else f"there is {word!r}"
    hint = "put a name or a number here." + (" A comment starts with #." if kind == "/" else "")
    return source.error(position, f"a value is missing where {found}", hint)


def _unexpected(source: Source, before: Token, token: Token) -> ModelTextError:
    kind, word, position = token
    headline, hint = f"unexpected {word!r}", "give each flow or equation its own line."
    if kind in ("name", "number", "("):
        headline = f"an operator is missing before {brief(word)}"
        hint = f"write products with *, as in {before[1][:40]} * {word[:40]}"
        if kind == "(" and word != "(" and before[0] == "name":
            hint += " ...; there are no indices, so write I_1 for I[1] or I_{1}."
    elif kind == ")":
        headline, hint = "this bracket was never opened", "remove it, or add the one missing."
    elif kind == ",":
        hint = "write decimals with a point, as in 0.5, and " + hint
    elif kind == "'":
        hint = "a prime marks a derivative, which stands only on the left; use a plain name here."
    return source.error(position, headline, hint)
