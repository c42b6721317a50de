"""Cycles by multiple shooting, with all segments integrated as one batch.

The unknowns are the segments' starts, then the logarithm of the period, then the parameter.
Segments are short where orbits part quickly, so an unstable cycle is no harder than a stable one.
"""

import math
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray

from ..._arguments import Floats
from ..continuation import Point, System, settle
from ..normal_forms import Complexes
from ..results import INFEASIBLE, RANGE
from .floquet import log_multipliers
from .flow import Flow

_FEWEST_SEGMENTS = 8
_MOST_UNKNOWNS = 600
_SAMPLES = 16

NEUTRAL = 1e-7
"""A multiplier whose logarithm is smaller than this cannot be told from 1."""


class Shooting(System):
    """Segments that begin at the given phases, from 0 to 1, and must join up."""

    shortest_step = 1e-4
    sharpest_turn = 0.4
    most_steps = 600

    def __init__(self, flow: Flow, phases: Floats, u: Floats, accuracy: float) -> None:
        self.flow, self.phases, self.accuracy = flow, phases, accuracy
        self.longest_step = 0.25 if flow.size > 5 and not flow.pumped else 0.15
        self.tolerance = min(1e4 * accuracy, 1e-3)
        if flow.pumped:
            # Only the pump's sign matters, and Newton's last correction leaves about its square.
            self.tolerance = max(
                self.tolerance, 0.1 * min(abs(u[-1]) / flow.pump.rate, 0.04) ** 0.5
            )
        self.shares = np.diff(phases, append=1.0)
        nodes, _, p = self.split(u)
        self.scale = flow.amplitudes(nodes)
        self.drift = flow.velocity(nodes, p).ravel()
        self._spread = np.tile(self.scale * math.sqrt(len(phases)), len(phases))
        # The phase condition: no net sliding along the orbit.
        self._anchor, self._reference = self.drift / self._spread**2, nodes.ravel()

    @classmethod
    def along(
        cls, flow: Flow, z: Floats, phases: Floats, period: float, p: float, accuracy: float
    ) -> tuple["Shooting", Floats, NDArray[np.intp]]:
        """A system and its unknowns for a finely sampled loop, and the samples that it took."""
        picked = _mesh(flow, z, phases, period, p)
        u = np.append(z[picked], [math.log(period), p])
        return cls(flow, phases[picked], u, accuracy), u, picked

    def split(self, u: Floats) -> tuple[Floats, float, float]:
        return u[:-2].reshape(-1, self.flow.size), float(np.exp(u[-2])), float(u[-1])

    def parameter_weight(self, p: float) -> float:
        if self.flow.pumped:
            return max(self.flow.pump.rate, abs(p))
        field = self.flow.field
        return max(float(field.weights(np.full(field.size + 1, p))[-1]), 1e-3 * abs(p))

    def weights(self, u: Floats) -> Floats:
        return np.append(self._spread, [1.0, self.parameter_weight(u[-1])])

    def linearize(self, u: Floats) -> tuple[Floats, Floats]:
        nodes, period, p = self.split(u)
        (count, size), durations = nodes.shape, period * self.shares
        # An equilibrium also solves these equations, and is not worth converging to.
        if (np.ptp(nodes, axis=0) < 0.02 * self.scale).all():
            return np.full(len(u) - 1, np.nan), np.full((len(u) - 1, len(u)), np.nan)
        sizes = np.append(self.scale, self.parameter_weight(p))
        probes = np.diag(sizes)
        change = (probes[:, :-1], 0.0, probes[:, -1])
        z, v = self.flow.vary(
            nodes[:, None], p, durations[:, None], change, self.accuracy * self.scale
        )
        ends, slopes = z[:, 0, -1], v[:, :, -1].swapaxes(1, 2) / sizes

        jacobian = np.zeros((count * size + 1, count * size + 2))
        rows = np.arange(count * size)
        blocks = rows.reshape(count, size)
        jacobian[blocks[:, :, None], blocks[:, None]] = slopes[..., :-1]
        jacobian[rows, (rows + size) % len(rows)] = -1
        jacobian[:-1, -2] = (self.flow.velocity(ends, p) * durations[:, None]).ravel()
        jacobian[:-1, -1] = slopes[..., -1].ravel()
        jacobian[-1, :-2] = self._anchor
        gaps = ends.ravel() - u[:-2][(rows + size) % len(rows)]
        return np.append(gaps, self._anchor @ (u[:-2] - self._reference)), jacobian

    def margins(self, u: Floats) -> dict[str, float]:
        if self.flow.pumped:
            return {}
        nodes, period, p = self.split(u)
        field, places = self.flow.field, self.flow.unknowns(nodes, p)
        # A state carried as a logarithm is feasible however small it gets.
        zero = self.flow.logarithmic | (np.abs(nodes) < 1e-9 * self.flow.units).all(axis=0)
        feasible = field.feasible_margin(places, zero)
        if feasible.min() < 0.05 * np.ptp(feasible):
            z = self.flow.run(nodes, p, period * self.shares, 1e-8 * self.scale, _SAMPLES)
            feasible = field.feasible_margin(self.flow.unknowns(z, p), zero)
        return {RANGE: float(field.range_margin(places[0])), INFEASIBLE: float(feasible.min())}

    def rebase(self, point: Point) -> tuple[System, Floats, Floats]:
        orbit = Orbit.of(point)
        z, v, phases = orbit.samples
        if not np.isfinite(v).all():
            return self, point.u, point.tangent
        system, u, picked = self.along(self.flow, z, phases, orbit.period, orbit.p, self.accuracy)
        slide = v[picked].ravel()
        slide = slide - system.drift * (system._anchor @ slide) / (system._anchor @ system.drift)
        return system, u, np.append(slide, point.tangent[-2:])

    def hold_parameter(self, u: Floats, tries: int = 12) -> Point | None:
        """The cycle near u, at the same value of the parameter."""
        return settle(self, u, np.eye(1, len(u), len(u) - 1)[0], tries=tries)


