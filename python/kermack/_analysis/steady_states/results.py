"""What `equilibria` returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, overload

from ..._arguments import Floats
from ..._description.layout import Dimension, Labels, Layout
from ..._model.values.groups import find_part
from ..._moved import public_result
from ..arrays import Complexes
from ..tables import MOST_SHOWN, Table, Tabular, show_state

_MOST_EIGENVALUES = 4


@public_result
@dataclass(frozen=True, eq=False, repr=False)
class Equilibrium:
    """A state at rest. `equilibrium["I"]` is one state's value, or all its members'."""

    state: Floats
    eigenvalues: Complexes
    """By rising real part, without the zeros of conserved totals."""
    kind: str
    endemic: bool
    isolated: bool
    """False for a point that stands for a whole line, or surface, of equilibria."""
    _names: tuple[str, ...] = field(kw_only=True)
    _labels: Mapping[str, Sequence[Labels]] | None = field(default=None, kw_only=True)
    """Those of each base name, in a model with indices. They are plain, since pickles hold them."""

    @property
    def stable(self) -> bool:
        """Whether every eigenvalue has a negative real part."""
        return self.kind.startswith("stable")

    def __getitem__(self, name: str) -> Any:
        labels = self._labels or dict.fromkeys(self._names, ())
        layout = Layout({x: tuple(Dimension(("",), d) for d in own) for x, own in labels.items()})
        part = find_part(layout, name, "equilibrium[...]")
        values = self.state[part.span.start : part.span.stop]
        return values.reshape(part.shape) if part.shape else float(values[0])

    def __repr__(self) -> str:
        kind = self.kind if self.isolated else "on a line of equilibria"
        return f"<Equilibrium {show_state(self._names, self.state)}: {kind}>"


@public_result
@dataclass(frozen=True, eq=False, repr=False)
class Equilibria(Tabular, Sequence[Equilibrium]):
    """Equilibria by rising prevalence."""

    _items: tuple[Equilibrium, ...]
    complete: bool
    """True if algebra has shown that there is no other, and False after a search."""
    _has_infected: bool
    _notes: Sequence[str]

    @overload
    def __getitem__(self, index: int) -> Equilibrium: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Equilibrium]: ...
    def __getitem__(self, index: int | slice) -> Equilibrium | Sequence[Equilibrium]:
        return self._items[index]

    def __len__(self) -> int:
        return len(self._items)

    def _table(self) -> Table:
        count = {0: "No equilibrium", 1: "1 equilibrium"}.get(len(self), f"{len(self)} equilibria")
        how = "complete" if self.complete else "found by search; there may be others"
        names = self[0]._names if self else ()
        more = ["..."] * (len(names) > MOST_SHOWN)
        # Enough digits to tell two roots apart beside a fold.
        distinct = {tuple(item.state[:MOST_SHOWN]) for item in self}
        for digits in range(7, 18):
            shown = {tuple(f"{x:.{digits}g}" for x in state) for state in distinct}
            if len(shown) == len(distinct):
                break
        rows = [
            [
                *(f"{value:.{digits}g}" for value in item.state[:MOST_SHOWN]),
                *more,
                *[("yes" if item.endemic else "no")] * self._has_infected,
                item.kind if item.isolated else f"{item.kind} (line)",
                _show_eigenvalues(item.eigenvalues),
            ]
            for item in self
        ]
        header = [*names[:MOST_SHOWN], *more, *["endemic"] * self._has_infected]
        return Table(f"{count} ({how})", [*header, "kind", "eigenvalues"], rows, self._notes)


def _show_eigenvalues(values: Complexes) -> str:
    """The leading ones first, with each conjugate pair once."""
    shown = [
        f"{value.real:.6g} ± {value.imag:.6g}i" if value.imag > 0 else f"{value.real:.6g}"
        for value in values[::-1]
        if not value.imag < 0
    ]
    return ", ".join(shown[:_MOST_EIGENVALUES] + ["..."] * (len(shown) > _MOST_EIGENVALUES))
