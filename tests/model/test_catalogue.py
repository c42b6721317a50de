"""The compiled families against published values, the reference, and retyped equations."""

import numpy as np
import pytest

import kermack as km
from catalogue_cases import CASES, build, case_id

each_case = pytest.mark.parametrize("case", CASES, ids=case_id)


def sirs(births, recovery, waning, new):
    return f"""
        new = {new}
        S' = {births} - d*S - new + {waning}*R
        I' = new - (d + {recovery})*I
        R' = {recovery}*I - (d + {waning})*R
    """


# The papers' equations, where the package has flows.
EQUATIONS = {
    "SIR": "S' = -beta*S*I; I' = beta*S*I - gamma*I; R' = gamma*I",
    "StandardSIR": "new = beta*S*I/(S+I+R); S' = -new; I' = new - gamma*I; R' = gamma*I",
    "SEIR": """
        new = beta*S*I/(S+E+I+R)
        S' = -new; E' = new - sigma*E; I' = sigma*E - gamma*I; R' = gamma*I
    """,
    "VitalSIR": sirs("d*N", "gamma", "0", "beta*S*I"),
    "SaturatedSIRS": sirs("b", "mu", "gamma", "k*S*I/(1 + alpha*S + beta*I)"),
    "GeneralizedSIRS": sirs("b", "mu", "gamma", "k*S*I/(rho + beta*I)"),
    "PowerSIRS": sirs("B", "gamma", "nu", "k*I^l*S/(1 + alpha*I^h)"),
    "SaturatedScaled": "x' = p*x*(A - x - y)/(1 + q*x - r*y) - m*x; y' = s*x - y",
    "RuanWang": "I' = I^2*(A - I - R)/(1 + p*I^2) - m*I; R' = q*I - R",
    "LogisticSIRS": """
        S' = (A - nu)*S - k*S^2 - beta*S*I + phi*R
        I' = beta*S*I - C1*I
        R' = C2*I - delta*R + nu*S
    """,
    "LogisticScaled": "S' = g*S - h*S^2 - S*I + e*R; I' = S*I - I; R' = I - f*R + v*S",
}
each_family = pytest.mark.parametrize("name", km.models.__all__)
SIRS_FAMILIES = ["VitalSIR", "SaturatedSIRS", "GeneralizedSIRS", "PowerSIRS"]


def retyped(name, model):
    return km.define(EQUATIONS[name], infected=model.infected)(**model.params)


def random_model(name, shape=(), **fixed):
    family, rng = getattr(km.models, name), np.random.default_rng(7)
    params = {key: rng.uniform(0.2, 0.9, shape) for key in family.parameters}
    for key in {"C1", "delta"}.intersection(params):
        params[key] += 1
    return family(**params | fixed)


def random_states(model, *shape):
    return np.random.default_rng(8).uniform(0.05, 1, (*shape, len(model.states)))


def member(model, index):
    return model.replace(**{key: value[index] for key, value in model.params.items()})


def assert_close(found, expected, tolerance):
    assert np.shape(found) == np.shape(expected)
    assert np.abs(found - np.asarray(expected)).max() <= tolerance * np.abs(expected).max()


def test_the_cases_and_the_retyped_equations_cover_the_catalogue():
    assert {case["model"] for case in CASES} == set(EQUATIONS) == set(km.models.__all__)


@each_case
def test_published_jacobians_and_trajectories(case, isa):
    model = build(case)
    for twin in (model, retyped(case["model"], model)):
        assert_close(twin.jacobian(case["y0"]), case["jacobian_at_y0"], 1e-13)
        assert_close(km.simulate(twin, case["y0"], case["t"], rtol=1e-11).y, case["y"], 1e-8)
        assert_close(km.simulate(twin, case["y0"], case["t"]).y, case["y"], 1e-4)


@each_family
def test_rates_and_jacobians_match_the_reference_and_the_retyped_model(name, isa):
    model = random_model(name, 19)
    y, twin = random_states(model, 19), retyped(name, model)
    for call in ("rhs", "jacobian"):
        plain = [getattr(km.reference, call)(member(model, i), y[i]) for i in range(19)]
        assert_close(getattr(model, call)(y), plain, 1e-14)
        assert_close(getattr(twin, call)(y), plain, 1e-14)


@each_family
def test_rates_and_jacobians_match_the_reference_where_states_are_empty(name, isa):
    model = random_model(name, **({"l": 1.5, "h": 1} if name == "PowerSIRS" else {}))
    size = len(model.states)
    for present in np.ndindex((2,) * size):
        y = random_states(model) * present
        assert model.rhs(y) == pytest.approx(km.reference.rhs(model, y), abs=1e-14)
        assert model.jacobian(y) == pytest.approx(km.reference.jacobian(model, y), abs=1e-14)


@pytest.fixture(scope="module")
def reference_runs():
    runs = {}
    for name in km.models.__all__:
        model = random_model(name, 3)
        options = {"t": [0, 0.3, 2, 5], "rtol": 1e-10, "incidence": True}
        y0 = random_states(model, 3) / 10
        plain = [km.reference.simulate(member(model, i), y0[i], **options) for i in range(3)]
        runs[name] = model, y0, options, plain
    return runs


