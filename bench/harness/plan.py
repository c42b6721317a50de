"""What one invocation measures, and how thoroughly."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType

from .solver import Solver
from .workloads import Workload

HEADLINE_ERRORS = (1e-6, 1e-10)


@dataclass(frozen=True)
class Plan:
    workloads: Sequence[Workload]
    peers: Mapping[str, ModuleType]
    members: int
    """How many members every solver's error is judged on."""
    rounds: int
    quick: bool
    verbose: bool = False
    """Whether to list what few readers need, such as each solver's setting."""
    sbml: Path | None = None
    """A folder of published models."""
    yardstick: Path | None = None
    """Other C++ for the groups workload, with the `run` of sections/by_hand.cpp."""

    @property
    def solvers(self) -> dict[str, Solver]:
        """The peers' solvers, by name."""
        return {solver.name: solver for peer in self.peers.values() for solver in peer.SOLVERS}
