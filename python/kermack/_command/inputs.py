"""From the words that `run` and `fit` share to a model, its start and the solver's options."""

import argparse
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, cast

import kermack as km

from .._description.files import read_model_file
from .._description.layout import Layout
from .._description.names import UnknownNameError
from .._description.syntax.statements import Statements
from .._messages import brief
from .._model.family import Family
from .._model.model import Model
from .._model.values.groups import find_part, match_part
from .._tables.labelled import Timed, read_parameter, read_start
from .catalogue import families, find_family
from .dimensions import find_dims
from .errors import UsageError
from .values import (
    Settings,
    read_number,
    read_path,
    read_settings,
    read_whole,
    split_list,
    split_settings,
)
from .wording import naming_flags, with_dims_flag


class Inputs:
    def __init__(self, options: argparse.Namespace, loose: Sequence[str]) -> None:
        """`loose` are the name=value words that follow no flag."""
        items = [item for word in options.start for item in split_settings(word)]
        self._start_files = [read_path("--start", item) for item in items if item[0] == "@"]
        start = read_settings("--start", [item for item in items if item[0] != "@"])
        pairs = read_settings("parameters", loose)
        tables = {n: v for n, v in [*pairs.items(), *start.items()] if isinstance(v, Path)}
        self.family = _family(options, tables, self._start_files)
        self._params: Settings = {}
        self._start: Settings = {}
        # In `--start S=990 I=10`, the second word is a state too.
        for is_start, given in ((True, start), (False, pairs)):
            for name, value in given.items():
                if not is_start and not self._is_state(name):
                    self._params[name] = value
                elif self._start.setdefault(name.removesuffix("(0)"), value) is not value:
                    raise UsageError(f"--start must give each name once; got {brief(name)} twice")
        if not self._start and not self._start_files and not self.family._has_starts:
            raise UsageError("--start must give at least one state, as in S=990,I=10")
        self._linear = [name for word in options.linear for name in split_list(word)]
        self.files = {path: f"{name}=@FILE" for name, path in tables.items()}
        """Those that are read, each with the argument that names it."""
        self.files |= dict.fromkeys(self._start_files, "--start")
        if _means_file(options.model):
            self.files[Path(options.model)] = "MODEL"

    def _is_state(self, name: str) -> bool:
        family = self.family
        is_settable = name in family.parameters or name in family._settings
        base = name.removesuffix("(0)").partition("[")[0]
        return not is_settable and family._description.layout.match(base) is not None

    def model(self, fallbacks: Mapping[str, float] | None = None) -> Model:
        """`fallbacks` are for parameters that have no other value; other names are passed over."""
        layout, values = self.family._parameter_layout, {}
        linear = {find_part(layout, name, "--linear", "parameter").name for name in self._linear}
        for name, given in self._params.items():
            value = _read(given, name, layout, "parameter")
            if isinstance(value, Timed):
                own = find_part(layout, name, name).name
                value = km.Schedule(*value, kind="linear" if own in linear else "step")
                linear.discard(own)
            values[name] = value
        if linear:
            name = min(linear)
            raise UsageError(f"--linear is for schedules; give one as {name}=@FILE")
        known = [part for name in values if (part := match_part(layout, name))]
        for name, number in (fallbacks or {}).items():
            part = match_part(layout, name)
            is_open = part is not None and part.base in self.family.parameters
            if part and is_open and not any(k.name in (part.name, part.base) for k in known):
                values[name] = number
        with naming_flags():
            return self.family(**values)

    def start(self) -> dict[str, Any] | None:
        """What is typed holds over a file."""
        layout = self.family._description.layout
        start: dict[str, Any] = {}
        for path in self._start_files:
            start |= read_start(path, layout.names)
        typed = {}
        for name, given in self._start.items():
            part = find_part(layout, name, "--start")
            if part.name in typed:
                raise UsageError(f"--start must give each name once; got {part.name!r} twice")
            typed[part.name] = _read(given, name, layout, "state")
            if isinstance(typed[part.name], Timed):
                raise ValueError(f"{given}: the start of {name} cannot be a schedule")
        kept = {name: v for name, v in start.items() if name.partition("[")[0] not in typed}
        return kept | typed or None


def solver_options(options: argparse.Namespace) -> dict[str, Any]:
    """Only those that were given, since the defaults differ between the calls."""
    found: dict[str, Any] = {} if options.method is None else {"method": options.method}
    for name in ("rtol", "atol"):
        if (text := getattr(options, name)) is not None:
            found[name] = read_number(f"--{name}", text)
    if options.max_steps is not None:
        found["max_steps"] = read_whole("--max-steps", options.max_steps, 1)
    return found


def _read(given: float | Path, name: str, layout: Layout, kind: str) -> Any:
    if not isinstance(given, Path):
        return given
    part = find_part(layout, name, f"{name}=@{given}", kind)
    labels = [[*map(str, dimension.labels)] for dimension in part.dimensions]
    try:
        return read_parameter(given, part.name, labels)
    except ValueError as error:
        if labels or "as its time" not in str(error):
            raise
        hint = f"{name} has no index in the model, so a file for it is a schedule"
        raise ValueError(f"{str(error).rstrip('.')}. Hint: {hint}.") from error


def _family(
    options: argparse.Namespace, tables: Mapping[str, Path], starts: Sequence[Path]
) -> Family:
    name, infected = options.model, options.infected
    is_sbml = Path(name).suffix.lower() in (".xml", ".sbml")
    if options.dims and (is_sbml or not _means_file(name)):
        raise UsageError(f"--dims is for a file of model text, which {brief(name)} is not")
    if not _means_file(name):
        family = find_family(name, "a catalogue model or a file")
        if infected is not None:
            raise UsageError(f"--infected is for model files; {name} names its own infected states")
        return family
    states = None if infected is None else split_list(infected)
    if is_sbml:
        with naming_flags():
            return cast(Family, km.read_sbml(name, states)._family)
    text = read_model_file(Path(name))
    try:
        statements = Statements(text)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from error
    dims = find_dims(statements, options.dims, tables, starts)
    try:
        return km.define(text, infected=states, dims=dims)
    except UnknownNameError as error:
        raise ValueError(f"--{error}") from error
    except ValueError as error:
        raise ValueError(f"{name}: {with_dims_flag(str(error))}") from error


def _means_file(name: str) -> bool:
    return name not in families() and os.path.exists(name) and not os.path.isdir(name)
