"""Reading one expression: tokens to postfix steps."""

import re
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, field

from ..._messages import brief, did_you_mean
from ..graph import TIME
from ..operators import COMPARISON, LEADING_MINUS, OPERATORS, OR
from .source import ModelTextError, Source
from .tokens import Token

FUNCTIONS = {
    spelling: name
    for name, operator in OPERATORS.items()
    for spelling in operator.spellings
    if not operator.precedence
}
RESERVED_FUNCTIONS = frozenset(
    ("exp", "log", "ln", "sqrt", "sin", "cos", "tanh", "abs", "min", "max")
)
"""These take any bracket. The other functions take round ones, and can be names as well."""
MIRRORED = {">": "lt", ">=": "le"}
"""The comparisons that are another with its operands swapped."""

_BINARY = MIRRORED | {
    spelling: name
    for name, operator in OPERATORS.items()
    for spelling in operator.spellings
    if operator.precedence and operator.arity == 2
}
# A minus that leads a term covers all of it, so that -a * x is seen to be a loss.
_PRECEDENCE = {"(": 0, "lead": LEADING_MINUS} | {n: o.precedence for n, o in OPERATORS.items()}
_CLOSING = {"(": ")", "[": "]", "{": "}"}
_SUM_FORM = "write sum(x[a] for a), or sum(x[a, k] for a, k)."
_DATE = re.compile(r"(?:19|20)\d\d-(?:0[1-9]|1[0-2])-[0-3]\d(?![\d.eE])")
_OTHER_DATE = re.compile(r"""["']\d{4}-\d\d-\d\d|[0-3]?\d([/.])[0-3]?\d\1(?:19|20)\d\d\b""")
_NO_DATES = (
    "t counts the days since the run's first date. For a change on a date, use a parameter and "
    "give it a km.Schedule, or use a km.Pulse."
)
_INSTEAD_OF = {
    "pow": "write x^y.",
    "log10": "write log(x) / log(10).",
    "log2": "write log(x) / log(2).",
    "round": "write floor(x + 0.5).",
    "sum": _SUM_FORM,
} | dict.fromkeys(
    ("ifelse", "where", "piecewise", "step", "heaviside"), "write if(condition, then, otherwise)."
)


@dataclass(frozen=True)
class Expression:
    """Postfix steps, each a token whose kind is "name", "number", "call" or an operation.

    The steps of a sum stand between one of the kind "for" and one of the kind "sum".
    """

    source: Source
    steps: list[Token] = field(default_factory=list)
    sums: dict[int, list[Token]] = field(default_factory=dict)
    """The indices of each sum, by its position."""
    at_time: set[Token] = field(default_factory=set)
    """The names written as x(t)."""

    def settle_calls(self, functions_of_time: Container[str], extra: Container[str] = ()) -> None:
        """x(t) is x if that is a state or a named expression, and otherwise a call."""
        calls = {token for token in self.at_time if token[1] not in functions_of_time}
        if not calls:
            return
        steps = []
        for step in self.steps:
            _, word, position = step
            if step not in calls:
                steps.append(step)
            elif word in FUNCTIONS or word in extra:
                call = _Bracket("(", position, word)
                steps += [("name", TIME, position + 1), *_call(self.source, call)]
            else:
                raise _unknown_function(self.source, step)
        self.steps[:] = steps


@dataclass
class _Bracket:
    sign: str
    position: int
    function: str | None
    arguments: int = 1


