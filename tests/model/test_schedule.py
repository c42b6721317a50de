import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import kermack as km

FOLLOWER = km.define("dx/dt = v")


def value(schedule, t):
    return FOLLOWER(v=schedule).rhs([0], t)[..., 0]


def test_a_step_holds_from_its_time_and_the_first_also_before():
    schedule = km.Schedule([1, 2, 2, 4], [10, 20, 30, 40])
    assert value(schedule, [-1e308, 1, 1.999, 2, 4, 1e308]).tolist() == [10, 10, 10, 30, 40, 40]


NUMBERS = st.floats(-1e6, 1e6).map(lambda x: round(x, 6))


@given(st.dictionaries(NUMBERS, NUMBERS, min_size=1), st.lists(NUMBERS))
def test_values_are_those_of_numpys_search_and_interpolation(table, others):
    times, values = np.array(sorted(table.items())).T
    t = np.array([*times, *others])
    steps = values[np.maximum(np.searchsorted(times, t, side="right") - 1, 0)]
    assert value(km.Schedule(times, values), t).tolist() == steps.tolist()
    ramp = km.Schedule(times, values, kind="linear")
    np.testing.assert_allclose(value(ramp, t), np.interp(t, times, values), atol=1e-8)
    plain = km.reference.rhs(FOLLOWER(v=ramp), [0], t[-1])
    np.testing.assert_allclose(plain, np.interp(t[-1], times, values), atol=1e-8)


@pytest.mark.parametrize(("kind", "late"), [("step", [1, 1, 1]), ("linear", [2, 2.5, 3])])
def test_entries_that_are_arrays_join_the_batch(kind, late):
    schedule = km.Schedule([0, [[2], [8]]], [1, [5, 7, 9]], kind=kind)
    assert (schedule.times.shape, schedule.values.shape) == ((2, 2, 1), (2, 3))
    assert value(schedule, 2).tolist() == [[5, 7, 9], late]
    assert value(schedule, np.zeros((4, 1, 1))).shape == (4, 2, 3)


def test_entries_come_in_any_container_and_are_copied():
    times = np.arange(3.0)
    expected = km.Schedule(times, (3, 2, 1))
    times[0] = -1
    assert km.Schedule(range(3), pd.Series([3, 2, 1], index=[7, 8, 9])) == expected
    assert km.Schedule(np.arange(3, dtype="uint8"), np.float32([1, 2, 3])[::-1]) == expected
    assert km.Schedule(range(3), [3, 2, 1], "linear") != expected
    with pytest.raises(ValueError, match="read-only"):
        expected.values[0] = 0
    with pytest.raises(AttributeError):
        expected.kind = "linear"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (([0, 2, 1], [1, 1, 1]), "times must be in increasing order; got 1.0 at index 2"),
        (([5, [6, 4]], [1, 1]), r"increasing order; got 4.0 at index \(1, 1\)"),
        (([0, 1], [1]), "equally long; got 2 and 1"),
        (([], []), "at least one entry"),
        ((0, 1), "times must be a list"),
        (([0, np.inf], [1, 1]), "times must be finite"),
        (([0, 1], [1, np.nan]), "values must be finite"),
        (([0, 1], [1, "2"]), r"values\[1\] must be a real number"),
        (([0, 1], [1, None]), "values must be a real number"),
        ((pd.timedelta_range("0D", periods=2), [1, 2]), "times must be a real number"),
        (([0, 1], [1, 2], "cubic"), "kind must be 'step' or 'linear'; got 'cubic'"),
        (([0, 1e-320], [0, 1], "linear"), "slopes .* must stay below 1e308"),
        (([-1e308, 1e308], [0, 1], "linear"), "gaps .* must stay below 1e308"),
    ],
)
def test_wrong_schedules(arguments, words):
    with pytest.raises((ValueError, TypeError), match=words):
        km.Schedule(*arguments)


def test_times_and_values_must_broadcast_unless_the_values_are_by_group():
    schedule = km.Schedule([0, [1, 2]], [1, [1, 2, 3]])
    with pytest.raises(ValueError, match="must broadcast"):
        km.models.SIR(beta=schedule, gamma=1)
    assert km.define("k in 1..3; -> X[k] : a[k]")(a=schedule).rhs([0] * 3, 1.5).tolist() == [
        [1, 2, 3],
        [1, 1, 1],
    ]


def test_a_parameters_sign_holds_for_every_entry():
    with pytest.raises(ValueError, match=r"beta .* non-negative; got -1\.0 at index 1"):
        km.models.SIR(beta=km.Schedule([0, 1], [1, -1]), gamma=1)


def test_a_rule_between_parameters_holds_at_every_time():
    model = km.models.LogisticSIRS(A=1, k=1, beta=1, phi=0, C1=9, C2=1, delta=1)
    rising = km.Schedule([0, 10], [1, 3], kind="linear")
    allowed = model.replace(C1=km.Schedule([0, [4, 5]], [2, 3]), C2=rising)
    assert allowed.rhs([0, 1, 0], 4.5)[:, 1].tolist() == [-3, -2]
    with pytest.raises(ValueError, match=r"C1 .* must be at least C2 .*; got 2\.0 at index 1"):
        model.replace(C1=km.Schedule([0, [4, 6]], [2, 3]), C2=rising)
