"""The options that every kind of run takes."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache
from typing import Any, NamedTuple, TypedDict, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arguments import as_count, as_finite, as_floats, as_number, require
from .._description.description import Description
from .._labels import read_labelled
from .._messages import brief
from .._model.values.states import as_state
from .pulse import Pulse, as_pulses

MAX_STIFF_STATES = 2000

_TIGHTEST_RTOL = 1e-15
_MOST_THREADS = 1024
_FLAG_TYPES = (int, np.bool_)
_METHODS = {name: name for name in ("auto", *_core.METHODS)} | {"rk45": "dopri5"}
# Below this tolerance, the eighth-order method does less work for the same error.
_HIGH_ORDER_RTOL = 1e-4

_Call = TypeVar("_Call", bound=Callable[..., object])


class RunOptions(TypedDict, total=False):
    """The keywords that every kind of run takes. `simulate` explains them."""

    rtol: float
    atol: ArrayLike | None
    method: str
    pulses: Pulse | Iterable[Pulse]
    max_steps: int
    threads: int | None
    on_failure: str
    progress: bool | None


_DEFAULTS: dict[str, Any] = {
    "rtol": 1e-6,
    "atol": None,
    "method": "auto",
    "pulses": (),
    "max_steps": 1_000_000,
    "threads": None,
    "on_failure": "raise",
    "progress": None,
}


class Options(NamedTuple):
    """The same, checked."""

    method: str
    switch_when_stiff: bool
    rtol: float
    atol: tuple[float, ...] | None
    max_steps: int
    threads: int
    """0 for the default."""
    raises: bool
    progress: bool | None
    pulses: tuple[Pulse, ...] = ()


def takes_run_options(call: _Call) -> _Call:
    """Spell out `**options` in the signature that `help` and editors show. It wraps nothing."""
    signature = inspect.signature(call)
    *own, _ = signature.parameters.values()
    shared = [
        inspect.Parameter(
            name, inspect.Parameter.KEYWORD_ONLY, default=_DEFAULTS[name], annotation=kind
        )
        for name, kind in RunOptions.__annotations__.items()
    ]
    # What to record stands between the options of accuracy and the others.
    records = [parameter for parameter in own if parameter.name in ("incidence", "totals")]
    listed = [*(p for p in own if p not in records), *shared[:3], *records, *shared[3:]]
    call.__dict__["__signature__"] = signature.replace(parameters=listed)
    return call


def read_options(caller: str, description: Description, given: RunOptions) -> Options:
    """The keywords that the public call `caller` was given, checked."""
    size = description.layout.size
    if "pulses" in given:
        rest = given.copy()
        pulses = as_pulses(rest.pop("pulses"))
        return read_options(caller, description, rest)._replace(pulses=pulses)
    atol = given.get("atol")
    if atol is not None and not isinstance(atol, float):
        given = {**given, "atol": _per_state(description, atol)}
    try:
        # Checking takes as long as a whole run, and a loop of calls repeats the same options.
        return _remembered_options(caller, size, **given)
    except TypeError:
        pass  # An array cannot be a key. Any other fault is raised again.
    return _check_options(caller, size, **given)


def _check_options(caller: str, size: int, /, **given: Any) -> Options:
    for key in given:
        if key not in _DEFAULTS:
            by_chance = caller == "simulate" and key in ("runs", "seed")
            hint = ". For runs with chance, use km.stochastic." * by_chance
            raise TypeError(f"{caller}() got an unexpected keyword argument {key!r}{hint}")
    rtol, atol, method, _, max_steps, threads, on_failure, progress = (_DEFAULTS | given).values()
    rtol = as_number("rtol", rtol)
    if not _TIGHTEST_RTOL <= rtol < 1:
        raise ValueError(f"rtol must be at least {_TIGHTEST_RTOL} and below 1; got {rtol!r}")
    name = _METHODS.get(method.lower()) if isinstance(method, str) else None
    if name is None:
        *others, last = map(repr, ("auto", *_core.METHODS))
        choices = ", ".join(others).replace("'dopri5'", "'dopri5' (or 'RK45')")
        raise ValueError(f"method must be {choices} or {last}; got {brief(method)}")
    small = size <= MAX_STIFF_STATES
    if name == "rosenbrock" and not small:
        raise ValueError(
            f"method 'rosenbrock' takes at most {MAX_STIFF_STATES:,} states; the model has {size:,}"
        )
    if not isinstance(on_failure, str) or on_failure not in ("raise", "flag"):
        raise ValueError(f"on_failure must be 'raise' or 'flag'; got {brief(on_failure)}")
    return Options(
        name if name != "auto" else "dop853" if rtol < _HIGH_ORDER_RTOL else "dopri5",
        name == "auto" and small,
        rtol,
        None if atol is None else _read_atol(size, atol),
        min(as_count("max_steps", max_steps), 2**53),
        0 if threads is None else min(as_count("threads", threads), _MOST_THREADS),
        on_failure == "raise",
        None if progress is None else as_flag("progress", progress),
    )


_remembered_options: Callable[..., Options] = lru_cache(64, typed=True)(_check_options)


def as_flag(name: str, value: object) -> bool:
    if isinstance(value, _FLAG_TYPES) and value in (0, 1):
        return bool(value)
    raise TypeError(f"{name} must be True or False; got {brief(value)}")


def _per_state(description: Description, atol: Any) -> ArrayLike:
    """Tolerances that are given by name, in the states' order. Those left out are 0."""
    if isinstance(atol, Mapping) or read_labelled("atol", atol)[1]:
        return as_state(description, atol, "atol", signed=True)
    return as_floats("atol", atol)


def _read_atol(size: int, atol: ArrayLike) -> tuple[float, ...]:
    array = as_finite("atol", atol)
    require("atol", array, array >= 0, "non-negative")
    if array.shape not in ((), (size,)):
        raise ValueError(
            f"atol must be one number, or one for each of the {size} states; "
            f"got shape {array.shape}"
        )
    return tuple(array.tolist()) if array.ndim else (float(array),) * size
