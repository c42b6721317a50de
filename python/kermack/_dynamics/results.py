"""What the calls of this package return."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats
from .._description.layout import Layout
from .._messages import listing
from .._model.model import Model
from .._model.values.groups import find_part
from .._moved import public_result

# Why a branch or a curve ends.
RANGE = "end of range"
INFEASIBLE = "edge of the feasible region"
CLOSED = "closed loop"
UNBOUNDED = "unbounded"
STALLED = "no convergence"
STEP_LIMIT = "step limit"
LONG_PERIOD = "period limit"
GAVE_UP = (STALLED, STEP_LIMIT, LONG_PERIOD)
CHAOS = "some runs neither settle nor repeat, as in chaos, which holds endless unstable cycles"

UNDECIDED, ESCAPED, INFEASIBLE_START = -1, -2, -3
NO_ATTRACTOR = {UNDECIDED: "undecided", ESCAPED: "unbounded", INFEASIBLE_START: "infeasible start"}
"""The values in a map of basins that stand for no attractor."""


def indexed_arrays(layout: Layout) -> list[str]:
    return [name for name in layout.arrays if layout.dimensions[name]]


def describe_state(names: Sequence[str], state: Floats) -> str:
    pairs = zip(names, state, strict=True)
    return listing([f"{name} = {x:.6g}" for name, x in pairs if not np.isnan(x)], most=6)


def describe_values(values: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {value:.9g}" for name, value in values.items())


@dataclass(frozen=True, eq=False, repr=False)
class _OfModel:
    _model: Model

    def _members(self, states: Floats, name: str) -> Floats:
        """From shape [..., n] to [..., *indices]."""
        part = find_part(self._model._description.layout, name, "the key")
        return states[..., part.places].reshape(states.shape[:-1] + part.shape)


@public_result
@dataclass(frozen=True, eq=False, repr=False)
class Cycle(_OfModel):
    """A limit cycle. `t` and `y`, of shape [time, n], cover one period from peak prevalence."""

    period: float
    multipliers: NDArray[np.float64] | NDArray[np.complex128]
    """The Floquet multipliers but the trivial one, by falling modulus."""
    t: Floats
    y: Floats

    @property
    def stable(self) -> bool:
        return bool(np.all(np.abs(self.multipliers) < 1))

    def __getitem__(self, name: str) -> Floats:
        return self._members(self.y, name)

    def __repr__(self) -> str:
        name = (self._model.infected or self._model.states)[0]
        return (
            f"{'stable' if self.stable else 'unstable'} cycle of period {self.period:.7g}, "
            f"{name} from {self[name].min():.6g} to {self[name].max():.6g}"
        )


@public_result
class Cycles(tuple[Cycle, ...]):
    """Limit cycles from the smallest to the largest."""

    chaotic: bool
    """Whether some runs neither settled nor repeated, with their neighbours parting from them."""

    def __new__(cls, cycles: Iterable[Cycle] = (), chaotic: bool = False) -> "Cycles":
        self = super().__new__(cls, cycles)
        self.chaotic = chaotic
        return self

    def __repr__(self) -> str:
        count = f"{len(self) or 'No'} limit cycle{'s' * (len(self) > 1)}"
        rows = [f"  {cycle}; largest multiplier {cycle.multipliers[0]:.6g}" for cycle in self]
        return "\n".join([f"{count} found", *rows, *[f"Note: {CHAOS}"] * self.chaotic])


@dataclass(frozen=True, eq=False, repr=False)
class _AtState(_OfModel):
    kind: str
    state: Floats

    def __getitem__(self, name: str) -> Any:
        return values if (values := self._members(self.state, name)).ndim else float(values)


@public_result
@dataclass(frozen=True, eq=False, repr=False)
class Bifurcation(_AtState):
    """A special point in one parameter. Attributes that do not apply to its kind are None."""

    _parameter: str
    value: float
    frequency: float | None = None
    lyapunov: float | None = None
    backward: bool | None = None

    def __repr__(self) -> str:
        kind, notes = self.kind, describe_state(self._model.states, self.state)
        if self.backward is not None:
            kind = f"{'backward' if self.backward else 'forward'} {kind}"
        if self.lyapunov is not None:
            sign = self.lyapunov
            kind = f"{'sub' if sign > 0 else 'super'}critical hopf" if abs(sign) > 0 else kind
            notes += f"; frequency {self.frequency:.7g}, lyapunov {self.lyapunov:.7g}"
        return f"{kind} at {describe_values({self._parameter: self.value})} ({notes})"


@public_result
@dataclass(frozen=True, eq=False, repr=False)
class Junction(_AtState):
    """A special point in two parameters."""

    values: dict[str, float]

    def __repr__(self) -> str:
        state = describe_state(self._model.states, self.state)
        return f"{self.kind} at {describe_values(self.values)} ({state})"


@public_result
class Ends(NamedTuple):
    """Why a branch or curve goes no further than its first and its last point."""

    first: str
    last: str


@dataclass(frozen=True, eq=False, repr=False)
class _Line(_OfModel):
    kind: str
    y: Floats
    ends: Ends

    def __getitem__(self, name: str) -> Floats:
        return self._members(self.y, name)

    def _span(self, values: Mapping[str, Floats]) -> str:
        name = (self._model.infected or self._model.states)[0]
        first, last = (
            f"{describe_values({name: row[side] for name, row in values.items()})}, "
            f"{name} = {self[name][side]:.4g} ({'STOPPED: ' * (reason in GAVE_UP)}{reason})"
            for side, reason in zip((0, -1), self.ends, strict=True)
        )
        return f"from {first} to {last}"


@public_result
@dataclass(frozen=True, eq=False, repr=False)
class Branch(_Line):
    """Equilibria or cycles, in order along the branch.

    `values` and `stable` have shape [point], and `y`, `minimum` and `maximum` [point, n]. For a
    cycle, `y` is its state at peak prevalence. `period` is None for equilibria.
    """

    _parameter: str
    values: Floats
    stable: NDArray[np.bool_]
    minimum: Floats
    maximum: Floats
    period: Floats | None = None
    _neutral: bool = False
    _sums: Floats | None = None
    """[point, 2, indexed state]: the least and the greatest sum of its members over a cycle."""

    def _extent(self, name: str) -> tuple[Floats, Floats]:
        """The least and the greatest value at each point, with a state's members added up."""
        layout = self._model._description.layout
        part = find_part(layout, name, "state")
        if part.shape and self._sums is not None:
            least, most = self._sums[..., indexed_arrays(layout).index(part.base)].T
            return least, most
        return self.minimum[:, part.places].sum(axis=1), self.maximum[:, part.places].sum(axis=1)

    def __repr__(self) -> str:
        stability = "stable" if self.stable.all() else "partly stable"
        what = "cycles" if self.kind == "cycle" else "equilibria"
        span = self._span({self._parameter: self.values})
        otherwise = "neutral" if self._neutral else "unstable"
        return f"{stability if self.stable.any() else otherwise} {what} {span}"


