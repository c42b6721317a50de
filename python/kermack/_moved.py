"""Keeps the names in stored pickles valid, wherever the code moves."""

import importlib
import sys
from functools import partial
from types import ModuleType
from typing import TypeVar

_Class = TypeVar("_Class", bound=type)

# From the old name to the modules that now hold its classes.
_MOVED = {
    "_analysis.results": ["_analysis.steady_states.results"],
    "_analysis.threshold_check": ["_analysis.threshold.check"],
    "_model.parameters": ["_model.values.parameters"],
}


def public_result(kind: _Class) -> _Class:
    """Have pickles name the class as `kermack.results` offers it."""
    kind.__module__ = "kermack.results"
    return kind


def keep_old_names() -> None:
    """Give each old name an empty module, which loads the new ones when a class is asked of it."""
    for old, homes in _MOVED.items():
        module = ModuleType(f"{__package__}.{old}")
        vars(module)["__getattr__"] = partial(_find, homes)
        sys.modules[module.__name__] = module


def _find(homes: list[str], name: str) -> object:
    # Tools probe every module for names like __file__, which must not load anything.
    for home in () if name.startswith("__") else homes:
        if hasattr(module := importlib.import_module(f".{home}", __package__), name):
            return getattr(module, name)
    raise AttributeError(name)
