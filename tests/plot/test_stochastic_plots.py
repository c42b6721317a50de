import numpy as np

import kermack as km

SIR = km.models.StandardSIR(beta=2, gamma=1)


def test_runs_are_drawn_as_the_median_with_bands_and_a_few_of_them():
    run = km.stochastic(SIR, [97, 3, 0], 10, runs=41, seed=1)
    ax = km.plot.trajectory(run, ["I"])
    median, *thin = (line.get_ydata() for line in ax.lines)
    assert (median == np.median(run["I"], axis=0)).all()
    assert (np.array(thin) == run["I"][::10]).all()
    assert len(ax.collections) == 2
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["I"]


def test_a_sweep_is_drawn_as_the_mean_over_its_runs():
    grid = km.sweep(SIR, [99, 1, 0], 3, {"beta": [0.5, 2, 4]}, runs=50, seed=1)
    ax = km.plot.sweep(grid, "extinct")
    assert ax.get_ylabel() == "share of runs extinct"
    assert (ax.lines[0].get_ydata() == grid.extinct.values.mean(axis=1)).all()
