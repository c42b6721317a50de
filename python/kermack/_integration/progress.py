"""The progress bar of a long call."""

import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

_PATIENCE_SECONDS = 1.0
_T = TypeVar("_T")


class Progress:
    """With `wanted=None`, a bar appears after a second, and only where someone is watching."""

    __slots__ = ("_bar", "_began", "_size", "_wanted")

    def __init__(self, size: int, wanted: bool | None) -> None:
        self._size, self._wanted = size, wanted
        self._began = 0.0
        self._bar = self._open(0) if wanted else None

    def __call__(self, finished: float) -> None:
        self._began = self._began or time.monotonic()
        done = int(100 * finished) if self._size == 1 else int(finished)
        if self._bar is not None:
            self._bar.update(done - self._bar.n)
        elif self._wanted is None and time.monotonic() - self._began > _PATIENCE_SECONDS:
            self._wanted = _someone_is_watching()
            self._bar = self._open(done) if self._wanted else None

    def close(self, complete: bool) -> None:
        if self._bar is not None:
            if complete:
                self(self._size)
            self._bar.close()

    def _open(self, done: int) -> Any:
        if _in_notebook() and "ipywidgets" in sys.modules:
            from tqdm.auto import tqdm
        else:
            from tqdm import tqdm
        total, unit = (100, "%") if self._size == 1 else (self._size, " runs")
        return tqdm(total=total, initial=done, unit=unit, unit_scale=total >= 10_000)


@contextmanager
def reporting(wanted: bool | None = None) -> Iterator[Callable[[float], None]]:
    """Gives a function that takes the share of the work that is done."""
    progress, complete = Progress(1, wanted), False
    try:
        yield progress
        complete = True
    finally:
        progress.close(complete)


def watched(items: Sequence[_T]) -> Iterator[_T]:
    """The items, with a progress bar if someone waits long for them."""
    with reporting() as report:
        for done, item in enumerate(items):
            report(done / len(items))
            yield item


def _someone_is_watching() -> bool:
    return _in_notebook() or (sys.stderr is not None and sys.stderr.isatty())


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")
