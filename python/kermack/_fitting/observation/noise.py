"""How data scatter around the model's values.

Each method takes a column's data y [row], the model's values [..., row] and the noise's own
parameter, its spread, [..., 1]. Values that the noise rules out give NaN or -inf.
"""

import math
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ..._arguments import Floats

_LOG_ROOT_TAU = 0.5 * math.log(2 * math.pi)
_TINY = 1e-300
# A total that should be zero may come out a little below it.
_ROUNDING = 1e-7
_STIRLING_SIZE = 1e4


class Noise:
    name: ClassVar[str]
    spread: ClassVar[str | None] = None
    rule: ClassVar[str] = ""
    """What the data must be."""

    def admits(self, y: Floats) -> NDArray[np.bool_]:
        return np.isfinite(y)

    def loglik(self, y: Floats, mean: Floats, spread: Floats) -> Floats:
        """For each row."""
        raise NotImplementedError

    def by_mean(self, y: Floats, mean: Floats, spread: Floats) -> tuple[Floats, Floats]:
        """The slope of `loglik`, and the root of a curvature: the expected one where y = mean."""
        raise NotImplementedError

    def by_spread(self, y: Floats, mean: Floats, spread: Floats) -> tuple[Floats, Floats]:
        """The slope and a curvature of the whole column, by the logarithm of the spread."""
        raise NotImplementedError

    def guess(self, y: Floats, mean: Floats) -> Floats:
        """A spread that suits the values, however poor they are."""
        raise NotImplementedError

    def bounds(self, y: Floats) -> tuple[float, float]:
        """For the spread."""
        raise NotImplementedError

    def residuals(self, y: Floats, mean: Floats, spread: Floats) -> Floats:
        """In standard deviations."""
        raise NotImplementedError

    def draw(self, random: np.random.Generator, mean: Floats, spread: Floats) -> Floats:
        raise NotImplementedError


class Normal(Noise):
    name, spread = "normal", "sd"

    def _gap(self, y: Floats, mean: Floats) -> Floats:
        return y - mean

    def residuals(self, y: Floats, mean: Floats, spread: Floats) -> Floats:
        return self._gap(y, mean) / spread

    def loglik(self, y: Floats, mean: Floats, spread: Floats) -> Floats:
        return -0.5 * self.residuals(y, mean, spread) ** 2 - (np.log(spread) + _LOG_ROOT_TAU)

    def by_mean(self, y: Floats, mean: Floats, spread: Floats) -> tuple[Floats, Floats]:
        return self._gap(y, mean) / spread**2, 1 / spread

    def by_spread(self, y: Floats, mean: Floats, spread: Floats) -> tuple[Floats, Floats]:
        ratio = (self.residuals(y, mean, spread) ** 2).mean(axis=-1)
        # With this curvature, one Newton step reaches the best sd.
        return len(y) * (ratio - 1), 2 * len(y) * special.exprel(np.log(ratio + _TINY))

    def guess(self, y: Floats, mean: Floats) -> Floats:
        return np.asarray(np.sqrt((self._gap(y, mean) ** 2).mean(axis=-1)))

    def bounds(self, y: Floats) -> tuple[float, float]:
        size = float(np.abs(y).max()) or 1.0
        return 1e-6 * size, 100 * size

    def draw(self, random: np.random.Generator, mean: Floats, spread: Floats) -> Floats:
        return random.normal(mean, spread)


class Lognormal(Normal):
    """The model gives the median."""

    name, rule = "lognormal", "positive numbers"

    def admits(self, y: Floats) -> NDArray[np.bool_]:
        return y > 0

    def _gap(self, y: Floats, mean: Floats) -> Floats:
        return np.asarray(np.log(y) - np.log(mean))

    def loglik(self, y: Floats, mean: Floats, spread: Floats) -> Floats:
        return np.asarray(super().loglik(y, mean, spread) - np.log(y))

    def by_mean(self, y: Floats, mean: Floats, spread: Floats) -> tuple[Floats, Floats]:
        slope, root = super().by_mean(y, mean, spread)
        return slope / mean, root / mean

    def bounds(self, y: Floats) -> tuple[float, float]:
        return 1e-6, 100.0

    def draw(self, random: np.random.Generator, mean: Floats, spread: Floats) -> Floats:
        return mean * np.exp(spread * random.standard_normal(mean.shape))


