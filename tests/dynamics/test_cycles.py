"""Hopf points, limit cycles and their branches."""

import numpy as np
import pytest

import kermack as km
from dynamics_cases import (
    BRUSSELATOR,
    GOODWIN,
    HOPF,
    LORENZ,
    LOTKA_VOLTERRA,
    PREDATION,
    VAN_DER_POL,
    cycle_branches,
    kinds,
    once_round,
    only,
)
from kermack._dynamics.orbits.floquet import log_eigenvalues

ROSSLER = km.define("dx/dt = -y - z \n dy/dt = x + 0.2 * y \n dz/dt = 0.2 + z * (x - c)")


@pytest.mark.parametrize(("a", "w"), [(-1, 2), (0.3, 0.7)])
def test_a_planted_hopf_point(a, w):
    found = km.bifurcate(HOPF(mu=0.1, a=a, b=0, w=w), "mu", (-1, 1))
    (hopf,) = found.points
    # A unit eigenvector makes the complex amplitude r / sqrt(2), and so c1 = 2 a.
    assert (hopf.value, hopf.frequency, hopf.lyapunov) == pytest.approx((0, w, 2 * a / w))
    assert repr(hopf).startswith("supercritical" if a < 0 else "subcritical")
    (cycles,) = cycle_branches(found)
    np.testing.assert_allclose(cycles.maximum[:, 0], np.sqrt(-cycles.values / a), atol=1e-6)
    np.testing.assert_allclose(cycles.minimum, -cycles.maximum, atol=1e-6)
    np.testing.assert_allclose(cycles.period, 2 * np.pi / w)
    assert (cycles.stable == (a < 0)).all()


def test_a_planted_cycle_fold():
    found = km.bifurcate(HOPF(mu=0, a=1.2, b=-1, w=1), "mu", (-1, 1))
    assert kinds(found) == ["cycle fold", "hopf"]
    assert found.points[0].value == pytest.approx(-0.36, abs=1e-8)


def test_nested_cycles_with_planted_multipliers():
    rings = km.define("""
        rr = x^2 + y^2
        growth = -(rr - 1) * (rr - 4) * (rr - 9) / 200
        dx/dt = growth * x - y
        dy/dt = growth * y + x
    """)
    cycles = km.limit_cycles(rings())
    assert [cycle["x"].max() for cycle in cycles] == pytest.approx([1, 2, 3])
    exponents = [np.log(cycle.multipliers[0]) / (2 * np.pi) for cycle in cycles]
    assert exponents == pytest.approx([-0.24, 0.6, -3.6])


def test_an_isola_of_cycles():
    isola = km.define("""
        growth = 0.04 - (x^2 + y^2 - 1)^2 - (mu - 1)^2
        dx/dt = growth * x - y
        dy/dt = growth * y + x
    """)
    found = km.bifurcate(isola(mu=1), "mu", (0, 2))
    assert [point.value for point in found.points] == pytest.approx([0.8, 1.2])
    assert [branch.ends for branch in cycle_branches(found)] == [("closed loop", "closed loop")]


def test_a_cycle_that_ends_on_a_saddle_node():
    circle = km.define("""
        growth = 1 - x^2 - y^2
        dx/dt = growth * x - y * (mu - y)
        dy/dt = growth * y + x * (mu - y)
    """)
    found = km.bifurcate(circle(mu=2), "mu", (0.5, 2))
    assert only(found, "homoclinic").value == pytest.approx(1)
    (cycles,) = cycle_branches(found)
    np.testing.assert_allclose(cycles.period, 2 * np.pi / np.sqrt(cycles.values**2 - 1), rtol=1e-5)


@pytest.mark.parametrize(
    ("mu", "period", "amplitude"),
    [
        (1, 6.6632868593, 2.0086198609),
        (10, 19.078369567, 2.0142853609),
        (100, 162.837071, 2.0013187),
    ],
)
def test_van_der_pol(mu, period, amplitude):
    (cycle,) = km.limit_cycles(VAN_DER_POL(mu=mu))
    assert (cycle.period, cycle["x"][0]) == pytest.approx((period, amplitude), rel=1e-6)
    assert cycle.stable


