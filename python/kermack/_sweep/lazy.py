"""A sweep as Dask arrays. A task is sent only its stretch of each axis."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache, partial
from typing import Any

import numpy as np
from dask.array.blockwise import blockwise
from dask.base import tokenize
from dask.layers import ArrayBlockwiseDep
from numpy.typing import NDArray

from .._arguments import Floats
from .._integration import IntegrationError
from .grid import block_sides
from .study import Results, Study


@dataclass(frozen=True)
class _Stretch:
    values: Floats
    wanted: slice
    start: int
    """Where the wanted part begins in the whole axis."""


class _Stretches(ArrayBlockwiseDep):
    """An axis as the tasks' own arguments, each widened to whole tiles.

    Given Dask arrays instead, Dask builds every task of the grid before it drops the unwanted ones.
    """

    def __init__(self, axis: Floats, side: int, tile: int) -> None:
        whole, rest = divmod(len(axis), side)
        super().__init__(((side,) * whole + (rest,) * (rest > 0 or not whole),))
        self.axis, self.side, self.tile = axis, side, tile

    def __getitem__(self, block: tuple[int, ...]) -> _Stretch:
        start, stop = block[0] * self.side, (block[0] + 1) * self.side
        first, last = start - start % self.tile, stop + -stop % self.tile
        return _Stretch(self.axis[first:last], slice(start - first, stop - first), start)


def lazy_results(study: Study, axes: Sequence[Floats], chunks: int, like: Results) -> Results:
    """Dask arrays in place of `study.run(axes)`. `like` is its result on an empty grid."""
    rank = len(axes) + len(study.batch)
    runs_per_point = math.prod(study.batch) * (study.runs or 1)
    sides = block_sides([len(axis) for axis in axes], chunks // (runs_per_point or 1))

    def blocks(task: Callable[..., Any], name: str, dtype: Any, tile: Sequence[int]) -> Any:
        inputs: list[object] = []
        for index, axis in enumerate(axes):
            inputs += [_Stretches(axis, sides[index], tile[index]), (index,)]
        return blockwise(  # type: ignore[no-untyped-call]
            task,
            tuple(range(rank)),
            *inputs,
            new_axes=dict(enumerate(study.batch, start=len(axes))),
            align_arrays=False,
            token=name,
            meta=np.empty((0,) * rank, dtype),
        )

    names = [name for name in like if name != "r0"]
    record = np.dtype([(name, like[name].dtype, like[name].shape[rank:]) for name in names])
    records = blocks(partial(_summary, study, record), "sweep", record, [1] * len(axes))
    results = {name: records[name] for name in names}
    if study.tile is not None:
        token = tokenize(study) if math.prod(sides) < math.prod(study.tile) else None
        results["r0"] = blocks(partial(_r0, study, token), "r0", np.float64, study.tile)
    return results


def _summary(study: Study, record: np.dtype[np.void], *stretches: _Stretch) -> NDArray[np.void]:
    """One block as one array of records, so that all its variables come from a single run."""
    axes = [stretch.values for stretch in stretches]
    try:
        results = study.summarize(axes, [stretch.start for stretch in stretches])
    except IntegrationError as error:
        block = ", ".join(
            f"{swept.part.name} from {axis[0]:.6g} to {axis[-1]:.6g}"
            for swept, axis in zip(study.swept, axes, strict=True)
        )
        raise IntegrationError(f"in the sweep's block with {block}: {error}") from None
    records: NDArray[Any] = np.empty((*map(len, axes), *study.batch), record)
    for name, values in results.items():
        records[name] = values
    return records


@dataclass(frozen=True)
class _Tiles:
    key: tuple[object, ...]
    study: Study = field(compare=False)
    axes: list[Floats] = field(compare=False)


@lru_cache(maxsize=8)
def _shared_r0(tiles: _Tiles) -> Floats:
    return tiles.study.r0(tiles.axes)


def _r0(study: Study, token: str | None, *stretches: _Stretch) -> Floats:
    """With a token that names the sweep, tasks in one process share the tiles that they find."""
    axes = [stretch.values for stretch in stretches]
    key = (token, *(axis.tobytes() for axis in axes))
    found = study.r0(axes) if token is None else _shared_r0(_Tiles(key, study, axes))
    return found[tuple(stretch.wanted for stretch in stretches)].copy()
