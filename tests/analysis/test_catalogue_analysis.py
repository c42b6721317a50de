"""The catalogue against its reference cases, closed forms and theorems."""

import mpmath
import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose
from scipy.optimize import brentq

import kermack as km
from analysis.draws import CLOSED, SKELETON, draw, members
from catalogue_cases import CASES, build, case_id

R0 = {
    "StandardSIR": lambda beta, gamma: beta / gamma,
    "SEIR": lambda beta, sigma, gamma: beta / gamma,
    "VitalSIR": lambda beta, gamma, d, N: beta * N / (gamma + d),
    "SaturatedSIRS": lambda b, d, k, alpha, mu, **_: k * b / ((d + alpha * b) * (d + mu)),
    "GeneralizedSIRS": lambda b, d, k, rho, mu, **_: k * b / (d * rho * (d + mu)),
    "SaturatedScaled": lambda A, p, m, **_: A * p / m,
    "RuanWang": lambda A, **_: 0 * A,
    "LogisticScaled": lambda g, h, e, f, v: (g + e * v / f) / h,
    "LogisticSIRS": lambda A, k, beta, phi, C1, C2, delta, nu: (
        beta * (A - nu + phi * nu / delta) / (k * C1)
    ),
}


@pytest.mark.parametrize("case", CASES, ids=case_id)
def test_reference_r0(case):
    model, at = build(case), case["y0"] if case["model"] in CLOSED else None
    if case["r0"] is None:
        with pytest.raises(ValueError, match="no stable disease-free population"):
            km.r0(model)
        return
    report = km.check_r0(model, at)
    assert km.r0(model, at) == report.r0 == pytest.approx(case["r0"], rel=1e-12)
    assert report.consistent
    assert report.invades == (case["r0"] > 1)
    stable = [
        point["state"][model.states.index(model.infected[0])] > 0
        for point in case.get("equilibria", ())
        if max(real for real, _ in point["eigenvalues"]) < 0
    ]
    assert report.bistable == (case["r0"] < 1 and any(stable))


@pytest.mark.parametrize("case", [case for case in CASES if "equilibria" in case], ids=case_id)
def test_reference_equilibria(case):
    found = km.equilibria(build(case))
    assert found.complete
    for point, expected in zip(found, case["equilibria"], strict=True):
        assert_allclose(point.state, expected["state"], rtol=1e-12)
        eigenvalues = np.sort([complex(*pair) for pair in expected["eigenvalues"]])
        assert_allclose(point.eigenvalues, eigenvalues, rtol=1e-9)
        assert point.stable == (eigenvalues.real.max() < 0)


@pytest.mark.parametrize("name", R0)
def test_r0_over_four_decades(name):
    batch = draw(name, 5000)
    expected = R0[name](**batch.params)
    assert_allclose(km.r0(batch), np.where(expected < 0, np.nan, expected), rtol=1e-9)


@pytest.mark.parametrize("name", R0)
def test_formula_is_the_published_one(name):
    family = getattr(km.models, name)
    expected = R0[name](**{key: sympy.Symbol(key) for key in family.parameters})
    assert sympy.cancel(km.r0_formula(family) - expected) == 0


@pytest.mark.parametrize(("l", "expected"), [(0.5, np.inf), (0.99, np.inf), (1, 10), (1.01, 0)])
def test_r0_of_power_incidence(l, expected):
    model = km.models.PowerSIRS(B=1, d=0.1, k=0.5, alpha=1, l=l, h=0.7, gamma=0.4, nu=0.2)
    for form in (model, model.reduced()):
        assert km.r0(form) == pytest.approx(expected)
        assert km.r0(form.replace(l=[l, 3]))[0] == pytest.approx(expected)
        assert float(km.r0_formula(form).subs(dict(model.params))) == pytest.approx(expected)
        assert km.check_r0(form).consistent
    general = km.r0_formula(km.models.PowerSIRS)
    assert float(general.subs(dict(model.params))) == pytest.approx(expected)


@pytest.mark.parametrize("name", ["VitalSIR", "SaturatedSIRS", "GeneralizedSIRS", "LogisticSIRS"])
def test_one_stable_endemic_state_exists_exactly_above_the_threshold(name):
    batch = draw(name, 5000, seed=1)
    if name == "LogisticSIRS":
        batch = batch.replace(nu=0)
    above = R0[name](**batch.params) > 1
    states = km.endemic_state(batch)
    assert 500 < above.sum() < 4500
    assert (np.isfinite(states).all(axis=1) == above).all()
    for model, invades, state in zip(members(batch), above[:60], states, strict=False):
        found = km.equilibria(model)
        endemic = [point for point in found if point.endemic]
        assert [point.stable for point in endemic] == [True] * int(invades)
        assert sum(point.stable for point in found) == 1
        for point in endemic:
            assert_allclose(point.state, state, rtol=1e-8)


