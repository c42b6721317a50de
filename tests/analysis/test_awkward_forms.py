"""Models whose form could mislead the analysis into a wrong number."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq

import kermack as km

OPEN = "-> S : 0.1\nS -> : 0.1 * S\nI -> : 0.1 * I\n"
RELAPSE = OPEN + "S -> I : b * S * I\nI -> R : 0.4 * I\nR -> I : w * R\nR -> : 0.1 * R"
ROUTES = {
    "R": RELAPSE.replace("w *", "0.3 *"),
    "W": OPEN + "S -> I : b * S * (I + W)\ndW/dt = I - W",
    "A": OPEN + "S -> I : b * S * (I + A)\nS -> A : b * S * I\nA -> : A",
    "E": "dS/dt = 1 - b * S * I - S\ndE/dt = b * S * I - 2 * E\ndI/dt = E - I",
}


@pytest.mark.parametrize("state", ROUTES)
def test_a_route_of_infection_outside_infected_is_named(state):
    model = km.define(ROUTES[state], infected=["I"])(b=0.01)
    for call in (km.r0, km.r0_formula):
        with pytest.raises(ValueError, match=f"Does {state} belong in infected="):
            call(model)
    report = km.check_r0(model)
    assert not report.consistent
    assert f"Does {state} belong" in str(report)


def test_only_members_with_the_unlisted_route_lose_their_r0():
    params = {"b": 1, "w": [0, 0.3, 0.4]}
    assert_allclose(km.r0(km.define(RELAPSE, infected=["I"])(**params)), [2, np.nan, np.nan])
    assert_allclose(km.r0(km.define(RELAPSE, infected=["I", "R"])(**params)), [2, 5, 1 / 0.18])


@pytest.mark.parametrize(
    ("force", "r0"),
    [
        ("1 / (1 + 2 / I)", 5),
        ("1 / (1 + (2 / I)^1)", 5),
        ("1 / (1 + (2 / I)^2)", 0),
        ("sqrt(I^2 + I^3)", 10),
    ],
)
def test_a_slope_that_exists_only_as_a_limit(force, r0):
    family = km.define(OPEN + f"S -> I : b * S * {force}", infected=["I"])
    assert_allclose(km.r0(family(b=[1, 2])), [r0, 2 * r0])
    assert km.check_r0(family(b=1)).consistent
    assert float(km.r0_formula(family).subs({"b": 2})) == pytest.approx(2 * r0)
    assert_allclose(km.equilibria(family(b=1))[0].eigenvalues, [-0.1, 0.1 * (r0 - 1)])


@pytest.mark.parametrize(
    ("growth", "capacities"),
    [
        ("-> S : S * (1 - S / 5000)", [0, 5000]),
        ("dS/dt = S * log(5000 / S)", [0, 5000]),
        ("-> S : S * (1 - S / 5000) * (S / 40 - 1)", [0, 40, 5000]),
        ("dS/dt = S * (1 - S / 5000) * (S / 40 - 1)", [0, 40, 5000]),
    ],
)
def test_the_search_finds_roots_where_gains_and_losses_vanish_together(growth, capacities):
    force = "S * (1 - exp(-I / 1000))"
    loss = f" - {force}" if growth.startswith("d") else f"\nS -> : {force}"
    model = km.define(f"{growth}{loss}\ndI/dt = {force} - I", infected=["I"])()
    free = [point for point in km.equilibria(model) if not point.endemic]
    assert_allclose([point["S"] for point in free], capacities)
    assert all(point.isolated for point in free)
    assert km.r0(model) == pytest.approx(5)


def test_a_verdict_on_bistability_says_when_it_rests_on_the_population_size():
    text = "S -> I : 3 * S * I / (S + I)\nI -> S : I + 3 * I / (1 + I / 10)"
    model = km.define(text, infected=["I"])()
    assert "give at=" in str(km.check_r0(model))
    report = km.check_r0(model, {"S": 1000})
    assert report.bistable
    assert "give at=" not in str(report)


def test_a_batch_keeps_its_digits_over_many_decades():
    text = "\n".join(
        f"-> S{i} : w\nS{i} -> : w * S{i}\nI{i} -> : (1 + w) * I{i}\n"
        f"S{i} -> I{i} : b * S{i} * ({own} * I{i} + {other} * I{1 - i})"
        for i, (own, other) in enumerate([(0.7, 0.2), (0.9, 0.4)])
    )
    b, w = np.geomspace(2, 2e4, 20), 1e-4

    def prevalence(b):
        """That of group 0, from the two forces of infection."""

        def infected(force):
            return w * force / ((w + force) * (1 + w))

        def excess(log_force):
            first = infected(force := math.exp(log_force))
            second = max((force / b - 0.7 * first) / 0.2, 0)
            return infected(b * (0.9 * second + 0.4 * first)) - second

        return infected(math.exp(brentq(excess, -20, 10, xtol=1e-14)))

    found = km.endemic_state(km.define(text, infected=["I0", "I1"])(b=b, w=w))
    assert_allclose(found[:, 1], [prevalence(value) for value in b], rtol=1e-9)


def test_fractions_that_add_up_conserve_a_total():
    text = "p = 1/3; q = 2/3; dS/dt = A + B - 2*S*(A + B); dA/dt = 2*p*S*(A + B) - A"
    model = km.define(text + "; dB/dt = 2*q*S*(A + B) - B", infected=["A", "B"])()
    assert_allclose(km.endemic_state(model, {"S": 2}), [0.5, 0.5, 1])