class Poisson(Noise):
    name, rule = "poisson", "counts, which are whole and not negative"

    def admits(self, y: Floats) -> NDArray[np.bool_]:
        return np.asarray((y >= 0) & (np.abs(y - np.rint(y)) <= 1e-9 * y))

    def _share(self, mean: Floats, spread: Floats) -> Floats | float:
        """The mean over the variance."""
        return 1.0

    def loglik(self, y: Floats, mean: Floats, spread: Floats) -> Floats:
        mean = _as_rate(mean)
        return np.asarray(_times_log(y, mean) - mean - special.gammaln(y + 1))

    def by_mean(self, y: Floats, mean: Floats, spread: Floats) -> tuple[Floats, Floats]:
        mean = np.maximum(mean, _TINY)
        share = self._share(mean, spread)
        # Far below a count, this curvature leads the mean's logarithm straight to the count's.
        excess = special.exprel(np.log(np.maximum(y / mean, 1)))
        return share * (y / mean - 1), np.sqrt(share * excess) / np.sqrt(mean)

    def residuals(self, y: Floats, mean: Floats, spread: Floats) -> Floats:
        # One stray case where hardly any are expected would outweigh all other rows.
        return np.asarray((y - mean) / np.sqrt(np.maximum(mean / self._share(mean, spread), 1)))

    def draw(self, random: np.random.Generator, mean: Floats, spread: Floats) -> Floats:
        return random.poisson(np.clip(mean, 0, 1e18)).astype(np.float64)


class NegativeBinomial(Poisson):
    """The variance is mean + mean² / size."""

    name, spread = "negbin", "size"

    def _share(self, mean: Floats, spread: Floats) -> Floats:
        return spread / (spread + mean)

    def loglik(self, y: Floats, mean: Floats, spread: Floats) -> Floats:
        mean = _as_rate(mean)
        constant = _log_rising_ratio(y, spread) - special.gammaln(y + 1)
        return np.asarray(_times_log(y, mean) - (y + spread) * np.log1p(mean / spread) + constant)

    def by_spread(self, y: Floats, mean: Floats, spread: Floats) -> tuple[Floats, Floats]:
        slopes = special.digamma(y + spread) - special.digamma(spread) - np.log1p(mean / spread)
        slopes += (mean - y) / (spread + mean)
        # The expected curvature has no closed form. This is its limit for a large size.
        curvature = 0.5 * ((mean / (spread + mean)) ** 2).sum(axis=-1)
        size = spread[..., 0]
        return size * slopes.sum(axis=-1), curvature * (1 + 1 / (1 + 3 * size))

    def guess(self, y: Floats, mean: Floats) -> Floats:
        scatter = (np.log((y + 0.5) / (mean + 0.5)) ** 2).mean(axis=-1)
        return np.asarray(1 / np.clip(scatter, 1e-3, 3))

    def bounds(self, y: Floats) -> tuple[float, float]:
        return 1e-3, max(1e6, 100 * float(y.max()))

    def draw(self, random: np.random.Generator, mean: Floats, spread: Floats) -> Floats:
        return super().draw(random, mean * random.gamma(spread, 1 / spread, mean.shape), spread)


NOISES = {noise.name: noise for noise in (Normal(), Lognormal(), Poisson(), NegativeBinomial())}


def _as_rate(mean: Floats) -> Floats:
    if mean.size and not mean.min() >= 0:
        return np.where(mean > -_ROUNDING, np.maximum(mean, 0), np.nan)
    return mean


def _times_log(y: Floats, mean: Floats) -> Floats:
    """y log(mean), which is zero where y is. SciPy's xlogy takes several times as long."""
    return np.asarray(y * np.log(mean + (y == 0)))


def _log_rising_ratio(y: Floats, size: Floats) -> Floats:
    """log(Γ(y + size) / (Γ(size) size^y)). Stirling's series keeps its digits for a large size."""
    direct = special.gammaln(y + size) - special.gammaln(size) - y * np.log(size)
    if not (large := size > _STIRLING_SIZE).any():
        return np.asarray(direct)
    series = (y + size - 0.5) * np.log1p(y / size) - y - y / (12 * size * (y + size))
    return np.where(large, series, direct)
