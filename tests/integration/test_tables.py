import sys

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import kermack as km

BATCH = km.models.SIR(beta=[[0.2], [0.3]], gamma=[0.1, 0.2, 0.3])


def test_to_pandas():
    run = km.simulate(BATCH, [0.99, 0.01, 0], [0, 5, 9], incidence=True)
    table = run.to_pandas()
    assert table.index.names == ["member_0", "member_1", "t"]
    assert_array_equal(table.loc[(1, 2), ["S", "I", "R"]], run.y[1, 2])
    assert_array_equal(table.loc[(1, 2), "incidence"], [np.nan, *run.incidence[1, 2]])


def test_to_xarray():
    run = km.simulate(BATCH, [0.99, 0.01, 0], [0, 5, 9])
    data = run.to_xarray()
    assert_array_equal(data["I"].sel(t=5), run.y[..., 1, 1])
    assert data["ok"].dims == ("member_0", "member_1")


def test_states_keep_their_names_when_they_clash():
    model = km.define("ok -> member : a * ok")(a=[1, 2])
    run = km.simulate(model, [1, 0], [0, 1])
    assert_array_equal(run.to_xarray()["ok"], run["ok"])
    assert list(run.to_pandas()) == ["ok", "member"]


def test_a_missing_extra_names_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match=r"pip install .*\[tables\]"):
        km.simulate(BATCH, [1, 0, 0], 1).to_pandas()
