"""Each row of docs/errata.md: the printed version fails, and the right one holds."""

import numpy as np
import pytest
from pytest import approx  # noqa: PT013
from scipy.integrate import solve_ivp

import kermack as km

FIGURE_1 = km.models.SaturatedSIRS(b=3.1, d=2.29, k=9, alpha=3.1, beta=4.7, gamma=1.5, mu=0.19)
FIGURE_2 = FIGURE_1.replace(d=0.29, k=6.5)
GENERALIZED = km.models.GeneralizedSIRS(b=2, d=0.2, k=0.5, rho=2, beta=0.4, gamma=0.3, mu=0.6)


def pathak_4(model):
    b, d, k, alpha, _, _, mu = model.params.values()
    return (b * k - b * alpha * (d + mu)) / (d * (d + mu))


def test_pathak_4_shares_only_its_threshold_with_r0():
    model = FIGURE_1.replace(k=np.linspace(0.5, 20, 200))
    printed, r0 = pathak_4(model), km.r0(model)
    assert ((printed > 1) == (r0 > 1)).all()
    assert printed.min() < 0 < r0.min() < 1 < r0.max()


def test_pathak_figure_1_r0():
    assert pathak_4(FIGURE_1) == approx(0.7162, abs=5e-5)
    assert km.r0(FIGURE_1) == approx(0.945378, abs=5e-7)


def test_pathak_figure_1_prints_the_infeasible_endemic_state():
    (only,) = km.equilibria(FIGURE_1)
    assert only.state == approx([1.353712, 0, 0], abs=5e-7)
    b, d, k, alpha, beta, gamma, mu = FIGURE_1.params.values()
    net = k - alpha * (d + mu)
    I = (d + gamma) * (b * k - (d + mu) * (b * alpha + d))
    I /= beta * d * (d + mu) * (d + gamma) + d * (d + mu + gamma) * net
    assert I < 0
    assert (d + mu) * (1 + beta * I) / net == approx(1.4104, abs=5e-5)


def test_pathak_figure_2_r0():
    assert pathak_4(FIGURE_2) == approx(111.618, abs=5e-4)
    assert km.r0(FIGURE_2) == approx(4.240320, abs=5e-7)


def test_pathak_figure_2_endemic_state():
    S, I, R = km.endemic_state(FIGURE_2)
    assert approx([3.1598, 6.8073], abs=1e-4) == [S, I]
    assert float(R) == approx(0.722557, abs=5e-7)


def test_pathak_theorem_4_misses_foci():
    endemic = km.equilibria(FIGURE_2)[-1]
    assert endemic.kind == "stable focus"
    assert max(endemic.eigenvalues, key=np.imag) == approx(-1.47312 + 0.22601j, abs=1e-5)


def test_agrawal_saxena_vital_model_keeps_its_total_only_when_corrected():
    printed = km.define("""
        dS/dt = -beta * S * I + d * (N - S)
        dI/dt = beta * S * I - gamma * I - d * I
        dR/dt = gamma * I - d * I
    """)
    params, state = {"beta": 5e-4, "gamma": 0.1, "d": 0.01, "N": 1000}, [600, 100, 300]
    assert printed(**params).rhs(state).sum() == approx(0.01 * (300 - 100))
    assert km.models.VitalSIR(**params).rhs(state).sum() == approx(0, abs=1e-12)


def test_agrawal_saxena_incidence_needs_s_to_give_their_own_results():
    b, d, k, rho, beta, gamma, mu = GENERALIZED.params.values()
    r0, outflows = b * k / (d * rho * (d + mu)), (d + mu) * (d + gamma)
    I = d * rho * outflows * (r0 - 1) / (beta * d * outflows + k * outflows - k * mu * gamma)
    assert km.r0(GENERALIZED) == approx(r0)
    assert km.endemic_state(GENERALIZED)[1] == approx(I)

    text = """
        phi = k * I / (rho + beta * I)
        dS/dt = b - d * S - phi + gamma * R
        dI/dt = phi - (d + mu) * I
        dR/dt = mu * I - (d + gamma) * R
    """
    printed = km.define(text)(**GENERALIZED.params)
    assert r0 > 1
    assert printed.jacobian([b / d, 0, 0])[1, 1] < 0


def test_agrawal_saxena_5_has_a_stray_factor():
    b, d, k, rho, beta, _, mu = GENERALIZED.params.values()
    I, R = 2.0, 1.0
    incidence = k * I * (b / d - I - R) / (rho + beta * I)
    full = GENERALIZED.rhs([b / d - I - R, I, R])[1]
    assert full == approx(incidence - (d + mu) * I)
    assert full == approx(GENERALIZED.reduced().rhs([I, R])[0])
    assert full != approx(d * incidence - (d + mu) * I)


