"""Adaptive steps over a stretch of time in which nothing switches."""

import math
import sys
from collections.abc import Iterator
from functools import partial

from .._description.description import Description
from .._integration.failures import Status
from .._integration.options import Options
from ._dopri5 import Step, Vector
from ._equations import Equations
from ._tolerance import SMALLEST_STATE, Tolerance

_SAFETY, _MOST_SHRINKAGE, _MOST_GROWTH = 0.87, 0.2, 8.0
# Stiffness is believed after this many steps in a row at the limit of stability.
_STIFF_STEPS = 100


class RunFailedError(Exception):
    def __init__(self, status: Status, state: int = -1) -> None:
        self.status, self.state = status, state


class Solver:
    """The present time `t` and state `y` of a run, and the means to move them on."""

    def __init__(
        self, description: Description, equations: Equations, options: Options, t: float, y: Vector
    ) -> None:
        self.t, self.y, self.steps = t, y, 0
        self._equations, self._options = equations, options
        self._compartments = description.guarded
        self._tolerance = Tolerance(description, options.rtol, options.atol)
        self._relaxed_at = -math.inf
        self._stiff_steps = 0

    def steps_until(self, stop: float, longest: float) -> Iterator[Step]:
        """Each accepted step, while `y` is still the state at its start."""
        self._rates, self._stop = partial(self._equations.rates, since=self.t), stop
        self._restart()
        h, most_growth = self._first_step(), _MOST_GROWTH
        while self.t < stop:
            if self.steps >= self._options.max_steps:
                raise RunFailedError(Status.TOO_MANY_STEPS)
            self.steps += 1
            end = self.t + min(h, longest)
            step = Step(self._rates, self.t, self.y, self._slope, min(end, stop))
            error = self._error(step)
            if error <= 1:
                yield step
                self._accept(step)
            growth = _SAFETY * max(error, 1e-10) ** -0.2
            h = step.h * min(max(growth, _MOST_SHRINKAGE), most_growth)
            most_growth = _MOST_GROWTH if error <= 1 else 1.0
            if h < self._shortest_step() and self.t < stop:
                h = self._rescue(step)

    def cleaned(self, y: Vector) -> Vector:
        """With zero for what has underflowed, or is a compartment negative within its tolerance."""
        return [
            0.0 if (value if compartment else abs(value)) < SMALLEST_STATE else value
            for value, compartment in zip(y, self._compartments, strict=True)
        ]

    def _restart(self) -> None:
        self._slope = self._rates(self.t, self.y)
        self._tolerance.start(self.y)
        for state, value in enumerate(self.y):
            if not math.isfinite(self._slope[state]):
                raise RunFailedError(Status.NOT_FINITE, state)
            loss = -self._slope[state] * (self._stop - self.t)
            if self._compartments[state] and value == 0 and loss > self._tolerance.floors[state]:
                raise RunFailedError(Status.NEGATIVE, state)

    def _first_step(self) -> float:
        """From the fastest relative change. Rejections correct a bold guess."""
        span, share = self._stop - self.t, self._options.rtol**0.2
        times = [abs(v / slope) for v, slope in zip(self.y, self._slope, strict=False) if slope]
        h = share * min([span, *filter(None, times)])
        return max(h, 1e-12 * span, 1024 * self._shortest_step())

    def _shortest_step(self) -> float:
        return 4 * sys.float_info.epsilon * abs(self.t) + SMALLEST_STATE

    def _error(self, step: Step) -> float:
        """The root mean square of the errors over their tolerances; at most 1 in a good step."""
        if not _is_finite(step):
            return math.inf
        for state, floor in enumerate(self._tolerance.floors):
            if self._compartments[state] and step.y_new[state] < -floor:
                return math.inf
        scales = self._tolerance.scales(self.y, step.y_new)
        errors = [error / scale for error, scale in zip(step.error, scales, strict=True)]
        return math.hypot(*errors) / math.sqrt(len(errors))

    def _accept(self, step: Step) -> None:
        stiff = step.is_held_by_stability(self._tolerance.scales(self.y, step.y_new))
        self._tolerance.advance(self.y, step.y_new)
        self.t, self.y, self._slope = step.end, self.cleaned(step.y_new), step.slopes[-1]
        if self.y != step.y_new:
            self._restart()
        self._stiff_steps = self._stiff_steps + 1 if stiff else 0
        needed = self.steps + (self._stop - self.t) / step.h
        if self._stiff_steps >= _STIFF_STEPS and needed > self._options.max_steps:
            raise RunFailedError(Status.STIFF)

    def _rescue(self, step: Step) -> float:
        """A new step size, when the last has shrunk to nothing.

        Either a state is reaching zero in finite time, or a rate jumps, or the run has failed.
        """
        instant = 1e4 * self._shortest_step()
        emptied = [
            0.0 if value and instant * slope / value <= -1 else value
            for value, slope in zip(self.y, self._slope, strict=False)
        ]
        if emptied == self.y:
            if self.t - self._relaxed_at < instant:
                largest = max(range(len(self.y)), key=lambda state: abs(self.y[state]))
                status = Status.STEP_TOO_SMALL if _is_finite(step) else Status.NOT_FINITE
                raise RunFailedError(status, largest)
            self._relaxed_at = self.t
            self._tolerance.relax(self.y)
        self.y = emptied
        self._restart()
        return instant


def _is_finite(step: Step) -> bool:
    return all(map(math.isfinite, [*step.y_new, *step.error]))
