"""`kermack run` on complete files, groups, CSV inputs, dates and further outputs."""

import csv
import re
from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import expm

DECAY = "infected: I; gamma = 0.5; I(0) = 8; I -> R : gamma * I; admitted = 0.1 * gamma * I"
MOVES = "a, b in places; X[a] -> X[b] : M[a, b] * X[a]"
GROUPS = "a in bands; I[a] -> R[a] : gamma[a] * I[a]"
MATRIX = "from,north,south,île\nnorth,0,0.5,0.25\nsouth,0.125,0,1\nîle,2,0.75,0\n"
RATES = np.array([[0, 0.5, 0.25], [0.125, 0, 1], [2, 0.75, 0]])


def write(**files):
    for name, text in files.items():
        Path(name.replace("_", ".")).write_text(text, encoding="utf-8")


@pytest.fixture
def columns(kermack):
    """Runs a line, and gives its table by column."""

    def run(line, *more):
        status, out, err = kermack(f"{line} --no-analysis --csv -", *more)
        assert status == 0, err
        header, *rows = csv.reader(out.splitlines())
        assert len(set(header)) == len(header)
        return {
            name: list(cells) if name == "date" else np.array([float(c or "nan") for c in cells])
            for name, cells in zip(header, zip(*rows, strict=True), strict=True)
        }

    return run


def test_a_complete_file_needs_only_an_end(kermack):
    write(m_txt=DECAY)
    status, out, err = kermack("run m.txt --until 2")
    assert (status, err) == (0, "")
    assert float(re.search(r"At t = 2: I = ([\d.]+)", out)[1]) == pytest.approx(8 / np.e, rel=1e-5)
    assert "R0 = 0\n" in out


@pytest.mark.parametrize("start", ["--start I=3", "I=3", "I(0)=3"])
def test_what_is_typed_holds_over_the_text(columns, start):
    write(m_txt=DECAY)
    table = columns(f"run m.txt gamma=1 {start} --until 2")
    np.testing.assert_allclose(table["I"], 3 * np.exp(-table["t"]), rtol=1e-5)


def test_outputs(columns, kermack):
    write(m_txt=DECAY)
    line = "run m.txt --until 4 --step 1 --output admitted,total(admitted) --output I,gamma"
    table = columns(line)
    assert list(table) == ["t", "I", "R", "admitted", "total(admitted)", "gamma"]
    left = 8 * np.exp(-0.5 * table["t"])
    np.testing.assert_allclose(table["admitted"], 0.05 * left, rtol=1e-5)
    np.testing.assert_allclose(table["total(admitted)"], [np.nan, *-0.1 * np.diff(left)], rtol=1e-5)
    total = re.search(r"total\(admitted\) over the run: (.*)", kermack(line).out)[1]
    assert float(total) == pytest.approx(0.1 * (8 - left[-1]), rel=1e-5)


def test_incidence_and_rt(columns):
    table = columns(
        "run SIR beta=5e-4 gamma=0.1 --start S=990,I=10 --until 40 --output incidence,rt"
    )
    np.testing.assert_allclose(table["incidence"][1:], -np.diff(table["S"]), rtol=1e-6)
    np.testing.assert_allclose(table["rt"], 5e-3 * table["S"])


def test_firings_are_reported_with_their_dates(kermack):
    write(m_txt="dx/dt = 1; x(0) = 0; when x > 2.5 : x = 0")
    out = kermack("run m.txt --from 2020-02-27 --until 41").out
    assert "Firings of when lines: 16\n" in out
    assert re.search(r"t = 2.5 \(2020-02-29\) +when x > 2.5 : x = 0\n +t = 5 \(2020-03-03\)", out)
    assert "4 more of" in out
    assert "No when line fired" in kermack("run m.txt --until 1").out