def parse(source: Source, tokens: Sequence[Token], extra: Container[str] = ()) -> Expression:
    """Dijkstra's shunting yard, which needs no recursion. The tokens close with "end".

    `extra` names further functions of one value.
    """
    expression = Expression(source)
    tokens, steps = _without_time_arguments(tokens, expression.at_time), expression.steps
    pending: list[Token] = []
    brackets: list[_Bracket] = []
    called: str | None = None
    wants_value, resume = True, 0

    def flush(precedence: int) -> None:
        while pending and _PRECEDENCE[pending[-1][0]] >= precedence:
            kind, word, position = pending.pop()
            steps.append(("neg" if kind == "lead" else kind, word, position))

    for index, token in enumerate(tokens):
        kind, word, position = token
        if index < resume:
            continue
        if wants_value:
            if kind == "name" and word == "not" and tokens[index + 1][0] in ("name", "number", "("):
                pending.append((word, word, position))
            elif kind == "name" and (word in RESERVED_FUNCTIONS or tokens[index + 1][1] == "("):
                called = _checked_call(source, tokens[index : index + 4], extra)
            elif kind == "number" and _DATE.match(source.text, position):
                raise source.error(
                    position, "a date here would be read as a subtraction", _NO_DATES
                )
            elif pending and _is_compared_date(source, pending[-1], position):
                raise source.error(position, "a date cannot be compared here", _NO_DATES)
            elif kind in ("name", "number"):
                steps.append(token)
                wants_value = False
            elif kind == "(":
                brackets.append(_Bracket(word, position, called))
                pending.append(token)
                if called == "sum":
                    steps.append(("for", called, position))
                called = None
            elif kind == "-":
                leads = not pending or _PRECEDENCE[pending[-1][0]] <= LEADING_MINUS
                pending.append(("lead" if leads else "neg", word, position))
            elif kind != "+":
                raise _missing_value(source, token)
        elif (sign := word if kind == "name" else kind) in _BINARY:
            precedence = _PRECEDENCE[_BINARY[sign]]
            if precedence == COMPARISON:
                flush(COMPARISON + 1)
                if pending and _PRECEDENCE[pending[-1][0]] == COMPARISON:
                    hint = "write a < x and x < b."
                    raise source.error(position, "comparisons cannot be chained", hint)
            # A power groups to the right, so it leaves what is pending alone.
            if kind != "^":
                flush(precedence)
            pending.append((_BINARY[sign], sign, position))
            wants_value = True
        elif sign == "for" and brackets and brackets[-1].function == "sum":
            indices = expression.sums[brackets[-1].position] = _summed(source, tokens, index)
            resume = index + 2 * len(indices)
        elif kind == "," and brackets and brackets[-1].function:
            flush(OR)
            brackets[-1].arguments += 1
            wants_value = True
        elif kind == ")" and brackets:
            flush(OR)
            pending.pop()
            steps += _close(source, brackets.pop(), token, expression.sums)
        elif kind != "end":
            raise _unexpected(
                source, tokens[index - 1], token, brackets[-1].sign if brackets else ""
            )
    if brackets:
        hint = f"add a {_CLOSING[brackets[-1].sign]!r}."
        raise source.error(brackets[-1].position, "this bracket is never closed", hint)
    flush(OR)
    return expression


def _is_compared_date(source: Source, before: Token, position: int) -> bool:
    """Elsewhere, 1/12/2000 may well be a rate."""
    return _PRECEDENCE[before[0]] == COMPARISON and bool(_OTHER_DATE.match(source.text, position))


def _without_time_arguments(tokens: Sequence[Token], at_time: set[Token]) -> list[Token]:
    """The tokens with x for each x(t), which goes into `at_time`."""
    kept: list[Token] = []
    for token in tokens:
        if token[1] == ")" and len(kept) > 2 and (kept[-2][1], kept[-1][:2]) == ("(", _TIME):
            kind, word, _ = kept[-3]
            if kind == "name" and word not in RESERVED_FUNCTIONS:
                del kept[-2:]
                at_time.add(kept[-1])
                continue
        kept.append(token)
    return kept


_TIME = ("name", TIME)


def _summed(source: Source, tokens: Sequence[Token], start: int) -> list[Token]:
    """The indices after the `for` at `start`."""
    indices = []
    for index in range(start + 1, len(tokens), 2):
        if tokens[index][0] != "name":
            break
        indices.append(tokens[index])
        if tokens[index + 1][0] in (")", "end"):
            return indices
        if tokens[index + 1][1] not in (",", "for"):
            index += 1
            break
    hint = _SUM_FORM + " An index gets its range on a line of its own."
    raise source.error(tokens[index][2], "only indices may follow 'for'", hint)


