import csv
import re
import sys
from pathlib import Path

import numpy as np
import pytest

from kermack._command.wording import reworded

FIT = "fit m.txt cases.csv --free gamma=0.01:2"
NORTH = f"{FIT} --dayfirst --where region=North"
DAYS = np.arange(8)
LEFT = 1e6 * np.exp(-0.3 * DAYS)


@pytest.fixture(autouse=True)
def files(kermack):
    Path("m.txt").write_text("I(0) = 1e6; I -> R : gamma * I")
    rows = [
        f"{day + 1:02}/02/2020;{region};{share * left:.0f};{share * (1e6 - left):.0f}"
        for day, left in zip(DAYS, LEFT, strict=True)
        for region, share in (("North", 1), ("South, East", 0.25))
    ]
    Path("cases.csv").write_text("\n".join(["Date;Region;In bed;Recovered", *rows]), "utf-16")


def estimate(name, report):
    return float(re.search(rf"(?m)^  {re.escape(name)} +(\S+)", report)[1])


def test_the_estimate_the_forecast_and_the_plot(kermack):
    line = f"{NORTH} --noise poisson --until 2020-02-10 --csv out.csv --plot out.png"
    status, out, err = kermack(line, "--observe", "in bed=I")
    assert (status, err) == (0, "")
    assert estimate("gamma", out) == pytest.approx(0.3, rel=1e-4)
    header, first, *_, last = csv.reader(Path("out.csv").read_text().splitlines())
    assert header == ["date", "In bed", "In bed_low", "In bed_high", "In bed_data"]
    assert (first[0], float(first[4]), last[0], last[4]) == ("2020-02-01", 1e6, "2020-02-10", "")
    assert float(last[1]) == pytest.approx(1e6 * np.exp(-2.7), rel=1e-4)
    assert float(last[2]) < float(last[1]) < float(last[3])
    assert Path("out.png").read_bytes().startswith(b"\x89PNG")


def test_regions_side_by_side_with_a_free_start_and_a_noise_for_each(kermack):
    status, out, _ = kermack(
        f"{NORTH} --free rho=0..1 I(0)=1e5:1e7 --noise poisson --from 2020-01-31",
        *("--where", "region=South, East", "--noise", "in bed[north]=normal"),
        *("--observe", "In bed[North]=I,In bed[South, East]=rho*I"),
    )
    assert status == 0
    assert "In bed[North] (normal), In bed[South, East] (poisson)" in out
    assert estimate("rho", out) == pytest.approx(0.25, rel=1e-3)
    assert estimate("I(0)", out) == pytest.approx(1e6 * np.exp(0.3), rel=1e-3)


def test_a_cumulative_column(kermack):
    line = f"{NORTH} --cumulative recovered --observe recovered=total(gamma*I) --from 2020-02-01"
    out = kermack(line).out
    assert estimate("gamma", out) == pytest.approx(0.3, rel=1e-3)
    assert "--noise poisson" in out


@pytest.mark.parametrize(("rows", "count"), [("2020-02-03:2020-02-06", 4), ("2020-02-03..", 6)])
def test_a_window_of_rows(kermack, rows, count):
    out = kermack(f"{NORTH} --observe inbed=I --noise poisson --from 2020-02-01 --rows {rows}").out
    assert out.startswith(f"Fit to {count} values")
    assert estimate("gamma", out) == pytest.approx(0.3, rel=1e-4)


def test_one_column_needs_no_name_and_the_words_may_come_in_any_order(kermack):
    Path("one.csv").write_text("".join(["t,n\n", *map("{},{:.0f}\n".format, DAYS, LEFT)]))
    line = "fit m.txt gamma=1 one.csv --observe if(t>=0,I,0) --free gamma=0:2 --noise poisson"
    status, table, report = kermack(f"{line} --csv -")
    assert status == 0
    assert table.startswith("t,n,n_low,n_high,n_data\n0.0,")
    assert estimate("gamma", report) == pytest.approx(0.3, rel=1e-4)