def test_agrawal_saxena_6_has_the_wrong_q():
    _, d, k, rho, beta, gamma, _ = GENERALIZED.params.values()
    scaled, scale = GENERALIZED.rescaled()
    assert scaled.params["q"] == approx(beta * (d + gamma) / (k * rho))
    endemic = km.endemic_state(GENERALIZED)[1:] * scale.state
    assert km.endemic_state(scaled) == approx(endemic)
    printed_with_alpha_0 = scaled.replace(q=beta * (d + gamma) / (k * rho * d))
    assert km.endemic_state(printed_with_alpha_0) != approx(endemic, rel=0.1)


def test_agrawal_saxena_theorem_3_misses_foci():
    assert km.equilibria(GENERALIZED)[-1].kind == "stable focus"


@pytest.mark.parametrize(("beta", "ratio"), [(0.00005, 0.495), (0.0001, 0.99)])
def test_greenbaum_text_and_appendix_differ(beta, ratio):
    assert km.r0(km.models.SIR(beta=beta, gamma=0.1), at=[990, 10, 0]) == approx(ratio)


def test_gou_li_eigenvalue_is_minus_f():
    g, h, f = 0.6, 2, 0.25
    found = km.equilibria(km.models.LogisticScaled(g=g, h=h, e=0, f=f))
    at_capacity = max(found, key=lambda equilibrium: equilibrium["S"])
    assert np.sort(at_capacity.eigenvalues) == approx(np.sort([-g, g / h - 1, -f]))


@pytest.mark.parametrize(("g", "kind"), [(2.2, "node"), (2.99, "node"), (3.01, "focus")])
def test_gou_li_endemic_state_is_a_node_up_to_g_3_at_h_2(g, kind):
    endemic = km.equilibria(km.models.LogisticScaled(g=g, h=2, e=0, f=0.5))[-1]
    assert endemic.kind == f"stable {kind}"


def test_gou_li_global_orbit_is_a_solver_artefact():
    def level(S, I):
        return S - np.log(S) + I - np.log(I)

    model = km.models.LogisticScaled(g=1, h=0, e=0, f=0.5)
    run = km.simulate(model, [2, 0.5, 0], 1000, rtol=1e-10)
    assert level(run["S"], run["I"]) == approx(2.5, rel=1e-7)
    loose = solve_ivp(lambda t, y: model.rhs(y), (0, 1000), [2, 0.5, 0])
    assert level(*loose.y[:2, -1]) > 3  # the figure itself changes with the last digit of rhs


@pytest.mark.parametrize("seed", range(20))
def test_gou_li_condition_2_is_reversed_and_there_is_no_hopf_point(seed):
    h, f, excess, share = np.random.default_rng(seed).uniform([0, 0.1, 0.1, 0], [2, 2, 3, 0.95])
    e = share * f
    model = km.models.LogisticScaled(g=h + excess, h=h, e=e, f=f)
    _, I, R = state = km.endemic_state(model)
    A = model.jacobian(state)
    _, a1, a2, a3 = np.poly(A)
    assert [a1, a2, a3] == approx([f + h + e * R, I + f * (h + e * R), (f - e) * I])
    assert a1 * a2 > a3
    assert np.linalg.eigvals(A).real.max() < 0
    assert np.trace(A) ** 2 - np.trace(A @ A) > 2 * np.linalg.det(A) / np.trace(A)


def test_the_reports_origin_attracts_only_locally():
    A, m, p, q = 10.5, 4, 0.2, 3.6
    c = m * p + q + 1
    I = (A + np.sqrt(A**2 - 4 * m * c)) / (2 * c)
    ends = km.simulate(km.models.RuanWang(A=A, m=m, p=p, q=q), [[0.1, 0], [1.3, 4.8]], 300).y[:, -1]
    assert ends == approx(np.array([[0, 0], [I, q * I]]), abs=1e-4)


def test_the_report_allows_only_one_cycle_where_there_are_two():
    cycles = km.limit_cycles(km.models.RuanWang(A=16.71, m=6, p=0.02, q=5.5))
    inner, outer = sorted(cycles, key=lambda cycle: np.ptp(cycle.y[:, 0]))
    assert (inner.stable, outer.stable) == (True, False)
    assert [inner.period, outer.period] == approx([1.42343863, 2.01769164], rel=1e-5)
