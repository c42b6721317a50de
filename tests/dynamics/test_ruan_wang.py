"""`RuanWang` against its closed forms and a table of reference values."""

from functools import cache

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import kermack as km
from dynamics_cases import cycle_branches, kinds, only

RuanWang = km.models.RuanWang


@cache
def diagram(m, p, q):
    return km.bifurcate(RuanWang(A=9, m=m, p=p, q=q), "A", (8, 20))


def fold_of(m, p, q):
    return 2 * np.sqrt(m * (m * p + q + 1))


def hopf_of(m, p, q):
    I = np.sqrt((m - 1) / (m * p + p + 1))
    return (m * p + q + 1) * I + m / I


def test_the_subcritical_case():
    found = diagram(4, 0.2, 3.6)
    assert kinds(found) == ["fold", "hopf", "homoclinic"]
    fold, hopf, homoclinic = found.points
    assert (fold.value, hopf.value) == pytest.approx((9.295160031, 9.879608629), abs=1e-9)
    assert (hopf.frequency, hopf.lyapunov) == pytest.approx((1.775907135, 0.19705046), abs=1e-8)
    assert homoclinic.value == pytest.approx(10.164916, abs=1e-6)
    (cycles,) = cycle_branches(found)
    assert cycles.ends == ("hopf", "homoclinic")
    assert not cycles.stable.any()
    assert found.complete


def test_the_supercritical_case():
    found = diagram(6, 0.005, 5.5)
    assert only(found, "fold").value == pytest.approx(12.518785884, abs=1e-9)
    assert only(found, "hopf").value == pytest.approx(17.082350131, abs=1e-9)
    assert only(found, "hopf").lyapunov == pytest.approx(-0.02036165, abs=1e-8)


def test_the_case_with_two_cycles():
    found = diagram(6, 0.02, 5.5)
    assert kinds(found) == ["fold", "cycle fold", "hopf", "homoclinic"]
    values = [point.value for point in found.points[1:]]
    assert values == pytest.approx([16.686418, 16.729025097, 16.772688], abs=1e-6)
    (cycles,) = cycle_branches(found)
    turn = np.argmin(cycles.values)
    assert cycles.stable[: turn + 1].all()
    assert not cycles.stable[turn + 1 :].any()


@pytest.mark.parametrize(
    ("A", "m", "p", "q", "expected"),
    [
        (9.98, 4, 0.2, 3.6, [(3.98272744, 1.9591634, 0.837031, 1.750488)]),
        (16.98, 6, 0.005, 5.5, [(1.35609650, 0.8838947, 1.434055, 3.389203)]),
        (
            *(16.71, 6, 0.02, 5.5),
            [
                (1.42343863, 0.9794902, 1.517183, 2.893953),
                (2.01769164, 1.4861456, 0.79422, 5.463407),
            ],
        ),
        (9.5, 4, 0.2, 3.6, []),
        (10.2, 4, 0.2, 3.6, []),
        (8, 0.9, 0.2, 3.6, []),
    ],
)
def test_the_cycles_of_the_table(A, m, p, q, expected):
    cycles = km.limit_cycles(RuanWang(A=A, m=m, p=p, q=q))
    for cycle, (period, multiplier, low, high) in zip(cycles, expected, strict=True):
        assert cycle.period == pytest.approx(period, abs=1e-8)
        assert cycle.multipliers == pytest.approx([multiplier], abs=1e-7)
        assert (cycle["I"].min(), cycle["I"].max()) == pytest.approx((low, high), abs=1e-5)
        assert cycle.stable == (multiplier < 1)


def test_a_separatrix_changes_sides_at_the_homoclinic_point():
    m, p, q = 6, 0.005, 5.5

    def dies_out(A):
        model, c = RuanWang(A=A, m=m, p=p, q=q), m * p + q + 1
        saddle = (A - np.sqrt(A**2 - 4 * m * c)) / (2 * c) * np.array([1, q])
        values, vectors = np.linalg.eig(model.jacobian(saddle))
        away = vectors[:, values.real.argmax()].real
        start = saddle + 1e-7 * away * np.sign(away[0])
        run = solve_ivp(lambda _, y: model.rhs(y), (0, 14), start, "DOP853", rtol=1e-10, atol=1e-12)
        return run.y[0, -1] < 1e-3

    value = only(diagram(m, p, q), "homoclinic").value
    assert [dies_out(value - 1e-5), dies_out(value + 1e-5)] == [True, False]


def test_branches_lie_on_the_closed_form_with_the_right_stability():
    m, p, q = 4, 0.2, 3.6
    free, endemic, _ = diagram(m, p, q).branches
    assert not free.y.any()
    assert free.stable.all()
    A, I = endemic.values, endemic["I"]
    np.testing.assert_allclose((m * p + q + 1) * I + m / I, A, rtol=1e-9)
    np.testing.assert_allclose(endemic["R"], q * I, rtol=1e-9)
    np.testing.assert_array_equal(endemic.stable, (m - 1) / (m * p + p + 1) - 1e-9 < I**2)


