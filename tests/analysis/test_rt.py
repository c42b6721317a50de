"""The reproduction number along a run and at a state."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import kermack as km
from analysis.literature import CASES, age_groups

SEIR = "N = S + E + I + R; S -> E : beta * S * I / N; E -> I : 0.2 * E; I -> R : 0.2 * I"
FAMILY = km.define(SEIR + "; R -> S : w * R", infected=["E", "I"])
START = {"S": 9990, "I": 10}


def test_along_a_run():
    model = FAMILY(beta=0.5, w=[0, 1 / 365])
    numbers = km.rt(model, km.simulate(model, START, [0, 60]))
    assert_allclose(numbers, [[2.4975, 0.8834922], [2.4975, 0.9002183]], rtol=1e-5)


def test_a_batch_of_starts_and_parameters():
    beta = np.array([[0.3], [0.5]])
    model = FAMILY(beta=beta, w=0)
    run = km.simulate(model, {"S": [90, 900, 9000], "I": 10}, [0, 10, 20, 30])
    assert_allclose(km.rt(model, run), 5 * beta[..., None] * run["S"] / run.y.sum(axis=-1))


@pytest.mark.parametrize("kind", ["step", "linear"])
@pytest.mark.parametrize("dated", [False, True])
def test_a_schedule_counts_as_it_stands(kind, dated):
    t, knots = np.arange(0, 60, 7), np.array([10, 30])
    origin = np.datetime64("2020-02-01") if dated else 0
    model = FAMILY(beta=km.Schedule(origin + knots, [0.5, 0.1], kind), w=0)
    run = km.simulate(model, START, origin + t)
    beta = np.interp(t, knots, [0.5, 0.1]) if kind == "linear" else np.where(t < 30, 0.5, 0.1)
    assert_allclose(km.rt(model, run), 5 * beta * run["S"] / 1e4)
    with pytest.raises(ValueError, match="not along a run"):
        km.rt(model, START)


def test_time_in_the_text():
    model = km.define(SEIR.replace("beta", "(1 + cos(t))"), infected=["E", "I"])()
    run = km.simulate(model, START, np.linspace(3, 9, 7))
    assert_allclose(km.rt(model, run), 5 * (1 + np.cos(run.t)) * run["S"] / 1e4)


@pytest.mark.parametrize(
    ("force", "expected"),
    [
        ("S * I / (S + I + R)", 0.5),
        ("S * I / (I + R + S)", 0.5),
        ("S * I / (1e-30 + S + I + R)", 0.5),
        ("S * I / (S + 0.5 * I + R)", 50 / 90),
        ("I * (100 - I - R) / 100", 0.5),
        ("I * (1 - I / 100 - R / 100)", 0.5),
        ("I * (1 - (I + R) / (S + I + R))", 0.5),
        ("S * I / (1 + 3 * I)", 50),
        ("S * I / (1 + S + 3 * I)", 50 / 51),
        ("S * (1 - exp(-I / (S + I + R)))", 0.5),
    ],
)
def test_the_infected_count_in_populations_only(force, expected):
    model = km.define(f"S -> I : {force}; I -> R : I", infected=["I"])()
    assert km.rt(model, {"S": 50, "I": 20, "R": 30}) == pytest.approx(expected)


def test_shares_that_the_equations_leave_implicit():
    case = CASES["Ross and Macdonald, as equations"]
    assert km.rt(case.model(), [0.3, 0.2]) == pytest.approx(case.r0(**case.params) * 0.56**0.5)


def test_groups():
    random = np.random.default_rng(1)
    contacts, state = random.uniform(0.1, 1, (4, 4)).round(2), random.uniform(1, 9, (4, 3))
    at = {f"{x}{i}": state[i, j] for i in range(4) for j, x in enumerate("SIR")}
    matrix = 3 * state[:, :1] * contacts / state.sum(axis=1)
    number = km.rt(age_groups(contacts, 0)(beta=0.3, gamma=0.1), at)
    assert number == pytest.approx(np.abs(np.linalg.eigvals(matrix)).max())


def test_a_failed_run_is_nan_from_its_failure_on():
    model = FAMILY(beta=0.5, w=0)
    run = km.simulate(model, START, [0, 500], max_steps=2, on_failure="flag")
    assert_allclose(km.rt(model, run), [2.4975, np.nan])


def test_what_is_refused():
    model = FAMILY(beta=[0.5, 0.6], w=0)
    with pytest.raises(ValueError, match="model's states"):
        km.rt(model, km.simulate(km.models.SIR(beta=1, gamma=1), [1, 1, 1], 1))
    with pytest.raises(ValueError, match="params"):
        km.rt(model, km.simulate(FAMILY(beta=[1, 2, 3], w=0), START, 1))
    with pytest.raises(ValueError, match="Does E belong"):
        km.rt(km.define(SEIR, infected=["I"])(beta=1), START)
    with pytest.raises(ValueError, match="infected="):
        km.rt(km.define(SEIR)(beta=1), START)
    with pytest.raises(ValueError, match="signs of the parameters"):
        km.rt(FAMILY(beta=-1, w=0), START)
