"""Plots of odd runs and models are drawn rightly, or refused clearly."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure

import kermack as km
from drawings import drawn

QUICK = settings(max_examples=12, derandomize=True, deadline=None, database=None)


@QUICK
@given(
    name=st.sampled_from(["_", "_a_b", "λ", "x_1_2", "lambda", "Ω" * 30]),
    shape=st.sampled_from([(), (1,), (3,), (2, 1, 2)]),
    size=st.sampled_from([0, 1e-200, 1, -3, 1e200]),
    times=st.sampled_from([[0], [5, 6], [-1e-9, 0, 1]]),
)
def test_any_trajectory(name, shape, size, times):
    run = km.simulate(km.define(f"d{name}/dt = -{name}")(), np.full((*shape, 1), size), times)
    ax = km.plot.trajectory(run, ax=Figure().subplots())
    t, y = ax.lines[0].get_data()
    np.testing.assert_allclose(y, size * np.exp(times[0] - t), rtol=1e-5)
    assert ax.get_legend().texts[0].get_text().strip("\u200b") == name
    ax.figure.draw_without_rendering()


@pytest.mark.parametrize("size", [1e-12, 8e9])
def test_a_portrait_does_not_depend_on_the_unit(ax, size):
    km.plot.phase_portrait(km.models.VitalSIR(beta=0.5 / size, gamma=0.1, d=0.01, N=size), ax=ax)
    assert drawn(ax, "dI/dt = 0")[:, 0] / size == pytest.approx(0.22)
    assert drawn(ax, "unstable manifold")[-1, 0] / size == pytest.approx(0.22, rel=1e-3)
    assert ax.get_xlim()[1] / size == pytest.approx(1, rel=0.05)


@pytest.mark.parametrize(
    "text",
    ["dx/dt = 0\ndy/dt = 0", "dx/dt = log(x)\ndy/dt = sqrt(y) - 1", "A -> B : A", "dx/dt = 1"],
)
def test_a_portrait_of_an_odd_model_has_a_window(ax, text):
    km.plot.phase_portrait(km.define(text)(), ax=ax)
    ax.figure.draw_without_rendering()
    assert 0.5 < np.ptp(ax.get_xlim()) < 5


def test_threads_may_draw_on_figures_of_their_own():
    def last_value(gamma):
        run = km.simulate(km.models.SIR(beta=0, gamma=gamma), [0, 1, 0], 1)
        return km.plot.trajectory(run, "I", ax=Figure().subplots()).lines[0].get_ydata()[-1]

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(last_value, range(8))) == pytest.approx(
            np.exp(-np.arange(8)), rel=1e-4
        )
