"""A model's equations in LaTeX, with the names and indices of its text."""

from collections.abc import Iterator, Sequence

from .arrays import ArrayModel
from .description import Description
from .graph import Graph
from .layout import Dimension
from .scope import Arrays, Scope
from .syntax.statements import Statements, WrittenFlow
from .syntax.subscripts import Reference
from .typesetting import Formula, Names, Typesetter, combine, label_latex, number, shifted, summed

_MOST_CHARACTERS, _MOST_STEPS = 100_000, 2000


def equation_rows(description: Description | ArrayModel) -> tuple[list[str], Names] | None:
    """Rows for an `aligned` block, and how they spell names. None for a huge model."""
    if not 0 < len(description.text) <= _MOST_CHARACTERS:
        return None
    text = Statements(description.text)
    if sum(len(expression.steps) for expression in text.expressions) > _MOST_STEPS:
        return None
    model = (isinstance(description, Description) and description.indexed) or description
    arrays = model.names if isinstance(model, ArrayModel) else Arrays(Graph())
    names = Names([*text.states, *text.named, *model.parameters, *arrays.indices])
    page = _Page(text, arrays, names)
    rows = [row for state in model.layout.arrays for row in page.derivatives(state)]
    rows += page.definitions([name for name in text.named if name not in model.defaults])
    return [*rows, *page.whens(), *page.ranges()], names


class _Page:
    def __init__(self, text: Statements, arrays: Arrays, names: Names) -> None:
        self._text, self._arrays, self._names = text, arrays, names
        self._setter = Typesetter(text, names, arrays.indices)

    def derivatives(self, state: str) -> Iterator[str]:
        setter = self._setter
        for target, value in self._text.equations.get(state, ()):
            yield rf"\frac{{d{setter.reference(target)}}}{{dt}} &= {setter.formula(value).latex}"
        if state in self._text.equations:
            return
        ends = [(f, *end) for f in self._text.flows for end in f.ends if end[0].name == state]
        indices = self._own_indices(state, [end for _, end, _ in ends])
        terms: dict[tuple[int, Formula], float] = {}
        for flow, end, amount in ends:
            key = flow.position, self._flux(flow, end, indices)
            terms[key] = terms.get(key, 0) + amount
        total = None
        for (_, flux), amount in sorted(terms.items(), key=lambda term: term[1] < 0):
            flux = flux if abs(amount) == 1 else combine("mul", number(abs(amount)), flux)
            if amount and total is None:
                total = flux if amount > 0 else combine("neg", flux)
            elif amount and total:
                total = combine("add" if amount > 0 else "sub", total, flux)
        yield rf"\frac{{d{self._names(state, indices)}}}{{dt}} &= {total.latex if total else 0}"

    def _own_indices(self, state: str, ends: Sequence[Reference]) -> list[str]:
        """A letter for each of the state's dimensions: the first that its flows use."""
        plain, found = self._setter.plain, []
        for slot, dimension in enumerate(self._arrays.dimensions.get(state, ())):
            words = [*(end.subscripts[slot].word for end in ends), *dimension.indices]
            letters = [plain[word][0] for word in words if word is not None and word in plain]
            primed = [letters[0] + "'" * primes for primes in range(1, slot + 1)]
            found.append(next(letter for letter in letters + primed if letter not in found))
        return found

    def _flux(self, flow: WrittenFlow, end: Reference, letters: Sequence[str]) -> Formula:
        """What the flow brings to the member at the letters; [...] is 1 where it holds."""
        scope = Scope(self._text, self._arrays, [end for end, _ in flow.ends], [flow.rate])
        if not scope.holds:
            return number(0)
        # No index has a space in its name, so these only reserve the letters.
        renaming: dict[str, tuple[str, int]] = {f" {letter}": (letter, 0) for letter in letters}
        conditions = []
        dimensions = self._arrays.dimensions.get(end.name, ())
        for letter, dimension, written, subscript in zip(
            letters, dimensions, end.subscripts, scope.subscripts(end), strict=True
        ):
            first, last = subscript.positions[0], subscript.positions[-1]
            if subscript.axis is None:
                conditions.append(f"{letter} = {label_latex(written.label)}")
            elif subscript.axis.name in renaming:
                other, shift = renaming[subscript.axis.name]
                conditions.append(f"{letter} = {shifted(other, shift + written.shift)}")
            else:
                renaming[subscript.axis.name] = letter, -written.shift
                if first > 0:
                    conditions.append(f"{letter} > {label_latex(dimension.labels[first - 1])}")
                if last < len(dimension) - 1:
                    conditions.append(f"{letter} < {label_latex(dimension.labels[last + 1])}")
        others = [axis.name for axis in scope.axes if axis.name not in renaming]
        for index in others:
            renaming[index] = self._setter.unused(index, renaming), 0
        flux = summed(self._setter.formula(flow.rate, renaming), (renaming[i][0] for i in others))
        return combine("mul", Formula(f"[{', '.join(conditions)}]"), flux) if conditions else flux

    def definitions(self, named: Sequence[str]) -> Iterator[str]:
        setter = self._setter
        for target, value in (piece for name in named for piece in self._text.named[name]):
            yield f"{setter.reference(target)} &= {setter.formula(value).latex}"
        for target, value in (piece for pieces in self._text.starts.values() for piece in pieces):
            yield f"{setter.reference(target)}(0) &= {setter.formula(value).latex}"

    def whens(self) -> Iterator[str]:
        setter = self._setter
        for when in self._text.whens:
            assignments = r",\ ".join(
                rf"{setter.reference(target)} \leftarrow {setter.formula(value).latex}"
                for target, value in when.assignments
            )
            yield rf"\text{{when }} {setter.formula(when.condition).latex} &: {assignments}"

    def ranges(self) -> Iterator[str]:
        for dimension in {d.name: d for d in self._arrays.indices.values()}.values():
            yield rf"{', '.join(map(self._names, dimension.indices))} &\in {_members(dimension)}"


def _members(dimension: Dimension) -> str:
    if dimension.key:
        return label_latex(dimension.key)
    shown = [*map(label_latex, dimension.labels[:6])]
    if len(dimension) > len(shown):
        shown[2:] = [r"\ldots", label_latex(dimension.labels[-1])]
    return rf"\{{{', '.join(shown)}\}}"
