import io

import numpy as np
import pytest
from matplotlib.collections import LineCollection
from scipy.integrate import solve_ivp

import kermack as km
from drawings import drawn, entries

SIR = km.models.SIR(beta=5e-4, gamma=0.1)
SADDLE = km.define("dx/dt = y\ndy/dt = x - x^3")()


def streamlines(ax):
    (lines,) = (artist for artist in ax.collections if isinstance(artist, LineCollection))
    return lines.get_segments()


def test_a_planar_model_against_its_closed_forms(ax):
    A, m, p, q = 10.5, 4, 0.2, 3.6
    assert km.plot.phase_portrait(km.models.RuanWang(A=A, m=m, p=p, q=q), ax=ax) is ax
    c = m * p + q + 1
    for kind, sign in (("saddle", -1), ("stable focus", 1)):
        I = (A + sign * np.sqrt(A**2 - 4 * m * c)) / (2 * c)
        assert drawn(ax, kind)[0] == pytest.approx([I, q * I])
    assert drawn(ax, "stable node").tolist() == [[0, 0]]
    I, R = drawn(ax, "dR/dt = 0").T
    np.testing.assert_allclose(R, q * I, atol=1e-9)
    I, R = drawn(ax, "dI/dt = 0").T
    np.testing.assert_allclose(R, A - I - m * (1 + p * I**2) / I, atol=0.02)
    assert np.concatenate(streamlines(ax)).sum(axis=1).max() < A * 1.02
    ax.figure.savefig(io.BytesIO())


def test_separatrices_keep_the_saddles_energy(ax):
    km.plot.phase_portrait(SADDLE, ax=ax)
    for label in ("stable manifold", "unstable manifold"):
        x, y = drawn(ax, label).T
        assert y**2 / 2 - x**2 / 2 + x**4 / 4 == pytest.approx(0, abs=1e-4)
        assert [x.min(), x.max()] == pytest.approx([-np.sqrt(2), np.sqrt(2)], rel=1e-3)
    assert ax.get_xlim()[0] < -np.sqrt(2) < np.sqrt(2) < ax.get_xlim()[1] < 4
    assert "center" in entries(ax)


def test_a_stable_manifold_in_three_states_parts_the_outcomes(ax):
    model = km.models.PowerSIRS(B=4.2, d=0.4, k=1, alpha=0.2, gamma=3.6, nu=0.6)
    km.plot.phase_portrait(model, states=("I", "R"), ax=ax)
    I, R = drawn(ax, "stable manifold").T
    nearest = np.argmin(abs(R - 1) + (I > 1))

    def final(I, R):
        start = [10.5 - I - R, I, R]
        return solve_ivp(lambda t, y: model.rhs(y), (0, 60), start, rtol=1e-8, atol=1e-10).y[1, -1]

    assert final(0.999 * I[nearest], R[nearest]) < 1e-6
    assert final(1.001 * I[nearest], R[nearest]) > 1


def test_both_limit_cycles_are_in_view(ax):
    km.plot.phase_portrait(km.models.RuanWang(A=16.71, m=6, p=0.02, q=5.5), ax=ax)
    for label, ends in (("stable", [1.517183, 2.893953]), ("unstable", [0.794220, 5.463407])):
        I = drawn(ax, f"{label} cycle")[:, 0]
        assert [I.min(), I.max()] == pytest.approx(ends, rel=2e-3)
    assert ax.get_xlim()[1] > 5.463407


@pytest.mark.parametrize(
    ("model", "given", "total"),
    [
        (SIR, {}, 1000),
        (km.models.SIR(beta=0.5, gamma=0.1), {}, 1),
        (km.models.SIR(beta=0.05, gamma=0.1), {}, 1),
        (km.models.SIR(beta=3e-10, gamma=0.1), {}, 1e9),
        (km.models.StandardSIR(beta=0.3, gamma=0.1), {}, 1),
        (SIR, {"at": {"S": 600}}, 600),
    ],
)
def test_a_closed_population_gets_a_fitting_total(ax, model, given, total):
    km.plot.phase_portrait(model, **given, ax=ax)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("S", "I")
    assert ax.get_xlim() == pytest.approx((0, total), rel=0.05)
    assert len(streamlines(ax)) > 10
    if not given:
        assert ax.get_legend().get_title().get_text() == f"total {total:,.0f}"


def test_a_closed_epidemic_has_its_threshold_and_its_outbreak(ax):
    km.plot.phase_portrait(SIR, ax=ax)
    assert drawn(ax, "dI/dt = 0")[:, 0] == pytest.approx(200)
    S, I = drawn(ax, "unstable manifold").T
    np.testing.assert_allclose(I, 1000 - S + 200 * np.log(S / 1000), atol=0.01)
    assert I.max() < ax.get_ylim()[1] < 2 * I.max()


