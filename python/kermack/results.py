"""The classes of what the calls return, for annotations and `isinstance`. Only calls make them.

Pickles name the classes as they stand here, whichever file defines them.
"""

import importlib as _importlib
import typing as _typing

if _typing.TYPE_CHECKING:
    from ._analysis.steady_states.results import Equilibria, Equilibrium
    from ._analysis.threshold.check import R0Check
    from ._dynamics.results import (
        Bifurcation,
        Branch,
        Chart,
        Curve,
        Cycle,
        Cycles,
        Diagram,
        Ends,
        Junction,
    )
    from ._fitting.observation.likelihood import Likelihood
    from ._fitting.result import Fit, Profile
    from ._integration.firings import Firing
    from ._integration.summarize import Summary

__all__ = [
    "Bifurcation",
    "Branch",
    "Chart",
    "Curve",
    "Cycle",
    "Cycles",
    "Diagram",
    "Ends",
    "Equilibria",
    "Equilibrium",
    "Firing",
    "Fit",
    "Junction",
    "Likelihood",
    "Profile",
    "R0Check",
    "Summary",
]

_NAMES = {
    "_integration.summarize": "Summary",
    "_integration.firings": "Firing",
    "_analysis.steady_states.results": "Equilibria Equilibrium",
    "_analysis.threshold.check": "R0Check",
    "_dynamics.results": "Bifurcation Branch Chart Curve Cycle Cycles Diagram Ends Junction",
    "_fitting.result": "Fit Profile",
    "_fitting.observation.likelihood": "Likelihood",
}

if not _typing.TYPE_CHECKING:

    def __getattr__(name):
        for home, names in _NAMES.items():
            if name in names.split():
                globals()[name] = getattr(_importlib.import_module(f".{home}", __package__), name)
                return globals()[name]
        raise AttributeError(f"module 'kermack.results' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
