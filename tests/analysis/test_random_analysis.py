"""Random epidemic models against their own closed forms and rates, and against long runs."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

import kermack as km
from random_models import draw, seeds

TIMELESS = ["steep lockdown"]
HARD = [213, 369, 378, 446, 664]
"""The search alone misses the winning strain in these, or a backward branch's upper end."""


@pytest.mark.filterwarnings("ignore:.*km.rt")
@pytest.mark.parametrize("seed", seeds(20))
def test_r0_tells_whether_a_few_cases_grow(seed):
    case = draw(seed, lacking=TIMELESS)
    infected = np.isin(case.states, case.infected)
    report = km.check_r0(case.model, case.disease_free)
    assert km.r0(case.model, case.disease_free) == report.r0 == pytest.approx(case.r0, rel=1e-9)
    assert km.rt(case.model, case.disease_free) == pytest.approx(case.r0, rel=1e-9)
    assert report.consistent, case

    # The growth of so few cases is linear, so the slopes can be read off the rates.
    few = 1e-20 * np.eye(len(infected))[infected]
    slopes = [case.rhs(0, case.disease_free + cases)[infected] / 1e-20 for cases in few]
    assert (np.linalg.eigvals(slopes).real.max() > 0) == (report.r0 > 1) == report.invades


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("seed", sorted({*seeds(20), *HARD}))
def test_the_endemic_state_is_where_a_long_run_ends(seed):
    case = draw(seed, lacking=TIMELESS)
    found = km.equilibria(case.model, case.start)
    state = km.endemic_state(case.model, case.start)
    resupplied = case.mu or (case.omega and not case.alpha)
    # A leaky vaccine can let a disease persist below the threshold.
    persists = case.r0 > 1 or (case.nu and any(point.endemic for point in found))
    if not (persists and resupplied):
        assert np.isnan(state).all(), case
        return
    kept = np.array([name[0] not in "CD" for name in case.states])
    assert np.isposinf(state[~kept]).all(), case
    assert_allclose(state, found[-1].state, rtol=1e-8, err_msg=repr(case))
    size = case.sizes.sum()
    assert np.abs(case.rhs(0, np.where(kept, state, 0))[kept]).max() < 1e-9 * size

    # An outbreak's first trough can be too deep to follow, so the run starts past it.
    start = np.where(kept, 0.98 * state + 0.02 * case.start, 0)
    stable = [point for point in found if point.endemic and point.stable]
    rates = [case.mu + case.omega, *(-point.eigenvalues.real.max() for point in stable)]
    times = np.linspace(0, 25 / min(rates), 200)
    run = km.simulate(case.model, start, times, rtol=1e-8, max_steps=30_000, on_failure="flag")
    ends = run.y[np.isfinite(run.y[:, 0])][-2:, kept]
    if run.ok and np.allclose(*ends, rtol=1e-6, atol=1e-10 * size):
        states = np.reshape([point.state[kept] for point in stable], (-1, kept.sum()))
        assert np.isclose(ends[-1], states, 1e-4, 1e-8 * size).all(axis=1).any(), case
    else:  # it cycles, which takes a steep switch or two strains
        assert {"steep switch", "strains"} & case.features, case


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("seed", seeds(4))
def test_a_sharp_switch_is_the_limit_of_a_steep_one(seed):
    case = draw(seed, having=["births", "steep switch"], lacking=[*TIMELESS, "strains"])
    steep, sharp = (
        km.define(text, infected=case.infected, states=case.states)()
        for text in (
            case.text.replace(str(case.width), str(1e-7 * case.level)),
            re.sub(r"tanh\(\((.*?)\) / [^)]*\)", r"if(\1 > 0, 1, -1)", case.text),
        )
    )
    assert "if(" in str(sharp)
    assert km.r0(sharp) == pytest.approx(km.r0(steep), rel=1e-9)
    assert_allclose(km.endemic_state(sharp), km.endemic_state(steep), rtol=1e-4, err_msg=repr(case))


def test_a_batch_finds_the_winning_strain_too():
    case = draw(213, lacking=TIMELESS)
    family = km.define(case.text.replace("f00 * S0", "k * f00 * S0"), infected=case.infected)
    states = km.endemic_state(family(k=[1, 1.01]))
    assert_allclose(states, [km.endemic_state(family(k=k)) for k in (1, 1.01)], rtol=1e-7)
