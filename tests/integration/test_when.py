"""`when` lines."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import brentq

import kermack as km

pytestmark = pytest.mark.parametrize("method", ["dopri5", "dop853", "rosenbrock"])

SCHOOLS = km.define("""
    infected: I
    high = 1e4; low = 2e3
    S(0) = 1e6 - 10; I(0) = 10; closed(0) = 0
    beta = if(closed > 0, 0.06, 0.3)
    S -> I : beta * S * I / 1e6
    I -> R : 0.1 * I
    when I > high : closed = 1
    when I < low : closed = 0
    admitted = 0.02 * 0.1 * I
""")


def times_of(run):
    return [event.time for event in run.events]


def test_schools_close_and_open(method, isa):
    run = km.simulate(SCHOOLS(), None, 365, method=method, incidence=True, totals="admitted")
    at_start, *events = run.events
    assert (at_start.time, at_start.text, at_start.line) == (0, "when I < low : closed = 0", 9)
    assert [event.line for event in events] == [8, 9] * 7 + [8]
    assert_allclose(times_of(run)[1:4], [34.65241, 73.59021, 82.02975], rtol=1e-5)
    assert_allclose(run["S"][-1], 822_636.3, rtol=1e-5)
    assert set(run["closed"]) == {0, 1}
    assert_allclose(run.incidence, -np.diff(run["S"]), rtol=1e-9)
    assert_allclose(run.totals["admitted"], 0.02 * np.diff(run["R"]), rtol=1e-9)
    assert pickle.loads(pickle.dumps(run)).events == run.events


def test_each_member_has_its_own_firings(method, isa):
    high = np.linspace(5e3, 5e4, 70)
    run = km.simulate(SCHOOLS(high=high), None, 365, method=method)
    for member in (0, 33, 69):
        alone = km.simulate(SCHOOLS(high=high[member]), None, 365, method=method)
        assert_array_equal(run.y[member], alone.y)
    summary = km.summarize(SCHOOLS(high=high), None, 365, method=method)
    assert_allclose(summary.peak, high, rtol=1e-13)
    assert_array_equal(summary.final, run.y[:, -1])
    with pytest.raises(ValueError, match="events are kept for one run"):
        _ = run.events


@pytest.mark.parametrize(
    "condition", ["I > level", "I / (S + I + R) > level", "log(I / level) > 0"]
)
def test_a_condition_that_holds_only_inside_a_step(condition, method):
    family = km.define(f"S -> I : 0.3 * S * I; I -> R : 0.1 * I; when {condition} : n = n + 1")
    peak = 1 - (1 + np.log(3 * 0.999)) / 3
    gaps = np.geomspace(1e-5, 1e-2, 30)
    run = km.simulate(
        family(level=peak * (1 + np.append(-gaps, gaps))), [0.999, 0.001, 0, 0], 200, method=method
    )
    assert_array_equal(run["n"][:, -1], [1] * 30 + [0] * 30)


def test_every_turn_of_a_fast_condition_fires(method):
    model = km.define("dx/dt = 0; when sin(2 * pi * t / period) > 0.999 : x = x + 1")
    periods = np.array([0.1, 0.25, 1, 3.65, 7])
    run = km.simulate(model(period=periods), [0], [0, 365], method=method)
    assert_array_equal(run["x"][:, -1], np.floor(365 / periods - 0.243) + 1)


@pytest.mark.parametrize(
    ("condition", "time", "at_ten"),
    [
        ("t >= 10", 10, 1),
        ("t == 10", 10, 1),
        ("not t < 10", 10, 1),
        ("t >= 10 and t <= 10", 10, 1),
        ("floor(t / 5) == 2", 10, 1),
        ("t > 10", np.nextafter(10, 11), 0),
        ("ceil(t) > 10", np.nextafter(10, 11), 0),
    ],
)
def test_a_condition_on_time_is_exact(condition, time, at_ten, method):
    model = km.define(f"X -> : 0.3 * X; when {condition} : n = n + 1")()
    run = km.simulate(model, [1, 0], [0, 9.999, 10, 13], method=method)
    assert times_of(run) == [time]
    assert_array_equal(run["n"], [0, 0, at_ten, 1])
    assert km.simulate(model, [1, 0], [0, 10], method=method)["n"][-1] == at_ten


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("when mod(t, 7) == 0 : n = n + 1", [0, 7, 14, 21, 28]),
        ("when mod(t, 7) < 1 : n = n + 1", [0, 7, 14, 21, 28]),
        ("when t >= n : n = n + 7", None),
        ("when mod(t, 0.1) == 0 : n = n + 1", np.arange(281) / 10),
        ("when 0.1 * t == 1.05 : n = 1", [10.5]),
    ],
)
def test_firings_that_repeat(line, expected, method):
    run = km.simulate(km.define(f"X -> : 0.1 * X; {line}")(), [1, 0], [0, 28.01], method=method)
    assert_allclose(times_of(run), [0, 7, 14, 21, 28] if expected is None else expected, rtol=1e-15)


def test_a_bump_in_time_is_seen_while_the_states_rest(method):
    model = km.define("dx/dt = 0; when exp(-(t - 200)^2 / 4) > 0.5 : x = 1")()
    run = km.simulate(model, [0], 365, method=method)
    assert_allclose(times_of(run), [200 - 2 * np.sqrt(np.log(2))])


def test_an_equality_fires_as_a_state_passes(method):
    model = km.define("dx/dt = cos(t); when x == 0.5 : n = n + 1")()
    run = km.simulate(model, [0, 0], 7, method=method)
    assert_allclose(times_of(run), np.pi * np.array([1, 5, 13]) / 6, rtol=1e-5)


def test_one_line_assigns_at_once_and_lines_in_order(method):
    model = km.define("""
        a(0) = 1; b(0) = 2
        when t >= 1 : a = b, b = a
        when t >= 1 : c = 10 * a + b
        when c > 20 : d = c + 1
    """)()
    run = km.simulate(model, None, [0, 1], method=method)
    assert_array_equal(run.y[-1], [2, 1, 21, 22])
    assert [event.line for event in run.events] == [3, 4, 5]


def test_a_condition_that_holds_at_the_start_fires_there(method):
    model = km.define("X -> : X; when X >= 10 : n = n + 1")()
    for times in ([3], [3, 4]):
        run = km.simulate(model, [10, 0], times, method=method)
        assert times_of(run) == [3]
        assert run["n"][0] == run["n"][-1] == 1


def test_pulses_and_schedules_cause_firings(method):
    family = km.define("X -> : 0.1 * X; when X > level : n = n + 1")
    model = family(level=km.Schedule([0, 40], [5, 0.1]))
    run = km.simulate(model, [1, 0], 40, pulses=[km.Pulse(10, None, "X", amount=6)], method=method)
    assert times_of(run) == [10, 40]
    assert run["n"][-1] == 2


def test_a_ball_bounces_and_then_chatters(method):
    model = km.define("dx/dt = v; dv/dt = -2\nwhen x < 0 : v = -0.5 * v")()
    run = km.simulate(model, [1, 0], 2.9, method=method)
    assert_allclose(times_of(run), [1, 2, 2.5, 2.75, 2.875], rtol=1e-9)
    with pytest.raises(
        km.IntegrationError, match=r"t = 3: line 2 \('when x < 0 : v = -0.5 \* v'\)"
    ):
        km.simulate(model, [1, 0], 4, method=method)


def test_a_peak_that_a_firing_cuts_off(method):
    model = km.define("-> X : 0.1 * X; when X > 2 : X = 1")()
    summary = km.summarize(model, [1], 10, of="X", method=method)
    assert_allclose([summary.peak, summary.peak_time], [2, 10 * np.log(2)], rtol=1e-5)
    assert_allclose(
        km.crossings(model, [1], 10, "X", 1.9, method=method), 10 * np.log([1.9, 2]), rtol=1e-5
    )


def test_a_line_fires_once_on_reaching_a_surface_that_holds_the_run(method):
    model = km.define(
        "dx/dt = if(x > 1, -1, 1); when x > 1 : n = n + 1; when 2 * x >= 2 : m = m + 1"
    )
    assert_allclose(times_of(km.simulate(model(), [0, 0, 0], 50, method=method)), [1, 1])


def test_each_group_has_its_own_line(method):
    family = km.define("""
        p in 1..3
        -> I[p] : if(closed[p] > 0, 0, 0.1) * I[p]
        when I[p] > limit[p] : closed[p] = 1, count = count + 1
    """)
    run = km.simulate(family(limit=[2, 4, 4]), {"I": 1}, 30, method=method)
    assert_allclose(times_of(run), 10 * np.log([2, 4, 4]), rtol=1e-5)
    assert_allclose(run["I"][-1], [2, 4, 4], rtol=1e-13)
    assert run["count"][-1] == 3


def test_a_stiff_run_keeps_its_place_when_the_method_changes(method):
    model = km.define("dx/dt = -1e6 * (x - sin(t) - 2); when x > 2.5 : n = n + 1")()
    run = km.simulate(model, [2, 0], 20, method="auto" if method == "dopri5" else "rosenbrock")
    first = brentq(lambda t: np.sin(t) - 1e-6 * np.cos(t) - 0.5, 0, 1)
    assert_allclose(times_of(run), first + 2 * np.pi * np.arange(4), rtol=1e-5)


@pytest.mark.parametrize(
    ("lines", "status", "message"),
    [
        (
            "when X > c and a < 1 : a = 1\nwhen a > 0 : a = 0",
            6,
            r"line 2 \('when X > c and a < 1 : a = 1'\) and line 3 \('when a > 0 : a = 0'\) would",
        ),
        ("X -> : 2 * a\nwhen X > c : a = 1\nwhen X < c : a = 0", 6, "line 3 .* and line 4 "),
        ("X -> : 2 * a\nwhen X > c : a = 1\nwhen X < c - 1e-7 : a = 0", 6, "line 3 .* and line 4 "),
        ("when X > c : X = c, a = 1", 6, "line 2 "),
        ("when X > c : a = 1, X = X - 6", 4, r"line 2 .* would make X negative"),
        ("when X > c : a = log(1 - X)", 3, r"line 2 .* gives a a value that is not a finite"),
    ],
)
def test_a_bad_firing_fails_that_member_alone(lines, status, message, method):
    family = km.define("-> X : 1\n" + lines)
    with pytest.raises(km.IntegrationError, match="t = 5.*: " + message):
        km.simulate(family(c=5), {}, 100, method=method)
    run = km.simulate(family(c=[200, 5, 300]), {}, 100, method=method, on_failure="flag")
    assert_array_equal(run.status, [0, status, 0])
    assert_allclose(run["X"][:, -1], [100, np.nan, 100])
    assert run.steps.max() < 2000


def test_a_failure_at_the_start_is_that_members_too(method):
    family = km.define("X -> : X\nwhen X > 0 : X = X - c")
    run = km.simulate(family(c=np.tile([0.5, 2], 40)), [1], 1, method=method, on_failure="flag")
    assert_array_equal(run.status, [0, 4] * 40)
    with pytest.raises(km.IntegrationError, match=r"member 1 \(c=2\), at t = 0: line 2"):
        km.simulate(family(c=np.tile([0.5, 2], 40)), [1], 1, method=method)
