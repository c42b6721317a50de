import math
import os
import signal
import tracemalloc

import numpy as np
import psutil
import pytest
import xarray as xr
from distributed import Client, LocalCluster, SchedulerPlugin

import kermack as km
from kermack._sweep import dataset, study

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
            # Even with no dashboard, the scheduler serves its health, by default on port 8787.
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.mark.parametrize("scheduler", ["synchronous", "threads"])
@pytest.mark.parametrize("sweep", [outbreaks, campaigns])
def test_local_schedulers_give_the_same_bits(sweep, scheduler):
    xr.testing.assert_identical(sweep(chunks=30).compute(scheduler=scheduler), sweep())


@pytest.mark.parametrize(("tile", "chunks"), [(16_384, 1), (16_384, 5), (6, 4), (4, 15)])
def test_r0_has_the_same_bits_however_the_grid_is_cut(monkeypatch, tile, chunks):
    # Here R0 rounds differently for one member alone, for a row, and for the whole grid.
    monkeypatch.setattr(dataset, "_R0_TILE", tile)
    model = km.models.LogisticSIRS(A=1, k=1, beta=1, phi=0, C1=1, C2=1, delta=1, nu=0.1)
    over = {"A": np.linspace(0.3, 2, 7), "k": np.linspace(0.1, 1, 4)}
    plain, lazy = (km.sweep(model, [1, 1, 0], 1, over=over, chunks=c).r0 for c in (None, chunks))
    xr.testing.assert_identical(lazy.compute(scheduler="synchronous"), plain)
    xr.testing.assert_allclose(plain, (plain.A - 0.1) / plain.k, rtol=1e-12)


def test_small_tasks_share_the_r0_of_their_tile(monkeypatch):
    calls = []
    monkeypatch.setattr(study, "r0", lambda *given: calls.append(given) or km.r0(*given))
    for gamma in (0.125, 0.25):
        lazy = km.sweep(SIR.replace(gamma=gamma), [9, 1, 0], 1, over={"beta": range(20)}, chunks=2)
        assert lazy.r0.compute(scheduler="synchronous").values == pytest.approx(
            9 * np.arange(20) / gamma
        )
    assert len(calls) == 2


def test_r0_alone_integrates_nothing(batches):
    assert outbreaks(chunks=500).r0.max().compute() == pytest.approx(990 * 1e-3 / 0.05)
    assert not batches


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


def test_the_cluster_listens_on_loopback_only(client):
    pids = [os.getpid(), *client.run(os.getpid).values()]
    sockets = [found for pid in pids for found in psutil.Process(pid).net_connections()]
    assert {found.laddr.ip for found in sockets if found.status == "LISTEN"} == {"127.0.0.1"}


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


@pytest.mark.posix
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


def test_sweeps_that_differ_only_in_labels_share_no_tasks():
    model = km.define("a in {u, v}; X[a] -> : k * X[a]")(k=0)
    first, second = (
        km.sweep(model, {"X": 4}, 2, {"k": [0]}, chunks=1, pulses=[km.Pulse(1, "X", None, shares)])
        for shares in ({"u": 0.5, "v": 0}, {"v": 0.5, "u": 0})
    )
    assert (first.final - second.final).values.tolist() == [[-2, 2]]
