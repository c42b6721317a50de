"""Models with indices: their parameters, starts, pulses and results, by name and by label."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.linalg import expm

import kermack as km
from kermack._model.kernels import interpreted

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

BANDS = ["0-14", "15-64", "65+"]
AGES = km.define(
    """
    a, b in bands
    k in 1..3
    N[a] = S[a] + sum(E[a, k] for k) + I[a] + R[a]
    S[a] -> E[a, 1]        : q * S[a] * sum(C[a, b] * I[b] / N[b] for b)
    E[a, k] -> E[a, k + 1] : 3 * sigma * E[a, k]
    E[a, 3] -> I[a]        : 3 * sigma * E[a, 3]
    I[a] -> R[a]           : gamma[a] * I[a]
    """,
    infected=["E", "I"],
    dims={"bands": BANDS},
)
CONTACTS = np.array([[9, 6, 0.6], [2, 8, 1], [0.6, 3, 2]])
SHUFFLED = pd.DataFrame(CONTACTS, BANDS, BANDS).iloc[[2, 0, 1], [1, 2, 0]]
SIZES = np.array([2e5, 6e5, 2e5])
MODEL = AGES(q=0.03, C=CONTACTS, sigma=0.25, gamma=0.2)
START = {"S": SIZES, "I[15-64]": 10}
PATCHES = km.define("p, r in patches; X[p] -> X[r] : M[p, r] * X[p]", dims={"patches": 3})
MOVES = np.array([[0, 0.5, 0], [0, 0, 0.25], [0.1, 0, 0]])


@pytest.fixture(params=[1, 100], ids=["on arrays", "written out"])
def each_kernel(request, monkeypatch):
    monkeypatch.setattr(interpreted, "_SHORTEST_ARRAY", request.param)
    interpreted.runs_on_arrays.cache_clear()
    yield
    interpreted.runs_on_arrays.cache_clear()


def generator(moves):
    return moves.T - np.diag(moves.sum(axis=1))


@pytest.mark.usefixtures("each_kernel")
def test_ages_by_a_contact_matrix():
    run = km.simulate(MODEL.replace(q=[0.02, 0.03]), START, [0, 100, 365])
    assert (run["I"].shape, run["E"].shape) == ((2, 3, 3), (2, 3, 3, 3))
    assert_allclose(run["I"][1, 1], [2451.662, 3922.678, 537.4249], rtol=1e-4)
    assert_allclose(run["R"][1, 2], [165_443.7, 402_634.8, 77_869.12], rtol=1e-4)
    assert_array_equal(run["E[65+,2]"], run.y[..., run.states.index("E[65+,2]")])
    assert_allclose(run["N"], np.broadcast_to(SIZES + np.array([0, 10, 0]), (2, 3, 3)))
    assert_array_equal(run["N[65+]"], run["N"][..., 2])


@pytest.mark.parametrize(
    "contacts",
    [
        SHUFFLED,
        SHUFFLED.stack(),
        SHUFFLED.rename_axis("band").reset_index(),
        pl.DataFrame({"band": list(SHUFFLED.index), **SHUFFLED.to_dict("list")}),
        SHUFFLED.to_dict("index"),
        xr.DataArray(SHUFFLED, dims=["from", "to"]),
        xr.DataArray(SHUFFLED, dims=["a", "b"]).T,
        xr.DataArray(CONTACTS.T, dims=["b", "a"]),
        pd.DataFrame(CONTACTS),
        pd.DataFrame(CONTACTS, index=BANDS)[::-1],
        CONTACTS.tolist(),
    ],
)
def test_a_matrix_is_matched_by_its_labels(contacts):
    assert_array_equal(MODEL.replace(C=contacts).params["C"], CONTACTS)


def test_axes_are_named_as_the_text_writes_them():
    family = km.define("p, r in 0..2; dx[p]/dt = sum(M[r, p] * x[r] for r)")
    assert_array_equal(family(M=xr.DataArray(MOVES, dims=["r", "p"])).params["M"], MOVES)
    assert_array_equal(family(M=xr.DataArray(MOVES.T, dims=["p", "r"])).params["M"], MOVES)


def test_a_default_index_counts_only_where_the_groups_have_those_labels():
    stages, counted = (
        km.define(f"k in {span}; X[k] -> : g[k] * X[k]") for span in ("1..3", "0..2")
    )
    assert_array_equal(stages(g=pd.Series([1, 2, 3])).params["g"], [1, 2, 3])
    assert_array_equal(stages(g=pd.Series([1, 2, 3], [3, 1, 2])).params["g"], [2, 3, 1])
    assert_array_equal(counted(g=pd.Series([1, 2, 3])[::-1]).params["g"], [1, 2, 3])


def test_leading_axes_join_the_batch_by_their_labels():
    gamma = pd.DataFrame({"slow": [3, 2, 1], "fast": [6, 5, 4]}, BANDS[::-1])
    model = MODEL.replace(gamma=gamma).replace(q=pd.Series({"fast": 2, "slow": 1}))
    assert_array_equal(model.params["gamma"], [[1, 2, 3], [4, 5, 6]])
    assert_array_equal(model.params["q"], [1, 2])
    assert_array_equal(
        MODEL.replace(C=[SHUFFLED, 2 * CONTACTS]).params["C"], [CONTACTS, 2 * CONTACTS]
    )


def test_one_member_can_be_replaced():
    model = MODEL.replace(**{"gamma[65+]": [0.1, 0.3], "C[0-14, 65+]": 0})
    assert_array_equal(model.params["gamma"], [[0.2, 0.2, 0.1], [0.2, 0.2, 0.3]])
    assert model.params["C"][0].tolist() == [9, 6, 0]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"C": np.ones((3, 2))}, r"parameter C .* ends in \(3, 3\).* got shape \(3, 2\)"),
        ({"C": np.ones(3)}, r"parameter C .* ends in \(3, 3\)"),
        ({"C": sparse.eye(4)}, r"parameter C .* got shape \(4, 4\)"),
        ({"C": sparse.eye(3) * np.inf}, r"C must be finite; got inf at index \(0, 0\)"),
        ({"q": sparse.eye(3)}, "parameter q cannot be a sparse matrix"),
        ({"C": SHUFFLED[:2]}, "C has no value for the group '15-64'"),
        ({"C": SHUFFLED.rename(columns={"65+": "66+"})}, r"label '66\+', which is not a group"),
        ({"gamma": pd.Series(1, [*BANDS, "65+"])}, r"more than one value for the group '65\+'"),
        (
            {"gamma": km.Schedule([0, 1, 2], np.ones((3, 2)))},
            r"schedule of parameter gamma .* \(2,\)",
        ),
        ({"C": km.Schedule([0, 1], [SHUFFLED, SHUFFLED.rename({"0-14": "x"})])}, "label 'x'"),
        ({"gamma[66+]": 1}, "is not a parameter"),
        ({"gamma[65+]": km.Schedule([0], [1])}, "gamma must be given as a whole"),
    ],
)
def test_a_bad_value_is_refused_by_name(changes, words):
    with pytest.raises((ValueError, TypeError), match=words):
        MODEL.replace(**changes)


TABLE = pd.DataFrame({"I": [0, 10, 0], "S": SIZES}, BANDS).iloc[[1, 2, 0]]


@pytest.mark.parametrize(
    "y0",
    [
        TABLE,
        TABLE.T,
        xr.Dataset(TABLE),
        xr.DataArray(TABLE),
        {"S": TABLE["S"], "I": TABLE["I"].to_dict()},
        {"S[15-64]": 6e5, "S": 2e5, "I[15-64]": 10},
    ],
)
def test_starts_by_group(y0):
    run = km.simulate(MODEL, y0, [0])
    assert_array_equal([run["S"][0], run["I"][0]], [SIZES, [0, 10, 0]])


@pytest.mark.parametrize(
    ("y0", "words"),
    [
        ({"S": [1, 2]}, r"S in y0 must be one number, or an array whose shape ends in \(3,\)"),
        ({"I": {"15-64": 10}}, "I in y0 has no value for the group '0-14'"),
        ({"I[old]": 1}, "I runs over {0-14, 15-64, 65"),
        ({"S": [1, -2, 3]}, r"S\[15-64\] in y0 must be non-negative"),
    ],
)
def test_a_bad_start_is_refused_by_name(y0, words):
    with pytest.raises(ValueError, match=words):
        km.simulate(MODEL, y0, 1)


@pytest.mark.parametrize("form", [np.array, sparse.csr_matrix, sparse.coo_array, sparse.lil_array])
@pytest.mark.usefixtures("each_kernel")
def test_dense_and_sparse_matrices(form):
    model = pickle.loads(pickle.dumps(PATCHES(M=form(MOVES))))
    assert model == PATCHES(M=form(MOVES)) != PATCHES(M=form(MOVES.T))
    assert_allclose(model.jacobian([1, 2, 3]), generator(MOVES))
    assert_allclose(model.rhs({"X": [1, 2, 3]}), generator(MOVES) @ [1, 2, 3])
    run = km.simulate(model, {"X[0]": 1}, [0, 4])
    assert_allclose(run["X"][-1], expm(4 * generator(MOVES))[:, 0], rtol=1e-5)
    assert_array_equal(run["M"][0], MOVES)


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
@pytest.mark.usefixtures("each_kernel")
def test_a_schedule_of_matrices_with_a_batch_of_times(form):
    schedule = km.Schedule([0, [1, 2], 3], [form(MOVES), form(MOVES.T), 0])
    run = km.simulate(pickle.loads(pickle.dumps(PATCHES(M=schedule))), {"X[0]": 1}, [0, 4])
    exact = [
        (expm((3 - t) * generator(MOVES.T)) @ expm(t * generator(MOVES)))[:, 0] for t in (1, 2)
    ]
    assert_allclose(run["X"][:, -1], exact, rtol=1e-5)


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
@pytest.mark.usefixtures("each_kernel")
def test_a_ramp_between_matrices(form):
    model = PATCHES(M=km.Schedule([0, 4], [0, form(MOVES)], "linear"))
    assert_allclose(km.simulate(model, [1, 0, 0], 4).y[-1], expm(2 * generator(MOVES))[:, 0], 1e-5)
    assert_allclose(model.jacobian([1, 0, 0], [1, 2]), [generator(MOVES) / 4, generator(MOVES) / 2])


@pytest.mark.usefixtures("each_kernel")
def test_each_entry_of_a_schedule_is_matched_on_its_own():
    model = MODEL.replace(
        C=km.Schedule([0, 9], [SHUFFLED, CONTACTS / 2]), gamma=km.Schedule([0], [1])
    )
    assert_array_equal(model.params["C"].values, [CONTACTS, CONTACTS / 2])
    assert_array_equal(km.simulate(model, START, [0, 9])["C"], [CONTACTS, CONTACTS / 2])


@pytest.mark.parametrize("simulate", [km.simulate, km.reference.simulate])
@pytest.mark.parametrize(
    ("pulse", "moved"),
    [
        (km.Pulse(0, "S", "R", 0.5), SIZES / 2),
        (km.Pulse(0, "S", "R", amount=3e5), [2e5, 3e5, 2e5]),
        (km.Pulse(0, "S", "R", {"65+": 1, "0-14": 0, "15-64": 0.5}), [0, 3e5, 2e5]),
        (km.Pulse(0, "S[65+]", "R[0-14]", 0.5), [1e5, 0, 0]),
        (km.Pulse(0, "S", "R[65+]", 0.5), [0, 0, 5e5]),
        (km.Pulse(0, None, "R", amount=2, every=0.5), [6, 6, 6]),
    ],
)
def test_pulses(simulate, pulse, moved):
    assert_array_equal(simulate(MODEL, {"S": SIZES}, [0, 1], pulses=pulse)["R"][-1], moved)


def test_pulses_that_could_be_misread():
    with pytest.raises(ValueError, match="from S to E needs the same indices"):
        km.simulate(MODEL, START, 1, pulses=km.Pulse(0, "S", "E", 1))
    with pytest.warns(UserWarning, match="makes a batch of runs"):
        assert km.simulate(MODEL, START, 1, pulses=km.Pulse(0, "S", "R", [0, 0.5, 1])).ok.size == 3


@pytest.mark.parametrize("simulate", [km.simulate, km.reference.simulate])
def test_incidence_by_group(simulate):
    run = simulate(MODEL, START, [0, 80, 100], incidence=True, totals=["incidence", "N[65+]"])
    assert_allclose(run.totals["incidence"], -np.diff(run["S"], axis=0), rtol=1e-5)
    assert_allclose(run.totals["incidence"].sum(axis=-1), run.incidence, rtol=1e-6)
    assert_allclose(run.totals["N[65+]"], [80 * 2e5, 20 * 2e5])


def test_tables():
    run = km.simulate(MODEL.replace(q=[0.02, 0.03]), START, [0, 50, 100], totals="incidence")
    data, table = run.to_xarray(), run.to_pandas()
    assert data["E"].dims == ("member", "t", "a", "k")
    assert_array_equal(data["E"].sel(a="65+", k=2), run["E[65+,2]"])
    assert_array_equal(data["incidence"][:, 1:], run.totals["incidence"])
    assert list(table) == [*run.states, *(f"incidence[{band}]" for band in BANDS)]
    assert table.loc[(1, 100), "incidence[65+]"] == run.totals["incidence"][1, 1, 2]


def test_peaks_and_crossings_add_the_members_up():
    run = km.simulate(MODEL, START, np.linspace(0, 365, 3651))
    infectious = run["I"].sum(axis=-1)
    assert km.summarize(MODEL, START, 365, of="I").peak == pytest.approx(infectious.max(), 1e-5)
    assert km.summarize(MODEL, START, 365, of="I[65+]").peak == pytest.approx(
        run["I[65+]"].max(), 1e-5
    )
    everyone = infectious + run["E"].sum(axis=(1, 2))
    assert km.summarize(MODEL, START, 365).peak == pytest.approx(everyone.max(), 1e-5)
    times = km.crossings(MODEL, START, 365, "I", 1e4)
    assert_allclose(np.interp(times, run.t, infectious), [1e4, 1e4], rtol=1e-4)


@pytest.mark.parametrize("chunks", [None, 2])
@pytest.mark.usefixtures("each_kernel")
def test_a_sweep_over_whole_names_and_single_members(chunks):
    family = km.define("a in {young, old}; X[a] -> : g[a] * X[a]; gone[a] = g[a] * X[a]")
    over = {"g[old]": [1, 2], "g": [3, 4, 5], "X": [1, 10]}
    grid = km.sweep(family(g=0), {}, 1, over, totals="gone", chunks=chunks).compute()
    assert grid["gone"].dims == ("g[old]", "g", "X", "a")
    point = grid.sel({"g[old]": 2, "g": 3, "X": 10})
    assert_allclose(point["final"], 10 * np.exp([-3, -2]), rtol=1e-5)
    assert_allclose(point["gone"].sel(a="old"), 10 - 10 * np.exp(-2), rtol=1e-5)


def test_a_sweep_has_the_r0_of_the_groups():
    grid = km.sweep(MODEL, {"S": SIZES}, 1, {"q": [0.03, 0.06], "gamma": [0.2, 0.4]})
    assert_allclose(grid["r0"], 1.837305 * np.array([[1, 0.5], [2, 1]]), rtol=1e-6)


def test_pickles_keep_the_groups():
    run = km.simulate(MODEL, START, [0, 9])
    assert pickle.loads(pickle.dumps(MODEL)) == MODEL
    assert_array_equal(pickle.loads(pickle.dumps(run))["N"], run["N"])
    flat = PATCHES(M=sparse.csr_array(MOVES))._written_out()
    assert dict(flat.params) == {"M[0,1]": 0.5, "M[1,2]": 0.25, "M[2,0]": 0.1}
    assert pickle.loads(pickle.dumps(flat)) == flat


@pytest.mark.usefixtures("each_kernel")
def test_starts_and_expressions_by_group_in_a_batch():
    family = km.define("a in {x, y}; X[a](0) = n[a] + 1; X[a] -> : g * X[a]; all = sum(X[a] for a)")
    model = family(n=[[0, 1], [2, 3]], g=[[1], [2], [3]])
    run = km.simulate(model, {"X[y]": 9}, [0, 1], totals=["all", "X[y]"])
    left = np.exp([[-1], [-2], [-3]])
    assert_allclose(run["all"][..., 1], left * [10, 12], rtol=1e-5)
    assert_allclose(run.totals["all"][..., 0], (1 - left) / [[1], [2], [3]] * [10, 12], rtol=1e-5)
    assert_allclose(run.totals["X[y]"][0], np.full((2, 1), 9 - 9 / np.e), rtol=1e-5)
    assert_allclose(km.summarize(model, None, 1, of="all").peak, [[3, 7]] * 3)


def test_many_patches_need_neither_a_dense_matrix_nor_their_names():
    size = 50_000
    family = km.define(PATCHES._description.text + "; X[p](0) = 1", dims={"patches": size})
    onward = sparse.eye(size, k=1)
    tracemalloc.start()
    run = km.simulate(family(M=km.Schedule([0, 1], [onward, 2 * onward])), None, [0, 2])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert run["X[0]"][-1] == pytest.approx(np.exp(-3), rel=1e-3)
    assert run["X"][-1].sum() == pytest.approx(size)
    with pytest.raises(MemoryError, match="M would take"):
        km.simulate(family(M=onward), None, 1e-3)["M"]
    assert peak < 100 * 8 * size
    assert "names" not in vars(family._description.layout)


@pytest.mark.parametrize("levels", [("a", "b"), ("b", "a")])
def test_levels_and_long_tables_are_matched_by_their_names(levels):
    series = SHUFFLED.rename_axis(index="a", columns="b").stack().reorder_levels(levels)
    long = series.rename("contacts").reset_index()
    for value in (series, long, pl.DataFrame(long.to_dict("list"))):
        assert_array_equal(MODEL.replace(C=value).params["C"], CONTACTS)
        run = km.simulate(MODEL.replace(C=km.Schedule([0, 1], [0, value])), START, [0, 2])
        assert_array_equal(run["C"][-1], CONTACTS)
    with pytest.raises(ValueError, match="C has no value for the group"):
        MODEL.replace(C=long[1:])


def test_unnamed_levels_are_told_apart_by_their_labels():
    stages = pd.Series(np.arange(9.0), pd.MultiIndex.from_product([[1, 2, 3], BANDS]))
    assert_array_equal(km.simulate(MODEL, {"E": stages}, 1)["E"][0], np.arange(9).reshape(3, 3).T)


def test_mistakes_about_members_are_explained():
    with pytest.raises(ValueError, match=r"gamma runs over \{0-14, 15-64, 65\+\}"):
        MODEL.replace(**{"gamma[old]": 0.1})
    with pytest.raises(ValueError, match="give the model or y0 a list of them"):
        km.sweep(MODEL, START, 10, over={"C": [CONTACTS, CONTACTS / 2]})


def test_a_table_of_one_column_makes_no_batch():
    sizes = pd.Series(SIZES, pd.Index(BANDS, name="band"), name="people")[::-1]
    rows = sizes.reset_index()
    for table in (sizes.to_frame(), rows, pl.DataFrame(rows.to_dict("list"))):
        assert_array_equal(MODEL.replace(gamma=table).params["gamma"], SIZES, strict=True)
        assert_array_equal(km.simulate(MODEL, {"S": table}, 1)["S"][0], SIZES, strict=True)
