"""`km.write_sbml`."""

import math
import os
import re
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

from .._dates import is_dated
from .._description.description import Description, When
from .._description.graph import TIME, Node
from .._description.names import plain_spelling
from .._description.operators import OPERATORS
from .._integration.moves import Move, read_moves
from .._integration.pulse import Pulse, as_pulses
from .._integration.times import read_times
from .._labels import Batch
from .._messages import brief, warn
from .._model.model import Model, as_model
from .._model.values.schedule import Schedule
from .._model.values.states import StateLike
from .document import NAMESPACE
from .markup import Formula, Markup, as_number, as_truth, call, name, number, piecewise, time
from .system import Names

_CORE = "http://www.sbml.org/sbml/level3/version2/core"
_UNITLESS = "dimensionless"
_LISTS = ("Compartments", "Species", "Parameters", "InitialAssignments", "Rules", "Reactions")


def write_sbml(
    model: Model,
    path: str | os.PathLike[str],
    y0: StateLike | None = None,
    *,
    pulses: Pulse | Iterable[Pulse] = (),
) -> None:
    """Write one model as SBML Level 3 Version 2, which starts at time 0 from `y0`.

    States that `y0` leaves out get the model's own starts, or 0. Flows become reactions, named
    expressions and schedules become rules, and `when` lines and `pulses` become events. Indices
    are written out, so that `S[child]` has the id `S_child`.

    >>> km.write_sbml(km.models.SIR(beta=5e-4, gamma=0.1), "sir.xml", {"S": 990, "I": 10})
    >>> km.read_sbml("sir.xml").states
    ('S', 'I', 'R')
    """
    model = as_model(model)._written_out()
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be the name of a file; got {brief(path)}")
    if model._shape:
        raise ValueError(f"SBML holds one model; got a batch of shape {model._shape}")
    for parameter, schedule in model._schedules.items():
        if schedule._dated:
            raise ValueError(f"SBML has no dates; give the schedule of {parameter} in days")
    writer = _Writer(model, y0)
    writer.add_pulses(as_pulses(pulses))
    contents = writer.document()
    with open(path, "wb") as file:
        file.write(contents)


