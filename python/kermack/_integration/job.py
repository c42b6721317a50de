"""Handing one batch of runs to the core."""

import math
from functools import lru_cache
from typing import Any, cast

import numpy as np

from .._arguments import Floats, broadcast_shape, require_memory
from .._dates import holds_dates
from .._description.description import Description
from .._description.graph import Node
from .._description.indexed import IndexedDescription
from .._labels import Batch
from .._machine import default_threads
from .._messages import warn
from .._model.kernels.interpreted import ModelKernel, model_kernel
from .._model.model import Model
from .._model.values.groups import Part
from .._model.values.states import StateLike, plain_state
from .failures import Failure, explain_failures
from .firings import quote_lines, read_firings
from .moves import Move, read_moves
from .options import MAX_STIFF_STATES, Options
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
        if model._labels:
            _caution_about_dates(model)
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
        self.size = math.prod(self.shape) if self.shape else 1

    def changed(self, model: Model, start: Floats, options: Options) -> "Job":
        """One with the same times and pulses, for the model's batch. Nothing is checked again."""
        job = Job.__new__(Job)
        job.times, job.dates, job.pulses = self.times, self.dates, self.pulses
        job.model, job.start, job.options = model, start, options
        job.shape, job.size = model._shape, math.prod(model._shape)
        return job

    @property
    def threads(self) -> int:
        return self.options.threads or (default_threads() if self.size > 1 else 1)

    def require_single(self, caller: str) -> None:
        if self.shape:
            raise ValueError(f"{caller} takes one run; got a batch of shape {self.shape}")

    def require_memory(self, numbers_per_run: int, advice: str, runs: int = 1) -> None:
        size = self.size * runs * (8 * numbers_per_run + _BOOKKEEPING_BYTES)
        require_memory("The results", size, advice)

    def run(
        self,
        output: str,
        watched: tuple[range, ...] = (),
        incidence: bool = False,
        level: float = 0.0,
        totals: tuple[Node | Part, ...] = (),
        peak: tuple[Part, ...] = (),
    ) -> dict[str, Any]:
        """The core's results by name. Raises if a run fails and the options say so.

        Along its first axis, "totals" has incidence and then the members of `totals`, as
        `ModelKernel` has them. A summary finds the peak of the sum of `peak`, if there is any.
        """
        model, options = self.model, self.options
        parameters: list[Any]
        schedules: list[Any]
        ramped: tuple[str, ...]
        if model._is_plain:  # Binding takes a tenth as long as a whole run.
            holding, parameters, schedules, ramped = None, [*model._values.values()], [], ()
        else:
            model = model._for_core()
            holding, (parameters, schedules, ramped) = model._holding, model._binding
        description, start, atol = model._description, self.start, options.atol
        if holding or ramped or totals or peak:
            counts = bool(incidence or totals or peak or not holding)
            stiffens = description.layout.size <= MAX_STIFF_STATES
            made = model_kernel(description, ramped, totals, peak, holding, counts, stiffens)
            kernel, witnesses, uses_time = made.core, made.witnesses, made.uses_time
            total_count = made.total_count if witnesses else int(incidence)
        else:
            kernel, witnesses, uses_time = model._family._kernel, 0, description.uses_time
            made, total_count = None, int(incidence)
        if witnesses:
            start = np.concatenate([start, np.zeros((*start.shape[:-1], witnesses))], axis=-1)
            atol = atol and atol + (min(atol),) * witnesses
        progress, results = Progress(self.size, options.progress), None
        try:
            results = kernel.integrate(
                self.shape,
                start,
                parameters,
                self.times,
                _traits(description, watched, witnesses),
                schedules,
                self.pulses,
                options.method,
                options.switch_when_stiff,
                options.rtol,
                atol,
                longest_step(self.times) if uses_time else math.inf,
                options.max_steps,
                self.threads if self.shape else 1,
                progress,
                output,
                total_count,
                bool(peak),
                level,
            )
        finally:
            progress.close(complete=results is not None)
        if witnesses:
            _hide_witnesses(results, description.layout.size)
        if "firings" in results:
            results["firings"] = read_firings(description, results["firings"])
        if "failures" in results and options.raises:
            first = [_read_failure(description, made, *failure) for failure in results["failures"]]
            raise explain_failures(model, self.shape, options, results["failure_count"], first)
        if "underflow" in results and options.atol is None and output != "crossings":
            final = results["y"][..., -1, :] if "y" in results else results["final"]
            warn_of_lost_infection(model, self.start, final, float(self.times[-1]))
        return results


@lru_cache(16)
def _traits(description: Description, watched: tuple[range, ...], witnesses: int) -> bytes:
    if isinstance(indexed := cast(object, description), IndexedDescription):
        sizes = [len(indexed.layout.span(name)) for name in indexed.arrays]
        kinds = [indexed.array_non_negative, indexed.array_noisy]
        guarded, noisy = np.repeat(np.array(kinds, np.uint8), sizes, axis=1)
    else:
        guarded, noisy = np.array([description.guarded, description.noisy], np.uint8)
    traits: np.ndarray = _NON_NEGATIVE * guarded + _NOISY * noisy
    for span in watched:
        traits[span.start : span.stop] |= _WATCHED
    return traits.tobytes() + bytes([_NOISY]) * witnesses


def _hide_witnesses(results: dict[str, Any], states: int) -> None:
    for name in results.keys() & {"y", "final"}:
        results[name] = results[name][..., :states]
    if "failures" in results:
        results["failures"] = [
            (*rest, state if state < states else -1, causes)
            for *rest, state, causes in results["failures"]
        ]


def _read_failure(
    description: Description,
    kernel: ModelKernel | None,
    member: int,
    status: int,
    time: float,
    state: int,
    causes: list[int],
) -> Failure:
    """The core numbers its causes through the `when` lines, and then the surfaces."""
    count, switches = len(description.whens), []
    whens = [cause for cause in causes if cause < count]
    if causes and not whens:
        kernel = kernel or model_kernel(description)
        switches = [node for cause in causes for node in kernel.switch_nodes(cause - count)]
    lines = quote_lines(description, whens, switches) if causes else ()
    return Failure(member, status, time, state, lines)


def _caution_about_dates(model: Model) -> None:
    """A series by date was most likely meant to vary in time, and not to make a batch."""
    for name in sorted(model._labels.keys() - model._schedules.keys()):
        for _, labels in model._labels[name].values():
            if labels is not None and labels.size > 1 and holds_dates(labels):
                return warn(
                    f"parameter {name} is labelled by dates, and makes a batch with one run for "
                    f"each. To vary it in time, give km.Schedule({name}.index, {name}); for a "
                    f"batch, {name}.to_numpy()."
                )
    return None
