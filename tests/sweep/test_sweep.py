import pickle
import sys

import numpy as np
import pytest
import xarray as xr
from scipy.special import lambertw

import kermack as km

SIR = km.models.SIR(beta=5e-4, gamma=0.1)
START = {"S": 990, "I": 10}
GRID = {"gamma": np.linspace(0.05, 0.15, 5), "beta": np.linspace(3e-4, 1e-3, 7)}
DECAY = km.define("I -> R : gamma * I", infected=["I"])(gamma=1)
LOGISTIC = km.models.LogisticScaled(g=1, h=0, e=0, f=1)


@pytest.fixture(params=[None, 4], ids=["eager", "lazy"])
def sweep(request):
    return lambda *args, **options: km.sweep(*args, chunks=request.param, **options).compute()


def close(found, expected, rtol=1e-4):
    xr.testing.assert_allclose(*xr.broadcast(found, expected), rtol=rtol)


def test_the_grid_against_closed_forms(sweep):
    result = sweep(SIR, START, 2000, over=GRID)
    assert result.final.dims == ("gamma", "beta", "state")
    assert result.state.values.tolist() == ["S", "I", "R"]
    assert set(result) == {"final", "peak", "peak_time", "infections", "ok", "status", "r0"}
    threshold = result.gamma / result.beta
    left = -threshold * lambertw(-990 / threshold * np.exp(-1000 / threshold)).real
    close(result.r0, 990 / threshold, rtol=1e-12)
    close(result.peak, 1000 - threshold * (1 + np.log(990 / threshold)))
    close(result.final.sel(state="S", drop=True), left)
    close(result.infections, 990 - left)
    assert (result.ok.dtype, result.status.dtype) == (bool, np.int8)
    assert result.ok.all()


def test_it_is_summarize_on_the_grid(sweep):
    options = {"of": "R", "rtol": 1e-9, "atol": 1e-9, "method": "dop853"}
    result = sweep(SIR, START, 30, over=GRID, **options)
    grid = SIR.replace(gamma=GRID["gamma"][:, None], beta=GRID["beta"])
    summary = km.summarize(grid, START, 30, **options)
    for name in ("final", "peak", "peak_time", "infections", "status"):
        np.testing.assert_array_equal(result[name], getattr(summary, name))


def test_a_start_can_be_swept(sweep):
    result = sweep(SIR, START, 1, over={"S": [100, 400, 900], "β": [1e-3, 2e-3]})
    close(result.r0, result.S * result["β"] / 0.1)
    close(result.final.sum("state"), result.S + 10.0)


def test_r0_of_an_open_population_ignores_the_start(sweep):
    model = km.models.VitalSIR(beta=1, gamma=0.1, d=0.01, N=100)
    result = sweep(model, [5, 1, 0], 1, over={"beta": [1e-3, 1e-2]})
    close(result.r0, result.beta * 100 / 0.11)


def test_r0_is_nan_just_where_it_is_undefined(sweep):
    result = sweep(LOGISTIC, [2, 0.5, 0], 1, over={"h": [0, 0.5], "g": [1, 2, 3]})
    np.testing.assert_allclose(result.r0, [[np.nan] * 3, [2, 4, 6]])


def test_a_schedule_works_and_has_no_r0(sweep):
    lockdown = km.Schedule([0, 14.342134, 34.342134], [0.5, 0.25, 0.5])
    model = km.models.SIR(beta=lockdown, gamma=0.25)
    result = sweep(model, [0.99, 0.01, 0], 134.342134, over={"gamma": [0.2, 0.25]})
    assert result.infections.sel(gamma=0.25) == pytest.approx(0.597945, rel=1e-4)
    assert "r0" not in result
    assert "r0" in sweep(model, [0.99, 0.01, 0], 1, over={"beta": [0.2]})


def test_arrays_in_a_schedule_or_a_pulse_add_dimensions(sweep):
    model = km.define("I -> R : gamma * on * I", infected="I")
    switch, share = np.array([[1], [2], [3]]), np.array([0.25, 0.5])
    result = sweep(
        model(gamma=1, on=km.Schedule([0, switch], [0, 1])),
        {"I": 1},
        4,
        over={"gamma": [0.5, 1]},
        pulses=iter([km.Pulse(2.5, "I", "R", share)]),
    )
    assert result.peak.shape == (2, 3, 2)
    expected = np.exp(-np.array([0.5, 1])[:, None, None] * (4 - switch)) * (1 - share)
    np.testing.assert_allclose(result.final.sel(state="I"), expected, rtol=1e-5)


def test_a_model_with_no_infected_states(sweep):
    result = sweep(km.define("dx/dt = a * x")(a=0), [-1], 1, over={"a": [-1, 1]})
    close(result.final.squeeze("state", drop=True), -np.exp(result.a))
    assert set(result) == {"final", "ok", "status"}
    result = sweep(km.define("dx/dt = a * x")(a=0), [1], 1, over={"a": [1, 2]}, of="x")
    close(result.peak, np.exp(result.a))


