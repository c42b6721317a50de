"""`kermack fit`: from a file of cases to estimates, curves and a plot."""

import argparse
import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np

import kermack as km

from .._dates import is_dated, show_dates
from .._messages import brief
from .._tables.table import matches
from .._tables.writing import as_csv
from .clock import read_time, time_column
from .errors import UsageError
from .inputs import Inputs, solver_options
from .results import Results
from .values import read_number, split_list, split_pair
from .wording import naming_flags, reworded

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure

    from .._fitting import Fit

_BETWEEN_BOUNDS = re.compile(r":|\.\.")


def fit_model(options: argparse.Namespace) -> None:
    cases_file, loose, more_free = _sort_words([options.cases, *options.params])
    free = _read_free([*options.free, *more_free])
    inputs = Inputs(options, loose)
    model = inputs.model({name: (low + high) / 2 for name, (low, high) in free.items()})
    start, solver = inputs.start(), solver_options(options)
    results = Results(options, inputs.files | {Path(cases_file): "CASES"})
    if options.until is not None and options.csv is None and options.plot is None:
        raise UsageError("--until continues the curves of --csv and --plot; add one of them")
    cases = _read_cases(cases_file, options)
    cases = _within(_by_last_day(cases) if options.last_day else cases, options.rows)
    first, until = _time("--from", options.first, cases), _time("--until", options.until, cases)
    if until is not None and until < cases.index.to_numpy()[-1]:
        raise UsageError(f"--until must not be before the last row of CASES; got {options.until}")
    observe = _by_column("--observe", options.observe, list(cases.columns))
    if "" in observe and len(observe) > 1:
        raise UsageError("--observe must name each column, as in cases=I, if it has several")
    noise = _by_column("--noise", options.noise, list(cases.columns))
    usual = noise.pop("", "negbin")
    columns = list(cases.columns) if "" in observe else list(observe)
    if odd := [name for name in noise if name not in columns]:
        raise UsageError(f"--noise names {brief(odd[0])}, which is no column of --observe")
    with naming_flags(t="--until"):
        fit = km.fit(
            model,
            start,
            cases,
            observe=observe.get("", observe),
            free=free,
            noise=dict.fromkeys(columns, usual) | noise,
            start=show_dates(first) if is_dated(first) else first,
            **solver,
        )
        head, warned, doubts = str(fit).partition("\nWarning: ")
        results.write(lambda: _table(fit, cases, until), lambda: _picture(fit, until))
    results.report(head + warned + reworded(doubts))


def _sort_words(words: list[str]) -> tuple[str, list[str], list[str]]:
    """CASES, values and bounds. In `--free beta=0:1 gamma=0:1`, the second word is free too."""
    files = [word for word in words if "=" not in word or os.path.exists(word)]
    if not files:
        raise UsageError("CASES is missing: name the CSV file after MODEL")
    words.remove(files[0])
    free = [word for word in words if "@" not in word and _BETWEEN_BOUNDS.search(word)]
    return files[0], [word for word in words if word not in free], free


def _read_free(words: Iterable[str]) -> dict[str, tuple[float, float]]:
    free = {}
    for word in words:
        for name, value in map(split_pair, split_list(word)):
            if not name or len(ends := _BETWEEN_BOUNDS.split(value)) != 2:
                raise UsageError(
                    f"--free must give a name and its bounds, as in beta=0.1:5; got {brief(word)}"
                )
            if name in free:
                raise UsageError(f"--free must give each name once; got {brief(name)} twice")
            low, high = (read_number(f"a bound of {name}", end) for end in ends)
            if low >= high:
                raise UsageError(f"--free must give the lower bound first; got {name}={value}")
            free[name] = low, high
    return free


def _read_cases(path: str, options: argparse.Namespace) -> "pandas.DataFrame":
    where: dict[str, list[str]] = {}
    for word in options.where:
        column, equals, value = word.partition("=")
        if not equals:
            raise UsageError(f"--where must be as in region=North; got {brief(word)}")
        where.setdefault(column.strip(), []).append(value.strip())
    with naming_flags():
        return km.read_cases(
            path,
            time=options.time or None,
            where=where,
            cumulative="" in options.cumulative or options.cumulative or False,
            dayfirst=options.dayfirst,
            weeks=options.weeks,
            decimal=options.decimal,
            encoding=options.encoding,
        )


def _by_last_day(cases: "pandas.DataFrame") -> "pandas.DataFrame":
    from .._fitting.observation.spacing import last_days

    if cases.index.name != "date" or len(cases) < 2:
        raise UsageError("--last-day needs at least two rows with dates in CASES")
    return cases.set_axis(last_days(cases.index.to_numpy())).rename_axis("date")


def _within(cases: "pandas.DataFrame", rows: str | None) -> "pandas.DataFrame":
    if rows is None:
        return cases
    if len(ends := rows.split(".." if ".." in rows else ":")) != 2:
        raise UsageError(f"--rows must be as in 2020-03-01:2020-05-31 or 10:60; got {brief(rows)}")
    first, last = (_time("--rows", end or None, cases) for end in ends)
    if (kept := cases.loc[first:last]).empty:
        times = time_column(cases.index.to_numpy())[1]
        raise UsageError(f"--rows leaves no row of CASES, which has {times[0]} to {times[-1]}")
    return kept


def _time(flag: str, text: str | None, cases: "pandas.DataFrame") -> Any:
    if text is None:
        return None
    has_dates = cases.index.name == "date"
    if isinstance(time := read_time(flag, text), float) == has_dates:
        kind = "a date, such as 2020-03-23" if has_dates else "a number"
        raise UsageError(f"{flag} must be {kind}, as the times in CASES are; got {brief(text)}")
    return time


def _by_column(flag: str, words: Iterable[str], columns: Sequence[str]) -> dict[str, str]:
    """From COLUMN=TEXT. Text without a column is under ""."""
    found: dict[str, str] = {}
    for word in words:
        pairs = [split_pair(item) for item in split_list(word)]
        # A column's own name may hold a comma.
        for name, text in pairs if all(name for name, _ in pairs) else [split_pair(word)]:
            column = next((columns[i] for i in matches(name, columns) if name), name)
            if column in found:
                raise UsageError(f"{flag} must give each column once, as COLUMN=...; got {word!r}")
            found[column] = text
    return found


def _table(fit: "Fit", cases: "pandas.DataFrame", until: Any) -> bytes:
    curves = fit.predict(until)
    heading, clock = time_column(curves.index.to_numpy())
    data = cases[list(curves.columns[::3])].reindex(curves.index).add_suffix("_data")
    values = np.column_stack([curves, data]).tolist()
    rows = ([t, *(x if x == x else None for x in r)] for t, r in zip(clock, values, strict=True))
    return as_csv([heading, *curves.columns, *data.columns], rows)


def _picture(fit: "Fit", until: Any) -> "Figure":
    from matplotlib import pyplot

    figure = cast("Figure", km.plot.fit(fit, until).figure)
    pyplot.close(figure)
    return figure