@pytest.mark.parametrize(
    ("times", "dates"),
    [
        ("--until 2020-03-01", ["2020-02-28", "2020-02-29", "2020-03-01"]),
        ("--until 10 --step 7", ["2020-02-28", "2020-03-06", "2020-03-09"]),
        ("--until 1/3 --step 1/3", ["2020-02-28 00:00:00", "2020-02-28 08:00:00"]),
    ],
)
def test_dates(columns, times, dates):
    write(m_txt=DECAY)
    table = columns(f"run m.txt --from 2020-02-28 {times}")
    assert table["date"] == dates
    days = (np.array(dates, "M8[s]") - np.datetime64("2020-02-28")) / np.timedelta64(1, "D")
    np.testing.assert_allclose(table["I"], 8 * np.exp(-0.5 * days), rtol=1e-5)


@pytest.mark.parametrize(
    ("schedule", "options", "integral"),
    [
        ("t,gamma\n0,0.5\n2,0.25\n", "", 1.5),
        ("t,gamma\n0,0.5\n2,0.25\n", "--linear gamma", 1.25),
        ("Date;Gamma\n13.03.2020;0,5\n15.03.2020;0,25\n", "--from 2020-03-14", 1.25),
    ],
)
def test_a_schedule_from_a_file(columns, schedule, options, integral):
    write(m_txt=DECAY, g_csv=schedule)
    table = columns(f"run m.txt gamma=@g.csv --until 4 {options}")
    assert table["I"][-1] == pytest.approx(8 * np.exp(-integral), rel=1e-5)


def test_labels_for_a_parameter_without_an_index_are_explained(kermack):
    write(m_txt=DECAY, g_csv="band,gamma\nyoung,1\nold,2\n")
    assert "gamma has no index in the model" in kermack("run m.txt gamma=@g.csv --until 1").err


def test_with_a_schedule_the_report_has_the_first_reproduction_number(kermack):
    write(b_csv="date,beta\n2020-01-01,0.9\n2020-02-01,0.3\n2020-03-01,0.1\n")
    line = "run StandardSIR beta=@b.csv gamma=0.1 --start S=9,I=1 --from 2020-02-10 --until 50"
    out = kermack(line).out
    assert "Reproduction number at the start: 2.7\n" in out
    assert "km." not in out


LONG = "".join(
    f"{a},{b},{RATES[i, j]}\n"
    for i, a in enumerate(["north", "south", "île"])
    for j, b in enumerate(["north", "south", "île"])
)


@pytest.mark.parametrize("dims", ["", "--dims places=île,north,south"])
@pytest.mark.parametrize(
    "contents",
    [
        MATRIX.encode(),
        f"Moves per day\r\n\r\n{MATRIX}\r\nSource: a survey\r\n".encode("utf-16"),
        MATRIX.replace(",", ";").replace(".", ",").encode("cp1252"),
        MATRIX.removeprefix("from,").encode("utf-8-sig"),
        ",ÎLE,North,South\nnorth,0.25,0,0.5\nîle,0,2,0.75\nsouth,1,0.125,0\n".encode(),
        f"from,to,M\n{LONG}".encode(),
        LONG.encode(),
        "north,south,île,from\n0,0.5,0.25,north\n0.125,0,1,south\n2,0.75,0,île\n".encode(),
    ],
)
def test_a_matrix_as_people_save_it(columns, contents, dims):
    write(m_txt=MOVES)
    Path("m,1.csv").write_bytes(contents)
    table = columns(f"run m.txt M=@m,1.csv --start X[north]=1,X[île]=2 --until 1 {dims}")
    exact = [1, 0, 2] @ expm(RATES - np.diag(RATES.sum(1)))
    final = [table[f"X[{place}]"][-1] for place in ("north", "south", "île")]
    np.testing.assert_allclose(final, exact, rtol=1e-5)


