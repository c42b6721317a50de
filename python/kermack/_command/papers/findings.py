"""A row of the table: what a text prints, beside what the library computes."""

from decimal import Decimal
from typing import Any, NamedTuple


class Finding(NamedTuple):
    quantity: str
    printed: str
    computed: str
    verdict: str
    note: str


def claim(quantity: str, printed: str, computed: str, holds: Any, note: str = "") -> Finding:
    """A statement, and whether the computation bears it out."""
    return Finding(quantity, printed, computed, "agrees" if holds else "differs", note)


def number(quantity: str, printed: str, computed: Any, note: str = "") -> Finding:
    """A printed number. It agrees if it is the computed one, rounded or cut short."""
    last_place = 10.0 ** int(Decimal(printed).as_tuple().exponent)
    holds = abs(float(printed) - computed) < last_place
    return claim(quantity, printed, f"{computed:.7g}", holds, note)


def formula(quantity: str, printed: float, computed: Any, note: str = "") -> Finding:
    """The value of a printed formula."""
    holds = abs(printed - computed) <= 1e-6 * abs(computed)
    return claim(quantity, f"{printed:.7g}", f"{computed:.7g}", holds, note)


def values(model: Any, names: str) -> list[float]:
    """The parameters with these names, given with spaces between them."""
    return [float(model.params[name]) for name in names.split()]


def chosen(model: Any) -> str:
    """A note of parameter values that the text does not give."""
    return "chosen: " + " ".join(f"{name}={value:g}" for name, value in model.params.items())
