"""Sorting model text into flows, equations and named expressions, before any name is resolved."""

import re
import unicodedata

from .._messages import brief
from .expressions import FUNCTIONS, Expression, parse
from .graph import TIME
from .source import ModelTextError, Source
from .tokens import Spellings, Token, statements

MAX_CHARACTERS = 4_000_000
MAX_STATES = 10_000

_FORMS = "write a flow 'S -> I : rate', an equation 'dx/dt = ...' or a name 'N = ...'."
_RESERVED = {TIME: "time", "pi": "π"} | dict.fromkeys(FUNCTIONS, "a function")

# These match what stands left of "=", with a space after each token.
_LONGEST_LEFT_SIDE = 12
_NAME = r"([^\W\d]\S*) (?:\( t \) )?"
_NAMED = re.compile(_NAME)
_DERIVATIVE = re.compile(
    rf"{_NAME}' (?:\( t \) )?"
    rf"|d ?{_NAME}/ d ?t "
    rf"|d \( {_NAME}\) / d ?t "
    rf"|d / d ?t (?:{_NAME}|\( {_NAME}\) )"
)
_DOT_ABOVE = "\u0307"

_LIKELY_MEANT = (
    (r"\S+ \( [0-9.]+ \) =", "the start is no part of the model: give it when you simulate."),
    (r"\S+ \+ .*->", "a flow has one source and one target, as in 'S -> I : beta * S * I'."),
    (r"\S+ ' '|d \^", "write a second derivative as two equations: dx/dt = v and dv/dt = ..."),
    (r"d\S* .*/ d\S* =", "time is always t: write 'dx/dt = ...'."),
    (r"\S+ [\[{(]", "a name takes no index and no argument but t: write I_1 for I[1] or I_{1}."),
    (r"/ / |/ \* ", "a comment starts with #."),
)


class Statements:
    """What the text says, by kind. A flow is its source, target, rate and wording."""

    def __init__(self, source: Source) -> None:
        self.states: dict[str, None] = {}
        self.flows: list[tuple[str | None, str | None, Expression, str]] = []
        self.equations: dict[str, Expression] = {}
        self.named: dict[str, Expression] = {}
        self.in_order: list[Expression] = []
        self._source = source
        self._defined_at: dict[str, int] = {}
        self._spellings = Spellings(source)
        for tokens in statements(source, self._spellings):
            self._add(tokens)
        if not self.states:
            position = min(self._defined_at.values(), default=0)
            raise source.error(position, "the text has no flow and no equation", _FORMS)
        functions_of_time = self.states.keys() | self.named.keys()
        for expression in self.in_order:
            expression.check_calls(functions_of_time)

    def _add(self, tokens: list[Token]) -> None:
        if "->" in (tokens[0][0], tokens[1][0]):
            return self._add_flow(tokens)
        head = tokens[: _LONGEST_LEFT_SIDE + 1]
        kinds = [token[0] for token in head]
        equals = kinds.index("=") if "=" in kinds else 0
        left, start = _spaced(head[:equals]), tokens[0][2]
        if state := _differentiated(left):
            state = self._claim(self._spellings.add(state, start), start, "equation")
            self.equations[state] = self._parse(tokens, equals + 1)
        elif match := _NAMED.fullmatch(left):
            name = self._claim(match[1], start, "named")
            self.named[name] = self._parse(tokens, equals + 1)
        else:
            hints = (hint for form, hint in _LIKELY_MEANT if re.match(form, _spaced(head)))
            headline = "this is no flow, equation or named expression"
            raise self._source.error(start, headline, next(hints, _FORMS))

    def _add_flow(self, tokens: list[Token]) -> None:
        ends: list[str | None] = []
        index, start = 0, tokens[0][2]
        for closing in ("->", ":"):
            kind, word, position = tokens[index]
            ends.append(self._claim(word, position, "flow") if kind == "name" else None)
            index += kind == "name" or word in ("∅", "0")
            if tokens[index][0] != closing:
                raise self._source.error(
                    tokens[index][2],
                    f"a flow needs {closing!r} here",
                    "write 'S -> I : rate' with one arrow, and leave an end empty for the outside.",
                )
            index += 1
        if ends[0] == ends[1]:
            raise self._source.error(
                start, "this flow ends where it starts", "give it two different ends."
            )
        rate = self._parse(tokens, index)
        self.flows.append((ends[0], ends[1], rate, self._source.excerpt(start, tokens[-1][2])))

    def _parse(self, tokens: list[Token], first: int) -> Expression:
        self.in_order.append(parse(self._source, tokens[first:]))
        return self.in_order[-1]

    def _claim(self, name: str, position: int, use: str) -> str:
        """Check that the name may be put to this use, and note a new state."""
        error = self._source.error
        if name in _RESERVED:
            raise error(position, f"{name} always means {_RESERVED[name]}", "use another name.")
        if name in self._defined_at:
            line = self._source.line_number(self._defined_at[name])
            hint = "a name has one definition, one equation, or any number of flows."
            raise error(position, f"{name} is already defined on line {line}", hint)
        if use != "flow":
            if name in self.states:
                hint = "add another flow to change it, or use another name."
                raise error(position, f"{name} is already a state with flows", hint)
            self._defined_at[name] = position
        if use != "named":
            self.states[name] = None
        if len(self.states) > MAX_STATES:
            headline = f"the model is past the limit of {MAX_STATES:,} states"
            raise error(position, headline, "merge some.")
        return name


def _spaced(tokens: list[Token]) -> str:
    return "".join(f"{word} " for _, word, _ in tokens)


def _differentiated(left: str) -> str | None:
    """The state, if this is a way to write its derivative."""
    if match := _DERIVATIVE.fullmatch(left):
        return next(filter(None, match.groups()))
    if not left.isascii() and (match := _NAMED.fullmatch(left)):
        letters = unicodedata.normalize("NFD", match[1])
        if letters[1:2] == _DOT_ABOVE:
            return unicodedata.normalize("NFC", letters[0] + letters[2:])
    return None


def read_statements(text: str) -> Statements:
    if not isinstance(text, str):
        raise TypeError(f"text must be the model's text, as a str; got {brief(text)}")
    if len(text) > MAX_CHARACTERS:
        raise ModelTextError(
            f"the text has {len(text):,} characters, past the limit of {MAX_CHARACTERS:,}"
        )
    return Statements(Source(text))