@each_family
@pytest.mark.parametrize("method", ["dopri5", "dop853", "rosenbrock"])
def test_trajectories_and_incidence_match_the_reference(name, method, reference_runs, isa):
    model, y0, options, plain = reference_runs[name]
    for twin in (model, retyped(name, model)):
        run = km.simulate(twin, y0, method=method, **options)
        assert_close(run.y, [one.y for one in plain], 1e-8)
        assert_close(run.incidence, [one.incidence for one in plain], 1e-7)


@pytest.mark.parametrize("name", ["SIR", "StandardSIR", "SEIR"])
def test_closed_populations_keep_their_total(name, isa):
    model = random_model(name, 11)
    y0 = random_states(model, 11)
    totals = km.simulate(model, y0, 100).y.sum(axis=-1)
    assert_close(totals, np.broadcast_to(y0.sum(axis=-1, keepdims=True), totals.shape), 1e-13)


def settled_total(model):
    p = model.params
    return p["N"] if "N" in p else p.get("b", p.get("B")) / p["d"]


@pytest.mark.parametrize("name", SIRS_FAMILIES)
def test_open_populations_tend_to_births_over_deaths(name, isa):
    model = random_model(name)
    run, total = km.simulate(model, [3, 2, 1], 10, rtol=1e-10), settled_total(model)
    assert_close(run.y.sum(axis=-1), total + (6 - total) * np.exp(-model.params["d"] * run.t), 1e-9)


def start_on_the_plane(model):
    return np.multiply.outer(settled_total(model), [0.6, 0.3, 0.1])


@pytest.mark.parametrize("name", SIRS_FAMILIES)
def test_reduced_models_follow_the_full_ones(name, isa):
    model = random_model(name, 5)
    y0, planar = start_on_the_plane(model), model.reduced()
    assert (planar.states, planar.infected) == (("I", "R"), ("I",))
    full = km.simulate(model, y0, 10, rtol=1e-11, incidence=True)
    run = km.simulate(planar, y0[:, 1:], 10, rtol=1e-11, incidence=True)
    assert_close(run.y, full.y[..., 1:], 1e-9)
    assert_close(run.incidence, full.incidence, 1e-7)
    assert_close(
        planar.jacobian(y0[:, 1:])[0], km.reference.jacobian(member(planar, 0), y0[0, 1:]), 1e-14
    )


@pytest.mark.parametrize(
    ("name", "fixed", "target"),
    [
        ("SaturatedSIRS", {}, "SaturatedScaled"),
        ("GeneralizedSIRS", {}, "SaturatedScaled"),
        ("PowerSIRS", {"l": 2, "h": 2}, "RuanWang"),
        ("LogisticSIRS", {}, "LogisticScaled"),
    ],
)
def test_rescaled_models_follow_the_originals(name, fixed, target, isa):
    model, times = random_model(name, **fixed), np.linspace(0, 10, 6)
    scaled, scale = model.rescaled()
    assert scaled == getattr(km.models, target)(**scaled.params)
    y0 = start_on_the_plane(model) if name in SIRS_FAMILIES else random_states(model)
    kept = slice(-len(scaled.states), None)
    run = km.simulate(scaled, y0[kept] * scale.state, times * scale.time, rtol=1e-11)
    assert_close(run.y, km.simulate(model, y0, times, rtol=1e-11).y[:, kept] * scale.state, 1e-9)


def test_a_batch_is_rescaled_member_by_member():
    model = random_model("SaturatedSIRS", k=[[1], [2]], mu=[0.1, 0.2, 0.3])
    scaled, scale = model.rescaled()
    one, its_scale = model.replace(k=2, mu=0.3).rescaled()
    assert (scale.state.shape, scale.time.shape) == ((2, 3, 2), (2, 3))
    assert scale.state[1, 2].tolist() == its_scale.state.tolist()
    assert scaled.rhs([1, 2])[1, 2].tolist() == one.rhs([1, 2]).tolist()


CHANGING = km.Schedule([0, 1], [0.5, 0.6])


@pytest.mark.parametrize(
    ("name", "fixed", "call", "words"),
    [
        ("SIR", {}, "reduced", "no planar form"),
        ("VitalSIR", {}, "rescaled", "no rescaled form"),
        ("SaturatedSIRS", {"d": 0}, "reduced", "d .* must be positive"),
        ("SaturatedSIRS", {"b": CHANGING}, "reduced", "b must not be a Schedule"),
        ("SaturatedSIRS", {"k": CHANGING}, "rescaled", "k is a Schedule"),
        ("SaturatedSIRS", {"k": 0}, "rescaled", "k must be positive"),
        ("SaturatedSIRS", {"k": 1e-320}, "rescaled", "must be finite"),
        ("PowerSIRS", {"l": 1, "h": 2}, "rescaled", "l must be 2; got 1"),
        ("LogisticSIRS", {"C2": 0}, "rescaled", "C2 must be positive"),
        ("LogisticSIRS", {"C2": 1e-320, "nu": 0}, "rescaled", "factor must be finite"),
    ],
)
def test_forms_that_do_not_exist_are_refused(name, fixed, call, words):
    with pytest.raises(ValueError, match=words):
        getattr(random_model(name, **fixed), call)()


def test_a_reduced_model_keeps_a_schedule_that_leaves_the_total_alone():
    model = random_model("SaturatedSIRS", k=CHANGING)
    y0 = start_on_the_plane(model)
    run = km.simulate(model.reduced(), y0[1:], 3, rtol=1e-10)
    assert_close(run.y, km.simulate(model, y0, 3, rtol=1e-10).y[:, 1:], 1e-8)
