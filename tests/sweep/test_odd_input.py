"""Whatever a sweep is given, it and its plot give a right answer or a clear refusal."""

import numpy as np
import pandas as pd
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure

import kermack as km

DECAY = km.define("I -> R : gamma * I", infected=["I"])(gamma=1)
QUICK = settings(max_examples=40, derandomize=True, deadline=None, database=None)
NUMBERS = st.sampled_from([0, 1, 2, 3, 0.25, 1e-200, 1e-9, 40, 1e-3])
CONTAINERS = st.sampled_from(
    [
        list,
        tuple,
        pd.Series,
        xr.DataArray,
        lambda values: np.array(values, dtype=np.float32),
        lambda values: np.array(values, dtype=np.uint8),
        lambda values: np.array(values, dtype=">f8").repeat(2)[::2],
        lambda values: np.array(values, dtype=object),
    ]
)
AXES = st.builds(
    lambda make, values: make(values), CONTAINERS, st.lists(NUMBERS, min_size=1, max_size=4)
)
JUNK = st.sampled_from(
    [
        None,
        "x",
        b"1",
        -1,
        np.nan,
        np.inf,
        1j,
        10**400,
        [[1]],
        [1, [2]],
        [None],
        {},
        {1: 2},
        {1},
        len,
    ]
)


@QUICK
@given(gamma=AXES, start=AXES, chunks=st.sampled_from([None, 1, 3, 1e6, np.int8(2)]))
def test_any_axes_give_the_closed_form_and_a_plot(gamma, start, chunks):
    result = km.sweep(DECAY, [1, 0], 1, over={"gamma": gamma, "I": start}, chunks=chunks)
    result = result.compute(scheduler="synchronous")
    gamma, start = (np.asarray(axis, dtype=float) for axis in (gamma, start))
    expected = np.exp(-gamma[:, None]) * start
    np.testing.assert_allclose(result.final.sel(state="I"), expected, rtol=1e-3)

    varying = [axis for axis in (gamma, start) if len(axis) > 1]
    if varying and all(np.ptp(axis) for axis in varying):
        ax = km.plot.sweep(result, "I", ax=Figure().subplots())
        shown = ax.collections[0].get_array() if len(varying) == 2 else ax.lines[0].get_ydata()
        assert set(np.ravel(shown)) == set(result.final.sel(state="I").values.flat)


@settings(QUICK, max_examples=150)
@given(
    argument=st.sampled_from(["model", "y0", "t_end", "over", "axis", "chunks", "of", "pulses"]),
    junk=JUNK,
    chunks=st.sampled_from([None, 2]),
)
def test_junk_is_refused_by_name_or_means_nothing(argument, junk, chunks):
    given = {"model": DECAY, "y0": [1, 0], "t_end": 1, "over": {"gamma": [1]}, "chunks": chunks}
    given |= {"over": {"gamma": junk}} if argument == "axis" else {argument: junk}
    try:
        result, message = km.sweep(**given), None
    except (TypeError, ValueError) as error:
        message = str(error)
    if message is None:
        expected = np.exp(-1) if argument != "y0" else 0
        np.testing.assert_allclose(result.final.sel(state="I"), expected, rtol=1e-5)
    else:
        assert argument.replace("axis", "over") in message
