"""Positive roots of sums of powers, for a whole batch at once, in double precision.

The method is that of `precise_roots`: the roots of a shorter sum fence in those of a longer one.
"""

from collections.abc import Sequence

import numpy as np

from ..._arguments import Floats, Indices

_Values = Sequence[float | Floats]

_FARTHEST = 700.0
_MOST_STEPS = 100


def positive_roots(exponents: _Values, coefficients: _Values, count: int) -> list[Floats]:
    """Arrays of shape [count] that hold each member's roots between them, and otherwise NaN."""
    if all(isinstance(exponent, float) for exponent in exponents):
        lowest = min(exponents)
        by_exponent = {e - lowest: c for e, c in zip(exponents, coefficients, strict=True)}
        if by_exponent.keys() <= {0, 1, 2}:
            c, b, a = (np.broadcast_to(by_exponent.get(e, 0.0), count) for e in range(3))
            q = -(b + np.copysign(np.sqrt(b * b - 4 * a * c), b)) / 2
            roots = [q / a, c / q] if 2 in by_exponent else [-c / b]
            return [np.where((root > 0) & (root < np.inf), root, np.nan) for root in roots]
    powers, factors = (
        np.array([np.broadcast_to(value, count) for value in values])
        for values in (exponents, coefficients)
    )
    return [np.exp(root) for root in _log_roots(powers, factors)]


def _log_roots(powers: Floats, factors: Floats) -> list[Floats]:
    """The roots z of sum(factors * exp(powers * z)), for arrays [terms, count], in rising order."""
    if len(powers) < 2:
        return []
    if len(powers) == 2:
        root = np.log(-factors[0] / factors[1]) / (powers[1] - powers[0])
        return [np.where(np.abs(root) < _FARTHEST, root, np.nan)]
    # Dropping a term of the rarer sign leaves the fewest changes of sign.
    positive = (factors > 0).mean(axis=1)
    dropped = int(np.argmax(positive) if positive.mean() < 0.5 else np.argmin(positive))
    rest = np.arange(len(powers)) != dropped
    shifted = powers[rest] - powers[dropped]
    slopes = factors[rest] * shifted
    turning = np.flatnonzero((slopes > 0).any(axis=0) & (slopes < 0).any(axis=0))
    turns = _log_roots(*_members(turning, shifted, slopes)) if turning.size else []

    count = powers.shape[1]
    terms = [powers, np.log(np.abs(factors)), (factors > 0).astype(float)]
    low = np.full(count, -_FARTHEST)
    at_low = _balance(terms, low)[0]
    roots = []
    for turn in [*turns, None]:
        if turn is None:
            high = np.full(count, _FARTHEST)
            at_high = _balance(terms, high)[0]
        else:
            found = ~np.isnan(turn)
            i = turning[found]
            high, at_high = low.copy(), at_low.copy()
            high[i] = turn[found]
            at_high[i] = _balance(_members(i, *terms), high[i])[0]
        i = np.flatnonzero((at_low != 0) & (at_low * at_high <= 0))
        if i.size:
            roots.append(np.full(count, np.nan))
            roots[-1][i] = _refine(_members(i, *terms), low[i], high[i], np.sign(at_low[i]))
        low, at_low = high, at_high
    return roots


def _members(chosen: Indices, *arrays: Floats) -> list[Floats]:
    # Plain indexing would put members on the slow axis, which triples the cost of each sum.
    return [array.take(chosen, axis=1) for array in arrays]


def _balance(terms: list[Floats], z: Floats) -> tuple[Floats, Floats]:
    """The logarithm of the positive terms over the negative ones, and its slope."""
    powers, logs, gains = terms
    parts = powers * z
    parts += logs
    parts -= parts.max(axis=0)
    np.exp(np.maximum(parts, -_FARTHEST, out=parts), out=parts)
    plus = parts * gains
    parts -= plus
    above, below = plus.sum(axis=0), parts.sum(axis=0)
    slope = (
        np.einsum("ij,ij->j", plus, powers) / above - np.einsum("ij,ij->j", parts, powers) / below
    )
    return np.log(above / below), slope


def _refine(terms: list[Floats], low: Floats, high: Floats, sign_at_low: Floats) -> Floats:
    """The root in each bracket, by Newton's method with bisection as a safeguard."""
    roots, active = np.empty(len(low)), np.arange(len(low))
    margin = np.minimum((high - low) / 2, 1)
    z = np.clip(0, low + margin, high - margin)
    for taken in range(_MOST_STEPS):
        value, slope = _balance(terms, z)
        short = value * sign_at_low > 0
        low, high = np.where(short, z, low), np.where(short, high, z)
        ahead = z - value / slope
        trusted = (ahead >= low) & (ahead <= high) & (taken < 12 or taken % 2 == 0)
        moving = ~(trusted & (np.abs(ahead - z) < 1e-7)) & (high - low > 1e-13)
        roots[active] = z = np.where(trusted, ahead, (low + high) / 2)
        if not moving.any():
            break
        if 2 * moving.sum() < len(z):
            i = np.flatnonzero(moving)
            active, z, low, high, sign_at_low = active[i], z[i], low[i], high[i], sign_at_low[i]
            terms = _members(i, *terms)
    return roots
