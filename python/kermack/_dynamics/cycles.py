"""`limit_cycles`."""

import numpy as np

from .._analysis.checks import require_autonomous, require_single
from .._arguments import Floats
from .._model.model import Model, as_model
from .._model.states import StateLike
from .continuation import Point
from .cycle_search import find_cycles
from .field import Field
from .results import Cycle
from .seeds import as_single_state, require_small, sample_equilibria, states_of
from .shooting import Orbit

_TIMES = 1001


def limit_cycles(model: Model, at: StateLike | None = None) -> tuple[Cycle, ...]:
    """The model's feasible limit cycles, stable or not, from the smallest to the largest.

    Each has `.period`, `.stable`, `.multipliers` (Floquet's, without the trivial one), and one
    period as `.t` and `.y`, of shape `[time, n]`; `cycle["I"]` is one state. The closed orbits
    around a center are not limit cycles. `at` fixes the totals of a closed population.

    >>> model = km.models.RuanWang(A=16.71, m=6, p=0.02, q=5.5)
    >>> [(round(cycle.period, 4), cycle.stable) for cycle in km.limit_cycles(model)]
    [(1.4234, True), (2.0177, False)]
    """
    model = checked(model, "limit_cycles")
    state = as_single_state(model, at)
    rests = states_of(model, sample_equilibria(model, (), [()], state))
    with np.errstate(all="ignore"):
        return cycles_around(Field(model, {}, rests, state), rests)


def checked(model: object, caller: str) -> Model:
    """The argument `model`, if its dynamics can be mapped."""
    model = as_model(model)
    require_autonomous(model, caller)
    require_single(model, caller)
    require_small(model, caller)
    return model


def cycles_around(field: Field, rests: Floats) -> tuple[Cycle, ...]:
    """The cycles of a field with no free parameter, given the model's equilibria."""
    cycles = [_as_cycle(field, point) for point in find_cycles(field, rests[:, field.independent])]
    return tuple(sorted(cycles, key=lambda cycle: (np.ptp(cycle.y, axis=0) / field.sizes).max()))


def _as_cycle(field: Field, point: Point) -> Cycle:
    orbit, shares = Orbit.of(point), np.linspace(0, 1, _TIMES)
    phases = orbit.samples[2]
    top = int(np.argmax(field.prevalence(orbit.places)))
    around = np.concatenate([phases[-1:] - 1, phases, [1.0]])
    nearby = np.linspace(around[top], around[top + 2], 65) % 1
    peak = nearby[np.argmax(field.prevalence(orbit.at_phases(nearby)))]
    y = field.state(orbit.at_phases((peak + shares) % 1))
    y[-1] = y[0]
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