@pytest.mark.parametrize("population", [1, 1e9])
def test_vital_sir_in_closed_form(population):
    for model in members(draw("VitalSIR", 30).replace(N=population)):
        gamma, d = model.params["gamma"], model.params["d"]
        endemic = km.equilibria(model.replace(beta=3 * (gamma + d) / population))[-1]
        shares = np.array([1, 2 * d / (gamma + d), 2 * gamma / (gamma + d)]) / 3
        assert_allclose(endemic.state, population * shares, rtol=1e-12)
        expected = np.sort([-d, *np.roots([1, 3 * d, 2 * d * (gamma + d)])])
        assert_allclose(endemic.eigenvalues, expected, rtol=1e-7)


def power_roots(B, d, k, alpha, l, h, gamma, nu):
    """The endemic values of I, from changes of sign on a fine grid of log I."""
    most = np.log(B / d / (1 + gamma / (d + nu)))

    def excess(z):
        S = -B / d * np.expm1(z - most)
        return k * np.exp((l - 1) * z) * S - (d + gamma) * (1 + alpha * np.exp(h * z))

    grid = np.linspace(-600, most, 60_000)
    changes = np.flatnonzero(np.diff(np.sign(excess(grid))))
    return [np.exp(brentq(excess, grid[i], grid[i + 1], xtol=1e-14)) for i in changes]


@pytest.mark.parametrize("population", [1, 1e9])
@pytest.mark.parametrize(("l", "h"), [(2, 2), (1, 3), (0.5, 2.6), (1.5, 0.5), (1.1, 2), (3, 0.7)])
def test_power_incidence_has_every_root(l, h, population):
    batch = draw("PowerSIRS", 12).replace(l=l, h=h)
    batch = batch.replace(B=batch.params["B"] * population)
    for model, highest in zip(members(batch), km.endemic_state(batch)[:, 1], strict=True):
        expected = power_roots(**model.params)
        for form in (model, model.reduced()):
            found = km.equilibria(form)
            assert found.complete
            assert_allclose([point["I"] for point in found], [0, *expected], rtol=1e-9)
        assert_allclose(highest, max(expected, default=np.nan), rtol=1e-8)


@pytest.mark.parametrize("distance", [1e-8, 1e-12, 1e-15, -1e-15, -1e-8])
def test_two_roots_beside_a_fold(distance):
    m, p, q = 4, 0.25, 3
    A = 80**0.5 * (1 + distance)
    found = km.equilibria(km.models.RuanWang(A=A, m=m, p=p, q=q))
    with mpmath.workdps(50):
        exact = mpmath.mpf(repr(A))
        gap = mpmath.sqrt(exact**2 - 80)
        expected = [float((exact + sign * gap) / 10) for sign in (-1, 1) if distance > 0]
    assert_allclose([point["I"] for point in found], [0, *expected], rtol=1e-15)
    assert [point.kind for point in found[1:]] == ["saddle", "unstable node"][: len(expected)]


def test_the_fold_itself_is_one_degenerate_root():
    _, fold = km.equilibria(km.models.RuanWang(A=8, m=4, p=0.25, q=2))
    assert (fold["I"], fold.kind, fold.isolated) == (1, "degenerate", True)


def test_a_pole_is_not_an_equilibrium():
    model = km.models.SaturatedScaled(p=0.37, q=15, r=4.6, A=8.2, m=0, s=76)
    assert_allclose([point["x"] for point in km.equilibria(model)], [0, 8.2 / 77])


@pytest.mark.parametrize("name", SKELETON)
def test_the_reduced_form_agrees(name):
    batch = draw(name, 2000, seed=2)
    assert_allclose(km.r0(batch.reduced()), km.r0(batch), rtol=1e-10)
    assert_allclose(km.endemic_state(batch.reduced()), km.endemic_state(batch)[:, 1:], rtol=1e-7)


@pytest.mark.filterwarnings("ignore:.*(km.rt|never settles)")
@pytest.mark.parametrize("zeros", [0, 0.15])
@pytest.mark.parametrize("name", km.models.__all__)
def test_a_batch_agrees_with_its_members(name, zeros):
    batch = draw(name, 30, zeros)
    at = dict(zip(batch.states, [9, 1], strict=False))
    numbers, states = km.r0(batch, at), km.endemic_state(batch, at)
    for model, number, state in zip(members(batch), numbers, states, strict=True):
        assert_allclose(km.endemic_state(model, at), state, rtol=1e-8)
        if np.isnan(number):
            with pytest.raises(ValueError, match="undefined"):
                km.r0(model, at)
        else:
            assert km.r0(model, at) == pytest.approx(number, rel=1e-9)


@pytest.mark.filterwarnings("ignore:.*(km.rt|never settles)")
@pytest.mark.parametrize("name", km.models.__all__)
def test_a_large_batch_is_not_solved_member_by_member(name, monkeypatch):
    from kermack._analysis.members import Members

    singles, one = [], Members.one
    monkeypatch.setattr(Members, "one", lambda self, i: singles.append(i) or one(self, i))
    batch = draw(name, 20_000)
    for form in [batch, batch.replace(l=2, h=2)] if name == "PowerSIRS" else [batch]:
        assert km.r0(form, {form.states[0]: 1}).shape == (20_000,)
        assert km.endemic_state(form, {form.states[0]: 1}).shape == (20_000, len(form.states))
    assert len(singles) < 10
