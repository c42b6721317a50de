"""The intervals that totals cover. At a steady rate k, a total is k times the number of days."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import kermack as km

STEADY = km.define("-> X : k")(k=1)
DAYS = pd.date_range("2020-03-02", periods=42)
WEEKDAYS = pd.bdate_range(DAYS[0], DAYS[-1])


def fitted(counts, index, model=STEADY, noise="poisson", **options):
    data = pd.Series(counts, index, name="cases")
    return km.fit(
        model, [0], data, observe="total(k)", free={"k": (1, 500)}, noise=noise, **options
    )


def warns(fit, words):
    return any(words in warning for warning in fit.warnings)


@pytest.mark.parametrize("noise", ["poisson", "negbin", "normal", "lognormal"])
def test_absent_rows_are_noticed(noise):
    counts = np.random.default_rng(0).poisson(100, len(WEEKDAYS))
    assert warns(fitted(counts, WEEKDAYS, noise=noise), "between 2020-03-06 and 2020-03-09")
    carried_over = counts * np.append(1, np.diff(WEEKDAYS.day_of_year))
    assert not warns(fitted(carried_over, WEEKDAYS, noise=noise), "missing")


def test_absent_rows_can_be_put_in():
    filled = pd.Series(100, WEEKDAYS).asfreq("D")
    fit = fitted(filled, filled.index)
    assert fit.params["k"] == pytest.approx(100, 1e-5)
    assert fit.warnings == ()


@pytest.mark.parametrize("first", ["2020-01-31", "2020-02-29", "2020-03-31"])
@pytest.mark.parametrize("rows", [3, 4])
def test_months_go_on_as_months(first, rows):
    ends = pd.date_range(first, periods=30, freq="ME")
    fit = fitted(10 * ends.day[:rows], ends[:rows])
    assert fit.params["k"] == pytest.approx(10, 1e-5)
    assert fit.warnings == ()
    for t, times in [(ends[-1], ends), (ends[5:9], ends[5:9]), *((ends[[i]],) * 2 for i in (1, 7))]:
        forecast = fit.predict(t)
        assert list(forecast.index) == list(times)
        assert_allclose(forecast["cases"], 10 * times.day, rtol=1e-5)


def test_rows_dated_by_their_first_day_are_noticed():
    firsts = pd.date_range("2020-01-01", periods=6, freq="MS")
    fit = fitted(300, firsts)
    assert warns(fit, "first day of their period")
    assert fit.predict("2020-09-15").index[-1] == pd.Timestamp("2020-09-01")
    mondays, pulse = DAYS[::7], km.Pulse("2020-03-20", None, "X", amount=1)
    assert warns(fitted(70, mondays, pulses=pulse), "first day of their week")
    assert fitted(70, mondays.shift(6, "D"), pulses=pulse).warnings == ()
    assert fitted(70, mondays).warnings == ()


def test_a_first_total_over_no_time_is_named():
    with pytest.raises(ValueError, match=r"covers no time, yet it has 9\."):
        fitted(9, DAYS, start=DAYS[0])
    assert warns(fitted(9, DAYS, start=DAYS[0], noise="normal"), "covers no time")
    assert fitted([0, *[9] * 41], DAYS, start=DAYS[0]).warnings == ()


def test_a_band_of_counts_is_whole():
    band = fitted(1000, DAYS[::3]).predict()[["cases_low", "cases_high"]].to_numpy()
    assert (band == band.round()).all()


def test_too_few_values_are_noticed():
    assert warns(fitted([5, 9], DAYS[:2], noise="negbin"), "2 unknowns and only 2 values")


def test_values_that_are_no_counts_are_counted():
    with pytest.raises(ValueError, match="at 2020-03-02, and 41 more such values"):
        fitted(2.5, DAYS)


@pytest.mark.parametrize("weeks", ["iso", "mmwr"])
def test_numbered_weeks_are_noticed_beside_a_start(weeks, tmp_path):
    path = tmp_path / "weeks.csv"
    path.write_text("year,week,cases\n" + "".join(f"2020,{week},70\n" for week in range(11, 17)))
    cases, call = km.read_cases(path, weeks=weeks), {"observe": "total(k)", "free": {"k": (1, 50)}}
    for data, start, noticed in (
        (cases, "2020-03-01", True),
        (cases, None, False),
        (cases.shift(6, "D"), "2020-03-08", False),
    ):
        fit = km.fit(STEADY, [0], data, start=start, noise="poisson", **call)
        assert warns(fit, "first day of their week") == noticed
