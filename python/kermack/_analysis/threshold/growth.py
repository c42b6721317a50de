"""Populations that grow or shrink for ever. Their make-up still settles, and R0 is taken there."""

import contextlib
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._arguments import Floats, Mask
from ..arrays import slices
from ..checks import UndefinedError
from ..members import Members
from ..steady_states import disease_free_states, population_of
from ..structure import block_labels, holding, rates_of

_SQUARINGS = 36
_LEAST_SHARE, _NEGLIGIBLE = 1e-130, 1e-20


class Trend(NamedTuple):
    """Each has shape [m, n]. A member with no trend has NaN for its states."""

    states: Floats
    """Disease-free, with each moving population at the size that it starts with."""
    moving: Mask
    resized: Floats
    """The same, with the moving populations at other sizes."""


def find_trend(members: Members, start: Floats, caller: str) -> Trend:
    """For populations whose equations are linear without infection, starting at `start`."""
    description, size = members.description, len(members.description.states)
    count = 1 if members.is_single else members.count
    states = np.where(description.is_infected, 0.0, np.broadcast_to(start, (count, size)))
    moving, factors = np.zeros(states.shape, dtype=bool), np.ones(states.shape)
    stays_empty = np.zeros_like(moving)
    for part in slices(count, 4 * size**2):
        slopes, inflow, linear = _linear_form(members, part)
        links = (slopes != 0).any(axis=0)
        labels = block_labels(links | links.T)
        for label in np.unique(labels[links.any(axis=1) | inflow.any(axis=0)]):
            own = np.flatnonzero(labels == label)
            first = states[part, own]
            shares, moves = _make_up(slopes[:, own][:, :, own], inflow[:, own], first)
            if members.at is None:  # one that happens to balance has no size of its own either
                moves |= ~inflow[:, own].any(axis=1)
            moves &= linear[:, own].all(axis=1) & first.any(axis=1)
            stays_empty[part, own] = ~np.hstack([first, inflow[:, own]]).any(1, keepdims=True)
            states[part, own] = np.where(moves[:, None], shares * first.sum(1)[:, None], first)
            moving[part, own] = moves[:, None]
            factors[part, own] = np.where(moves, 1e3 * np.sqrt(2 + label), 1)[:, None]
    # The other populations settle as usual, beside those that are held.
    settled = np.full(states.shape, np.nan)
    still = (moving | stays_empty) & moving.any(axis=1, keepdims=True)
    for pattern in np.unique(still[still.any(axis=1)], axis=0):
        chosen = np.flatnonzero((still == pattern).all(axis=1))
        held = holding(description, frozenset(np.flatnonzero(pattern).tolist()))
        group = replace(members, description=held, at=states, count=count).take(chosen)
        with contextlib.suppress(UndefinedError):
            settled[chosen] = disease_free_states(group, caller)
    return Trend(settled, moving, settled * factors)


def _linear_form(members: Members, part: slice) -> tuple[Floats, Floats, Mask]:
    """A [m, n, n] and c [m, n] of x' = A x + c without infection, and which rows have that form."""
    description, size = members.description, len(members.description.states)
    rates = rates_of(population_of(description, members.values)).derivatives
    parameters = members.parameters(part)
    healthy = np.tile(~np.array(description.is_infected), (part.stop - part.start, 1))
    near, far = healthy / np.sqrt(np.arange(2, size + 2)), healthy * 1e12 * np.arange(1, size + 1)
    slopes, others = (
        np.where(healthy[:, None], rates.jacobian(x, *parameters), 0) for x in (near, far)
    )
    inflow = rates(0 * near, *parameters)
    with np.errstate(all="ignore"):
        parts = slopes * near[:, None]
        error = np.abs(rates(near, *parameters) - parts.sum(axis=2) - inflow)
        linear = error <= 1e-12 * (np.abs(parts).sum(axis=2) + np.abs(inflow))
        linear &= np.isclose(slopes, others, rtol=1e-12, atol=0).all(axis=2) & (inflow >= 0)
        linear &= ((slopes >= 0) | np.eye(size, dtype=bool)).all(axis=2)
    return np.nan_to_num(slopes), np.nan_to_num(inflow), linear


def _make_up(slopes: Floats, inflow: Floats, start: Floats) -> tuple[Floats, Mask]:
    """The shares [m, k] to which x' = A x + c leads, and whether the size keeps changing."""
    count, size = start.shape
    # With a last state that stays at 1, the inflow is linear too. Squaring doubles the time.
    system = np.zeros((count, size + 1, size + 1))
    system[:, :size, :size], system[:, :size, size] = slopes, inflow
    first: Floats = np.column_stack([start, inflow.any(axis=1)]).astype(float)
    now = first
    with np.errstate(all="ignore"):
        pace = np.abs(slopes).max(axis=(1, 2), keepdims=True)
        step = np.eye(size + 1) + system / np.where(pace > 0, 2 * pace, 1)
        step[:, size, size] = inflow.any(axis=1)
        for _ in range(_SQUARINGS):
            later = (step @ first[..., None])[..., 0]
            later /= later.sum(axis=1, keepdims=True)
            kept = ((later > _LEAST_SHARE) | (now == 0)).all(axis=1, keepdims=True)
            now = np.where(kept, later, now)
            step = step @ step
            step /= step.max(axis=(1, 2), keepdims=True)
        # A group whose share fades keeps the make-up that it last had, while the rest move on.
        last = np.where(later > _LEAST_SHARE, later, _NEGLIGIBLE * now)
        now = np.where(np.isfinite(later), last, now)
        parts = system * now[:, None]
        noise = 1e-13 * np.abs(parts).sum(axis=(1, 2)) + 1e-6 * parts[..., size].sum(axis=1)
        shares = now[:, :size] / now[:, :size].sum(axis=1, keepdims=True)
    return shares, np.abs(parts.sum(axis=(1, 2))) > noise
