"""The plain Python solver against closed forms and published values."""

import inspect
import math

import numpy as np
import pytest

import kermack as km
from catalogue_cases import CASES, build, case_id
from kermack import _core
from kermack._model.family import Family
from kermack._model.published import PlanarFamily, PublishedFamily
from kermack.reference._dopri5 import Step

SIR = km.models.SIR
simulate = km.reference.simulate


@pytest.fixture(autouse=True)
def _nothing_compiled(monkeypatch):
    def refuse(*arguments):
        raise AssertionError("the reference used the compiled core")

    for name, member in list(vars(_core).items()):
        if callable(member):
            monkeypatch.setattr(_core, name, refuse)
    for family in (Family, PublishedFamily, PlanarFamily):
        monkeypatch.setattr(family, "_kernel", property(refuse))


def test_the_core_is_out_of_reach_in_these_tests():
    with pytest.raises(AssertionError, match="compiled core"):
        SIR(beta=1, gamma=1).rhs([1, 1, 1])


def test_it_takes_the_arguments_of_simulate():
    assert inspect.signature(simulate) == inspect.signature(km.simulate)


@pytest.mark.parametrize("case", CASES, ids=case_id)
def test_published_cases(case):
    model, largest = build(case), np.max(case["y"])
    run = simulate(model, case["y0"], case["t"], rtol=1e-9)
    np.testing.assert_allclose(run.y, case["y"], rtol=0, atol=1e-7 * largest)
    slopes = km.reference.jacobian(model, case["y0"])
    np.testing.assert_allclose(slopes, case["jacobian_at_y0"], rtol=1e-12, atol=1e-15)
    for equilibrium in case.get("equilibria") or ():
        assert np.abs(km.reference.rhs(model, equilibrium["state"])).max() < 1e-12 * largest


def test_orders_of_the_step_its_error_estimate_and_its_interpolant():
    def errors(h):
        def rates(t, y):
            return [y[0] ** 2 * math.cos(t)]

        def exact(t):
            return 1 / (2 - math.sin(t))

        step = Step(rates, 1, [exact(1)], rates(1, [exact(1)]), 1 + h)
        inside = exact(1) + step.change_until(1 + 0.4 * h)[0] - exact(1 + 0.4 * h)
        return np.array([step.y_new[0] - exact(1 + h), step.error[0], inside])

    assert np.log2(np.abs(errors(0.02) / errors(0.01))) == pytest.approx([6, 5, 5], abs=0.3)


def test_the_result_is_a_trajectory():
    run = simulate(SIR(beta=0.3, gamma=0.1), {"S": 0.99, "I": 0.01}, 50)
    assert isinstance(run, km.Trajectory)
    assert (run.y.shape, run.t[-1], run.incidence) == ((201, 3), 50, None)
    assert (run.ok, run.status, run.steps.shape) == (True, 0, ())
    assert run.to_pandas()["I"].tolist() == run["I"].tolist()


def test_output_times_and_method_change_no_step():
    model, y0 = SIR(beta=0.3, gamma=0.1), [0.99, 0.01, 0]
    few, many = simulate(model, y0, [0, 50]), simulate(model, y0, 50, method="DOP853")
    assert (few.steps, few.y[-1].tolist()) == (many.steps, many.y[-1].tolist())
    only = simulate(model, y0, [7], incidence=True)
    assert (only.y.tolist(), only.steps, only.incidence.shape) == ([y0], 0, (0,))


def test_a_tail_keeps_its_relative_accuracy_and_its_sign():
    run = simulate(SIR(beta=0.5, gamma=0.1), [0.999, 0.001, 0], np.arange(1001), incidence=True)
    assert run.y.min() >= 0
    assert run["I"][-1] == pytest.approx(7.0221e-42, rel=1e-3, abs=0)
    last_day = 0.5 * run["S"][-1] * math.sqrt(run["I"][-2] * run["I"][-1])
    assert run.incidence[-1] == pytest.approx(last_day, rel=1e-3, abs=0)


def test_the_unit_of_population_does_not_matter():
    model, y0 = km.models.SEIR(beta=0.5, sigma=0.2, gamma=0.1), np.array([1, 0, 1e-9, 0])
    np.testing.assert_allclose(simulate(model, y0 * 8e9, 200).y, simulate(model, y0, 200).y * 8e9)


def test_an_absolute_tolerance_saves_the_steps_of_a_tail():
    decay = km.define("I -> : I")()
    loose = simulate(decay, [1], 200, atol=1e-8)
    np.testing.assert_allclose(loose["I"], np.exp(-loose.t), atol=1e-6)
    assert loose.y.min() >= 0
    assert loose.steps < simulate(decay, [1], 200).steps / 2


def test_empty_states_stay_exactly_empty():
    model = km.models.StandardSIR(beta=0.3, gamma=0.1)
    assert not simulate(model, [0, 0, 0], 10).y.any()
    assert not simulate(model, [5, 0, 1], 10)["I"].any()


def test_a_long_chain_of_empty_stages():
    chain = km.define("\n".join(f"x{i} -> x{i + 1} : x{i}" for i in range(12)))()
    poisson = [math.exp(-3) * 3**k / math.factorial(k) for k in range(12)]
    assert simulate(chain, {"x0": 1}, [0, 3]).y[-1, :-1] == pytest.approx(poisson, rel=1e-5)


def test_states_of_equations_cross_zero():
    run = simulate(km.define("x' = y; y' = -x")(), [0, 1], 20, rtol=1e-9)
    np.testing.assert_allclose(run["x"], np.sin(run.t), atol=1e-7)


