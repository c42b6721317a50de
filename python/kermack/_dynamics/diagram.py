"""`bifurcate`."""

import numpy as np

from .._arguments import Floats
from .._messages import brief
from .._model.model import Model, as_model
from .._model.states import StateLike
from .cycle_branches import HOPF, CycleTracer
from .cycle_search import NEUTRAL, find_cycles
from .cycles import checked
from .equilibrium_branches import ROUNDING, Event, Traced, trace_equilibria
from .field import Field, Mask
from .normal_forms import first_lyapunov, nearest_rotation
from .results import Bifurcation, Branch, Diagram, Ends
from .seeds import (
    as_ranges,
    as_single_state,
    sample_equilibria,
    scatter,
    spread,
    states_of,
    unknowns_of,
)
from .shooting import Orbit


def bifurcate(
    model: Model,
    parameter: str,
    bounds: tuple[float, float],
    at: StateLike | None = None,
    *,
    cycles: bool = True,
) -> Diagram:
    """Every feasible branch of equilibria and cycles while one parameter goes from low to high.

    `.points` are the bifurcations by rising value, each with `.kind`, `.value` and `.state`. Hopf
    points have `.frequency` and `.lyapunov`, and transcritical ones `.backward`. `.branches` have
    `.kind`, `.values`, `.y`, `.stable` and `.ends`, which says why each goes no further; cycles
    also have `.period`, `.minimum` and `.maximum`. `.complete` is False if a branch was lost.
    `at` fixes the totals of a closed population, and `cycles=False` leaves the cycles out.

    >>> model = km.models.RuanWang(A=10, m=4, p=0.2, q=3.6)
    >>> [(point.kind, round(point.value, 4)) for point in km.bifurcate(model, "A", (8, 12)).points]
    [('fold', 9.2952), ('hopf', 9.8796), ('homoclinic', 10.1649)]
    """
    if not isinstance(parameter, str):
        raise TypeError(f"parameter must be a parameter's name; got {brief(parameter)}")
    model, ranges = as_ranges(as_model(model), {parameter: bounds}, "parameter")
    state = as_single_state(checked(model, "bifurcate"), at)
    ((name, (low, high)),) = ranges.items()
    samples = sample_equilibria(model, [name], [[value] for value in spread(low, high, 9)], state)
    with np.errstate(all="ignore"):
        field = Field(model, ranges, states_of(model, samples), state)
        seeds = np.vstack([unknowns_of(field, samples), scatter(field)])
        traced, events = trace_equilibria(field, seeds)
        if samples and not traced:
            raise ValueError(
                "bifurcate needs isolated equilibria, and this model has whole lines of them, as a "
                "closed epidemic has. Add births or loss of immunity, or use km.sweep."
            )
        branches = [_equilibrium_branch(field, each) for each in traced]
        tracer = CycleTracer(field, events)
        if cycles and field.size > 1:
            tracer.start_at_hopf_points()
            _start_at_other_cycles(tracer, state)
        branches += [_cycle_branch(tracer, each) for each in tracer.branches]
        points = sorted((_point(field, event) for event in events), key=lambda point: point.value)
    trouble = [f"STOPPED: no cycle found at the Hopf point {e.u[-1]:.9g}" for e in tracer.unborn]
    return Diagram(model, ranges, tuple(branches), tuple(points), _trouble=tuple(trouble))


def _start_at_other_cycles(tracer: CycleTracer, at: Floats | None) -> None:
    """Cycles with no Hopf point in the range mostly reach an end of it: look hardest there."""
    model, (name,) = tracer.field.model, tracer.field.equations.free
    low, high = float(tracer.field.low[0]), float(tracer.field.high[0])
    for value in (low, high, *spread(low, high, 4)[1:-1]):
        try:
            fixed = model.replace(**{name: value})
            rests = states_of(model, sample_equilibria(fixed, (), [()], at))
        except ValueError:
            continue
        field = Field(fixed, {}, rests, at, like=tracer.field)
        for cycle in find_cycles(field, rests[:, field.independent], pump=value in (low, high)):
            tracer.start_at(cycle, value)


def _equilibrium_branch(field: Field, traced: Traced) -> Branch:
    u = np.array([point.u for point in traced.path])
    spectra = field.eigenvalues(u)
    growth, y = spectra[:, 0].real, field.reported_state(u)
    stable = _stability(growth, ROUNDING * np.abs(spectra).max(axis=1))
    name, values = field.equations.free[0], field.reported_values(u)[:, 0]
    return Branch(field.model, "equilibrium", y, Ends(*traced.ends), name, values, stable, y, y)


def _stability(growth: Floats, noise: Floats | float) -> Mask:
    """A lone neutral point bounds a stable stretch, and is counted to it so that lines join up."""
    stable, neutral = growth < -noise, np.abs(growth) <= noise
    beside = np.append(stable[1:], False) | np.append(False, stable[:-1])
    return stable | (neutral & beside)  # type: ignore[no-any-return]


def _cycle_branch(tracer: CycleTracer, traced: Traced) -> Branch:
    field, orbits = tracer.field, [Orbit.of(point) for point in traced.path]
    places = [orbit.places for orbit in orbits]
    periods = [orbit.period for orbit in orbits]
    growth = [orbit.log_multipliers[0].real for orbit in orbits]
    for side, reason in zip((0, -1), traced.ends, strict=True):
        if reason == HOPF:
            hopf, where = tracer.limits[traced.path[side]], len(places) if side else 0
            places.insert(where, hopf.u[None])
            periods.insert(where, 2 * np.pi / hopf.detail)
            growth.insert(where, 0.0)
    peaks = np.array([each[np.argmax(field.prevalence(each))] for each in places])
    states = [field.state(each) for each in places]
    floor = np.where(field.non_negative, 0.0, -np.inf)
    return Branch(
        field.model,
        "cycle",
        field.reported_state(peaks),
        Ends(*traced.ends),
        field.equations.free[0],
        field.reported_values(peaks)[:, 0],
        _stability(np.array(growth), NEUTRAL),
        np.maximum([each.min(axis=0) for each in states], floor),
        np.maximum([each.max(axis=0) for each in states], floor),
        np.array(periods),
    )


def _point(field: Field, event: Event) -> Bifurcation:
    kind, u, detail = event
    common = (field.model, kind, field.reported_state(u), field.equations.free[0], float(u[-1]))
    if kind == HOPF:
        mode = nearest_rotation(field, u, detail)
        assert mode is not None
        return Bifurcation(*common, frequency=detail, lyapunov=first_lyapunov(field, u, mode))
    crossing = kind in ("transcritical", "pitchfork")
    return Bifurcation(*common, backward=bool(detail) if crossing else None)
