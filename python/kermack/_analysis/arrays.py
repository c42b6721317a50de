"""The kinds of array that analysis passes round, and how a batch of them is cut up."""

from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats, Indices, Mask
from .._integration.progress import watched

Complexes = NDArray[np.complex128]
Values = Mapping[str, float | Floats]

_MEMBERS_AT_ONCE, _ENTRIES_AT_ONCE = 16_384, 2_000_000


def slices(count: int, entries: int) -> Iterator[slice]:
    """Runs of members that fit in the cache, if each takes this many numbers."""
    length = max(1, min(_MEMBERS_AT_ONCE, _ENTRIES_AT_ONCE // max(entries, 1)))
    return watched([slice(start, min(start + length, count)) for start in range(0, count, length)])


def parameters_of(values: Values, members: slice | Indices | Mask) -> list[float | Floats]:
    """The parameters of some members, as a `Program` takes them."""
    return [v if isinstance(v, float) else v[members] for v in values.values()]
