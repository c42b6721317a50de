"""What fixes a run, and what must not change it."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import kermack as km
from kermack import _core

SIR = km.models.StandardSIR(beta=2, gamma=1)
POLICY = km.define(
    """infected: I
    S -> I : b*if(shut > 0, 0.5, 1)*(1 + 0.2*sin(t))*S*I/(S + I + R); I -> R : I
    when I > 1500 : shut = 1
    load = I*(2 + cos(t))"""
)(b=km.Schedule([0, 4], [3, 2]))
CASES = {
    "events": (SIR, [300, 2, 0], {"method": "exact"}),
    "leaps": (SIR, [1e6, 2, 0], {}),
    "policy": (POLICY, {"S": 3e4, "I": 2}, {"pulses": km.Pulse(3, "S", "R", 0.1), "method": "tau"}),
}
each_case = pytest.mark.parametrize("case", CASES)


def run(case, t=20, **options):
    model, y0, own = CASES[case]
    return km.stochastic(model, y0, t, **{"runs": 100, "seed": 5, **own, **options})


@each_case
def test_a_run_does_not_depend_on_the_others(case):
    whole = run(case, runs=150, threads=1, incidence=True)
    for runs, threads in ((1, 1), (7, 1), (33, 2), (150, 3)):
        part = run(case, runs=runs, threads=threads, incidence=True)
        for name in ("y", "steps", "incidence"):
            assert (getattr(part, name) == getattr(whole, name)[:runs]).all()


@each_case
def test_a_run_does_not_depend_on_what_is_recorded(case):
    model, y0, options = CASES[case]
    fine = run(case, incidence=True, totals=["I"])
    assert (run(case, [0, 20]).y == fine.y[:, ::200]).all()
    summary = km.summarize(model, y0, 20, runs=100, seed=5, totals=["I"], **options)
    assert (summary.final == fine.y[:, -1]).all()
    assert (summary.infections == fine.incidence.sum(axis=1)).all()
    assert summary.totals["I"] == pytest.approx(fine.totals["I"].sum(axis=1), rel=1e-7)
    assert (summary.extinct == (fine["I"][:, -1] == 0)).all()
    assert (summary.peak >= 0.98 * fine["I"].max(axis=1)).all()
    assert ((fine.t >= summary.extinction_time[:, None]) == (fine["I"] == 0)).all()


def test_every_instruction_set_takes_the_same_events(isa):
    here = run("events").y
    _core.use_isa(km.build_info()["available"][0])
    assert (run("events").y == here).all()
    assert len(np.unique(here[:, -1, 0])) > 20


def test_seeds():
    def draws(seed):
        return run("events", seed=seed).y.tobytes()

    generator = np.random.default_rng(1)
    assert draws(5) == draws(np.int64(5)) == draws(np.random.SeedSequence(5))
    assert draws(generator) == draws(np.random.default_rng(1))
    seeds = (0, 1, 2**200, None, None, generator, np.random.default_rng(1))
    assert len(set(map(draws, seeds))) == len(seeds)


def test_neighbouring_runs_members_and_seeds_are_uncorrelated():
    model = km.define("I -> : g*I", infected=["I"])(g=np.ones(300))
    waits = [km.summarize(model, [1], 99, runs=300, seed=s).extinction_time for s in range(4)]
    centred = np.array(waits) - 1
    assert len(np.unique(centred)) == centred.size
    for axis in range(3):
        assert abs((centred * np.roll(centred, 1, axis)).mean()) < 4 / np.sqrt(centred.size)


def test_a_batch_keeps_each_members_values():
    rates = np.array([[1.0], [3.0]])
    model = km.define("-> X : a*b; half = a/2")(a=rates, b=km.Schedule([0, 1], [100, 200]))
    pulse = km.Pulse([0, 1, 9], None, "X", amount=1000)
    result = km.stochastic(model, [[0], [10], [20]], [0, 2], runs=4000, seed=1, pulses=pulse)
    assert result.y.shape == (2, 3, 4000, 2, 1)
    assert result["X"][..., 1].mean(-1) == pytest.approx(300 * rates + [1000, 1010, 20], abs=2)
    assert (result["half"] == rates[..., None, None] / 2).all()
    assert result.to_xarray()["X"].dims == ("member_0", "member_1", "run", "t")
    assert (pickle.loads(pickle.dumps(result))["half"] == result["half"]).all()


def test_dates():
    days = pd.date_range("2020-02-01", "2020-02-21")
    dated = SIR.replace(beta=km.Schedule(["2020-02-01", "2020-02-04"], [2, 1]))
    by_date, by_number = (
        km.stochastic(model, [300, 5, 0], t, runs=20, seed=1, pulses=km.Pulse(at, "S", "R", 0.5))
        for model, t, at in (
            (dated, days, "2020-02-03"),
            (SIR.replace(beta=km.Schedule([0, 3], [2, 1])), range(21), 2),
        )
    )
    assert (by_date.y == by_number.y).all()
    assert by_date.to_pandas().index[-1] == (19, days[-1])


def test_totals_and_peaks_of_expressions():
    text = "infected: I; I -> : I; twice = 2*I; wave = I*(2 + sin(3*t)); late = if(t > 0.7, I, 0)"
    summary = km.summarize(
        km.define(text)(), [1], 50, runs=500, seed=1, of="wave", totals=["twice", "wave", "late"]
    )
    end = summary.extinction_time
    assert summary.totals["twice"] == pytest.approx(2 * end)
    assert summary.totals["wave"] == pytest.approx(2 * end + (1 - np.cos(3 * end)) / 3)
    assert summary.totals["late"] == pytest.approx(np.maximum(end - 0.7, 0), abs=1e-9)
    assert summary.peak == pytest.approx(2 + np.sin(np.minimum(3 * end, np.pi / 2)), rel=1e-3)


def test_one_run_lists_its_firings():
    model = km.define("-> X : 5; when X >= 3 : X = 0, at = t")()
    result = km.stochastic(model, {"X": 0}, 10, runs=1, seed=1)
    assert len(result.events) == result.steps[0] // 3 > 5
    assert result.events[-1].time == result["at"][0, -1]
    with pytest.raises(ValueError, match="Use runs=1"):
        _ = km.stochastic(model, {"X": 0}, 10, runs=2).events


def test_a_single_time_shows_what_happens_at_the_start():
    model = km.define("X -> : X; when X > 5 : X = X + 10")()
    pulse = km.Pulse(2, None, "X", amount=3)
    assert (km.stochastic(model, [4], [2], runs=40, pulses=pulse).y == 17).all()


@pytest.mark.parametrize("chunks", [1, 50, 10_000])
@pytest.mark.parametrize("scheduler", ["synchronous", "threads"])
def test_a_sweep_has_the_same_numbers_however_it_is_cut(chunks, scheduler):
    model, over = SIR.replace(gamma=[1, 0.5]), {"beta": [1, 2, 3], "I": [1, 2, 3, 4]}
    options = {"runs": 10, "seed": 3, "totals": ["I"]}
    whole = km.sweep(model, {"S": 50}, 3, over, **options)
    lazy = km.sweep(model, {"S": 50}, 3, over, chunks=chunks, **options)
    xr.testing.assert_identical(lazy.compute(scheduler=scheduler), whole)
    assert whole.extinct.dims == ("beta", "I", "member", "run")
    assert whole.r0.dims == ("beta", "I", "member")
    grid = model.replace(beta=np.reshape(over["beta"], (3, 1, 1)))
    summary = km.summarize(grid, {"S": 50, "I": np.reshape(over["I"], (4, 1))}, 3, **options)
    assert (whole.final.values == summary.final).all()


def test_a_lazy_sweep_draws_its_seed_once():
    lazy = km.sweep(SIR, [50, 1, 0], 9, {"beta": [2, 3]}, runs=30, chunks=30)
    xr.testing.assert_identical(lazy.compute(), pickle.loads(pickle.dumps(lazy)).compute())


def test_a_million_runs_need_only_the_memory_of_their_results():
    km.summarize(SIR, [1, 1, 0], 1, runs=1)
    tracemalloc.start()
    summary = km.summarize(SIR, [1, 1, 0], 1, runs=1_000_000)
    used = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    names = ("final", "peak", "peak_time", "infections", "status", "extinct", "extinction_time")
    assert used < 1.01 * sum(getattr(summary, name).nbytes for name in names)