@pytest.mark.parametrize("seed", range(9))
def test_folds_and_hopf_points_in_any_parameter_and_range(seed):
    random = np.random.default_rng(seed)
    m, p = 1 + 10 ** random.uniform(-0.5, 1.3), 10 ** random.uniform(-3, 0)
    q = (2 * m * p + 1) / (m - 1) * 10 ** random.uniform(0.1, 1)
    kind, locus = [("fold", fold_of), ("hopf", hopf_of)][seed % 2]
    params = {"A": locus(m, p, q), "m": m, "p": p, "q": q}
    name = random.choice(list(params))
    value = params[name]
    low, high = [(0, 30), (1e-3, 1e3), (1 - 1e-6, 1 + 2e-6)][seed % 3]
    model = RuanWang(**{**params, name: 1.0})
    found = km.bifurcate(model, name, (low * value, high * value), cycles=False)
    assert [point.kind for point in found.points if abs(point.value / value - 1) < 1e-8] == [kind]
    for point in found.points:
        there = {**params, name: point.value}
        A = there.pop("A")
        assert {"fold": fold_of, "hopf": hopf_of}[point.kind](**there) == pytest.approx(A, rel=1e-9)
    assert found.complete


def test_a_neutral_saddle_is_no_hopf_point():
    m, p, q = 4, 0.2, 0.5
    assert fold_of(m, p, q) < hopf_of(m, p, q) < 12  # The trace is zero there, on the lower branch.
    assert kinds(km.bifurcate(RuanWang(A=9, m=m, p=p, q=q), "A", (0, 12))) == ["fold"]


def test_cycles_are_found_with_no_hopf_point_in_the_range():
    found = km.bifurcate(RuanWang(A=9, m=6, p=0.02, q=5.5), "A", (16.6, 16.71))
    assert only(found, "cycle fold").value == pytest.approx(16.686418, abs=1e-6)
    (cycles,) = cycle_branches(found)
    assert sorted(cycles.period[[0, -1]]) == pytest.approx([1.42343863, 2.01769164], rel=1e-6)
    assert sorted(cycles.minimum[[0, -1], 0]) == pytest.approx([0.794220, 1.517183], rel=1e-5)
    assert sorted(cycles.maximum[[0, -1], 0]) == pytest.approx([2.893953, 5.463407], rel=1e-5)


def test_a_canard_in_the_plane_has_no_period_doubling():
    found = km.bifurcate(RuanWang(A=60, m=20.4, p=0, q=20.07), "A", (80, 100))
    assert sorted(kinds(found)) == ["cycle fold", "homoclinic", "hopf"]
    assert found.complete


def test_cycles_end_where_the_implied_susceptibles_run_out():
    found = km.bifurcate(RuanWang(A=20, m=2.6, p=0, q=14), "q", (10, 20))
    (cycles,) = cycle_branches(found)
    assert cycles.ends == ("hopf", "edge of the feasible region")
    model = RuanWang(A=20, m=2.6, p=0, q=cycles.values[-1])
    run = km.simulate(model, cycles.y[-1], np.linspace(0, cycles.period[-1], 2000), rtol=1e-9)
    assert run.y.sum(axis=1).max() == pytest.approx(20, rel=1e-4)


@pytest.mark.parametrize("unit", [1, 1e9])
def test_power_sirs_in_three_states_has_the_same_diagram(unit):
    model = km.models.PowerSIRS(B=unit, d=0.4, k=unit**-2, alpha=0.2 / unit**2, gamma=3.6, nu=0.6)
    found = km.bifurcate(model, "B", (2 * unit, 6 * unit))
    assert kinds(found) == ["fold", "hopf", "homoclinic"]
    values = [point.value / (0.4 * unit) for point in found.points]
    assert values == pytest.approx([9.295160031, 9.879608629, 10.164916], abs=1e-6)
    (cycle,) = km.limit_cycles(model.replace(B=0.4 * 9.98 * unit))
    assert cycle.multipliers == pytest.approx([1.9591634, np.exp(-0.4 * 3.98272744)], abs=1e-7)


def test_curves_in_two_parameters():
    m, p = 4, 0.2
    chart = km.bifurcation_curves(RuanWang(A=9, m=m, p=p, q=1), {"A": (0, 12), "q": (0, 4)})
    q = (2 * m * p + 1) / (m - 1)
    expected = {"A": fold_of(m, p, q), "q": q}
    assert only(chart, "bogdanov-takens").values == pytest.approx(expected, rel=1e-8)
    curves = {curve.kind: curve for curve in chart.curves}
    assert sorted(curve.kind for curve in chart.curves) == ["fold", "hopf"]
    for kind, locus in (("fold", fold_of), ("hopf", hopf_of)):
        np.testing.assert_allclose(curves[kind]["A"], locus(m, p, curves[kind]["q"]), rtol=1e-8)
    assert curves["hopf"]["q"].min() == pytest.approx(q, rel=1e-8)
    assert chart.complete
