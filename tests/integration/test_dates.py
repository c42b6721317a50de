import datetime
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import kermack as km
from kermack.models import SIR

DAYS = pd.date_range("2020-02-01", "2020-06-30")
START = [0.999, 0.001, 0]
DATED = SIR(beta=km.Schedule(["2020-01-01", "2020-03-23"], [0.2, 0.05]), gamma=0.1)
COUNTED = SIR(beta=km.Schedule([0, 51], [0.2, 0.05]), gamma=0.1)

FORMS = {
    "pandas": lambda days: days,
    "series": pd.Series,
    "periods": lambda days: days.to_period("D"),
    "zoned": lambda days: days.tz_localize("Europe/London"),
    "polars": lambda days: pl.Series(days.date.tolist()),
    "zoned polars": lambda days: pl.Series(days.values).dt.replace_time_zone("Europe/London"),
    "numpy": lambda days: days.values.astype("M8[D]"),
    "nanoseconds": lambda days: list(days.values.astype("M8[ns]")),
    "date": lambda days: days.date.tolist(),
    "datetime": lambda days: days.to_pydatetime(),
    "text": lambda days: [str(day) for day in days.date],
}


@pytest.mark.parametrize("form", FORMS)
def test_a_dated_run_is_the_run_in_days(form):
    times = FORMS[form](pd.to_datetime(["2020-01-01", "2020-03-23"]))
    model = SIR(beta=km.Schedule(times, [0.2, 0.05]), gamma=0.1)
    run = km.simulate(model, START, FORMS[form](DAYS))
    assert_array_equal(run.t, np.arange(151))
    assert_array_equal(run.dates, DAYS)
    assert_array_equal(run.y, km.simulate(COUNTED, START, np.arange(151)).y)


@pytest.mark.parametrize("simulate", [km.simulate, km.reference.simulate])
def test_t_counts_from_the_start_and_pulses_take_dates(simulate):
    pulse = km.Pulse(datetime.datetime(2021, 1, 2, 12), "x", None, 1)
    run = simulate(km.define("-> x : 2 * t")(), [0], ["2020-12-31", "2021-01-04"], pulses=pulse)
    assert run["x"][-1] == pytest.approx(4**2 - 2.5**2)
    assert "from 2020-12-31 to 2021-01-04" in repr(run)


def test_dates_in_a_batch_and_on_a_ramp():
    ends = pd.to_datetime(["2020-02-03", "2020-02-05"])
    model = km.define("-> x : a")(a=km.Schedule(["2020-02-01", ends], [0, 1], "linear"))
    model = pickle.loads(pickle.dumps(model))
    assert_allclose(km.simulate(model, [0], DAYS[:5])["x"][:, -1], [3, 2])
    assert_allclose(model.rhs([0], "2020-02-02"), [[0.5], [0.25]])


def test_tables_and_plots_carry_the_dates():
    run = km.simulate(DATED.replace(gamma=[0.1, 0.2]), START, DAYS)
    assert run.to_pandas().loc[(1, pd.Timestamp("2020-03-23")), "I"] == run["I"][1, 51]
    assert run.to_xarray()["I"].sel(t="2020-03-23")[1] == run["I"][1, 51]
    assert_array_equal(km.plot.trajectory(run).lines[0].get_xdata(), DAYS)


def test_summaries_take_the_first_and_last_date():
    span = ["2020-02-01", "2020-06-30"]
    assert km.summarize(DATED, START, span).peak_time == 51
    assert km.sweep(DATED, START, DAYS, {"gamma": [0.1]}, chunks=1).peak_time.compute() == 51
    found = km.crossings(DATED, START, span, "I", 0.01)
    assert_array_equal(found, km.crossings(COUNTED, START, 150, "I", 0.01))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: km.simulate(DATED, START, 100), "the schedule of beta is given by dates"),
        (lambda: km.simulate(COUNTED, START, "2020-03-01"), "begins with the start; got only"),
        (lambda: km.simulate(COUNTED, START, DAYS[::-1]), "got 2020-06-30 and then 2020-06-29"),
        (lambda: km.simulate(COUNTED, START, ["1/2/2020", "1/3/2020"]), "year-month-day"),
        (lambda: km.simulate(COUNTED, START, ["2020-02-01", "2020-02-30"]), "got '2020-02-30'"),
        (lambda: km.simulate(COUNTED, START, [DAYS[0], pd.NaT]), "no missing dates"),
        (lambda: km.Schedule([0, "2020-03-23"], [1, 2]), "all dates or all numbers"),
        (lambda: km.Schedule(DAYS[1::-1], [1, 2]), "increasing order; got 2020-02-01"),
        (lambda: DATED.rhs(START), "t must be a date"),
        (
            lambda: km.summarize(COUNTED, START, 9, pulses=km.Pulse(DAYS[0], "S", "R", 1)),
            r"pulses\[0\] is given by dates",
        ),
    ],
)
def test_refusals(call, words):
    with pytest.raises((ValueError, TypeError), match=words):
        call()


def test_a_series_by_date_that_makes_a_batch_is_pointed_out():
    beta = pd.Series([0.0, 0.3], pd.to_datetime(["2021-01-01", "2021-01-05"]))
    with pytest.warns(match=r"beta is labelled by dates.*km.Schedule\(beta.index, beta\)"):
        km.simulate(SIR(beta=beta, gamma=0.1), [1, 1, 0], beta.index)
    advised = SIR(beta=km.Schedule(beta.index, beta), gamma=0.1)
    assert km.simulate(advised, [1, 1, 0], beta.index)["S"].tolist() == [1, 1]
