"""Odd and bad arguments get a right answer or a clear error, and results behave as values."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import kermack as km
from dynamics_cases import CLOSED_SIRS, HOPF, TREATED

MODEL = km.models.RuanWang(A=9.98, m=4, p=0.2, q=3.6)
CALLS = {
    "bifurcate": lambda model, **at: km.bifurcate(model, "beta", (0.1, 1), **at),
    "bifurcation_curves": lambda model, **at: km.bifurcation_curves(
        model, {"beta": (0.1, 1), "g": (0.1, 1)}, **at
    ),
    "limit_cycles": km.limit_cycles,
    "basins": lambda model, **at: km.basins(model, {"I": [0.1]}, **at),
}
SIRS = CLOSED_SIRS(beta=0.5, g=0.1, w=0.01)
CHAIN = "\n".join(f"X{i} -> X{i + 1} : beta * g * X{i}" for i in range(60))
BOUND = st.floats(-1e15, 1e15) | st.sampled_from([np.nan, np.inf, -1e-308, 1e300])
quick = settings(max_examples=10, phases=[Phase.generate])


@pytest.mark.parametrize("name", CALLS)
@pytest.mark.parametrize(
    ("model", "at", "error", "message"),
    [
        (CLOSED_SIRS, None, TypeError, "not a family"),
        ("SIR", None, TypeError, "model must be"),
        (SIRS.replace(w=[1, 2]), None, ValueError, "{} takes one model, not a batch"),
        (SIRS.replace(w=km.Schedule([0, 1], [1, 2])), None, ValueError, "{} needs.*time"),
        (km.define("dI/dt = beta * t - g * I")(beta=1, g=1), None, ValueError, "{} needs.*time"),
        (km.define(CHAIN)(beta=1, g=1), None, ValueError, "{} takes a model of at most 60"),
        (SIRS, None, ValueError, "{} needs at="),
        (SIRS, np.ones((2, 3)), ValueError, "at must be one state"),
        (SIRS, {"S": -1}, ValueError, "S in at must be non-negative"),
        (SIRS, {"X": 1}, ValueError, "X"),
    ],
)
def test_models_and_states_that_are_refused(name, model, at, error, message):
    with pytest.raises(error, match=message.format(name)):
        CALLS[name](model, at=at)


@pytest.mark.parametrize(
    ("parameter", "bounds", "error", "message"),
    [
        ("B", (1, 2), ValueError, "B"),
        (0, (1, 2), TypeError, "parameter must be"),
        ("A", (2, 1), ValueError, "low clearly below high"),
        ("A", (1, 1), ValueError, "low clearly below high"),
        ("A", (0, 1e200), ValueError, "width"),
        ("A", (-1, 1), ValueError, "non-negative"),
        ("A", (0, np.inf), ValueError, "finite"),
        ("A", (np.nan, 1), ValueError, "finite"),
        ("A", 3, ValueError, "pair"),
        ("A", (), ValueError, "pair"),
        ("A", (1, 2, 3), ValueError, "pair"),
        ("A", ("1", "2"), TypeError, "real number"),
        ("A", None, TypeError, "real number"),
    ],
)
def test_ranges_that_are_refused(parameter, bounds, error, message):
    with pytest.raises(error, match=message):
        km.bifurcate(MODEL, parameter, bounds)


@pytest.mark.parametrize(
    ("call", "argument", "error", "message"),
    [
        (km.bifurcation_curves, ["A", "q"], TypeError, "must map"),
        (km.bifurcation_curves, {"A": (1, 2)}, ValueError, "two parameters"),
        (km.bifurcation_curves, {"A": (1, 2), "q": (2, 1)}, ValueError, "range of q"),
        (km.basins, [1, 2], TypeError, "must map"),
        (km.basins, {}, ValueError, "at least one"),
        (km.basins, {"A": [1]}, ValueError, "A"),
        (km.basins, {"I": [-1]}, ValueError, "non-negative"),
        (km.basins, {"I": [np.nan]}, ValueError, "finite"),
        (km.basins, {"I": 1}, ValueError, "one-dimensional"),
        (km.basins, {"I": np.ones(10**6), "R": np.ones(10**6)}, ValueError, "GB"),
    ],
)
def test_grids_that_are_refused(call, argument, error, message):
    with pytest.raises(error, match=message):
        call(MODEL, argument)


def test_basins_that_have_no_meaning_are_refused():
    with pytest.raises(ValueError, match="leave a state"):
        km.basins(SIRS, {"S": [1], "I": [1], "R": [1]}, at=[1, 0, 0])
    with pytest.raises(ValueError, match="line"):
        km.basins(km.models.SIR(beta=1, gamma=0.1), {"I": [0.1]}, at=[1, 0, 0])


@pytest.mark.parametrize("bounds", [[2, 5], np.array([2, 5], dtype=np.float32), range(2, 6, 3)])
def test_any_pair_of_numbers_is_a_range(bounds):
    assert km.bifurcate(TREATED(b=3), "b", bounds).points[1].value == pytest.approx(4)


def test_the_value_that_the_range_replaces_may_be_anything():
    assert len(km.bifurcate(TREATED(b=[1, 2]), "b", (2, 5)).points) == 2


@quick
@given(st.integers(-30, 30), st.integers(-30, 30), st.integers(-30, 30))
def test_units_do_not_matter(state, parameter, time):
    text = "-> I : w * (b / u) * I * (1 - I / N) \n I -> : w * (I + 3 * I / (1 + 10 * I / N))"
    N, u = 10.0**state, 10.0**parameter
    model = km.define(text, infected=["I"])(b=3 * u, u=u, N=N, w=10.0**time)
    fold, crossing = km.bifurcate(model, "b", (0, 6 * u)).points
    assert (fold.value / u, crossing.value / u) == pytest.approx((2.4761555, 4))
    assert crossing.backward
    fates = km.basins(model, {"I": N * np.array([0.06, 0.07])})
    assert fates.values.tolist() == [0, 1]


@quick
@given(st.integers(-20, 20), st.integers(-20, 20), st.sampled_from([-1, 1]))
def test_cycles_of_any_size_and_speed(size, speed, sign):
    radius, w = 10.0**size, 10.0**speed
    (cycle,) = km.limit_cycles(HOPF(mu=0.1 * sign * w, a=-0.1 * sign * w / radius**2, b=0, w=w))
    assert (cycle["x"].max() / radius, cycle.period * w) == pytest.approx((1, 2 * np.pi))
    assert cycle.multipliers == pytest.approx([np.exp(-0.4 * np.pi * sign)])


@quick
@given(BOUND, BOUND)
def test_any_range_gives_the_right_points_or_an_error(low, high):
    try:
        found = km.bifurcate(TREATED(b=3), "b", (low, high))
    except ValueError as error:
        assert "range of b" in str(error)  # noqa: PT017
    else:
        expected = [value for value in (2.4761555, 4) if low <= value <= high]
        assert [point.value for point in found.points] == pytest.approx(expected)


def test_threads_get_the_same_answer():
    models = [MODEL.replace(A=A) for A in (9.9, 9.98, 10.05, 10.1)]
    with ThreadPoolExecutor(4) as pool:
        together = [cycles[0].period for cycles in pool.map(km.limit_cycles, models)]
    assert together == [km.limit_cycles(model)[0].period for model in models]


def test_results_print_and_pickle():
    diagram, cycles = km.bifurcate(TREATED(b=3), "b", (0, 6)), km.limit_cycles(MODEL)
    assert repr(diagram).splitlines()[:4] == [
        "Bifurcations for b from 0 to 6",
        "Points:",
        "  fold at b = 2.47615549 (I = 0.248074)",
        "  backward transcritical at b = 4 (I = 0)",
    ]
    assert repr(cycles).startswith("1 limit cycle found\n  unstable cycle of period 3.982727")
    for result in (diagram, cycles):
        assert repr(pickle.loads(pickle.dumps(result))) == repr(result)
