"""The coefficients that tell what happens near a Hopf point or a crossing of branches."""

import itertools
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats
from .field import Field

Complexes = NDArray[np.complexfloating[Any, Any]]


class Rotation(NamedTuple):
    """A complex eigenvalue, with its right eigenvector and the left one that gives 1 on it."""

    eigenvalue: complex
    right: Complexes
    left: Complexes


def rotations(field: Field, u: Floats) -> list[Rotation]:
    """The modes of positive frequency. Each has unit length among all of the model's states."""
    from scipy.linalg import eig

    scale = field.weights(u)[: field.size]
    matrix = field.balanced(u, scale)
    if not np.isfinite(matrix).all():
        return []
    values, lefts, rights = eig(matrix, left=True)
    found = []
    for index in np.flatnonzero(values.imag > 0):
        right, left = rights[:, index] * scale, lefts[:, index].conj() / scale
        right = right / np.linalg.norm(field.lift @ right)
        found.append(Rotation(complex(values[index]), right, left / (left @ right)))
    return found


def nearest_rotation(field: Field, u: Floats, frequency: float) -> Rotation | None:
    modes = rotations(field, u)
    return min(modes, key=lambda mode: abs(mode.eigenvalue - 1j * frequency), default=None)


def complex_form(field: Field, u: Floats, *directions: Complexes) -> Complexes:
    """The field's multilinear form, extended to complex directions."""
    choices = np.array(list(itertools.product((0, 1), repeat=len(directions))))
    parts = [
        np.array([v.real, v.imag])[pick] for v, pick in zip(directions, choices.T, strict=True)
    ]
    value: Complexes = 1j ** choices.sum(axis=1) @ field.derivative(u, *parts)
    return value


def reported_lyapunov(field: Field, u: Floats, frequency: float) -> float:
    """The coefficient at a Hopf point, or zero where the point's own error leaves it no sign."""
    values = []
    for place in (u, u + 1e-12 * field.weights(u)):
        mode = nearest_rotation(field, place, frequency)
        values.append(np.nan if mode is None else first_lyapunov(field, place, mode))
    return 0.0 if abs(values[0]) < abs(values[1] - values[0]) else values[0]


def first_lyapunov(field: Field, u: Floats, mode: Rotation) -> float:
    """Re c1 / frequency, by the projection formula in Kuznetsov's book. Zero within rounding."""
    matrix = field.jacobian(u)[:, : field.size]
    frequency, q = mode.eigenvalue.imag, mode.right
    try:
        drift = np.linalg.solve(-matrix, complex_form(field, u, q, q.conj()))
        shifted = 2j * frequency * np.eye(field.size) - matrix
        overtone = np.linalg.solve(shifted, complex_form(field, u, q, q))
    except np.linalg.LinAlgError:
        return np.nan
    terms = [
        mode.left @ complex_form(field, u, q, q, q.conj()),
        mode.left @ complex_form(field, u, q, 2 * drift),
        mode.left @ complex_form(field, u, q.conj(), overtone),
    ]
    total = float(sum(terms).real)
    return 0.0 if abs(total) < 1e-13 * np.abs(terms).sum() else total / (2 * frequency)


class Crossing(NamedTuple):
    """The two branches through a branch point."""

    tangents: list[Floats]
    symmetric: bool
    """Whether one of them turns back at the point, as in a pitchfork."""
    growth: float
    """The sign of the critical eigenvalue on the side where the emerging states are positive."""


def crossing(field: Field, u: Floats) -> Crossing:
    """Solve the quadratic equation that the tangents of both branches satisfy."""
    size, weights = field.size, field.weights(u)
    scaled = field.jacobian(u) * weights / weights[:size, None]
    if not np.isfinite(scaled).all():
        return Crossing([], False, 0.0)
    lefts, _, rights = np.linalg.svd(scaled)
    left, plane = lefts[:, -1] / weights[:size], rights[-2:]
    # The first row of the basis is the null vector of the states' Jacobian.
    a, b = plane[:, -1] / (np.linalg.norm(plane[:, -1]) or 1.0)
    basis = np.array([[b, -a], [a, b]]) @ plane * weights
    null = basis[0, :size] / weights[:size]
    emerging = np.where(np.abs(u[:size]) < 1e-7 * weights[:size], null, 0.0)
    emerging *= np.where(field.positive, 1.0, 1e-6)
    leading = emerging if np.abs(emerging).max() > 1e-12 else null
    basis[0] *= np.sign(leading[np.argmax(np.abs(leading))])
    form = field.derivative(u, basis[:, None], basis[None]) @ left
    if not np.isfinite(form).all():
        return Crossing([basis[0]], False, 0.0)
    (low, high), axes = np.linalg.eigh(form)
    if not low < 0 < high:
        return Crossing([basis[0]], False, 0.0)
    tangents = [axes @ [np.sqrt(high), sign * np.sqrt(-low)] @ basis for sign in (1, -1)]
    symmetric = bool(abs(form[0, 0]) < 1e-9 * abs(form[0, 1]))
    return Crossing(tangents, symmetric, float(np.sign(form[0, 0] * (left @ basis[0, :size]))))
