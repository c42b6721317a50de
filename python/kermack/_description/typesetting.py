"""Names and expressions in LaTeX, as they are written."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from .names import GREEK, plain_spelling
from .operators import ATOM, OPERATORS, PRODUCT, SUM
from .syntax.expressions import MIRRORED, Expression
from .syntax.subscripts import Reference
from .syntax.text import Text

_LIKE_LATIN = "Alpha Beta Epsilon Zeta Eta Iota Kappa Mu Nu Omicron Rho Tau Chi omicron"
_COMMANDS = frozenset(GREEK.values()).difference(_LIKE_LATIN.split())
_SIGNS = {">": "#0 > #1", ">=": r"#0 \geq #1"}

Renaming = Mapping[str, tuple[str, int]]
"""For each index, the LaTeX that stands for it and a shift."""


class Formula(NamedTuple):
    latex: str
    binding: int = ATOM
    open: bool = False
    """Whether it ends in a sum, which would take in a factor after it."""

    def within(self, binding: int) -> str:
        return self.latex if self.binding >= binding else rf"\left({self.latex}\right)"


def number_latex(value: float, digits: int = 10) -> str:
    mantissa, _, exponent = f"{value:.{digits}g}".partition("e")
    return rf"{mantissa} \times 10^{{{int(exponent)}}}" if exponent else mantissa


def number(value: float) -> Formula:
    latex = number_latex(value, 15)
    return Formula(latex, PRODUCT if "times" in latex else ATOM)


def label_latex(label: object) -> str:
    """A label is anyone's text, so only what cannot be a command is kept."""
    if re.fullmatch(r"-?[0-9]+", text := str(label)):
        return text
    return r"\text{" + re.sub(r"[^\w +\-–.,:/()=<>]", "?", text).replace("_", " ") + "}"


def _parts(name: str) -> tuple[str, str]:
    """beta_1 as a Greek letter and a subscript, and a word upright."""
    parts = re.fullmatch(r"([^\W\d_]+)_?([^\W_]*)", plain_spelling(name))
    return _literal(name) if parts is None else (_word(parts[1]), _word(parts[2]))


def _literal(name: str) -> tuple[str, str]:
    return r"\mathrm{" + name.replace("_", r"\_") + "}", ""


def _word(word: str) -> str:
    if word in _COMMANDS:
        return "\\" + word
    return word if len(word) < 2 or word.isdigit() else rf"\mathrm{{{word}}}"


class Names:
    """Names in LaTeX. Those that would look alike, as I1 and I_1 do, are spelt out."""

    def __init__(self, names: Iterable[str]) -> None:
        self._uses = Counter(map(_parts, set(names)))

    def __call__(self, name: str, subscripts: Iterable[str] = ()) -> str:
        head, tail = _literal(name) if self._uses[_parts(name)] > 1 else _parts(name)
        below = ",".join(filter(None, (tail, *subscripts)))
        return f"{head}_{{{below}}}" if below else head


def shifted(index: str, shift: int) -> str:
    return f"{index}{shift:+}" if shift else index


def combine(operation: str, *operands: Formula, template: str | None = None) -> Formula:
    usual, binding, bindings = OPERATORS[operation].latex
    template, last = template or usual, operands[-1]
    parts = [operand.within(needed) for operand, needed in zip(operands, bindings, strict=False)]
    if operation == "add" and parts[1].startswith("-"):
        parts[1] = last.within(ATOM)
    if operation == "mul":
        if operands[0].open:
            parts[0] = operands[0].within(ATOM)
        # Side by side, 2 and 1/3 would read as a mixed number, and two words as one.
        if parts[1][0].isdigit() or (parts[0][-1].isdigit() and parts[1].startswith(r"\frac")):
            template = r"#0 \cdot #1"
        elif parts[1].startswith(r"\mathrm") and re.search(r"\\mathrm\{[^{}]*\}$", parts[0]):
            template = r"#0 \, #1"
    latex = re.sub(r"#(\d)", lambda match: parts[int(match[1])], template)
    return Formula(latex, binding, operation == "mul" and last.open and last.binding >= PRODUCT)


def summed(body: Formula, indices: Iterable[str]) -> Formula:
    below = ",".join(indices)
    return Formula(rf"\sum_{{{below}}} {body.within(PRODUCT)}", PRODUCT, True) if below else body


class Typesetter:
    """The expressions of one text."""

    def __init__(self, text: Text, names: Names, indices: Iterable[str]) -> None:
        self._text, self._names = text, names
        self.plain: Renaming = {index: (names(index), 0) for index in indices}

    def reference(self, reference: Reference, renaming: Renaming | None = None) -> str:
        renaming = renaming or {}
        subscripts = []
        for label, word, shift, _ in reference.subscripts:
            if word is not None and word in self.plain:
                index, moved = renaming.get(word, self.plain[word])
                subscripts.append(shifted(index, moved + shift))
            else:
                subscripts.append(label_latex(label))
        return self._names(reference.name, subscripts)

    def unused(self, index: str, renaming: Renaming) -> str:
        """The index, with a prime if another has taken its letter."""
        latex, taken = self.plain[index][0], {v[0] for k, v in renaming.items() if k != index}
        while latex in taken:
            latex += "'"
        return latex

    def formula(self, expression: Expression, renaming: Renaming | None = None) -> Formula:
        stack: list[Formula] = []
        scopes = [dict(renaming or {})]
        for step in expression.steps:
            kind, word, position = step
            if kind == "for":
                scopes.append(inner := dict(scopes[-1]))
                for _, index, _ in expression.sums[position]:
                    inner[index] = self.unused(index, inner), 0
            elif kind == "sum":
                inner = scopes.pop()
                stack.append(
                    summed(stack.pop(), (inner[t[1]][0] for t in expression.sums[position]))
                )
            elif kind == "number":
                stack.append(number(float(word)))
            elif kind == "name" and word in self.plain:
                index, shift = scopes[-1].get(word, self.plain[word])
                stack.append(Formula(shifted(index, shift), SUM if shift else ATOM))
            elif kind == "name":
                stack.append(Formula(self.reference(self._text.reference(step), scopes[-1])))
            else:
                arity, template = OPERATORS[kind].arity, _SIGNS[word] if word in MIRRORED else None
                stack[-arity:] = [combine(kind, *stack[-arity:], template=template)]
        return stack[0]
