"""`km.read_sbml`."""

import math
import os
from collections.abc import Iterable

from .._description.names import find_names
from .._messages import warn
from .._model.aliases import Settings
from .._model.family import define
from .._model.model import Model
from .document import open_document
from .printing import Printer
from .signs import may_go_negative
from .translation import Translation, translate


def read_sbml(path: str | os.PathLike[str], infected: Iterable[str] | None = None) -> Model:
    """Read SBML Level 2 or 3 as a model, with the file's values as defaults and its starts.

    `infected` are the ids of the infected species, which R0 and incidence need. An id works in
    `run[...]` with the meaning that it has in SBML's formulas, and `model.replace` sets its value
    or its start. What cannot be translated, such as a delay, is refused by name.

    >>> km.write_sbml(km.models.SIR(beta=5e-4, gamma=0.1), "sir.xml", {"S": 990, "I": 10})
    >>> model = km.read_sbml("sir.xml")
    >>> round(float(km.simulate(model.replace(gamma=0.2), None, 160)["R"][-1]))
    894
    """
    document = open_document(path)
    translation = translate(document)
    system, quantities, _ = translation
    names = system.graph.names
    state_of = {
        id: names[state]
        for id, symbol in quantities.symbols.items()
        if (state := quantities.amounts.get(id, symbol)) in system.starts
    }
    given = document.infected if infected is None else infected
    chosen = [] if given is None else find_names(given, list(state_of), "infected")
    in_flows = {state for flow in system.flows for state in flow.changes}
    if document.signed is None:
        negative = {names[state] for state in may_go_negative(system)}
    else:
        negative = {state_of[id] for id in document.signed if id in state_of}
    signed = [names[s] for s in system.starts if s in in_flows and names[s] in negative]
    heading = [f"infected: {', '.join(state_of[id] for id in chosen)}"] if chosen else []
    heading += [f"signed: {', '.join(signed)}"] if signed else []
    printer = Printer(system)
    settings = _settings(translation, printer)
    try:
        family = define(printer.text(heading), states=[names[state] for state in system.starts])
    except ValueError as error:
        raise document.error(0, f"as model text, {error}") from error
    for note in document.notes:
        warn(note)
    family._settings = settings
    family._renamed = {id: names[s] for id, s in quantities.symbols.items() if names[s] != id}
    return family()


def _settings(translation: Translation, printer: Printer) -> Settings:
    """How `model.replace` sets each id that is not itself a parameter."""
    system, quantities, by_concentration = translation
    names, settings = system.graph.names, {}
    for id, start in quantities.start_names.items():
        lines = {names[n]: printer.formula(f) for n, f in by_concentration.get(id, {}).items()}
        if not math.isfinite(system.graph.values.get(system.definitions[start], math.nan)):
            lines[names[start]] = "0"
        if lines or names[start] != id:
            settings[id] = names[start], lines
    return settings
