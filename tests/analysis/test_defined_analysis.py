"""Defined models against hand-derived formulas and independent solvers."""

import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

import kermack as km
from analysis.draws import members
from analysis.literature import CASES, VITAL, age_groups, deaths, stages, vital

each_case = pytest.mark.parametrize("case", CASES.values(), ids=CASES)


def settled(model, start):
    run = solve_ivp(
        lambda t, y: model.rhs(y),
        (0, 3e4),
        start,
        "LSODA",
        jac=lambda t, y: model.jacobian(y),
        rtol=1e-9,
        atol=1e-14,
    )
    return run.y[:, -1]


@each_case
def test_r0_by_every_route(case):
    model, expected = case.model(), case.r0(**case.params)
    assert km.r0(model, case.at) == pytest.approx(expected, rel=1e-10)
    report = km.check_r0(model, case.at)
    assert (report.invades, report.consistent, report.bistable) == (True, True, False)
    others = {name: value * (1 + 0.1 * i) for i, (name, value) in enumerate(case.params.items())}
    formula = km.r0_formula(km.define(case.text, infected=case.infected.split()))
    assert float(formula.subs(others)) == pytest.approx(case.r0(**others), rel=1e-10)


@each_case
def test_an_outbreak_settles_at_the_stable_equilibrium(case):
    model = case.model()
    found = km.equilibria(model, case.at)
    assert found.complete == case.polynomial
    (stable,) = (point for point in found if point.stable)
    free = max((point.state for point in found if not point.endemic), key=sum)
    end = settled(model, 0.99 * free + 0.01 * stable.state)
    assert stable.endemic
    assert_allclose(stable.state, end, rtol=1e-5, atol=1e-10)
    assert_allclose(km.endemic_state(model, case.at), stable.state, rtol=1e-10)


@each_case
def test_a_batch_of_a_defined_model(case):
    random = np.random.default_rng(0)
    params = {name: value * random.uniform(0.5, 2, 6) for name, value in case.params.items()}
    batch = case.model(**params)
    assert_allclose(km.r0(batch, case.at), case.r0(**params), rtol=1e-9)
    one_by_one = [km.endemic_state(model, case.at) for model in members(batch)]
    assert_allclose(km.endemic_state(batch, case.at), one_by_one, rtol=1e-8)


def test_vaccinated_disease_free_state():
    model = CASES["leaky vaccine"].model()
    assert_allclose(km.equilibria(model)[0].state, [1 / 3, 2 / 3, 0, 0])
    assert km.r0(model) == pytest.approx(2.121212)


def test_a_conserved_total_is_no_zero_eigenvalue():
    text = "S -> I : 0.5 * S * I\nI -> R : 0.1 * I\nR -> S : 0.01 * R"
    free, endemic = km.equilibria(km.define(text, infected=["I"])(), at=[1, 0, 0])
    assert (free.kind, endemic.kind) == ("saddle", "stable focus")
    assert_allclose(endemic.state, [0.2, 0.8 / 11, 8 / 11])
    assert_allclose(endemic.eigenvalues, -0.0231818 + np.array([-1, 1]) * 0.0588439j, rtol=1e-5)


def test_a_backward_branch_is_found_and_reported():
    text = "-> I : b * I * (1 - I)\nI -> : I + 3 * I / (1 + 10 * I)"
    model = km.define(text, infected=["I"])(b=3)
    found, report = km.equilibria(model), km.check_r0(model)
    assert_allclose([point["I"] for point in found], [0, 1 / 15, 1 / 2])
    assert [point.stable for point in found] == [True, False, True]
    assert (report.r0, report.invades, report.bistable) == (0.75, False, True)
    assert "does not mean that the disease dies out" in str(report)
    assert not km.check_r0(model.replace(b=2.476)).bistable
    assert km.check_r0(model.replace(b=2.4762)).bistable


def test_a_counter_does_not_hide_bistability():
    text = "-> I : 3 * I * (1 - I)\nI -> D : I + 3 * I / (1 + 10 * I)"
    model = km.define(text, infected=["I"])()
    assert km.check_r0(model).bistable
    assert "No rate depends on D" in str(km.equilibria(model))


