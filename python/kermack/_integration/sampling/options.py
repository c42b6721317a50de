"""The options of stochastic runs, and their random streams."""

import numbers
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..._arguments import Floats
from ..._description.description import Description
from ..._messages import brief
from ..options import Options, read_options

MAX_STEPS = 10_000_000

Seed: TypeAlias = "int | np.random.SeedSequence | np.random.Generator | None"


class LeapRules(NamedTuple):
    """As in cpp/stochastic/chain.hpp."""

    few: float
    change: float
    worthwhile: float
    first_delay: float


# A leap takes as long as about 50 single events.
METHODS = {"auto": LeapRules(50, 0.05, 50, 256), "exact": None, "tau": LeapRules(10, 0.07, 3, 8)}


class Streams(NamedTuple):
    """A run's stream is set by the key, its member's number and its own."""

    key: tuple[int, ...]
    members: Floats | None = None
    """By default, their places in the batch."""


def read_seed(seed: object) -> Streams:
    if isinstance(seed, Streams):
        return seed
    if isinstance(seed, np.random.Generator):
        return Streams(tuple(seed.integers(2**64, size=3, dtype=np.uint64).tolist()))
    if not isinstance(seed, np.random.SeedSequence):
        if isinstance(seed, bool) or not isinstance(seed, numbers.Integral | None):
            raise TypeError(
                "seed must be a whole number, a NumPy SeedSequence or Generator, or None; "
                f"got {brief(seed)}"
            )
        if seed is not None and int(seed) < 0:
            raise ValueError(f"seed must be non-negative; got {brief(seed)}")
        seed = np.random.SeedSequence(None if seed is None else int(seed))
    return Streams(tuple(seed.generate_state(3, np.uint64).tolist()))


def read_ensemble_options(
    caller: str, description: Description, given: Mapping[str, Any]
) -> Options:
    """The keywords of a call with `runs=`, checked."""
    for name in ("rtol", "atol"):
        if name in given:
            raise TypeError(
                f"{name} has no meaning for stochastic runs; method='exact' has no error at all"
            )
    shared: Any = {"max_steps": MAX_STEPS, **given}
    method = shared.pop("method", "auto")
    if not isinstance(method, str) or method.lower() not in METHODS:
        raise ValueError(
            f"method must be 'auto', 'exact' or 'tau' for stochastic runs; got {brief(method)}"
        )
    return read_options(caller, description, shared)._replace(method=method.lower())
