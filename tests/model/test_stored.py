"""What users store opens in every later release, and travels to other processes."""

import copy
import io
import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import kermack as km
from kermack._description.files import read_model_file

STORED = Path(__file__).parents[1] / "data" / "stored" / "0.1.0"
STATE = {"S": 50, "E": 10, "I": 20, "R": 20}
RATES = {"S": -29.5, "E": 25, "I": -2, "R": 7}


def load(name):
    return pickle.loads((STORED / f"{name}.pickle").read_bytes())


def assert_is_the_sample_model(model):
    assert dict(zip(model.states, model.rhs(STATE), strict=True)) == pytest.approx(RATES)


@pytest.mark.parametrize("name", ["flows", "flows-utf16", "flows-cp1252", "equations"])
def test_stored_text(name):
    family = km.define(read_model_file(STORED / f"{name}.txt"))
    assert family.states == ("S", "E", "I", "R")
    assert_is_the_sample_model(family(beta=2, sigma=0.5, gamma=0.25))


def test_stored_defined_family_and_model():
    family, model = load("defined-family"), load("defined-model")
    assert (family.states, family.infected) == (("R", "I", "E", "S"), ("E", "I"))
    assert model == family(beta=km.Schedule([0, 5], [2, 1]), sigma=0.5, gamma=0.25)
    assert_is_the_sample_model(model)


def test_stored_catalogue_families_and_models():
    assert load("catalogue-families") == [getattr(km.models, n) for n in km.models.__all__[:11]]
    assert load("catalogue-model") == km.models.SIR(beta=[0.2, 0.4], gamma=0.1)
    assert load("reduced-model").rhs([1, 1]) == pytest.approx([0.89, 0.09])


def test_stored_params():
    stored = b"ckermack._model.parameters\nParameters\n)\x81(dV_values\n(dVbeta\nF0.3\nssb."
    params = pickle.loads(stored)
    assert (len(params), params["β"], repr(params)) == (1, 0.3, "{'beta': 0.3}")


def test_stored_interventions():
    assert load("schedule") == km.Schedule([0, [10, 20]], [0.5, 0.25], kind="linear")
    run = km.simulate(km.models.SIR(beta=0, gamma=0), [4, 0, 0], [0, 10], pulses=[load("pulse")])
    assert run["R"].tolist() == [[0, 1], [0, 2]]


def test_stored_runs():
    run, summary = load("results/trajectory"), load("results/summary")
    assert run["I"] == pytest.approx(np.exp(-np.outer([0.5, 1], run.t)), rel=1e-5)
    assert run.to_pandas().columns.tolist() == ["S", "I", "R", "incidence"]
    assert summary.final[:, 1] == pytest.approx(np.exp([-1, -2]), rel=1e-5)
    assert (summary.peak.tolist(), summary.ok.tolist()) == ([1, 1], [True, True])


def test_stored_analyses():
    found, report = load("results/equilibria"), load("results/r0-check")
    assert found.complete
    assert [(point["S"], point.kind) for point in found] == [(100, "saddle"), (20, "stable focus")]
    assert "stable focus" in str(found)
    assert (report.r0, report.consistent) == (pytest.approx(5), True)
    assert "the disease invades" in str(report)


def test_stored_dynamics():
    diagram, chart, (cycle,) = (load(f"results/{name}") for name in ("diagram", "chart", "cycles"))
    assert [(point.kind, point.frequency) for point in diagram.points] == [
        ("hopf", pytest.approx(1))
    ]
    assert [point.kind for point in chart.points] == ["cusp"]
    assert cycle.period == pytest.approx(2 * np.pi)
    for result, label in ((diagram, "hopf"), (chart, "cusp")):
        assert label in str(result)
        assert km.plot.bifurcation(result, ax=Figure().subplots()).get_xlabel() == "a"


SAMPLES = sorted([*STORED.glob("*.pickle"), *(STORED.parent / "0.2.0").rglob("*.pickle")])


@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: str(path.relative_to(STORED.parent)))
@pytest.mark.parametrize("protocol", [2, pickle.HIGHEST_PROTOCOL])
def test_new_pickles_name_nothing_private(path, protocol):
    named = []

    class Watcher(pickle.Unpickler):
        def find_class(self, module, name):
            named.append(f"{module}.{name}")
            return super().find_class(module, name)

    sample = pickle.loads(path.read_bytes())
    Watcher(io.BytesIO(pickle.dumps(sample, protocol))).load()
    ours = [name for name in named if name.startswith("kermack")]
    assert ours or type(sample) is dict
    assert not [name for name in ours if "._" in name]


MODELS = [
    km.models.SIR(beta=[0.2, 0.4], gamma=km.Schedule([0, 5], [0.1, 0.2], kind="linear")),
    km.models.SaturatedSIRS(b=3, d=0.3, k=2, alpha=1, beta=1, gamma=1, mu=0.2).reduced(),
    km.define("S -> I : β*S*I\nI -> : lambda*func*I", infected="I")(beta=1, lambda_=0.1, func=2),
]


@pytest.mark.parametrize("model", MODELS, ids=["catalogue", "reduced", "defined"])
def test_copies_are_equal_and_stay_read_only(model):
    km.simulate(model, {"I": 1}, 1)
    for twin in (pickle.loads(pickle.dumps(model)), copy.deepcopy(model), copy.copy(model)):
        assert (twin, hash(twin), repr(twin)) == (model, hash(model), repr(model))
        arrays = [value for value in twin.params.values() if isinstance(value, np.ndarray)]
        assert not any(array.flags.writeable for array in arrays)


def test_spawned_workers_give_the_same_bits():
    calls = [(model, np.full(len(model.states), 0.5), 10) for model in MODELS]
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        runs = list(pool.map(km.simulate, *zip(*calls, strict=True)))
        family = pool.submit(km.define, "dx/dt = -k * x").result()
        error = pool.submit(km.define, "dx/dt = k x").exception()
    for run, call in zip(runs, calls, strict=True):
        assert np.array_equal(run.y, km.simulate(*call).y)
    assert family(k=2).rhs([3]) == [-6]
    assert "line 1: an operator is missing" in str(error)
