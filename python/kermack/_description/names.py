"""Finding a state or parameter by the name that a user gives."""

import keyword
import unicodedata
from collections.abc import Iterable, Sequence

from .._messages import brief, did_you_mean, listing

GREEK = dict(
    zip(
        "αβγδεζηθικλμνξοπρστυφχψω",
        "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho "  # noqa: SIM905
        "sigma tau upsilon phi chi psi omega".split(),
        strict=True,
    )
)
GREEK |= {letter.upper(): name.capitalize() for letter, name in GREEK.items()}
_SPELT_OUT = str.maketrans(GREEK)


def plain_spelling(name: str) -> str:
    """The name as typed on any keyboard: β is beta, and lambda_ is lambda."""
    if not name.isascii():
        name = unicodedata.normalize("NFKC", name).translate(_SPELT_OUT)
    return name[:-1] if name.endswith("_") and keyword.iskeyword(name[:-1]) else name


def match_name(name: object, names: Sequence[str]) -> str | None:
    """The one of `names` that is meant, if any. An exact match wins over another spelling."""
    if not isinstance(name, str):
        return None
    if name in names:
        return str(name)
    spelling = plain_spelling(name)
    return next((known for known in names if plain_spelling(known) == spelling), None)


def find_name(name: object, names: Sequence[str], argument: str, kind: str = "state") -> str:
    """Like `match_name`, and raises an error about `argument` if there is no such name."""
    if not isinstance(name, str):
        raise TypeError(f"{argument} must name a {kind}; got {brief(name)}")
    found = match_name(name, names)
    if found is None:
        known = f"The {kind}s are {listing(names)}." if names else f"There are no {kind}s."
        raise UnknownNameError(
            f"{argument}: {brief(name)} is not a {kind}.{did_you_mean(name, names)} {known}"
        )
    return found


def find_names(
    given: Iterable[object], names: Sequence[str], argument: str, kind: str = "state"
) -> list[str]:
    """Each given name, of which no two may mean the same. One string is one name."""
    if not isinstance(given, Iterable):
        raise TypeError(f"{argument} must be a list of {kind} names; got {brief(given)}")
    exact, spelt = set(names), None
    found: dict[str, None] = {}
    for name in [given] if isinstance(given, str) else given:
        known = name if type(name) is str and name in exact else None
        if known is None and isinstance(name, str):
            spelt = spelt or {plain_spelling(other): other for other in names}
            known = spelt.get(plain_spelling(name))
        known = known or find_name(name, names, argument, kind)
        if known in found:
            raise ValueError(f"{argument} must name each {kind} once; got {known!r} twice")
        found[known] = None
    return list(found)


class UnknownNameError(ValueError, TypeError, KeyError):
    """A name that the model lacks, whether it came as a value, a keyword or a key."""

    def __str__(self) -> str:
        return str(self.args[0])
