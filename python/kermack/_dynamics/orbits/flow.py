"""A field's orbits and their sensitivities, integrated in batches on the core.

States that cannot change sign are carried as logarithms, so that a cycle may pass through a
trough of any depth. These coordinates are called z.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..._arguments import Floats, Mask
from ..._description.graph import Node
from ..._integration import simulate
from ..._model.augment import family_of, variations
from ..._model.expressions.program import Program
from ..._model.family import Family
from ..._model.model import Model
from ..field import Equations, Field

_MOST_STEPS = 20_000
_ENDS = np.array([0.0, 1.0])


class Pump(NamedTuple):
    """An added term, p * right.T @ left @ (z - centre), that swells or shrinks orbits in a plane.

    A field with no free parameter takes the pump's strength for one. The model is at p = 0.
    """

    centre: Floats
    right: Floats
    left: Floats
    rate: float
    """A strength that counts as large."""


class _Compiled(NamedTuple):
    velocity: Program
    plain: Family
    variational: Family
    constants: list[str]


class Flow:
    """The field in the coordinates z, as a function of one parameter p."""

    def __init__(self, field: Field, logarithmic: Mask, pump: Pump | None = None) -> None:
        self.field, self.logarithmic, self.size = field, logarithmic, field.size
        self.units = np.where(logarithmic, 1.0, field.units)
        self.pumped = not field.equations.free
        idle = np.zeros((2, self.size))
        self.pump = pump or Pump(np.zeros(self.size), idle, idle, 1.0)
        self._compiled = _compile(field.equations, tuple(logarithmic.tolist()))
        extra = np.vstack(self.pump[:3]).ravel().tolist() if self.pumped else []
        self._constants = dict(zip(self._compiled.constants, field.constants + extra, strict=True))

    @classmethod
    def around(cls, field: Field, x: Floats) -> "Flow":
        """The flow that suits orbits through x, or through all of its rows."""
        description = field.equations.description
        vanishes = [description.structure.vanishes[node] for node in description.derivatives]
        keeps_sign = [field.non_negative[i] or vanishes[i] >> i & 1 for i in field.independent]
        return cls(field, np.array(keeps_sign, dtype=bool) & (np.atleast_2d(x) > 0).all(axis=0))

    def to_z(self, x: Floats) -> Floats:
        return np.where(self.logarithmic, np.log(x), x)

    def to_x(self, z: Floats) -> Floats:
        return np.where(self.logarithmic, np.exp(z), z)

    def unknowns(self, z: Floats, p: float) -> Floats:
        """The field's unknowns at z."""
        return self.to_x(z) if self.pumped else _with_column(self.to_x(z), p)

    def amplitudes(self, z: Floats) -> Floats:
        """How far each coordinate swings. One that hardly moves takes its size from the others."""
        swing = np.ptp(z, axis=0) / self.units
        units: Floats = np.maximum(swing, 0.05 * swing.max() + 1e-300) * self.units
        return units

    def velocity(self, z: Floats, p: float) -> Floats:
        return self._compiled.velocity(_with_column(z, p), *self._constants.values())

    def jacobian(self, z: Floats, p: float) -> Floats:
        slopes = self._compiled.velocity.jacobian(_with_column(z, p), *self._constants.values())
        return slopes[..., :-1]

    def run(
        self, z: Floats, p: float, duration: float | Floats, atol: Floats, samples: int = 1
    ) -> Floats:
        """Shape [..., samples + 1, n]: even in time, and NaN after a failure."""
        varying = {"the parameter": p, "the duration": duration}
        return self._integrate(self._compiled.plain, z, varying, atol, samples)

    def vary(
        self,
        z: Floats,
        p: float,
        duration: Floats,
        change: tuple[Floats, float, float | Floats],
        atol: Floats,
        samples: int = 1,
    ) -> tuple[Floats, Floats]:
        """Like `run`, with the response to a change in z, in log duration and in p."""
        varying: dict[str, float | Floats] = {
            "the parameter": p,
            "the duration": duration,
            "the stretch": change[1] * duration,
            "the shift": change[2],
        }
        start = np.concatenate(np.broadcast_arrays(z, change[0]), axis=-1)
        atol = np.concatenate([atol, 30 * atol])
        both = self._integrate(self._compiled.variational, start, varying, atol, samples)
        return both[..., : self.size], both[..., self.size :]

    def _integrate(
        self,
        family: Family,
        start: Floats,
        varying: dict[str, float | Floats],
        atol: Floats,
        samples: int,
    ) -> Floats:
        if not all(np.isfinite(value).all() for value in (start, atol, *varying.values())):
            shape = np.broadcast_shapes(start.shape[:-1], *map(np.shape, varying.values()))
            return np.full((*shape, samples + 1, start.shape[-1]), np.nan)
        # Checking the parameters again would take as long as the run.
        model = Model(family, {**self._constants, **varying})
        return simulate(
            model,
            start,
            _ENDS if samples == 1 else np.arange(samples + 1) / samples,
            rtol=float(np.clip((atol[: self.size] / self.units).min() / 10, 1e-13, 1e-7)),
            atol=atol,
            max_steps=_MOST_STEPS,
            threads=1,
            on_failure="flag",
            progress=False,
        ).y


def _with_column(z: Floats, p: float) -> Floats:
    u = np.empty((*z.shape[:-1], z.shape[-1] + 1))
    u[..., :-1], u[..., -1] = z, p
    return u


@lru_cache(maxsize=64)
def _compile(equations: Equations, logarithmic: tuple[bool, ...]) -> _Compiled:
    graph, unknowns, rates, _ = equations.build()
    size, constants = len(rates), list(equations.constants)

    def symbols(name: str) -> list[Node]:
        return [graph.symbol(f"{name} {i}") for i in range(size)]

    z = symbols("coordinate")
    p, duration, stretch, shift = (
        graph.symbol(f"the {name}") for name in ("parameter", "duration", "stretch", "shift")
    )
    x = [graph.apply("exp", zi) if log else zi for zi, log in zip(z, logarithmic, strict=True)]
    rates = graph.substitute(rates, dict(zip(unknowns, [*x, p], strict=False)))
    rates = [
        graph.div(rate, xi) if log else rate
        for rate, xi, log in zip(rates, x, logarithmic, strict=True)
    ]
    if not equations.free:
        centre, *rows = (symbols(f"pump {row}") for row in range(5))
        constants += [graph.names[node] for row in (centre, *rows) for node in row]
        offsets = list(map(graph.sub, z, centre))
        for right, left in zip(rows[:2], rows[2:], strict=True):
            push = graph.mul(p, graph.sum(map(graph.mul, left, offsets)))
            rates = [graph.add(r, graph.mul(push, a)) for r, a in zip(rates, right, strict=True)]

    # Time runs from 0 to 1, so that members of a batch can differ in duration.
    timed = {zi: graph.mul(duration, rate) for zi, rate in zip(z, rates, strict=True)}
    varied = variations(graph, timed, {duration: stretch, p: shift}, "variation")
    fixed = [graph.symbol(name) for name in constants]
    return _Compiled(
        Program(graph, [*z, p], rates, fixed),
        family_of(graph, timed, [*fixed, p, duration]),
        family_of(graph, timed | varied, [*fixed, p, duration, stretch, shift]),
        constants,
    )