def test_van_der_pol_is_a_center_at_its_hopf_point():
    found = km.bifurcate(VAN_DER_POL(mu=1), "mu", (-1, 2))
    assert [(point.kind, point.lyapunov) for point in found.points] == [("hopf", 0)]
    assert [branch.ends for branch in cycle_branches(found)] == [("end of range", "end of range")]


def test_the_brusselator():
    found = km.bifurcate(BRUSSELATOR(a=1.5, b=3), "b", (0, 7))
    (hopf,) = found.points
    assert (hopf.value, hopf.frequency) == pytest.approx((1 + 1.5**2, 1.5), rel=1e-9)
    assert [branch.stable.all() for branch in cycle_branches(found)] == [True]


def test_the_paradox_of_enrichment():
    found = km.bifurcate(PREDATION(K=1, m=0.5), "K", (0, 30))
    assert kinds(found) == ["transcritical", "hopf"]
    assert [point.value for point in found.points] == pytest.approx([1, 3], rel=1e-9)


def test_a_cycle_through_a_deep_trough():
    model = PREDATION(K=30, m=0.2)
    (cycle,) = km.limit_cycles(model)
    assert 0 < cycle["x"].min() < 1e-60
    run = km.simulate(model, cycle.y[0], cycle.t, rtol=1e-11)
    np.testing.assert_allclose(run.y, cycle.y, rtol=1e-4)


def test_a_hopf_point_and_its_cycle_in_three_states():
    n = 12
    # The secant condition: the loop's gain n z^n / (1 + z^n) is 8, where b^3 z (1 + z^n) = 1.
    power = 8 / (n - 8)
    b = (power ** (1 / n) * (1 + power)) ** (-1 / 3)
    found = km.bifurcate(GOODWIN(n=n, b=0.5), "b", (0.3, 1))
    (hopf,) = found.points
    assert (hopf.value, hopf.frequency) == pytest.approx((b, np.sqrt(3) * b), rel=1e-9)
    (branch,) = cycle_branches(found)
    (cycle,) = km.limit_cycles(GOODWIN(n=n, b=0.3))
    assert branch.period[-1] == pytest.approx(cycle.period)
    end, multipliers = once_round(GOODWIN(n=n, b=0.3), cycle.y[0], cycle.period)
    np.testing.assert_allclose(end, cycle.y[0], rtol=1e-8)
    np.testing.assert_allclose(cycle.multipliers, multipliers, rtol=1e-5)


@pytest.mark.parametrize(
    "model",
    [
        LOTKA_VOLTERRA(a=1),
        LOTKA_VOLTERRA(a=1.7561833),
        km.models.LogisticScaled(g=1, h=0, e=0, f=0.5),
        HOPF(mu=0, a=0, b=0, w=1),
        km.define("dx/dt = y \n dy/dt = x - x^3")(),
    ],
)
def test_the_orbits_around_a_center_are_not_limit_cycles(model):
    cycles = km.limit_cycles(model)
    assert cycles == ()
    assert not cycles.chaotic


@pytest.mark.parametrize(("name", "expected"), [("g", []), ("h", ["transcritical"]), ("e", [])])
def test_a_center_is_no_hopf_point(name, expected):
    found = km.bifurcate(km.models.LogisticScaled(g=1, h=0, e=0, f=2), name, (0, 1.5))
    assert kinds(found) == expected
    assert not cycle_branches(found)


def test_lorenz():
    found = km.bifurcate(LORENZ(s=10, r=28, b=8 / 3), "r", (0, 30))
    assert kinds(found) == ["pitchfork", "homoclinic", "hopf", "hopf"]
    values = [point.value for point in found.points]
    assert values == pytest.approx([1, 13.926557, 470 / 19, 470 / 19], abs=1e-6)
    assert "chaos" in found.notes[0]
    assert not found.complete


def test_chaos_is_named():
    cycles = km.limit_cycles(LORENZ(s=10, r=28, b=8 / 3))
    assert cycles.chaotic
    assert "chaos" in repr(cycles)
    assert not any(cycle.stable for cycle in cycles)


