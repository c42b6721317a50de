"""Adaptive steps from one stop to the next, cut short wherever a switch changes."""

import math
import sys
from collections.abc import Callable, Iterator

from .._integration.failures import Status
from .._integration.options import Options
from ._crossing import Course
from ._dopri5 import Step, Vector
from ._equations import Equations
from ._failure import RunFailedError
from ._policies import Policies
from ._switch import Switch
from ._tolerance import SMALLEST_STATE, Tolerance

_SAFETY, _MOST_SHRINKAGE, _MOST_GROWTH = 0.87, 0.2, 8.0
# Stiffness is believed after this many steps in a row at the limit of stability.
_STIFF_STEPS = 100
# A step must not grow so fast that its samples could miss whole turns of a switch's value.
_MOST_GROWTH_WITH_SWITCHES = 2.0
# Chatter is judged by the time that this many cuts take.
_CUTS = 200


class Solver:
    """The present time `t` and state `y` of a run, and the means to move them on."""

    def __init__(
        self, equations: Equations, options: Options, t: float, end: float, y: Vector
    ) -> None:
        self.t, self.y, self.steps = t, y, 0
        self.policies, description = Policies(equations, options.rtol), equations.description
        self._rates, self._span, self._end = self.policies.rates, end - t, end
        self._cuts = [t]
        self._was_cut = False
        self._abrupt: list[Switch] = self.policies.switches
        self._trusted = 1e-5 * self._span if self.policies.switches else math.inf
        self._equations, self._options = equations, options
        self._compartments = description.guarded
        self._tolerance = Tolerance(description, options.rtol, options.atol)
        self._relaxed_at = -math.inf
        self._stiff_steps = 0

    def steps_until(self, stop: float, longest: float) -> Iterator[Step]:
        """Each accepted step, while `y` is still the state at its start."""
        self._stop = stop
        self._restart()
        h, most_growth = self._first_step(), _MOST_GROWTH
        while self.t < stop:
            if self.steps >= self._options.max_steps:
                raise RunFailedError(Status.TOO_MANY_STEPS)
            self.steps += 1
            end = self.t + min(h, longest, max(self._trusted, 1024 * self._shortest_step()))
            step = Step(self._rates, self.t, self.y, self._slope, min(end, stop))
            error = self._error(step)
            if error <= 1 and self.policies.switches and (shorter := self._locate(step)):
                h = shorter
                continue
            if self._overdraws(step):
                error = math.inf
            if error <= 1:
                yield step
                self._accept(step)
            growth = _SAFETY * max(error, 1e-10) ** -0.2
            h = step.h * min(max(growth, _MOST_SHRINKAGE), most_growth)
            most_growth = _MOST_GROWTH if error <= 1 else 1.0
            if h < self._shortest_step() and self.t < stop:
                h = self._rescue(step)

    def jump(self, change: Callable[[Vector], None] = lambda y: None) -> None:
        """Let schedules move on and `change` act on the state, and then settle the policies."""
        before = self.policies.values(self.t, self.y)
        for switch in self._abrupt:
            del before[switch]
        self._abrupt, self._equations.since = [], self.t
        change(self.y)
        self.policies.settle(self.t, self.y, before)

    def _locate(self, step: Step) -> float | None:
        """Cuts the step at any crossing, or gives a shorter length to try."""
        course = Course(self.policies, step)
        if step.h > 1e-8 * self._span and not course.is_resolved():
            return step.h / 4
        self._trusted = max(self._trusted, _MOST_GROWTH_WITH_SWITCHES * step.h)
        self._was_cut = (crossing := course.first_crossing()) is not None
        if crossing is None:
            return None
        # The error is small beside what the whole step reaches, which may be much more.
        if 1e-6 < (share := (crossing - step.t) / step.h) < 0.2 and step.h > 1e-8 * self._span:
            return 2 * share * step.h
        self._abrupt = course.is_abrupt(crossing)
        step.cut(crossing)
        return None

    def _count_cut(self) -> None:
        self._cuts.append(self.t)
        if len(self._cuts) > _CUTS + 8 * len(self.policies.switches):
            took, count = self.t - self._cuts[0], len(self._cuts)
            if count * (self._end - self.t) > self._options.max_steps * took:
                raise self.policies.endless()
            self._cuts = [self.t]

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
        scales = self._tolerance.scales(self.y, step.y_new)
        errors = [error / scale for error, scale in zip(step.error, scales, strict=True)]
        return math.hypot(*errors) / math.sqrt(len(errors))

    def _overdraws(self, step: Step) -> bool:
        states = zip(self._compartments, step.y_new, self._tolerance.floors, strict=True)
        return any(compartment and value < -floor for compartment, value, floor in states)

    def _accept(self, step: Step) -> None:
        stiff = step.is_held_by_stability(self._tolerance.scales(self.y, step.y_new))
        self._tolerance.advance(self.y, step.y_new)
        self.t, self.y, self._slope = step.end, self.cleaned(step.y_new), step.slopes[-1]
        if self._was_cut:
            self._count_cut()
        # At a stop, the policies wait for any pulse.
        if (self._was_cut or self.y != step.y_new) and self.t < self._stop:
            self.jump()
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
        self.jump()
        self._restart()
        return instant


def _is_finite(step: Step) -> bool:
    return all(map(math.isfinite, [*step.y_new, *step.error]))
