"""What `kermack run` prints."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import kermack as km

from .._messages import listing
from .._model.model import Model
from .errors import one_line

if TYPE_CHECKING:
    from .._integration.trajectory import Trajectory


def report(model: Model, run: "Trajectory") -> str:
    """The model, the run's outcome, R0 and the equilibria. The start stands as `at`."""
    start = run.y[0]
    final = [f"{name} = {value:.6g}" for name, value in zip(run.states, run.y[-1], strict=True)]
    outcome = [f"At t = {run.t[-1]:.10g}: {listing(final)}"]
    if model.infected:
        summary = km.summarize(model, start, run.t[-1])
        outcome += [
            f"Peak of {' + '.join(model.infected) if len(model.infected) < 6 else 'the infected'}: "
            f"{summary.peak:.6g} at t = {summary.peak_time:.6g}",
            f"New infections: {summary.infections:.6g}",
        ]
        r0 = _or_why_not("R0 is not defined", lambda: f"R0 = {km.r0(model, at=start):.6g}")
    else:
        r0 = "R0 is not defined: no state is marked as infected. Name them, as in --infected E,I."
    equilibria = _or_why_not(
        "Equilibria were not computed", lambda: f"Equilibria\n{km.equilibria(model, at=start)}"
    )
    return "\n\n".join([str(model), "\n".join(outcome), r0, equilibria])


def _or_why_not(excuse: str, analyse: Callable[[], str]) -> str:
    """A model that analysis refuses, such as one that depends on time, still gets its run."""
    try:
        return analyse()
    except (ValueError, km.IntegrationError) as error:
        return f"{excuse}: {one_line(error)}"