@public_result
@dataclass(frozen=True, eq=False, repr=False)
class Curve(_Line):
    """Special points of one kind. `values` maps both parameters to arrays; `y` is [point, n]."""

    values: dict[str, Floats]

    def __getitem__(self, name: str) -> Floats:
        return self.values[name] if name in self.values else super().__getitem__(name)

    def __repr__(self) -> str:
        return f"{self.kind} curve {self._span(self.values)}"


@dataclass(frozen=True, eq=False, repr=False)
class _Map:
    _model: Model
    _ranges: Mapping[str, tuple[float, float]]
    notes: tuple[str, ...] = field(default=(), kw_only=True)
    """What was met but not followed, where, and why."""

    @property
    def _lines(self) -> Sequence[_Line]:
        raise NotImplementedError

    @property
    def complete(self) -> bool:
        """False if something that was found could not be followed to its end."""
        stopped = any(reason in GAVE_UP for line in self._lines for reason in line.ends)
        return not stopped and not self.notes

    def _report(self, points: Sequence[object], lines: str) -> str:
        ranges = " and ".join(f"{n} from {a:g} to {b:g}" for n, (a, b) in self._ranges.items())
        rows = [f"Bifurcations for {ranges}{'' if self.complete else ' (INCOMPLETE)'}"]
        for title, items in (("Points", points), (lines, self._lines)):
            rows += [f"{title}:{'' if items else ' none'}", *(f"  {item}" for item in items)]
        return "\n".join([*rows, *(f"Note: {note}" for note in self.notes)])


@public_result
@dataclass(frozen=True, eq=False, repr=False)
class Diagram(_Map):
    """The branches, and the special points by rising value, in one parameter."""

    branches: tuple[Branch, ...]
    points: tuple[Bifurcation, ...]

    @property
    def _lines(self) -> Sequence[_Line]:
        return self.branches

    def __repr__(self) -> str:
        return self._report(self.points, "Branches")


@public_result
@dataclass(frozen=True, eq=False, repr=False)
class Chart(_Map):
    """The curves and the special points in two parameters."""

    curves: tuple[Curve, ...]
    points: tuple[Junction, ...]

    @property
    def _lines(self) -> Sequence[_Line]:
        return self.curves

    def __repr__(self) -> str:
        return self._report(self.points, "Curves")
