import numpy as np
import pytest
from numpy.testing import assert_allclose

import kermack as km
from fitting_cases import AGES, AGES_START, START
from kermack._fitting.observation.problem import Problem

SCHOOL = km.models.StandardSIR(beta=1.7, gamma=0.45)
START_BY_NAME = {"S": 760, "I": 3}
T = np.linspace(0, 14, 15)


def assert_matches_differences(found, run_at, value, step=1e-5, **options):
    """`run_at` gives the arguments of `simulate` for a value."""
    up, down = (
        km.simulate(*run_at(value * (1 + way * step)), rtol=1e-12, **options).y for way in (1, -1)
    )
    expected = (up - down) / (2 * step * value)
    assert np.abs(expected).max() > 0
    assert_allclose(found, expected, rtol=1e-4, atol=2e-5 * np.abs(expected).max())


def assert_all_match(model, y0, t, names, **options):
    found = km.sensitivities(model, y0, t, names, **options)
    for name in names:

        def run_at(value, name=name):
            return model.replace(**{name: value}), y0, t

        assert_matches_differences(found[name], run_at, model.params[name], **options)


def test_the_school_has_scipys_derivatives():
    found = km.sensitivities(SCHOOL, START, T, ["β", "gamma"])
    assert list(found) == ["beta", "gamma"]
    assert found["beta"].shape == (15, 3)
    assert [found[name][5, 1] for name in found] == pytest.approx([262.4158, -632.0416], rel=1e-5)


@pytest.mark.parametrize("method", ["dopri5", "dop853", "rosenbrock"])
def test_a_batch_of_decays_has_the_closed_form(method):
    k, x0 = np.array([[0.0], [0.3], [-0.2]]), np.array([2.0, 0.0])
    model = km.define("dx/dt = -k * x")(k=k)
    found = km.sensitivities(model, {"x": x0}, T, ["k", "x"], method=method)
    decay = np.exp(-k[..., None] * T) * np.ones((2, 1))
    assert_allclose(found["x"][..., 0], decay, rtol=1e-4)
    assert_allclose(found["k"][..., 0], -T * x0[:, None] * decay, rtol=1e-4)


def test_a_start_counts_only_where_y0_leaves_it_out():
    model = km.define("I(0) = I0^2; R(0) = 5 - I0; I -> R : 0.1 * I")(I0=2)
    decay = np.exp(-0.1 * T)
    found = km.sensitivities(model, None, T, ["I0", "R(0)"])
    assert_allclose(found["I0"], np.c_[4 * decay, 3 - 4 * decay], rtol=1e-4)
    assert_allclose(found["R(0)"], np.c_[0 * T, 1 + 0 * T])
    assert_allclose(km.sensitivities(model, {"I": 4}, T, "I0")["I0"], np.c_[0 * T, 0 * T - 1])


@pytest.mark.parametrize("kind", ["step", "linear"])
def test_a_schedule_has_a_derivative_for_each_value(kind):
    def run_at(middle):
        return SCHOOL.replace(beta=km.Schedule([0, 3.5, 6], [1.7, middle, 2], kind)), START, T

    found = km.sensitivities(*run_at(0.8), "beta")
    assert found["beta"].shape == (15, 3, 3)
    assert np.array_equal(found["beta"][..., 1], found["beta[1]"])
    assert_matches_differences(found["beta[1]"], run_at, 0.8)


def test_an_indexed_name_has_a_derivative_for_each_member():
    found = km.sensitivities(AGES, AGES_START, 60, ["C", "gamma[adult]", "I"])
    assert found["C"].shape == (201, 6, 2, 2)
    for name, value in (("C[child,adult]", 5), ("gamma[adult]", 0.2)):
        assert_matches_differences(
            found[name], lambda x, name=name: (AGES.replace(**{name: x}), AGES_START, 60), value
        )
    assert_matches_differences(
        found["I"][..., 1], lambda x: (AGES, AGES_START | {"I[adult]": x}, 60), 10
    )


@pytest.mark.parametrize(
    "pulse",
    [
        {"source": "S", "target": "R", "fraction": 0.3, "every": 2},
        {"source": "I", "target": None, "fraction": 0.5},
        {"source": None, "target": "I", "amount": 20},
        # The later ones find less than the amount.
        {"source": "S", "target": "R", "amount": 100, "every": 1},
    ],
)
def test_derivatives_pass_through_pulses(pulse):
    assert_all_match(SCHOOL, START, T, ["beta", "gamma"], pulses=[km.Pulse(2.5, **pulse)])


OUTBREAK = "beta = 1.7; gamma = 0.45; S -> I : {} * S * I / 763; I -> R : {}\n"