@pytest.mark.parametrize(
    ("words", "contents"),
    [
        ("I=@f.csv", "band,people\n5-14,2\n65+,3\nTotal,5\n"),
        ("I=@f.csv", "5-14,65+\n2,3\n"),
        ("I=@f.csv", ",band,I\n0,5-14,2\n1,65+,3\n"),
        ("@f.csv", "band,I,R\n5-14,2,0\n65+,3,0\n"),
        ("@f.csv", "R,I,band\n0,2,5-14\n0,3,65+\n"),
        ("@f.csv", "band,I,note\n5-14,2,checked\n65+,3,a guess\n"),
        ("@f.csv", "I[5-14],2\nI[65+],3\n"),
        ("@f.csv", "t,I[5-14],I[65+]\n0,2,3\n"),
        ("@f.csv", "state,band,value\nI,5-14,2\nI,65+,3\n"),
        ("@f.csv,I[65+]=3", "band,I\n5-14,2\n65+,9\n"),
        ("@f.csv I=2 I[65+]=3", "band,I\n5-14,7\n65+,9\n"),
    ],
)
def test_a_start_from_a_file_gives_the_labels_too(columns, words, contents):
    write(m_txt=GROUPS, f_csv=contents)
    table = columns(f"run m.txt gamma=1 --start {words} --until 1")
    assert list(table) == ["t", "I[5-14]", "I[65+]", "R[5-14]", "R[65+]"]
    assert (table["I[5-14]"][0], table["I[65+]"][0]) == (2, 3)


@pytest.mark.parametrize(
    "contents",
    ["t,young,old\n0,1,2\n1,0,1\n", "t,band,gamma\n0,young,1\n0,old,2\n1,old,1\n1,young,0\n"],
)
def test_a_schedule_for_each_group(columns, contents):
    write(m_txt=GROUPS, g_csv=contents)
    table = columns("run m.txt gamma=@g.csv --start I=1 --until 2")
    final = [table["I[young]"][-1], table["I[old]"][-1]]
    np.testing.assert_allclose(final, np.exp([-1, -3]), rtol=1e-5)


@pytest.mark.parametrize("value", ["", "n/a", "NaN", "about 2", "#DIV/0!"])
@pytest.mark.parametrize("group", ["young", "mid", "old"])
@pytest.mark.parametrize("start", ["I=@f.csv", "@f.csv"])
def test_no_group_vanishes_in_silence_with_its_value(kermack, start, group, value):
    rows = {"band": "I", "young": 1, "mid": 2, "old": 3} | {group: value}
    write(m_txt=GROUPS, f_csv="".join(f"{label},{cell}\n" for label, cell in rows.items()))
    status, _, err = kermack(f"run m.txt gamma=1 --start {start} --until 1 --no-analysis")
    assert f"f.csv, line {1 + list(rows).index(group)}: " in err
    assert status == 1 or f"'{group}' is" in err


def test_labels_that_are_numbers_keep_their_order_whatever_the_file_has(columns):
    write(m_txt="k in stages; E[k] -> E[k + 1] : r[k] * E[k]", r_csv="stage,r\n2,1\n3,0\n1,1\n")
    table = columns("run m.txt r=@r.csv --start E[1]=1 --until 1")
    assert list(table) == ["t", "E[1]", "E[2]", "E[3]"]
    assert table["E[2]"][-1] == pytest.approx(1 / np.e, rel=1e-5)
    assert list(columns("run m.txt r=1 --dims stages=1..3 --start E=1 --until 1")) == list(table)


def test_a_label_in_the_text_keeps_its_spelling(columns):
    write(m_txt=f"{GROUPS}; I[old](0) = 1", g_csv="BAND,GAMMA\nYOUNG,1\nOLD,2\n")
    table = columns("run m.txt gamma=@g.csv --until 1 --output total(I),total(I[old])")
    assert table["I[old]"][-1] == pytest.approx(np.exp(-2), rel=1e-5)
    assert np.nansum(table["total(I[old])"]) == pytest.approx((1 - np.exp(-2)) / 2, rel=1e-5)


def test_many_groups_get_their_r0_and_no_search_for_equilibria(kermack):
    write(m_txt="k in 1..200; S[k] -> I[k] : S[k] * I[k]; I[k] -> R[k] : 4 * I[k]")
    out = kermack("run m.txt --infected I --start S=10 --until 1").out
    assert "At t = 1, over all groups: S = 2000, I = 0, R = 0\n" in out
    assert "R0 = 2.5\n" in out
    assert "there are 600" in out


