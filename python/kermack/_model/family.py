"""A family: equations that wait for parameter values."""

import re
from collections.abc import Iterable, Mapping
from functools import cached_property, partial
from typing import NoReturn

from numpy.typing import ArrayLike

from .. import _core
from .._description.description import Description
from .._description.names import UnknownNameError, find_names, match_name
from .._description.reader import read_model
from .._messages import listing
from .display import as_latex, describe
from .kernels import model_kernel
from .model import Model, Scale
from .parameters import Parameter, Value
from .schedule import Schedule


class Family:
    """A model's equations. Call it with keyword parameters to get a `Model`.

    `km.models` holds the built-in families, and `km.define` makes others.

    >>> km.models.SIR.states, km.models.SIR.parameters
    (('S', 'I', 'R'), ('beta', 'gamma'))
    >>> km.models.SIR(beta=0.3, gamma=0.1).params
    {'beta': 0.3, 'gamma': 0.1}
    """

    _name = "Defined model"
    _title = ""

    def __init__(self, description: Description) -> None:
        self._description = description

    @property
    def states(self) -> tuple[str, ...]:
        """The states' names, in order."""
        return self._description.states

    @property
    def infected(self) -> tuple[str, ...]:
        """The infected states' names."""
        return self._description.infected

    @property
    def parameters(self) -> tuple[str, ...]:
        """The parameters' names, in order."""
        return tuple(self._specs)

    def __call__(self, /, *unnamed: NoReturn, **params: ArrayLike | Schedule) -> Model:
        if unnamed:
            example = listing([f"{name}=..." for name in self._specs], 3)
            raise TypeError(f"{self._name} takes its parameters by name, as in ({example})")
        return self._with({}, params)

    def _with(self, kept: Mapping[str, Value], given: Mapping[str, ArrayLike | Schedule]) -> Model:
        specs = self._specs
        names = self._parameter_names(given)
        values = dict(kept)
        for name, value in zip(names, given.values(), strict=True):
            values[name] = specs[name].accept(name, value)
        ordered: dict[str, Value] = {}
        missing = []
        for name, spec in specs.items():
            if (found := values.get(name, spec.default)) is None:
                missing.append(name)
            else:
                ordered[name] = found
        if missing:
            labels = listing([specs[name].label(name) for name in missing])
            hint = _misreading(self._description, missing)
            raise MissingParameterError(f"{self._name} needs a value for {labels}.{hint}")
        model = Model(self, ordered)
        self._check(ordered)
        return model

    def _parameter_names(self, given: Mapping[str, object]) -> list[str]:
        if given.keys() <= self._specs.keys():
            return list(given)
        for name in sorted(given.keys() - self._specs.keys())[:10]:
            if match_name(name, self.states):
                raise UnknownNameError(f"{name} is a state, not a parameter; give it in y0")
            if match_name(name, tuple(self._description.named)):
                raise UnknownNameError(
                    f"{name} is not a parameter, since a line '{name} = ...' of the model fixes it"
                )
        try:
            return find_names(given, tuple(self._specs), self._name, "parameter")
        except UnknownNameError as error:
            hint = _misreading(self._description, [n for n in self._specs if n not in given])
            raise UnknownNameError(f"{error}{hint}") from None

    @cached_property
    def _specs(self) -> Mapping[str, Parameter]:
        return dict.fromkeys(self._description.parameters, Parameter(sign="any"))

    @cached_property
    def _kernel(self) -> _core.Kernel:
        return model_kernel(self._description)

    def _ramped_kernel(self, ramped: tuple[str, ...]) -> _core.Kernel:
        kernels = self.__dict__.setdefault("_ramped_kernels", {})
        if ramped not in kernels:
            kernels[ramped] = model_kernel(self._description, ramped)
        kernel: _core.Kernel = kernels[ramped]
        return kernel

    # A catalogue family overrides these three.

    def _check(self, params: Mapping[str, Value]) -> None:
        """Apply the rules that involve more than one parameter."""

    def _reduced(self) -> "Family | None":
        return None

    def _rescaled(self, model: Model) -> tuple[Model, Scale] | None:
        return None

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


def _misreading(description: Description, missing: list[str]) -> str:
    """A hint, where a name that became a parameter looks like a slip in the text."""
    for name in missing[:20]:
        if (
            len(name) > 1
            and name[-1].isupper()
            and name[-1] in description.states
            and "_" not in name
        ):
            return f" If {name} is a product, write it with *."
        if name == "e" and re.search(r"\be *(\^|\*\*)", description.text):
            return " For the exponential function, write exp(x) in place of e^x."
    return ""


class MissingParameterError(TypeError, ValueError):
    """A family was called without all of its parameters."""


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