def test_a_closed_population_is_wholly_susceptible_where_its_size_does_not_matter():
    standard, mass = km.models.StandardSIR(beta=0.3, gamma=0.1), km.models.SIR(beta=0.3, gamma=0.1)
    assert km.r0(standard) == pytest.approx(3)
    report = km.check_r0(standard, at={"S": 40, "R": 60})
    assert (report.r0, report.consistent) == (pytest.approx(1.2), True)
    for call in (km.r0, km.check_r0, km.equilibria):
        with pytest.raises(ValueError, match="needs at="):
            call(mass)
    assert km.r0_formula(mass) == sympy.Symbol("S") * km.r0_formula(standard)


def test_a_line_of_equilibria_is_one_point_at_at():
    found = km.equilibria(km.models.SIR(beta=5e-4, gamma=0.1), at={"S": 700, "R": 300})
    (point,) = found
    assert (point.state.tolist(), point.kind, point.isolated) == (
        [700, 0, 300],
        "degenerate",
        False,
    )
    assert_allclose(point.eigenvalues, [0, 0.25])
    assert found.complete
    assert "line of equilibria" in str(found)


def test_the_search_reports_a_line_once():
    model = km.define("S -> I : tanh(S * I)\nI -> R : tanh(I)", infected=["I"])()
    (point,) = km.equilibria(model, at={"S": 3, "R": 1})
    assert not point.isolated
    assert_allclose(point.state, [3, 0, 1])


def test_a_batch_on_a_line_of_disease_free_states():
    text = "N = S + I + R\nS -> I : b * S * I / N\nI -> R : g * I\n-> S : mu * N\nS -> : mu * S"
    b = np.linspace(0.1, 1, 5000)
    assert_allclose(km.r0(km.define(text, infected=["I"])(b=b, g=0.1, mu=b / 99)), b / 0.1)


def test_equations_of_a_disease_have_no_negative_equilibria():
    text = "dS/dt = 1 - S - beta * S * I\ndI/dt = beta * S * I - 2 * I"
    assert [p["I"] for p in km.equilibria(km.define(text)(beta=1))] == [0, -0.5]
    assert [p["I"] for p in km.equilibria(km.define(text, infected=["I"])(beta=1))] == [0]


def test_a_state_that_its_equation_takes_below_zero_may_be_negative():
    text = "dI/dt = 2 * I * (1 - I) - I\ndx/dt = c * I - x"
    states = km.endemic_state(km.define(text, infected=["I"])(c=[4, -4]))
    assert_allclose(states, [[0.5, 2], [0.5, -2]])


def test_lorenz():
    text = "dx/dt = 10 * (y - x)\ndy/dt = x * (r - z) - y\ndz/dt = x * y - 8 / 3 * z"
    found, side = km.equilibria(km.define(text)(r=28)), 72**0.5
    assert_allclose([p.state for p in found], [[-side, -side, 27], [0, 0, 0], [side, side, 27]])
    assert_allclose(found[0].eigenvalues, np.sort(np.roots([1, 41 / 3, 304 / 3, 1440])))
    assert not any(point.endemic for point in found)


@pytest.mark.parametrize(
    ("b", "kind"),
    [(0.5, "stable focus"), (2, "center"), (3, "unstable focus"), (5, "unstable node")],
)
def test_brusselator(b, kind):
    text = "dx/dt = 1 - (b + 1) * x + x^2 * y\ndy/dt = b * x - x^2 * y"
    (point,) = km.equilibria(km.define(text)(b=b))
    assert (point.state.tolist(), point.kind) == ([1, b], kind)


def test_a_pendulum_gives_its_nearest_equilibria():
    found = km.equilibria(km.define("dx/dt = y\ndy/dt = -sin(x) - 0.2 * y")())
    turns = {round(point["x"] / np.pi): point for point in found}
    assert not found.complete
    assert turns.keys() >= set(range(-3, 4))
    for turn, point in turns.items():
        assert_allclose(point.state, [turn * np.pi, 0], rtol=1e-12)
        assert point.kind == ("saddle" if turn % 2 else "stable focus")


def test_no_equilibrium():
    found = km.equilibria(km.define("dx/dt = 1 + x^2")())
    assert (len(found), found.complete, str(found)) == (0, True, "No equilibrium (complete)")


