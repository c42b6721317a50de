"""The limits of the machine, read from a made-up one."""

import os
import sys
from types import SimpleNamespace

import pytest

import kermack as km
from kermack import _machine


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """Sixteen cores, and a function that writes the system's files."""

    def write(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)

    monkeypatch.setattr(_machine, "_ROOT", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(16), raising=False)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    _machine._cpu_quotas.cache_clear()
    yield write
    _machine._cpu_quotas.cache_clear()


OLD = {"sys/fs/cgroup/cpu/cpu.cfs_period_us": "100000\n"}


@pytest.mark.parametrize(
    ("files", "threads"),
    [
        ({}, 16),
        ({"sys/fs/cgroup/cpu.max": "max 100000\n"}, 16),
        ({"sys/fs/cgroup/cpu.max": "250000 100000\n"}, 3),
        ({"proc/self/cgroup": "0::/job/step\n", "sys/fs/cgroup/job/cpu.max": "50000 100000"}, 1),
        (OLD | {"sys/fs/cgroup/cpu/cpu.cfs_quota_us": "400000\n"}, 4),
        (OLD | {"sys/fs/cgroup/cpu/cpu.cfs_quota_us": "-1\n"}, 16),
    ],
)
def test_a_containers_quota(machine, files, threads):
    machine(files)
    assert _machine.default_threads() == threads


@pytest.mark.parametrize(
    ("text", "threads"), [("3", 3), ("4,2", 4), ("64", 16), ("0", 16), ("x", 16)]
)
def test_omp_num_threads(machine, monkeypatch, text, threads):
    monkeypatch.setenv("OMP_NUM_THREADS", text)
    assert _machine.default_threads() == threads


def test_one_thread_inside_a_dask_worker(machine):
    from distributed import Client

    with Client(processes=False, n_workers=1, dashboard_address=None, protocol="inproc") as client:
        assert client.submit(_machine.default_threads).result() == 1
        assert _machine.default_threads() == 16


def test_memory_on_a_system_without_proc_or_sysconf(machine, monkeypatch):
    monkeypatch.delattr(os, "sysconf", raising=False)
    psutil = SimpleNamespace(virtual_memory=lambda: SimpleNamespace(available=10**8))
    monkeypatch.setitem(sys.modules, "psutil", psutil)
    with pytest.raises(MemoryError, match=r"0\.1 GB is available"):
        km.simulate(km.models.SIR(beta=[1] * 50_000, gamma=1), [1, 1, 0], 1)
