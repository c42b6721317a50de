import warnings

import numpy as np
import pandas as pd
import pytest

import kermack as km
from kermack._tables import layout

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
CLEAN = "date,cases,rate|2020-03-12,7,0.5|2020-03-13,1250,12.25|2020-03-14,,3|"
EXPECTED = {"2020-03-12": [7, 0.5], "2020-03-13": [1250, 12.25], "2020-03-14": [np.nan, 3]}


def assert_holds(frame, expected):
    labels = frame.index.strftime("%Y-%m-%d") if frame.index.name == "date" else frame.index
    assert list(labels) == list(expected)
    np.testing.assert_array_equal(
        frame.to_numpy(), np.reshape(list(expected.values()), (len(frame), -1))
    )


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.replace("|", "\r\n"),
        CLEAN.replace("|", "\r"),
        CLEAN.replace("|", "||,,|"),
        CLEAN.replace("|", ",,|"),
        "," + CLEAN.replace("|", "|,"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        CLEAN.replace(",,", ",NA,").replace(",", "   "),
        "sep=;|" + CLEAN.replace(",", ";"),
        CLEAN.replace(",", ";").replace(".", ",").replace("1250", "1.250"),
        CLEAN.replace("1250", '"1,250"'),
        CLEAN.replace("1250", "1\u202f250"),
        CLEAN.replace("1250", "1’250"),
        CLEAN.replace("1250", "1.25E+03"),
        "Cases, by day, in the north, so far|Updated,2020-04-01||" + CLEAN,
        "Report,,|Year,2020,|# a comment|" + CLEAN + "|Source: the ministry|* provisional, for now",
        CLEAN.replace("rate|", "rate|,people,percent|"),
        CLEAN.replace("rate|", "rate|#date,#affected,#indicator|"),
        CLEAN.replace("|2020-03-14", "|date,cases,rate|2020-03-14"),
        "date,cases,rate|2020-03-14,,3|2020-03-12,7,0.5|2020-03-13,1250,12.25",
        "year,month,day,cases,rate|2020,3,12,7,0.5|2020,3,13,1250,12.25|2020,March,14,,3",
        'place,date,cases,note,rate|X,2020-03-12,7,"two|lines",0.5|X,2020-03-13,1250,,12.25|'
        "X,2020-03-14,N/A,,3",
    ],
)
def test_a_table_as_people_save_it(saved, text):
    frame = km.read_cases(saved(text))
    assert list(frame) == ["cases", "rate"]
    assert_holds(frame, EXPECTED)


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_that_need_no_guess(saved, encoding):
    assert list(km.read_cases(saved(CLEAN.replace("cases", "Fälle"), encoding))) == [
        "Fälle",
        "rate",
    ]


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("陽性人数", "cp932"),
        ("확진자 수", "cp949"),
        ("新增确诊病例", "gb18030"),
        ("確定病例數", "cp950"),
        ("Число случаев", "cp1251"),
        ("Łącznie zakażeń", "cp1250"),
        ("Fälle Thüringen", "mac_roman"),
    ],
)
def test_a_code_page_is_guessed_aloud_or_settled(saved, name, encoding):
    path = saved(CLEAN.replace("cases", name), encoding)
    with pytest.warns(UserWarning, match="not in UTF-8"):
        assert next(iter(km.read_cases(path))) == name
    assert next(iter(km.read_cases(path, encoding=encoding))) == name
    assert km.read_cases(path, cumulative=name)[name].iloc[1] == 1243


