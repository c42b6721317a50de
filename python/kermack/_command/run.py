"""`kermack run`: one model from the command line to a report, a CSV and a plot."""

import argparse
import math
import os
import sys
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, cast

import numpy as np

import kermack as km

from .._arguments import Floats
from .._description.files import read_model_file
from .._description.names import UnknownNameError, match_name
from .._messages import brief
from .._model.family import Family
from .._tables.writing import as_csv
from .catalogue import families, find_family
from .errors import UsageError
from .outputs import check_writable, rendered, write_all, write_to_stdout
from .report import analysis, outcome
from .values import read_number, read_settings, split_list

if TYPE_CHECKING:
    from .._integration.trajectory import Trajectory

_STANDARD_OUTPUT = "-"
_MOST_NUMBERS = 40_000_000


def run_model(options: argparse.Namespace) -> None:
    family = _family(options.model, options.infected)
    params, given = _settings(family, options.params, options.start)
    model = family(**params)
    start = model._state(given, "--start")
    times = _output_times(options.until, options.step, 1 + len(model.states))
    csv_to_stdout = options.csv == _STANDARD_OUTPUT
    csv = None if options.csv is None or csv_to_stdout else _file("--csv", options.csv)
    plot = None if options.plot is None else _file("--plot", options.plot)
    _check_outputs(options.model, {"--csv": csv, "--plot": plot})
    picture_kind = _picture_kind(plot) if plot else ""

    run = km.simulate(model, start, times)
    text = outcome(model, run)
    files = {}
    if csv:
        files[csv] = _table(run)
    if plot:
        files[plot] = _picture(run, picture_kind)
    # Files come first, so that a reader who closes the pipe early still gets them.
    write_all(files)
    if csv_to_stdout:
        write_to_stdout(_table(run))
    # The analysis can take far longer than the run, so nothing waits for it.
    report = sys.stderr if csv_to_stdout else sys.stdout
    print(text, end="\n\n", file=report, flush=True)
    print(analysis(model, run.y[0]), file=report)


def _family(name: str, infected: str | None) -> Family:
    if not _means_file(name):
        family = find_family(name, "a catalogue model or a file")
        if infected is not None:
            raise UsageError(f"--infected is for model files; {name} names its own infected states")
        return family
    states = None if infected is None else split_list(infected)
    if Path(name).suffix.lower() in (".xml", ".sbml"):
        return cast(Family, km.read_sbml(name, states)._family)
    text = read_model_file(Path(name))
    try:
        return km.define(text, infected=states)
    except UnknownNameError as error:
        raise ValueError(f"--{error}") from error
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from error


def _means_file(name: str) -> bool:
    return name not in families() and os.path.exists(name) and not os.path.isdir(name)


def _settings(
    family: Family, loose: list[str], after_start: list[str]
) -> tuple[dict[str, float], dict[str, float]]:
    """The parameters and the start. In `--start S=990 I=10`, the second word is a state too."""
    pairs = read_settings("parameters", loose)
    strays = [f"{name}={value!r}" for name, value in pairs.items() if _is_state(name, family)]
    start = read_settings("--start", [*after_start, *strays])
    if not start and not family._has_starts:
        raise UsageError("--start must give at least one state, as in S=990,I=10")
    return {name: value for name, value in pairs.items() if not _is_state(name, family)}, start


def _is_state(name: str, family: Family) -> bool:
    is_settable = name in family.parameters or name in family._settings
    return not is_settable and match_name(name, family.states) is not None


def _output_times(until: str, step: str | None, columns: int) -> float | Floats:
    end = _positive("--until", until)
    if step is None:
        return end
    spacing = _positive("--step", step)
    if end / spacing > (most := _MOST_NUMBERS // columns):
        raise UsageError(f"--step must give at most {most:,} rows; got {brief(step)}")
    # The margin keeps a rounding error from adding a row just short of the end.
    count = max(1, math.ceil(end / spacing * (1 - 1e-12)))
    # 3 * 3 / 10 gives 0.9 where 3 * 0.3 gives 0.8999999999999999.
    ratio = Fraction(spacing).limit_denominator(10**6)
    top, bottom = ratio.as_integer_ratio() if float(ratio) == spacing else (spacing, 1)
    return np.append(np.arange(count) * float(top) / bottom, end)


def _positive(option: str, text: str) -> float:
    value = read_number(option, text)
    if value <= 0:
        raise UsageError(f"{option} must be positive; got {brief(text)}")
    return value


def _file(option: str, text: str) -> Path:
    if not os.path.basename(text):
        raise UsageError(f"{option} must name a file; got {brief(text)}")
    return Path(text)


def _check_outputs(model: str, outputs: dict[str, Path | None]) -> None:
    taken = {os.path.realpath(model): "MODEL"} if _means_file(model) else {}
    for option, path in outputs.items():
        if path is not None:
            check_writable(path)
            if (other := taken.setdefault(os.path.realpath(path), option)) != option:
                raise UsageError(f"{option} and {other} must be different files; got {path} twice")


def _picture_kind(path: Path) -> str:
    from matplotlib.backend_bases import FigureCanvasBase

    kind = path.suffix[1:].lower() or "png"
    if kind not in FigureCanvasBase.get_supported_filetypes():
        raise UsageError(
            f"--plot must end in a picture format, such as .png, .pdf or .svg; got {path}"
        )
    return kind


def _table(run: "Trajectory") -> bytes:
    rows = np.column_stack([run.t, run.y])
    return as_csv(["t", *run.states], (row.tolist() for row in rows))


def _picture(run: "Trajectory", kind: str) -> bytes:
    from matplotlib.figure import Figure

    figure = Figure(layout="constrained")
    km.plot.trajectory(run, ax=figure.subplots())
    return rendered(figure, kind)
