"""Sorting model text into its kinds of statement, before any name is resolved."""

import math
import re
import unicodedata
from typing import NamedTuple

from ..graph import TIME
from .expressions import RESERVED_FUNCTIONS, Expression, parse
from .subscripts import Reference
from .text import Text
from .tokens import Token, declared_indices, is_when, statements

MAX_STATES = 10_000

_FORMS = "write a flow 'S -> I : rate', an equation 'dx/dt = ...' or a name 'N = ...'."
_WHEN_FORM = "write 'when I > 100 : closed = 1', with commas between several assignments."
_RESERVED = {TIME: "time", "pi": "π"} | dict.fromkeys(RESERVED_FUNCTIONS, "a function")

# These match what stands left of "=", with a space after each token.
_LONGEST_LEFT_SIDE = 12
_NAME = r"([^\W\d]\S*) (?:\( t \) )?"
_NAMED = re.compile(_NAME)
_START = re.compile(r"([^\W\d]\S*) \( 0\.?0* \) ")
_DERIVATIVE = re.compile(
    rf"{_NAME}' (?:\( t \) )?"
    rf"|d ?{_NAME}/ d ?t "
    rf"|d \( {_NAME}\) / d ?t "
    rf"|d / d ?t (?:{_NAME}|\( {_NAME}\) )"
)
_DOT_ABOVE = "\u0307"

_LIKELY_MEANT = (
    (r"\S+ \( [0-9.]+ \) =", "a start is written x(0) = ..., whatever the first time of a run."),
    (r"\S+ ' '|d \^", "write a second derivative as two equations: dx/dt = v and dv/dt = ..."),
    (r"d\S* .*/ d\S* =", "time is always t: write 'dx/dt = ...'."),
    (r"(when|if) ", _WHEN_FORM),
    (r"infected ", "write 'infected: E, I'."),
    (r"\S+ [{(]", "a name takes no argument but t, and its subscripts stand in [ ]."),
    (r"/ / |/ \* ", "a comment starts with #."),
)


class Definition(NamedTuple):
    target: Reference
    value: Expression


class WrittenFlow(NamedTuple):
    ends: list[tuple[Reference, float]]
    """With the amount that each gains, which is negative on the left."""
    rate: Expression
    text: str
    position: int


class WrittenWhen(NamedTuple):
    condition: Expression
    assignments: list[Definition]
    text: str
    position: int


class Declaration(NamedTuple):
    indices: list[Token]
    labels: list[Token]
    """What follows `in`, closed by "end"."""


