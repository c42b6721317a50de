"""One stochastic run, by Gillespie's direct method.

Where rates depend on time, the next event comes when their integral reaches an exponential number.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import accumulate

import numpy as np

from .._description.description import Flow, When
from .._description.graph import Node
from .._integration.failures import Status
from .._integration.moves import OUTSIDE, Move
from .._integration.sampling.ensemble import without_rounding
from ._equations import Equations

_LARGEST_COUNT = 2**53
_LONGEST_CASCADE = 1000
_WORD = 2**64
_GOLDEN = 0x9E3779B97F4A7C15


class EventFailedError(Exception):
    def __init__(self, status: Status, blamed: tuple[Flow | When, int] | None = None) -> None:
        self.status, self.blamed = status, blamed


def stream(key: Sequence[int], run: int) -> np.random.SFC64:
    """NumPy's generator, in the state from which the core starts that run of a lone member."""

    def scramble(x: int) -> int:
        x %= _WORD
        x = (x ^ x >> 30) * 0xBF58476D1CE4E5B9 % _WORD
        x = (x ^ x >> 27) * 0x94D049BB133111EB % _WORD
        return x ^ x >> 31

    a, b = key[0], key[1] + run * _GOLDEN
    words = np.array([*map(scramble, (a, b, key[2] + scramble(a) + b)), 1], dtype=np.uint64)
    bits = np.random.SFC64(0)
    bits.state = {**bits.state, "state": {"state": words}}
    bits.random_raw(12)
    return bits


class Events:
    """`window` is the longest step if the rates or conditions depend on time, and else None."""

    def __init__(
        self,
        equations: Equations,
        t: float,
        y: list[float],
        bits: np.random.SFC64,
        window: float | None,
    ) -> None:
        self.t, self.y, self.steps = t, y, 0
        self.firings: list[tuple[float, int]] = []
        self._equations, self._bits, self._window = equations, bits, window
        self._description = description = equations.description
        self._flows = [flow for flow in description.flows if flow.changes]
        self._truths = [False] * len(description.whens)

    def evaluate(self, roots: Sequence[Node], t: float) -> list[float]:
        return self._equations.evaluate(roots, t, self.y, {})

    def steps_until(self, stop: float) -> Iterator[tuple[float, Flow | None]]:
        """Yields each step's end and its event, before either has changed the run."""
        while self.t < stop:
            hazard, pick = -math.log(self._uniform()), self._uniform()
            end = stop if self._window is None else self._smooth_until(stop, self._window)
            time, flow = self._time_of(hazard, end), None
            if time < end and (sums := list(accumulate(self._rates(time))))[-1]:
                flow = next(
                    f for f, sum_ in zip(self._flows, sums, strict=True) if pick * sums[-1] < sum_
                )
            yield min(time, end), flow
            self.t = min(time, end)
            for state, amount in flow.changes if flow else ():
                self._set(state, int(self.y[state]) + int(amount), flow)
            if self.t < stop:
                self.steps += 1
                self._fire_whens()

    def jump(self, moves: Sequence[Move]) -> None:
        """All that happens at a stop."""
        self._equations.since = self.t
        for move in moves:
            for member, size in enumerate(np.broadcast_to(move.size, move.members).tolist()):
                moved = int(size)
                if move.source != OUTSIDE:
                    there = int(self.y[move.source + member])
                    draw = np.random.Generator(self._bits).binomial
                    moved = min(moved, there) if move.by_amount else int(draw(there, size))
                    self._set(move.source + member, there - moved)
                if move.target != OUTSIDE:
                    self._set(move.target + member, int(self.y[move.target + member]) + moved)
        self._fire_whens()

    def _uniform(self) -> float:
        return ((int(self._bits.random_raw()) >> 12) + 0.5) / 2**52

    def _rates(self, t: float) -> list[float]:
        rates = self.evaluate([flow.rate for flow in self._flows], t)
        rounding = 1e-12 * max(map(abs, rates), default=0) + 1e-15
        for flow, rate in zip(self._flows, rates, strict=True):
            if not math.isfinite(rate) or rate < -rounding:
                self.t = t
                status = Status.NEGATIVE_RATE if math.isfinite(rate) else Status.NOT_FINITE
                raise EventFailedError(status, (flow, flow.changes[0][0]))
        return [max(rate, 0.0) for rate in rates]

    def _time_of(self, hazard: float, end: float) -> float:
        """When the total rate has added up to `hazard`. Past `end`, it may be any time."""
        total = sum(self._rates(self.t))
        if self._window is None:
            return self.t + hazard / total if total else math.inf
        from scipy.optimize import brentq

        gathered = partial(integral, lambda t: sum(self._rates(t)), self.t)
        if gathered(end) <= hazard:
            return math.inf
        return float(
            brentq(lambda t: gathered(t) - hazard, self.t, end, xtol=1e-12 * (end - self.t))
        )

    def _smooth_until(self, stop: float, window: float) -> float:
        """The first float at which a switch has moved, if that is within the window."""
        switches = self._equations.switches

        def positions(t: float) -> str:
            values = self.evaluate([switch.value for switch in switches], t)
            # As text, in which NaN equals itself.
            return repr([s.position_of(x) + 0.0 for s, x in zip(switches, values, strict=True)])

        same, end, now = self.t, min(self.t + window, stop), positions(self.t)
        if positions(end) != now:
            while same < (middle := (same + end) / 2) < end:
                same, end = (middle, end) if positions(middle) == now else (same, middle)
        return end

    def _fire_whens(self) -> None:
        whens = self._description.whens
        for _ in range(_LONGEST_CASCADE + len(whens)):
            held = self._truths
            self._truths = list(map(bool, self.evaluate(self._equations.conditions, self.t)))
            due = [index for index, truth in enumerate(self._truths) if truth and not held[index]]
            if not due:
                return
            for index in due:
                self.firings.append((self.t, index))
                states, nodes = zip(*whens[index].assignments, strict=True)
                for state, value in zip(states, self.evaluate(nodes, self.t), strict=True):
                    self._set(state, value, whens[index])
        raise EventFailedError(Status.ENDLESS, (whens[index], state))

    def _set(self, state: int, value: float, line: Flow | When | None = None) -> None:
        blamed = (line, state) if line else None
        if not math.isfinite(value):
            raise EventFailedError(Status.NOT_FINITE, blamed)
        if self._description.non_negative[state]:
            value = float(without_rounding(value)) if value % 1 else value
            if value < 0:
                raise EventFailedError(Status.NEGATIVE, blamed)
            if value % 1 or value > _LARGEST_COUNT:
                raise EventFailedError(Status.NOT_WHOLE, blamed)
        self.y[state] = float(value)


def integral(function: Callable[[float], float], start: float, end: float) -> float:
    from scipy.integrate import quad

    # With full_output, a step of a few floats raises no warning.
    return float(quad(function, start, end, epsabs=1e-13, epsrel=1e-10, full_output=True)[0])
