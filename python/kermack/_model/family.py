"""A family: equations that wait for parameter values."""

from collections.abc import Iterable
from functools import partial
from typing import NoReturn

from numpy.typing import ArrayLike

from .._description.reader import read_model
from .._messages import listing
from .blueprint import Blueprint
from .display import as_latex, describe
from .model import Model
from .schedule import Schedule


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
            example = listing([f"{name}=..." for name in self._specs], 3)
            raise TypeError(f"{self._name} takes its parameters by name, as in ({example})")
        return Model(self, *self._bind(params))

    @property
    def _identity(self) -> tuple[object, ...]:
        return self._name, self._description.text, self.states, self.infected

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Family) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    def __reduce__(self) -> str | tuple[object, ...]:
        rebuild = partial(define, infected=self.infected, states=self.states)
        return rebuild, (self._description.text,)

    def __repr__(self) -> str:
        return describe(self, {})

    def _repr_latex_(self) -> str | None:
        return as_latex(self, {})


def define(
    text: str, *, infected: Iterable[str] | None = None, states: Iterable[str] | None = None
) -> Family:
    """Read a model from text: one flow, equation or named expression on each line.

    `S -> I : rate` is a flow, with an empty end for the outside. `dx/dt = ...` is a plain
    equation, and `N = ...` names an expression. `t` is time and `pi` is π; any other free name is
    a parameter. `infected` names the infected states, and `states` sets their order, which is
    otherwise that of first appearance. The text is parsed, never run as Python.

    >>> sis = km.define('''
    ...     S -> I : beta * S * I / (S + I)
    ...     I -> S : gamma * I
    ... ''', infected=["I"])
    >>> km.simulate(sis(beta=0.4, gamma=0.1), {"S": 99, "I": 1}, 200).y[-1].round(3)
    array([25., 75.])
    """
    return Family(read_model(text, infected, states))
