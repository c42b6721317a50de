"""A text's tokens and subscripts: all that a lone expression needs."""

from collections.abc import Container, Iterator, Sequence

from ..._messages import brief
from .expressions import RESERVED_FUNCTIONS, Expression, parse
from .source import ModelTextError, Source
from .subscripts import Reference, without_subscripts
from .tokens import Spellings, Token, statements

MAX_CHARACTERS = 4_000_000


class Text:
    """`known` are names whose spelling wins over another in the text."""

    def __init__(self, text: str, known: Sequence[str] = ()) -> None:
        if not isinstance(text, str):
            raise TypeError(f"text must be the model's text, as a str; got {brief(text)}")
        if len(text) > MAX_CHARACTERS:
            raise ModelTextError(
                f"the text has {len(text):,} characters, past the limit of {MAX_CHARACTERS:,}"
            )
        self.source = Source(text)
        self.subscripted: dict[int, Reference] = {}
        """By position."""
        self._spellings = Spellings(self.source, known)
        self._has_brackets = "[" in text

    def reference(self, token: Token) -> Reference:
        return self.subscripted.get(token[2]) or Reference(token[1], (), token[2])

    def references(self, expression: Expression) -> Iterator[Reference]:
        return (self.reference(step) for step in expression.steps if step[0] == "name")

    def lone_expression(self, of_time: Container[str], extra: Container[str] = ()) -> Expression:
        """The whole text as one expression."""
        found = list(statements(self.source, self._spellings)) or [[("end", "", 0)]]
        if len(found) > 1:
            headline = "a second expression starts here"
            raise self.source.error(found[1][0][2], headline, "give only one.")
        expression = parse(self.source, self._plain(found[0]), extra)
        expression.settle_calls(of_time, extra)
        return expression

    def _plain(self, tokens: list[Token]) -> list[Token]:
        if not self._has_brackets:
            return tokens
        return list(without_subscripts(self.source, tokens, RESERVED_FUNCTIONS, self.subscripted))
