"""Splitting model text into statements, and those into tokens."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence

from ..names import plain_spelling
from .source import LINE_BREAKS, QUOTED, ModelTextError, Source

MAX_NAME_LENGTH = 200
MAX_NESTING = 200

# Kind ("name", "number", "text", "end" or the plain form of a sign), text, and position.
Token = tuple[str, str, int]

# One character for one, so that positions still match what the user typed.
_TYPESET = str.maketrans(
    dict.fromkeys("−–—‒‐‑﹣－", "-")
    | dict.fromkeys("×·∙⋅∗•⨯✕\u2062", "*")
    | dict.fromkeys("÷∕⁄", "/")
    | dict.fromkeys("′’‘´ʹʼ", "'")
    | dict.fromkeys("⟶⇒⟹➔➝➞⇾", "→")
    | dict.fromkeys("\ufeff\u200b\u200e\u200f\u2060\u2061", " ")
    | {"∂": "d", "ⅆ": "d", "ˆ": "^", "∶": ":"}
    | {chr(ord(sign) + 0xFEE0): sign for sign in "()+*/:;=,.^<>#0123456789"}
)
_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_LOWERED = str.maketrans(_RAISED + "⁻", "0123456789-")
_GOES_ON = rf"(?![^\S{LINE_BREAKS}]*(?:[#{LINE_BREAKS}]|\Z))"
_TOKEN = re.compile(
    rf"""[^\S{LINE_BREAKS}]*(?:
         (?P<name>[^\W\d{_RAISED}][^\W{_RAISED}]*)
       | (?P<spelt>--?>|→|\*\*|√|[≤≥≠∈])
       | (?P<text>{QUOTED}|(?:(?<=[\[{{,])|(?<=[\[{{,][ ]))'[^'{LINE_BREAKS}]*')
       | (?P<sign>[<>=!]=|<(?!--?>)|[-+*/^,:='∅>]|\.\.{_GOES_ON})
       | (?P<bracket>[()\[\]{{}}])
       | (?P<number>(?:[0-9]+(?:\.(?!\.{_GOES_ON})[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
       | (?P<raised>⁻?[{_RAISED}]+)
       | (?P<ending>\#[^{LINE_BREAKS}]*|[{LINE_BREAKS};]|\Z)
       | (?P<other>\S))""",
    re.VERBOSE,
)
_KIND_OF = {"->": "->", "-->": "->", "→": "->", "**": "^", "≤": "<=", "≥": ">=", "≠": "!="}
_NAME_OF = {"√": "sqrt", "∈": "in"}
_BLANK_TO_LINE_END = re.compile(rf"[^\S{LINE_BREAKS}]*(?:[#{LINE_BREAKS}]|\Z)")
_RAISED_POINT = re.compile(r"(?<=[0-9])·(?=[0-9])(?!10[\^*⁻" + _RAISED + "])")

_HEADS = frozenset(("=", "->", ":"))
_JOINS = frozenset((*"+-*/^,<>", "<=", ">=", "==", "!="))
_JOINING_WORDS = frozenset(("and", "or", "for"))

_HINTS = {
    "|": "write an absolute value as abs(x), and 'a or b' for either.",
    "&": "write 'a and b'.",
    "!": "write 'not a', or a != b.",
    "\\": "model text is not LaTeX: write beta or β, and (a) / (b) for a fraction.",
    "%": "write a remainder as mod(t, 7), and 5% as 0.05. A comment starts with #.",
    "?": "write a choice as if(c, a, b). Or a letter may have been lost; save the text as UTF-8.",
    "\ufffd": "a letter was lost when the text was read; save and read it as UTF-8.",
    ".": "model text is not Python: write exp(x), with no module before it, and * for a product.",
    **dict.fromkeys("<←↔⇌", "an arrow is written ->; give each direction a flow of its own."),
}
_USUAL_HINT = "use names, numbers, + - * / ^ and brackets. Model text is not Python."


class Spellings(dict[str, str]):
    """The name that each word stands for. β and beta are one name, spelt as it first appears."""

    def __init__(self, source: Source, known: Iterable[str] = ()) -> None:
        self._source = source
        self._first = {plain_spelling(name): name for name in (*known, "pi")}

    def add(self, word: str, position: int) -> str:
        if len(word) > MAX_NAME_LENGTH:
            headline = f"a name is past the limit of {MAX_NAME_LENGTH} characters"
            raise self._source.error(position, headline, "shorten it.")
        # Python normalises keyword arguments in the same way.
        name = unicodedata.normalize("NFKC", word)
        if not name.isidentifier():
            hint = "a name is a letter, followed by letters, digits and _."
            raise self._source.error(position, f"{word!r} is not a name", hint)
        self[word] = self._first.setdefault(plain_spelling(name), name)
        return self[word]


def statements(source: Source, spellings: Spellings) -> Iterator[list[Token]]:
    """Each statement's tokens, closed by an "end" token.

    A line continues the one before if it has no =, : or arrow, and an operator or bracket joins
    the two. A comma or full stop after a statement is the punctuation of a paper.
    """
    statement: list[Token] = []
    for line in _lines(source, spellings):
        if statement and not (line and _continues(source, statement, line)):
            yield _closed(statement)
            statement = []
        statement += line
    if statement:
        yield _closed(statement)


def declared_indices(tokens: Sequence[Token]) -> int:
    """How many indices the tokens declare, if they start like `a, b in`."""
    for index in range(1, len(tokens), 2):
        if tokens[index - 1][0] != "name":
            break
        if tokens[index][0] != ",":
            return (index + 1) // 2 if tokens[index][:2] == ("name", "in") else 0
    return 0


def is_when(tokens: Sequence[Token]) -> bool:
    if tokens[0][:2] != ("name", "when"):
        return False
    head = next((kind for kind, _, _ in tokens if kind in (":", "->")), None)
    return head == ":" and tokens[1][0] != "="


def _continues(source: Source, statement: list[Token], line: list[Token]) -> bool:
    (last, _, _), (first, _, position) = statement[-1], line[0]
    joined = last in _JOINS or last in _HEADS or last == "(" or first in _JOINS or first in ")="
    joined = joined or _joined_by_a_word(statement, line)
    if not joined or first == "->" or declared_indices(line):
        return False
    heads = _HEADS.intersection(kind for kind, _, _ in line[1:])
    if not heads or "->" in heads or statement[0][1] != "when":
        return not heads
    # A `when` goes on to its colon, and then to each assignment that is indented under it.
    if ":" in heads:
        return _HEADS.isdisjoint(kind for kind, _, _ in statement)
    indented = source.column(position) > source.column(statement[0][2])
    return (last == ":" or (last == "," and indented)) and is_when(statement)


def _joined_by_a_word(statement: list[Token], line: list[Token]) -> bool:
    """Whether and, or or for stands at the break, other than as a name."""
    if statement[-1][1] in _JOINING_WORDS and len(statement) > 1:
        return statement[-2][0] in ("name", "number", ")")
    following = "".join(word for _, word, _ in line[1:4])
    return line[0][1] in _JOINING_WORDS and following[:1] not in "'" and following != "(t)"


def _closed(tokens: list[Token]) -> list[Token]:
    if len(tokens) > 1 and tokens[-1][0] == ",":
        tokens.pop()
    _, word, position = tokens[-1]
    tokens.append(("end", "", position + len(word)))
    return tokens


def _lines(source: Source, spellings: Spellings) -> Iterator[list[Token]]:
    """The tokens between line breaks and semicolons. An empty list marks a semicolon."""
    # DOS ends a file with this mark.
    text = source.text.rstrip("\x1a\r\n")
    plain = text
    if not text.isascii():
        text = text.translate(_TYPESET)
        # The accents and vowel signs of a name are no letters to a regular expression.
        marks = [sign for sign in set(text) if unicodedata.category(sign) in ("Mn", "Mc")]
        plain = text.translate(dict.fromkeys(map(ord, marks), "_"))
    tokens: list[Token] = []
    depth = 0
    for match in _TOKEN.finditer(plain):
        kind = match.lastgroup or ""
        position, end = match.span(kind)
        word = text[position:end]
        if kind == "name":
            tokens.append((kind, spellings.get(word) or spellings.add(word, position), position))
        elif kind == "sign":
            tokens.append((word, word, position))
        elif kind == "bracket":
            opens = word in "([{"
            tokens.append(("(" if opens else ")", word, position))
            depth += 1 if opens else -1
            if depth > MAX_NESTING:
                headline = f"brackets nest past the limit of {MAX_NESTING}"
                raise source.error(position, headline, "give the inner part a name of its own.")
        elif kind == "number":
            _check_number(source, word, position)
            tokens.append((kind, word, position))
        elif kind == "ending":
            if tokens:
                yield tokens
                tokens = []
            if word == ";":
                yield []
        elif kind == "text":
            tokens.append((kind, source.text[position:end], position))
        elif word in _NAME_OF:
            tokens.append(("name", _NAME_OF[word], position))
        elif kind == "spelt":
            tokens.append((_KIND_OF[word], word, position))
        elif kind == "raised":
            tokens += [("^", word, position), ("number", word.translate(_LOWERED), position)]
        elif word not in ".\\" or not _BLANK_TO_LINE_END.match(text, position + 1):
            raise _meaningless(source, word, position)


def _check_number(source: Source, word: str, position: int) -> None:
    """Refuse the ways of writing one number that would be read as two."""
    if word[0] == "0" and word[1:2].isdigit() and source.text[position - 1 : position] == ",":
        raise source.error(
            position - 1, "a comma inside a number", "write 1000 for 1,000, and 0.05 for 0,05."
        )
    if _RAISED_POINT.match(source.text, position + len(word)):
        raise source.error(
            position + len(word),
            "'·' between digits may be a decimal point or a product",
            "write 0.5 for the one, and 2 * 5 for the other.",
        )


def _meaningless(source: Source, sign: str, position: int) -> ModelTextError:
    hint = _HINTS.get(sign, _USUAL_HINT)
    return source.error(position, f"{sign!r} has no meaning in model text", hint)
