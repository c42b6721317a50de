"""How much memory and how many cores this process may use."""

import contextlib
import math
import os
import sys
from functools import cache
from pathlib import Path

_ROOT = Path("/")


def available_memory() -> float:
    """In bytes."""
    limits: list[float] = [
        int(line.split()[1]) * 1024
        for line in _read(_ROOT / "proc/meminfo").splitlines()
        if line.startswith("MemAvailable:")
    ]
    if not limits:
        with contextlib.suppress(ImportError):
            import psutil

            limits.append(psutil.virtual_memory().available)
    for folder in _control_groups("memory"):
        for name in ("memory.max", "memory.limit_in_bytes"):
            if (limit := _read(folder / name)).isdigit():
                limits.append(int(limit))
    return min(limits, default=math.inf)


def default_threads() -> int:
    """One for each core, within a container's quota and OMP_NUM_THREADS; one in a Dask worker."""
    if _in_dask_worker():
        return 1
    affinity = getattr(os, "sched_getaffinity", None)
    limits = [len(affinity(0)) if affinity else os.cpu_count() or 1, *_cpu_quotas()]
    # The first of a list is for the outermost level.
    asked = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    if asked.isdecimal() and int(asked):
        limits.append(int(asked))
    return min(limits)


def _in_dask_worker() -> bool:
    """The scheduler already runs a task on each core."""
    state = getattr(sys.modules.get("distributed.worker"), "thread_state", None)
    return hasattr(state, "execution_state")


@cache
def _cpu_quotas() -> tuple[int, ...]:
    quotas = []
    for folder in _control_groups("cpu"):
        pair = _read(folder / "cpu.max").split() or [
            _read(folder / f"cpu.cfs_{name}_us") for name in ("quota", "period")
        ]
        if len(pair) == 2 and all(word.isdigit() and int(word) for word in pair):
            quotas.append(math.ceil(int(pair[0]) / int(pair[1])))
    return tuple(quotas)


def _control_groups(controller: str) -> set[Path]:
    """The folders of Linux's control groups, of either version, that may limit this process."""
    paths = ["/"]
    for line in _read(_ROOT / "proc/self/cgroup").splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            paths.append(path)
    groups = [Path(path.lstrip("/")) for path in paths]
    return {
        _ROOT / "sys/fs/cgroup" / version / folder
        for version in ("", controller)
        for group in groups
        for folder in (group, *group.parents)
    }


def _read(path: Path) -> str:
    try:
        return path.read_text(errors="replace").strip()
    except OSError:
        return ""
