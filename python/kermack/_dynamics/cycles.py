"""`limit_cycles`."""

import numpy as np

from .._arguments import Floats
from .._messages import warn
from .._model.model import Model
from .._model.values.states import StateLike
from .continuation import Point
from .equilibria import sample_equilibria, states_of
from .field import Field
from .orbits import Orbit, find_cycles
from .results import Cycle, Cycles
from .subject import examine

_TIMES = 1001


def limit_cycles(model: Model, at: StateLike | None = None) -> Cycles:
    """The model's feasible limit cycles, stable or not, from the smallest to the largest.

    Each has `.period`, `.stable`, `.multipliers` (Floquet's, without the trivial one), and one
    period as `.t` and `.y`, of shape `[time, n]`; `cycle["I"]` is one state. The closed orbits
    around a center are not limit cycles. `at` fixes the totals of a closed population. The
    result is a tuple, whose `.chaotic` is True if some runs neither settled nor repeated.

    >>> model = km.models.RuanWang(A=16.71, m=6, p=0.02, q=5.5)
    >>> [(round(cycle.period, 4), cycle.stable) for cycle in km.limit_cycles(model)]
    [(1.4234, True), (2.0177, False)]
    """
    subject = examine(model, at, "limit_cycles")
    model, state = subject.model, subject.anchor
    rests = states_of(model, sample_equilibria(model, (), [()], state))
    with np.errstate(all="ignore"):
        found = cycles_around(Field(model, {}, rests, state), rests)
    return Cycles(map(subject.reported, found), found.chaotic)


def cycles_around(field: Field, rests: Floats) -> Cycles:
    """The cycles of a field with no free parameter, given the model's equilibria."""
    found = find_cycles(field, rests[:, field.independent])
    cycles = [_as_cycle(field, point) for point in found.cycles]
    cycles.sort(key=lambda cycle: (np.ptp(cycle.y, axis=0) / field.sizes).max())
    return Cycles(cycles, found.chaotic)


def _as_cycle(field: Field, point: Point) -> Cycle:
    orbit, shares = Orbit.of(point), np.linspace(0, 1, _TIMES)
    peak = orbit.extremes[0][0]
    y = field.state(orbit.at_phases((peak + shares) % 1))
    y[-1] = y[0]
    if not orbit.sure:
        warn(f"the stability of the cycle of period {orbit.period:.6g} is lost in rounding")
    multipliers = np.exp(orbit.log_multipliers)
    real = np.isin(np.abs(orbit.log_multipliers.imag), (0, np.pi))
    multipliers[real] = multipliers[real].real
    return Cycle(
        field.model,
        orbit.period,
        multipliers.real.copy() if real.all() else multipliers,
        shares * orbit.period,
        np.where(field.non_negative, np.maximum(y, 0), y),
    )
