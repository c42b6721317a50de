"""Loops that runs from many starts settle on, as first guesses for cycles."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..._arguments import Floats, Mask
from ..continuation import Point
from ..field import Field
from .flow import Flow
from .shooting import Orbit, Shooting

_SAMPLES = 400
_ROUNDS = 9
_MOST_FAILURES = 4
_CHAOS_STRETCHES = 32


class Survey:
    """Runs from many starts: forwards in time, and in the plane also backwards."""

    def __init__(self, field: Field, rests: Floats, accuracy: float) -> None:
        self.field, self.rests, self.accuracy = field, rests, accuracy
        self.chaotic = False
        """Whether some run was left wandering, with its neighbours parting from it."""

    def cycles(self, known: Sequence[Orbit], searched: Mask) -> Iterator[Point]:
        """The cycles that attract the runs, but for those known already.

        No run starts on the faces of the equilibria that are marked as `searched`.
        """
        field, sizes = self.field, self.field.units
        centres = self.rests if len(self.rests) else sizes[None]
        inside = np.where(field.positive & (centres <= 0), sizes, centres)
        on_face = (centres != inside).any(axis=1) & ((centres != 0).sum(axis=1) > 1)
        on_face[: len(searched)] &= ~searched
        groups: dict[bytes, tuple[Flow, list[Floats]]] = {}
        for centre in (*inside, *centres[on_face]):
            flow = Flow.around(field, centre)
            starts = _starts_around(flow, centre, max(8, 24 // len(centres)))
            groups.setdefault(flow.logarithmic.tobytes(), (flow, []))[1].append(starts)
        rates = np.abs(field.eigenvalues(centres))
        rates = rates[(rates > 0) & (rates < 1e99)]
        horizon = 40 / float(np.exp(np.log(rates).mean())) if rates.size else 40.0
        for flow, parts in groups.values():
            loops = [flow.to_z(orbit.places) for orbit in known]
            for sense in (1, -1) if field.size == 2 else (1,):
                yield from self._search(flow, np.concatenate(parts), sense * horizon, list(loops))

    def _search(
        self, flow: Flow, starts: Floats, horizon: float, tried: list[Floats]
    ) -> Iterator[Point]:
        horizons, patience = np.full(len(starts), horizon), np.full(len(starts), 3)
        failures, wanderers, sizes = 0, [], self.field.units
        for rounds_left in reversed(range(_ROUNDS)):
            runs = flow.run(starts, 0.0, horizons, 1e-5 * flow.units, _SAMPLES)
            x = flow.to_x(runs[:, _SAMPLES // 2 :])
            going = np.isfinite(x).all(axis=(1, 2)) & (np.abs(x[:, -1]) < 1e9 * sizes).all(axis=1)
            going &= ~_settling(flow, x, self.rests, horizon)
            returns = {int(i): _first_return(flow, runs[i]) for i in np.flatnonzero(going)}
            horizons[[i for i, found in returns.items() if found is None]] *= 4
            for gap, length, i in sorted((*found, i) for i, found in returns.items() if found):
                period = horizons[i] * length / _SAMPLES
                loop = runs[i, -int(length) - 2 :]
                patience[i] -= 1
                if not patience[i] and gap > 1e-3 and not _spirals(flow, runs[i]):
                    wanderers.append(np.append(runs[i, -1], horizons[i]))
                horizons[i] = 12 * period
                if gap > 0.03 or length < 20:
                    continue
                # A run that goes on will give a better guess, or show that there is no cycle.
                last = gap <= 1e-3 or not patience[i] or not rounds_left
                if last and failures < _MOST_FAILURES and not _resembles(flow, loop, gap, tried):
                    tried.append(loop)
                    cycle = _close_loop(flow, loop[-1], period, self.accuracy)
                    # A chaotic run passes close to endless unstable cycles.
                    if cycle and (flow.size == 2 or Orbit.of(cycle).log_multipliers[0].real < 0):
                        yield cycle
                    else:
                        failures += 1
                going[i] &= gap > 1e-3
            going &= patience > 0
            starts, horizons, patience = runs[going, -1], horizons[going], patience[going]
            if not len(starts):
                break
        if wanderers and flow.size > 2 and not self.chaotic:
            self.chaotic = _is_chaotic(flow, np.array(wanderers[:8]))


def _starts_around(flow: Flow, centre: Floats, count: int) -> Floats:
    directions = np.random.default_rng(1).normal(size=(count, flow.size))
    directions[:, flow.field.positive & (centre == 0)] = 0
    directions /= np.abs(directions).max(axis=1, keepdims=True)
    radii = np.geomspace(0.02, 20, count)[:, None]
    offsets = np.where(flow.logarithmic, np.log1p(radii), radii * flow.units) * directions
    return flow.to_z(centre) + offsets


def _spirals(flow: Flow, run: Floats) -> bool:
    """Whether the run's swing only falls, or only rises, from each quarter of it to the next."""
    swings = np.ptp(run[1:].reshape(4, -1, flow.size), axis=1) / flow.amplitudes(run)
    return bool(abs(np.sign(np.diff(swings.sum(axis=1))).sum()) == 3)


