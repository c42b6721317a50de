"""What a call is about: its arguments, checked, and a plain model to do the work on."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, TypeVar

import numpy as np

from .._analysis import (
    UnsupportedError,
    as_member,
    conserved_totals,
    holding,
    require_autonomous,
    require_single,
    statement_with,
    without_counts,
)
from .._arguments import Floats, as_finite
from .._description.description import Description
from .._description.names import find_names
from .._description.operators import OPERATORS
from .._messages import brief, listing
from .._model.augment import with_one_value
from .._model.family import Family
from .._model.model import Model, as_model
from .._model.values.states import StateLike
from .field import Ranges

MOST_STATES = 60
"""Continuation uses dense linear algebra, whose cost grows as the cube of the states."""

_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Subject:
    """`model` is flat, has its free parameters within their ranges, and holds counts still."""

    original: Model
    model: Model
    ranges: Ranges
    at: Floats | None
    """The state that was given, or the model's start."""
    counts: list[int]
    """The states on which no rate depends, and which may grow for ever."""

    @property
    def anchor(self) -> Floats | None:
        """A state that fixes the totals of `model`, of which each count is one."""
        return np.zeros(len(self.model.states)) if self.at is None and self.counts else self.at

    def reported(self, result: _Result) -> _Result:
        """A result as one of the user's own model, with no value for the counts."""
        own: Any = result
        names, changes = {field.name for field in fields(own)}, dict[str, Any]()
        for name in names & {"state", "y", "minimum", "maximum"} if self.counts else ():
            changes[name] = np.array(getattr(own, name))
            changes[name][..., self.counts] = np.nan
        if "_model" in names:
            changes["_model"] = self.original
        reported: _Result = replace(own, **changes)
        return reported


def examine(
    model: Model,
    at: StateLike | None,
    caller: str,
    ranges: Mapping[str, object] | None = None,
    argument: str = "",
) -> Subject:
    """Refuse a model whose dynamics cannot be mapped. `argument` is the one that has `ranges`."""
    require_few_states(as_model(model), caller)
    model, checked = _with_ranges(model, ranges or {}, argument)
    require_autonomous(model, caller)
    require_single(model, caller)
    if at is not None and (shape := model._state(at, "at").shape)[1:]:
        raise ValueError(f"at must be one state; got shape {shape}")
    subject = as_subject(model, at, caller, checked)
    if jump := first_jump(subject.model._description, checked):
        raise UnsupportedError(
            f"{caller} needs rates that do not jump as a state or a varied parameter changes; "
            f"{jump} does. Put a steep tanh in place of the switch, or see km.equilibria and "
            "km.simulate, which take it as it is."
        )
    _require_fixed_totals(subject, at, caller)
    return subject


def as_subject(
    model: Model, at: StateLike | None, caller: str, ranges: Ranges, kept: tuple[int, ...] = ()
) -> Subject:
    """With no check but those of the analysis. The counts that are `kept` go on moving."""
    member = as_member(model, at, caller)
    flat = model._written_out()
    description, values = flat._description, model._values | flat._values
    # A rate that is zero only at the start of its range does not make a count of its source.
    varied = {n: 0.5 for n in member.values if n in ranges or n.partition("[")[0] in ranges}
    values_within = {n: varied.get(n, v) if v in (0, 1) else v for n, v in member.values.items()}
    counts = without_counts(replace(member, values=values_within), kept)[1]
    for name in sorted(ranges.keys() - flat._values.keys()):
        description = with_one_value(description, name)
    if counts or description is not flat._description:
        description = replace(holding(description, frozenset(counts)), text="", starts={})
        flat = Model(Family(description), {name: values[name] for name in description.parameters})
    return Subject(model, flat, ranges, member.at, counts)


def require_few_states(model: Model, caller: str) -> None:
    if (size := model._description.layout.size) > MOST_STATES:
        members = ", counting each member of an indexed one" * (model._indexed is not None)
        raise ValueError(
            f"{caller} takes a model of at most {MOST_STATES} states{members}; got {size:,}"
        )


def first_jump(description: Description, free: Ranges) -> str | None:
    """A statement with a comparison, floor or the like of a state or a free parameter."""
    graph = description.graph.copy()
    moving = graph.users([*description.state_nodes, *map(graph.symbol, free)])
    for node in graph.beneath(description.derivatives):
        if node in moving and graph.operands[node] and OPERATORS[graph.operations[node]].jumps:
            return statement_with(description, node)
    return None


def _require_fixed_totals(subject: Subject, at: StateLike | None, caller: str) -> None:
    model, ranges = subject.original, subject.ranges
    if subject.at is not None and not model._family._has_starts:
        return
    totals = conserved_totals(subject.model, list(ranges))
    totals[:, subject.counts] = 0
    for total in totals[totals.any(axis=1)]:
        names = [model.states[index] for index in np.flatnonzero(total)]
        advice = f"Give a state that fixes it, as in at={{{names[0]!r}: 1000}}."
        if subject.at is None:
            raise ValueError(
                f"{caller} needs at=: the model conserves a total of {listing(names)}. {advice}"
            )
        for name, ends in ranges.items():
            states = [
                model.replace(**{name: x})._state(at, "at") for x in np.linspace(*ends, 4)[1:]
            ]
            if np.ptp(states @ total) > 1e-12 * (np.abs(states) @ np.abs(total)).max():
                raise UnsupportedError(
                    f"{caller} cannot vary {name}: through the model's starts it sets the "
                    f"conserved total of {listing(names)}. {advice}"
                )


def _with_ranges(model: Model, given: Mapping[str, object], argument: str) -> tuple[Model, Ranges]:
    """The model with those parameters inside their ranges, and the ranges by its own names."""
    family = model._family
    members = family._members_among(name for name in given if isinstance(name, str))
    plain = [family._renamed.get(name, name) for name in given if name not in members]
    found = iter(find_names(plain, tuple(model._values), argument, "parameter"))
    ranges, inside = {}, {}
    for key, pair in given.items():
        name = members[key].name if key in members else next(found)
        ends = as_finite(f"the range of {name}", pair)
        if ends.shape != (2,):
            raise ValueError(f"the range of {name} must be a pair (low, high); got {brief(pair)}")
        low, high = ends.tolist()
        if not max(1e-9 * max(abs(low), abs(high)), 1e-100) < high - low < 1e100:
            raise ValueError(
                f"the range of {name} must be (low, high) with low clearly below high, and a "
                f"width from 1e-100 to 1e100; got {brief(pair)}"
            )
        own = (model._written_out() if key in members else model)._values.get(name)
        ranges[name] = (low, high)
        inside[name] = float(own) if isinstance(own, float) and low <= own <= high else high
    if len(ranges) < len(given) or any(part.base in ranges for part in members.values()):
        raise ValueError(f"{argument} must name different parameters; got {listing([*given])}")
    # A parameter that must be positive may still have a range that begins at zero.
    for corner in itertools.product(*((low or 1e-300, high) for low, high in ranges.values())):
        model.replace(**dict(zip(ranges, corner, strict=True)))
    return model.replace(**inside), ranges
