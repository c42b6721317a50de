import warnings

import libsbml
import numpy as np
import pytest

import kermack as km
from catalogue_cases import CASES, build

SIR = km.models.SIR(beta=5e-4, gamma=0.1)
START = {"S": 990, "I": 10}
POLICY = """
    infected: I
    N0 = 1e4; I0 = 10; γ = 1/7
    S(0) = N0 - I0; I(0) = I0
    beta = if(closed > 0, 0.06, 0.4)
    busy = I > 200
    S -> I : beta * S * I / N0
    I -> R : γ * I * (1 + 0.1 * busy * 0)
    when I > 300 : closed = 1, count = count + 1
    when I < 100 : closed = 0
"""
GROUPS = """
    a, b in {"0-14", "15-64", "65+"}
    N[a] = S[a] + I[a] + R[a]
    S[a] -> I[a] : S[a] * sum(C[a, b] * I[b] / N[b] for b)
    I[a] -> R[a] : gamma * I[a]
"""
FUNCTIONS = """
    dx/dt = lgamma(t + 0.3) + mod(t, 7.3) + floor(t / 11.1) - max(t, 3, pi) + sqrt(t) - abs(-t)
    dy/dt = if(t > 5.5 and not t > 9.5 or t < 0.5, tanh(t), atan(t)) - y^3
    A -> 2 B + 0.5 C : 0.1 * A
"""
groups = km.define(GROUPS, infected=["I"])(C=0.05 + 0.3 * np.eye(3), gamma=0.2)
RUNS = {
    "steps": (SIR.replace(beta=km.Schedule([5, 14, 14, 34], [5e-4, 0, 1e-4, 9e-4])), START, ()),
    "ramps": (SIR.replace(gamma=km.Schedule([5, 9, 9, 30], [0, 1, 0, 0.3], "linear")), START, ()),
    "pulses": (SIR, START, [km.Pulse(5.5, "S", "R", 0.3), km.Pulse(5.5, "R", None, 0.5),
                            km.Pulse(0.25, None, "I", amount=5, every=10),
                            km.Pulse(20.5, "S", "R", amount=100, every=3)]),
    "policy": (km.define(POLICY)(I0=20), None, ()),
    "part of a start": (km.define(POLICY)(), {"I": 50}, ()),
    "groups": (groups, {"S": [300, 700, 0], "I[0-14]": 5}, km.Pulse(9.5, "S", "R", 0.2)),
    "functions": (km.define(FUNCTIONS)(), {"A": 5}, ()),
} | {case["model"]: (build(case), case["y0"], ()) for case in CASES}  # fmt: skip
TIMES = np.linspace(0, 60, 31)


@pytest.fixture(params=RUNS)
def written(request, tmp_path):
    """The file, the model, and its own trajectory."""
    model, y0, pulses = RUNS[request.param]
    km.write_sbml(model, tmp_path / "model.xml", y0, pulses=pulses)
    return (
        str(tmp_path / "model.xml"),
        model,
        km.simulate(model, y0, TIMES, pulses=pulses, rtol=1e-11).y,
    )


def assert_same(got, expected):
    np.testing.assert_allclose(got, expected, rtol=1e-5, atol=1e-7 * np.abs(expected).max())


def test_the_file_is_consistent_and_reads_back(written):
    path, model, expected = written
    document = libsbml.readSBML(path)
    assert (document.getLevel(), document.getVersion()) == (3, 2)
    assert document.checkConsistency() == 0, document.getErrorLog().toString()
    back = km.read_sbml(path)
    assert len(back.infected) == len(model.infected)
    assert_same(km.simulate(back, None, TIMES, rtol=1e-11).y[:, : len(model.states)], expected)


def test_libroadrunner_runs_the_file_alike(written):
    roadrunner = pytest.importorskip("roadrunner")
    path, _, expected = written
    peer = roadrunner.RoadRunner(path)
    peer.integrator.relative_tolerance, peer.integrator.absolute_tolerance = 1e-11, 1e-14
    document = libsbml.readSBML(path)
    ids = [species.getId() for species in document.getModel().getListOfSpecies()]
    assert_same(peer.simulate(0, 60, 31, ids), expected)


def test_names_values_and_r0_survive_exactly(tmp_path):
    model = km.models.SEIR(beta=1 / 3, sigma=0.1 + 0.2, gamma=1e-7 / 7)
    km.write_sbml(model, tmp_path / "a.xml", START)
    back = km.read_sbml(tmp_path / "a.xml")
    assert (back.states, back.infected) == (model.states, model.infected)
    assert {name: back.params[name] for name in model.params} == dict(model.params)
    assert km.r0(back, at=START) == pytest.approx(km.r0(model, at=START), rel=1e-12)


def test_starts_stay_formulas(tmp_path):
    km.write_sbml(km.define(POLICY)(), tmp_path / "a.xml")
    back = km.read_sbml(tmp_path / "a.xml").replace(I0=3)
    assert km.simulate(back, None, 1).y[0, :2].tolist() == [9997, 3]


def test_labels_stay_text(tmp_path):
    labels = ["<a&b>", "a b", "a_b", "é"]
    model = km.define("g in groups; X[g] -> : X[g]", dims={"groups": labels})()
    km.write_sbml(model, tmp_path / "a.xml", {"X": [1, 2, 3, 4]})
    document = libsbml.readSBML(str(tmp_path / "a.xml"))
    assert tuple(s.getName() for s in document.getModel().getListOfSpecies()) == model.states
    assert km.simulate(km.read_sbml(tmp_path / "a.xml"), None, 1).y[0].tolist() == [1, 2, 3, 4]


def test_long_schedules_and_sums_read_back(tmp_path):
    family = km.define("dx/dt = k" + " - 0.5 * k + t - t" * 400)
    km.write_sbml(family(k=km.Schedule(np.arange(3000), np.arange(3000))), tmp_path / "a.xml")
    assert km.read_sbml(tmp_path / "a.xml").rhs([0], 2500.5) == -199 * 2500


@pytest.mark.parametrize(
    ("model", "y0", "message"),
    [
        (SIR.replace(beta=[1, 2]), START, "one model; got a batch"),
        (SIR, {"S": [1, 2]}, "one start"),
        (SIR.replace(beta=km.Schedule(["2020-03-01"], [1])), START, "no dates.*beta"),
    ],
)
def test_what_sbml_cannot_hold_is_refused(tmp_path, model, y0, message):
    with pytest.raises(ValueError, match=message):
        km.write_sbml(model, tmp_path / "a.xml", y0)
    assert not list(tmp_path.iterdir())


def test_a_copy_may_go_negative_only_where_the_original_may(tmp_path):
    def copy(text):
        km.write_sbml(km.define(text)(), tmp_path / "doses.xml", {"S": 500})
        return km.read_sbml(tmp_path / "doses.xml")

    assert km.simulate(copy("signed: S; S -> V : 100"), None, 10)["S"][-1] == pytest.approx(-500)
    with pytest.raises(km.IntegrationError, match="S would go negative"):
        km.simulate(copy("S -> V : 100"), None, 10)


@pytest.mark.parametrize("condition", ["t == 10", "mod(t, 7) == 0", "X == 50"])
def test_an_instant_that_other_programs_may_miss_gives_a_warning(condition, tmp_path):
    text = "-> X : 1; when {} : n = n + 1"
    with pytest.warns(UserWarning, match="only for an instant"):
        km.write_sbml(km.define(text.format(condition))(), tmp_path / "a.xml")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        km.write_sbml(km.define(text.format("n == 0 and floor(t) == 3"))(), tmp_path / "a.xml")
