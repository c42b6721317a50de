"""Fast simulation and analysis of compartmental epidemic models.

>>> model = km.models.SIR(beta=5e-4, gamma=0.1)
>>> run = km.simulate(model, {"S": 990, "I": 10}, 160)
>>> round(float(run["I"].max()))
480
"""

import importlib as _importlib
import typing as _typing

from . import _build, _moved, models
from ._build import build_info
from ._integration import IntegrationError, Pulse, Trajectory, crossings, simulate, summarize
from ._integration.sampling import stochastic
from ._model.family import define
from ._model.values.schedule import Schedule

if _typing.TYPE_CHECKING:
    from . import plot, reference, results
    from ._analysis import check_r0, endemic_state, equilibria, r0, r0_formula, rt
    from ._dynamics import basins, bifurcate, bifurcation_curves, limit_cycles
    from ._fitting import fit, likelihood, sensitivities
    from ._sbml import read_sbml, write_sbml
    from ._sweep import sweep
    from ._tables.cases import read_cases

__version__ = "0.2.0"

__all__ = [
    "IntegrationError",
    "Pulse",
    "Schedule",
    "Trajectory",
    "basins",
    "bifurcate",
    "bifurcation_curves",
    "build_info",
    "check_r0",
    "crossings",
    "define",
    "endemic_state",
    "equilibria",
    "fit",
    "likelihood",
    "limit_cycles",
    "models",
    "plot",
    "r0",
    "r0_formula",
    "read_cases",
    "read_sbml",
    "reference",
    "results",
    "rt",
    "sensitivities",
    "simulate",
    "stochastic",
    "summarize",
    "sweep",
    "write_sbml",
]

# Loaded on first use, so that a worker which only simulates starts quickly.
_HOME = {
    **dict.fromkeys(("check_r0", "r0", "r0_formula", "rt"), "_analysis"),
    **dict.fromkeys(("endemic_state", "equilibria"), "_analysis"),
    **dict.fromkeys(("basins", "bifurcate", "bifurcation_curves", "limit_cycles"), "_dynamics"),
    **dict.fromkeys(("read_sbml", "write_sbml"), "_sbml"),
    **dict.fromkeys(("fit", "likelihood", "sensitivities"), "_fitting"),
    "sweep": "_sweep",
    "read_cases": "_tables.cases",
    "plot": "plot",
    "reference": "reference",
    "results": "results",
}

if not _typing.TYPE_CHECKING:

    def __getattr__(name):
        if name not in _HOME:
            raise AttributeError(f"module 'kermack' has no attribute {name!r}")
        module = _importlib.import_module(f".{_HOME[name]}", __name__)
        globals()[name] = module if _HOME[name] == name else getattr(module, name)
        return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


# Pickles and tracebacks then use these public names, which last.
for _public in (IntegrationError, Pulse, Schedule, Trajectory, define):
    _public.__module__ = __name__

_build.use_requested_isa()
_moved.keep_old_names()