@pytest.mark.parametrize(
    ("line", "status", "says"),
    [
        (f"{FIT} --observe I", 1, "Give --dayfirst or --monthfirst"),
        (f"{FIT} --observe I --monthfirst", 1, "as in --where Region=North"),
        (f"{FIT} --observe I --time when", 1, "--time names the column 'when'"),
        (f"{FIT} --observe I --encoding utf-8", 1, "--encoding utf-8 does not read"),
        (f"{FIT} --observe I --where North", 2, "region=North"),
        (f"{NORTH} --observe I", 1, "--observe COLUMN=EXPRESSION"),
        (f"{NORTH} --observe dead=I", 1, "--observe names the column 'dead'"),
        (f"{NORTH} --observe recovered=R*", 1, "--observe for 'Recovered'"),
        (f"{NORTH} --observe recovered=rho*R", 1, "Give bounds in --free"),
        (f"{NORTH} --observe recovered=R --observe I", 2, "must name each column"),
        (f"{NORTH} --observe recovered=R --free delta=0:1", 1, "--free: 'delta' is not"),
        (f"{NORTH} --observe recovered=R --free delta", 2, "beta=0.1:5"),
        (f"{NORTH} --observe recovered=R --free I(0)=2:1", 2, "lower bound first"),
        (f"{NORTH} --observe recovered=R --noise gauss", 1, "--noise must be one of"),
        (f"{NORTH} --observe recovered=R --noise dead=normal", 2, "--noise names 'dead'"),
        (f"{NORTH} --observe recovered=R --from 3", 2, "--from must be a date"),
        (f"{NORTH} --observe recovered=R --from 2020-03-01", 1, "--from must be one time"),
        (f"{NORTH} --observe recovered=R --until 2020-03-01", 2, "--csv and --plot"),
        (f"{NORTH} --observe recovered=R --until 2020-01-01 --csv a.csv", 2, "the last row"),
        (f"{NORTH} --observe recovered=R --csv cases.csv", 2, "different files"),
        (f"{NORTH} --observe inbed=R", 1, "Check --start and --observe, give an earlier --from"),
        (f"{NORTH} --observe inbed=I --rows 2021-01-01:", 2, "has 2020-02-01 to 2020-02-08"),
        ("fit m.txt gamma=1 --observe I --free gamma=0:1", 2, "CASES is missing"),
    ],
)
def test_a_mistake_names_the_flag(kermack, line, status, says):
    outcome = kermack(line)
    assert (outcome.status, outcome.out, outcome.err.count("\n")) == (status, "", 1)
    assert says in outcome.err


def test_a_warning_names_the_flag(kermack):
    err = kermack(f"{NORTH} --cumulative --observe dead=I").err
    assert re.match(r"kermack: warning: .*falls.*name them in --cumulative\n", err)


def test_the_user_s_own_words_are_not_taken_for_arguments():
    message = "y0.csv: where names the column 'time=y0', but the columns are 'noise=', 'y0'"
    assert reworded(message) == message.replace("where", "--where")
    assert reworded("Defined model needs a value for y0.").endswith("y0.")


@pytest.mark.parametrize(
    ("module", "line", "extra"),
    [("pandas", f"{NORTH} --observe I", "tables"), ("libsbml", "run m.xml --until 1", "sbml")],
)
def test_a_missing_extra_gives_its_install_command(kermack, monkeypatch, module, line, extra):
    Path("m.xml").write_text("<sbml/>")
    monkeypatch.setitem(sys.modules, module, None)
    status, _, err = kermack(line)
    assert status == 1
    assert f'pip install ".[{extra}]"' in err


@pytest.mark.parametrize(
    ("periods", "days", "start"),
    [
        (["2020-W10", "2020-W11", "2020-W12", "2020-W13"], [7, 7, 7, 7], "2020-03-01"),
        (["2020-01", "2020-02", "2020-03", "2020-04"], [31, 29, 31, 30], "2019-12-31"),
    ],
)
def test_periods_can_be_dated_by_their_last_day(periods, days, start, kermack):
    cured = -np.diff(1e6 * np.exp(-0.02 * np.cumsum([0, *days])))
    rows = [f"{period},{count:.0f}" for period, count in zip(periods, cured, strict=True)]
    Path("cases.csv").write_text("\n".join(["period,cured", *rows]))
    line = f"{FIT} --observe total(gamma*I) --noise poisson"
    out = kermack(f"{line} --from {start} --last-day")[1]
    assert estimate("gamma", out) == pytest.approx(0.02, rel=1e-4)
    assert "Warning" not in out
    assert "add --last-day" in kermack(f"{line} --from 2019-12-01")[1]


@pytest.mark.parametrize("date", ["23/03/2020", "3/23/2020", "2020-03-23", "2020/03/23"])
def test_a_date_is_no_value_of_a_parameter(date, kermack):
    status, _, err = kermack(f"run m.txt gamma={date} --until 5")
    assert status
    assert "looks like a date" in err
