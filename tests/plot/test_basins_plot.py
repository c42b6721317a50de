import io

import numpy as np
import pytest

import kermack as km

TWO_WELLS = km.define("dx/dt = x - x^3\ndy/dt = 1 - y\ndz/dt = -z")()
X, Y = np.linspace(-2, 2, 10), np.linspace(0, 3, 4)


@pytest.fixture(scope="module")
def wells():
    return km.basins(TWO_WELLS, over={"x": X[::-1], "y": Y, "z": [0, 1]})


def labels_of_cells(ax):
    """What the legend says of each cell's colour, with shape [y, x]."""
    (mesh,) = ax.collections
    texts = [text.get_text() for text in ax.get_legend().texts]
    meaning = dict(zip((patch.get_facecolor() for patch in ax.patches), texts, strict=True))
    return np.array([[meaning[tuple(c)] for c in row] for row in mesh.to_rgba(mesh.get_array())])


def test_each_cell_has_the_colour_of_its_attractor(wells, ax):
    assert km.plot.basins(wells.isel(z=0), ax=ax) is ax
    cells = labels_of_cells(ax)
    assert cells.shape == (4, 10)
    assert all("x = -1," in label for label in cells[:, :5].flat)
    assert all("x = 1," in label for label in cells[:, 5:].flat)
    marks = [line.get_xydata()[0] for line in ax.lines if line.get_marker() != "None"]
    np.testing.assert_allclose(marks, [[-1, 1], [1, 1]])
    assert (ax.get_xlabel(), ax.get_ylabel(), ax.get_xlim()) == ("x", "y", (-2, 2))
    ax.figure.savefig(io.BytesIO())


def test_one_state_is_a_strip_with_only_the_attractors_that_it_reaches(wells, ax):
    km.plot.basins(wells.isel(x=0, z=0), ax=ax)
    assert labels_of_cells(ax).shape == (1, 4)
    assert len(ax.get_legend().texts) == 1
    assert not len(ax.get_yticks())


def test_a_cycle_is_drawn_and_escaping_starts_are_grey(ax):
    model = km.define("""
        growth = (1 - x^2 - y^2) * (4 - x^2 - y^2)
        dx/dt = growth * x - y
        dy/dt = growth * y + x
    """)()
    km.plot.basins(km.basins(model, over={"x": [0.5, 1.5, 2.5], "y": [0, 0.1]}), ax=ax)
    assert ["cycle" in label for label in labels_of_cells(ax)[0]] == [True, True, False]
    assert np.hypot(*ax.lines[0].get_data()) == pytest.approx(1, rel=1e-4)
    assert len(set(ax.patches[-1].get_facecolor()[:3])) == 1


def test_on_a_new_figure_the_legend_hides_nothing(wells):
    ax = km.plot.basins(wells.isel(z=0))
    ax.figure.draw_without_rendering()
    box = ax.get_legend().get_window_extent()
    assert 0 < box.y0 < box.y1 < ax.xaxis.label.get_window_extent().y0


def test_bad_arguments(wells, ax):
    with pytest.raises(ValueError, match=r"one or two states.*isel\(z=0\)"):
        km.plot.basins(wells, ax=ax)
    with pytest.raises(TypeError, match="result must be"):
        km.plot.basins(wells.values, ax=ax)
    with pytest.raises(ValueError, match="the values that"):
        km.plot.basins(wells.copy(data=wells.values + 7).isel(z=0), ax=ax)
