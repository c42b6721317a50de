"""A description's equations in LaTeX."""

import re

from .description import Description
from .graph import Node
from .names import GREEK, plain_spelling

_MOST_NODES = 2000
_SUM, _PRODUCT, _POWER, _ATOM = range(4)
_LIKE_LATIN = "Alpha Beta Epsilon Zeta Eta Iota Kappa Mu Nu Omicron Rho Tau Chi omicron"
_COMMANDS = frozenset(GREEK.values()).difference(_LIKE_LATIN.split())

# LaTeX, and how tightly it binds.
_Piece = tuple[str, int]


def name_latex(name: str) -> str:
    """beta_1 as a Greek letter with a subscript, and a word upright."""
    parts = re.fullmatch(r"([^\W\d_]+)_?([^\W_]*)", plain_spelling(name))
    if parts is None:
        return r"\mathrm{" + name.replace("_", r"\_") + "}"
    head, tail = parts.groups()
    return _word(head) + (f"_{{{_word(tail)}}}" if tail else "")


def _word(word: str) -> str:
    if word in _COMMANDS:
        return "\\" + word
    return word if len(word) == 1 or word.isdigit() else rf"\mathrm{{{word}}}"


def number_latex(value: float) -> str:
    digits, _, exponent = f"{value:.10g}".partition("e")
    return rf"{digits} \times 10^{{{int(exponent)}}}" if exponent else digits


def equation_rows(description: Description) -> list[str] | None:
    """Rows for an `aligned` block: derivatives, then named expressions. None for a huge model."""
    graph = description.graph
    if len(graph.operations) > _MOST_NODES:
        return None
    names = {node: name for name, node in description.named.items() if graph.operands[node]}
    pieces: dict[Node, _Piece] = {}
    definitions = []
    for node, operation in enumerate(graph.operations):
        if operation == "symbol":
            pieces[node] = name_latex(graph.names[node]), _ATOM
        elif operation == "pi":
            pieces[node] = r"\pi", _ATOM
        elif operation == "number":
            text = number_latex(graph.values[node])
            pieces[node] = text, _PRODUCT if "times" in text else _ATOM
        else:
            pieces[node] = _combine(operation, *(pieces[o] for o in graph.operands[node]))
        if len(pieces[node][0]) > 10 * _MOST_NODES:
            return None
        if node in names:
            definitions.append(f"{name_latex(names[node])} &= {pieces[node][0]}")
            pieces[node] = name_latex(names[node]), _ATOM
    return [
        rf"\frac{{d{name_latex(state)}}}{{dt}} &= {pieces[node][0]}"
        for state, node in zip(description.states, description.derivatives, strict=True)
    ] + definitions


def _combine(operation: str, a: _Piece, b: _Piece = ("", _ATOM)) -> _Piece:
    match operation:
        case "add":
            return f"{a[0]} + {_wrap(b, _PRODUCT) if b[0].startswith('-') else b[0]}", _SUM
        case "sub":
            return f"{a[0]} - {_wrap(b, _PRODUCT)}", _SUM
        case "neg":
            return f"-{_wrap(a, _PRODUCT)}", _SUM
        case "mul":
            right = _wrap(b, _PRODUCT)
            between = r" \cdot " if right[0].isdigit() else " "
            return _wrap(a, _PRODUCT) + between + right, _PRODUCT
        case "div":
            return rf"\frac{{{a[0]}}}{{{b[0]}}}", _PRODUCT
        case "pow":
            return f"{_wrap(a, _ATOM)}^{{{b[0]}}}", _POWER
        case "sqrt":
            return rf"\sqrt{{{a[0]}}}", _POWER
        case "abs":
            return rf"\left|{a[0]}\right|", _ATOM
        case _:
            inside = f"{a[0]}, {b[0]}" if b[0] else a[0]
            return rf"\{operation}\left({inside}\right)", _POWER


def _wrap(piece: _Piece, binding: int) -> str:
    return piece[0] if piece[1] >= binding else rf"\left({piece[0]}\right)"
