"""Runs of one model for many values of some unknowns, and their derivatives by those."""

from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats, Shape
from .._description.calculus import differentiate
from .._description.description import Description
from .._description.graph import Node
from .._integration.job import Job
from .._integration.options import Options
from .._integration.times import Times
from .._labels import Batch
from .._model.augment import direction_of, with_variation
from .._model.expressions.evaluation import Expressions, start_expressions
from .._model.family import Family
from .._model.model import Model
from .._model.tapes.signature import ModelSignature
from .._model.values.parameters import Value
from .._model.values.schedule import Schedule
from .._model.values.states import Given, StateLike, read_state
from .unknowns import Unknown


class Paths(NamedTuple):
    y: Floats
    """Shape [*batch, time, state]."""
    totals: Sequence[Floats]
    """Each of shape [*batch, interval]."""
    values: dict[str, Value]
    """The parameters; or their directions, by the names of those."""
    ok: NDArray[np.bool_]


class Runs:
    """Its methods take values x of shape [*batch, unknown]; the batch includes the model's own.

    `family` stands in for the flat model's own, to add parameters and the nodes of `totals`.
    """

    def __init__(
        self,
        model: Model,
        y0: StateLike | None,
        times: Times,
        options: Options,
        family: Family | None = None,
        totals: tuple[Node, ...] = (),
    ) -> None:
        self._job = job = Job(model, y0, times, options)
        self._family, self._totals, self._y0 = family or model._family, totals, y0
        self._description, self._values = self._family._description, job.model._values
        if family:
            self._values = dict.fromkeys(self._description.parameters, np.nan) | self._values
        self.times, self.shape, self.size = job.times, job.shape, job.size
        self.numbers = len(job.times) * (len(model.states) + 2 * len(totals))
        """How many one run gives."""

    def value_of(self, unknown: Unknown) -> float | Floats:
        """The model's own, or NaN."""
        if unknown.kind == "start":
            return self._job.start[..., self._state_index[unknown.target]]
        value = self._values.get(unknown.target, np.nan)
        return value.values[unknown.entry] if isinstance(value, Schedule) else value

    def cannot_be_negative(self, unknown: Unknown) -> bool:
        if unknown.kind == "start":
            return self._description.guarded[self._state_index[unknown.target]]
        return self._sign(unknown) != "any"

    def overridden(self) -> set[str]:
        """The parameters of those of the model's starts that y0 replaces."""
        graph, starts = self._description.graph, self._description.starts
        replaced = [node for i, node in starts.items() if self._given.named[..., i].all()]
        return {graph.names[node] for node in graph.beneath(replaced) if node in graph.names}

    def start(self, unknowns: Sequence[Unknown], x: Floats) -> Floats:
        return self._start(unknowns, x, self._with(self._values, unknowns, x))

    def run(self, unknowns: Sequence[Unknown], x: Floats, options: Options | None = None) -> Paths:
        """A member fails if the model cannot have its values."""
        options = options or self._job.options
        values, start = self._prepare(unknowns, x, options)
        job = self._job.changed(Model(self._family, values, shape=x.shape[:-1]), start, options)
        results = job.run("trajectory", totals=self._totals)
        totals = results["totals"][1:] if self._totals else ()
        return Paths(results["y"], totals, values, results["status"] == 0)

    def vary(
        self, unknowns: tuple[Unknown, ...], x: Floats, options: Options | None = None
    ) -> tuple[Paths, Paths]:
        """The runs, and their derivatives, which have a first axis for the unknowns."""
        options = options or self._job.options
        values, start = self._prepare(unknowns, x, options)
        results, changes = self._integrate_changes(unknowns, values, start, options, True)
        y, ok, size = results["y"], results["status"] == 0, start.shape[-1]
        totals, half = results["totals"][1:] if self._totals else (), len(self._totals)
        paths = Paths(y[0, ..., :size], [total[0] for total in totals[:half]], values, ok.all(0))
        return paths, Paths(y[..., size:], totals[half:], changes, ok)

    def derivatives(self, unknowns: tuple[Unknown, ...]) -> Floats:
        """Those of the states at the model's own values: [unknown, *batch, time, state]."""
        job = self._job
        results = self._integrate_changes(unknowns, self._values, job.start, job.options, False)[0]
        return results["y"][..., job.start.shape[-1] :]  # type: ignore[no-any-return]

    def _integrate_changes(
        self,
        unknowns: tuple[Unknown, ...],
        values: dict[str, Value],
        start: Floats,
        options: Options,
        starts_are_set: bool,
    ) -> tuple[dict[str, Any], dict[str, Value]]:
        """The core's results, and the directions. A start that is set ignores its expression."""
        batch, size = start.shape[:-1] if starts_are_set else self.shape, start.shape[-1]
        plan = _plan(self._description, unknowns, self._totals, len(batch))
        changes = plan.changes
        for name, entries in plan.entries:
            schedule = cast(Schedule, values[name])
            steps = np.equal.outer(np.arange(len(schedule.times)), entries).astype(np.float64)
            changes = changes | {direction_of(name): schedule._with(schedule.times, steps)}
        values = values | changes
        both = (
            np.broadcast_to(plan.start, (len(unknowns), *batch, 2 * size)) if batch else plan.start
        )
        both = both.copy()
        both[..., :size] = start
        if plan.start_changes:
            moved = plan.start_changes.at(values, np.zeros(size), self.times.item(0))
            fixed = self._given.named | (
                starts_are_set & plan.start[..., size:].reshape(-1, size).any(0)
            )
            both[..., size:] += np.where(fixed, 0, moved)
        if options.atol:
            options = options._replace(atol=options.atol * 2)
        job = self._job.changed(Model(plan.family, values, shape=both.shape[:-1]), both, options)
        return job.run("trajectory", totals=plan.totals), changes

    @cached_property
    def _state_index(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self._description.states)}

    @cached_property
    def _given(self) -> Given:
        model = self._job.model
        return read_state(model._description.layout, self._y0, "y0", Batch(model._labels))

    def _sign(self, unknown: Unknown) -> str:
        spec = self._job.model._family._specs.get(unknown.target)
        return spec.sign if spec and unknown.kind == "parameter" else "any"

    def _with(
        self, values: dict[str, Value], unknowns: Sequence[Unknown], x: Floats
    ) -> dict[str, Value]:
        values, entries = values.copy(), dict[str, Floats]()
        for place, (_, kind, name, entry) in enumerate(unknowns):
            if kind != "parameter":
                continue
            if not isinstance(schedule := values[name], Schedule):
                values[name] = x[..., place]
                continue
            if name not in entries:
                entries[name] = _spread_out(schedule.values, x.shape[:-1])
                values[name] = schedule._with(schedule.times, entries[name])
            entries[name][entry] = x[..., place]
        return values

    def _start(self, unknowns: Sequence[Unknown], x: Floats, values: dict[str, Value]) -> Floats:
        start = np.empty((*x.shape[:-1], len(self._description.states)))
        start[...] = self._job.start
        if self._description.starts:
            origin = np.zeros(start.shape[-1]), self.times.item(0)
            written = start_expressions(self._description).at(values, *origin)
            np.copyto(start, written, where=~self._given.named)
        for place, unknown in enumerate(unknowns):
            if unknown.kind == "start":
                start[..., self._state_index[unknown.target]] = x[..., place]
        return start

    def _prepare(
        self, unknowns: Sequence[Unknown], x: Floats, options: Options
    ) -> tuple[dict[str, Value], Floats]:
        """The parameters and the start, which is NaN for a member that cannot be run."""
        values = self._with(self._values, unknowns, x)
        start = self._start(unknowns, x, values)
        if start.size and not start.min() >= 0:
            negative = (start < 0) & self._description.guarded
            if options.raises and negative.any():
                state = self._description.states[np.argwhere(negative)[0, -1]]
                raise ValueError(f"the start {state}(0) is negative")
            start[negative] = np.nan
        if x.size and not (x.min() > 0 and x.max() < np.inf):
            for place, unknown in enumerate(unknowns):
                value, sign = x[..., place], self._sign(unknown)
                allowed = value > 0 if sign == "positive" else (value >= 0) | (sign == "any")
                start[~(allowed & np.isfinite(value))] = np.nan
        if not self._keeps_rules(values):
            for member in np.ndindex(x.shape[:-1]):
                if not self._keeps_rules(self._with(self._values, unknowns, x[member])):
                    start[member] = np.nan
        return values, start

    def _keeps_rules(self, values: dict[str, Value]) -> bool:
        try:
            self._job.model._family._check(values)
        except ValueError:
            return False
        return True


