import math
import os
import signal
import tracemalloc

import numpy as np
import pytest
import xarray as xr
from distributed import Client, LocalCluster, SchedulerPlugin

import kermack as km
from kermack._sweep import study

SIR = km.models.SIR(beta=5e-4, gamma=0.1)
GRID = {"beta": np.linspace(1e-4, 1e-3, 41), "gamma": np.linspace(0.05, 0.3, 23)}
VACCINATION = km.define(
    """
      -> S : mu
    S -> V : nu * S
    S -> I : beta * S * I
    V -> I : 0.1 * V * I
    I ->   : (mu + gamma) * I
    S ->   : mu * S + 0.01 * S^2
    V ->   : mu * V
    """,
    infected=["I"],
)(mu=0.01, nu=0.02, beta=0.5, gamma=0.1)
VACCINATION_GRID = {"beta": np.linspace(0.1, 2, 13), "nu": np.geomspace(1e-4, 1, 9)}


def outbreaks(**options):
    return km.sweep(SIR, [990, 10, 0], 160, over=GRID, **options)


def campaigns(**options):
    pulses = [km.Pulse(10, "S", "V", 0.5)]
    start = {"S": 0.9, "I": 0.01}
    return km.sweep(VACCINATION, start, 200, over=VACCINATION_GRID, pulses=pulses, **options)


@pytest.fixture
def batches(monkeypatch):
    """The size and options of each batch that is integrated in this process."""
    seen = []

    def summarize(*arguments, **options):
        summary = km.summarize(*arguments, **options)
        if summary.ok.size:
            seen.append((summary.ok.size, options))
        return summary

    monkeypatch.setattr(study, "summarize", summarize)
    return seen


@pytest.fixture(scope="module")
def client():
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            worker_dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.mark.parametrize("scheduler", ["synchronous", "threads"])
@pytest.mark.parametrize("sweep", [outbreaks, campaigns])
def test_local_schedulers_give_the_same_bits(sweep, scheduler):
    xr.testing.assert_identical(sweep(chunks=30).compute(scheduler=scheduler), sweep())


@pytest.mark.parametrize("chunks", [30, 100, 500, 10**9])
def test_each_member_is_run_once_in_tasks_of_about_the_given_size(batches, chunks):
    lazy = outbreaks(chunks=chunks)
    assert not batches
    lazy.compute(scheduler="synchronous")
    sizes = [size for size, _ in batches]
    assert sum(sizes) == 41 * 23
    assert min(chunks, 41 * 23) / 2 < max(sizes) <= chunks
    assert all((options["threads"], options["progress"]) == (1, False) for _, options in batches)


def test_a_huge_grid_costs_nothing_until_a_part_is_asked_for(batches):
    axis = np.linspace(0.1, 1, 10_000)
    model = km.models.SEIR(beta=1, sigma=1, gamma=1)
    over = dict.fromkeys(model.params, axis)
    km.sweep(model, [99, 0, 1, 0], 1, over={"beta": [1]}, chunks=1)  # the imports
    tracemalloc.start()
    lazy = km.sweep(model, [99, 0, 1, 0], 1, over=over, chunks=10**5)
    _, most = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert math.prod(lazy.peak.shape) == 10**12
    assert most < 5e6
    assert not batches

    corner = lazy.isel(beta=-1, sigma=0, gamma=0).compute(scheduler="synchronous")
    assert corner.r0 == pytest.approx(10)
    assert len(batches) == 1


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_to_zarr(tmp_path, batches):
    outbreaks(chunks=100).to_zarr(tmp_path / "grid.zarr")
    assert sum(size for size, _ in batches) == 41 * 23
    xr.testing.assert_identical(xr.open_zarr(tmp_path / "grid.zarr").compute(), outbreaks())


@pytest.mark.parametrize("sweep", [outbreaks, campaigns])
def test_a_cluster_gives_the_same_bits(client, sweep):
    xr.testing.assert_identical(sweep(chunks=30).compute(scheduler=client), sweep())


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_a_cluster_writes_zarr(client, tmp_path):
    outbreaks(chunks=200).to_zarr(tmp_path / "grid.zarr", compute=False).compute(scheduler=client)
    xr.testing.assert_identical(xr.open_zarr(tmp_path / "grid.zarr").compute(), outbreaks())


def test_a_failure_comes_back_from_a_cluster(client):
    model = km.models.LogisticScaled(g=1, h=0, e=0, f=1)
    with pytest.raises(km.IntegrationError, match="g=50"):
        km.sweep(model, [1, 0, 0], 100, over={"g": [0, 50]}, chunks=1).compute(scheduler=client)


class KillHalfWay(SchedulerPlugin):
    """Kills the worker that has just finished the given number of the sweep's blocks."""

    def __init__(self, blocks, pids):
        self.blocks, self.pids, self.killed, self.finished = blocks, pids, None, []

    def transition(self, key, start, finish, *args, worker=None, **details):
        if (start, finish) == ("processing", "memory") and key[0].startswith("sweep"):
            self.finished.append(key)
            if len(self.finished) == self.blocks:
                self.killed = worker
                os.kill(self.pids[worker], signal.SIGKILL)


def test_a_killed_worker_changes_no_bit(client):
    lazy, scheduler = outbreaks(chunks=16), client.cluster.scheduler
    blocks = lazy.peak.data.npartitions
    killer = KillHalfWay(blocks // 2, client.run(os.getpid))
    scheduler.add_plugin(killer, name="killer")
    try:
        result = lazy.compute(scheduler=client)
    finally:
        scheduler.remove_plugin("killer")
    assert killer.killed in killer.pids
    assert killer.killed not in scheduler.workers
    assert len(killer.finished) > blocks, "lost blocks must have been run again"
    xr.testing.assert_identical(result, outbreaks())