def test_runs_are_drawn_and_fix_the_total(ax):
    single = km.simulate(SIR, [2990, 10, 0], 50)
    batch = km.simulate(SIR, {"S": [500, 700], "I": 20}, 50)
    km.plot.phase_portrait(SIR, [single, batch], states=("S", "R"), ax=ax)
    expected = np.concatenate([single.y, *batch.y])[:, [0, 2]]
    np.testing.assert_array_equal(drawn(ax, "runs"), expected)
    assert ax.get_xlim() == pytest.approx((0, 3000), rel=0.05)


def test_a_total_that_settles_leaves_an_exact_plane(ax):
    model = km.models.SaturatedSIRS(b=3.1, d=0.29, k=6.5, alpha=3.1, beta=4.7, gamma=1.5, mu=0.19)
    km.plot.phase_portrait(model, ax=ax)
    S, I = drawn(ax, "dS/dt = 0").T
    infection = 6.5 * S * I / (1 + 3.1 * S + 4.7 * I)
    assert 3.1 - 0.29 * S - infection + 1.5 * (3.1 / 0.29 - S - I) == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize(
    "model",
    [
        km.models.SEIR(beta=0.5, sigma=0.2, gamma=0.1),
        km.models.LogisticScaled(g=1, h=0.2, e=0.1, f=0.5),
    ],
)
def test_a_true_projection_shows_orbits_and_no_nullclines(ax, model):
    km.plot.phase_portrait(model, ax=ax)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("S", "I")
    assert len(drawn(ax, "projected orbits")) > 500
    assert not any("/dt" in entry for entry in entries(ax))


def test_a_pole_is_no_nullcline(ax):
    model = km.define("dx/dt = (x - 2) / (x - 1.003)\ndy/dt = -y")()
    km.plot.phase_portrait(model, limits={"x": (0, 3), "y": (-1, 1)}, ax=ax)
    assert drawn(ax, "dx/dt = 0")[:, 0] == pytest.approx(2, abs=1e-3)
    assert (ax.get_xlim(), ax.get_ylim()) == ((0, 3), (-1, 1))


def test_one_state_gets_a_phase_line(ax):
    model = km.define("-> I : 3 * I * (1 - I)\nI -> : I + 3 * I / (1 + 10 * I)", infected="I")()
    km.plot.phase_portrait(model, ax=ax)
    I, rate = ax.lines[0].get_xydata().T
    assert rate == pytest.approx(3 * I * (1 - I) - I - 3 * I / (1 + 10 * I))
    assert drawn(ax, "stable node")[:, 0] == pytest.approx([0, 0.5])
    assert ax.get_ylabel() == "dI/dt"


def test_with_only_the_origin_at_rest_the_window_is_the_feasible_region(ax):
    km.plot.phase_portrait(km.models.RuanWang(A=9, m=4, p=0.2, q=3.6), ax=ax)
    assert ax.get_xlim() == pytest.approx((0, 9), rel=0.05)
    assert ax.get_ylim() == pytest.approx((0, 9), rel=0.05)


def test_runs_of_different_sizes_take_the_largest_total(ax):
    km.plot.phase_portrait(SIR, km.simulate(SIR, {"S": [300, 990, 500], "I": 10}, 50), ax=ax)
    assert drawn(ax, "on a line of equilibria").tolist() == [[990, 0]]


def test_a_large_model_says_that_cycles_were_not_sought(ax):
    chain = km.define(
        "-> x0 : 1\nx20 -> : x20\n" + "".join(f"x{i} -> x{i + 1} : x{i}\n" for i in range(20))
    )
    km.plot.phase_portrait(chain(), states=("x0", "x1"), ax=ax)
    assert ax.get_legend().get_title().get_text() == "cycles not sought"


def test_a_model_with_no_equilibrium_still_gets_its_flow(ax):
    km.plot.phase_portrait(km.define("dx/dt = 1 + y^2\ndy/dt = x")(), ax=ax)
    assert len(streamlines(ax)) > 10


@pytest.mark.parametrize(
    ("model", "given", "says"),
    [
        (km.models.SIR, {}, "not a family"),
        (SIR.replace(beta=[1, 2]), {}, "not a batch"),
        (SIR.replace(beta=km.Schedule([0, 1], [1, 2])), {}, "time|Schedule"),
        (SIR, {"states": "S"}, "two states"),
        (SIR, {"states": ("S", "S")}, "twice"),
        (SIR, {"limits": {"R": (0, 1)}}, "not a shown state"),
        (SIR, {"limits": {"S": (1, 0)}}, "rising"),
        (SIR, {"limits": (0, 1)}, "limits must map"),
        (SIR, {"runs": {"S": 1}}, "runs must be"),
        (SIR, {"at": np.ones((2, 3))}, "one state as at"),
    ],
)
def test_bad_arguments(ax, model, given, says):
    with pytest.raises((TypeError, ValueError), match=says):
        km.plot.phase_portrait(model, **given, ax=ax)


def test_runs_of_another_model_are_refused(ax):
    with pytest.raises(ValueError, match="the model's states"):
        km.plot.phase_portrait(SIR, km.simulate(SADDLE, [1, 1], 1), ax=ax)