@pytest.mark.parametrize(
    "spelling",
    [
        *("%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%d-%m-%Y 14:00", "%m/%d/%Y 12:00:00 AM", "%Y/%m/%d"),
        *("%Y%m%d", "%d-%b-%y", "%d%b%Y", '"%A, %B %dth, %Y"', "%d. März %Y", "%d de marzo de %Y"),
        *("%Y年%m月%d日", "%Y-%m-%dT23:30:00-05:00", "%Y-%m-%d %d:00:00.000Z", "%Y. %m. %d."),
    ],
)
def test_spellings_of_dates(saved, spelling):
    text = CLEAN
    for day in EXPECTED:
        text = text.replace(day, pd.Timestamp(day).strftime(spelling))
    assert_holds(km.read_cases(saved(text)), EXPECTED)


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("d,n|01/02/2020,1|01/03/2020,2", {"dayfirst": True}, {"2020-02-01": 1, "2020-03-01": 2}),
        ("d,n|01/02/2020,1|01/03/2020,2", {"dayfirst": False}, {"2020-01-02": 1, "2020-01-03": 2}),
        ("d,n|2020-W53,1|2021-W01,2", {}, {"2020-12-28": 1, "2021-01-04": 2}),
        ("year_week,n|2020-53,1|2021-01,2", {"weeks": "iso"}, {"2020-12-28": 1, "2021-01-04": 2}),
        ("epiweek,n|202053,1|202101,2", {"weeks": "mmwr"}, {"2020-12-27": 1, "2021-01-03": 2}),
        ("MMWR Year,MMWR Week,n|2015,1,5|2015,2,6", {}, {"2015-01-04": 5, "2015-01-11": 6}),
        ("Jahr;KW;n|2015;1;5|2015;2;6", {}, {"2014-12-29": 5, "2015-01-05": 6}),
        # Only the MMWR calendar gives 2014 a week 53.
        ("year,week,n|2014,53,5|2015,1,6", {}, {"2014-12-28": 5, "2015-01-04": 6}),
        ("y,w,n|2015,1,5", {"time": ["Y", "W"], "weeks": "iso"}, {"2014-12-29": 5}),
        ("month,n|2020-01,1|2020-02,2", {}, {"2020-01-01": 1, "2020-02-01": 2}),
        ("season,Jahr,KW,n|2019/20,2019,52,4|2020/21,2020,53,5", {},
         {"2019-12-23": 4, "2020-12-28": 5}),
        ("d,day,month,year,n|02/01/20,2,1,2020,4|03/01/20,3,1,2020,5", {},
         {"2020-01-02": 4, "2020-01-03": 5}),
        ("Year,Jan,Feb,Mar|2019,1,2,3|2020,4,,", {},
         {"2019-01-01": 1, "2019-02-01": 2, "2019-03-01": 3, "2020-01-01": 4}),
        ("year,W1,W2,W3|2018,1,2,3", {"weeks": "iso"},
         {"2018-01-01": 1, "2018-01-08": 2, "2018-01-15": 3}),
        ("Day,n|0,3|1.5,8", {}, {0: 3, 1.5: 8}),
        ("n,since|3,0|8,1", {"time": "since"}, {0: 3, 1: 8}),
        ("t;n|0;1.223|1;2.456", {"decimal": ","}, {0: 1223, 1: 2456}),
        ("t,n|0,1.223|1,2.456", {}, {0: 1.223, 1: 2.456}),
        ("as of,week,n|2021-01-01,1,3|2021-01-01,2,8", {}, {1: 3, 2: 8}),
        ("region,2018,2019,2020|North,5,1,7|South,2,2,9", {"where": {"region": "South"}},
         {2018: 2, 2019: 2, 2020: 9}),
    ],
)  # fmt: skip
def test_times_and_the_arguments_that_settle_them(saved, text, options, expected):
    assert_holds(km.read_cases(saved(text), **options), expected)


def test_weeks_agree_with_the_standard_library(saved):
    mondays = pd.date_range("1990-01-01", "2040-01-01", freq="7D")
    frame = km.read_cases(saved("week,n|" + "|".join(mondays.strftime("%G-W%V,1"))))
    assert list(frame.index) == list(mondays)


LONG = "date,id,region,n|2020-03-01,01,Nörth,1|2020-03-01,02,South,2|2020-03-02,01,Nörth,4|"
WIDE = 'part,land,lat,1/30/20,1/31/20|,"Korea, South",35.9,4,11|,France,46.2,5,6|'
WIDE += "Réunion,France,-21,0,1"


@pytest.mark.parametrize("where", [{"region": "Nörth"}, {"REGION": "nörth "}, {"id": 1}])
def test_where_picks_rows(saved, where):
    assert km.read_cases(saved(LONG), where=where)["n"].tolist() == [1, 4]


def test_a_list_sets_regions_side_by_side(saved):
    frame = km.read_cases(saved(LONG), where={"id": [2, 1]})
    assert list(frame) == ["n[2]", "n[1]"]
    assert_holds(frame, {"2020-03-01": [2, 1], "2020-03-02": [np.nan, 4]})


def test_dates_as_columns(saved):
    frame = km.read_cases(saved(WIDE), where={"land": "Korea, South"})
    assert list(frame) == ["Korea, South"]
    assert_holds(frame, {"2020-01-30": 4, "2020-01-31": 11})
    mainland = km.read_cases(saved(WIDE), where={"land": "France", "part": None}, cumulative=True)
    assert_holds(mainland, {"2020-01-30": np.nan, "2020-01-31": 1})


