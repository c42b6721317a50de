"""`kermack run`: one model from the command line to a report, a CSV and a plot."""

import argparse
import secrets
from typing import TYPE_CHECKING, Any

import numpy as np

import kermack as km

from .._dates import is_dated
from .._integration.times import DEFAULT_ROWS
from .._integration.trajectory import Trajectory
from .clock import MOST_NUMBERS, output_times
from .columns import find_outputs, read_names, table, totals_among
from .errors import UsageError
from .inputs import Inputs, solver_options
from .report import analysis, chances, outcome
from .results import Results
from .values import read_whole
from .wording import naming_flags

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def run_model(options: argparse.Namespace) -> None:
    inputs = Inputs(options, options.params)
    model, given = inputs.model(), inputs.start()
    layout = model._description.layout
    times = output_times(options.first, options.until, options.step, 1 + layout.size)
    first = times[0] if is_dated(times) else None
    span = times[[0, -1]] if first is not None else float(np.max(times))
    with naming_flags():
        start = model._counted_from(first)._state(given, "--start")
    names, shown = read_names(options.output), read_names(options.show)
    totals = {*totals_among(model, names, "--output"), *totals_among(model, shown, "--show")}
    if options.plot is None and (shown or options.by is not None):
        raise UsageError("--show and --by say what --plot draws; add --plot FILE")
    solver = solver_options(options) | _ensemble(options, times, layout.size)
    results = Results(options, inputs.files)

    is_stochastic = "runs" in solver
    # A summary of many runs needs no trajectories.
    is_kept = not is_stochastic or names or options.csv is not None or options.plot is not None
    simulate: Any = km.stochastic if is_stochastic else km.simulate
    with naming_flags():
        run: Any = None
        if is_kept:
            run = simulate(model, start, times, totals=sorted(totals) or None, **solver)
        outputs = find_outputs(run, names) if names else []
        if is_stochastic:
            text = chances(model, start, span, solver, outputs)
        else:
            text = outcome(model, start, span, solver, run, outputs)
    results.write(lambda: table(run, outputs), lambda: _picture(run, shown, options.by))
    # The analysis can take far longer than the run, so nothing waits for it.
    results.report(f"{model}\n\n{text}")
    if not options.no_analysis:
        for part in analysis(model._counted_from(first), start):
            results.report(f"\n{part}")


def _ensemble(options: argparse.Namespace, times: Any, states: int) -> dict[str, int]:
    if options.runs is None:
        if options.seed is not None:
            raise UsageError("--seed is for stochastic runs; add --runs N")
        return {}
    runs = read_whole("--runs", options.runs, 1)
    rows = runs * (len(times) if np.ndim(times) else DEFAULT_ROWS)
    if options.csv is not None and rows * (2 + states) > MOST_NUMBERS:
        raise UsageError(
            f"--csv may hold {MOST_NUMBERS:,} numbers, and these runs give {rows:,} rows. "
            "Give fewer --runs or a longer --step"
        )
    seed = secrets.randbits(32) if options.seed is None else read_whole("--seed", options.seed, 0)
    return {"runs": runs, "seed": seed}


def _picture(run: Trajectory, shown: list[str], by: str | None) -> "Figure":
    from matplotlib.figure import Figure

    figure = Figure(layout="constrained")
    with naming_flags(states="--show"):
        km.plot.trajectory(run, shown or None, by=by, ax=figure.subplots())
    return figure
