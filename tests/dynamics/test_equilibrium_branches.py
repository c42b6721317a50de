"""Branches of equilibria and their special points."""

import numpy as np
import pytest
from scipy.optimize import brentq

import kermack as km
from dynamics_cases import CLOSED_SIRS, HOPF, TREATED, kinds, only


def along(text, bounds=(-1, 1)):
    return km.bifurcate(km.define(text)(mu=0), "mu", bounds)


def test_a_planted_fold():
    found = along("dx/dt = mu - 0.3 - (x - 2)^2")
    assert kinds(found) == ["fold"]
    assert (found.points[0].value, found.points[0]["x"]) == pytest.approx((0.3, 2), abs=1e-9)
    (branch,) = found.branches
    np.testing.assert_array_equal(branch.stable, branch["x"] > 2 - 1e-9)


@pytest.mark.parametrize(
    ("rate", "kind", "backward"),
    [
        ("(mu - 0.25) * x - 2 * x^2", "transcritical", False),
        ("(mu - 0.25) * x + 2 * x^2", "transcritical", True),
        ("(mu - 0.25) * x - x^3", "pitchfork", False),
        ("(mu - 0.25) * x + x^3", "pitchfork", True),
    ],
)
def test_planted_crossings(rate, kind, backward):
    found = along(f"dx/dt = {rate}")
    assert [(point.kind, point.backward) for point in found.points] == [(kind, backward)]
    assert found.points[0].value == pytest.approx(0.25, abs=1e-10)
    assert len(found.branches) == 2


def test_a_broken_pitchfork_has_a_fold_and_no_crossing():
    found = along("dx/dt = 1e-6 + mu * x - x^3")
    assert kinds(found) == ["fold"]
    assert found.points[0].value == pytest.approx(3 * 5e-7 ** (2 / 3), rel=1e-8)


@pytest.mark.parametrize("radius", [0.5, 0.01])
def test_an_isola_is_found_between_samples(radius):
    found = along(f"dx/dt = -x * ((x - 2)^2 + (mu - 3.3)^2 - {radius}^2)", (0, 10))
    assert kinds(found) == ["fold", "fold"]
    assert [point.value for point in found.points] == pytest.approx([3.3 - radius, 3.3 + radius])
    assert [branch.ends[0] for branch in found.branches] == ["end of range", "closed loop"]


@pytest.mark.parametrize(
    "text",
    ["dx/dt = mu * x + y \n dy/dt = x", "dx/dt = mu - x^3", "dx/dt = 1 + mu^2 + x^2"],
    ids=["neutral saddle", "inflection", "no equilibrium"],
)
def test_where_nothing_happens(text):
    found = along(text)
    assert not found.points
    assert found.complete


def test_a_branch_that_runs_away_says_so():
    found = along("dx/dt = 1 - mu * x")
    assert [sorted(branch.ends) for branch in found.branches] == [["end of range", "unbounded"]] * 2


def test_a_branch_that_breaks_off_says_where():
    found = along("dx/dt = sqrt(0.5 - mu) + 1 - x")
    (branch,) = found.branches
    assert branch.ends == ("end of range", "no convergence")
    assert branch.values[-1] == pytest.approx(0.5, abs=1e-6)
    assert not found.complete
    assert "INCOMPLETE" in repr(found)
    assert "STOPPED: no convergence" in repr(found)


def test_endless_branches_are_cut_short():
    found = along("dx/dt = mu - sin(x)", (-2, 2))
    assert not found.complete
    np.testing.assert_allclose([abs(point.value) for point in found.points], 1)


@pytest.mark.parametrize("bounds", [(0, 6), (2, 4), (1e-3, 1e4)])
def test_a_backward_bifurcation(bounds):
    found = km.bifurcate(TREATED(b=3), "b", bounds)
    assert kinds(found) == ["fold", "transcritical"]
    assert [point.value for point in found.points] == pytest.approx([2.4761555, 4], abs=1e-7)
    assert found.points[1].backward is True
    assert all((branch.y >= 0).all() for branch in found.branches)


def test_special_points_at_the_end_of_the_range_are_reported():
    assert kinds(along("dx/dt = mu - x^2", (0, 1))) == ["fold"]
    found = km.bifurcate(HOPF(mu=1, a=-1, b=0, w=1), "mu", (0, 1))
    assert kinds(found) == ["hopf"]
    assert found.branches[-1].ends == ("hopf", "end of range")


@pytest.mark.parametrize("total", [1, 1e9])
def test_a_conserved_total_is_no_fold(total):
    model = CLOSED_SIRS(beta=0.5 / total, g=0.1, w=0.01)
    found = km.bifurcate(model, "beta", (0, 1 / total), at={"S": total})
    assert kinds(found) == ["transcritical"]
    assert found.points[0].value * total == pytest.approx(0.1, rel=1e-9)
    endemic = found.branches[1]
    np.testing.assert_allclose(endemic.y.sum(axis=1), total)
    np.testing.assert_allclose(endemic["S"], 0.1 / endemic.values)
    assert endemic.stable.all()


