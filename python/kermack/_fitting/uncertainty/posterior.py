"""The posterior density over the unit cube, and a cloud of points spread like it."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ..._arguments import Floats
from ..optimum.landscape import Landscape
from ..optimum.search import Peak

_MOST_HALVINGS = 40
# That of a uniform distribution over the cube, which limits what the data do not.
_CUBE_PRECISION = 12


class Posterior:
    """The prior of an unknown is its entry in `priors`, or flat: in its logarithm if `vague`."""

    def __init__(
        self, landscape: Landscape, vague: NDArray[np.bool_], priors: Mapping[int, Any]
    ) -> None:
        self.landscape, self.priors = landscape, priors
        self._in_own_units = ~vague
        self._in_own_units[list(priors)] = True

    def log_prior(self, u: Floats) -> Floats:
        box = self.landscape.box
        x = box.from_unit(u.clip(0, 1))
        density = np.log(box.stretch(x))[:, self._in_own_units].sum(axis=1)
        for place, prior in self.priors.items():
            density += prior.logpdf(x[:, place])
        inside = ((u > 0) & (u < 1)).all(axis=1) & np.isfinite(density)
        return np.where(inside, density, -np.inf)

    def __call__(self, u: Floats) -> Floats:
        density = self.log_prior(u)
        if (possible := np.isfinite(density)).any():
            density[possible] += self.landscape.loglik(u[possible])
        return density


def scatter(
    landscape: Landscape, peaks: Sequence[Peak], count: int, random: np.random.Generator
) -> Floats:
    """Points from the normal approximation at each peak, drawn inwards until they fit the data."""
    centres, heights = (np.array(part) for part in zip(*peaks, strict=True))
    size = centres.shape[1]
    curvatures, axes = np.linalg.eigh(landscape.local(centres, expected=True).information)
    widths = 1 / np.sqrt(np.maximum(curvatures, 0) + _CUBE_PRECISION)
    which = random.choice(len(peaks), count, p=special.softmax(heights))
    normal = widths[which] * random.standard_normal((count, size))
    offsets = (axes[which] @ normal[..., None])[..., 0]
    least = heights[which] - 0.5 * special.chdtri(size, 1e-3)
    u, poor = np.empty((count, size)), np.ones(count, bool)
    for _ in range(_MOST_HALVINGS):
        # Reflected at the bounds.
        u[poor] = 1 - np.abs(1 - np.abs(centres[which] + offsets)[poor] % 2)
        poor[poor] = landscape.loglik(u[poor]) < least[poor]
        if not poor.any():
            break
        offsets /= 2
    return u


def mix(
    posterior: Posterior,
    u: Floats,
    steps: int,
    random: np.random.Generator,
    report: Callable[[float], None],
) -> Floats:
    """Metropolis steps along differences between the points (ter Braak's differential evolution).

    They bend the cloud to the posterior where that is not normal.
    """
    u, density = u.copy(), posterior(u)
    for step in range(steps):
        first, second = random.integers(len(u), size=(2, len(u)))
        share = 2.38 / np.sqrt(2 * u.shape[1]) * random.choice([0.2, 1], (len(u), 1), p=[0.3, 0.7])
        trial = u + share * (u[first] - u[second])
        offered = posterior(trial)
        taken = offered > density - random.exponential(size=len(u))
        u[taken], density[taken] = trial[taken], offered[taken]
        report((step + 1) / steps)
    return u