@pytest.mark.parametrize(
    ("text", "options", "message", "values"),
    [
        ("t,n|0,<5|1,X|2,9", {}, "'<5' on line 2, 'X' on line 3", [np.nan, np.nan, 9]),
        ("t,n|0,4|1,9*", {}, r"footnotes.*'9\*' on line 3", [4, 9]),
        ("t,n|0,4|1,9|Total,13", {}, r"line 4 \('Total'\)", [4, 9]),
        ("d,n|Unknown,13|2020-01-01,4|2020-01-02,9", {}, r"line 2 \('Unknown'\)", [4, 9]),
        ("t,n|0,4|1,9|1,9", {}, "counted once: t = 1 on line 4", [4, 9]),
        ("t,n|0,4|1,9|2,7", {"cumulative": True}, "falls.*'n' by 2 at t = 2", [np.nan, 5, -2]),
        ("t,n|0,4|1,|2,7|3,8", {"cumulative": True}, "blank cells", [np.nan, np.nan, np.nan, 1]),
        ("t;n|0;987|1;1.223", {}, "read as thousands.*decimal=", [987, 1223]),
        ("year,week,n|2019,1,4|2019,2,9", {}, 'weeks="mmwr"', [4, 9]),
        ("date,n|43831,4|43832,9", {}, "spreadsheet's day number", [4, 9]),
        ("d,n|20/03/01,4|20/03/02,9|20/03/03,1", {}, "year, month, day", [4, 9, 1]),
        ("d,n|2020-03-01 09:00,4|2020-03-01 18:00,9", {}, "hours are kept", [4, 9]),
        ("from,to,n|2020-03-01,2020-03-07,4|2020-03-08,2020-03-14,9", {}, "'from' is used", [4, 9]),
        ("week,n|51,4|52,9|1,2", {}, "not in order", [2, 4, 9]),
        ("t,region,n|0,A,4|1,B,9", {}, "'region' has 'A', 'B' in one series", [4, 9]),
        ("2020-03-01,4|2020-03-02,9", {}, "no header", [4, 9]),
        ("t,n,m|0,4,1|1,9,1|2", {}, "line 4.*end early", [4, 9, np.nan]),
    ],
)
def test_nothing_is_dropped_or_guessed_in_silence(saved, text, options, message, values):
    with pytest.warns(UserWarning, match=message):
        frame = km.read_cases(saved(text), **options)
    np.testing.assert_array_equal(frame.iloc[:, 0], values)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("d,n|01/02/2020,1|01/03/2020,2", {}, "line 2: '01/02/2020' could.*dayfirst="),
        ("d,n|13/02/2020,1|02/14/2020,2", {}, "day first, but '02/14/2020' on line 3"),
        ("d,n|13/02/2020,1", {"dayfirst": False}, "no date with dayfirst=False"),
        ("d,n|2021-02-28,1|2021-02-29,2", {}, "line 3: '2021-02-29' is no date"),
        ("d,n|2021-02-01,1|2021-O2-02,2|2021-02-03,2", {}, "line 3: '2021-O2-02' is not a time"),
        ("d,n|2019-W53,1", {}, "2019 has no ISO week 53"),
        (LONG, {}, r"'region' has 'Nörth', 'South'.*where=\{'region': 'Nörth'\}"),
        (LONG, {"where": {"region": "Soth"}}, "Did you mean 'South'"),
        (LONG, {"where": {"area": "South"}}, "where names the column 'area'"),
        (WIDE, {"where": {"land": "France"}}, "'part' has '', 'Réunion'.*where="),
        ("d,n|2020-03-01,1|2020-03-01,2", {}, "2020-03-01 is repeated, on lines 2 and 3"),
        ("a,b,n|1.3.20,2.3.20,1|1.3.20,3.3.20,1|2.3.20,3.3.20,1", {}, "time="),
        ("t,n|0,5|1,6|t,deaths|2,1", {}, "line 4: a second table"),
        ("a,n|3,1|4,2", {}, "no column of dates or times.*time="),
        ("t;n|0;1.223|1;2.456", {}, "'1.223' in 'n' could.*decimal="),
        ("t;n|0;1.5|1;2,5", {}, "both '1.5' and '2,5'"),
        ("t,n|0,987|1,1,223|2,5", {}, "line 3: the row has 3 cells"),
        ('t,n|0,"1|1,2', {}, "line 2: a quote is opened"),
        (CLEAN, {"cumulative": "total"}, "cumulative names 'total'"),
        (CLEAN, {"weeks": "cdc"}, "weeks must be"),
        ("", {}, "empty"),
        ("date,cases", {}, "no rows of numbers"),
        (b"PK\x03\x04...", {}, "workbook"),
        (bytes(range(256)), {}, "not text"),
        ("<!DOCTYPE html>|<p>1,2", {}, "web page"),
    ],
)  # fmt: skip
def test_a_refusal_names_the_cause(saved, text, options, message):
    with pytest.raises(ValueError, match=message):
        km.read_cases(saved(text), **options)


