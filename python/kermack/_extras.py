"""Optional dependencies, imported on first use."""

import importlib
from types import ModuleType

_EXTRA_OF = {
    "pandas": "tables",
    "xarray": "tables",
    "dask": "cluster",
    "emcee": "fit",
    "libsbml": "sbml",
}


def import_extra(module: str, needed_by: str) -> ModuleType:
    """Import an optional module, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        extra = _EXTRA_OF[package]
        raise ImportError(
            f"{needed_by} needs {package}, which comes with the extra kermack[{extra}]. "
            f'In a checkout of kermack, run: pip install ".[{extra}]"'
        ) from error
