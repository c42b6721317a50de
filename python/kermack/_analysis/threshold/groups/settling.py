"""Where a population in many groups settles when there is no infection."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...._arguments import Floats, Indices
from ...._model.values.sparse import Sparse
from ...checks import UndefinedError, UnsupportedError
from ...members import MOST_STATES
from ...structure import counters, jumps_of, statement_with
from .equations import GroupEquations, Setting
from .perron import Solver
from .population import uninfected_probe

_MOST_STEPS = 400
_LEAST_TREND = 1e-9  # of the fastest rate


class WriteOutError(UnsupportedError):
    """Implicit steps do not find this population's rest. The written-out model may."""


class Settled(NamedTuple):
    state: Floats
    resized: Floats | None = None
    """If some of it grows or shrinks for ever: the same, with that at very different sizes."""
    remnant: Floats | None = None
    """If none of that grows: the state once it has died out."""
    sets_own_size: bool = False
    """Whether some of it settles at a size that does not depend on its start."""
    outgrown: Indices | None = None
    """The states whose share of a growing or shrinking population fades. They are zero here."""


class _Populations:
    """The sets of states that have to do with each other.

    The rates of a `scalable` one are in proportion to its size, so its make-up settles even if its
    size does not. It is kept at its first size, and `scales` has the factor that this leaves out.
    """

    def __init__(
        self, links: Sparse, rates: Callable[[Floats], Floats], probe: Floats, first_size: float
    ) -> None:
        from scipy.sparse.csgraph import connected_components

        self.labels: Indices = connected_components(links != 0, directed=False)[1][: len(probe)]
        plain, rounding = rates(probe), 1e-9 * (abs(links.diagonal()[: len(probe)]) * probe).max()
        even = [abs(rates(k * probe) / k - plain) <= rounding for k in (1e-12, 1e12)]
        self.scalable = self._sums(~np.logical_and(*even)) == 0
        self._first_size = first_size
        self.scales, self.ratios = np.ones((2, len(probe)))
        self._peopled, self._vast = np.zeros((2, len(probe)), dtype=bool)

    def _sums(self, values: Floats) -> Floats:
        """For each state, over its population."""
        return np.asarray(np.bincount(self.labels, values)[self.labels], float)

    def sizes(self, x: Floats) -> Floats:
        """What a change in each state is measured against, also if its population dies out."""
        return np.maximum(self._sums(abs(x)), 1e-9 * self._first_size)

    def kept_in_size(self, old: Floats, new: Floats) -> Floats:
        before, after = self._sums(abs(old)), self._sums(abs(new))
        self._vast |= before > 1e12 * self._first_size  # where a constant inflow no longer counts
        self._peopled |= old > 0
        kept = (self.scalable | self._vast) & (before > 0) & (after > 0)
        self.ratios = np.divide(after, before, out=np.ones(len(old)), where=kept)
        self.scales = np.clip(self.scales * self.ratios, 1e-200, 1e200)
        return new / self.ratios

    def settled(self, state: Floats, places: Indices, least_trend: float) -> Settled:
        """`least_trend` is the smallest change of size in the last step that counts."""
        trend, x = 1 - 1 / self.ratios, state[places]
        moves = (abs(trend) > least_trend) | self._vast

        def scaled(factors: Floats | float) -> Floats:
            whole = state.copy()
            whole[places] = x * np.where(moves, factors, self.scales)
            return whole

        if not moves.any():
            return Settled(scaled(1))
        remnant = None if (trend[moves] > 0).any() else scaled(0)
        resized = scaled(1e3 * np.sqrt(2 + self.labels))
        outgrown = places[moves & self._peopled & (x == 0)]
        sets_own_size = bool(x[~self.scalable & ~moves].any())
        return Settled(scaled(1), resized, remnant, sets_own_size, outgrown)


def settle(equations: GroupEquations, start: Floats, setting: Setting, caller: str) -> Settled:
    """By implicit Euler steps of growing length, which keep whatever totals are conserved."""
    from scipy.sparse import eye

    outline, state = equations.outline, start.copy()
    held = counters(outline).union(equations.infected)
    exist = uninfected_probe(equations, setting)[1]
    moving = [x for x, part in enumerate(equations.split(start)) if x in exist or part.any()]
    moving = [x for x in moving if x not in held]
    places = equations.positions(moving)

    def whole(x: Floats) -> Floats:
        state[places] = x
        return state

    def rates_at(x: Floats) -> Floats:
        return equations.rates(whole(x), setting)[places]

    if not rates_at(x := start[places]).any():
        return Settled(start)
    probe = 1 / np.sqrt(places + 2)
    links = equations.slopes(whole(probe), setting, moving, moving).bordered()
    first_size = np.abs(x).max() or 1.0
    populations = _Populations(links, rates_at, probe, first_size)
    step, growth, last, solve = 0.0, 1e3, np.inf, None
    for _ in range(_MOST_STEPS):
        rates, slopes = rates_at(x), equations.slopes(whole(x), setting, moving, moving)
        fastest = np.abs(slopes.direct.diagonal()).max() or np.abs(rates).max() / first_size or 1.0
        step = min(step or growth / fastest, 1e10 / fastest)
        direct = eye(*slopes.direct.shape, format="csr") / step - slopes.direct
        matrix = slopes._replace(direct=type(slopes.direct)(direct)).bordered()
        if solve is None or matrix.shape != solve.matrix.shape or (matrix != solve.matrix).nnz:
            solve = Solver(matrix)
        new = x + solve(rates)
        # A step longer than the time in which the population grows turns it negative.
        if not (new >= np.minimum(x, 0) - 1e-9 * populations.sizes(x)).all():
            step, growth = step / 4, 2.0
            continue
        new = populations.kept_in_size(x, np.where(x < 0, new, np.maximum(new, 0)))
        change = (np.abs(new - x) / (np.abs(new) + 1e-6 * populations.sizes(new))).max()
        if change < 1e-10 + 1e-15 * step * fastest:
            # What is left of a group that drains away would still count as its population.
            new[np.abs(new) < 0.999 * np.abs(x)] = 0
            return populations.settled(whole(new), places, min(_LEAST_TREND * step * fastest, 1e-3))
        # Where a population all but vanishes in a step, a longer one would only lose its digits.
        longer = change > 1e-2 * last and populations.ratios.min() > 1e-3
        x, step, last = new, step * (growth if longer else 1), change
    uses, mask = outline.structure.uses, sum(1 << x for x in moving)
    for jump in jumps_of(outline):
        if uses[jump] & mask:
            raise WriteOutError(
                f"{caller} cannot find where so many groups settle across the switch in "
                f"{statement_with(outline, jump)}. km.rt gives the reproduction number at a state, "
                "such as the end of a run without infection."
            )
    raise unsettled(equations, caller)


def unsettled(equations: GroupEquations, caller: str) -> ValueError:
    return (UndefinedError if equations.size > MOST_STATES else WriteOutError)(
        f"{caller} is undefined: a search found no stable disease-free population. Without "
        "infection it probably never settles. km.rt gives the reproduction number at a state."
    )
