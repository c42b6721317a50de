import io

import numpy as np
import pytest

import kermack as km

MODEL = km.models.StandardSIR(beta=0.3, gamma=0.1)
BETA, GAMMA = np.linspace(0.02, 0.5, 12), np.linspace(0.05, 0.3, 9)


def sweep(chunks=None, **over):
    return km.sweep(MODEL, [990, 10, 0], 300, over=over, chunks=chunks)


def peak(beta, gamma):
    threshold = 1000 * gamma / beta
    return np.where(threshold < 990, 1000 - threshold * (1 + np.log(990 / threshold)), 10)


def test_one_parameter_is_a_sorted_line_with_the_threshold(ax):
    assert km.plot.sweep(sweep(beta=np.roll(BETA, 5)), ax=ax) is ax
    line, threshold = ax.lines
    assert line.get_xdata().tolist() == BETA.tolist()
    assert line.get_ydata() == pytest.approx(peak(BETA, 0.1), rel=1e-4)
    assert threshold.get_xdata() == pytest.approx([0.1, 0.1])
    assert (ax.get_xlabel(), ax.get_ylabel(), ax.get_xscale()) == ("beta", "peak of I", "linear")


@pytest.mark.parametrize("chunks", [None, 30])
def test_two_parameters_are_a_heat_map_with_the_threshold(ax, chunks):
    km.plot.sweep(sweep(chunks, beta=BETA, gamma=GAMMA[::-1]), ax=ax)
    (mesh,), (contour,) = ax.collections, ax.lines
    np.testing.assert_allclose(mesh.get_array(), peak(BETA, GAMMA[:, None]), rtol=1e-3)
    beta, gamma = contour.get_data()
    assert len(beta) > 5
    assert beta == pytest.approx(gamma, rel=0.06)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("beta", "gamma")
    assert mesh.colorbar.ax.get_ylabel() == "peak of I"


def test_no_contour_where_r0_stays_above_1(ax):
    km.plot.sweep(sweep(beta=[0.4, 0.5], gamma=[0.1, 0.2]), "r0", ax=ax)
    assert not ax.lines


def test_on_log_axes_a_coarse_grid_has_an_exact_contour(ax):
    km.plot.sweep(sweep(beta=np.geomspace(0.003, 3, 5), gamma=[0.01, 0.02, 0.05, 0.1, 0.2]), ax=ax)
    beta, gamma = ax.lines[0].get_data()
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "log")
    assert beta == pytest.approx(gamma)


def test_failed_members_are_marked(ax):
    model, over = km.define("dx/dt = a * x^2 + b")(a=0, b=0), {"a": [-1, 1], "b": [0, 1, 2]}
    km.plot.sweep(km.sweep(model, [1], 3, over=over, on_failure="flag"), "x", ax=ax)
    assert ax.collections[0].get_array().mask.tolist() == [[False, True]] * 3
    assert ax.get_legend().texts[0].get_text() == "failed or undefined"


def test_a_state_means_its_final_value(ax):
    result = sweep(beta=[0.3, 0.5], gamma=[0.1])
    km.plot.sweep(result, "S", ax=ax)
    beta, S = ax.lines[0].get_data()
    assert np.log(990 / S) == pytest.approx(beta / 0.1 * (1 - S / 1000), rel=1e-4)
    assert ax.get_ylabel() == "final S"
    ax.clear()
    assert [line.get_label() for line in km.plot.sweep(result, "final", ax=ax).lines] == [*"SIR"]


def test_geometric_values_get_a_log_axis(ax):
    km.plot.sweep(sweep(beta=BETA, gamma=np.geomspace(0.01, 1, 5)), ax=ax)
    assert (ax.get_xscale(), ax.get_yscale()) == ("linear", "log")
    assert ax.get_ylim() == pytest.approx((0.01, 1))


def test_a_derived_array_with_any_name_is_drawn_as_text(ax):
    cost = (sweep(beta=BETA).infections * 3).rename(r"$\nothing{$")
    km.plot.sweep(cost, ax=ax)
    ax.figure.savefig(io.BytesIO())
    assert ax.get_ylabel() == r"\$\nothing{\$"


def test_bad_arguments(ax):
    result = sweep(beta=BETA, gamma=GAMMA, I=[1, 2])
    with pytest.raises(ValueError, match=r"one or two parameters.*isel\(I=0\)"):
        km.plot.sweep(result, ax=ax)
    with pytest.raises(ValueError, match="single point"):
        km.plot.sweep(sweep(beta=[1]), ax=ax)
    with pytest.raises(ValueError, match="Did you mean 'peak'"):
        km.plot.sweep(result.isel(I=0), "peek", ax=ax)
    with pytest.raises(ValueError, match="name a state"):
        km.plot.sweep(result.isel(I=0), "final", ax=ax)
    with pytest.raises(TypeError, match="result must be"):
        km.plot.sweep(BETA, ax=ax)


def test_an_indexed_state_is_added_up():
    model = km.define("a in 1..2; dx[a]/dt = a * k")(k=1)
    ax = km.plot.sweep(km.sweep(model, {}, 1, over={"k": [1, 2]}), "x")
    np.testing.assert_allclose(ax.lines[0].get_ydata(), [3, 6])