class Orbit:
    """What a solved point tells about its cycle."""

    def __init__(self, point: Point) -> None:
        assert isinstance(point.system, Shooting)
        self.system, self.flow = point.system, point.system.flow
        self._tangent, self._jacobian, self._lag = point.tangent, point.jacobian, point.lag
        self.nodes, self.period, self.p = self.system.split(point.u)

    @staticmethod
    def of(point: Point) -> "Orbit":
        if "orbit" not in point.__dict__:
            point.__dict__["orbit"] = Orbit(point)
        return point.__dict__["orbit"]  # type: ignore[no-any-return]

    @cached_property
    def samples(self) -> tuple[Floats, Floats, Floats]:
        """Points all along the cycle, the curve's tangent at them, and their phases."""
        system, size = self.system, self.flow.size
        change = (self._tangent[:-2].reshape(-1, size), self._tangent[-2], self._tangent[-1])
        atol = max(system.accuracy, 1e-8) * system.scale
        z, v = self.flow.vary(
            self.nodes, self.p, self.period * system.shares, change, atol, _SAMPLES
        )
        phases = system.phases[:, None] + system.shares[:, None] * np.arange(_SAMPLES) / _SAMPLES
        return z[:, :-1].reshape(-1, size), v[:, :-1].reshape(-1, size), phases.ravel()

    @cached_property
    def places(self) -> Floats:
        """The samples, as unknowns of the field."""
        return self.flow.unknowns(self.samples[0], self.p)

    @cached_property
    def _transfers(self) -> tuple[Floats, Floats]:
        """Each segment's linear map, and the velocity at its start, in units of the amplitudes."""
        (count, size), scale = self.nodes.shape, self.system.scale
        blocks = np.arange(count * size).reshape(count, size)
        maps = self._jacobian[blocks[:, :, None], blocks[:, None]] * scale / scale[:, None]
        return maps, self.flow.velocity(self.nodes, self.p) / scale

    @cached_property
    def log_multipliers(self) -> Complexes:
        """The logarithms of the Floquet multipliers but the trivial one, by falling modulus."""
        maps, heading = self._transfers
        if self.flow.size == 2:
            return np.array([self._log_determinants(maps).sum()], dtype=complex)
        return log_multipliers(maps, heading)

    @cached_property
    def sure(self) -> bool:
        """False if a multiplier is outside the unit circle by an accident of rounding.

        Near a saddle, errors can grow by more than a double holds, before they shrink again. Such a
        multiplier moves when the segments are shaken by as much as their errors.
        """
        found, maps = self.log_multipliers.real, self._transfers[0]
        if self.flow.size == 2 or found[0] < 0:
            return True
        random, scale = np.random.default_rng(0), self.system.scale
        shake = partial(random.normal, 0, self.noise / 10)
        heading = self.flow.velocity(self.nodes + scale * shake(self.nodes.shape), self.p) / scale
        moves = np.abs(log_multipliers(maps * (1 + shake(maps.shape)), heading).real - found)
        return bool((moves[found >= 0] < 0.1).all())

    def _log_determinants(self, maps: Floats) -> Floats:
        """Where a map flattens too much for its determinant to show, by Liouville's formula."""
        determinants = np.linalg.det(maps)
        logarithms: Floats = np.log(determinants)
        flat = ~(determinants > 1e-5 * np.maximum(1, (maps**2).sum(axis=(1, 2))))
        if not flat.any():
            return logarithms
        from scipy.integrate import simpson

        durations = self.period * self.system.shares[flat]
        z = self.flow.run(self.nodes[flat], self.p, durations, 1e-8 * self.system.scale, 128)
        traces = np.trace(self.flow.jacobian(z, self.p), axis1=-2, axis2=-1)
        logarithms[flat] = simpson(traces, dx=1 / 128) * durations
        return logarithms

    @cached_property
    def noise(self) -> float:
        """The error in `log_multipliers`, judged by how nearly the trivial one comes out as 1."""
        maps, heading = self._transfers
        onward = np.roll(heading, -1, axis=0)
        misses = np.linalg.norm((maps @ heading[..., None])[..., 0] - onward, axis=1)
        error = float((misses / np.linalg.norm(onward, axis=1)).sum()) + self._lag
        return min(NEUTRAL + 10 * error, 1e-3)

    @property
    def neutral(self) -> bool:
        """True for one of a family of closed orbits, as around a center."""
        return bool(np.abs(self.log_multipliers).min() < self.noise)

    @cached_property
    def extremes(self) -> tuple[Floats, Floats]:
        """Phases, and the unknowns there: peak prevalence, then the bounds of states and sums."""
        field, phases = self.flow.field, self.samples[2]

        def measures(u: Floats) -> Floats:
            state = field.state(u)
            state = np.concatenate([state, state @ field.groups.T], axis=-1)
            return np.concatenate([field.prevalence(u)[..., None], state, -state], axis=-1)

        coarse = measures(self.places)
        best, each = coarse.argmax(axis=0), np.arange(coarse.shape[1])
        around = np.concatenate([phases[-1:] - 1, phases, [1.0]])
        low, high, enough = around[best], around[best + 2], 1e-4 * np.ptp(coarse, axis=0)
        for _ in range(5):
            nearby = np.linspace(low, high, 17, axis=-1)
            heights = measures(self.at_phases(nearby % 1))[each, :, each]
            top = np.clip(heights.argmax(axis=1), 1, 15)
            left, middle, right = (heights[each, top + shift] for shift in (-1, 0, 1))
            low, high = nearby[each, top - 1], nearby[each, top + 1]
            if not (middle - np.minimum(left, right) > enough + 1e-9 * np.abs(middle)).any():
                break
        vertex = np.clip(np.nan_to_num((left - right) / (2 * (left - 2 * middle + right))), -1, 1)
        found = (nearby[each, top] + vertex * (nearby[:, 1] - nearby[:, 0])) % 1
        return found, self.at_phases(found)

    def passes(self, x: Floats) -> bool:
        """Whether the state x lies on the cycle."""
        size, field = self.flow.size, self.flow.field
        scale = field.swings(self.places[:, :size])
        gaps = np.linalg.norm((self.places[:, :size] - x) / scale, axis=1)
        phases = self.samples[2][np.argsort(gaps)[:8]]
        for _ in range(5):
            u = self.at_phases(phases % 1)
            offsets, heading = (x - u[:, :size]) / scale, field.rates(u) / scale
            if np.abs(offsets).max(axis=1).min() < 1e-3:
                return True
            delays = (offsets * heading).sum(axis=1) / (heading**2).sum(axis=1)
            phases = phases + np.nan_to_num(delays / self.period)
        return False

    def at_phases(self, phases: Floats) -> Floats:
        """The field's unknowns at these phases."""
        system = self.system
        segments = np.searchsorted(system.phases, phases, side="right") - 1
        durations = (phases - system.phases[segments]) * self.period
        z = self.flow.run(self.nodes[segments], self.p, durations, system.accuracy * system.scale)
        return self.flow.unknowns(z[..., -1, :], self.p)


def _mesh(flow: Flow, z: Floats, phases: Floats, period: float, p: float) -> NDArray[np.intp]:
    """Samples between which little time passes, little way is made and errors grow little."""
    shares = np.diff(phases, append=1.0)
    way = np.linalg.norm(np.diff(z, axis=0, append=z[:1]) / flow.amplitudes(z), axis=1)
    some = np.arange(0, len(z), max(_SAMPLES // 2, len(z) // 128))
    rates = np.linalg.eigvals(np.nan_to_num(flow.jacobian(z[some], p))).real.max(axis=1)
    growth = np.interp(np.arange(len(z)), some, np.maximum(rates, 0)) * shares * period
    cost = np.append(0.0, np.cumsum(4 * shares + 2.5 * way + growth))
    most = max(_MOST_UNKNOWNS // flow.size, 2 * _FEWEST_SEGMENTS)
    count = int(np.clip(np.nan_to_num(cost[-1]), _FEWEST_SEGMENTS, min(most, 120)))
    picked = np.searchsorted(cost[:-1], np.arange(count) * cost[-1] / count)
    return np.unique(np.minimum(picked, len(z) - 1))
