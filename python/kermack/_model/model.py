"""A model: a family with parameter values."""

from collections.abc import Mapping
from functools import cached_property, partial
from operator import methodcaller

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arguments import Floats, Shape, as_finite, broadcast_shape, frozen, require_memory
from .._dates import TimeLike, as_dates, days_since
from .._description.description import Description
from .._description.indexed import IndexedDescription
from .._labels import Axes, Batch
from .._messages import brief, listing
from .blueprint import Blueprint, Scale
from .display import as_latex, describe
from .expressions.evaluation import quantity_expressions, start_expressions
from .kernels.interpreted import model_kernel, runs_on_arrays
from .tapes.binding import Binding, Holding, as_rows, bind, rows_at
from .values.groups import Part
from .values.parameters import Parameters, Value, shape_of
from .values.schedule import Schedule
from .values.sparse import is_sparse, same_matrix
from .values.states import StateLike, as_state
from .values.writing_out import find_patterns, member_values


class Model:
    """Equations with parameter values: immutable and picklable. Call a family to get one.

    Array parameters broadcast to a batch shape, and so make one model stand for many.

    >>> model = km.models.SIR(beta=[0.2, 0.4], gamma=0.1)
    >>> model.states, model.infected
    (('S', 'I', 'R'), ('I',))
    """

    _family: Blueprint
    _description: Description
    _values: dict[str, Value]
    _schedules: dict[str, Schedule]
    _is_plain: bool
    """Whether it has no indices, and one number for each parameter."""
    _shape: Shape
    _labels: Mapping[str, Axes]
    """Those on the batch axes, for each parameter that came with any."""

    def __init__(
        self,
        family: Blueprint,
        values: dict[str, Value],
        labels: Mapping[str, Axes] | None = None,
        shape: Shape = (),
    ) -> None:
        """A `shape` is that of a batch that includes the values' own, and spares finding those."""
        specs, shapes, schedules = family._specs, {}, {}
        for name, value in values.items():
            if type(value) is not float:
                shapes[name] = shape or shape_of(value, len(specs[name].dimensions))
                if isinstance(value, Schedule):
                    schedules[name] = value
        own = self.__dict__
        own["_family"], own["_description"], own["_values"] = family, family._description, values
        own["_shape"] = shape or (broadcast_shape(shapes) if shapes else ())
        own["_labels"] = labels or {}
        own["_schedules"], own["_is_plain"] = schedules, not shapes and family._indexed is None
        family._check(values)

    @property
    def states(self) -> tuple[str, ...]:
        """The states' names, in order. An indexed state has one for each member."""
        return self._description.states

    @property
    def infected(self) -> tuple[str, ...]:
        """The infected states' names."""
        return self._description.infected

    @property
    def params(self) -> Mapping[str, Value]:
        """A read-only mapping of the parameters that were given. It also finds those left at the
        text's default, without listing them.
        """
        defaults = self._family._defaults
        unset = {
            name for name in self._description.defaults if self._values[name] is defaults[name]
        }
        return Parameters(self._values, unset)

    def replace(self, /, **params: ArrayLike | Schedule) -> "Model":
        """A copy with some parameters changed. A name such as `"gamma[old]"` changes one member.

        >>> km.models.SIR(beta=0.3, gamma=0.1).replace(beta=0.5).params
        {'beta': 0.5, 'gamma': 0.1}
        """
        family, given = self._family._taking(params)
        model = Model(family, *family._bind(given, self._values, self._labels))
        holding = self.__dict__.get("_holding")
        if (
            holding
            and not any(holding.shapes.get(name, True) for name in given)
            and not (model._schedules or self._schedules)
        ):
            model.__dict__["_holding"] = holding  # which spares comparing the matrices
        return model

    def rhs(self, y: StateLike, t: TimeLike = 0) -> Floats:
        """The derivative at y: shape `[..., n]` to `[..., n]`, broadcast with the parameters.

        >>> km.models.SIR(beta=0.5, gamma=0.1).rhs([0.8, 0.2, 0])
        array([-0.08,  0.06,  0.02])
        """
        model = self._for_core()
        return model._kernel(False).values(*model._point(y, t, 1), model._description.layout.size)

    def jacobian(self, y: StateLike, t: TimeLike = 0) -> Floats:
        """The exact Jacobian at y: shape `[..., n]` to `[..., n, n]`, a row for each equation.

        >>> km.models.SIR(beta=0.5, gamma=0.1).jacobian([0.8, 0.2, 0])[1]
        array([0.1, 0.3, 0. ])
        """
        model = self._for_core()
        point = model._point(y, t, 2)
        return model._kernel(True).jacobian(*point, model._description.layout.size)

    def reduced(self) -> "Model":
        """An SIRS model on the plane that its total tends to, with states I and R.

        >>> km.models.VitalSIR(beta=0.005, gamma=0.1, d=0.01, N=100).reduced().states
        ('I', 'R')
        """
        family = self._family._reduced()
        if family is None:
            raise ValueError(
                f"{self._family._name} has no planar form; reduced() is for VitalSIR, "
                "SaturatedSIRS, GeneralizedSIRS and PowerSIRS"
            )
        return Model(family, family._bind(self._values)[0], self._labels)

    def rescaled(self) -> "tuple[Model, Scale]":
        """The paper's dimensionless model, and the factors that lead to it.

        `scale.state`, of shape `[*batch, scaled state]`, and `scale.time` multiply the originals.

        >>> model = km.models.PowerSIRS(B=5.25, d=0.4, k=1, alpha=0.2, gamma=3.6, nu=0.6)
        >>> scaled, scale = model.rescaled()
        >>> scaled.params["A"], scale.time
        (13.125, 1.0)
        """
        result = self._family._rescaled(self._values)
        if result is None:
            raise ValueError(
                f"{self._family._name} has no rescaled form; rescaled() is for SaturatedSIRS, "
                "GeneralizedSIRS, PowerSIRS and LogisticSIRS"
            )
        family, values, scale = result
        return Model(family, values, self._labels), scale

    def _counted_from(self, start: np.datetime64 | None) -> "Model":
        """With its schedules' dates as days since `start`, which is None in an undated run."""
        counted = {
            name: schedule._counted_from(start, f"the schedule of {name}")
            for name, schedule in self._schedules.items()
            if schedule._dated
        }
        return Model(self._family, self._values | counted, self._labels) if counted else self

    @property
    def _indexed(self) -> IndexedDescription | None:
        return self._family._indexed

    def _written_out(self) -> "Model":
        """The same model with a state and a parameter for each member. It keeps the layout."""
        return self if self._family._indexed is None else self._flat

    @cached_property
    def _flat(self) -> "Model":
        family = self._family._written_out(find_patterns(self._values))
        members = member_values(self._family._specs, self._values)
        values = dict(zip(family._description.parameters, members, strict=True))
        return Model(family, values, self._labels)

    def _for_core(self) -> "Model":
        """The model itself, unless it has indices and must be written out to run."""
        return self if self._family._indexed is None or self._holding else self._flat

    @cached_property
    def _holding(self) -> Holding | None:
        """None unless the model runs on arrays."""
        ramped = tuple(name for name, value in self._schedules.items() if value.kind == "linear")
        if self._indexed is None or not runs_on_arrays(self._indexed, ramped):
            return None
        return Holding(self._family._specs, self._values)

    @cached_property
    def _binding(self) -> Binding:
        """For runs, of a model that is `_for_core`."""
        return bind(self._values, self._holding)

    def _kernel(self, with_jacobian: bool) -> _core.Kernel:
        """For evaluation, of a model that is `_for_core`."""
        if self._family._indexed is None:
            return self._family._kernel
        return model_kernel(self._description, (), (), (), self._holding, False, with_jacobian).core

    def _state(
        self,
        given: StateLike | None,
        argument: str,
        *,
        signed: bool = False,
        batch: Batch | None = None,
        t: float = 0.0,
    ) -> Floats:
        """A state that a user gives, with shape [..., n], lined up with the parameters.

        What it leaves out comes from the model's starts, which read any schedule at time t.
        """
        if given is None and self._family._has_starts and not self._schedules:
            return self._own_start
        if batch is None and self._labels:
            batch = Batch(self._labels)
        starts = partial(self._starts, t) if self._family._has_starts else None
        return as_state(
            self._description, given, argument, signed=signed, batch=batch, starts=starts
        )

    @cached_property
    def _own_start(self) -> Floats:
        """Kept, since evaluating the starts takes longer than a short run."""
        return frozen(self._state({}, "y0"))

    def _starts(self, t: float) -> Floats:
        model, zeros = self._for_core(), np.broadcast_to(0.0, self._description.layout.size)
        return start_expressions(model._description, model._holding).at(model._values, zeros, t)

    def _quantity(self, part: Part, state: Floats, t: float | Floats) -> Floats:
        """Shape [..., *indices], at states of shape [..., n]."""
        size = 8 * len(part.span) * (state.size // state.shape[-1])
        require_memory(part.name, size, "Ask for single members, or for fewer output times.")
        model = self._for_core()
        values = quantity_expressions(model._description, part, model._holding).at(
            model._values, state, t
        )
        return values.reshape(*values.shape[:-1], *part.shape)

    def _rows(self, t: float | Floats) -> list[float | Floats]:
        """The parameters at time t, in the kernel's order."""
        return rows_at(self._values, t, self._holding)

    def _undated(self, t: TimeLike) -> tuple["Model", TimeLike]:
        """The model and t with any dates as days, for a moment that belongs to no run."""
        if (dates := as_dates("t", t)) is None:
            return self, t
        if self._description.uses_time:
            raise ValueError("t must be a number, as the model's text counts t from a start")
        if undated := [name for name, value in self._schedules.items() if not value._dated]:
            raise ValueError(f"t must be a number, as are the times of {listing(undated)}")
        start = np.datetime64(0, "us")
        return self._counted_from(start), days_since(start, dates, "t")

    def _point(self, y: StateLike, t: TimeLike, rank: int) -> tuple[Shape, list[float | Floats]]:
        model, t = self._undated(t)
        state, time = self._state(y, "y", signed=True), as_finite("t", t)
        shape = broadcast_shape({"y": state.shape[:-1], "t": time.shape, "params": self._shape})
        size = 8 * self._description.layout.size**rank * int(np.prod(shape, dtype=float))
        require_memory("The result", size, "Evaluate the batch in parts.")
        return shape, [state, as_rows(time), *model._rows(time)]

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a model is immutable; model.replace(...) gives a changed copy")

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Model)
            and self._family == other._family
            and all(map(_same, self._values.values(), other._values.values()))
        )

    def __hash__(self) -> int:
        return hash((self._family, self._shape))

    def __reduce__(self) -> tuple[object, ...]:
        # Pickles name public calls only, so that they outlive changes to the private layout.
        state = {"_labels": self._labels} if self._labels else None
        if (full := getattr(self._family, "_full", None)) is not None:
            return methodcaller("reduced"), (full(**self._values),), state
        return partial(self._family, **self.params), (), state

    def __repr__(self) -> str:
        return describe(self._family, self._values)

    def _repr_latex_(self) -> str | None:
        return as_latex(self._family, self._values)


def _same(a: Value, b: Value) -> bool:
    if isinstance(a, Schedule) or isinstance(b, Schedule):
        return type(a) is type(b) and bool(a == b)
    if is_sparse(a) or is_sparse(b):
        return is_sparse(a) and is_sparse(b) and same_matrix(a, b)
    return np.array_equal(a, b)


def as_model(model: object) -> Model:
    """The argument `model`, checked."""
    if isinstance(model, Model):
        return model
    if isinstance(model, Blueprint):
        example = ", ".join(f"{name}=..." for name in list(model.parameters)[:3])
        raise TypeError(f"model must be a model, not a family; call it first: family({example})")
    raise TypeError(f"model must be a kermack model; got {brief(model)}")
