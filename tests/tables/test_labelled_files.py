import subprocess
import sys

import numpy as np
import pytest

from kermack._tables.labelled import read_parameter, read_start
from kermack._tables.writing import as_csv

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
AGES = ["0-4", "Adult"]
CONTACTS = [[9, 0.5], [2, 8]]


@pytest.mark.parametrize(
    "text",
    [
        ",0-4,Adult|0-4,9,0.5|Adult,2,8",
        "age,ADULT,0 – 4|adult,8,2|'0-4,0.5,9",
        "Contacts a day;;||;0-4;Adult|0-4;9;0,5|;;|Adult;2;8|Source: a survey",
        '"0-4" "Adult"|"0-4" 9 0.5|"Adult" 2 8',
        "Adult,0-4,age|8,2,Adult|0.5,9,0-4",
        "from,to,n|Adult,0-4,2|0-4,0-4,9|0-4,Adult,.5|Adult,Adult,8",
    ],
)
def test_a_matrix_is_matched_by_label(saved, text):
    assert read_parameter(saved(text), "C", [AGES, AGES]).tolist() == CONTACTS


@pytest.mark.parametrize(
    "text",
    [
        "Adult,2000|0-4,0.5",
        "age\tsize|0-4\t0,5|Adult\t2.000",
        "Adult,0-4|2000,0.5",
        ",Adult,0-4|size,2000,0.5",
        ",0|Adult,2000|0-4,0.5",
        ",age,size|0,Adult,2000|1,0-4,50%",
        "age,gamma,N|Adult,1,2000|0-4,1,0.5",
    ],
)
def test_a_vector_is_matched_by_label(saved, text):
    assert read_parameter(saved(text), "N", [AGES]).tolist() == [0.5, 2000]


def test_labels_that_are_numbers_and_indices_in_another_order(saved):
    stages = ["1", "2"]
    for corner in ("", "k"):
        text = f"{corner},2,1|2,8,2|1,0.5,9"
        assert read_parameter(saved(text), "C", [stages, stages]).tolist() == CONTACTS
    assert read_parameter(saved("2,5|1,7"), "k", [stages]).tolist() == [7, 5]
    crossed = saved("k,0-4,Adult|1,9,2|2,0.5,8")
    assert read_parameter(crossed, "C", [AGES, stages]).tolist() == CONTACTS


@pytest.mark.parametrize("text", ["9,0.5|2,8", "Adult,0-4|8,2|0.5,9"])
def test_a_matrix_without_labels_is_read_in_order_with_a_warning(saved, text):
    with pytest.warns(UserWarning, match="no labels"):
        assert read_parameter(saved(text), "C", [AGES, AGES]).tolist() == CONTACTS


@pytest.mark.parametrize(
    ("text", "labels", "values"),
    [
        ("t,beta|14,0.1|0,0.3", [], [0.3, 0.1]),
        ("0;0,3|14;0,1", [], [0.3, 0.1]),
        ("from,gamma,beta|0,1,0.3|14,1,0.1", [], [0.3, 0.1]),
        ("t,beta|0,0.3|14,0.1", [AGES], [[0.3, 0.3], [0.1, 0.1]]),
        ("day,Adult,0-4|0,1,2|14,3,4", [AGES], [[2, 1], [4, 3]]),
        ("time,age,beta|0,Adult,1|0,0-4,2|14,0-4,4|14,Adult,3", [AGES], [[2, 1], [4, 3]]),
    ],
)
def test_a_schedule(saved, text, labels, values):
    found = read_parameter(saved(text), "beta", labels)
    assert (found.times.tolist(), found.values.tolist()) == ([0, 14], values)


def test_a_schedule_by_date(saved):
    found = read_parameter(saved("Datum;beta|01.02.2020;0,3|23.03.2020;0,1"), "beta")
    np.testing.assert_array_equal(found.times, np.array(["2020-02-01", "2020-03-23"], "M8[D]"))


@pytest.mark.parametrize(
    "text",
    [
        "age,S,I|Adult,7,1|0-4,5,0",
        "state,value|S[0-4],5|s[adult],7|I[Adult],1|I[0-4],0",
        "S,0-4,5|S,Adult,7|I,Adult,1|I,0-4,0",
        "t,S[0-4],S[Adult],I[0-4],I[Adult]|0,5,7,0,1",
    ],
)
def test_a_start(saved, text):
    states = [f"{state}[{age}]" for state in "SIR" for age in AGES]
    assert read_start(saved(text), states) == dict(zip(states[:4], [5, 7, 0, 1], strict=True))


@pytest.mark.parametrize(
    ("text", "labels", "message"),
    [
        (",0-4,Adult|0-4,9,0.5", [AGES, AGES], "no value for 'Adult,0-4' and 1 more"),
        (",0-4,Adult|0-4,9,|Adult,2,8", [AGES, AGES], "line 2.*an empty cell"),
        (";0-4;Adult|0-4;9;1.250|Adult;2;8", [AGES, AGES], "'1.250' in C could"),
        ("0-4,1|Adlt,2", [AGES], "line 2: 'Adlt' is not a label of C.*Did you mean 'Adult'"),
        ("age,n|4-Jan,1|Adult,2", [AGES], "turned the label into a date"),
        ("0-4,1|Adult,2|0-4,3", [AGES], "line 3: C is given a second value for '0-4'"),
        ("age,a,b|0-4,1,2|Adult,2,3", [AGES], "several columns of values: 'a', 'b'"),
        ("t,C|0,1|0,2", [], "line 3: C is given a second value"),
        ("date,C|01/02/2020,1|01/03/2020,2", [], "Write the dates as 2020-03-01"),
    ],
)
def test_a_refusal_names_the_cause(saved, text, labels, message):
    with pytest.raises(ValueError, match=message):
        read_parameter(saved(text), "C", labels)


def test_labels_stay_text_in_a_spreadsheet_and_read_back(saved):
    labels = ["=1+1", "+a", "-b", "@c", "5-9", "007", "'d", "65+", "Ω, x"]
    written = as_csv(["label", "n"], [[label, -0.1 * k] for k, label in enumerate(labels)])
    starts = [line.split(",")[0] for line in written.decode().splitlines()[1:]]
    assert starts == [*(f"'{label}" for label in labels[:7]), "65+", '"Ω']
    assert read_parameter(saved(written), "n", [labels]).tolist() == [-0.1 * k for k in range(9)]


def test_pandas_is_not_needed(saved):
    code = (
        "import sys; sys.modules['pandas'] = None\n"
        "from kermack._tables.labelled import read_parameter\n"
        "print(read_parameter(sys.argv[1], 'b').values)"
    )
    line = [sys.executable, "-c", code, saved("date,b|2020-01-01,3")]
    assert subprocess.run(line, capture_output=True, text=True).stdout == "[3.]\n"
