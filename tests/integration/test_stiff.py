import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import solve_ivp

import kermack as km

pytestmark = pytest.mark.usefixtures("isa")
stiff_methods = pytest.mark.parametrize("method", ["auto", "rosenbrock"])

SIRS = km.define("S -> I : 0.3 * S * I \n I -> R : 0.1 * I \n R -> S : 0.01 * R", infected=["I"])()


@stiff_methods
def test_stiff_by_scale(method):
    run = km.simulate(SIRS, [1e9 - 1, 1, 0], 365, method=method)
    assert_allclose(run.y[-1], [0.333333, 9.090909e7, 9.090909e8], rtol=1e-4)
    assert run.steps < 3000


@stiff_methods
@pytest.mark.parametrize("options", [{"rtol": 1e-8, "atol": 1e-20}, {}])
def test_robertson(method, options):
    """The reference solution of the IVP test set (Mazzia & Magherini)."""
    model = km.define("A -> B : 0.04 * A \n B -> A : 1e4 * B * C \n B -> C : 3e7 * B^2")()
    run = km.simulate(model, [1, 0, 0], [0, 1e11], method=method, **options)
    assert_allclose(run.y[-1], [2.08334015e-8, 8.33336077e-14, 0.99999997917], rtol=1e-4)
    assert run.steps < 10_000


@stiff_methods
def test_van_der_pol(method):
    model = km.define("dx/dt = v \n dv/dt = 1000 * (1 - x^2) * v - x")()
    run = km.simulate(model, [2, 0], [0, 500, 1000, 2000], method=method)
    exact = solve_ivp(
        lambda t, y: [y[1], 1000 * (1 - y[0] ** 2) * y[1] - y[0]],
        (0, 2000), [2, 0], "LSODA", run.t, rtol=1e-11, atol=1e-13,
    )  # fmt: skip
    assert_allclose(run.y, exact.y.T, rtol=1e-4)
    assert run.steps < 5000


@stiff_methods
def test_a_stiff_equation_that_depends_on_time(method):
    model = km.define("dx/dt = -1e6 * (x - cos(t)) - sin(t)")()
    run = km.simulate(model, [1], 300, method=method)
    assert_allclose(run["x"], np.cos(run.t), atol=1e-5)


@pytest.mark.parametrize("rtol", [1e-6, 1e-9])
def test_outputs_between_steps_are_right_in_a_mildly_stiff_run(rtol):
    """E and I decay by a matrix exponential, since no one is susceptible."""
    sigma, gamma = np.random.default_rng(8).uniform([[1], [0.02]], [[20], [0.3]], (2, 500))
    model = km.models.SEIR(beta=0, sigma=sigma, gamma=gamma)
    run = km.simulate(model, [0, 1, 0, 0], np.linspace(0, 100, 1001), rtol=rtol, atol=1e-3 * rtol)
    decays = np.exp(-gamma[:, None] * run.t) - np.exp(-sigma[:, None] * run.t)
    exact = (sigma / (sigma - gamma))[:, None] * decays
    assert_allclose(run["I"], exact, rtol=50 * rtol, atol=0.05 * rtol)


@pytest.mark.parametrize("method", ["dopri5", "dop853"])
def test_an_explicit_method_gives_up_quickly(method):
    with pytest.raises(km.IntegrationError, match=r"(?s)is stiff.*'rosenbrock'"):
        km.simulate(SIRS, [1e9 - 1, 1, 0], 365, method=method)
    run = km.simulate(SIRS, [1e9 - 1, 1, 0], 365, method=method, on_failure="flag")
    assert run.steps < 2000


def test_stiff_members_leave_their_neighbours_alone():
    sizes = np.where(np.arange(200) % 7, 1.0, 1e9)
    run = km.simulate(SIRS, {"S": sizes, "I": 0.01}, 365, incidence=True)
    for size in (1, 1e9):
        alone = km.simulate(SIRS, [size, 0.01, 0], 365, incidence=True)
        for name in ("y", "steps", "incidence"):
            assert_array_equal(
                np.unique(getattr(run, name)[sizes == size], axis=0)[0], getattr(alone, name)
            )
            assert len(np.unique(getattr(run, name)[sizes == size], axis=0)) == 1


def test_a_compiled_model_that_turns_stiff_keeps_its_summary():
    model = km.models.SEIR(beta=0.3, sigma=1e7, gamma=0.1)
    summary = km.summarize(model, [0.999, 0, 0.001, 0], 300)
    assert_allclose(summary.peak, 1 - (1 + np.log(3 * 0.999)) / 3, rtol=1e-5)
    assert_allclose(summary.infections, 0.999 - summary.final[0], rtol=1e-6)
