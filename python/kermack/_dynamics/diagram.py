"""`bifurcate`."""

from collections.abc import Sequence

import numpy as np

from .._arguments import Floats, Mask
from .._integration.options import as_flag
from .._integration.progress import watched
from .._messages import brief
from .._model.model import Model
from .._model.values.states import StateLike
from .equilibria import (
    ROUNDING,
    TOO_MANY,
    Event,
    Sample,
    Traced,
    sample_equilibria,
    scatter,
    spread,
    states_of,
    trace_equilibria,
    unknowns_of,
)
from .field import Field
from .normal_forms import reported_lyapunov
from .orbits import HOPF, CycleTracer, Orbit, find_cycles
from .results import CHAOS, RANGE, Bifurcation, Branch, Diagram, Ends
from .subject import examine

_LINES = (
    "there are whole lines of equilibria, as in a closed epidemic. They are not continued: a "
    "neutral branch shows the point of the line that at= picks"
)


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
    also have `.period`, `.minimum` and `.maximum`. `.complete` is False if a branch was lost,
    or if `.notes` tells of something that was not followed. `at` fixes the totals of a closed
    population, and `cycles=False` leaves the cycles out.

    >>> model = km.models.RuanWang(A=10, m=4, p=0.2, q=3.6)
    >>> [(point.kind, round(point.value, 4)) for point in km.bifurcate(model, "A", (8, 12)).points]
    [('fold', 9.2952), ('hopf', 9.8796), ('homoclinic', 10.1649)]
    """
    if not isinstance(parameter, str):
        raise TypeError(f"parameter must be a parameter's name; got {brief(parameter)}")
    subject = examine(model, at, "bifurcate", {parameter: bounds}, "parameter")
    model, ranges, state = subject.model, subject.ranges, subject.anchor
    ((name, (low, high)),) = ranges.items()
    cycles = as_flag("cycles", cycles)
    own = float(np.asarray(model.params[name]))
    values = sorted({*spread(low, high, 9), own})
    samples = sample_equilibria(model, [name], [[value] for value in values], state)
    with np.errstate(all="ignore"):
        field = Field(model, ranges, states_of(model, samples), state)
        lines = _lines_of_equilibria(field, samples, len(values))
        seeds = unknowns_of(field, samples)
        # A lone value, such as a rate of zero, may cut a line of equilibria down to a point.
        seeds = (
            seeds[field.range_margin(seeds) > 0] if lines else np.vstack([seeds, scatter(field)])
        )
        traced, events, exhausted = trace_equilibria(field, seeds)
        notes = [_LINES] * len(lines) + [TOO_MANY] * exhausted
        traced.sort(key=lambda each: max(field.prevalence(each.path[i].u) for i in (0, -1)))
        branches = [*lines, *(_equilibrium_branch(field, each) for each in traced)]
        if cycles and field.size > 1:
            tracer = CycleTracer(field, events)
            tracer.start_at_hopf_points()
            notes += _start_at_other_cycles(tracer, samples, values[1:-1:2], [low, high, own])
            branches += [_cycle_branch(tracer, each) for each in tracer.branches]
            notes += tracer.notes()
        points = sorted((_point(field, event) for event in events), key=lambda point: point.value)
    reported = tuple(map(subject.reported, branches)), tuple(map(subject.reported, points))
    return Diagram(subject.original, ranges, *reported, notes=tuple(notes))


def _start_at_other_cycles(
    tracer: CycleTracer, samples: Sequence[Sample], quick: list[float], thorough: list[float]
) -> list[str]:
    """Search at these values for cycles with no Hopf point in range. Returns any note on chaos."""
    model, (name,) = tracer.field.model, tracer.field.equations.free
    chaotic: list[float] = []
    inert: set[tuple[int, ...]] = set()
    for value in watched([*dict.fromkeys([*thorough, *quick])]):
        rests = states_of(model, [sample for sample in samples if sample.values == (value,)])
        try:
            fixed = model.replace(**{name: value})
        except ValueError:
            continue
        field = Field(fixed, {}, rests, None, like=tracer.field)
        x = rests[:, field.independent]
        # Where a strain is absent, say, its parameters change nothing, and one search serves.
        faces = [tuple(np.flatnonzero(field.pinned(u)).tolist()) for u in x]
        searched = np.array([face in inert for face in faces], dtype=bool)
        inert.update(filter(tracer.field.equations.ignores_free, filter(None, faces)))
        found = find_cycles(field, x, searched, pump=value in thorough)
        chaotic += [value] * found.chaotic
        for cycle in found.cycles:
            tracer.start_at(cycle, value)
    where = ", ".join(f"{value:.6g}" for value in sorted(chaotic))
    return [f"at {name} = {where}, {CHAOS}"] if chaotic else []


def _lines_of_equilibria(field: Field, samples: Sequence[Sample], count: int) -> list[Branch]:
    """A branch that stands for equilibria which are not isolated at most of `count` values."""
    on_lines = {sample.values[0]: sample.state for sample in samples if not sample.isolated}
    if len(on_lines) <= count / 2:
        return []
    values, y = np.array(list(on_lines)), np.array(list(on_lines.values()))
    name, stable = field.equations.free[0], np.zeros(len(y), dtype=bool)
    ends = Ends(RANGE, RANGE)
    return [Branch(field.model, "equilibrium", y, ends, name, values, stable, y, y, _neutral=True)]


def _equilibrium_branch(field: Field, traced: Traced) -> Branch:
    u = np.array([point.u for point in traced.path])
    spectra = field.eigenvalues(u)
    growth, noise = spectra[:, 0].real, ROUNDING * np.abs(spectra).max(axis=1)
    y, values = field.reported_state(u), field.reported_values(u)[:, 0]
    common = (field.model, "equilibrium", y, Ends(*traced.ends), field.equations.free[0], values)
    return Branch(*common, _stability(growth, noise), y, y, _neutral=bool((growth <= noise).all()))


def _stability(growth: Floats, noise: Floats | float) -> Mask:
    """A lone neutral point bounds a stable stretch, and is counted to it so that lines join up."""
    stable, neutral = growth < -noise, np.abs(growth) <= noise
    beside = np.append(stable[1:], False) | np.append(False, stable[:-1])
    settled: Mask = stable | (neutral & beside)
    return settled


def _cycle_stability(growth: Floats) -> Mask:
    """Where the multipliers cannot tell, as next to a Hopf point, the nearest that can decide."""
    stable, telling = _stability(growth, 1.0), np.flatnonzero(np.abs(growth) > 1)
    if len(telling):
        stable |= np.interp(np.arange(len(growth)), telling, np.sign(growth[telling])) < 0
    return stable


def _cycle_branch(tracer: CycleTracer, traced: Traced) -> Branch:
    field, orbits = tracer.field, [Orbit.of(point) for point in traced.path]
    places = [orbit.extremes[1] for orbit in orbits]
    periods = [orbit.period for orbit in orbits]
    growth = [orbit.sure * orbit.log_multipliers[0].real / orbit.noise for orbit in orbits]
    for side, reason in zip((0, -1), traced.ends, strict=True):
        if reason == HOPF:
            hopf, where = tracer.limits[traced.path[side]], len(places) if side else 0
            places.insert(where, hopf.u[None])
            periods.insert(where, 2 * np.pi / hopf.detail)
            growth.insert(where, 0.0)
    peaks = np.array([each[0] for each in places])
    states = [field.state(each) for each in places]
    sums = np.array([np.sort(each @ field.groups.T, axis=0)[[0, -1]] for each in states])
    floor = np.where(field.non_negative, 0.0, -np.inf)
    return Branch(
        field.model,
        "cycle",
        field.reported_state(peaks),
        Ends(*traced.ends),
        field.equations.free[0],
        field.reported_values(peaks)[:, 0],
        _cycle_stability(np.array(growth)),
        np.maximum([each.min(axis=0) for each in states], floor),
        np.maximum([each.max(axis=0) for each in states], floor),
        np.array(periods),
        _sums=sums,
    )


def _point(field: Field, event: Event) -> Bifurcation:
    kind, u, detail = event
    value = float(field.reported_values(u)[0])
    common = (field.model, kind, field.reported_state(u), field.equations.free[0], value)
    if kind == HOPF:
        return Bifurcation(*common, frequency=detail, lyapunov=reported_lyapunov(field, u, detail))
    crossing = kind in ("transcritical", "pitchfork")
    return Bifurcation(*common, backward=bool(detail) if crossing else None)
