"""Whatever is typed, the command succeeds or gives one line that it meant to give."""

import re

from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

VALUES = st.sampled_from(
    [
        "0",
        "1",
        "0.3",
        "-1",
        "1e300",
        "1e-300",
        "1/0",
        "1e999",
        "",
        "π",
        "@",
        "2020-02-29",
        "t",
        "2^9",
        "(1",
        "１",
        "\0",
    ]
)
FLAGS = ["--until", "--step", "--infected", "--from", "--output", "--runs", "--dims", "--rtol"]
NAMES = st.sampled_from(["beta", "γ", "S", "I", "", "self", "a b", "\x1b[2J", "\udcff"])
PAIRS = st.builds("{}={}".format, NAMES, VALUES)
EXTRAS = st.one_of(
    st.tuples(PAIRS),
    st.tuples(st.just("--start"), PAIRS),
    st.tuples(st.sampled_from(FLAGS), VALUES),
    st.tuples(st.just("--csv"), st.sampled_from(["", "a\0", "a\nb/c", "x" * 300, "-"])),
    st.tuples(st.text("-=, ab\n", max_size=4)),
)


@settings(
    max_examples=150,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(beta=st.just("0.3") | VALUES, extras=st.lists(EXTRAS, max_size=2))
def test_any_line_gives_a_report_or_one_line(kermack, beta, extras):
    words = [f"beta={beta}", *(word for extra in extras for word in extra)]
    status, out, err = kermack("run StandardSIR gamma=0.1 --start S=9,I=1 --until 5", *words)
    if status == 0:
        assert re.search("At t = |stochastic runs? with", out + err)
    else:
        assert status in (1, 2)
        assert not out
        assert re.fullmatch(r"kermack: error: (?!\w+Error).*\n", err)
        assert err[:-1].isprintable()
