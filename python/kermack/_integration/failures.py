"""Why runs failed, in the user's own names."""

from collections.abc import Sequence
from enum import IntEnum
from math import prod
from typing import Any, NamedTuple

import numpy as np

from .._arguments import Shape
from .._description.arrays import ArrayFlow
from .._description.description import Flow
from .._messages import listing
from .._model.model import Model
from .options import MAX_STIFF_STATES, Options


class IntegrationError(RuntimeError):
    """Runs could not be completed. The message says how many, which, when, why and what to try.

    >>> runaway = km.define("dx/dt = x^2")()
    >>> km.simulate(runaway, [1], 2)  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    kermack.IntegrationError: the run failed at t = 1: ...
    """


class Status(IntEnum):
    """Status in cpp/engine.hpp."""

    OK = 0
    TOO_MANY_STEPS = 1
    STEP_TOO_SMALL = 2
    NOT_FINITE = 3
    NEGATIVE = 4
    STIFF = 5
    ENDLESS = 6
    NEGATIVE_RATE = 7
    NOT_WHOLE = 8


class Failure(NamedTuple):
    member: int
    status: int
    time: float
    state: int
    lines: tuple[str, ...] = ()
    """Those of the `when` or the switch that is to blame, quoted."""


def explain_failures(
    model: Model, shape: Shape, options: Options, count: int, first: Sequence[Failure]
) -> IntegrationError:
    reasons = [_reason_and_hint(model, options, failure) for failure in first]
    labels = [f"member {describe_member(model, shape, f.member)}" if shape else "" for f in first]
    return list_failures(count, prod(shape), labels, first, reasons)


def list_failures(
    count: int | None,
    size: int,
    labels: Sequence[str],
    first: Sequence[Failure],
    reasons: Sequence[tuple[str, str]],
) -> IntegrationError:
    """A lone run has no label. `count` is None if the batch was given up."""
    hints = list(dict.fromkeys(hint for _, hint in reasons))
    if not labels[0]:
        lines = [f"the run failed at t = {first[0].time:.6g}: {reasons[0][0]}"]
    else:
        lines = ["the runs were stopped" if count is None else f"{count:,} of {size:,} runs failed"]
        for label, failure, (reason, _) in zip(labels, first, reasons, strict=True):
            lines.append(f"  {label}, at t = {failure.time:.6g}: {reason}")
        if count and count > len(first):
            lines.append(f"  ... and {count - len(first):,} more")
        hints.append("on_failure='flag' keeps the other runs, and gives NaN for these.")
    return IntegrationError("\n".join([*lines, *(f"Hint: {hint}" for hint in hints)]))


def describe_member(model: Model, shape: Shape, member: int) -> str:
    index = tuple(int(i) for i in np.unravel_index(member, shape))
    values = [
        f"{name}={np.broadcast_to(value, shape)[index]:.6g}"
        for name, value in model._values.items()
        if isinstance(value, np.ndarray) and not model._family._specs[name].dimensions
    ]
    label = str(index[0] if len(index) == 1 else index)
    return f"{label} ({listing(values, 6)})" if values else label


def _reason_and_hint(model: Model, options: Options, failure: Failure) -> tuple[str, str]:
    layout = model._description.layout
    state = layout.name(failure.state % layout.size)
    lines = " and ".join(failure.lines)
    match failure.status:
        case Status.ENDLESS:
            return (
                f"{lines or 'a switch'} would act over and over while hardly any time passes",
                "leave a gap between the level that turns a policy on and the one that turns it "
                "off, or write it with if(...), along whose level a run can slide. If so many "
                "changes are meant, raise max_steps.",
            )
        case Status.NEGATIVE if lines:
            return (
                f"{lines} would make {state} negative",
                f"take at most what is there, as in {state} = max({state} - amount, 0).",
            )
        case Status.NOT_FINITE if lines:
            return (
                f"{lines} gives {state} a value that is not a finite number",
                "look for a division by zero, or the root or logarithm of a negative number.",
            )
        case Status.TOO_MANY_STEPS:
            explicit = options.method != "rosenbrock"
            stiff = ", or use method='rosenbrock' in case it is stiff" if explicit else ""
            return (
                f"it used up max_steps={options.max_steps:,}",
                f"raise max_steps or rtol, or shorten the run{stiff}.",
            )
        case Status.STEP_TOO_SMALL:
            return (
                f"the step size shrank to nothing, with {state} the largest state",
                "the solution may blow up here, or a rate may be singular. Check the equations "
                "and parameters, or stop earlier.",
            )
        case Status.NOT_FINITE:
            return (
                f"{state} overflowed, or a rate is not a finite number",
                "look for unbounded growth, a division by zero, or the root or logarithm of a "
                "negative number.",
            )
        case Status.NEGATIVE:
            return (
                f"{state} would go negative, through {_draining_flows(model, failure.state)}",
                f"a flow out of {state} must stop when {state} is empty: use a rate such as "
                f"min(rate, k * {state}). Write d{state}/dt = ... if it may go negative.",
            )
        case _:
            return (
                f"the problem is stiff, and method {options.method!r} would need more than "
                f"max_steps={options.max_steps:,}",
                f"use method='rosenbrock' or 'auto' (for up to {MAX_STIFF_STATES:,} states).",
            )


def _ends(flow: Flow | ArrayFlow) -> Sequence[tuple[Any, ...]]:
    return flow.changes if isinstance(flow, Flow) else flow.ends


def _draining_flows(model: Model, state: int) -> str:
    """The flows that go on when the state is empty; an inflow drains it if its rate is negative."""
    description = model._description
    if model._indexed:
        state = description.layout.arrays.index(description.layout.array_at(state))
    vanishes = description.structure.vanishes
    lasting = [flow for flow in description.flows if not vanishes[flow.rate] >> state & 1]
    gains = [(flow, amount) for flow in lasting for x, *_, amount in _ends(flow) if x == state]
    flows = [flow for flow, amount in gains if amount < 0] or [flow for flow, _ in gains]
    return "the flow " + listing([f"'{flow.text[:100]}'" for flow in flows], 4)