@pytest.mark.parametrize("name", ["r0", "peak", "final", "state", "status", "ok"])
def test_names_that_the_result_uses(sweep, name):
    as_parameter = km.define(f"I -> R : {name} * {name}_ * I", infected="I")
    model = as_parameter(**{name: 1, f"{name}_": 1})
    result = sweep(model, [1, 0], 1, over={name: [1, 2], f"{name}_": [1, 3]})
    assert list(result.coords)[:2] == [name, f"{name}_"]
    assert f"{name}__" in result.variables
    final = result["final__" if name == "final" else "final"]
    close(final[..., 0].reset_coords(drop=True), np.exp(-result[name] * result[f"{name}_"]))

    as_state = km.define(f"I -> {name} : g * I", infected="I")(g=1)
    result = sweep(as_state, [1, 0], 1, over={"g": [1, 2]})
    close(result.final.sel(state=name, drop=True), 1 - np.exp(-result.g))


def test_a_failure_is_flagged_on_request(sweep):
    result = sweep(LOGISTIC, [1, 0, 0], 100, over={"g": [-1, 0, 50]}, on_failure="flag")
    assert result.ok.values.tolist() == [True, True, False]
    assert result.final.sel(state="S").values == pytest.approx(
        [np.exp(-100), 1, np.nan], rel=1e-3, nan_ok=True
    )


def test_a_failure_raises_and_gives_the_parameter_values(sweep):
    with pytest.raises(km.IntegrationError, match=r"(?s)g=50, f=2.*t = 1[34]\.\d"):
        sweep(LOGISTIC, [1, 0, 0], 100, over={"f": [2, 3], "g": [-1, 0, 0.1, 0.2, 0.3, 50]})


@pytest.mark.parametrize("chunks", [None, 4])
@pytest.mark.parametrize(
    ("given", "says"),
    [
        ({"over": {}}, "at least one"),
        ({"over": [1, 2]}, "over must map"),
        ({"over": {"bta": [1]}}, "Did you mean 'beta'"),
        ({"over": {"beta": [1], "β": [2]}}, "twice"),
        ({"over": {"beta": 1}}, "one-dimensional"),
        ({"over": {"beta": [[1, 2]]}}, "one-dimensional"),
        ({"over": {"beta": [1, np.nan]}}, "finite"),
        ({"over": {"beta": ["a"]}}, "real number"),
        ({"over": {"beta": [1, 2, -3]}}, "non-negative; got -3"),
        ({"over": {"S": [1, -2]}}, "non-negative; got -2"),
        ({"t_end": -1}, "t_end"),
        ({"rtol": -1}, "rtol"),
        ({"of": "X"}, "'X' is not a state"),
        ({"on_failure": "ignore"}, "on_failure"),
        ({"chunks": 0}, "chunks"),
        ({"chunks": "auto"}, "chunks"),
        ({"tolerance": 1}, "tolerance"),
    ],
)
def test_bad_arguments_are_refused_before_any_computing(chunks, given, says):
    with pytest.raises((TypeError, ValueError), match=says):
        km.sweep(SIR, START, **{"t_end": 1, "over": GRID, "chunks": chunks, **given})


def test_a_rule_between_two_parameters_is_checked_over_the_whole_grid():
    model = km.models.LogisticSIRS(A=1, k=1, beta=1, phi=0, C1=1, C2=1, delta=1)
    assert km.sweep(model, [1, 1, 0], 1, over={"C2": [2, 3], "C1": [3, 4]}).ok.all()
    with pytest.raises(ValueError, match="at least C2"):
        km.sweep(model, [1, 1, 0], 1, over={"C2": [2, 3.5, 1], "C1": [4, 3, 5]}, chunks=2)


def test_an_empty_axis(sweep):
    assert sweep(SIR, START, 1, over={"beta": [], "gamma": [1, 2]}).final.shape == (0, 2, 3)


def test_the_result_does_not_share_the_callers_arrays():
    rates = np.array([1.0, 2.0])
    result = km.sweep(DECAY, [1, 0], 1, over={"gamma": rates}, chunks=1)
    rates[:] = 0
    restored = pickle.loads(pickle.dumps(result)).compute()
    assert restored.gamma.values.tolist() == [1, 2]
    close(restored.final.sel(state="I", drop=True), np.exp(-restored.gamma))


def test_a_grid_too_large_for_memory_is_told_to_use_chunks():
    axis = np.linspace(0.1, 1, 10**6)
    with pytest.raises(ValueError, match=r"GB.*chunks"):
        km.sweep(SIR, START, 1, over={"beta": axis, "gamma": axis})


@pytest.mark.parametrize(
    ("missing", "chunks", "extra"),
    [("xarray", None, "tables"), ("dask.array", 4, "cluster")],
)
def test_a_missing_extra_names_the_install_command(monkeypatch, missing, chunks, extra):
    monkeypatch.setitem(sys.modules, missing, None)
    with pytest.raises(ImportError, match=rf"pip install.*\[{extra}\]"):
        km.sweep(SIR, START, 1, over=GRID, chunks=chunks)


def test_a_swept_start_replaces_an_array(sweep):
    result = sweep(DECAY, {"I": [5, 6, 7]}, 1, over={"I": [1, 2]})
    assert result.final.dims == ("I", "state")
    close(result.final.sel(state="I", drop=True), result.I * np.exp(-1))


def test_a_misspelt_axis_is_told_the_names():
    with pytest.raises(ValueError, match="parameter or state names are beta, gamma, S, I, R"):
        km.sweep(SIR, START, 1, over={"bta": [1]})


@pytest.mark.filterwarnings("error")
def test_crossing_the_threshold_is_no_cause_for_a_warning():
    grid = km.sweep(km.models.StandardSIR(beta=1, gamma=1), [9, 1, 0], 1, {"beta": [1.05]})
    assert grid.r0.item() == pytest.approx(1.05)
