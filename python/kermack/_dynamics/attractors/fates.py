"""Following many runs until each has reached an equilibrium or a cycle."""

from collections.abc import Sequence

import numpy as np

from ..._analysis import Equilibrium
from ..._arguments import Floats, Indices, Mask
from ..._integration import simulate
from ..._integration.failures import Status
from ..._integration.progress import reporting
from ..field import Field
from ..results import ESCAPED, UNDECIDED, Cycle
from .traps import Repeller, Trap, Whirl, winds_about

_ROUNDS = 100
_STEPS_IN_ALL, _FEWEST_STEPS, _MOST_STEPS = 1e8, 1000, 200_000
_PROBES, _SHELLS, _PILOTS = 192, 10, 101


class Fates:
    """Tells which of `ends` a run reaches, by its index."""

    def __init__(self, field: Field, rests: Sequence[Equilibrium], cycles: Sequence[Cycle]) -> None:
        self.field = field
        self.ends: list[Equilibrium | Cycle] = [*rests, *cycles]
        places = [
            np.atleast_2d(end.y if isinstance(end, Cycle) else end.state) for end in self.ends
        ]
        self._places = [each[:, field.independent] for each in places]
        self._traps = {i: self._small_trap(i) for i, end in enumerate(self.ends) if end.stable}
        self._small_radii = {index: trap.radius for index, trap in self._traps.items()}
        self._repellers = {
            i: Repeller(field, self._places[i][0], self._scale(i))
            for i, rest in enumerate(rests)
            if not rest.stable
        }
        self._whirls: dict[int, Whirl] = {}
        rates = [np.abs(rest.eigenvalues) for rest in rests if rest.stable]
        rates += [np.array([1 / cycle.period]) for cycle in cycles if cycle.stable]
        usable = [r for each in rates for r in each if 0 < r < np.inf]
        self._first_horizon = 2 / float(np.exp(np.log(usable).mean())) if usable else 1.0

    def of(self, starts: Floats) -> Indices:
        """For starts of shape [run, n]."""
        if len(starts) > 2 * _PROBES * _SHELLS:
            pilots = starts[np.random.default_rng(3).integers(len(starts), size=_PILOTS)]
            fates = self._follow(pilots)
            for index, trap in self._traps.items():
                if whirl := self._whirl(index, pilots[fates == index]):
                    self._whirls[index] = whirl
                elif not trap.depths.any():
                    self._widen(index, trap)
        return self._follow(starts)

    def _scale(self, index: int) -> Floats:
        places, sizes = self._places[index], self.field.units
        if len(places) > 1:
            return self.field.swings(places)
        return np.where(places[0] != 0, np.maximum(np.abs(places[0]), 1e-3 * sizes), sizes)

    def _clearance(self, index: int, trap: Trap) -> float:
        """The distance to the nearest other equilibrium or cycle."""
        others = (each for other, each in enumerate(self._places) if other != index)
        return min((float(trap.distance(each).min()) for each in others), default=np.inf)

    def _small_trap(self, index: int) -> Trap:
        places, scale = self._places[index], self._scale(index)
        if len(places) == 1:
            trap, radius = Trap.at_rest(self.field, places[0], scale), 1e-3
        else:
            trap, radius = Trap.at_cycle(places, scale), 5e-3
        trap.radius = min(radius, 0.05 * self._clearance(index, trap))
        return trap

    def _whirl(self, index: int, pilots: Floats) -> Whirl | None:
        """For a planar cycle about a single equilibrium, the region that the pilots wind about."""
        field, cycle, loop = self.field, self.ends[index], self._places[index]
        if field.size != 2 or not isinstance(cycle, Cycle) or not len(pilots):
            return None
        others = [each for other, each in enumerate(self._places) if other != index]
        inside = [winds_about(loop, each[0]) for each in others]
        if sum(inside) != 1:
            return None
        centre = others.pop(inside.index(True))[0]
        whirl = Whirl(centre, np.linalg.inv(np.linalg.cholesky(np.cov(loop.T))).T)
        times = np.linspace(0, 8 * cycle.period, 2001)
        runs = simulate(field.model, pilots[:32], times, on_failure="flag", progress=False)
        for run in runs.y[runs.ok][..., field.independent]:
            whirl.widen(run, np.concatenate([np.empty((0, 2)), *others]))
        return whirl if whirl.holds(loop).all() else None

    def _widen(self, index: int, trap: Trap) -> None:
        """Grow the trap to well within the widest shell from which every probe comes back."""
        field, widest = self.field, min(self._clearance(index, trap), 4.0)
        radii = np.geomspace(widest / 30, widest, _SHELLS)
        probes = field.state(trap.shells(radii, _PROBES))
        probes = np.where(field.non_negative, np.abs(probes), probes)
        # Reflecting a state that makes up a total would change that total.
        valid = np.isclose(field.state(probes[..., field.independent]), probes, atol=0).all(axis=-1)
        returns = np.array(~valid)
        returns[valid] = self._follow(probes[valid]) == index
        sound = int(np.cumprod(returns.all(axis=1)).sum())
        # The more states, the less likely a random probe is to head straight for the boundary.
        safe = 0.5 / max(field.size - 1, 1) ** 0.5
        trap.radius = max(trap.radius, safe * radii[sound - 1] if sound else 0.0)

    def _follow(self, starts: Floats) -> Indices:
        fates, live = np.full(len(starts), UNDECIDED), np.arange(len(starts))
        y, steps, horizon = starts, np.zeros(len(starts)), self._first_horizon
        model = self.field.model
        limit = 1e12 * max(self.field.largest, np.abs(starts).max(initial=0))
        with reporting() as report:
            for _ in range(_ROUNDS):
                if not len(live):
                    break
                report(1 - len(live) / len(starts))
                allowed = int(np.clip(_STEPS_IN_ALL / len(live), _FEWEST_STEPS, _MOST_STEPS))
                run = simulate(
                    model, y, [0.0, horizon], max_steps=allowed, on_failure="flag", progress=False
                )
                blown = (run.status == Status.STEP_TOO_SMALL) | (run.status == Status.NOT_FINITE)
                y, steps = run.y[:, -1].copy(), steps + run.steps
                found = self._reached(y, starts[live])
                found[blown | (np.abs(y) > limit).any(axis=1)] = ESCAPED
                fates[live] = found
                going = (found == UNDECIDED) & run.ok & (steps < allowed)
                live, y, steps, horizon = live[going], y[going], steps[going], 1.5 * horizon
        return fates

    def _reached(self, y: Floats, starts: Floats) -> Indices:
        """Also moves on, in place, any run that is stuck at an unstable focus."""
        found, x = np.full(len(y), UNDECIDED), y[:, self.field.independent]
        for index in range(len(self.ends)):
            if index in self._whirls:
                found[self._whirls[index].holds(x)] = index
            elif index in self._traps:
                caught = np.flatnonzero(self._traps[index].holds(x))
                found[caught[self._stays_near(index, y[caught])]] = index
            elif index in self._repellers:
                repeller = self._repellers[index]
                near = repeller.near(x)
                balanced = repeller.is_balanced(starts[near][:, self.field.independent])
                found[near[balanced]] = index
                y[near[~balanced]] += self.field.lift @ repeller.nudge
        return found

    def _stays_near(self, index: int, y: Floats) -> Mask:
        """The edge of a basin can graze a cycle at one phase, so a run must last a turn or two."""
        end, model = self.ends[index], self.field.model
        if not isinstance(end, Cycle) or not len(y):
            return np.ones(len(y), dtype=bool)
        run = simulate(model, y, [0.0, 2 * end.period], on_failure="flag", progress=False)
        x, trap = np.stack([y, run.y[:, -1]])[..., self.field.independent], self._traps[index]
        before, after = (trap.distance(each, trap.radius) for each in x)
        return np.asarray(after <= np.maximum(before, self._small_radii[index]))
