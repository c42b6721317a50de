"""The reference and the core agree on the language of policies, and both on what is known."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import kermack as km

SCHOOLS = """
    infected: I
    gamma = 0.1; I0 = 10
    S(0) = 1e6 - I0; I(0) = I0; closed(0) = 0
    beta = if(closed > 0, 0.06, 0.3)
    S -> I : beta * S * I / 1e6; I -> R : gamma * I
    when I > 1e4 : closed = 1
    when I < 2e3 : closed = 0
    admitted = 0.02 * gamma * I
"""


def both(model, y0, t, **options):
    """The reference's run, once it has been held against the core's."""
    own = km.reference.simulate(model, y0, t, rtol=1e-8, **options)
    core = km.simulate(model, y0, t, rtol=1e-9, **options)
    assert_allclose(own.y, core.y, rtol=1e-5, atol=1e-7)
    assert [event.line for event in own.events] == [event.line for event in core.events]
    assert_allclose([e.time for e in own.events], [e.time for e in core.events], atol=1e-5)
    for name, total in core.totals.items():
        assert_allclose(own.totals[name], total, rtol=1e-5, atol=1e-7)
    return own


def test_schools_close_and_open():
    run = both(km.define(SCHOOLS)(), None, 365, totals=["admitted", "incidence"])
    times = [event.time for event in run.events[1:]]
    assert len(times) == 15
    assert_allclose(times[:3], [34.65241, 73.59021, 82.02975], rtol=1e-6)
    assert_allclose(run["S"][-1], 822_636.3, rtol=1e-6)


def test_an_epidemic_slides_along_its_cap():
    model = km.define("S -> I : if(I > 6e5, 0.06, 0.3) * S * I / 6e7; I -> R : 0.1 * I")()
    run = both(model, [6e7 - 10, 10, 0], [0, 55.1244, 55.1246, 706.733, 706.76, 1000])
    assert_array_equal(np.isclose(run["I"], 6e5, rtol=1e-10), [0, 0, 1, 1, 0, 0])
    assert_allclose(run["R"][-1], 44_494_621, rtol=1e-7)


def test_doses_are_given_while_anyone_is_left():
    run = both(km.define("S -> V : if(S > 0, 1e4, 0)")(), [1e6, 0], [0, 50, 100.001, 200])
    assert_allclose(run.y, [[1e6, 0], [5e5, 5e5], [0, 1e6], [0, 1e6]], rtol=1e-12)


def test_swings_about_a_level_end_in_sliding():
    model = km.define("dx/dt = v; dv/dt = if(x > 100, -1, 1) - 2 * v")()
    for simulate in (km.simulate, km.reference.simulate):
        run = simulate(model, [99, 0], [0, 100], rtol=1e-5)
        assert_allclose(run.y[-1], [100, 0], rtol=3e-6, atol=1e-9)


def test_dates_ramps_and_pulses_cause_firings():
    days = pd.date_range("2020-02-01", "2020-04-30")
    level = km.Schedule(["2020-02-01", "2020-03-23", "2020-04-20"], [9, 9, 1], kind="linear")
    model = km.define("I(0) = level / 3; I -> : 0.1 * I; when I > level : n = n + 1")(level=level)
    imports = km.Pulse("2020-02-11", None, "I", amount=6, every=10)
    run = both(model, None, days, pulses=[imports])
    assert run["I"][0] == 3
    assert run.events[0].time == 30


@pytest.mark.parametrize("contact", ["c[a]", "c[b]"])
def test_groups_slide_and_fire(contact):
    family = km.define(f"""
        a, b in 1..2
        S[a](0) = 1; I[a](0) = 1e-3
        c[a] = if(I[a] > limit[a], 0.2, 1)
        S[a] -> I[a] : S[a] * sum(C[a, b] * {contact} * I[b] for b)
        I[a] -> R[a] : 0.1 * I[a]
        when R[a] > 0.1 : told[a] = t
    """)
    run = both(family(C=[[0.25, 0.04], [0.03, 0.2]], limit=[0.01, 0.02]), None, [0, 80, 150, 500])
    assert_allclose(run["I"][1], [0.01, 0.02], rtol=1e-10)
    assert len(run.events) == 2


@pytest.mark.parametrize(
    "lines",
    [
        "dy/dt = floor(x) + ceil(t / 3) + mod(x, 1.5)",
        "dy/dt = abs(x - 3.3) < 1e-3",
        "dy/dt = max(0, 1 - abs(t - 3.3) / 0.01) > 0",
        "dy/dt = sin(2 * pi * x) > 0.999",
        "dy/dt = if(x < 4, (1 - x / 4)^1.5, 0) + (1 / (x - 5.1) > 0) + (sqrt(t - 2) > 1)",
        "dy/dt = 3.5 - floor(y)",
        "dy/dt = if(y^2 > 2 + sin(t), -1, 1)",
        "dy/dt = 1.01 * sin(t) + if(y > 0, -1, 5); dz/dt = y",
        "u = if(y > 1 or z > 3, 4, 0); dy/dt = 1 - u; dz/dt = 2 - u",
        "when t == 3 : y = 1\nwhen t > 3 : y = y + 1\nwhen x == 2.5 : z = t",
        "dy/dt = 1 - if(y > 0, 3, 0); dz/dt = 3 - t - if(y > 0, 0, if(z > 0, 3, 0))",
        "when mod(t, 0.1) == 0 : y = y + 1",
        "when t >= y : y = y + 2, z = y\nwhen z > 3 : x = 0",
        "dy/dt = z; dz/dt = -2\nwhen y < -9 : z = -0.5 * z",
    ],
)
def test_odd_switches(lines):
    run = both(km.define("dx/dt = 1\n" + lines)(), {}, [0, 3, 6.7, 7.25])
    assert run.y[:, 1:].any()


@pytest.mark.parametrize(
    "lines",
    [
        "when X > 5 and a < 1 : a = 1\nwhen a > 0 : a = 0",
        "X -> : 2 * a\nwhen X > 5 : a = 1\nwhen X < 5 : a = 0",
        "X -> : 2 * a\nwhen X > 5 : a = 1\nwhen X < 5 - 1e-9 : a = 0",
        "when X > 5 : X = 5",
        "when X > 5 : X = X - 6",
        "when X > 5 : a = log(1 - X)",
    ],
)
def test_both_fail_alike(lines):
    model, messages = km.define("-> X : 1\n" + lines)(), []
    for simulate in (km.simulate, km.reference.simulate):
        with pytest.raises(km.IntegrationError, match=r"t = 5.*: line \d") as raised:
            simulate(model, {}, 100)
        messages.append(re.sub(r"t = [\d.]+", "", str(raised.value)))
    assert messages[0] == messages[1]


def random_policy(seed):
    """An SIRS model with a few switches and `when` lines."""
    rng = np.random.default_rng(seed)

    def condition():
        level, day = rng.uniform(0.005, 0.08), rng.uniform(5, 90)
        sign = rng.choice(["<", "<=", ">", ">="])
        one = rng.choice(
            [
                f"I {sign} {level}",
                f"I / (S + I + R) {sign} {level}",
                f"0.4 * S * I {sign} {level / 5}",
                f"R {sign} {8 * level}",
                f"t {sign} {day}",
                f"mod(t, {day / 2}) {sign} {day / 5}",
                f"I {sign} {level} * (1 + 0.5 * sin(t / 5))",
                f"floor(I / {level}) {sign} 1",
            ]
        )
        return f"({one} {rng.choice(['and', 'or'])} {condition()})" if rng.random() < 0.3 else one

    action = rng.choice(["k = 1 - k", "S = 0.9 * S, R = R + 0.1 * S", "I = I / 2", "k = t / 200"])
    return f"""
        S(0) = 0.999; I(0) = 0.001; k(0) = 0
        S -> I : if({condition()}, {rng.uniform(0.05, 0.5)}, 0.35) * (1 - k / 2) * S * I
        I -> R : 0.1 * I; R -> S : 0.01 * R
        S -> R : if(S > 0 and {condition()}, {rng.uniform(0, 0.03)}, 0)
        when {condition()} : {action}
        when t > 1e3 : k = 0
    """


@pytest.mark.parametrize("seed", [*range(7), 378])
def test_random_policies(seed):
    model = km.define(random_policy(seed))()
    core = km.simulate(model, None, [0, 50, 100], on_failure="flag")
    if core.ok:
        both(model, None, [0, 50, 100])
    else:
        assert km.reference.simulate(model, None, 100, on_failure="flag").status == core.status
