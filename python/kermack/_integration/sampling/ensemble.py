"""Handing many stochastic runs of each member of a batch to the core."""

from typing import Any

import numpy as np

from ..._arguments import Floats, as_count, require
from ..._machine import default_threads
from ..._model.kernels.chain import Records, model_chain, require_countable
from ..failures import Failure
from ..job import Job
from ..moves import OUTSIDE, Move
from ..progress import Progress
from .failures import explain_failures
from .options import METHODS, read_seed

LARGEST_COUNT = 2.0**53

_WHOLE = "a whole number, at most 2^53, for a stochastic run"


class Ensemble:
    """A job in whole individuals, whose batch has a further last axis of runs."""

    def __init__(self, job: Job, runs: object, seed: object) -> None:
        self.job, self.runs, self.streams = job, as_count("runs", runs), read_seed(seed)
        self.flat = job.model._written_out()
        self.shape, self.size = (*job.shape, self.runs), job.size * self.runs
        require_countable(self.flat._description)
        self.start = self._whole_start()
        self._check_pulses()

    def require_memory(self, numbers_per_run: int, advice: str) -> None:
        self.job.require_memory(numbers_per_run, advice, self.runs)

    def run(self, records: Records) -> dict[str, Any]:
        """The core's results by name, as from a job. A summary also has "extinction_time"."""
        job, options, rules = self.job, self.job.options, METHODS[self.job.options.method]
        rows, schedules, ramped = self.flat._binding
        signed = {row for row, values in enumerate(rows) if _has_negatives(values)}
        signed |= {row for row, _, values in schedules if _has_negatives(values)}
        chain = model_chain(
            self.flat._description, ramped, tuple(sorted(signed)), records, rules is not None
        )
        members = self.streams.members
        if members is None:
            members = np.arange(float(job.size)).reshape(job.shape)
        progress, results = Progress(self.size, options.progress), None
        try:
            results = chain.sample(
                self.shape,
                _for_each_run(self.start),
                [*map(_for_each_run, rows)],
                job.times,
                [(row, _for_each_run(t), _for_each_run(x)) for row, t, x in schedules],
                [Move(*move[:4], *map(_for_each_run, move[4:])) for move in job.pulses],
                rules or (0.0, 0.0, 0.0, 0.0),
                self.streams.key,
                members[..., None, None],
                options.max_steps,
                options.raises,
                options.threads or default_threads(),
                progress,
            )
        finally:
            progress.close(complete=results is not None)
        if "failures" in results and options.raises:
            first = [Failure(*failure[:4]) for failure in results["failures"]]
            raise explain_failures(self.flat, self.shape, options, results["failure_count"], first)
        return results

    def _whole_start(self) -> Floats:
        description, start = self.flat._description, self.job.start
        counted = np.array(description.non_negative)
        # Adding zero drops the sign of -0.
        start = np.where(counted, without_rounding(start), start) + 0.0
        holds = _is_whole(start) | ~counted
        if not holds.all():
            state = int(np.argmin(holds.reshape(-1, start.shape[-1]).all(axis=0)))
            name = f"the start of {description.states[state]}"
            require(name, start[..., state], start[..., state] >= 0, "non-negative")
            rule = f"{_WHOLE}, so round it or the parameters that give it"
            require(name, start[..., state], holds[..., state], rule)
        return start

    def _check_pulses(self) -> None:
        description = self.flat._description
        for move in self.job.pulses:
            ends = [end for end in (move.source, move.target) if end != OUTSIDE]
            for end in ends:
                if not description.non_negative[end]:
                    raise ValueError(
                        "in a stochastic run, a pulse moves individuals between states that have "
                        f"flows; got {description.states[end]}, which has none"
                    )
            if move.by_amount and not (whole := _is_whole(move.size)).all():
                raise ValueError(
                    f"the amount of a pulse on {description.states[ends[0]]} must be {_WHOLE}; "
                    f"got {move.size[~whole][0]}"
                )


def without_rounding(values: Any) -> Any:
    """Such as 0.57 * 100 as the whole number that was meant."""
    nearest = np.rint(values)
    return np.where(abs(values - nearest) <= np.minimum(1e-13 * nearest, 1e-6), nearest, values)


def _is_whole(values: Floats) -> Any:
    return (values == np.floor(values)) & (values >= 0) & (values <= LARGEST_COUNT)


def _has_negatives(values: float | Floats) -> bool:
    return values < 0 if isinstance(values, float) else bool((values < 0).any())


def _for_each_run(rows: Any) -> Any:
    return rows[..., None, :] if isinstance(rows, np.ndarray) else rows