class _Writer:
    def __init__(self, model: Model, y0: StateLike | None) -> None:
        self._model, self._description = model, model._description
        description, graph = self._description, self._description.graph.copy()
        self._lists = {kind: Element(f"listOf{kind}") for kind in (*_LISTS, "Events")}
        self._names = Names(reserved=())
        wanted = dict.fromkeys([*description.states, *description.parameters, *description.named])
        # Names that are ids already go first, so that no made-up id takes one.
        self._id = {n: self._fresh(n) for n in sorted(wanted, key=lambda n: _as_id(n) != n)}
        self._states = [self._id[state] for state in description.states]
        own_start = model._state(None if description.starts else {}, "y0")
        self._start = own_start if y0 is None else model._state(y0, "y0")
        if self._start.ndim > 1:
            raise ValueError(f"SBML holds one start; y0 has the shape {self._start.shape}")
        named = {n: node for n, node in description.named.items() if n not in model._values}
        ids = {node: self._id[n] for n, node in named.items() if graph.operands[node]}
        ids |= {graph.symbol(n): self._id[n] for n in (*description.states, *model._values)}
        self._markup = Markup(graph, ids, self._add_part, self._empty_divisions())

        self._add_species()
        for parameter, value in model._values.items():
            given = _scheduled(value) if isinstance(value, Schedule) else float(value)
            self._add_parameter(self._id[parameter], parameter, given)
        for word, node in named.items():
            self._add_parameter(self._id[word], word, as_number(self._markup.spell(node)))
        for state, node in description.starts.items():
            if self._start[state] == own_start[state] and node not in graph.values:
                assignment = self._add("InitialAssignments", "initialAssignment")
                assignment.set("symbol", self._states[state])
                _add_math(assignment, self._value(node))
        self._add_changes()

    def _fresh(self, wanted: str) -> str:
        return self._names.fresh(_as_id(wanted))

    def _add(self, kind: str, tag: str, **attributes: str) -> Element:
        return SubElement(self._lists[kind], tag, attributes)

    def _value(self, node: Node) -> Formula:
        return as_number(self._markup.use(node))

    def _add_parameter(self, id: str, label: str, value: float | Formula) -> Element:
        parameter = self._add("Parameters", "parameter", id=id, name=label, units=_UNITLESS)
        parameter.set("constant", "false" if isinstance(value, Formula) else "true")
        if isinstance(value, Formula):
            _add_math(self._add("Rules", "assignmentRule", variable=id), value)
        else:
            parameter.set("value", repr(value))
        return parameter

    def _add_part(self, formula: Formula) -> str:
        id = self._fresh("part")
        self._add_parameter(id, id, formula)
        return id

    def _add_species(self) -> None:
        home = self._fresh("population")
        size = {"size": "1", "spatialDimensions": "3", "units": _UNITLESS}
        self._add("Compartments", "compartment", id=home, constant="true", **size)
        for id, label, amount in zip(self._states, self._model.states, self._start, strict=True):
            species = self._add("Species", "species", id=id, name=label, compartment=home)
            species.attrib.update(
                initialAmount=repr(float(amount)),
                hasOnlySubstanceUnits="true",
                boundaryCondition="false",
                constant="false",
            )

    def _add_changes(self) -> None:
        description, states = self._description, self._states
        assigned = {state for when in description.whens for state, _ in when.assignments}
        for state, node in description.equations.items():
            if node != description.graph.zero or state not in assigned:
                rule = self._add("Rules", "rateRule", variable=states[state])
                _add_math(rule, self._value(node))
        for flow in description.flows:
            if flow.changes:
                self._add_reaction({states[i]: n for i, n in flow.changes}, self._value(flow.rate))
        for when in _true_for_an_instant(description):
            warn(
                f"{brief(when.text)} holds only for an instant, which other programs may step "
                "over. For them, write >= or <=, and a pulse for what repeats."
            )
        for when in description.whens:
            values = {states[state]: self._value(node) for state, node in when.assignments}
            self._add_event("when", as_truth(self._markup.use(when.condition)), values)

    def _add_reaction(self, changes: dict[str, float], rate: Formula) -> None:
        sides = [[id for id, change in changes.items() if change * sign > 0] for sign in (-1, 1)]
        id = self._fresh("_to_".join("_".join(side) or "outside" for side in sides))
        reaction = self._add("Reactions", "reaction", id=id, reversible="false")
        for tag, side in zip(("listOfReactants", "listOfProducts"), sides, strict=True):
            for species in side:
                holder = reaction.find(tag) if species != side[0] else SubElement(reaction, tag)
                assert holder is not None
                count = repr(abs(float(changes[species])))
                SubElement(
                    holder,
                    "speciesReference",
                    species=species,
                    stoichiometry=count,
                    constant="true",
                )
        if modifiers := sorted(rate.ids.intersection(self._states) - changes.keys()):
            holder = SubElement(reaction, "listOfModifiers")
            for species in modifiers:
                SubElement(holder, "modifierSpeciesReference", species=species)
        _add_math(SubElement(reaction, "kineticLaw"), rate)

    def _add_event(self, kind: str, condition: Formula, values: dict[str, Formula]) -> None:
        event = self._add("Events", "event", id=self._fresh(kind), useValuesFromTriggerTime="false")
        _add_math(SubElement(event, "trigger", initialValue="false", persistent="true"), condition)
        holder = SubElement(event, "listOfEventAssignments")
        for id, value in values.items():
            _add_math(SubElement(holder, "eventAssignment", variable=id), value)

    def add_pulses(self, pulses: tuple[Pulse, ...]) -> None:
        """Those with the same times are one event, since SBML leaves the order of events open."""
        groups: dict[tuple[float, float], dict[str, Formula]] = {}
        for move in _moves(self._model, pulses):
            values = groups.setdefault((move.time.item(), move.every.item()), {})
            for i, size in enumerate(np.broadcast_to(move.size, move.members)):
                moved = number(size)
                if move.source >= 0:
                    there = values.get(id := self._states[move.source + i], name(id))
                    moved = call("min" if move.by_amount else "times", moved, there)
                    values[id] = call("minus", there, moved)
                if move.target >= 0:
                    there = values.get(id := self._states[move.target + i], name(id))
                    values[id] = call("plus", there, moved)
        for (first, every), values in groups.items():
            due = number(first)
            if every:
                id = self._fresh("next_pulse")
                first += every * max(0, math.ceil(-first / every))
                self._add_parameter(id, id, first).set("constant", "false")
                due, values[id] = name(id), call("plus", name(id), number(every))
            if first >= 0:
                self._add_event("pulse", call("geq", time(), due), values)

    def _empty_divisions(self) -> set[Node]:
        """The divisions that are 0/0 at the start, as in a group with nobody in it."""
        description, graph = self._description, self._description.graph
        given: dict[str, Any] = dict(zip(description.states, self._start, strict=True))
        given |= dict(zip(self._model._values, self._model._rows(0.0), strict=True)) | {TIME: 0.0}
        values, empty = dict(graph.values), set()
        for node, operands in enumerate(graph.operands):
            operation, x = graph.operations[node], [values[operand] for operand in operands]
            if operation == "div" and x == [0, 0]:
                empty.add(node)
                values[node] = 0.0
            elif node in graph.names:
                values[node] = float(np.ravel(given.get(graph.names[node], math.nan))[0])
            elif node not in values:
                try:
                    values[node] = OPERATORS[operation].value(*x)
                except (ArithmeticError, ValueError):
                    values[node] = math.nan
        return empty

    def document(self) -> bytes:
        root = Element("sbml", {"xmlns": _CORE, "xmlns:sbml": _CORE}, level="3", version="2")
        units = dict.fromkeys(("substanceUnits", "timeUnits", "extentUnits"), _UNITLESS)
        model = SubElement(root, "model", units, id=self._fresh(self._model._family._name))
        kinds = SubElement(SubElement(model, "annotation"), "kinds", xmlns=NAMESPACE)
        infected = [self._id[state] for state in self._model.infected]
        signed = [self._states[state] for state in sorted(self._description.signed)]
        for kind, ids in (("infected", infected), ("signed", signed)):
            SubElement(kinds, kind, species=" ".join(ids))
        model.extend(holder for holder in self._lists.values() if len(holder))
        indent(root)
        contents: bytes = tostring(root, "UTF-8", xml_declaration=True)
        return contents + b"\n"


