"""Maps of basins, against closed forms and against long plain runs."""

import numpy as np
import pytest

import kermack as km
from dynamics_cases import HOPF, LORENZ, LOTKA_VOLTERRA, PREDATION, TREATED

SQUARE = {"x": np.linspace(-2, 2, 81), "y": np.linspace(-2, 2, 81)}


@pytest.mark.parametrize(
    ("A", "m", "p", "q"),
    [(9.98, 4, 0.2, 3.6), (12, 4, 0.2, 3.6), (16.98, 6, 0.005, 5.5), (16.71, 6, 0.02, 5.5)],
)
def test_ruan_wang_agrees_with_long_runs(A, m, p, q):
    model = km.models.RuanWang(A=A, m=m, p=p, q=q)
    I, R = np.linspace(0, 6, 90), np.linspace(0, 14, 70)
    fates = km.basins(model, over={"I": I, "R": R})
    assert (fates.dims, fates.shape) == (("I", "R"), (90, 70))
    assert [attractor.stable for attractor in fates.attrs["attractors"]] == [True, True]
    run = km.simulate(model, {"I": I[:, None], "R": R}, [0, 300], rtol=1e-8, atol=1e-12)
    np.testing.assert_array_equal(fates, run["I"][..., -1] > 1e-3)


def test_an_unstable_cycle_divides_two_basins():
    fates = km.basins(HOPF(mu=-0.1, a=1, b=-1, w=1), SQUARE)
    rest, cycle = fates.attrs["attractors"]
    assert (rest.kind, cycle.period) == ("stable focus", pytest.approx(2 * np.pi))
    np.testing.assert_array_equal(fates, fates.x**2 + fates.y**2 > (1 - np.sqrt(0.6)) / 2)


def test_runs_that_escape():
    fates = km.basins(HOPF(mu=-0.91, a=1, b=0, w=1), SQUARE)
    np.testing.assert_array_equal(fates, -2 * (fates.x**2 + fates.y**2 > 0.91))
    assert fates.attrs["labels"] == {0: "stable focus at x = 0, y = 0", -2: "unbounded"}


def test_runs_that_blow_up_are_never_undecided():
    fates = km.basins(km.define("dx/dt = y \n dy/dt = x^2 - x - 0.3 * y")(), SQUARE)
    assert fates.min() == -2
    assert not (fates == -1).any()


def test_a_start_on_a_repeller_stays_there():
    fates = km.basins(HOPF(mu=1, a=-1, b=0, w=1), SQUARE)
    np.testing.assert_array_equal(fates, (fates.x != 0) | (fates.y != 0))


def test_one_state():
    I = np.array([0, 1e-200, 1 / 15 - 1e-7, 1 / 15 + 1e-7, 1e6])
    fates = km.basins(TREATED(b=3), over={"I": I})
    assert [fates.attrs["attractors"][k]["I"] for k in fates.values] == pytest.approx(
        [0, 0, 0, 0.5, 0.5]
    )


def test_a_tiny_seed_is_not_mistaken_for_no_infection():
    model = km.models.VitalSIR(beta=5e-10, gamma=0.1, d=1e-3, N=1e9)
    fates = km.basins(model, over={"I": [0, 1e-100, 1, 1e8]})
    assert [fates.attrs["attractors"][k].endemic for k in fates.values] == [False, True, True, True]


def test_lingering_at_a_saddle_is_not_reaching_it():
    fates = km.basins(PREDATION(K=30, m=0.2), over={"x": [0, 1, 30], "y": [0, 1e-30, 5]})
    np.testing.assert_array_equal(fates, [[0, 0, 0], [1, 2, 2], [1, 2, 2]])


@pytest.mark.parametrize("total", [1, 1e9])
def test_other_states_make_up_a_closed_population(total):
    family = km.define(
        "S -> I : k * S * I^2 \n I -> R : 0.1 * I \n R -> S : 0.2 * R", infected=["I"]
    )
    model, shares = family(k=1 / total**2), np.linspace(0, 0.99, 75)
    I, R = total * shares[:, None], total * shares
    fates = km.basins(model, over={"I": R, "R": R}, at={"S": total}).values
    start = {"S": np.maximum(total - I - R, 0), "I": I, "R": R}
    persists = km.simulate(model, start, [0, 2000])["I"][..., -1] > 1e-3 * total
    np.testing.assert_array_equal(fates, np.where(total < I + R, -3, persists))


def test_a_slice_of_three_states():
    model = km.models.PowerSIRS(B=0.4 * 16.98, d=0.4, k=1, alpha=0.005, gamma=5.6, nu=0.6)
    I, R = np.linspace(0, 6, 70), np.linspace(0, 14, 70)
    fates = km.basins(model, over={"R": R, "I": I}, at={"S": 3})
    run = km.simulate(model, {"S": 3, "I": I, "R": R[:, None]}, [0, 300], rtol=1e-8, atol=1e-12)
    np.testing.assert_array_equal(fates, run["I"][..., -1] > 1e-3)


@pytest.mark.parametrize("model", [LORENZ(s=10, r=28, b=8 / 3), LOTKA_VOLTERRA(a=1)])
def test_runs_that_never_settle_are_undecided(model):
    fates = km.basins(model, over={"x": [0.5, 2], "y": [0.3, 3]})
    assert (fates == -1).all()
    assert fates.attrs["labels"] == {-1: "undecided"}


def test_runs_that_pass_very_near_an_unstable_focus_go_on_to_the_cycle():
    slow = km.define("""
        growth = 0.02 - z - x^2 - y^2
        dx/dt = growth * x - y
        dy/dt = growth * y + x
        dz/dt = -0.02 * z
    """)
    fates = km.basins(slow(), over={"x": [0, 0.5], "z": [0, 1, 30]})
    assert fates.attrs["labels"][1].startswith("stable cycle")
    np.testing.assert_array_equal(fates, [[0, 0, 0], [1, 1, 1]])


def test_an_empty_grid():
    assert km.basins(TREATED(b=3), over={"I": []}).shape == (0,)
