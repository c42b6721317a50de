"""A sweep as Dask arrays. A task is sent only its stretch of each axis."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats
from .._extras import import_extra
from .._integration import IntegrationError
from .study import Results, Study


def lazy_results(study: Study, axes: Sequence[Floats], chunks: int, like: Results) -> Results:
    """Dask arrays in place of `study.run(axes)`. `like` is its result on an empty grid."""
    array = import_extra("dask.array", "km.sweep with chunks")
    rank = len(axes) + len(study.batch)
    record = np.dtype([(name, found.dtype, found.shape[rank:]) for name, found in like.items()])
    sides = block_sides([len(axis) for axis in axes], chunks // (math.prod(study.batch) or 1))
    inputs: list[object] = []
    for index, (axis, side) in enumerate(zip(axes, sides, strict=True)):
        inputs += [_stretches(axis, side), (index,)]
    records = array.blockwise(
        _Task(study, record),
        tuple(range(rank)),
        *inputs,
        new_axes=dict(enumerate(study.batch, start=len(axes))),
        align_arrays=False,
        token="sweep",
        meta=np.empty((0,) * rank, record),
    )
    return {name: records[name] for name in like}


def _stretches(axis: Floats, side: int) -> object:
    """An axis as the tasks' own arguments.

    Given Dask arrays instead, Dask builds every task of the grid before it drops the unwanted ones.
    """
    from dask.layers import ArrayValuesDep

    pieces = np.split(axis, range(side, len(axis), side))
    return ArrayValuesDep((tuple(map(len, pieces)),), {(i,): p for i, p in enumerate(pieces)})


def block_sides(lengths: Sequence[int], members: int) -> list[int]:
    """The sides of a block of at most so many members, or else of one.

    Blocks near to a cube cut each axis into few pieces, which keeps Dask's bookkeeping small.
    """
    sides, room = [1] * len(lengths), min(members, math.prod(lengths))
    for done, axis in enumerate(np.argsort(lengths, kind="stable")):
        fair = int(room ** (1 / (len(lengths) - done)) * (1 + 1e-12))
        sides[axis] = max(1, min(lengths[axis], fair, room))
        room //= sides[axis]
    return sides


@dataclass(frozen=True)
class _Task:
    """One block as one array of records, so that all variables come from a single run."""

    study: Study
    record: np.dtype[np.void]

    def __call__(self, *axes: Floats) -> NDArray[np.void]:
        try:
            results = self.study.run(axes)
        except IntegrationError as error:
            block = ", ".join(
                f"{name} from {axis[0]:.6g} to {axis[-1]:.6g}"
                for name, axis in zip(self.study.swept, axes, strict=True)
            )
            raise IntegrationError(f"in the sweep's block with {block}: {error}") from None
        records: NDArray[Any] = np.empty(results["status"].shape, self.record)
        for name, values in results.items():
            records[name] = values
        return records