def _spread_out(entries: Floats, batch: Shape) -> Floats:
    """A schedule's values as a new array of shape [entry, *batch]."""
    whole = np.empty((len(entries), *batch))
    np.moveaxis(whole, 0, -1)[...] = np.moveaxis(entries, 0, -1)
    return whole


class _Plan(NamedTuple):
    """A direction for each unknown, along the first axis of a batch."""

    family: Family
    totals: tuple[Node, ...]
    changes: dict[str, Value]
    entries: list[tuple[str, NDArray[np.intp]]]
    """For each schedule, the entry that each direction changes, or -1."""
    start: Floats
    """Room for the states, and then their changes."""
    start_changes: Expressions | None


@lru_cache(16)
def _plan(
    description: Description, unknowns: tuple[Unknown, ...], totals: tuple[Node, ...], rank: int
) -> _Plan:
    shape = (len(unknowns), *[1] * rank)
    entries: dict[str, NDArray[np.intp]] = {}
    size = len(description.states)
    start = np.zeros((*shape, 2 * size))
    for place, (_, kind, target, entry) in enumerate(unknowns):
        if kind == "start":
            start[place, ..., size + description.states.index(target)] = 1
        else:
            entries.setdefault(target, np.full(shape, -1))[place] = entry or 0
    start_changes = None
    if description.starts:
        signature = ModelSignature(description)
        graph = signature.graph
        along = {graph.symbol(name): graph.symbol(direction_of(name)) for name in entries}
        starts = [description.starts.get(i, graph.zero) for i in range(size)]
        moves = differentiate(graph, starts, along)
        signature.symbols |= {graph.names[symbol]: symbol for symbol in along.values()}
        start_changes = Expressions(signature, moves, moves)
    scheduled = {unknown.target for unknown in unknowns if unknown.entry is not None}
    return _Plan(
        *with_variation(description, tuple(entries), totals),
        {direction_of(name): (own >= 0).astype(np.float64) for name, own in entries.items()},
        [item for item in entries.items() if item[0] in scheduled],
        start,
        start_changes,
    )