@pytest.mark.parametrize("waning", [0, 0.01])
def test_twenty_age_groups(waning):
    contacts = np.random.default_rng(0).uniform(0.01, 0.1, (20, 20)).round(3)
    model = age_groups(contacts, waning)(beta=0.3, gamma=0.1)
    at = {f"S{i}": 1000.0 * (i + 1) for i in range(20)}
    assert km.r0(model) == pytest.approx(3 * np.abs(np.linalg.eigvals(contacts)).max())
    assert km.check_r0(model, at).consistent
    with pytest.raises(ValueError, match="no closed form"):
        km.r0_formula(model)
    found = km.equilibria(model, at)
    assert [point.isolated for point in found] == ([True, True] if waning else [False])
    if waning:
        start = 0.5 * found[0].state + 0.5 * found[1].state
        assert_allclose(found[1].state, settled(model, start), rtol=1e-6)


def test_separable_mixing_has_a_formula_for_any_number_of_groups():
    weights = np.array([1, 2, 3, 4])
    beta, gamma = sympy.symbols("beta gamma")
    assert km.r0_formula(age_groups(np.outer(weights, weights), 0)) == 30 * beta / gamma


@pytest.mark.parametrize("count", [48, 498])
def test_many_stages(count):
    beta, k, mu = 0.5, 0.1 * count, 0.01
    model, r0 = stages(count)(beta=beta, k=k, mu=mu), beta / mu * (1 - (k / (k + mu)) ** count)
    assert km.r0(model) == pytest.approx(r0, rel=1e-10)
    assert km.endemic_state(model)[0] == pytest.approx(1 / r0, rel=1e-9)


def test_an_empty_group_changes_nothing():
    model = CASES["two groups"].model()
    assert km.r0(model, {"S1": 1000}) == pytest.approx(3)
    assert_allclose(km.endemic_state(model, {"S1": 900}), [300, 600, 0, 0])


def test_a_zero_parameter_can_call_for_another_formula():
    closed = km.models.VitalSIR(beta=5e-4, gamma=0.1, d=0, N=1000)
    assert km.r0_formula(closed) == km.r0_formula(km.models.SIR)


def test_a_population_that_may_die_out_is_taken_to_persist():
    text = "-> S : S^2 / (1 + S)\nS -> I : S * I\nI -> : I" + deaths("S", "(0.2 + 0.1 * S)")
    model = km.define(text, infected=["I"])()
    assert km.r0(model) == pytest.approx(np.roots([0.1, -0.7, 0.2]).max())


def test_imported_infections_leave_no_r0():
    model = km.define(vital("0.001 * S * I + 1e-4 * S"), infected=["I"])(**VITAL)
    for call in (km.r0, km.r0_formula, km.check_r0):
        with pytest.raises(ValueError, match="no disease-free state"):
            call(model)
    assert [point.endemic for point in km.equilibria(model)] == [True]


@pytest.mark.parametrize(
    "births",
    [
        "1 / (1 + S^5 + a * S)",
        "(1 + a / (1 + S))^40 / (1 + a)^40",
        "exp(-S * exp(a * S)) + 1.0000001^1e7 * 2^0.123456789",
        "1 / (1 + " * 40 + "a * S" + ")" * 40,
    ],
)
def test_hard_algebra_gives_way_to_numbers(births):
    text = f"-> S : {births}\nS -> I : 9 * S * I\nI -> : I\nS -> : S"
    model = km.define(text, infected=["I"])(a=0.01)
    report = km.check_r0(model)
    assert report.r0 == pytest.approx(9 * settled(model, [1, 0])[0])
    assert report.consistent


def test_a_negative_rate_of_infection_has_no_r0():
    family = km.define(vital("beta * S * I"), infected=["I"])
    with pytest.raises(ValueError, match="signs of the parameters"):
        km.r0(family(beta=-1, **VITAL))
    assert_allclose(km.r0(family(beta=[-1, 0.11], **VITAL)), [np.nan, 1000])


def test_a_latent_state_left_out_of_infected_is_named():
    model = km.define("S -> E : S * I\nE -> I : E\nI -> R : I", infected=["I"])()
    with pytest.raises(ValueError, match="Does E belong in infected="):
        km.r0(model, {"S": 3})


def test_the_search_separates_close_roots_and_ignores_underflow():
    found = km.equilibria(km.define("dx/dt = (x - 1) * (x - 1.00000001) * exp(x)")())
    assert_allclose([point["x"] for point in found], [1, 1.00000001], rtol=1e-14)
    assert "1.00000001" in str(found)
