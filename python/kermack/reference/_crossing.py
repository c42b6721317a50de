"""The first time in a step at which a switch's value leaves the range of its position."""

import math
from collections.abc import Iterator
from itertools import pairwise

from ._dopri5 import Step
from ._policies import SHARE_SLACK, Policies
from ._switch import Switch

# Those next to the ends show which way a value sets out and arrives.
_SHARES = (1e-6, *(i / 12 for i in range(1, 12)), 1 - 1e-6)
_ROUNDING = 4e-15
_GOLDEN = (3 - math.sqrt(5)) / 2


class Course:
    """The switches' values along a step. Where the run slides, the value is the share."""

    def __init__(self, policies: Policies, step: Step) -> None:
        self._policies, self._step = policies, step
        inner = (min(step.t + share * step.h, step.end) for share in _SHARES)
        self._times = [step.t, *inner, step.end]
        self._samples = [self._values(t) for t in self._times]
        self._noise = policies.noise(step.t, step.state_at(step.t))
        self._limits = {switch: self._limits_of(switch) for switch in policies.switches}

    def is_resolved(self) -> bool:
        """Whether no value turns round more than twice."""
        for switch, noise in self._noise.items():
            changes = [b[switch] - a[switch] for a, b in pairwise(self._samples)]
            ways = [change > 0 for change in changes if abs(change) > 100 * noise]
            if sum(a != b for a, b in pairwise(ways)) > 2:
                return False
        return True

    def first_crossing(self) -> float | None:
        """To the very number, by halving."""
        out = [t for t, values in zip(self._times, self._samples, strict=True) if self._out(values)]
        out += [t for t in self._closest_calls() if self._out(self._values(t))]
        if not (out := [t for t in out if t > self._step.t]):
            return None
        high = min(out)
        low = max(t for t in self._times if t < high)
        while low < (middle := (low + high) / 2) < high and high - low > 1e-20 * self._step.h:
            low, high = (low, middle) if self._out(self._values(middle)) else (middle, high)
        return high

    def is_abrupt(self, t: float) -> list[Switch]:
        """The switches whose values have jumped by then, as at a pole."""
        values, jumped = self._values(t), []
        for switch in values.keys() - self._policies.across.keys():
            ends = abs(self._samples[0][switch]) + abs(self._samples[-1][switch])
            if -self._margin(switch, values[switch]) > ends:
                jumped.append(switch)
        return jumped

    def _values(self, t: float) -> dict[Switch, float]:
        y = self._step.state_at(t)
        return self._policies.values(t, y) | self._policies.shares(t, y)

    def _limits_of(self, switch: Switch) -> tuple[float, float]:
        """The least and the greatest value that are within its range."""
        first, last = self._samples[0][switch], self._samples[-1][switch]
        low, high = switch.range_of(self._policies.positions[switch])
        noise = self._noise[switch] + (
            _ROUNDING * abs(last - first) if last - first < math.inf else 0
        )
        if switch in self._policies.across:
            low, high, noise = 0, 1, 10 * SHARE_SLACK
            self._noise[switch] = noise
        elif switch.on_clock and -math.inf < low < high:
            return math.nextafter(low, high), math.nextafter(high, low)
        elif switch.on_clock and low < high < math.inf:
            return low, math.nextafter(high, low)
        elif switch.on_clock or not math.isfinite(noise):
            noise = 0
        return min(low, first) - noise, max(high, first) + noise

    def _margin(self, switch: Switch, value: float) -> float:
        low, high = self._limits[switch]
        return min(value - low, high - value)

    def _out(self, values: dict[Switch, float]) -> bool:
        return any(
            self._margin(switch, value) < 0
            or math.isnan(value) != math.isnan(self._policies.positions[switch])
            for switch, value in values.items()
        )

    def _closest_calls(self) -> Iterator[float]:
        """The times at which a value turns round near a limit, by golden sections."""
        for switch in self._limits:
            margins = [self._margin(switch, values[switch]) for values in self._samples]
            for i in range(1, len(margins) - 1):
                before, least, after = margins[i - 1 : i + 2]
                if not (before > least <= after and 0 <= 2 * least < max(margins)):
                    continue
                low, best, high = self._times[i - 1 : i + 2]
                for _ in range(30):
                    far = low if best - low > high - best else high
                    probe = best + _GOLDEN * (far - best)
                    if (margin := self._margin(switch, self._values(probe)[switch])) < least:
                        least, best, probe = margin, probe, best
                    low, high = (probe, high) if probe < best else (low, probe)
                yield best