def _checked_call(source: Source, tokens: Sequence[Token], extra: Container[str]) -> str:
    _, name, position = tokens[0]
    if name not in FUNCTIONS and name not in extra and name != "sum":
        if [word for _, word, _ in tokens[2:]] == ["0", ")"]:
            hint = f"give it a name, as in {name}(0) = {name}0, and use that."
            raise source.error(position, f"the start of {name} cannot be used here", hint)
        raise _unknown_function(source, tokens[0])
    if tokens[1][0] != "(":
        hint = f"write {name}(...), or another name."
        raise source.error(position, f"{name} is a function", hint)
    return name


def _unknown_function(source: Source, token: Token) -> ModelTextError:
    _, name, position = token
    hint = _INSTEAD_OF.get(name.lower()) or (
        f"for a product write {name} * (...). The functions are {', '.join(FUNCTIONS)}."
        f"{did_you_mean(name, FUNCTIONS)} Only a state or a named expression may be written "
        "x(t), and there are no delays."
    )
    return source.error(position, f"unknown function {name!r}", hint)


def _close(
    source: Source, bracket: _Bracket, closing: Token, sums: Mapping[int, object]
) -> list[Token]:
    """The steps of the call that the bracket ends, if it is one."""
    if closing[1] != (expected := _CLOSING[bracket.sign]):
        headline = f"{closing[1]!r} closes a bracket that opened with {bracket.sign!r}"
        raise source.error(closing[2], headline, f"write {expected!r}, or add the one missing.")
    if bracket.function != "sum":
        return _call(source, bracket)
    if bracket.position not in sums or bracket.arguments > 1:
        raise source.error(bracket.position, "a sum takes one value and its indices", _SUM_FORM)
    return [("sum", "sum", bracket.position)]


def _call(source: Source, bracket: _Bracket) -> list[Token]:
    name, count = bracket.function, bracket.arguments
    if name is None:
        return []
    arity = OPERATORS[FUNCTIONS[name]].arity if name in FUNCTIONS else 1
    repeats = name in ("min", "max")
    if count < arity or (count > arity and not repeats):
        wanted = ("one value", "two or more values" if repeats else "two values", "three values")
        example = ("x", "a, b", "condition, then, otherwise")
        headline = f"{name} takes {wanted[arity - 1]}, not {count}"
        raise source.error(bracket.position, headline, f"write {name}({example[arity - 1]}).")
    return [(FUNCTIONS.get(name, "call"), name, bracket.position)] * (count - arity + 1)


def _missing_value(source: Source, token: Token) -> ModelTextError:
    kind, word, position = token
    found = "the line ends" if kind == "end" else f"there is {word!r}"
    hint = "put a name or a number here."
    if kind == "/":
        hint += " A comment starts with #."
    elif kind == "text":
        hint += ' Only a label stands in quotes, as in S["65+"].'
    return source.error(position, f"a value is missing where {found}", hint)


def _unexpected(source: Source, before: Token, token: Token, inside: str) -> ModelTextError:
    kind, word, position = token
    headline, hint = f"unexpected {word!r}", "give each flow or equation its own line."
    if kind in ("name", "number", "("):
        headline = f"an operator is missing before {brief(word)}"
        hint = f"write products with *, as in {before[1][:40]} * {word[:40]}"
        if word == "{" and before[0] == "name":
            hint += " ...; write I_1 or I[1] for I_{1}."
        elif word == "[" and source.text[position - 1] == "]":
            hint = "subscripts share one bracket, as in C[a, b]; write a product with *."
        elif word == "if":
            hint = _INSTEAD_OF["ifelse"]
    elif kind == ")":
        headline, hint = "this bracket was never opened", "remove it, or add the one missing."
    elif kind == "," and inside in ("[", "{"):
        hint = (
            "the text has no lists. Give each member a line, as in gamma[child] = 0.1, or pass "
            "the values when you call the family."
        )
    elif kind == ",":
        hint = "write decimals with a point, as in 0.5, and " + hint
    elif kind == "=":
        hint = "compare with ==, <= or >=, and " + hint
    elif kind == "'":
        hint = "a prime marks a derivative, which stands only on the left; use a plain name here."
    return source.error(position, headline, hint)
