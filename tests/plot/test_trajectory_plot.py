import io
import subprocess
import sys

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot

import kermack as km

DECAY = km.define("I -> R : gamma * I", infected=["I"])


@pytest.fixture(scope="module")
def run():
    return km.simulate(DECAY(gamma=0.5), {"I": 1}, 4)


def test_each_state_is_a_labelled_line_of_its_own_colour(run, ax):
    assert km.plot.trajectory(run, ax=ax) is ax
    infected, recovered = ax.lines
    assert infected.get_ydata() == pytest.approx(np.exp(-0.5 * infected.get_xdata()), rel=1e-5)
    assert [text.get_text() for text in ax.get_legend().texts] == ["I", "R"]
    assert infected.get_color() != recovered.get_color()
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("time", "population")
    assert not pyplot.get_fignums()


def test_states_and_style(run, ax):
    km.plot.trajectory(run, "R", ax=ax, c="black", ls=":", label="baseline")
    (line,) = ax.lines
    assert (line.get_color(), line.get_linestyle(), line.get_label()) == ("black", ":", "baseline")
    assert ax.get_ylabel() == "R"


def test_a_batch_is_a_median_with_bands(ax):
    gamma = np.linspace(1, 2, 21).reshape(3, 7)
    km.plot.trajectory(km.simulate(DECAY(gamma=gamma), {"I": 1}, [0, 1]), "I", ax=ax)
    assert ax.lines[0].get_ydata()[-1] == pytest.approx(np.exp(-1.5), rel=1e-5)
    for band, rates in zip(ax.collections, ([1.95, 1.05], [1.75, 1.25]), strict=True):
        t, y = band.get_paths()[0].vertices.T
        assert np.unique(y[t == 1]) == pytest.approx(np.exp(-np.array(rates)), rel=1e-5)
    assert "21 runs" in ax.get_legend().get_title().get_text()


def test_failed_members_are_left_out_and_counted(ax):
    growth = km.define("dx/dt = a * x^2")
    km.plot.trajectory(km.simulate(growth(a=[-1, 1]), [1], 3, on_failure="flag"), ax=ax)
    t, x = ax.lines[0].get_data()
    assert x == pytest.approx(1 / (1 + t), rel=1e-4)
    assert "1 more failed" in ax.get_legend().get_title().get_text()

    km.plot.trajectory(km.simulate(growth(a=1), [1], 3, on_failure="flag"), ax=ax)
    assert "failed" in ax.get_legend().get_title().get_text()
    with pytest.raises(ValueError, match="none among 2"):
        km.plot.trajectory(km.simulate(growth(a=[1, 2]), [1], 3, on_failure="flag"), ax=ax)


def test_a_name_with_a_leading_underscore_stays_in_the_legend(ax):
    km.plot.trajectory(km.simulate(km.define("_a -> b_1_2 : _a")(), [1, 0], 1), ax=ax)
    assert [text.get_text().strip("\u200b") for text in ax.get_legend().texts] == ["_a", "b_1_2"]
    ax.figure.savefig(io.BytesIO())


def test_many_states_share_a_label(ax):
    stages = [f"I{i}" for i in range(40)]
    links = zip(stages, [*stages[1:], "R"], strict=True)
    chain = km.define("\n".join(f"{a} -> {b} : {a}" for a, b in links), infected=stages)
    run = km.simulate(chain(), {"I0": 1}, 9)
    km.plot.trajectory(run, ax=ax)
    assert len(ax.lines) == 41
    assert [text.get_text() for text in ax.get_legend().texts] == ["40 infected states", "R"]

    ax.clear()
    km.plot.trajectory(run, ["I0", "I12", "I24"], ax=ax)
    assert len({line.get_color() for line in ax.lines}) == 3


def test_a_long_legend_stands_beside_the_plot_and_within_the_figure():
    chain = km.define("\n".join(f"x{i} -> x{i + 1} : x{i}" for i in range(17)))
    ax = km.plot.trajectory(km.simulate(chain(), {"x0": 1}, 9))
    ax.figure.draw_without_rendering()
    box = ax.get_legend().get_window_extent()
    assert ax.bbox.x1 < box.x0 < box.x1 < ax.figure.bbox.x1
    assert box.y0 > 0
    assert len({(line.get_color(), line.get_linestyle()) for line in ax.lines}) == 18


