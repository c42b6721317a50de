import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose

import kermack as km
from fitting_cases import FREE, IN_BED, SIR, START, school_fit


def test_the_data_the_curve_and_the_band_are_drawn():
    fit = school_fit("negbin")
    ax, table = km.plot.fit(fit, 20), fit.predict(20)
    data, curve = ax.lines
    assert_allclose(data.get_ydata(), IN_BED)
    assert_allclose(curve.get_xydata(), np.c_[range(21), table["in_bed"]])
    assert ax.collections[0].get_paths()[0].vertices[:, 1].max() == table["in_bed_high"].max()


def test_each_column_has_a_panel_unless_axes_are_given():
    data = pd.DataFrame(
        {"$a_$": IN_BED, "_b": IN_BED // 2}, pd.date_range("1978-01-22", periods=14)
    )
    fit = km.fit(SIR, START, data, observe={"$a_$": "I", "_b": "I / 2"}, free=FREE)
    figure = km.plot.fit(fit).figure
    figure.canvas.draw()
    assert [len(ax.lines) for ax in figure.axes] == [2, 2]
    assert "1978" in figure.axes[1].xaxis.get_offset_text().get_text()
    ax = pyplot.subplots()[1]
    assert km.plot.fit(fit, ax=ax) is ax
    assert len(ax.get_legend().texts) == len(ax.collections) == 2


def test_only_a_fit_is_taken():
    with pytest.raises(TypeError, match=r"what km\.fit returns"):
        km.plot.fit(SIR)
