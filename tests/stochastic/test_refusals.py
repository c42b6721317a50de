"""What has no meaning in whole individuals is refused, or fails, by name."""

import numpy as np
import pytest

import kermack as km
from kermack import _core

SIR = km.models.StandardSIR(beta=2, gamma=1)


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"y0": [0.99, 0.01, 0]}, ValueError, "the start of S must be a whole number.*got 0.99"),
        ({"y0": [[9, 1, 0], [9, 1.5, 0]]}, ValueError, "start of I .*got 1.5 at index 1"),
        ({"y0": [1e16, 1, 0]}, ValueError, r"start of S .*at most 2\^53"),
        ({"runs": 0}, ValueError, "runs must be a whole number"),
        ({"runs": "many"}, TypeError, "runs must be a whole number"),
        ({"runs": 10**15}, MemoryError, "km.summarize"),
        ({"seed": -1}, ValueError, "seed must be non-negative"),
        ({"seed": 1.5}, TypeError, "seed must be a whole number"),
        ({"method": "dopri5"}, ValueError, "'auto', 'exact' or 'tau'"),
        ({"pulses": km.Pulse(1, None, "I", amount=0.5)}, ValueError, "pulse on I .*whole.*0.5"),
        ({"model": km.define("S -> I : S; dR/dt = I")()}, ValueError, "plain equation for R"),
        ({"model": km.define("S -> 0.5 I + R : S")()}, ValueError, "change of 0.5 in I from"),
        (
            {
                "model": km.define("S -> I : S; when I > 1 : R = 0.5")(),
                "pulses": km.Pulse(1, "R", "S", 0.5),
            },
            ValueError,
            "got R, which has none",
        ),
    ],
)
def test_bad_arguments(change, error, message):
    with pytest.raises(error, match=message):
        km.stochastic(**{"model": SIR, "y0": [9, 1, 0], "t": 5, "runs": 3, **change})


def test_options_of_the_other_kind_of_run():
    with pytest.raises(TypeError, match="seed= only with runs="):
        km.summarize(SIR, [9, 1, 0], 5, seed=1)
    with pytest.raises(TypeError, match="rtol has no meaning for stochastic runs"):
        km.sweep(SIR, [9, 1, 0], 5, {"beta": [1]}, runs=2, rtol=1e-3, chunks=1)
    with pytest.raises(ValueError, match="the start of I must be a whole number"):
        km.sweep(SIR, [9, 1, 0], 5, {"I": [1, 1.5, 2]}, runs=2)
    assert km.summarize(SIR, [9, 1, 0], 5).extinct is None


@pytest.mark.parametrize("runs", [1, 40])
@pytest.mark.parametrize("method", ["exact", "tau"])
@pytest.mark.parametrize(
    ("text", "start", "status", "message"),
    [
        ("X -> Y : 1000", 500, 4, "X would go negative, through the flow 'X -> Y : 1000'"),
        ("2 X -> Y : 9*X^2", 5, 4, "X would go negative, through the flow '2 X -> Y"),
        ("-> Y : 9; -> X : 3 - Y", 0, 7, "rate of the flow '-> X : 3 - Y' is negative"),
        ("-> X : 0.01*(0.9 + sin(t))", 0, 7, "rate of the flow .* is negative"),
        ("X -> : X; -> Y : 1/X", 1, 3, "rate of the flow '-> Y : 1/X' is not a finite"),
        ("-> X : sqrt(5 - t)", 0, 3, "the rate of the flow .* is not a finite"),
        ("-> X : 100", 2**53 - 300, 8, r"X would pass 2\^53, through the flow '-> X : 100'"),
        ("X -> : 0; when t > 1 : X = X/2", 3, 8, "line 1, .* gives X a value that is not a whole"),
        ("X -> : 0; when t > 1 : X = X - 4", 3, 4, "X would go negative, through line 1"),
        ("X -> : 0; when t > 1 : a = log(X)", 0, 3, "the value for a in line 1"),
        ("X -> : 0\nwhen X > 0 : X = 0\nwhen X < 1 : X = 1", 0, 6, "for ever: line 2.*line 3"),
    ],
)
def test_a_run_fails_by_name(text, start, status, message, method, runs):
    call = (km.define(text)(), {"X": start}, 50)
    options = {"runs": runs, "seed": 1, "method": method}
    with pytest.raises(km.IntegrationError, match=rf"(?s){runs} of {runs} runs failed.*{message}"):
        km.stochastic(*call, **options)
    run = km.stochastic(*call, **options, on_failure="flag")
    assert (run.status == status).all()
    assert np.isnan(run.y[:, -1]).all()