def test_bad_arguments_leave_no_figure(run):
    with pytest.raises(TypeError, match="run must be"):
        km.plot.trajectory(run.y)
    with pytest.raises(ValueError, match="'X' is not a state"):
        km.plot.trajectory(run, ["X"])
    with pytest.raises(TypeError, match="ax must be"):
        km.plot.trajectory(run, ax="left")
    assert not pyplot.get_fignums()


def test_without_axes_it_makes_a_figure_and_keeps_the_global_style(run):
    pyplot.figure()
    before = dict(matplotlib.rcParams)
    assert km.plot.trajectory(run).figure is pyplot.gcf()
    assert len(pyplot.get_fignums()) == 2
    assert dict(matplotlib.rcParams) == before


def test_the_package_is_light_and_shows_only_its_calls():
    script = (
        "import sys, kermack.plot as plot; print('matplotlib' in sys.modules, "
        "*(name for name in dir(plot) if name[0] != '_'))"
    )
    shown = subprocess.check_output([sys.executable, "-c", script], text=True, timeout=120)
    assert shown == "False basins bifurcation fit phase_portrait sweep trajectory\n"


GROUPS = km.define("""
    infected: I
    a in {young, old}; k in 1..2
    S[a] -> I[a, 1] : 0.5 * S[a] * sum(I[a, k] for k)
    I[a, k] -> : I[a, k]
    lost[a] = sum(I[a, k] for k)
""")


@pytest.fixture(scope="module")
def grouped():
    start = {"S": [1, 3], "I": 0.1}
    return km.simulate(GROUPS(), start, np.arange(5), incidence=True, totals="lost")


def drawn(ax):
    return {line.get_label(): pytest.approx(line.get_ydata()) for line in ax.lines}


def test_members_are_added_up(grouped, ax):
    expected = {"S": grouped["S"].sum(-1), "I": grouped["I"].sum((1, 2))}
    assert drawn(km.plot.trajectory(grouped, ax=ax)) == expected


def test_one_state_by_group(grouped, ax):
    young, old = grouped["I"].sum(-1).T
    assert drawn(km.plot.trajectory(grouped, "I", by="a", ax=ax)) == {
        "I[young]": young,
        "I[old]": old,
    }
    assert len({line.get_color() for line in ax.lines}) == 2


def test_expressions_and_totals(grouped, ax):
    km.plot.trajectory(grouped, ["lost", "total(lost[old])", "incidence"], ax=ax)
    assert drawn(ax) == {
        "lost": grouped["I"].sum((1, 2)),
        "total(lost[old])": grouped.totals["lost"][[0, 0, 1, 2, 3], 1],
        "incidence": grouped.incidence[[0, 0, 1, 2, 3]],
    }
    assert [line.get_drawstyle() for line in ax.lines] == ["default", "steps-pre", "steps-pre"]


def test_rt_has_a_scale_of_its_own(ax):
    run = km.simulate(km.models.SIR(beta=0.003, gamma=0.1), [99, 1, 0], 50)
    km.plot.trajectory(run, ["I", "rt"], ax=ax)
    assert ax.figure.axes[1].lines[0].get_ydata() == pytest.approx(0.03 * run["S"])
    assert [text.get_text() for text in ax.get_legend().texts] == ["I", "$R_t$"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"states": "S", "by": "k"}, "by must name an index .* they have a"),
        ({"states": "total(S)"}, r"simulate it with totals=\['S'\]"),
        ({"states": "lots"}, "Did you mean 'lost'"),
    ],
)
def test_what_cannot_be_drawn(grouped, arguments, words):
    with pytest.raises(ValueError, match=words):
        km.plot.trajectory(grouped, **arguments)
    assert not pyplot.get_fignums()


def test_firings_are_marked_at_their_dates(ax):
    model = km.define("dx/dt = 1; when x > 1.5 : x = 0; when t >= 2 : x = 0")()
    km.plot.trajectory(km.simulate(model, [0], ["1970-01-11", "1970-01-15"]), ax=ax)
    marks = {c.get_label(): [s[0, 0] for s in c.get_segments()] for c in ax.collections}
    assert marks == {
        "when x > 1.5 : x = 0": pytest.approx([11.5, 13.5]),
        "when t >= 2 : x = 0": [12],
    }