def _is_chaotic(flow: Flow, runs: Floats) -> bool:
    """Whether a neighbour parts exponentially from any run. A row is a start, then a duration."""
    z, nudge = runs[:, :-1], 1e-3 * flow.units
    durations = np.minimum(runs[:, -1], np.median(runs[:, -1])) / 3
    # A state that is absent stays so, whether or not it could invade.
    offsets, places = (z != 0).astype(float), np.empty((0, *z.shape))
    # The first eighth only turns the offsets to the direction in which they grow.
    for eighths, least in ((1, -np.inf), (1, 0.5), (2, 3), (2, 3), (2, 3)):
        growth = np.zeros(len(z))
        for _ in range(eighths * _CHAOS_STRETCHES // 8):
            pair = flow.run(np.array([z, z + offsets * nudge]), 0.0, durations, 1e-3 * nudge)
            end, offsets = pair[0, :, -1], (pair[1, :, -1] - pair[0, :, -1]) / nudge
            lengths = np.linalg.norm(offsets, axis=1)
            alive = (lengths > 0) & (np.abs(end - z) > 0.1 * nudge).any(axis=1)
            z = np.where(alive[:, None], end, z)
            offsets = np.where(alive[:, None], offsets / lengths[:, None], 0.0)
            growth += np.where(alive, np.log(lengths), -np.inf)
            places = np.concatenate([places, flow.to_x(z)[None]])
        if not (parting := growth > least).any():
            return False
        z, offsets, durations = z[parting], offsets[parting], durations[parting]
        places = places[:, parting]
    # Neighbours also part on the way to infinity.
    early, late = np.reshape(places, (2, -1, *z.shape))
    drift = np.abs(np.median(late, axis=0) - np.median(early, axis=0))
    return bool((drift <= np.ptp(early, axis=0) + 1e-7 * flow.units).all(axis=1).any())


def _settling(flow: Flow, x: Floats, rests: Floats, sense: float) -> Mask:
    """Whether each run stays close to an equilibrium that does not repel it."""
    settling = np.zeros(len(x), dtype=bool)
    for rest, spectrum in zip(rests, flow.field.eigenvalues(rests), strict=True):
        radius = 1e-4 if (spectrum.real * sense < 0).all() else 0.0
        settling |= (np.abs(x[:, -1] - rest) < radius * flow.field.units).all(axis=1)
    motionless = np.ptp(
        flow.to_z(np.maximum(x, np.where(flow.logarithmic, 1e-200, -np.inf))), axis=1
    )
    resting: Mask = settling | (motionless < 1e-5 * flow.units).all(axis=1)
    return resting


def _first_return(flow: Flow, run: Floats) -> tuple[float, float] | None:
    """How near the run came to its last point, relative to its size, and how many samples ago."""
    offsets = (run[::-1] - run[-1]) / flow.amplitudes(run[len(run) // 2 :])
    height = offsets @ offsets[1]
    passes = np.flatnonzero((height[1:-1] < 0) & (height[2:] >= 0)) + 1
    if not len(passes):
        return None
    share = height[passes] / (height[passes] - height[passes + 1])
    hits = offsets[passes] + share[:, None] * (offsets[passes + 1] - offsets[passes])
    gaps = np.linalg.norm(hits, axis=1)
    first = int(np.argmax(gaps <= max(2 * gaps.min(), 0.01)))
    return float(gaps[first]), float(passes[first] + share[first])


def _resembles(flow: Flow, loop: Floats, gap: float, others: Sequence[Floats]) -> bool:
    """Whether a loop that misses closing by the gap may well be on its way to one of the others."""
    reach = (0.04 + 5 * gap) * flow.amplitudes(loop)
    return any(
        (np.abs(loop.min(axis=0) - other.min(axis=0)) < reach).all()
        and (np.abs(loop.max(axis=0) - other.max(axis=0)) < reach).all()
        for other in others
    )


def _close_loop(flow: Flow, start: Floats, period: float, accuracy: float) -> Point | None:
    """The cycle near the run from the start. A negative period stands for a backward run."""
    count = 4000
    run = flow.run(start, 0.0, 1.25 * period, 1e-9 * flow.units, count)
    found = _first_return(flow, run) if np.isfinite(run).all() else None
    if found is None or found[1] < 100:
        return None
    z = run[-int(found[1]) :][:: 1 if period > 0 else -1]
    period = abs(period) * 1.25 * found[1] / count
    system, u, _ = Shooting.along(flow, z, np.arange(len(z)) / found[1], period, 0.0, accuracy)
    return system.hold_parameter(u)
