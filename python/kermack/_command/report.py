"""What `kermack run` prints."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

import kermack as km

from .._arguments import Floats
from .._dates import DAY, is_dated
from .._integration.trajectory import Trajectory
from .._messages import aligned, listing, quietly
from .._model.expressions.quantities import infected_spans
from .._model.model import Model
from .clock import show_time
from .columns import Output
from .errors import one_line
from .wording import reworded

_REFUSALS = (ValueError, km.IntegrationError)
_QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
_MOST_LISTED = 12
# Past this, a search takes many seconds, and its table could show only a few of the states.
_MOST_SOUGHT = 300


def outcome(
    model: Model,
    start: Floats,
    span: Any,
    solver: Mapping[str, Any],
    run: Trajectory,
    outputs: Sequence[Output],
) -> str:
    """How one run ended."""
    first = span[0] if is_dated(span) else None
    final = [f"{name} = {value:.6g}" for name, value in _added_up(model, run.y[-1]).items()]
    summed = ", over all groups" if model._indexed else ""
    lines = [f"At {show_time(run.t[-1], first, 10)}{summed}: {listing(final)}"]
    if model._description.has_infected:
        with quietly():  # the run has given the same warnings
            summary = km.summarize(model, start, span, **solver)
        lines += [
            f"Peak of {_infected(model)}: "
            f"{summary.peak:.6g} at {show_time(float(summary.peak_time), first)}",
            f"New infections: {summary.infections:.6g}",
        ]
    lines += [f"{name}: {value:.6g}" for name, value in _figures(outputs).items()]
    if model._description.whens:
        lines += ["", *_firings(run, first)]
    return "\n".join(lines)


def chances(
    model: Model, start: Floats, span: Any, solver: Mapping[str, Any], outputs: Sequence[Output]
) -> str:
    """How stochastic runs ended."""
    description, runs = model._description, solver["runs"]
    of = None if description.has_infected else description.layout.name(0)
    summary = km.summarize(model, start, span, of=of, **solver)
    lines = [f"{runs:,} stochastic run{'s' * (runs > 1)} with --seed {solver['seed']}"]
    rows: dict[str, Any] = {}
    if summary.extinct is not None and summary.extinction_time is not None:
        first, end = (span[0], (span[1] - span[0]) / DAY) if is_dated(span) else (None, span)
        # Small outbreaks and large ones part at about this size, even near the threshold.
        few = float(f"{max(start.sum(), 1) ** (2 / 3):.0g}")
        early = summary.extinct & (summary.infections < few)
        lines += [
            f"Chance of extinction by {show_time(end, first, 10)}: {_share(summary.extinct)}",
            f"Chance of extinction with fewer than {few:,.0f} new infections: {_share(early)}",
        ]
        rows["New infections"] = summary.infections
        rows[f"Peak of {_infected(model)}"] = summary.peak
        rows["Time of the peak"] = summary.peak_time
        if summary.extinct.any():
            rows["Time of extinction, if any"] = summary.extinction_time[summary.extinct]
    final = list(_added_up(model, summary.final).items())[:_MOST_LISTED]
    rows |= {f"{name} at the end": values for name, values in final} | _figures(outputs)
    table = [["Quantiles", *(f"{share:.0%}" for share in _QUANTILES)]]
    for name, values in rows.items():
        found = np.quantile(values, _QUANTILES, method="inverted_cdf")
        table.append([name, *(f"{x:.0f}" if x.is_integer() else f"{x:.4g}" for x in found)])
    return "\n".join([*lines, "", aligned(table)])


def _share(happened: Any) -> str:
    share, count = happened.mean(), happened.size
    error = math.sqrt(share * (1 - share) / count)
    spread = f"standard error {100 * error:.2g}%" if error else f"{happened.sum():,} of {count:,}"
    return f"{100 * share:.4g}% ({spread})"


def _added_up(model: Model, state: Floats) -> dict[str, Any]:
    layout = model._description.layout
    spans = {name: layout.span(name) for name in layout.arrays}
    return {name: state[..., span.start : span.stop].sum(-1) for name, span in spans.items()}


def _infected(model: Model) -> str:
    layout, spans = model._description.layout, infected_spans(model._description)
    if len(spans) > 5:
        return "the infected"
    names = (layout.name(s.start) if len(s) == 1 else layout.array_at(s.start) for s in spans)
    return " + ".join(names)


def _figures(outputs: Sequence[Output]) -> dict[str, Any]:
    """One number for each output and run; members are added up."""
    figures = {}
    for name, members, values, is_total in outputs:
        label = f"Sum of {name}" if len(members) > 1 else name
        if is_total:
            figures[f"{name} over the run"] = values[..., 1:, :].sum((-2, -1))
        else:
            figures[f"{label} at the end"] = values[..., -1, :].sum(-1)
    return figures


def _firings(run: Trajectory, first: np.datetime64 | None) -> list[str]:
    if not (events := run.events):
        return ["No when line fired."]
    rows = [(f"  {show_time(event.time, first)}", event.text) for event in events[:_MOST_LISTED]]
    later = Counter(event.text for event in events[_MOST_LISTED:])
    rows += [(f"  {count:,} more of", text) for text, count in later.most_common(_MOST_LISTED)]
    return [f"Firings of when lines: {len(events):,}", aligned(rows)]


def analysis(model: Model, start: Floats) -> Iterator[str]:
    """R0 and the equilibria, with the start as `at`. What is refused is said, and is no error."""
    r0 = None
    if not model._description.has_infected:
        yield "R0 needs the infected states. Name them, as in --infected E,I."
    else:
        try:
            r0 = km.r0(model, at=start)
        except _REFUSALS as error:
            yield f"R0 is not defined: {reworded(one_line(error))}{_at_the_start(model, start)}"
        else:
            yield f"R0 = {r0:.6g}"
    if model._indexed and (size := model._description.layout.size) > _MOST_SOUGHT:
        yield f"Equilibria are sought for up to {_MOST_SOUGHT} states in groups; there are {size:,}"
        return
    try:
        equilibria = km.equilibria(model, at=start)
    except _REFUSALS as error:
        yield f"Equilibria were not computed: {reworded(one_line(error))}"
        return
    if r0 is not None and r0 < 1 and any(found.endemic and found.stable for found in equilibria):
        yield "R0 is below 1, yet the disease can persist: an endemic state is stable."
    yield str(equilibria).replace("at= ", "--start ")


def _at_the_start(model: Model, start: Floats) -> str:
    try:
        number = km.rt(model, km.simulate(model, start, [0.0]))
    except _REFUSALS:
        return ""
    return f"\nReproduction number at the start: {np.ravel(number)[0]:.6g}"