def test_unbounded_growth_fails_at_once():
    with pytest.raises(km.IntegrationError, match=r"X would pass 2\^53"):
        km.stochastic(km.define("-> X : X")(), [1], 100, runs=3, max_steps=20_000)
    flood = km.Pulse(0, None, "X", amount=2**52, every=1)
    with pytest.raises(km.IntegrationError, match=r"at t = 2: a pulse would take a count past"):
        km.stochastic(km.define("X -> : 0")(), [0], 9, runs=1, pulses=flood)


def test_a_count_may_reach_the_limit():
    run = km.stochastic(km.define("X -> Y : X")(), [200, 2**53 - 200], 99, runs=40)
    assert (run["Y"][:, -1] == 2**53).all()


def test_a_rate_that_is_negative_by_rounding_is_zero():
    model = km.define("X -> A : p*X; X -> B : q*X; X -> C : (1 - p - q)*X")(p=0.9, q=0.1)
    assert (km.stochastic(model, {"X": 50}, 99, runs=40)["C"] == 0).all()


def test_a_count_that_is_off_by_rounding_is_whole():
    model = km.define("X -> Y : 0; X(0) = 0.57*100; when t >= 1 : Y = 0.07*100")()
    for call in (km.stochastic, km.reference.stochastic):
        assert call(model, None, [0, 1], runs=1).y.tolist() == [[[57, 0], [57, 7]]]


def test_too_many_events_name_a_method():
    with pytest.raises(km.IntegrationError, match=r"(?s)max_steps=1,000 events.*method='auto'"):
        km.summarize(SIR, [1e9, 99, 0], 99, runs=10**6, method="exact", max_steps=1000)
    decay = km.define("X -> : X")()
    for max_steps, ok in ((700, True), (699, False)):
        options = {"runs": 40, "method": "exact", "max_steps": max_steps, "on_failure": "flag"}
        run = km.stochastic(decay, [700], [0, 99], **options)
        assert (run.ok == ok).all()
        assert (run.steps == max_steps).all()


def test_a_failure_leaves_the_other_runs_alone():
    family = km.define("infected: X; X -> : X + leak")
    good, mixed = (
        km.summarize(family(leak=[0, leak, 0]), [20], 99, runs=21, seed=1, on_failure="flag")
        for leak in (0, 1)
    )
    assert mixed.ok.all(axis=1).tolist() == [True, False, True]
    assert (mixed.extinction_time[::2] == good.extinction_time[::2]).all()
    assert not mixed.extinct[1].any()
    with pytest.raises(km.IntegrationError, match=r"run 0 of member 1 \(leak=1\)"):
        km.summarize(family(leak=[0, 1]), [20], 99, runs=2)


def test_the_core_checks_a_chain():
    def tape(outputs):
        copies = [[0, 4 * row + 3, 0, 0, 0] for row in range(outputs)]
        none = np.empty((0, 5), np.int32)
        return _core.Tape(2, 0, outputs, [], none, np.array(copies, np.int32).reshape(-1, 5))

    good = [[[(0, -1)]], [[]], [], b"\3", 0, -1, -1, tape(1), tape(0), None, None, None]
    _core.Chain(*good)
    faults = [(0, [[(1, -1)]]), (0, []), (1, [[(0, 1)]]), (2, [[(0, 0)]]), (5, 0), (7, tape(0))]
    for place, value in [*faults, (7, None), (9, tape(1)), (10, tape(3)), (11, tape(3))]:
        with pytest.raises(ValueError, match=r"kermack\._core"):
            _core.Chain(*good[:place], value, *good[place + 1 :])
