"""Starting points for continuation, so that the user need give none."""

import itertools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from .._analysis import equilibria
from .._arguments import Floats, as_finite
from .._description.names import find_names
from .._messages import brief
from .._model.model import Model
from .._model.states import StateLike, as_state
from .continuation import OUTSIDE
from .field import Field, Ranges

MOST_STATES = 60
"""Continuation uses dense linear algebra, whose cost grows as the cube of the states."""


class Sample(NamedTuple):
    """An equilibrium, at some values of the free parameters."""

    state: Floats
    values: tuple[float, ...]


def require_small(model: Model, caller: str) -> None:
    if len(model.states) > MOST_STATES:
        raise ValueError(
            f"{caller} takes a model of at most {MOST_STATES} states; got {len(model.states):,}"
        )


def as_single_state(model: Model, at: StateLike | None) -> Floats | None:
    """The argument `at`, checked."""
    state = None if at is None else as_state(model._description, at, "at")
    if state is not None and state.ndim > 1:
        raise ValueError(f"at must be one state; got shape {state.shape}")
    return state


def as_ranges(model: Model, given: Mapping[str, object], argument: str) -> tuple[Model, Ranges]:
    """The ranges by the model's own names, and the model with those parameters inside them."""
    names = find_names(given, tuple(model.params), argument, "parameter")
    ranges = {}
    for name, pair in zip(names, given.values(), strict=True):
        ends = as_finite(f"the range of {name}", pair)
        if ends.shape != (2,):
            raise ValueError(f"the range of {name} must be a pair (low, high); got {brief(pair)}")
        low, high = ends.tolist()
        if not 1e-10 * max(abs(low), abs(high)) < high - low < np.inf:
            raise ValueError(
                f"the range of {name} must be (low, high) with low clearly below high; "
                f"got {brief(pair)}"
            )
        ranges[name] = (low, high)
    # A parameter that must be positive may still have a range that begins at zero.
    for corner in itertools.product(*((low or 1e-300, high) for low, high in ranges.values())):
        model.replace(**dict(zip(ranges, corner, strict=True)))
    return model.replace(**{name: high for name, (_, high) in ranges.items()}), ranges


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
    samples, errors = [], []
    for values in grid:
        try:
            found = equilibria(model.replace(**dict(zip(names, values, strict=True))), at)
        except ValueError as error:
            errors.append(error)
            continue
        samples += [Sample(np.array(each.state), tuple(values)) for each in found]
    if errors and not samples:
        raise errors[len(errors) // 2]
    return samples


def states_of(model: Model, samples: Sequence[Sample]) -> Floats:
    return np.array([sample.state for sample in samples]).reshape(-1, len(model.states))


def unknowns_of(field: Field, samples: Sequence[Sample]) -> Floats:
    rows = [[*sample.state[field.independent], *sample.values] for sample in samples]
    return np.array(rows).reshape(-1, field.size + len(field.low))


def scatter(field: Field, count: int = 192) -> Floats:
    """Equilibria reached from all over the region by steps that may also move the parameter.

    Such steps lead to the nearest branch, so they find an isola that lies between two samples.
    """
    size, random = field.size, np.random.default_rng(0)
    low = np.log(field.sizes[field.independent] / 10)
    states = np.exp(random.uniform(low, np.log(10 * field.largest), (count, size)))
    positive = field.non_negative[field.independent]
    states *= np.where(positive, 1, random.choice([-1, 1], states.shape))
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
    u[:, :size][np.abs(u[:, :size]) < 1e-9 * field.sizes[field.independent]] = 0
    inside = (field.range_margin(u) > 0) & (field.feasible_margin(u) > OUTSIDE)
    return u[inside & (np.abs(u[:, :size]).max(axis=1) < 1e3 * field.largest)]