def test_plain_equations_of_a_disease_have_no_negative_states():
    text = "dS/dt = S * (1 - S) - S * I \n dI/dt = S * I - g * I"
    found = km.bifurcate(km.define(text, infected=["I"])(g=0.5), "g", (-1, 2), cycles=False)
    assert min(branch.y.min() for branch in found.branches) == 0


def test_a_line_of_equilibria_is_reported_as_such():
    found = km.bifurcate(km.models.SIR(beta=0.5, gamma=0.1), "beta", (0, 1), at=[1, 0, 0])
    assert not found.points
    assert "lines of equilibria" in found.notes[0]
    assert [repr(branch).split()[0] for branch in found.branches] == ["neutral"]


def test_only_the_leading_eigenvalue_of_several_groups_makes_a_threshold():
    groups = km.define(
        """
        S -> I : b * S * (I + 0.1 * J)
        T -> J : b * T * (J + 0.1 * I)
        I -> S : I
        J -> T : J
        """,
        infected=["I", "J"],
    )
    found = km.bifurcate(groups(b=1), "b", (0, 3), at={"S": 1, "T": 1})
    assert [point.value for point in found.points] == pytest.approx([1 / 1.1])


def test_a_branch_goes_round_a_kink():
    text = "-> S : 1 \n S -> : 0.1 * S \n S -> I : b * S * I \n I -> : 0.5 * I + min(2 * I, 0.5)"
    found = km.bifurcate(km.define(text, infected=["I"])(b=0.1), "b", (0, 0.5), cycles=False)
    assert only(found, "transcritical").value == pytest.approx(0.25)
    assert found.branches[1].values.max() == 0.5
    assert found.complete


THRESHOLDS = {
    "VitalSIR": ("beta", lambda gamma, d, N, **_: (gamma + d) / N),
    "SaturatedSIRS": ("k", lambda b, d, alpha, mu, **_: (d + alpha * b) * (d + mu) / b),
    "GeneralizedSIRS": ("rho", lambda b, d, k, mu, **_: k * b / (d * (d + mu))),
    "SaturatedScaled": ("m", lambda A, p, **_: A * p),
    "PowerSIRS": ("B", lambda d, k, gamma, **_: d * (d + gamma) / k),
    "LogisticScaled": ("h", lambda g, e, f, v, **_: g + e * v / f),
    "LogisticSIRS": ("beta", lambda A, k, C1, **_: C1 * k / A),
}


@pytest.mark.parametrize("name", THRESHOLDS)
def test_catalogue_models_have_one_forward_threshold(name):
    family, (parameter, threshold) = getattr(km.models, name), THRESHOLDS[name]
    random = np.random.default_rng(len(name))
    params = {key: 10 ** random.uniform(-1, 1) for key in family.parameters}
    params |= {
        "VitalSIR": {"N": 1e9, "d": 4e-5},
        "SaturatedScaled": {"r": 0.01},
        "PowerSIRS": {"l": 1, "h": 1.5},
        "LogisticScaled": {"e": 0.09, "f": 0.1},
        "LogisticSIRS": {"C1": 11, "delta": 11, "nu": 0},
    }.get(name, {})
    value = threshold(**params)
    found = km.bifurcate(family(**params), parameter, (0, 20 * value))
    assert [(point.kind, point.backward) for point in found.points] == [("transcritical", False)]
    assert found.points[0].value == pytest.approx(value, rel=1e-9)
    assert {branch.kind for branch in found.branches} == {"equilibrium"}
    assert found.complete


@pytest.mark.parametrize("total", [1, 1e9])
def test_staged_immunity_has_two_hopf_points(total):
    def growth(beta, e=0.003):
        force = beta * (1 - 1 / beta) / (1 + 3 / e)
        matrix = [[-force] * 4, [1, -e, 0, 0], [0, e, -e, 0], [0, 0, e, -e]]
        return np.linalg.eigvals(matrix).real.max()

    staged = km.define(
        "S -> I : beta * S * I \n I -> U : I \n U -> V : e * U \n V -> W : e * V \n W -> S : e * W",
        infected=["I"],
    )
    found = km.bifurcate(staged(beta=0, e=0.003), "beta", (0.5 / total, 3 / total), at={"S": total})
    expected = [brentq(growth, 1.001, 1.07, xtol=1e-14), brentq(growth, 1.07, 2, xtol=1e-14)]
    values = [point.value * total for point in found.points if point.kind == "hopf"]
    assert values == pytest.approx(expected, rel=1e-9)
    assert [branch.ends for branch in found.branches[2:]] == [("hopf", "hopf")]
