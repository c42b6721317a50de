"""Handing one batch of runs to the core."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from .. import _core
from .._arguments import Floats, Shape, broadcast_shape, require_memory
from .._description.description import Description
from .._description.graph import Node
from .._labels import Batch
from .._machine import default_threads
from .._model.kernels import model_kernel, switch_nodes
from .._model.model import Model
from .._model.program import as_rows
from .._model.schedule import Schedule
from .._model.states import StateLike, plain_state
from .failures import Failure, explain_failures
from .firings import quote_lines, read_firings
from .moves import Move, read_moves
from .options import Options
from .progress import Progress
from .times import Times, longest_step
from .underflow import warn_of_lost_infection

# StateTrait in cpp/engine.hpp.
_NON_NEGATIVE, _NOISY, _WATCHED = 1, 2, 4
_BOOKKEEPING_BYTES = 10


class Job:
    """A model, its starts, times, pulses and options, checked and broadcast to one batch.

    Its `model`, `times` and `pulses` have days since the start in place of any dates.
    """

    def __init__(self, model: Model, y0: StateLike | None, times: Times, options: Options) -> None:
        self.times, self.dates = times
        if model._schedules:
            model = model._counted_from(None if self.dates is None else self.dates[0])
        self.model, self.options, self.shape = model, options, model._shape
        batch = Batch(model._labels) if options.pulses else None
        if (start := plain_state(model._description, y0, model._family._has_starts)) is None:
            start = model._state(y0, "y0", batch=batch, t=self.times.item(0))
        self.start = start
        self.pulses: tuple[Move, ...] = ()
        if batch or start.ndim > 1:
            shapes = {"the parameters": model._shape, "y0": start.shape[:-1]}
            if batch:
                moves = read_moves(options.pulses, model._description.layout, times, batch)
                shapes |= {name: own[0].shape for name, own in moves.items()}
                self.pulses = tuple(move for own in moves.values() for move in own)
            self.shape = broadcast_shape(shapes)
        self.size = math.prod(self.shape)

    def changed(self, model: Model, start: Floats, shape: Shape, options: Options) -> "Job":
        """One with the same times and pulses. Nothing is checked again."""
        job = Job.__new__(Job)
        job.times, job.dates, job.pulses = self.times, self.dates, self.pulses
        job.model, job.start, job.options = model, start, options
        job.shape, job.size = shape, math.prod(shape)
        return job

    @property
    def threads(self) -> int:
        return self.options.threads or (default_threads() if self.size > 1 else 1)

    def require_single(self, caller: str) -> None:
        if self.shape:
            raise ValueError(f"{caller} takes one run; got a batch of shape {self.shape}")

    def require_memory(self, numbers_per_member: int, advice: str) -> None:
        require_memory(
            "The results", self.size * (8 * numbers_per_member + _BOOKKEEPING_BYTES), advice
        )

    def run(
        self,
        output: str,
        watched: tuple[range, ...] = (),
        incidence: bool = False,
        level: float = 0.0,
        totals: tuple[Node, ...] = (),
        peak_of_last_total: bool = False,
        model: Model | None = None,
    ) -> dict[str, Any]:
        """The core's results by name. Raises if a run fails and the options say so.

        Along its first axis, "totals" has incidence and then `totals`, which are nodes of the
        description's graph. A summary may find the peak of the last one's rate. `model` stands in
        for the job's own, where only its graph has those nodes.
        """
        model = (model or self.model)._written_out()
        options, description = self.options, model._description
        kernel, parameters, schedules = _kernel_and_parameters(model, totals)
        start, atol = self.start, options.atol
        if totals:
            start = np.concatenate([start, np.zeros((*start.shape[:-1], len(totals)))], axis=-1)
            atol = atol and atol + (min(atol),) * len(totals)
        progress, results = Progress(self.size, options.progress), None
        try:
            results = kernel.integrate(
                self.shape,
                start,
                parameters,
                self.times,
                _traits(description, watched, len(totals)),
                schedules,
                self.pulses,
                options.method,
                options.switch_when_stiff,
                options.rtol,
                atol,
                longest_step(description, self.times, totals),
                options.max_steps,
                self.threads,
                progress,
                output,
                1 + len(totals) if totals or incidence else 0,
                peak_of_last_total,
                level,
            )
        finally:
            progress.close(complete=results is not None)
        if totals:
            _hide_witnesses(results, len(description.states))
        if "firings" in results:
            results["firings"] = read_firings(description, results["firings"])
        if "failures" in results and options.raises:
            first = [_read_failure(model, totals, *failure) for failure in results["failures"]]
            raise explain_failures(model, self.shape, options, results["failure_count"], first)
        if "underflow" in results and options.atol is None and output != "crossings":
            final = results["y"][..., -1, :] if "y" in results else results["final"]
            warn_of_lost_infection(model, self.start, final, float(self.times[-1]))
        return results


@lru_cache(16)
def _traits(description: Description, watched: tuple[range, ...], witnesses: int) -> bytes:
    traits = bytearray(
        _NON_NEGATIVE * compartment + _NOISY * noisy
        for compartment, noisy in zip(description.guarded, description.noisy, strict=True)
    )
    for span in watched:
        np.frombuffer(traits, np.uint8)[span.start : span.stop] |= _WATCHED
    return bytes(traits) + bytes([_NOISY]) * witnesses


def _hide_witnesses(results: dict[str, Any], states: int) -> None:
    for name in results.keys() & {"y", "final"}:
        results[name] = results[name][..., :states]
    if "failures" in results:
        results["failures"] = [
            (*rest, state if state < states else -1, causes)
            for *rest, state, causes in results["failures"]
        ]


def _read_failure(
    model: Model,
    totals: tuple[Node, ...],
    member: int,
    status: int,
    time: float,
    state: int,
    causes: list[int],
) -> Failure:
    """The core numbers its causes through the `when` lines, and then the surfaces."""
    description = model._description
    count, switches = len(description.whens), []
    whens = [cause for cause in causes if cause < count]
    if causes and not whens:
        values = model._values.items()
        ramped = tuple(name for name, x in values if isinstance(x, Schedule) and x.kind == "linear")
        nodes = switch_nodes(description, ramped, totals)
        switches = [node for cause in causes for node in nodes[cause - count]]
    lines = quote_lines(description, whens, switches) if causes else ()
    return Failure(member, status, time, state, lines)


def _kernel_and_parameters(
    model: Model, totals: tuple[Node, ...]
) -> tuple[_core.Kernel, list[float | Floats], list[tuple[int, Floats, Floats]]]:
    rows, schedules, ramped = parameter_rows(model)
    if not ramped and not totals:
        return model._family._kernel, rows, schedules
    return model_kernel(model._description, ramped, totals), rows, schedules


def parameter_rows(
    model: Model,
) -> tuple[list[float | Floats], list[tuple[int, Floats, Floats]], tuple[str, ...]]:
    """A flat model's rows and schedules, and the names of its ramps.

    The core knows only steps, so a ramp is three of them: value, slope and origin.
    """
    rows: list[float | Floats] = []
    schedules, ramps = [], {}
    for name, value in model._values.items():
        if isinstance(value, float):
            rows.append(value)
        elif isinstance(value, Schedule):
            times, values, slopes = value._segments()
            schedules.append((len(rows), times, values))
            rows.append(0.0)
            if value.kind == "linear":
                ramps[name] = times, slopes
        else:
            rows.append(as_rows(value))
    for times, slopes in ramps.values():
        schedules += [(len(rows), times, slopes), (len(rows) + 1, times, times)]
        rows += [0.0, 0.0]
    return rows, schedules, tuple(ramps)
