"""`bifurcation_curves`."""

from collections.abc import Mapping

import numpy as np

from .._messages import brief
from .._model.model import Model
from .._model.values.states import StateLike
from .equilibria import CurveTracer, Traced, sample_equilibria, spread, states_of
from .field import Field
from .results import Chart, Curve, Ends, Junction
from .subject import examine


def bifurcation_curves(
    model: Model, ranges: Mapping[str, tuple[float, float]], at: StateLike | None = None
) -> Chart:
    """The curves of fold, Hopf and transcritical points in a rectangle of two parameters.

    `.curves` have `.kind`, `.values` (an array for each parameter's name), the equilibria `.y` of
    shape `[point, n]`, and `.ends`, which says why each goes no further. `.points` have `.kind`
    (`"bogdanov-takens"`, `"cusp"` or `"bautin"`), `.values` by name and `.state`. `.complete` is
    False if a curve was lost. `at` fixes the totals of a closed population.

    >>> model = km.models.RuanWang(A=10, m=4, p=0.2, q=3.6)
    >>> (point,) = km.bifurcation_curves(model, {"A": (5, 12), "q": (0.5, 4)}).points
    >>> point.kind, round(point.values["q"], 6)
    ('bogdanov-takens', 0.866667)
    """
    if not isinstance(ranges, Mapping):
        raise TypeError(f"ranges must map two parameters to (low, high); got {brief(ranges)}")
    if len(ranges) != 2:
        raise ValueError(f"ranges must name two parameters; got {brief(list(ranges))}")
    subject = examine(model, at, "bifurcation_curves", ranges, "ranges")
    model, ranges, state = subject.model, subject.ranges, subject.anchor
    first, second = (spread(low, high, 3) for low, high in ranges.values())
    samples = sample_equilibria(model, list(ranges), [(a, b) for a in first for b in second], state)
    with np.errstate(all="ignore"):
        field = Field(model, ranges, states_of(model, samples), state)
        tracer = CurveTracer(field)
        tracer.start_on_grid(ranges, samples, (first, second))
        curves = [_curve(field, kind, traced) for kind, traced in tracer.curves]
        points = [
            Junction(model, kind, field.reported_state(u), field.named_values(u))
            for kind, u, _ in sorted(tracer.junctions, key=lambda event: event.u[-2])
        ]
    reported = tuple(map(subject.reported, curves)), tuple(map(subject.reported, points))
    return Chart(subject.original, ranges, *reported, notes=(*tracer.notes, *tracer.unfollowed()))


def _curve(field: Field, kind: str, traced: Traced) -> Curve:
    u = np.array([point.u[: field.size + 2] for point in traced.path])
    values = dict(zip(field.equations.free, field.reported_values(u).T.copy(), strict=True))
    return Curve(field.model, kind, field.reported_state(u), Ends(*traced.ends), values)
