"""Timing on a machine that may be noisy: one core, interleaved repeats, the best of each."""

import math
import multiprocessing
import os
import re
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

Key = TypeVar("Key")
Timer = Callable[[], float]

CAN_PIN = hasattr(os, "sched_setaffinity")
CORES = sorted(os.sched_getaffinity(0)) if CAN_PIN else list(range(os.cpu_count() or 1))


def pin(cores: Iterable[int]) -> None:
    """Keep this thread, and the threads and processes that it starts, on the given cores."""
    if CAN_PIN:
        os.sched_setaffinity(0, cores)


def cpu_seconds(call: Callable[[], object]) -> float:
    start = time.process_time()
    call()
    return time.process_time() - start


def peak_bytes(reset: bool = False) -> int:
    """The most memory that this process has held; on Linux, since the last reset."""
    if sys.platform != "linux":
        import resource

        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    if reset:
        Path("/proc/self/clear_refs").write_text("5")
    # There, ru_maxrss starts from the parent process's peak.
    return 1024 * int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0])


def timer(call: Callable[[], object], per: float = 1) -> Timer:
    """A timer of the call's processor time, divided by `per`."""
    return lambda: cpu_seconds(call) / per


def repeating_timer(call: Callable[[], object], repeats: int) -> Timer:
    """For a call so short that the cache which its rivals leave behind would count."""
    return timer(lambda: [call() for _ in range(repeats)], repeats)


def race(timers: Mapping[Key, Timer], rounds: int) -> dict[Key, float]:
    """The best reading of each timer. They take turns, so that a slow spell hits them all."""
    best = dict.fromkeys(timers, math.inf)
    for _ in range(rounds):
        for key, read in timers.items():
            best[key] = min(best[key], read())
    return best


@contextmanager
def worker(**environment: str) -> Iterator[ProcessPoolExecutor]:
    """A fresh Python process, started with the given environment variables."""
    before = dict(os.environ)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        os.environ.update(environment)
        try:
            pool.submit(int).result()
        finally:
            os.environ.clear()
            os.environ.update(before)
        yield pool


def in_fresh_process(function: Callable[..., Any], *arguments: object) -> Any:
    with worker() as process:
        return process.submit(function, *arguments).result()