@pytest.mark.parametrize(
    ("contact", "recovery", "more"),
    [
        ("beta", "min(gamma * I, 50 * x)", ""),
        ("if(t > 3.3 * x, beta / 2, beta)", "gamma * I", ""),
        ("if(R > 100 * x, beta / 2, beta)", "gamma * I", ""),
        ("if(R > 100 * x and S > 300, beta / 2, beta)", "gamma * I", ""),
        ("beta / (1 + floor(R / (150 * x)))", "gamma * I", ""),
        ("beta * mod(t, 2.9 * x)", "gamma * I", ""),
        # Two switches at one instant, of which only one moves.
        ("if(t > 3.5 * x, beta / 2, beta)", "if(t > 3.5, 2, 1) * gamma * I", ""),
        # These slide.
        ("if(I > 100 * x, beta / 9, beta)", "gamma * I", ""),
        ("if(I^2 > 9 * x * (S + 20 * t), beta / 9, beta)", "gamma * I", ""),
        ("beta", "gamma * I", "S -> V : if(S > 0, 90 * x, 0)"),
        ("beta / (1 + 8 * c)", "gamma * I", "when I > 80 * x : c = 1; when I < 40 : c = 0"),
        ("beta", "gamma * I", "when I > 80 : I = I * x / 2, R = R + t * gamma"),
        ("beta / (1 + c)", "gamma * I", "when t >= 2.5 * x : S = S / 2; when S < 500 : c = t"),
        ("if(c > 0, beta / 2, beta)", "gamma * I", "when I > 1 : S = S * x; when R > 50 : c = 1"),
        ("if(t > c, beta / 2, beta)", "gamma * I", "c(0) = 99; when I > 30 : c = t + x"),
    ],
)
def test_derivatives_pass_through_policies(contact, recovery, more):
    model = km.define(OUTBREAK.format(contact, recovery) + more)(x=1)
    assert_all_match(model, START_BY_NAME, T, ["beta", "gamma", "x"])


def test_a_switch_that_a_pulse_or_schedule_throws_has_no_time_of_its_own():
    family = km.define(OUTBREAK.format("if(S < level, beta / 2, beta)", "gamma * I"))
    start, names = START_BY_NAME, ["beta", "gamma"]
    assert_all_match(family(level=500), start, T, names, pulses=km.Pulse(2.5, "S", "R", 0.5))
    assert_all_match(family(level=km.Schedule([0, 2.5], [0, 900])), start, T, names)


def test_groups_that_fire_at_one_instant_each_have_their_own_time():
    model = km.define("""
        a in 1..2
        -> X[a] : k[a] * (1 + X[a])
        when X[a] > 5 : X[a] = X[a] / 4
    """)(k=0.5)
    found = km.sensitivities(model, [0, 0], T, "k")
    assert_matches_differences(found["k[1]"], lambda k: (model.replace(k=[k, 0.5]), [0, 0], T), 0.5)
    assert_allclose(found["k[2]"], found["k[1]"][:, ::-1], atol=1e-4)


@pytest.mark.parametrize("method", ["dopri5", "rosenbrock"])
def test_each_member_of_a_batch_slides_or_not_by_itself(method):
    family = km.define(OUTBREAK.format("if(I > level, beta / 9, beta)", "gamma * I"))
    model = family(level=np.linspace(20, 400, 37))
    assert_all_match(model, START_BY_NAME, T, ["beta"], method=method)


@pytest.mark.parametrize(
    "policy", ["c = if(t > 3.3 * x, 1, 0)", "c = if(I > 90 * x, 8, 0)", "when R > 50 * x : c = 1"]
)
def test_a_total_responds_to_the_time_of_a_policy(policy):
    model = km.define(OUTBREAK.format("beta / (1 + c)", "gamma * I") + policy, infected="I")(x=1)
    observe = {"new": "total(incidence) + total(c) + 1", "ill": "x * I"}
    data = {"t": T[1:], "new": 40 + T[1:], "ill": 100 - T[1:]}
    loglik = km.likelihood(model, START_BY_NAME, data, observe=observe, noise="poisson", rtol=1e-11)
    setting, x = loglik._setting, np.array([[1, 1.7]])
    problem = Problem(setting, setting.names.find_all(["x", "beta"], "free"))
    up, down = (problem.loglik(x + way * 1e-5 * np.eye(2)) for way in (1, -1))
    assert_allclose(problem.local(x).gradient[0], (up - down) / 2e-5, rtol=1e-5)


def test_a_ramp_moves_the_switch_that_it_passes():
    family = km.define(OUTBREAK.format("if(I > level, beta / 2, beta)", "gamma * I"))

    def run_at(last):
        return family(level=km.Schedule([0, 10], [150, last], "linear")), START_BY_NAME, T

    assert_matches_differences(km.sensitivities(*run_at(40), "level")["level[1]"], run_at, 40)


def test_a_failure_is_told_in_the_models_own_names():
    model = km.define("dx/dt = k * x^2")(k=[0.01, 1])
    with pytest.raises(km.IntegrationError, match=r"1 of 2 runs failed\n  member 1 \(k=1\)"):
        km.sensitivities(model, [1], 2, "k")
    flagged = km.sensitivities(model, [1], [0, 2], "k", on_failure="flag")["k"][:, -1, 0]
    assert_allclose(flagged, [2 / 0.98**2, np.nan], rtol=1e-5)


@pytest.mark.parametrize(
    ("wrt", "message"),
    [
        ("bta", "Did you mean 'beta'"),
        ([], "at least one"),
        (["I", "I(0)"], "twice"),
        ("X(0)", "not a state"),
        (3, "list of names"),
    ],
)
def test_bad_names_are_refused(wrt, message):
    with pytest.raises((ValueError, TypeError), match=message):
        km.sensitivities(SCHOOL, START, T, wrt)