def test_a_run_that_rests_where_infection_could_invade_is_not_chaos():
    assert not km.limit_cycles(
        km.models.LogisticScaled(g=0.32, h=0.41, e=0.066, f=0.083, v=2)
    ).chaotic


@pytest.mark.parametrize(("c", "chaotic"), [(1.29839, False), (4, False), (5.7, True)])
def test_a_run_that_escapes_is_not_chaos(c, chaotic):
    assert km.limit_cycles(ROSSLER(c=c)).chaotic == chaotic


def test_a_period_doubling_is_followed():
    found = km.bifurcate(ROSSLER(c=2), "c", (2.5, 3.2))
    doubling = only(found, "period doubling")
    single, double = cycle_branches(found)
    period = np.interp(doubling.value, single.values, single.period)
    assert once_round(ROSSLER(c=doubling.value), doubling.state, period)[1][0] == pytest.approx(
        -1, abs=1e-4
    )
    assert double.ends == ("period doubling", "end of range")
    assert double.period[0] == pytest.approx(2 * period, rel=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_multipliers_that_lie_hundreds_of_decades_apart(seed):
    random = np.random.default_rng(seed)
    step = np.diag([np.exp(5), 0, 0, -np.exp(-7)])
    step[1:3, 1:3] = [[np.cos(0.01), -np.sin(0.01)], [np.sin(0.01), np.cos(0.01)]]
    frames = np.eye(4) + 0.2 * random.normal(size=(81, 4, 4))
    factors = np.roll(frames, -1, axis=0) @ step @ np.linalg.inv(frames)
    values = log_eigenvalues(factors)
    np.testing.assert_allclose(values.real, [405, 0, 0, -567], atol=1e-7)
    np.testing.assert_allclose(np.abs(values.imag), [0, 0.81, 0.81, np.pi], atol=1e-7)


@pytest.mark.parametrize(
    "bystander",
    [
        "",
        "-> H : 1; H -> : 0.01 * H + I * H",
        "-> H : 1; H -> : 1e-4 * H + I * H",
        "-> H : S; H -> G : 0.02 * H + I * H; G -> : 0.1 * G",
    ],
)
def test_rounding_near_a_connection_is_no_bifurcation(bystander):
    text = f"-> S : S * (1 - S) * (S / 0.2 - 1); S -> I : b * S * I; I -> : 0.5 * I; {bystander}"
    diagram = km.bifurcate(km.define(text, infected=["I"])(b=1), "b", (0.1, 2))
    assert kinds(diagram) == ["transcritical", "hopf", "heteroclinic"]
    assert [point.value for point in diagram.points] == pytest.approx([0.5, 5 / 6, 0.8597268])
    (cycles,) = cycle_branches(diagram)
    assert cycles.stable.all()
    assert diagram.complete


def test_a_cycle_is_found_where_the_parameter_has_no_effect():
    # Without z, the cycle of the predator and its prey is the same for every a.
    family = km.define(
        "-> x : x; x -> : x^2 / 4; x -> y : x * y / (1 + x); y -> : y / 2; z -> : a * z * (1 + x)"
    )
    (cycle,) = km.limit_cycles(PREDATION(K=4, m=0.5))
    (branch,) = cycle_branches(km.bifurcate(family(a=1), "a", (1, 2)))
    assert branch.values[[0, -1]].tolist() == [1, 2]
    assert branch.period == pytest.approx(cycle.period)


@pytest.mark.parametrize(("inner", "outer", "k"), [(0.242, 1.439, 0.205), (0.754, 0.811, -0.3)])
def test_planted_cycles_far_apart_and_close_together(inner, outer, k):
    family = km.define("""
        growth = k * (x^2 + y^2 - inner^2) * (x^2 + y^2 - outer^2)
        dx/dt = growth * x - y; dy/dt = x + growth * y; dz/dt = x * y - z
    """)
    cycles = km.limit_cycles(family(inner=inner, outer=outer, k=k))
    assert [cycle["x"].max() for cycle in cycles] == pytest.approx([inner, outer], rel=1e-4)
    assert [cycle.stable for cycle in cycles] == [k > 0, k < 0]
