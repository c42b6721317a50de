"""The core against the plain-Python method, which draws from NumPy's own SFC64."""

import numpy as np
import pytest

import kermack as km
from kermack.reference._events import stream
from laws import assert_mean

SIR = km.models.StandardSIR(beta=2, gamma=1)
GROUPS = km.define(
    """a, b in {young, old}; k in 1..3
    infected: E, I
    S[a] -> E[a, 1] : 0.01 * S[a] * sum(C[a, b] * I[b] for b)
    E[a, k] -> E[a, k + 1] : 3 * E[a, k]; E[a, 3] -> I[a] : 3 * E[a, 3]; I[a] -> R[a] : I[a]
    R[a] -> S[a] : 0.1 * R[a]; I[a] -> : 0.1 * I[a]"""
)(C=[[8, 2], [2, 4]])
POLICY = km.define(
    """infected: I
    S(0) = 80; I(0) = 4
    S -> I : b * if(shut > 0, 0.2, 1) * S * I; I -> R : I
    when I > 9 : shut = 1
    when I < 3 : shut = 0, R = floor(R / 2)"""
)(b=km.Schedule([0, 3], [0.04, 0.03]))


@pytest.mark.parametrize(
    ("model", "y0", "options"),
    [
        (SIR, [60, 2, 0], {"totals": ["I"]}),
        (GROUPS, {"S": 25, "I[old]": 3}, {"totals": ["incidence"]}),
        (POLICY, None, {"totals": ["shut"], "pulses": km.Pulse(0, "S", "I", amount=2, every=2.5)}),
    ],
)
def test_every_lane_takes_the_events_of_a_scalar_run(isa, model, y0, options):
    ours, plain = (
        call(model, y0, range(11), runs=45, seed=7, method="exact", incidence=True, **options)
        for call in (km.stochastic, km.reference.stochastic)
    )
    assert plain.steps.mean() > 30
    for name in ("y", "steps", "incidence"):
        assert (getattr(ours, name) == getattr(plain, name)).all(), name
    for name, values in plain.totals.items():
        assert ours.totals[name] == pytest.approx(values, rel=1e-11)


def test_the_generator_gives_the_known_answers(isa):
    """A wait at rate 1 is minus the logarithm of every other number of the run's stream."""
    model = km.define("infected: I; I -> : min(I, 1)")()
    ends = km.summarize(model, [500], 1e4, runs=40, seed=3, method="exact").extinction_time
    key = np.random.SeedSequence(3).generate_state(3, np.uint64).tolist()
    words = np.array([stream(key, run).random_raw(1000)[::2] for run in range(40)])
    waits = -np.log(((words >> np.uint64(12)) + 0.5) / 2**52)
    assert ends == pytest.approx(waits.sum(axis=1), rel=1e-14)


def test_rates_conditions_and_fractions_that_need_other_draws():
    text = "-> X : 1 + sin(t) + if(t > 1 and t < 1.001, 2000, 0); when t == 2.5 : seen = t"
    options = {"runs": 60, "seed": 1, "pulses": km.Pulse(4, "X", None, 0.1)}
    run = km.reference.stochastic(km.define(text)(), {"X": 0}, [0, 4], **options)
    assert_mean(run["X"][:, 1], 0.9 * (7 - np.cos(4)), resolution=0.25)
    assert (run["seen"][:, 1] == 2.5).all()


def test_an_event_comes_where_the_integral_of_the_rate_reaches_its_draw():
    """The window is 1, so the first event, well within it, has the stream's first number."""
    model = km.define("X -> : 2e4*t*X; when X < 1 : at = t")()
    run = km.reference.stochastic(model, {"X": 1}, [0, 64], runs=5, seed=3)
    key = np.random.SeedSequence(3).generate_state(3, np.uint64).tolist()
    draws = [-np.log(stream(key, k).random_raw() / 2**64) for k in range(5)]
    assert run["at"][:, 1] == pytest.approx(np.sqrt(draws) / 100, rel=1e-8)


@pytest.mark.parametrize(
    "text",
    [
        "X -> Y : 4",
        "-> Y : 9; -> X : 2.5 - Y",
        "X -> : X; -> Y : 1/X",
        "X -> : X; when X < 2 : X = 0.5",
        "-> X : 50",
        "X -> : X\nwhen X == 1 : X = 0\nwhen X == 0 : X = 1",
    ],
)
def test_both_fail_alike(text):
    model, options = km.define(text)(), {"runs": 3, "seed": 1, "max_steps": 99, "method": "exact"}
    messages, runs = [], []
    for call in (km.stochastic, km.reference.stochastic):
        with pytest.raises(km.IntegrationError) as caught:
            call(model, {"X": 3}, 30, **options)
        messages.append(str(caught.value))
        runs.append(call(model, {"X": 3}, 30, **options, on_failure="flag"))
    assert (runs[0].status == runs[1].status).all()
    assert messages[0] == messages[1] or "max_steps=99" in messages[0] + messages[1]
    assert np.isnan(runs[1].y[:, -1]).all()


def test_a_batch_is_refused():
    with pytest.raises(ValueError, match=r"use km\.stochastic"):
        km.reference.stochastic(SIR.replace(beta=[1, 2]), [9, 1, 0], 1, runs=2)


@pytest.mark.parametrize("sample", [km.stochastic, km.reference.stochastic])
@pytest.mark.parametrize(
    ("condition", "firings"),
    [
        ("mod(t, 30.4) == 0", 37),
        ("mod(t, 365 / 12) == 0", 37),
        ("mod(t, 365) == 91.3", 3),
        ("sin(t / 100) == 0.3", 4),
        ("t + 1e6 == 1000014.3", 1),
        ("floor(t / 100) == 3", 1),
    ],
)
def test_an_equality_fires_as_time_passes_it(sample, condition, firings):
    model = km.define(f"X -> : 0.001 * X; when {condition} : n = n + 1")()
    assert sample(model, {"X": 5}, [0, 1100], runs=2, seed=1)["n"][:, 1].tolist() == [firings] * 2


def test_a_timer_that_an_event_starts_runs_out_in_every_run():
    text = "X -> : X; when X == 0 : on = 1, since = t; when on > 0 and t - since == 14 : on = 0"
    days = km.summarize(km.define(text)(), {"X": 3}, 99, of="X", totals="on", runs=500, seed=1)
    assert days.totals["on"] == pytest.approx(np.full(500, 14), rel=1e-12)
