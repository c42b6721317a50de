"""What a trajectory and a summary share."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats
from .._description.layout import Layout
from .._model.model import Model
from .._model.values.states import list_states


class FromModel:
    """A field that is the model's, unless it was set. A million names are spelt only on demand."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, result: "Result | None", owner: type) -> Any:
        return self if result is None else getattr(result._model, self._name)


def from_model() -> Any:
    return FromModel()


@dataclass(frozen=True, eq=False, repr=False, init=False, kw_only=True)
class Result:
    states: tuple[str, ...] = from_model()
    status: NDArray[np.int8]
    """Batch shape: 0 if the run reached the end, and otherwise the kind of its failure."""
    totals: Mapping[str, Floats]
    """The integrals that were asked for, each with any indices of its own last."""
    _model: Model | None = None
    """None in what release 0.1.0 stored."""

    @property
    def ok(self) -> NDArray[np.bool_]:
        """Batch shape: whether each run reached the end."""
        return np.equal(self.status, 0)

    @property
    def _layout(self) -> Layout:
        if self._model is None:
            return Layout(dict.fromkeys(self.states, ()))
        return self._model._description.layout

    @property
    def _listed_states(self) -> str:
        return list_states(self._layout)

    @property
    def _runs(self) -> str:
        runs = f"batch shape {self.status.shape}" if self.status.shape else "one run"
        return f"{runs}, {failed:,} failed" if (failed := np.count_nonzero(self.status)) else runs

    def __setstate__(self, stored: dict[str, Any]) -> None:
        self.__dict__.update({"totals": {}} | stored)
