"""What `kermack run` prints."""

from typing import TYPE_CHECKING

import kermack as km

from .._arguments import Floats
from .._messages import listing
from .._model.model import Model
from .errors import one_line

if TYPE_CHECKING:
    from .._integration.trajectory import Trajectory

_REFUSALS = (ValueError, km.IntegrationError)


def outcome(model: Model, run: "Trajectory") -> str:
    """The model, and how its run ended."""
    start = run.y[0]
    final = [f"{name} = {value:.6g}" for name, value in zip(run.states, run.y[-1], strict=True)]
    lines = [f"At t = {run.t[-1]:.10g}: {listing(final)}"]
    if model.infected:
        summary = km.summarize(model, start, run.t[-1])
        lines += [
            f"Peak of {' + '.join(model.infected) if len(model.infected) < 6 else 'the infected'}: "
            f"{summary.peak:.6g} at t = {summary.peak_time:.6g}",
            f"New infections: {summary.infections:.6g}",
        ]
    return "\n\n".join([str(model), "\n".join(lines)])


def analysis(model: Model, start: Floats) -> str:
    """R0 and the equilibria, with the start as `at`."""
    return "\n\n".join(_analysis(model, start))


def _analysis(model: Model, start: Floats) -> tuple[str, str]:
    """A model that analysis refuses, such as one that depends on time, still gets its run."""
    try:
        equilibria = km.equilibria(model, at=start)
        table = str(equilibria).replace("at= ", "--start ")
        can_persist = any(found.endemic and found.stable for found in equilibria)
    except _REFUSALS as error:
        table, can_persist = f"Equilibria were not computed: {one_line(error)}", False
    if not model.infected:
        return "R0 needs the infected states. Name them, as in --infected E,I.", table
    try:
        r0 = km.r0(model, at=start)
    except _REFUSALS as error:
        return f"R0 is not defined: {one_line(error)}", table
    caution = "\nR0 is below 1, yet the disease can persist: an endemic state is stable."
    return f"R0 = {r0:.6g}{caution if can_persist and r0 < 1 else ''}", table
