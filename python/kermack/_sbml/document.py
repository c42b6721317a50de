"""Opening an SBML file with care, and refusing by name what cannot be translated."""

import os
import re
from dataclasses import dataclass, field
from typing import Any
from xml.parsers import expat

from .._extras import import_extra
from .._messages import brief, located
from .._tables.decoding import read_at_most, unicode_encoding

MAX_BYTES = 50_000_000
MAX_DEPTH = 500
MAX_OPERANDS = 5000
NAMESPACE = "https://kermack.invalid/sbml"
"""That of the annotation of infected and signed species. It is a name, and never fetched."""

_DECLARATION = re.compile(r"\A(\s*)<\?xml[^>\n]*\?>")
_UNSUPPORTED = {
    "algebraicRule": "algebraic rules",
    "priority": "event priorities",
    "listOfObjectives": "flux balance models (the package fbc)",
}
# libsbml's codes for faults in annotations and notes, and in ids or terms that only they use.
_HARMLESS = {*range(10401, 10405), *range(10801, 10806), 10307, 10308, 10309, *range(99401, 99408)}


@dataclass
class Document:
    """The file's `model`, as libsbml reads it."""

    path: str
    model: Any = None
    infected: list[str] | None = None
    signed: list[str] | None = None
    """These two are the ids that `write_sbml` lists in an annotation."""
    mentioned: set[str] = field(default_factory=set)
    """The ids that stand in any formula."""
    notes: list[str] = field(default_factory=list)
    """What was assumed or left out. The reader warns of it."""
    _owner: Any = None

    def error(self, where: Any, message: str) -> ValueError:
        """`where` is a line, or an element of the file."""
        return ValueError(self._placed(where, message))

    def unsupported(self, where: Any, feature: str) -> ValueError:
        return self.error(where, f"{feature} are not supported")

    def note(self, where: Any, message: str) -> None:
        self.notes.append(self._placed(where, message))

    def _placed(self, where: Any, message: str) -> str:
        line = where if isinstance(where, int) else where.getLine()
        return located(self.path, line, message)


def open_document(path: str | os.PathLike[str]) -> Document:
    libsbml = import_extra("libsbml", "read_sbml")
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be the name of a file; got {brief(path)}")
    document = Document(os.fspath(path))
    text = _text(document)
    _Screen(document).check(text)
    document._owner = libsbml.readSBMLFromString(f'<?xml version="1.0" encoding="UTF-8"?>{text}')
    for i in range(document._owner.getNumErrors()):
        fault = document._owner.getError(i)
        message = " ".join(fault.getMessage().strip().rpartition("\n")[2].split())
        # A package that is not required only decorates the model.
        optional = fault.getPackage() not in ("", "core") or "The L3 package" in message
        if (fault.isError() or fault.isFatal()) and not optional:
            if fault.getErrorId() in _HARMLESS:
                continue
            detail = "" if message.startswith("Reference:") else f". {message}"
            raise document.error(
                fault.getLine(), f"invalid SBML: {fault.getShortMessage()}{detail}"
            )
    document.model = document._owner.getModel()
    if document.model is None:
        raise document.error(document._owner, "the file has no model")
    return document


def _text(document: Document) -> str:
    """Without the XML declaration, which is wrong once an editor has saved the file anew."""
    if (data := read_at_most(document.path, MAX_BYTES)) is None:
        raise document.error(0, f"the file is past the limit of {MAX_BYTES // 10**6} MB")
    if data.startswith((b"PK\x03\x04", b"\x1f\x8b")):
        raise document.error(0, "the file is an archive; unpack it, and give the SBML file in it")
    declared = re.match(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]+)""", data[:200])
    for encoding in (unicode_encoding(data), declared[1].decode() if declared else "", "latin-1"):
        try:
            return _DECLARATION.sub(r"\1", data.decode(encoding), count=1)
        except (UnicodeError, LookupError):
            continue
    raise AssertionError("Latin-1 reads any bytes")


class _Screen:
    """A first pass that builds nothing, so that libsbml only meets XML of a safe shape."""

    def __init__(self, document: Document) -> None:
        self._document = document
        self._parser = expat.ParserCreate("UTF-8", " ")
        self._open: list[str] = []
        self._children: list[int] = []
        self._depths: list[int] = []

    def check(self, text: str) -> None:
        parser = self._parser
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler, parser.buffer_text = self._words, True
        parser.StartDoctypeDeclHandler = self._doctype
        try:
            parser.Parse(text.encode(errors="replace"), True)
        except expat.ExpatError as error:
            problem = "the XML is broken" if "<" in text[:1000] else "this is not an SBML file"
            reason = expat.ErrorString(error.code)
            raise self._document.error(error.lineno, f"{problem} ({reason})") from None

    def _doctype(self, name: str, system: str | None, public: str | None, internal: int) -> None:
        if name != "sbml" and not internal:
            raise self._error(f"this is not an SBML file: it is of the type {brief(name)}")
        raise self._error("a DOCTYPE is refused, since it can declare entities; SBML needs none")

    def _start(self, qualified: str, attributes: dict[str, str]) -> None:
        space, _, name = qualified.rpartition(" ")
        if not self._open:
            self._check_root(name, attributes)
        elif len(self._open) >= MAX_DEPTH:
            raise self._error(f"elements nest past the limit of {MAX_DEPTH}")
        elif space == NAMESPACE and name in ("infected", "signed"):
            setattr(self._document, name, attributes.get("species", "").split())
        elif "annotation" not in self._open and "notes" not in self._open:
            self._check_feature(name, attributes)
        if self._children:
            self._children[-1] += 1
        self._open.append(name)
        self._children.append(0)
        self._depths.append(0)

    def _words(self, text: str) -> None:
        if self._open[-1] == "ci":
            self._document.mentioned.add(text.strip())

    def _end(self, _: str) -> None:
        # libsbml nests the operands of a long sum, and recurses through them.
        name, children, depth = self._open.pop(), self._children.pop(), self._depths.pop()
        depth += children if name in ("apply", "piecewise") else 0
        if depth > MAX_OPERANDS:
            raise self._error(f"a formula is past the limit of {MAX_OPERANDS} operands in a row")
        if self._depths:
            self._depths[-1] = max(self._depths[-1], depth)

    def _check_root(self, name: str, attributes: dict[str, str]) -> None:
        if name != "sbml":
            raise self._error(f"this is not an SBML file: it starts with <{name[:40]}>")
        if (level := attributes.get("level", "").strip()) not in ("2", "3"):
            raise self._error(f"SBML Level {level[:9] or '?'} is not supported; use Level 2 or 3")
        for attribute, value in attributes.items():
            space, _, local = attribute.rpartition(" ")
            if local == "required" and value.strip() in ("true", "1"):
                package = re.sub(r"/version\d+$", "", space).rpartition("/")[2]
                if package != "l3v2extendedmath":
                    raise self._error(f"the required package {brief(package)} is not supported")

    def _check_feature(self, name: str, attributes: dict[str, str]) -> None:
        feature = _UNSUPPORTED.get(name)
        if name == "reaction" and attributes.get("fast", "").strip() in ("true", "1"):
            feature = "fast reactions"
        elif name == "csymbol" and attributes.get("definitionURL", "").strip().endswith("/delay"):
            feature = "delays in formulas"
        if feature:
            raise self._document.unsupported(self._parser.CurrentLineNumber, feature)

    def _error(self, message: str) -> ValueError:
        return self._document.error(self._parser.CurrentLineNumber, message)
