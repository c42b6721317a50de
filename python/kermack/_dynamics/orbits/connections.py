"""The homoclinic and heteroclinic orbits in which branches of cycles end."""

from collections.abc import Sequence

import numpy as np

from ..._arguments import Floats
from ..continuation import Point, settle
from ..equilibria import EquilibriumSystem, Event
from ..field import Field
from .shooting import Orbit


def connection_ahead(
    events: Sequence[Event], last: Point, point: Point, tolerance: float
) -> Event | None:
    """The orbit through an equilibrium that the cycle tends to, once the parameter is sure."""
    orbit, field = Orbit.of(point), Orbit.of(point).flow.field
    stretch = float(point.u[-2] - last.u[-2])
    weight = orbit.system.parameter_weight(orbit.p)
    pace = abs(orbit.p - last.u[-1]) / weight / stretch if stretch > 0 else np.inf
    if pace > 2e-3:
        return None
    x = orbit.places[:, :-1]
    swing = np.maximum(np.ptp(x, axis=0), 1e-6 * field.units)
    speed = np.linalg.norm(field.rates(orbit.places) / swing, axis=1)

    def touches(u: Floats) -> bool:
        return bool(np.abs((x - u[:-1]) / swing).max(axis=1).min() < 0.02)

    # On the way to a saddle-node, the parameter's distance falls as 1 / period^2.
    for fold in events:
        ahead = (fold.u[-1] - orbit.p) * np.sign(orbit.p - last.u[-1]) / weight
        lingers = speed.min() < 0.01 * speed.max() and 0.3 * pace < ahead < 0.6 * pace
        near = fold.kind == "fold" and lingers and touches(fold.u)
        if near and not _rests_near(field, orbit.places[[np.argmin(speed)]], swing):
            return Event("homoclinic", fold.u)
    if pace > tolerance:
        return None
    # Where rounding ends the branch, a slow state may still be far from its value at rest.
    lagging = field.size - 2 if pace < 1e-8 and not orbit.sure else 0
    if lagging:
        speed = np.sort(np.abs(field.rates(orbit.places) / swing), axis=1)[:, 1]
    slowest = (speed <= np.roll(speed, 1)) & (speed < np.roll(speed, -1))
    slowest &= not lagging or speed < 1e-6 * speed.max()
    rests = _rests_near(field, orbit.places[slowest], swing, lagging)
    saddles = [u for u in rests if field.eigenvalues(u)[0].real > 0 > field.eigenvalues(u)[-1].real]
    # A state that keeps its sign cannot both grow from zero at a saddle and fall back to it.
    absent = len(saddles) == 1 and (field.reported_state(saddles[0])[field.independent] == 0)
    if not saddles or (absent & orbit.flow.logarithmic).any():
        return None
    return Event("homoclinic" if len(saddles) == 1 else "heteroclinic", saddles[0])


def _rests_near(field: Field, places: Floats, swing: Floats, lagging: int = 0) -> list[Floats]:
    """The distinct equilibria that are close to these points of a cycle, but in some states."""
    system = EquilibriumSystem(field, np.zeros(field.size, dtype=bool))
    rests: list[Floats] = []
    for place in places:
        rest = settle(system, place, np.eye(len(place))[-1], reach=np.inf if lagging else 10)
        close = rest is not None and (abs(rest.u - place)[:-1] > 0.02 * swing).sum() <= lagging
        if rest and close and not any(field.same(rest.u, other) for other in rests):
            rests.append(rest.u)
    return rests