def _true_for_an_instant(description: Description) -> Iterator[When]:
    """The lines that test something for equality while it moves."""
    graph = description.graph
    rates = zip(description.state_nodes, description.derivatives, strict=True)
    moving = {graph.symbol(TIME), *(state for state, rate in rates if rate != graph.zero)}
    for when in description.whens:
        for node in graph.beneath([when.condition]):
            operation = graph.operations[node]
            if moving.isdisjoint(graph.operands[node]):
                continue
            if operation == "eq":
                yield when
                break
            if operation == "mod" or not OPERATORS[operation].jumps:
                moving.add(node)


def _moves(model: Model, pulses: tuple[Pulse, ...]) -> Iterator[Move]:
    if any(is_dated(pulse.time) for pulse in pulses):
        raise ValueError("SBML has no dates, and a pulse has; give its time in days")
    for label, moves in read_moves(
        pulses, model._description.layout, read_times(1), Batch()
    ).items():
        if any(move.shape for move in moves):
            raise ValueError(f"SBML holds one model; {label} is a batch")
        yield from moves


def _as_id(word: str) -> str:
    id = plain_spelling(word).replace("+", "plus")
    id = re.sub(r"[^A-Za-z0-9_]+", "_", id.removesuffix("]"))
    return f"_{id}" if id[0].isdigit() else id


def _add_math(parent: Element, formula: Formula) -> None:
    SubElement(parent, "math", xmlns="http://www.w3.org/1998/Math/MathML").append(formula.element)


def _scheduled(schedule: Schedule) -> Formula:
    entries = list(zip(schedule.times.tolist(), schedule.values.tolist(), strict=True))
    pieces = [(number(entries[0][1]), entries[0][0])] if schedule.kind == "linear" else []
    for (start, first), (end, last) in pairwise(entries):
        if schedule.kind == "step" or first == last:
            pieces.append((number(first), end))
        elif end > start:
            elapsed = call("minus", time(), number(start))
            rise = call("times", number((last - first) / (end - start)), elapsed)
            pieces.append((call("plus", number(first), rise), end))
    formula = number(entries[-1][1])
    # In chunks, since readers limit the number of operands.
    for at in reversed(range(0, len(pieces), 1000)):
        chunk = pieces[at : at + 1000]
        formula = piecewise(
            [(value, call("lt", time(), number(end))) for value, end in chunk], formula
        )
    return formula
