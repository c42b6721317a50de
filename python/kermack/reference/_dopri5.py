"""One step of the 5(4) pair of Dormand and Prince (1980), with Shampine's (1986) dense output."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from operator import mul

Vector = list[float]

_NODES = (1 / 5, 3 / 10, 4 / 5, 8 / 9, 1, 1)
# The last row gives the fifth-order solution, so its slope is the first of the next step.
_WEIGHTS = (
    (1 / 5,),
    (3 / 40, 9 / 40),
    (44 / 45, -56 / 15, 32 / 9),
    (19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729),
    (9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656),
    (35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84),
)
_ERROR = (71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40)
_DENSE = (
    -12715105075 / 11282082432,
    0,
    87487479700 / 32700410799,
    -10690763975 / 1880347072,
    701980252875 / 199316789632,
    -1453857185 / 822651844,
    69997945 / 29380423,
)
_STABILITY_LIMIT = 3.3
_EMPTIED = 6e-14


class Step:
    """A trial step from (t, y) to the time `end`.

    `rates` may give more values than there are states. Those are integrated along, from zero.
    """

    def __init__(
        self,
        rates: Callable[[float, Vector], Vector],
        t: float,
        y: Vector,
        slope: Vector,
        end: float,
    ) -> None:
        self.t, self.end, self.h = t, end, end - t
        self._whole_end = end
        self.slopes = [slope]
        self._stages = [y]
        for node, weights in zip(_NODES, _WEIGHTS, strict=True):
            self._change = self._combine(weights)
            self._stages.append([a + b for a, b in zip(y, self._change, strict=False)])
            self.slopes.append(rates(t + node * self.h, self._stages[-1]))
        self.y_new = self._stages[-1]
        self.error = self._combine(_ERROR)[: len(y)]

    def _combine(self, weights: Sequence[float]) -> Vector:
        return [self.h * sum(map(mul, weights, k)) for k in zip(*self.slopes, strict=True)]

    @cached_property
    def _bulges(self) -> Vector:
        return self._combine(_DENSE)

    def state_at(self, t: float) -> Vector:
        return [a + b for a, b in zip(self._stages[0], self.change_until(t), strict=False)]

    def cut(self, t: float) -> None:
        """End the step there. A state that is then within rounding of zero has reached it."""
        states = zip(self._stages[0], self.state_at(t), self.y_new, strict=True)
        rounding = _EMPTIED + 4 * math.ulp(t) / self.h
        self.end = t
        self.y_new = [
            0.0 if abs(value) < min(rounding * max(abs(first), abs(last)), abs(first)) else value
            for first, value, last in states
        ]

    def change_until(self, t: float) -> Vector:
        """The integral of each rate from the start of the step to t, to fourth order."""
        if t == self._whole_end:
            return self._change
        s = (t - self.t) / self.h
        changes = []
        for whole, first, last, bulge in zip(
            self._change, self.slopes[0], self.slopes[-1], self._bulges, strict=True
        ):
            # A cubic that has the right slope at both ends, and a quartic correction.
            early, late = self.h * first - whole, whole - self.h * last
            changes.append(s * (whole + (1 - s) * (early + s * (late - early + (1 - s) * bulge))))
        return changes

    def is_held_by_stability(self, scales: Vector) -> bool:
        """The last two stages are at one time, so their slopes show the fastest rate of decay."""

        def gap(a: Vector, b: Vector) -> float:
            return math.hypot(*((u - v) / scale for u, v, scale in zip(a, b, scales, strict=False)))

        return self.h * gap(*self.slopes[-2:]) > 0.7 * _STABILITY_LIMIT * gap(*self._stages[-2:])
