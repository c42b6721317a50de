import numpy as np
import pytest
from numpy.testing import assert_allclose

import kermack as km
from fitting_cases import AGES, AGES_START, START

SCHOOL = km.models.StandardSIR(beta=1.7, gamma=0.45)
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
