"""The cycles of a model at fixed parameters.

Runs find the cycles that attract. For the others, a pump (see `flow.Pump`) cancels the damping at
a focus and so makes a Hopf point. The cycles born there are followed as the pump's strength
varies, and each time that it passes zero, the cycle is one of the model's own.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..._arguments import Floats, Mask
from ..continuation import Point, follow, zeros
from ..field import Field
from ..normal_forms import Rotation, first_lyapunov, rotations
from ..results import UNBOUNDED
from .births import in_chart, small_amplitude, small_cycle
from .flow import Flow, Pump
from .recurrence import Survey
from .shooting import Orbit, Shooting

ACCURACY = 1e-10

_ROUGH = 1e-8
_MOST_PUMP_STEPS = 70
_MOST_RESTS = 24


class Found(NamedTuple):
    cycles: list[Point]
    chaotic: bool


def find_cycles(
    field: Field, rests: Floats, searched: Mask | None = None, *, pump: bool = True
) -> Found:
    """The isolated, feasible cycles of a field with no free parameter, given its equilibria.

    `searched` marks equilibria on faces, with some states absent, whose cycles are known already.
    """
    found: list[Point] = []

    def keep(guesses: Iterator[Point]) -> None:
        for guess in guesses:
            if not any(same_cycle(guess, known, 1e-5) for known in found):
                point = _polished(guess)
                if point and not any(same_cycle(point, known) for known in found):
                    found.append(point)

    if field.size < 2:
        return Found(found, False)
    chosen = np.argsort(np.abs(rests).max(axis=1))[:_MOST_RESTS]
    rests, searched = (
        rests[chosen],
        np.zeros(len(chosen), bool) if searched is None else searched[chosen],
    )
    for rest in rests[~searched] if pump else ():
        for rank, mode in enumerate(sorted(rotations(field, rest), key=_damping)[:3]):
            if _damping(mode) < (0.2 if rank else 2.0):
                keep(_pumped_from_focus(field, rest, mode))
    around_foci, survey = len(found), Survey(field, rests, _ROUGH)
    keep(survey.cycles([Orbit.of(point) for point in found], searched))
    for point in found[around_foci:] if pump else ():
        # The pump cannot loosen a relaxation oscillation, whose multiplier is all but zero.
        if np.abs(Orbit.of(point).log_multipliers).min() < 30:
            keep(_pumped_from_cycle(point))
    return Found([p for p in found if _is_feasible(field, Orbit.of(p).places)], survey.chaotic)


def _is_feasible(field: Field, places: Floats) -> bool:
    return bool(field.feasible_margin(places).min() > -1e-7)


def same_cycle(a: Point, b: Point, tolerance: float = 1e-6) -> bool:
    first, second = Orbit.of(a), Orbit.of(b)
    if abs(first.period - second.period) > 10 * tolerance * first.period:
        return False
    # Different cycles are furthest apart, or at least not closest, where they move fast.
    speeds = np.linalg.norm(first.flow.field.rates(first.places) / first.flow.units, axis=1)
    return second.passes(first.places[np.argmax(speeds), : first.flow.size])


def restart(point: Point, flow: Flow, p: float, accuracy: float = ACCURACY) -> Point | None:
    """The same cycle to full accuracy, in a flow with the same coordinates at its parameter p."""
    orbit = Orbit.of(point)
    z, _, phases = orbit.samples
    if not np.isfinite(z).all():
        return None
    system, u, _ = Shooting.along(flow, z, phases, orbit.period, p, accuracy)
    close = system.hold_parameter(u)
    # Multipliers come from the last Jacobian, which is only as good as the point before the last.
    return close and system.hold_parameter(close.u)


def _polished(guess: Point) -> Point | None:
    flow = Orbit.of(guess).flow
    point = restart(guess, Flow(flow.field, flow.logarithmic), 0.0)
    if point is None or not _is_isolated(point):
        return None
    orbit = Orbit.of(point)
    swing = (np.ptp(orbit.nodes, axis=0) / Orbit.of(guess).system.scale).max()
    return point if swing > 0.1 and not _goes_round_twice(orbit) else None


def _is_isolated(point: Point) -> bool:
    """A multiplier near 1 is told from 1 if it stays put when the cycle is computed more finely."""
    orbit = Orbit.of(point)
    nearest = min(orbit.log_multipliers, key=abs)
    if orbit.neutral or abs(nearest) > 1e-2:
        return not orbit.neutral
    finer = restart(point, orbit.flow, 0.0, ACCURACY / 100)
    return finer is not None and bool(
        np.abs(Orbit.of(finer).log_multipliers - nearest).min() < 0.1 * abs(nearest)
    )


def _goes_round_twice(orbit: Orbit) -> bool:
    places = orbit.at_phases(np.array([0, 1 / 2, 1 / 3, 1 / 5]))
    offsets = (orbit.flow.to_z(places[1:]) - orbit.nodes[0]) / orbit.system.scale
    return bool(np.abs(offsets).max(axis=1).min() < 1e-6)


def _damping(mode: Rotation) -> float:
    return abs(mode.eigenvalue.real) / mode.eigenvalue.imag


def _pumped_from_focus(field: Field, rest: Floats, mode: Rotation) -> Iterator[Point]:
    plain = Flow.around(field, rest)
    right = in_chart(plain, rest, mode.right)
    left = mode.left * np.where(plain.logarithmic, rest, 1.0)
    rows = np.array([[right.real, right.imag], [2 * left.real, -2 * left.imag]])
    pump = Pump(plain.to_z(rest), rows[0], rows[1], abs(mode.eigenvalue))
    flow, strength = Flow(field, plain.logarithmic, pump), -mode.eigenvalue.real
    amplitude = 3 * small_amplitude(flow, rest, mode)
    # Close to a Hopf point, the model's own cycle is smaller than that.
    cubic = abs(first_lyapunov(field, rest, mode)) * mode.eigenvalue.imag
    if cubic and abs(strength) > 1e-9 * pump.rate:
        amplitude = min(amplitude, 0.5 * (abs(strength) / cubic) ** 0.5)
    seed = small_cycle(flow, rest, mode, strength, amplitude, _ROUGH)
    if seed is not None:
        yield from _unpumped(seed, 1)


def _pumped_from_cycle(point: Point) -> Iterator[Point]:
    """Cycles nested with one that has no focus of its own."""
    orbit = Orbit.of(point)
    z, scale = orbit.samples[0], orbit.system.scale
    centre = (z.min(axis=0) + z.max(axis=0)) / 2
    plane = np.linalg.svd((z - centre) / scale, full_matrices=False)[2][:2]
    pump = Pump(centre, plane * scale, plane / scale, 2 * np.pi / orbit.period)
    seed = restart(point, Flow(orbit.flow.field, orbit.flow.logarithmic, pump), 0.0, _ROUGH)
    if seed is not None:
        yield from (*_unpumped(seed, 1), *_unpumped(seed, -1))


def _unpumped(seed: Point, sense: int) -> Iterator[Point]:
    """The cycles at which the pump is off, on the branch from the seed."""
    first = Orbit.of(seed)
    rate = first.flow.pump.rate

    def finish(path: Sequence[Point], point: Point) -> tuple[Point, str] | None:
        orbit, (stretch, shift) = Orbit.of(point), sense * point.tangent[-2:]
        growth = (orbit.system.scale / first.system.scale).max()
        hopeless = (
            len(path) > _MOST_PUMP_STEPS
            or not _is_feasible(orbit.flow.field, orbit.flow.to_x(orbit.nodes))
            or (len(path) > 20 and abs(orbit.p) > 0.9 * abs(path[-10].u[-1]) > 0.5 * abs(first.p))
            or (abs(orbit.p) > abs(first.p) + 0.5 * rate and shift * orbit.p > 0)
            or (orbit.period > 2 * first.period and abs(shift) < 0.1 * abs(orbit.p) * stretch)
            or not 0.02 < growth < 1e6
            or (len(path) == 6 and all(abs(each.u[-1]) < 1e-7 * rate for each in path))
        )
        return (point, UNBOUNDED) if hopeless else None

    path = follow(seed, sense, finish)[0][::sense]
    yield from zeros(path, lambda point: float(point.u[-1]), 1e-10 * rate)
