"""The first small cycle around an equilibrium whose rotation is neither damped nor driven."""

import math

import numpy as np

from .._arguments import Floats
from .continuation import Point, settle
from .flow import Flow
from .normal_forms import Complexes, Rotation, complex_form
from .shooting import Shooting


def small_amplitude(flow: Flow, u: Floats, mode: Rotation) -> float:
    """A multiple of the eigenvector at which the nonlinear terms are slight, yet measurable."""
    field, q, frequency = flow.field, mode.right, mode.eigenvalue.imag
    scale = field.weights(u)[: field.size]
    reach = float(np.abs(q / scale).max())

    def size(*directions: Complexes) -> float:
        return float(np.abs(complex_form(field, u, *directions) / scale).max()) / reach / frequency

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