def test_a_file_past_the_limit_is_refused(saved, monkeypatch):
    monkeypatch.setattr(layout, "MAX_BYTES", 10)
    with pytest.raises(ValueError, match="past the limit"):
        km.read_cases(saved(CLEAN))


def test_a_damaged_file_gives_a_table_or_a_message(saved):
    random = np.random.default_rng(1)
    pieces = [*',;|"-/.0 9', "", "year", "week", "2020", "1e999", "²", "99999999999"]
    outcomes = set()
    for _ in range(600):
        letters = list(random.choice([CLEAN, LONG, WIDE, "year,week,n|2020,1,3|2020,2,4"]))
        for place in random.integers(len(letters), size=3):
            letters[place] = random.choice(pieces)
        path = saved("".join(letters))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            try:
                outcomes.add(km.read_cases(path).index.is_monotonic_increasing)
            except ValueError as error:
                outcomes.add(str(error)[: len(str(path))])
    assert outcomes == {True, str(path)}


@pytest.mark.parametrize(
    ("text", "first", "second"),
    [
        ("Week,n|2 Mar 2020 - 8 Mar 2020,1|9 Mar 2020 – 15 Mar 2020,4", "2020-03-02", "2020-03-09"),
        (
            "n;Woche|1;02.03.2020 bis 08.03.2020|4;09.03.2020 bis 15.03.2020",
            "2020-03-02",
            "2020-03-09",
        ),
        ("Quarter,n|2020 Q1,1|Q2/2020,4", "2020-01-01", "2020-04-01"),
        ("Month,n|Dec-19,1|Jan-20,4", "2019-12-01", "2020-01-01"),
        ("date,n|9032020,1|20032020,4", "2020-03-09", "2020-03-20"),
        ("date,n|03092020,1|03202020,4", "2020-03-09", "2020-03-20"),
        (",date,n|0,2020-03-01,1|1,2020-03-02,4", "2020-03-01", "2020-03-02"),
        ('"","day","n"|"1",5,1|"2",6,4', 5, 6),
    ],
)
def test_more_ways_to_write_times(saved, text, first, second):
    assert_holds(km.read_cases(saved(text)), {first: 1, second: 4})


def test_spaces_in_times_that_are_not_understood_are_no_separator(saved):
    with pytest.raises(ValueError, match=r"no column of dates .* 'Week', 'n'"):
        km.read_cases(saved("Week,n|from 2 until 8 Mar 2020,1|from 9 until 15 Mar 2020,4"))


def test_a_month_and_two_digits_may_be_a_day(saved):
    with pytest.raises(ValueError, match="a date needs its year"):
        km.read_cases(saved("Date,n|Mar-20,1|Mar-21,4"))


@pytest.mark.parametrize("groups", [",North,North,South,South", ",North,,South,"])
def test_a_row_of_groups_tells_names_apart(saved, groups):
    frame = km.read_cases(saved(f"{groups}|date,ill,dead,ill,dead|2020-03-01,1,2,3,4"))
    assert frame.iloc[0].to_dict() == {
        "ill[North]": 1,
        "dead[North]": 2,
        "ill[South]": 3,
        "dead[South]": 4,
    }


@pytest.mark.parametrize(
    ("text", "warning", "expected"),
    [
        ("Jahr;MW;n|2020;53;1|2021;1;4", None, {"2020-12-28": 1, "2021-01-04": 4}),
        (
            "year,month,n|2019,Nov,1|,Dec,2|2020,Jan,3|,Feb,4",
            "line 3: a blank year",
            {"2019-11-01": 1, "2019-12-01": 2, "2020-01-01": 3, "2020-02-01": 4},
        ),
        ("date,n|22/12/68,1", "read as 2068-12-22, which is in the future", {"2068-12-22": 1}),
        ("date,n|13/03/2563,1", "in the future", {"2563-03-13": 1}),
        ("day,n|1,5|2,-999", "line 3: in 'n', -999 is read as a number", {1: 5, 2: -999}),
    ],
)
def test_doubtful_years_and_codes(saved, text, warning, expected):
    with pytest.warns(UserWarning, match=warning) if warning else warnings.catch_warnings():
        assert_holds(km.read_cases(saved(text)), expected)


def test_a_list_of_cases_is_refused_as_such(saved):
    with pytest.raises(ValueError, match="a row for each case"):
        km.read_cases(saved("id,onset,age|1,2020-03-01,34|2,2020-03-02,50|3,2020-03-02,12"))
