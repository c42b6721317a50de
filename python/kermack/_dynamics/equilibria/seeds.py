"""Starting points for continuation, so that the user need give none."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._analysis import rest_points
from ..._arguments import Floats
from ..._integration.progress import watched
from ..._model.model import Model
from ..continuation import OUTSIDE
from ..field import Field


class Sample(NamedTuple):
    """An equilibrium, at some values of the free parameters."""

    state: Floats
    values: tuple[float, ...]
    isolated: bool = True


def spread(low: float, high: float, count: int) -> list[float]:
    """The ends and values between, some in each decade. None is round: special points often are."""
    shares = (np.arange(count) + 0.5371) / count
    values = [low, high, *(low + shares * (high - low))]
    near, far = sorted((low, high), key=abs)
    if low * high >= 0 and abs(far) > 20 * abs(near):
        near = near or 1e-4 * far
        values += [*(near * (far / near) ** shares[: (3 * count + 3) // 4])]
    return sorted(map(float, values))


def sample_equilibria(
    model: Model, names: Sequence[str], grid: Sequence[Sequence[float]], at: Floats | None
) -> list[Sample]:
    """The equilibria at each set of values. A few sets may have none that are isolated."""
    samples, errors, tries = [], [], 2
    for values in watched(grid):
        try:
            found = rest_points(
                model.replace(**dict(zip(names, values, strict=True))), at, tries > 0
            )
        except ValueError as error:
            errors.append(error)
            continue
        # Algebra that keeps giving up is not worth its time.
        tries = 2 if found.complete else tries - 1
        samples += [
            Sample(np.array(each.state), tuple(values), each.isolated)
            for each in found
            if np.abs(each.state).max() < 1e100
        ]
    if errors and not samples:
        raise errors[len(errors) // 2]
    return samples


def states_of(model: Model, samples: Sequence[Sample]) -> Floats:
    return np.array([sample.state for sample in samples]).reshape(-1, len(model.states))


def unknowns_of(field: Field, samples: Sequence[Sample]) -> Floats:
    rows = [
        [*sample.state[field.independent], *sample.values] for sample in samples if sample.isolated
    ]
    return np.array(rows).reshape(-1, field.size + len(field.low))


def scatter(field: Field, count: int = 192) -> Floats:
    """Equilibria reached from all over the region by steps that may also move the parameter.

    Such steps lead to the nearest branch, so they find an isola that lies between two samples.
    """
    size, random = field.size, np.random.default_rng(0)
    low = np.log(field.units / 10)
    states = np.exp(random.uniform(low, np.log(10 * field.largest), (count, size)))
    states *= np.where(field.positive, 1, random.choice([-1, 1], states.shape))
    u = np.column_stack([states, random.choice(spread(field.low[0], field.high[0], count), count)])
    found = []
    for _ in range(30):
        weights = field.weights(u)
        scaled = field.jacobian(u) * weights[:, None]
        rows = np.linalg.norm(scaled, axis=2) + 1e-300
        scaled, residual = scaled / rows[..., None], field.rates(u) / rows
        usable = np.isfinite(scaled.sum(axis=(1, 2)) + residual.sum(axis=1))
        u, weights, scaled, residual = u[usable], weights[usable], scaled[usable], residual[usable]
        gram = scaled @ scaled.swapaxes(1, 2) + 1e-14 * np.eye(size)
        change = (scaled.swapaxes(1, 2) @ np.linalg.solve(gram, residual[..., None]))[..., 0]
        length = np.abs(change).max(axis=1, keepdims=True)
        u = u - change * weights / np.maximum(1, length / 0.7)
        done = (length[:, 0] < 1e-9) & (np.abs(residual).max(axis=1) < 1e-9)
        found.append(u[done])
        if not len(u := u[~done]):
            break
    u = np.concatenate(found)
    u[:, :size][np.abs(u[:, :size]) < 1e-9 * field.units] = 0
    inside = (field.range_margin(u) > 0) & (field.feasible_margin(u) > OUTSIDE)
    return np.compress(inside & (np.abs(u[:, :size]).max(axis=1) < 1e3 * field.largest), u, axis=0)
