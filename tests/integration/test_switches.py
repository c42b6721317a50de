"""Comparisons, floors and remainders in the rates, and sliding along them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import quad, solve_ivp

import kermack as km

pytestmark = pytest.mark.parametrize("method", ["dopri5", "dop853", "rosenbrock"])

CAPPED = km.define(
    "S -> I : if(I > cap, 0.06, 0.3) * S * I / 6e7; I -> R : 0.1 * I", infected=["I"]
)
START = [6e7 - 10, 10, 0]


def test_an_epidemic_slides_along_its_cap(method, isa):
    times = [0, 55.12, 55.13, 400, 706.7, 707, 1000]
    run = km.simulate(CAPPED(cap=6e5), START, times, method=method, incidence=True)
    assert_allclose(run["R"][-1], 44_494_621, rtol=1e-5)
    assert_allclose(run["I"][2:5], 6e5, rtol=1e-13)
    assert run["I"][1] < 6e5 - 100
    assert run["I"][5] < 6e5 - 1
    assert_allclose(run.incidence, -np.diff(run["S"]), rtol=1e-7)
    assert run.steps < 600


def test_a_summary_of_a_sliding_run(method):
    caps = np.linspace(1e5, 2e6, 40)
    summary = km.summarize(CAPPED(cap=caps), START, 300, method=method)
    assert_allclose(summary.peak, caps, rtol=1e-12)
    assert_allclose(summary.infections, START[0] - summary.final[:, 0], rtol=1e-9)


def test_doses_are_given_while_anyone_is_left(method, isa):
    for condition in ["S > 0", "S >= 0", "not S <= 0", "S != 0", "S / (S + V) > 0"]:
        model = km.define(f"S -> V : if({condition}, 1e4, 0)")()
        run = km.simulate(model, [1e6, 0], [0, 50, 100.001, 200], method=method)
        assert_allclose(run["S"], [1e6, 5e5, 0, 0], rtol=1e-12, err_msg=condition)
        assert_allclose(run["V"][-1], 1e6, rtol=1e-12)


def test_doses_keep_up_with_births_until_there_are_too_many(method):
    model = km.define("-> S : 10 * t; S -> V : if(S > 0, 1000, 0)")()
    run = km.simulate(model, [9500, 0], [0, 5, 50, 99, 130], method=method)
    assert_allclose(run["S"], [9500, 4625, 0, 0, 4500], rtol=1e-6)
    assert_allclose(run["S"] + run["V"], 9500 + 5 * run.t**2, rtol=1e-7)


@pytest.mark.parametrize(
    ("rate", "total"),
    [
        ("floor(t)", 435 + 30 * 0.5),
        ("ceil(t)", 465 + 31 * 0.5),
        ("ceil(-t) + 30", 465),
        ("mod(t, 7)", 4 * 24.5 + 2.5**2 / 2),
        ("mod(-t, 7)", 7 * 30.5 - 4 * 24.5 - 2.5**2 / 2),
        ("if(mod(t, 7) < 5, 1, 0)", 22.5),
        ("mod(floor(t), 7) == 3", 4),
        ("t > 10 and t < 10.001", 0.001),
        ("abs(t - 17.3) < 1e-4", 2e-4),
        ("max(0, 1 - abs(t - 17.3) / 0.01) > 0", 0.02),
        ("(t - 17.3)^2 < 1e-6", 2e-3),
        ("sin(2 * pi * t) > 0.9999", 31 * np.arccos(0.9999) / np.pi),
        ("if(t > 21.5, sqrt(t - 21.5), 0)", 18),
        ("if(t < 9, sqrt(9 - t), 0)", 18),
        ("if(t < 9, sqrt(1 - t / 9), 0)", 6),
        ("sqrt(t - 20) > 2", 6.5),
        ("1 / (t - 20.1) > 0", 10.4),
        ("t == 10", 0),
    ],
)
@pytest.mark.parametrize("clock", ["t", "x"])
def test_the_integral_of_a_rate_that_jumps(rate, total, clock, method):
    rate = rate.replace("(t", f"({clock}").replace("t ", f"{clock} ").replace("t)", f"{clock})")
    model = km.define(f"dx/dt = 1; dy/dt = {rate}")()
    run = km.simulate(model, [0, 0], [0, 30.5], method=method)
    assert_allclose(run["y"][-1], total, rtol=1e-5, atol=1e-12)


def test_the_two_sides_are_blended_and_not_their_parameter(method):
    model = km.define("u = if(x > 0, -1, 3); dx/dt = u; dy/dt = u^2")()
    run = km.simulate(model, [1, 0], [0, 1, 5], method=method)
    assert_allclose(run["y"], [0, 1, 1 + 4 * (0.75 * 1 + 0.25 * 9)], rtol=1e-9)
    assert_allclose(run["x"], [1, 0, 0], atol=1e-14)


def test_sliding_along_a_curved_surface_that_moves(method):
    model = km.define("dx/dt = if(x^2 > 2 + sin(t), -1, 1)")()
    run = km.simulate(model, [0.5], np.linspace(0, 40, 9), method=method)
    assert_allclose(run["x"][1:], np.sqrt(2 + np.sin(run.t[1:])), rtol=1e-4)


def test_a_brief_escape_from_sliding_is_seen(method):
    model = km.define("dx/dt = 1.001 * sin(t) + if(x > 0, -1, 5); dy/dt = x")()
    run = km.simulate(model, [0, 0], [0, 200 * np.pi], method=method)
    start = np.arcsin(1 / 1.001)
    times = np.linspace(start, start + 0.2, 20001)
    height = np.maximum(1.001 * (np.cos(start) - np.cos(times)) - (times - start), 0)
    assert_allclose(run["y"][-1], 100 * height.sum() * 1e-5, rtol=1e-4)


def test_tiers_of_a_floor_hold_the_state_at_a_whole_number(method):
    model = km.define("dx/dt = 3.5 - floor(x)")()
    arrival = 1 / 3.5 + 1 / 2.5 + 1 / 1.5 + 2
    run = km.simulate(model, [0], [0, arrival - 1, 50], method=method)
    assert_allclose(run["x"], [0, 3.5, 4], rtol=1e-9)


@pytest.mark.parametrize("second", ["I > 6e5", "I >= 6e5", "I / 6e7 > 0.01", "not I < limit"])
def test_one_surface_written_twice(second, method):
    model = km.define(
        "limit = 6e5; beta = if(I > 6e5, 0.5, 1) * if(" + second + ", 0.12, 0.3)\n"
        "S -> I : beta * S * I / 6e7; I -> R : 0.1 * I"
    )()
    assert_allclose(km.simulate(model, START, 1000, method=method)["R"][-1], 44_494_621, rtol=1e-5)


def test_the_higher_of_two_states_takes_over_a_shared_brake(method):
    model = km.define("u = if(x > 1 or y > 1, 4, 0); dx/dt = 1 - u; dy/dt = 2 - u")()
    run = km.simulate(model, [0.5, -3], [0, 1, 3, 5], method=method)
    assert_allclose(run.y, [[0.5, -3], [1, -1.5], [1, 0.5], [-0.5, 1]], rtol=1e-9)


@pytest.mark.parametrize("start", [0, 0.7])
@pytest.mark.parametrize("both", ["x > 1 or x > t / 2", "x >= t / 2 or 2 * x >= 2"])
def test_a_level_that_rises_hands_the_run_over(both, start, method):
    model = km.define(f"dx/dt = if({both}, -d, u)")(d=[[0.1], [1], [4]], u=[0.6, 1, 5])
    run = km.simulate(model, [start], [0, 1.5, 9], method=method)
    assert_allclose(run["x"][..., 1:], np.broadcast_to([0.75, 1], (3, 3, 2)))


def test_the_lower_of_two_levels_takes_over(method):
    for both in (
        "x > 1 or x > c - t / 2",
        "2 * x > 2 * c - t or x > 1",
        "not (x < 1 and x < c - t / 2)",
    ):
        model = km.define(f"dx/dt = if({both}, -d, 1)")(c=[[2], [3]], d=[0.7, 1, 4])
        run = km.simulate(model, [0], [0, 1.5, 9], method=method)
        assert_allclose(run["x"][..., 1], 1)
        assert_allclose(run["x"][..., 2], [[-2.5] * 3, [-1.5] * 3])


def test_doses_go_to_a_second_group_once_the_first_has_had_them(method):
    model = km.define("""
        A -> V : if(A > 0, 100, 0)
        B -> V : if(A > 0, 0, if(B > 0, 100, 0))
        -> A : 20; -> B : t
    """)()
    run = km.simulate(model, {"A": 800, "B": 1150}, [0, 5, 20, 50, 100], method=method)
    assert_allclose(run["A"], [800, 400, 0, 0, 0], rtol=1e-9)
    assert_allclose(run["B"], [1150, 1162.5, 550, 0, 200], rtol=1e-6)


def test_a_cap_that_acts_through_a_latent_period_holds_in_the_end(method):
    """The run swings about the cap ever faster, and would never get past that."""
    model = km.define(
        "S -> E : if(I > 1e4, 0.1, 0.6) * S * I / 1e6; E -> I : 0.3 * E; I -> R : 0.2 * I"
    )()
    run = km.simulate(model, {"S": 1e6, "I": 10}, [0, 200, 300, 600], method=method)
    assert_allclose(run.y[1:3, 1:3], [[2e4 / 3, 1e4]] * 2, rtol=1e-6)
    assert run.steps < 10_000

    def rates(_, y):
        new = (0.35 - 0.25 * np.tanh((y[2] - 1e4) / 0.05)) * y[0] * y[2] / 1e6
        return [-new, new - 0.3 * y[1], 0.3 * y[1] - 0.2 * y[2], 0.2 * y[2]]

    steep = solve_ivp(rates, [0, 600], run.y[0], "LSODA", run.t, rtol=1e-8, atol=1e-6).y.T
    assert_allclose(run.y[:, ::3], steep[:, ::3], rtol=1e-4)


def test_a_state_that_leaves_zero_slowly_is_above_it_at_once(method):
    model = km.define("-> E : 1; E -> F : E; F -> G : F; G -> I : G; -> X : I > 0")()
    assert_allclose(km.simulate(model, {}, 10, method=method)["X"][-1], 10, rtol=1e-5)


GROUPS = """
    a, b in 1..3
    c[a] = if(I[a] > limit[a], 0.2, 1)
    S[a] -> I[a] : S[a] * sum(C[a, b] * {contact} * I[b] for b)
    I[a] -> R[a] : 0.1 * I[a]
