"""Whatever has labels is matched by them."""

import pickle
from collections import namedtuple

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import kermack as km
from kermack.models import SIR, StandardSIR

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

MODEL = SIR(beta=5e-4, gamma=0.1)
ROW = {"I": 10, "S": 990, "R": 0}
TABLE = {"I": [10, 1], "S": [990, 999]}
ACROSS = xr.DataArray(list(TABLE.values()), coords={"state": list(TABLE), "town": ["a", "b"]})
Start = namedtuple("Start", "I S R")


def start_of(y0, model=MODEL):
    return km.simulate(model, y0, [0]).y[..., 0, :]


@pytest.mark.parametrize(
    "y0",
    [
        xr.DataArray([10, 990, 0], coords={"state": ["I", "S", "R"]}),
        xr.DataArray([10, 990], coords={"compartment": ["I", "S"]}),
        xr.Dataset(ROW),
        Start(**ROW),
        pd.Series(ROW),
        next(pd.DataFrame([ROW]).itertuples(index=False)),
        np.array((10, 990), [("I", float), ("S", float)]),
    ],
)
def test_one_start(y0):
    assert_array_equal(start_of(y0), [990, 10, 0])


@pytest.mark.parametrize(
    "y0",
    [
        [pd.Series(ROW), pd.Series({"S": 999, "I": 1})],
        [ROW, {"S": 999, "I": 1}],
        [Start(**ROW), namedtuple("Other", "R S I")(0, 999, 1)],
        [ACROSS[:, 0], ACROSS[::-1, 1]],
        [pd.Series(column, name=name) for name, column in TABLE.items()],
        Start([10, 1], [990, 999], 0),
        pd.DataFrame(TABLE),
        pd.DataFrame(TABLE, index=["a", "b"]).T,
        pd.DataFrame(TABLE).to_records(index=False),
        pl.DataFrame(TABLE),
        pl.DataFrame({"town": ["a", "b"], **TABLE}),
        pl.DataFrame(np.array([[990, 10, 0], [999, 1, 0]])),
        ACROSS,
        ACROSS.T,
        {"I": pd.Series({"a": 10, "b": 1}), "S": pd.Series({"b": 999, "a": 990})},
    ],
)
def test_a_batch_of_starts(y0):
    assert_array_equal(start_of(y0), [[990, 10, 0], [999, 1, 0]])


@pytest.mark.parametrize(
    "y0",
    [
        xr.DataArray([10, 990, 0], coords={"state": ["I", "S", "X"]}),
        namedtuple("Wrong", "I S X")(10, 990, 0),
        pl.DataFrame({**TABLE, "X": [0, 0]}),
    ],
)
def test_an_unknown_label_is_named(y0):
    with pytest.raises(ValueError, match="'X' is not a state"):
        start_of(y0)


def test_labels_that_name_no_state_at_all_warn():
    with pytest.warns(UserWarning, match="taken in the order S, I, R"):
        assert_array_equal(start_of(namedtuple("Words", "well ill over")(9, 1, 0)), [9, 1, 0])


def test_tolerances_by_name():
    steps = [
        km.simulate(MODEL, ROW, 900, atol=atol).steps
        for atol in ([0, 1, 0], pd.Series({"I": 1, "S": 0, "R": 0}), {"I": 1}, [1, 0, 0])
    ]
    assert steps[0] == steps[1] == steps[2] != steps[3]


BETA, GAMMA = pd.Series({"a": 0.2, "b": 0.6}), pd.Series({"b": 0.3, "a": 0.1})


@pytest.mark.parametrize("first", [pd.Series, xr.DataArray])
@pytest.mark.parametrize("second", [pd.Series, xr.DataArray])
def test_parameters_are_aligned(first, second):
    model = StandardSIR(beta=first(BETA), gamma=second(GAMMA))
    assert_allclose(km.r0(model, at={"S": 1}), [2, 2])


def test_a_shuffled_default_index_is_aligned():
    model = SIR(beta=pd.Series([1, 2, 3]), gamma=pd.Series([4, 5, 6])[::-1])
    assert_array_equal(model.params["gamma"], [4, 5, 6])


def test_axes_are_found_wherever_they_stand():
    grid = xr.DataArray([[1, 2], [3, 4]], coords={"town": ["a", "b"], "year": [2020, 2021]})
    assert_array_equal(SIR(beta=grid, gamma=grid.T[::-1]).params["gamma"], grid)
    assert_array_equal(SIR(beta=GAMMA, gamma=grid).params["beta"], [[0.1], [0.3]])
    bare = grid.drop_vars(["town", "year"])
    assert_array_equal(SIR(beta=bare, gamma=bare.T).params["gamma"], grid)


def test_other_labels_pair_by_position_with_a_warning():
    with pytest.warns(UserWarning, match=r"gamma has the labels \['x', 'a'\], and beta") as caught:
        model = SIR(beta=BETA, gamma=pd.Series({"x": 0.3, "a": 0.1}))
    assert caught[0].filename == __file__
    assert_array_equal(model.params["gamma"], [0.3, 0.1])
    assert_array_equal(SIR(beta=BETA, gamma=pd.Series([0.3, 0.1])).params["gamma"], [0.3, 0.1])


def test_a_model_remembers_its_labels():
    model = pickle.loads(pickle.dumps(SIR(beta=BETA, gamma=1)))
    assert_array_equal(model.replace(gamma=GAMMA).params["gamma"], [0.1, 0.3])
    assert_array_equal(model.replace(beta=GAMMA).params["beta"], [0.3, 0.1])
    assert_array_equal(start_of(ACROSS[:, ::-1], model)[:, 0], [990, 999])
    assert_allclose(km.r0(model, at={"S": pd.Series({"b": 10, "a": 5})}), [1, 6])


def test_schedules_and_pulses_are_aligned():
    gamma = km.Schedule([0, pd.Series({"b": 2, "a": 1})], [0, GAMMA])
    pulse = km.Pulse(pd.Series({"b": 9, "a": 0}), "I", None, pd.Series({"a": 0.5, "b": 1}))
    gamma, pulse = pickle.loads(pickle.dumps((gamma, pulse)))
    model = SIR(beta=BETA, gamma=gamma)
    expected = [0.5 * np.exp(-0.1 * 2), np.exp(-0.3)]
    assert_allclose(km.simulate(model, {"I": 1}, 3, pulses=pulse)["I"][:, -1], expected, rtol=1e-5)
    grid = km.sweep(model, {}, 3, over={"I": [1]}, pulses=pulse)
    assert_allclose(grid.final.sel(state="I")[0], expected, rtol=1e-5)
