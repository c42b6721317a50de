import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import kermack as km
from kermack.models import SIR, StandardSIR

MODEL = SIR(beta=0.5, gamma=0.1)
START = [0.99, 0.01, 0]


def read_only(values):
    array = np.array(values, float)
    array.flags.writeable = False
    return array


def misaligned(values):
    array = np.zeros(8 * len(values) + 1, np.uint8)[1:].view(float)
    array[:] = values
    return array


FORMS = {
    "tuple": tuple,
    "integers": lambda values: np.array(values, np.int32),
    "float32": lambda values: np.array(values, np.float32),
    "big-endian": lambda values: np.array(values, ">f8"),
    "strided": lambda values: np.repeat(np.array(values, float), 2)[::2],
    "reversed": lambda values: np.array(values[::-1], float)[::-1],
    "read-only": read_only,
    "misaligned": misaligned,
    "Series": lambda values: pd.Series(values, index=range(5, 5 + len(values))),
}


@pytest.mark.parametrize("form", FORMS)
def test_any_kind_of_array(form):
    def run(as_form):
        model = StandardSIR(beta=as_form([1, 2]), gamma=0.5)
        return km.simulate(model, as_form([90, 10, 0]), as_form([0, 1, 4, 9]))

    assert_array_equal(run(FORMS[form]).y, run(list).y)
    assert type(run(FORMS[form]).t) is np.ndarray


@pytest.mark.parametrize(
    "t", [[0], [5, 6], np.arange(4) * 0.1, range(3), [-3, -1e-9, 0, 1e-300, 2]]
)
def test_output_times(t):
    run = km.simulate(SIR(beta=0, gamma=0.1), [0, 1, 0], t, incidence=True)
    assert_array_equal(run.t, t)
    assert_allclose(run["I"], np.exp(-0.1 * (run.t - t[0])), rtol=1e-6)
    assert run.incidence.shape == (len(t) - 1,)


@pytest.mark.parametrize("end", [160, 0.3, np.float32(7), np.array(1e-5)])
def test_one_number_means_even_times(end):
    assert_array_equal(km.simulate(MODEL, START, end).t, np.linspace(0, float(end), 201))


@pytest.mark.parametrize("method", ["DOPRI5", "dop853", "Rosenbrock"])
def test_output_never_changes_the_steps(method, isa):
    few = km.simulate(MODEL, START, [0, 50, 100], method=method)
    many = km.simulate(MODEL, START, np.arange(10_001) / 100, method=method, incidence=True)
    assert few.steps == many.steps
    assert_array_equal(few.y, many.y[::5000])


def test_the_result_shares_no_memory_with_the_arguments():
    t = np.array([0.0, 1.0])
    run = km.simulate(MODEL, START, t)
    t[1] = 5
    assert run.t[1] == 1


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"model": SIR}, "not a family"),
        ({"y0": [1, -1, 0]}, "I in y0 must be non-negative; got -1"),
        ({"y0": {"I": np.nan}}, "I in y0 must be finite"),
        ({"y0": {"i": 1}}, "Did you mean 'I'"),
        ({"y0": [1, 0]}, "y0 must have 3 values"),
        ({"y0": ["1", "0", "0"]}, "y0 must be a real number"),
        ({"y0": [10**400, 0, 0]}, "y0 must be finite"),
        ({"t": [0, 2, 1]}, "t must be increasing; got 2.0 and then 1.0"),
        ({"t": np.array([0.0, 1.0, 1.0])}, "t must be increasing"),
        ({"t": np.array([0, np.nan])}, "t must be finite"),
        ({"t": np.array([np.inf])}, "t must be finite"),
        ({"t": np.array([])}, "t must be a number or a list"),
        ({"t": np.ma.array([0.0, 1.0], mask=[0, 1])}, "t must have no masked"),
        ({"t": [-1e308, 1e308]}, "t must span less"),
        ({"t": -1}, "t must be a positive end time"),
        ({"t": pd.timedelta_range("0D", periods=3)}, "t must be a real number"),
        ({"t": [0.0, np.timedelta64(36, "h")]}, "t must be a real number"),
        ({"y0": np.array([1, 1, 0], "m8[ns]")}, "y0 must be a real number"),
        ({"y0": [np.ones(3), np.array([1, 1, 0], "m8[ns]")]}, "y0 must be a real number"),
        ({"y0": [np.ma.array([1, 1, 0], mask=[0, 1, 0])]}, "y0 must have no masked"),
        ({"y0": [1, np.ma.masked, 0]}, "y0 must have no masked"),
        ({"rtol": 0}, "rtol must be at least"),
        ({"rtol": "1e-6"}, "rtol must be a real number"),
        ({"atol": -1.0}, "atol must be non-negative"),
        ({"atol": [1, 1]}, "one for each of the 3 states"),
        ({"method": "euler"}, "method must be 'auto'"),
        ({"max_steps": 0}, "max_steps must be a whole number"),
        ({"threads": 1.5}, "threads must be a whole number"),
        ({"threads": True}, "threads must be a whole number"),
        ({"on_failure": "ignore"}, "on_failure must be 'raise' or 'flag'"),
        ({"incidence": "yes"}, "incidence must be True or False"),
        ({"pulses": [(1, "S", "R", 0.5)]}, "pulses must be a list of km.Pulse"),
    ],
)
def test_a_bad_argument_is_refused_by_name(changes, words):
    km.simulate(MODEL, START, 1, threads=1)
    with pytest.raises((ValueError, TypeError), match=words):
        km.simulate(**({"model": MODEL, "y0": START, "t": 1} | changes))


def test_too_large_a_result_is_refused_with_its_size():
    model = SIR(beta=np.ones((100_000, 1)), gamma=np.ones(100_000))
    with pytest.raises(ValueError, match=r"48,3\d\d\.\d GB.*km\.summarize"):
        km.simulate(model, START, 100)


sizes = st.sampled_from([0, 5e-324, 1e-300, 1e-100, 1e-9, 0.3, 1, 7, 1e9, 1e100, 1e300])


@given(
    beta=sizes, gamma=sizes, S=sizes, I=sizes, end=sizes, method=st.sampled_from(["auto", "RK45"])
)
@pytest.mark.filterwarnings("ignore:the infection fell")
def test_extreme_values_give_a_right_answer_or_a_clear_error(beta, gamma, S, I, end, method):
    options = {"method": method, "max_steps": 20_000}
    try:
        run = km.simulate(SIR(beta=beta, gamma=gamma), [S, I, 0], [0, end], **options)
    except (km.IntegrationError, ValueError) as error:
        reason = str(error)
        assert "Hint" in reason or "t must be increasing" in reason
        return
    final = run.y[-1]
    assert final.min() >= 0
    assert_allclose(final.sum(), S + I, rtol=1e-5, atol=1e-295)
    # I never falls faster than by recovery alone, and S never rises.
    assert final[1] >= 0.999 * I * np.exp(-gamma * end) - 1e-295
    assert final[0] <= S + 1e-12 * (S + I)
