"""The compiled core. It checks all that it is handed, but its errors are not meant for users.

An input is a float, or a float64 array whose last axis lists consecutive rows and whose other axes
broadcast to `shape`.
"""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias, TypeGuard

import numpy as np
from numpy.typing import NDArray

_Floats: TypeAlias = NDArray[np.float64]
_Input: TypeAlias = float | _Floats
# The first source and target (-1 is the outside), their count, by amount, time, period and size.
_Pulse: TypeAlias = tuple[int, int, int, bool, _Input, _Input, _Input]
_Integers: TypeAlias = NDArray[np.int32]
# The integers of an ArrayInstruction, then its starts, columns and shared matrix.
_ArrayCode: TypeAlias = tuple[_Integers, _Integers, _Integers, _Floats | None]
# A tape, and the rows of the parameters that are its fixed inputs.
_Formula: TypeAlias = tuple[Tape, Sequence[int]]

OPCODES: list[str]
METHODS: list[str]
SWITCH_NOTES: int
COMPILER: str

def available_isas() -> list[str]: ...
def active_isa() -> str: ...
def use_isa(name: str | None, /) -> None:
    """Force one for every batch. None goes back to the fastest for each."""

def use_lanes(lanes: int, /) -> None:
    """Force 1, 4 or 32 runs in a block of any tape. 0 goes back to the fastest for each."""

def is_time_grid(times: object, /) -> TypeGuard[_Floats]:
    """Whether this is a plain, contiguous float64 vector that increases over a finite span."""

class Tape:
    def __init__(
        self,
        varying: int,
        fixed: int,
        outputs: int,
        constants: _Floats,
        setup: _Integers,
        body: _Integers,
        arrays: Sequence[_ArrayCode] = ...,
        /,
    ) -> None: ...

class Kernel:
    def __init__(
        self, values: Tape, slopes: Tape | None, kinks: Tape | None = None, responses: int = 0
    ) -> None: ...
    @staticmethod
    def compiled(name: str, /) -> Kernel: ...
    def with_switches(
        self,
        frozen: Kernel,
        surfaces: bytes,
        swinging: int,
        whens: Sequence[tuple[Sequence[int], Sequence[int], Sequence[int]]],
        watched: Sequence[int],
        moving: Sequence[int],
        values: _Formula,
        gauges: _Formula,
        rates: _Formula,
        sides: _Formula | None,
        assignments: _Formula,
        /,
    ) -> Kernel:
        """A copy that integrates `frozen`, with switches as `cpp/switches/spec.hpp` has them."""

    def values(self, shape: Sequence[int], inputs: list[_Input], outputs: int, /) -> _Floats:
        """The first `outputs` outputs. The inputs' rows are the states, time and the parameters."""

    def jacobian(self, shape: Sequence[int], inputs: list[_Input], outputs: int, /) -> _Floats: ...
    def integrate(
        self,
        shape: Sequence[int],
        start: _Floats,
        parameters: list[_Input],
        times: _Floats,
        traits: bytes,
        schedules: Sequence[tuple[int, _Floats, _Floats]],
        pulses: Sequence[_Pulse],
        method: str,
        switch_when_stiff: bool,
        rtol: float,
        atol: Sequence[float] | None,
        max_step: float,
        max_steps: int,
        threads: int,
        progress: Callable[[float], None] | None,
        output: str,
        total_count: int,
        peak_of_rate: bool,
        level: float,
        /,
    ) -> dict[str, Any]:
        """Run a job, as `cpp/engine.hpp` describes it, and return its results by name.

        "underflow", "firings", "failures" and "failure_count" are there only if there were any.
        """

_Changes: TypeAlias = Sequence[Sequence[tuple[int, float]]]

class Chain:
    """`cpp/stochastic/chain.hpp` describes it."""

    def __init__(
        self,
        flows: _Changes,
        tallies: _Changes,
        triggers: _Changes,
        traits: bytes,
        total_count: int,
        watched: int,
        infected: int,
        rates: Tape,
        assignments: Tape,
        totals: Tape | None,
        window: Tape | None,
        box: Tape | None,
        /,
    ) -> None: ...
    def sample(
        self,
        shape: Sequence[int],
        start: _Floats,
        parameters: list[_Input],
        times: _Floats,
        schedules: Sequence[tuple[int, _Floats, _Floats]],
        pulses: Sequence[_Pulse],
        leap_rules: Sequence[float],
        key: Sequence[int],
        streams: _Input,
        max_steps: int,
        give_up: bool,
        threads: int,
        progress: Callable[[float], None] | None,
        /,
    ) -> dict[str, Any]:
        """Results as from `Kernel.integrate`. A summary has "extinction_time" and no "steps"."""