def test_no_heading_is_a_formula(kermack):
    write(m_txt=GROUPS, g_csv='band,gamma\n"=1+1",1\n"@x, y",2\n')
    out = kermack("run m.txt gamma=@g.csv --start I=1 --until 1 --output gamma --csv -").out
    header = next(csv.reader(out.splitlines()))
    assert header[1:3] == ["I[=1+1]", "I[@x, y]"]
    assert all(name[0].isalpha() for name in header)


def test_the_plot_shows_what_is_asked(kermack):
    write(m_txt=GROUPS)
    line = "run m.txt --dims bands=young,old gamma=1 --start I=1 --until 1 --show I --by a"
    assert kermack(f"{line} --plot a.svg").status == 0
    drawn = Path("a.svg").read_text()
    assert "I[old]" in drawn
    assert "R[old]" not in drawn


@pytest.mark.parametrize(
    ("words", "status", "says"),
    [
        ("gamma=1", 2, "--dims bands=child,adult"),
        ("gamma=1 --dims band=x", 2, "those are bands"),
        ("gamma=1 --dims bands=3", 2, "bands=1..3"),
        ("gamma=1 --dims bands=x,x", 1, "--dims bands must have each label once"),
        ("gama=@g.csv", 2, "not found in gama=@g.csv"),
        ("gamma=g.csv", 2, "gamma=@g.csv"),
        ("gamma=@none.csv", 1, "none.csv: No such file"),
        ("gamma=@g.csv --dims bands=young", 1, "g.csv, line 3: 'old' is not a label"),
        ("gamma=@g.csv --dims bands=young,mid,old", 1, "no value for 'mid'"),
        ("gamma=@g.csv --csv g.csv", 2, "different files"),
        ("gamma=@g.csv --linear gamma", 2, "--linear is for schedules"),
        ("gamma=@g.csv R=@d.csv", 1, "cannot be a schedule"),
        ("gamma=@d.csv --dims bands=u,v", 1, "--from"),
        ("gamma=@g.csv --output J", 1, "--output: 'J' is not"),
        ("gamma=@g.csv --output incidence", 1, "--infected E,I"),
        ("gamma=@g.csv --show I", 2, "--plot"),
        ("gamma=@g.csv --by z --plot a.png", 1, "--by must name an index"),
        ("gamma=@g.csv --until 2020-03-01", 2, "--from"),
        ("gamma=@g.csv --from 2020-03-01 --until 1/4/2020", 2, "year-month-day"),
        ("gamma=@g.csv --from 2020-02-30", 2, "year-month-day"),
        ("gamma=@g.csv --from 2020-03-01 --until 2020-02-01", 2, "after --from"),
        ("gamma=@g.csv --from 2020-03-01 --until 1e300", 2, "year 10000"),
        ("gamma=@g.csv --from 3", 2, "must be a date"),
        ("gamma=@g.csv --max-steps 2", 1, "raise --max-steps or --rtol"),
        ("gamma=@g.csv --seed 1", 2, "--runs"),
        ("gamma=@g.csv --runs 1.5", 2, "whole number"),
        ("gamma=@g.csv --runs 5 --rtol 0.1", 1, "--rtol has no meaning"),
        ("gamma=@g.csv --runs 5 R=0.5", 1, "whole number"),
        ("gamma=@g.csv --runs 1e7 --csv a.csv", 2, "fewer --runs"),
    ],
)
def test_a_mistake_is_named_in_the_command_s_own_words(kermack, words, status, says):
    write(m_txt=GROUPS, g_csv="band,gamma\nyoung,1\nold,2\n", d_csv="date,x\n2020-01-01,1\n")
    outcome = kermack(f"run m.txt --start I=1 --until 9 {words}")
    assert (outcome.status, outcome.out, outcome.err.count("\n")) == (status, "", 1)
    assert says in outcome.err
    assert "km." not in outcome.err
