"""A family: equations that wait for parameter values."""

from collections.abc import Iterable, Mapping
from functools import lru_cache, partial
from operator import methodcaller
from typing import Any, NoReturn

from numpy.typing import ArrayLike

from .._description.description import Description
from .._description.reader import read_model
from .._messages import listing
from .aliases import resolve
from .blueprint import Blueprint
from .display import as_latex, describe
from .model import Model
from .values.schedule import Schedule
from .values.writing_out import Patterns, entries


class Family(Blueprint):
    """A model's equations. Call it with keyword parameters to get a `Model`.

    `km.models` holds the built-in families, and `km.define` makes others.

    >>> km.models.SIR.states, km.models.SIR.parameters
    (('S', 'I', 'R'), ('beta', 'gamma'))
    >>> km.models.SIR(beta=0.3, gamma=0.1).params
    {'beta': 0.3, 'gamma': 0.1}
    """

    def __call__(self, /, *unnamed: NoReturn, **params: ArrayLike | Schedule) -> Model:
        if unnamed:
            example = listing([f"{name}=..." for name in self.parameters], 3)
            raise TypeError(f"{self._name} takes its parameters by name, as in ({example})")
        family, given = self._taking(params)
        return Model(family, *family._bind(given))

    def _taking(self, given: Mapping[str, Any]) -> "tuple[Family, Mapping[str, Any]]":
        if not self._settings:
            return self, given
        text, given = resolve(self._settings, self._description.text, given)
        if text == self._description.text:
            return self, given
        family = define(text, **self._description.arguments)
        family._renamed, family._settings = self._renamed, self._settings
        return family, given

    @lru_cache(8)  # noqa: B019
    def _written_out(self, patterns: Patterns) -> "Family":
        assert self._indexed is not None
        nonzero = {name: entries(pattern) for name, pattern in patterns}
        return _WrittenOut(self._indexed.written_out(nonzero or None), self, patterns)

    @property
    def _identity(self) -> tuple[object, ...]:
        return self._name, self._description.text, self._description.arguments

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Family) and self._identity == other._identity)

    def __hash__(self) -> int:
        return hash((self._name, self._description.text))

    def __reduce__(self) -> str | tuple[object, ...]:
        aliases = {k: v for k, v in vars(self).items() if k in ("_renamed", "_settings")}
        rebuild = partial(define, **self._description.arguments)
        return rebuild, (self._description.text,), aliases or None

    def __repr__(self) -> str:
        return describe(self, {})

    def _repr_latex_(self) -> str | None:
        return as_latex(self, {})


class _WrittenOut(Family):
    def __init__(self, description: Description, indexed: Family, patterns: Patterns) -> None:
        super().__init__(description)
        self._origin = indexed, patterns

    @property
    def _identity(self) -> tuple[object, ...]:
        return self._origin

    def __reduce__(self) -> tuple[object, ...]:
        indexed, patterns = self._origin
        return methodcaller("_written_out", patterns), (indexed,)


def define(
    text: str,
    *,
    infected: Iterable[str] | None = None,
    states: Iterable[str] | None = None,
    dims: Mapping[str, Iterable[str | int] | int] | None = None,
) -> Family:
    """Read a model from text: one flow, equation or named expression on each line.

    `S -> I : rate` is a flow, with an empty end for the outside. `dx/dt = ...` is a plain
    equation, and `N = ...` names an expression. `t` is time and `pi` is π; any other free name is
    a parameter. `infected` names the infected states, and `states` sets their order, which is
    otherwise that of first appearance. `dims` gives the labels, or the number, of the groups that
    a line such as `a, b in bands` ranges over. The text is parsed, never run as Python.

    >>> sis = km.define('''
    ...     S -> I : beta * S * I / (S + I)
    ...     I -> S : gamma * I
    ... ''', infected=["I"])
    >>> km.simulate(sis(beta=0.4, gamma=0.1), {"S": 99, "I": 1}, 200).y[-1].round(3)
    array([25., 75.])
    """
    return Family(read_model(text, infected, states, dims=dims))
