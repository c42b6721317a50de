"""On models composed at random, the methods agree with each other and with SciPy."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import kermack as km
from kermack._integration.failures import Status
from random_models import draw, seeds


def times_of(drawn):
    return np.linspace(0, drawn.end, 21)


def error(y, exact):
    """The worst, relative to the largest value of each state."""
    return (np.abs(y - exact) / (np.abs(exact).max(axis=0) + 1e-300)).max()


def sensitivity(drawn, exact):
    """How much a run magnifies an error in its start, and at least 1."""
    nudges = 1 + 1e-7 * np.random.default_rng(0).choice([-1, 1], (4, len(drawn.start)))
    runs = km.simulate(drawn.model, drawn.start * nudges, times_of(drawn), rtol=1e-10)
    return max(1, *(error(y, exact) / 1e-7 for y in runs.y))


@pytest.mark.parametrize("seed", seeds(40))
def test_the_methods_agree(seed):
    drawn = draw(seed)
    arguments = (drawn.model, drawn.start, times_of(drawn))
    exact = km.simulate(*arguments, rtol=1e-10).y
    magnified = sensitivity(drawn, exact)

    def allowed(run):
        """Errors add up, as over the thousands of steps in which a run swings about a switch."""
        return 1e-6 * magnified * max(100, run.steps / 2)

    for method in ("auto", "rosenbrock"):
        run = km.simulate(*arguments, method=method)
        assert error(run.y, exact) < allowed(run), (method, drawn)
    for method in ("dopri5", "dop853"):
        run = km.simulate(*arguments, method=method, max_steps=20_000, on_failure="flag")
        if run.ok:
            assert error(run.y, exact) < 3 * allowed(run), (method, drawn)
        else:
            assert run.status in (Status.STIFF, Status.TOO_MANY_STEPS)
            assert drawn.features & {"fast stage", "steep switch"}


@pytest.mark.parametrize("seed", seeds(8))
def test_states_and_incidence_agree_with_scipy(seed):
    drawn = draw(10**6 + seed)
    # SciPy takes minutes over a run that swings about a switch.
    if km.simulate(drawn.model, drawn.start, drawn.end).steps > 600:
        drawn = draw(10**6 + seed, lacking=["steep switch"])
    times = times_of(drawn)

    def rhs(t, y):
        return np.append(drawn.rhs(t, y[:-1]), drawn.incidence(t, y[:-1]))

    start, options = np.append(drawn.start, 0), {"rtol": 1e-10, "atol": 1e-100, "first_step": 1e-9}
    exact = solve_ivp(rhs, times[[0, -1]], start + 1e-20, "LSODA", times, **options).y.T
    run = km.simulate(drawn.model, drawn.start, times, incidence=True)
    found = np.column_stack([run.y, np.append(0, run.incidence.cumsum())])
    assert error(found, exact) < 1e-4 * sensitivity(drawn, exact[:, :-1]), drawn


@pytest.mark.parametrize("seed", seeds(15))
def test_the_start_time_makes_no_difference(seed):
    drawn = draw(2 * 10**6 + seed, lacking=["steep lockdown"])
    times, shifts = np.round(times_of(drawn)), [0, 1, -200, 737_000, 2**31]
    first, *others = (km.simulate(drawn.model, drawn.start, times + s, rtol=1e-9) for s in shifts)
    allowed = 1e-7 * sensitivity(drawn, first.y)
    assert max(error(run.y, first.y) for run in others) < allowed, drawn
