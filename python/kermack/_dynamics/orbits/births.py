"""The first cycle of a branch that begins at a Hopf point or at a period doubling."""

import math

import numpy as np

from ..._arguments import Floats
from ..continuation import Point, settle
from ..normal_forms import Complexes, Rotation, complex_form
from .flow import Flow
from .shooting import Orbit, Shooting


def small_amplitude(flow: Flow, u: Floats, mode: Rotation) -> float:
    """A multiple of the eigenvector at which the nonlinear terms are slight, yet measurable."""
    field, q, frequency = flow.field, mode.right, mode.eigenvalue.imag
    scale = field.weights(u)[: field.size]
    reach = float(np.abs(q / scale).max())

    # The nonlinear terms may vanish at the Hopf point alone, as in van der Pol's equation.
    beside = u + 0.01 * field.weights(u) * (np.arange(len(u)) >= field.size)

    def size(*directions: Complexes) -> float:
        forms = [complex_form(field, place, *directions) for place in (u, beside)]
        return float(np.nanmax(np.abs(forms) / scale)) / reach / frequency

    bending = max(size(q, q), size(q, q.conj()), math.sqrt(size(q, q, q.conj())))
    relative = np.abs(in_chart(flow, u, q))[flow.logarithmic].max(initial=0)
    return 0.02 / (max(bending, relative) or reach)


def in_chart(flow: Flow, u: Floats, vector: Complexes) -> Complexes:
    """A vector at u, in the flow's coordinates."""
    return vector / np.where(flow.logarithmic, u[: flow.size], 1.0)


def small_cycle(
    flow: Flow, u: Floats, mode: Rotation, p: float, amplitude: float, accuracy: float
) -> Point | None:
    """The cycle of that amplitude, at a parameter near p. Its tangent points to larger ones."""
    phases = np.arange(12) / 12
    turns = np.exp(2j * np.pi * phases)[:, None]
    ring = 2 * amplitude * (turns * in_chart(flow, u, mode.right)).real
    period = 2 * math.pi / mode.eigenvalue.imag
    guess = np.append(flow.to_z(u[: flow.size]) + ring, [math.log(period), p])
    if not np.isfinite(guess).all():
        return None
    return settle(Shooting(flow, phases, guess, accuracy), guess, np.append(ring, [0.0, 0.0]))


def doubled_cycle(point: Point) -> Point | None:
    """A cycle of twice the period, beside one with a multiplier of -1. Its tangent points away."""
    orbit, size = Orbit.of(point), Orbit.of(point).flow.size
    system = orbit.system
    scale = np.tile(system.scale, len(orbit.nodes))
    # The change that comes back with the opposite sign after one period.
    flipping = point.jacobian[:-1, :-2] * scale / scale[:, None]
    flipping[-size:, :size] *= -1
    mode = np.linalg.svd(flipping)[2][-1]
    away = np.concatenate([mode * scale, -mode * scale, [0.0, 0.0]]) / np.abs(mode).max()
    twice = np.concatenate([point.u[:-2], point.u[:-2], [point.u[-2] + math.log(2), orbit.p]])
    phases = np.concatenate([system.phases, 1 + system.phases]) / 2
    for amplitude in (3e-3, 5e-4):
        guess = twice + amplitude * away
        if found := settle(Shooting(orbit.flow, phases, guess, system.accuracy), guess, away):
            return found
    return None
