"""One module for each contestant. A peer's module has `VERSION` and `SOLVERS`."""

from importlib import import_module
from types import ModuleType

from ..solver import MissingToolError

INSTALL = {
    "heyoka": "pip install --only-binary heyoka heyoka",
    "boost": "install Boost's headers (Debian: libboost-dev)",
    "numbalsoda": "pip install numbalsoda (it needs gfortran)",
    "diffrax": "pip install diffrax",
    "scipy": "pip install scipy",
}


def load_peer(name: str) -> ModuleType:
    try:
        return import_module(f".{name}", __name__)
    except (ImportError, OSError, MissingToolError) as reason:
        raise MissingToolError(f"{reason}; to include it, {INSTALL[name]}") from None
