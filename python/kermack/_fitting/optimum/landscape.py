"""The likelihood over the unit cube, which stands for the box of the bounds."""

import numpy as np

from ..._arguments import Floats
from ..._integration.options import Options
from ..observation.problem import Local, Problem

# A scale that begins at zero is logarithmic above this share of its upper bound.
_LINEAR_SHARE = 1e-6


class Box:
    """Sides without negative values are logarithmic, so that a product makes a straight ridge."""

    def __init__(self, low: Floats, high: Floats) -> None:
        self.low, self.high = low, high
        self._logarithmic = low >= 0
        self._shift = np.where(low == 0, _LINEAR_SHARE * high, 0)
        self._origin = self._warp(low)
        self._width = self._warp(high) - self._origin

    def _warp(self, x: Floats) -> Floats:
        return np.where(
            self._logarithmic, np.log(np.where(self._logarithmic, x + self._shift, 1)), x
        )

    def to_unit(self, x: Floats) -> Floats:
        return np.asarray(
            (self._warp(np.clip(x, self.low, self.high)) - self._origin) / self._width
        )

    def from_unit(self, u: Floats) -> Floats:
        z = self._origin + u * self._width
        x = np.where(self._logarithmic, np.exp(z * self._logarithmic) - self._shift, z)
        return np.where(u <= 0, self.low, np.where(u >= 1, self.high, x))

    def stretch(self, x: Floats) -> Floats:
        """dx / du."""
        return np.asarray(self._width * np.where(self._logarithmic, x + self._shift, 1))


class Landscape:
    """Its methods take points u of shape [k, unknown]."""

    def __init__(self, problem: Problem, box: Box, options: Options) -> None:
        self.problem, self.box, self.options = problem, box, options

    def coarse(self, rtol: float) -> "Landscape":
        """The same with cheaper runs."""
        loose = self.options._replace(rtol=max(rtol, self.options.rtol))
        return Landscape(self.problem, self.box, loose)

    def loglik(self, u: Floats) -> Floats:
        return self.problem.loglik(self.box.from_unit(u), self.options)

    def local(self, u: Floats, expected: bool = False) -> Local:
        x = self.box.from_unit(u)
        loglik, gradient, information = self.problem.local(x, self.options, expected)
        stretch = self.box.stretch(x)
        return Local(
            loglik, gradient * stretch, information * stretch[:, None] * stretch[..., None]
        )