class Statements(Text):
    """What a model's text says, by kind. A name with subscripts may be defined in pieces."""

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self.states: dict[str, int] = {}
        """With the position at which each first appears."""
        self.declarations: list[Declaration] = []
        self.infected: list[Reference] | None = None
        self.signed: list[Reference] = []
        self.flows: list[WrittenFlow] = []
        self.whens: list[WrittenWhen] = []
        self.equations: dict[str, list[Definition]] = {}
        self.named: dict[str, list[Definition]] = {}
        self.starts: dict[str, list[Definition]] = {}
        self.expressions: list[Expression] = []
        before: list[Token] = []
        for tokens in statements(self.source, self._spellings):
            if before and is_when(before):
                self._refuse_stray_assignment(before, self._plain(tokens))
            self._add(before := tokens)
        for when in self.whens:
            for target, _ in when.assignments:
                self._claim_assigned(target)
        self._check_states()
        functions_of_time = self.states.keys() | self.named.keys()
        for expression in self.expressions:
            expression.settle_calls(functions_of_time)

    def _add(self, tokens: list[Token]) -> None:
        if (count := declared_indices(tokens)) and not is_when(tokens):
            for _, word, position in tokens[: 2 * count : 2]:
                self._require_free(word, position)
            declaration = Declaration(tokens[: 2 * count : 2], tokens[2 * count :])
            return self.declarations.append(declaration)
        tokens = self._plain(tokens)
        kinds = [token[0] for token in tokens]
        if "->" in kinds and "=" not in kinds[: kinds.index("->")]:
            return self._add_flow(tokens)
        if is_when(tokens):
            return self._add_when(tokens, kinds.index(":"))
        if tokens[0][:2] == ("name", "infected") and kinds[1] == ":":
            self.infected = [*(self.infected or ()), *self._listed(tokens)]
            return None
        if tokens[0][:2] == ("name", "signed") and kinds[1] == ":":
            return self.signed.extend(self._listed(tokens))
        equals = kinds.index("=") if "=" in kinds[: _LONGEST_LEFT_SIDE + 1] else 0
        left, start = _spaced(tokens[:equals]), tokens[0][2]
        if name := _differentiated(left):
            name, kind = self._spellings.add(name, start), self.equations
        elif match := _NAMED.fullmatch(left):
            name, kind = match[1], self.named
        elif match := _START.fullmatch(left):
            name, kind = match[1], self.starts
        else:
            head = _spaced(tokens[: _LONGEST_LEFT_SIDE + 1])
            hints = (hint for form, hint in _LIKELY_MEANT if re.match(form, head))
            headline = "this is no flow, equation or named expression"
            raise self.source.error(start, headline, next(hints, _FORMS))
        subscripts = sum((self.reference(token).subscripts for token in tokens[:equals]), ())
        target = Reference(name, subscripts, start)
        self._claim(target, kind)
        kind.setdefault(name, []).append(Definition(target, self._parse(tokens[equals + 1 :])))

    def _add_flow(self, tokens: list[Token]) -> None:
        ends: list[tuple[Reference, float]] = []
        index, start = 0, tokens[0][2]
        for closing, sign in (("->", -1), (":", 1)):
            index = self._read_side(tokens, index, sign, ends)
            if tokens[index][0] != closing:
                raise self.source.error(
                    tokens[index][2],
                    f"a flow needs {closing!r} here",
                    "write 'S -> I : rate' with one arrow, and leave an end empty for the outside. "
                    "A side may list states with plain numbers, as in 'A -> 2 B + C : rate'.",
                )
            index += 1
        plain = [(end.name, amount) for end, amount in ends if not end.subscripts]
        if not ends or (len(ends) == 2 and plain == [(ends[0][0].name, s) for s in (-1, 1)]):
            headline = "this flow ends where it starts"
            raise self.source.error(start, headline, "give it two different ends.")
        text = self.source.excerpt(start, tokens[-1][2])
        self.flows.append(WrittenFlow(ends, self._parse(tokens[index:]), text, start))

    def _read_side(
        self, tokens: list[Token], index: int, sign: int, ends: list[tuple[Reference, float]]
    ) -> int:
        """Add the states on one side of an arrow, and return where the side ends."""
        if tokens[index][1] in ("∅", "0") and tokens[index + 1][0] != "name":
            return index + 1
        after = index
        while True:
            amount = 1.0
            if tokens[index][0] == "number":
                amount = float(tokens[index][1])
                index += 1 + (tokens[index + 1][0] == "*")
            if tokens[index][0] != "name" or not math.isfinite(amount):
                return after
            ends.append((self.reference(tokens[index]), sign * amount))
            self._claim(ends[-1][0], None)
            after, index = index + 1, index + 2
            if tokens[after][0] != "+":
                return after

    def _add_when(self, tokens: list[Token], colon: int) -> None:
        condition = self._parse([*tokens[1:colon], ("end", "", tokens[colon][2])])
        assignments, first, depth = [], colon + 1, 0
        for index in range(first, len(tokens)):
            kind, _, position = tokens[index]
            depth += (kind == "(") - (kind == ")")
            if kind == "end" or (kind == "," and not depth):
                if [token[0] for token in tokens[first : first + 2]] != ["name", "="]:
                    raise self.source.error(tokens[first][2], "this is no assignment", _WHEN_FORM)
                value = self._parse([*tokens[first + 2 : index], ("end", "", position)])
                assignments.append(Definition(self.reference(tokens[first]), value))
                first = index + 1
        text = self.source.excerpt(tokens[0][2], tokens[-1][2])
        self.whens.append(WrittenWhen(condition, assignments, text, tokens[0][2]))

    def _refuse_stray_assignment(self, when: list[Token], tokens: list[Token]) -> None:
        """Without a comma, what looks like one more assignment would define a name."""
        if [kind for kind, _, _ in tokens[:2]] != ["name", "="]:
            return
        source, (_, name, position) = self.source, tokens[0]
        start, first = when[0][2], self.whens[-1].assignments[0].target.position
        if source.line_number(position) == source.line_number(when[-1][2]):
            stray = not source.text[start - source.column(start) : start].strip()
        else:
            stray = source.column(position) == source.column(first) > source.column(start)
        if stray:
            raise source.error(
                position,
                "this is not part of the 'when' before it",
                f"put a comma between the assignments of a 'when'. To define {name} for the whole "
                "run, give it a line of its own, no further in than the 'when'.",
            )

    def _listed(self, tokens: list[Token]) -> list[Reference]:
        for index, (kind, _, position) in enumerate(tokens[2:-1]):
            if kind != ("name", ",")[index % 2]:
                hint = f"write '{tokens[0][1]}: E, I'."
                raise self.source.error(position, "this must be a list of states", hint)
        return [*map(self.reference, tokens[2:-1:2])]

    def _parse(self, tokens: list[Token]) -> Expression:
        self.expressions.append(parse(self.source, tokens))
        return self.expressions[-1]

    def _require_free(self, name: str, position: int) -> None:
        if name in _RESERVED:
            headline = f"{name} always means {_RESERVED[name]}"
            raise self.source.error(position, headline, "use another name.")

    def _claim(self, target: Reference, kind: dict[str, list[Definition]] | None) -> None:
        """Check that the name may be put to this use, or have a flow, and note a new state."""
        name, subscripts, position = target
        self._require_free(name, position)
        for other in (self.starts,) if kind is self.starts else (self.equations, self.named):
            if name in other:
                earlier = other[name][0].target
                if other is kind and subscripts and earlier.subscripts:
                    return
                line = self.source.line_number(earlier.position)
                hint = "a name has one definition, one equation, or any number of flows."
                what = f"the start of {name}" if kind is self.starts else name
                hint = "remove one of the two." if kind is self.starts else hint
                raise self.source.error(position, f"{what} is already defined on line {line}", hint)
        if (kind is self.equations or kind is self.named) and name in self.states:
            hint = "add another flow to change it, or use another name."
            raise self.source.error(position, f"{name} is already a state with flows", hint)
        if kind is None or kind is self.equations:
            self._add_state(name, position)

    def _claim_assigned(self, target: Reference) -> None:
        name, _, position = target
        self._require_free(name, position)
        if name in self.named:
            line = self.source.line_number(self.named[name][0].target.position)
            raise self.source.error(
                position,
                f"'when' assigns to states, and {name} is fixed on line {line}",
                f"write {name}(0) = ... there, to make it a state that starts at that value.",
            )
        self._add_state(name, position)

    def _add_state(self, name: str, position: int) -> None:
        self.states.setdefault(name, position)
        if len(self.states) > MAX_STATES:
            headline = f"the model is past the limit of {MAX_STATES:,} states"
            raise self.source.error(position, headline, "write it with indices.")

    def _check_states(self) -> None:
        for name, (first, *_) in self.starts.items():
            if name not in self.states:
                raise self.source.error(
                    first.target.position,
                    f"{name} has a start, but no flow, equation or 'when' changes it",
                    f"check its spelling; for a constant write {name} = ...",
                )
        if not self.states:
            position = next((pieces[0].target.position for pieces in self.named.values()), 0)
            raise self.source.error(position, "the text has no flow and no equation", _FORMS)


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