def test_a_state_that_empties_in_finite_time_stays_empty():
    model = km.define("S -> I : 0.5 * sqrt(S) * I\nI -> R : 0.1 * I")()
    run = simulate(model, [0.99, 0.01, 0], [0, 15.09, 15.11, 100])
    assert (run["S"] > 0).tolist() == [True, True, False, False]
    assert run["I"][-1] == pytest.approx(1.237512e-4, rel=1e-4)


def test_forcing_that_starts_late():
    run = simulate(km.define("-> x : max(0, t - 5)")(), [0], [0, 4, 10])
    assert run["x"] == pytest.approx([0, 0, 12.5], rel=1e-5)


def test_incidence_is_integrated_over_each_interval():
    model = km.define("S -> I : 0.68 * S * I / (S + I)", infected=["I"])()
    run = simulate(model, [28650, 100], np.arange(20), incidence=True)
    assert run.incidence[0] == pytest.approx(96.7214, rel=1e-5)
    assert run.incidence == pytest.approx(np.diff(run["I"]), rel=1e-9)


def test_steps_of_a_schedule_are_neither_skipped_nor_felt_early():
    model = km.define("S -> R : v * S")(v=km.Schedule([0, 100, 101], [0, 0.5, 0]))
    run = simulate(model, [1, 0], [0, 99.999, 100, 365])
    assert run["R"][:3].tolist() == [0, 0, 0]
    assert run["S"][-1] == pytest.approx(math.exp(-0.5), rel=1e-6)


def test_a_linear_schedule_with_a_jump():
    model = km.define("dx/dt = v")(v=km.Schedule([1, 3, 3, 4], [2, 4, 0, 1], kind="linear"))
    assert simulate(model, [0], [0, 1, 2, 3, 4, 6])["x"] == pytest.approx([0, 2, 4.5, 8, 8.5, 10.5])
    assert [km.reference.rhs(model, [0], t)[0] for t in (-5, 2, 3, 9)] == [2, 3, 0, 1]


def test_a_lockdown():
    beta = km.Schedule([0, 14.342134, 34.342134], [0.5, 0.25, 0.5])
    run = simulate(SIR(beta=beta, gamma=0.25), [0.99, 0.01, 0], [0, 134.342134], incidence=True)
    assert run.incidence == pytest.approx([0.597945], rel=1e-5)


def test_pulses_act_in_order_and_before_the_output_at_their_time():
    pulses = [
        km.Pulse(-1, "S", "R", 1),
        km.Pulse(0, "S", "R", 0.5),
        km.Pulse(1.5, "S", "I", 0.5),
        km.Pulse(1.5, "I", None, 0.5),
        km.Pulse(3, "R", "S", 1),
        km.Pulse(4, "S", "R", 1),
    ]
    run = simulate(SIR(beta=0, gamma=0), [8, 0, 0], [0, 1, 1.5, 3], pulses=pulses, incidence=True)
    assert run.y.tolist() == [[4, 0, 4], [4, 0, 4], [2, 1, 4], [6, 1, 0]]
    assert not run.incidence.any()


@pytest.mark.parametrize(
    ("text", "y0", "options", "status", "words"),
    [
        ("x' = 1 + cos(50*t)", 1, {"max_steps": 20}, 1, "max_steps=20"),
        ("x' = x^2", 2 / 3, {}, 2, "t = 1.5: the step size"),
        ("x' = sqrt(1.5 - t)", 1, {}, 3, "t = 1.5: .* not a finite"),
        ("x' = log(x)", -1, {}, 3, "t = 0: .* not a finite"),
        ("x -> : 2", 3, {}, 4, "t = 1.5: x would go negative, through the flow 'x -> : 2'"),
        ("x' = -1e9 * (x - cos(t))", 1, {}, 5, "stiff"),
    ],
)
def test_failures_are_raised_or_flagged(text, y0, options, status, words):
    model = km.define(text)()
    with pytest.raises(km.IntegrationError, match=words):
        simulate(model, [y0], [0, 1, 2], **options)
    run = simulate(model, [y0], [0, 1, 2], on_failure="flag", **options)
    assert (run.ok, run.status, run["x"][0]) == (False, status, y0)
    assert np.isfinite(run["x"]).tolist() == [True, "1.5" in words, False]
    assert run.steps < 3000


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"model": SIR(beta=[1, 2], gamma=1)}, r"one run; got a batch of shape \(2,\)"),
        ({"model": SIR(beta=km.Schedule([0, [1, 2]], [1, 2]), gamma=1)}, "one run"),
        ({"y0": [[1, 1, 1]]}, "one run"),
        ({"pulses": [km.Pulse([1, 2], "S", "R", 1)]}, "one run"),
        ({"pulses": [km.Pulse(9, "S", "V", 1)]}, "'V' is not a state"),
        ({"model": SIR}, "not a family"),
        ({"y0": [1, -1, 1]}, "I in y0 must be non-negative"),
        ({"t": [1, 0]}, "increasing"),
        ({"rtol": 0}, "rtol"),
        ({"method": "euler"}, "method"),
        ({"model": km.define("a -> b : 1; b -> c : 1")(), "incidence": True}, "infected"),
    ],
)
def test_wrong_arguments(changes, words):
    with pytest.raises((ValueError, TypeError), match=words):
        simulate(**{"model": SIR(beta=1, gamma=1), "y0": [1, 1, 1], "t": 1} | changes)


@pytest.mark.parametrize("call", [km.reference.rhs, km.reference.jacobian])
def test_rhs_and_jacobian_take_one_state(call):
    with pytest.raises(ValueError, match="one run"):
        call(SIR(beta=1, gamma=1), np.ones((2, 3)))
    with pytest.raises(ValueError, match="t must be one number"):
        call(SIR(beta=1, gamma=1), np.ones(3), [1, 2])
