"""Other names for a model's quantities, as a model that was translated to text has them."""

import re
from collections.abc import Mapping
from typing import TypeVar

T = TypeVar("T")

Settings = Mapping[str, tuple[str, Mapping[str, str]]]
"""For a name that is no parameter, such as a state's: the parameter that it sets, and the
definitions that the text must have for that. It is plain data, since pickles hold it."""


def resolve(settings: Settings, text: str, values: Mapping[str, T]) -> tuple[str, dict[str, T]]:
    """The text in which these values can be set, and the values by their parameters."""
    resolved: dict[str, T] = {}
    for name, value in values.items():
        parameter, definitions = settings.get(name, (name, {}))
        if parameter in resolved:
            raise TypeError(f"{parameter} is given twice, once under another name")
        resolved[parameter] = value
        for defined, formula in definitions.items():
            text = re.sub(rf"(?m)^{defined} = .*", f"{defined} = {formula}", text)
    return text, resolved
