"""Batches of the three workloads. Each benchmark also checks its answer."""

import numpy as np
import pytest

import kermack as km
from harness.accuracy import exact_solution, member_errors
from harness.solvers.kermack import BATCH, batch_job
from harness.workloads import DENSE_OUTPUTS, OUTBREAK, WORKLOADS

CHECKED = 32

each_workload = pytest.mark.parametrize("workload", WORKLOADS.values(), ids=WORKLOADS)


def final_error(workload, finals):
    exact = exact_solution(workload, CHECKED)
    return member_errors(finals[:CHECKED, None], exact[:, -1:]).max()


@each_workload
@pytest.mark.parametrize(
    ("outputs", "options"),
    [
        pytest.param(2, {}, id="final state"),
        pytest.param(2, {"atol": 1e-6}, id="explicit atol"),
        pytest.param(2, {"rtol": 1e-10}, id="rtol 1e-10"),
        pytest.param(2, {"defined": True}, id="defined"),
        pytest.param(DENSE_OUTPUTS, {}, id="161 output times"),
    ],
)
def test_simulate(benchmark, workload, outputs, options):
    benchmark.group = workload.name
    job = batch_job(workload, workload.draw(BATCH), workload.times(outputs), **options)
    run = benchmark(job.run)
    assert run.ok.all()
    assert final_error(workload, run.y[:, -1]) < 1e3 * options.get("rtol", 1e-6)


@each_workload
def test_summarize(benchmark, workload):
    benchmark.group = workload.name
    model = workload.model(workload.draw(BATCH))
    summary = benchmark(
        km.summarize, model, workload.start, workload.end, threads=1, progress=False
    )
    assert final_error(workload, summary.final) < 1e-3


def test_a_million_runs_on_every_core(benchmark):
    arguments = OUTBREAK.model(OUTBREAK.draw(1_000_000)), OUTBREAK.start, OUTBREAK.times()
    run = benchmark.pedantic(km.simulate, arguments, {"progress": False}, rounds=3)
    np.testing.assert_allclose(run.y[:, -1].sum(axis=-1), sum(OUTBREAK.start), rtol=1e-6)
    assert final_error(OUTBREAK, run.y[:, -1]) < 1e-3
