"""How much error each state may take in a step."""

import sys
from collections.abc import Sequence

from .._description.description import Description
from ._dopri5 import Vector

SMALLEST_STATE = 1e-300

_NO_FLOOR = 1e-304
_YOUNG_SHARE = 1e-6
_SETTLED_GROWTH = 4


class Tolerance:
    """`rtol` times a state's size, plus its floor.

    The floor is `atol` if that is given. Otherwise there is none, but for two kinds of state that
    no step size holds to a relative error. A young state was exactly zero, and still grows by leaps
    like a power of t. A noisy one has a difference for its derivative, so rounding drowns it.
    """

    def __init__(self, description: Description, rtol: float, atol: Sequence[float] | None) -> None:
        self._rtol, self._relative = rtol, atol is None
        self._noisy = description.noisy
        self.floors = [max(floor, _NO_FLOOR) for floor in atol or [0.0] * len(self._noisy)]

    def scales(self, y: Vector, y_new: Vector) -> Vector:
        return [
            floor + self._rtol * max(abs(before), abs(after))
            for floor, before, after in zip(self.floors, y, y_new, strict=True)
        ]

    def start(self, y: Vector) -> None:
        """Give the empty states a floor far below the smallest state that has settled."""
        settled = [abs(v) for v, floor in zip(y, self.floors, strict=True) if floor == _NO_FLOOR]
        smallest = min(filter(None, settled), default=max(map(abs, y)))
        self._raise_floors([value == 0 for value in y], self._young_floor(smallest))
        self._cover_noise(y)

    def advance(self, y: Vector, y_new: Vector) -> None:
        for state, noisy in enumerate(self._noisy):
            if self._relative and not noisy and abs(y_new[state]) < _SETTLED_GROWTH * abs(y[state]):
                self.floors[state] = _NO_FLOOR
        self._cover_noise(y_new)

    def relax(self, y: Vector) -> None:
        """Treat every state as young, to get across a jump in a rate."""
        self._raise_floors([True] * len(y), self._young_floor(max(map(abs, y))))

    def _young_floor(self, size: float) -> float:
        return _YOUNG_SHARE * self._rtol * (size or 1)

    def _cover_noise(self, y: Vector) -> None:
        self._raise_floors(list(self._noisy), 8 * sys.float_info.epsilon * max(map(abs, y)))

    def _raise_floors(self, chosen: list[bool], floor: float) -> None:
        for state, is_chosen in enumerate(chosen):
            if is_chosen and self._relative:
                self.floors[state] = max(self.floors[state], floor)