"""
MIXING = np.array([[0.25, 0.04, 0.02], [0.03, 0.2, 0.05], [0.02, 0.06, 0.3]])


@pytest.mark.parametrize("contact", ["c[a]", "c[b]"])
def test_each_group_slides_along_its_own_limit(contact, method):
    limit = np.array([0.01, 0.015, 0.02])
    model = km.define(GROUPS.format(contact=contact))(C=MIXING, limit=limit)
    run = km.simulate(model, {"S": 1, "I": 1e-4}, [0, 100, 300, 600], method=method)

    def rates(_, y):
        c = 0.6 - 0.4 * np.tanh((y[3:] - limit) / 1e-8)
        new = y[:3] * (c * (MIXING @ y[3:]) if contact == "c[a]" else MIXING @ (c * y[3:]))
        return [*-new, *(new - 0.1 * y[3:])]

    start = [1] * 3 + [1e-4] * 3
    steep = solve_ivp(rates, [0, 600], start, "Radau", run.t, rtol=1e-8, atol=1e-13).y.T
    assert_allclose(run["I"][1], limit, rtol=1e-12)
    assert_allclose(run.y[:, :6], steep, rtol=1e-4)


def test_a_brake_on_all_that_any_group_can_pull(method):
    rng = np.random.default_rng(1)
    mixing = rng.uniform(0, 0.05, (60, 3, 3)) + rng.uniform(0.1, 0.2, (60, 3, 1)) * np.eye(3)
    limit = rng.uniform(0.005, 0.03, (60, 3))
    family = km.define(GROUPS.format(contact="min(c[1], min(c[2], c[3]))"))
    run = km.simulate(family(C=mixing, limit=limit), {"S": 1, "I": 1e-4}, 800, method=method)
    assert_allclose((run["I"][:, 25] / limit).max(axis=-1), 1, rtol=1e-10)


def test_groups_that_both_cut_a_contact_slide_together(method):
    family = km.define(GROUPS.format(contact="c[a] * c[b]"))
    for mixing, limit in [(MIXING, [0.01, 0.015, 0.02]), (0.05 + 0.2 * np.eye(3), [0.01] * 3)]:
        run = km.simulate(family(C=mixing, limit=limit), {"S": 1, "I": 1e-4}, 2000, method=method)
        assert_allclose(run["I"][10:25], np.broadcast_to(limit, (15, 3)), rtol=1e-10)
        assert (run["I"] <= np.multiply(limit, 1 + 1e-10)).all()
        assert (run["I"][-1] < 1e-3).all()


def test_a_pulse_or_a_schedule_ends_the_sliding(method):
    family = km.define("X -> : if(X > level, 3, 0); -> X : 1")
    level = km.Schedule([0, 10], [2, 5])
    pulses = [km.Pulse(5, None, "X", amount=4)]
    run = km.simulate(
        family(level=level), [0], [0, 4, 5, 6, 8, 12, 20], pulses=pulses, method=method
    )
    assert_allclose(run["X"], [0, 2, 6, 4, 2, 4, 5], rtol=1e-9)
    ramp = km.Schedule([0, 10, 11], [2, 7, 17], kind="linear")
    run = km.simulate(family(level=ramp), [0], [0, 8, 10, 15, 30], method=method)
    assert_allclose(run["X"], [0, 6, 7, 12, 17], rtol=1e-9)


def test_totals_and_peaks_of_expressions_that_jump(method):
    model = km.define("dx/dt = cos(t); over = if(x > 0.5, x, 0); low = if(x < 0.3, x, 0)")()
    run = km.simulate(model, [0], [0, 1, 2 * np.pi], totals=["over"], method=method)
    exact = [quad(np.sin, np.pi / 6, 1)[0], quad(np.sin, 1, 5 * np.pi / 6)[0]]
    assert_allclose(run.totals["over"], exact, rtol=1e-5)
    summary = km.summarize(model, [0], 1, of="low", method=method)
    assert_allclose([summary.peak, summary.peak_time], [0.3, np.arcsin(0.3)], rtol=1e-5)


def test_a_level_that_a_total_only_rounds_about_is_not_crossed(method):
    model = km.define(
        "S -> I : 0.3 * S * I / 1000; I -> R : 0.1 * I; R -> S : 0.01 * R\n"
        "-> X : if(S + I + R == 1000, 1, 0)"
    )()
    run = km.simulate(model, [990, 10, 0, 0], [0, 1000], method=method)
    assert_allclose(run["X"][-1], 1000)
    assert run.steps < 1000


def test_members_have_the_same_bits_alone(method, isa):
    limits = np.random.default_rng(0).uniform(0.005, 0.2, (37, 3))
    family = km.define(GROUPS.format(contact="c[a] * c[b]"))
    start = {"S": 1, "I": 1e-4}
    run = km.simulate(family(C=MIXING, limit=limits), start, 200, method=method)
    for member in (0, 17, 36):
        alone = km.simulate(family(C=MIXING, limit=limits[member]), start, 200, method=method)
        assert_array_equal(run.y[member], alone.y)


def test_a_switch_that_chatters_names_its_line(method):
    model = km.define("dx/dt = 1\nwave = mod(1e9 * x, 1)\ndy/dt = wave")()
    with pytest.raises(km.IntegrationError, match=r"line 2 \(wave\) would act over and over"):
        km.simulate(model, [0, 0], 100, method=method)


def test_the_rates_at_a_point_make_the_comparison(method):
    model = CAPPED(cap=6e5)
    assert_allclose(model.rhs([[3e7, 1e6, 0], [3e7, 1e5, 0]])[:, 0], [-3e4, -1.5e4])
