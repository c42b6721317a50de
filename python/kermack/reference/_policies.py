"""The positions of a run's switches and the truths of its `when` lines, settled at each instant."""

import math
import random
from collections import deque
from collections.abc import Iterable

from .._description.graph import Node
from .._integration.failures import Status
from .._integration.firings import quote_lines
from ._dopri5 import Vector
from ._equations import Equations
from ._failure import RunFailedError
from ._sliding import blend, rates_on_side
from ._switch import Switch

SHARE_SLACK = 1e-11

_MOST_ROUNDS, _ORDERLY_ROUNDS = 1000, 24
_OVERDRAFT = 1e-12


class Policies:
    def __init__(self, equations: Equations, rtol: float) -> None:
        self._equations, self._whens = equations, equations.description.whens
        self.switches = equations.switches
        self.positions = dict.fromkeys(self.switches, math.nan)
        self.across: dict[Switch, float] = {}
        """The other position of each switch that the run slides along."""
        self.firings: list[tuple[float, int]] = []
        self._near = min(max(0.1 * rtol, 1e-9), 1e-6)
        self._coin = random.Random(0)
        self._truths = [False] * len(self._whens)
        self._latest: deque[int | Switch] = deque(maxlen=32)

    @property
    def _values(self) -> list[Node]:
        return [switch.value for switch in self.switches]

    def rates(self, t: float, y: Vector) -> Vector:
        if self.across:
            return blend(self._equations, t, y, self.positions, self.across).rates
        return rates_on_side(self._equations, t, y, self.positions)

    def values(self, t: float, y: Vector) -> dict[Switch, float]:
        return dict(zip(self.switches, self._evaluate(self._values, t, y), strict=True))

    def shares(self, t: float, y: Vector) -> dict[Switch, float]:
        return (
            blend(self._equations, t, y, self.positions, self.across).shares if self.across else {}
        )

    def noise(self, t: float, y: Vector) -> dict[Switch, float]:
        nodes = [switch.noise for switch in self.switches]
        sizes = zip(self.switches, self._evaluate(nodes, t, y), strict=True)
        return {switch: size if math.isfinite(size) else 0.0 for switch, size in sizes}

    def settle(self, t: float, y: Vector, before: dict[Switch, float]) -> None:
        """Changes y. `before` has the values from before any jump at this instant."""
        self._before, self._came = before, dict[Switch, float]()
        for count in range(_MOST_ROUNDS + 8 * (len(self.switches) + len(self._whens))):
            # Switches that do one another's work can hand a run round in a circle, if in order.
            late = self.switches if count >= _ORDERLY_ROUNDS else ()
            self._waiting = {switch for switch in late if self._coin.random() < 0.5}
            if not (
                self._note_nearness(t, y, False)
                or self._follow_jumps(t, y)
                or self._fire(t, y)
                or self._cross(t, y, only_begun=True)
                or self._let_go(t, y)
                or self._cross(t, y)
                or self._note_nearness(t, y, True)
            ):
                return
        raise self.endless()

    def endless(self) -> RunFailedError:
        whens = {cause for cause in self._latest if isinstance(cause, int)}
        nodes = [n for cause in self._latest if isinstance(cause, Switch) for n in cause.written]
        lines = quote_lines(self._equations.description, whens, nodes)
        return RunFailedError(Status.ENDLESS, -1, lines)

    def _evaluate(self, roots: list[Node], t: float, y: Vector) -> list[float]:
        return self._equations.evaluate(roots, t, y, self.positions)

    def _move(self, moves: dict[Switch, float]) -> bool:
        """Whether any of these positions is new."""
        moves = {s: new for s, new in moves.items() if not _same(new, self.positions[s])}
        self.positions.update(moves)
        self._latest.extend(moves)
        return bool(moves)

    def _note_nearness(self, t: float, y: Vector, near: bool) -> bool:
        """Whether a swinging value has just come near its level, or just ceased to be."""
        changed = False
        for switch in self.switches:
            if swing := switch.swing:
                distance, size = self._evaluate([swing.distance, swing.size], t, y)
                watched = swing.near if near else swing.far
                if (distance < self._near * size) == near and switch.value != watched[0]:
                    (switch.value, switch.noise), changed = watched, True
        return changed

    def _follow_jumps(self, t: float, y: Vector) -> bool:
        """A value that has jumped gets the position that it says, and so does a clock's."""
        values, noise, moves = self.values(t, y), self.noise(t, y), {}
        for switch, value in values.items():
            position, before = self.positions[switch], self._before.get(switch, math.nan)
            stayed = value == before or abs(value - before) <= noise[switch]
            if not stayed or math.isnan(position):
                is_zero = switch.tests_equality and abs(value) <= noise[switch]
                moves[switch] = 0.0 if is_zero else switch.position_of(value)
                self._came.pop(switch, None)
                self.across.pop(switch, None)
            elif switch.on_clock and position % 1:
                low, high = switch.range_of(position)
                moves[switch] = low if value <= low else high if value >= high else position
        self._before = values
        return self._move(moves)

    def _fire(self, t: float, y: Vector) -> bool:
        held = self._truths
        self._truths = list(map(bool, self._evaluate([w.condition for w in self._whens], t, y)))
        due = [index for index, truth in enumerate(self._truths) if truth and not held[index]]
        for index in due:
            self.firings.append((t, index))
            self._latest.append(index)
            self._assign(index, t, y)
        return bool(due)

    def _assign(self, index: int, t: float, y: Vector) -> None:
        description, assignments = self._equations.description, self._whens[index].assignments
        values = self._evaluate([node for _, node in assignments], t, y)
        for (state, node), value in zip(assignments, values, strict=True):
            guarded = description.guarded[state]
            if not math.isfinite(value) or (guarded and value < -_OVERDRAFT * y[state]):
                status = Status.NEGATIVE if math.isfinite(value) else Status.NOT_FINITE
                raise RunFailedError(status, state, quote_lines(description, [index]))
            y[state] = max(value, 0.0) if guarded else value
            # `when x > c : x = c` puts x back on the level, though its value may not change.
            if self._equations.moving_states.isdisjoint(description.graph.beneath([node])):
                for switch in self._reading(description.state_nodes[state]):
                    self._before.pop(switch, None)

    def _reading(self, state: Node) -> Iterable[Switch]:
        beneath = self._equations.description.graph.beneath
        return (switch for switch in self.switches if state in beneath(switch.written))

    def _let_go(self, t: float, y: Vector) -> bool:
        shares = self.shares(t, y)
        loose = [s for s in self.across if not -SHARE_SLACK <= shares[s] <= 1 + SHARE_SLACK]
        if switch := next((s for s in loose if s not in self._waiting), None):
            other = self.across.pop(switch)
            self._move({switch: other} if shares[switch] > 1 else {})
            self._came[switch] = 0
        return bool(loose)

    def _cross(self, t: float, y: Vector, only_begun: bool = False) -> bool:
        """A value that is at a level and heading on moves by a half. If the rates then turn it
        straight back, the run slides. Crossings that have begun go first."""
        moves, slides, ways = {}, {}, self._ways(t, y)
        noise = self.noise(t, y)
        for switch, value in self._before.items():
            position, way = self.positions[switch], ways[switch]
            low, high = switch.range_of(position)
            came = self._came.get(switch, 0) if switch.steers else 0
            level = low if value - low < high - value else high
            inside = low < value < high or math.isinf(value)
            if switch.on_clock:
                nears = abs(value - low) <= noise[switch] and way * (value - low) < 0
                if low == high and not nears:
                    moves[switch] = switch.position_of(value)
            elif low == high:
                # The rates on the level itself cannot turn a run back; only those beyond can.
                moves[switch] = position + 0.5 * (way and (came or way))
            elif switch in self.across or (inside and switch not in self._came):
                continue
            elif way * (level - position) > 0 and way * came < 0:
                slides[switch] = position + way
            elif way * (level - position) > 0 or (value == level and not way and not came):
                moves[switch] = level
        moves = {s: new for s, new in moves.items() if not _same(new, self.positions[s])}
        if only_begun:
            moves = {switch: new for switch, new in moves.items() if self._came.get(switch)}
        self.across.update({s: other for s, other in slides.items() if s not in self._waiting})
        for switch, new in moves.items():
            if switch not in self._waiting:
                self._came[switch] = math.copysign(1, new - self.positions[switch])
                self._move({switch: new})
        return bool(moves or slides)

    def _ways(self, t: float, y: Vector) -> dict[Switch, int]:
        """The sign of each value's rate, or 0 where rounding could explain it."""
        if not self.switches:
            return {}
        rates, ways = [*self.rates(t, y)[: len(y)], 1.0], {}
        gradients = self._equations.gradients(self._values, t, y, self.positions)
        for switch, gradient in zip(self.switches, gradients, strict=True):
            parts = [slope * rates[i] for i, slope in gradient.items() if slope and rates[i]]
            rate = sum(parts)
            clear = math.isinf(rate) or abs(rate) > 1e-13 * sum(map(abs, parts))
            ways[switch] = (1 if rate > 0 else -1) if clear else 0
        return ways


def _same(a: float, b: float) -> bool:
    return a == b or (math.isnan(a) and math.isnan(b))
