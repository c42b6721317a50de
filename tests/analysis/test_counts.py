"""States that gather for ever while the disease is at rest."""

import numpy as np
import pytest

import kermack as km
from kermack._dynamics.subject import examine

# S = 0.5 / b and I = 2 - 0.1 / b, whatever is counted beside them.
OPEN = "infected: I; b = 0.2; -> S : 1; S -> : 0.1 * S; S -> I : b * S * I; I -> D : 0.5 * I;"
INF, NAN = np.inf, np.nan


@pytest.mark.parametrize(
    ("more", "counts"),
    [
        ("dY/dt = D", [INF, INF]),
        ("dZ/dt = -Y^8; dY/dt = D", [INF, -INF, INF]),
        ("dY/dt = 1 - D", [INF, -INF]),
        ("w = 0; D -> : w * D", [INF]),
        ("w = 0; D -> S : w * D / 7", [INF]),
        ("w = 0; D -> B : w * D", [INF, 0]),
        ("f = 0; I -> B : f * I", [INF, 0]),
        ("p = 1; D -> S : (1 - p) * D", [INF]),
        ("on = 0; D -> S : if(on > 0, D, 0)", [INF]),
    ],
)
def test_chained_counts_and_closed_exits_leave_the_endemic_state(more, counts):
    model = km.define(OPEN + more)()
    np.testing.assert_allclose(km.endemic_state(model), [2.5, 1.5, *counts])
    np.testing.assert_allclose(km.equilibria(model)[-1].state, [2.5, 1.5, *counts])
    np.testing.assert_allclose(
        km.endemic_state(model.replace(b=[0.01, 0.4])),
        [[NAN] * len(model.states), [1.25, 1.75, *counts]],
    )
    assert km.check_r0(model).consistent


def test_an_exit_may_be_closed_in_part_of_a_batch():
    model = km.define(OPEN + "D -> : w * D")(w=[0, 0.25])
    np.testing.assert_allclose(km.endemic_state(model), [[2.5, 1.5, INF], [2.5, 1.5, 3]])


def test_a_count_at_rest_still_feeds_the_next():
    model = km.define(OPEN + "dY/dt = D")()
    assert km.equilibria(model)[0].state.tolist() == [10, 0, 0, 0]
    assert km.equilibria(model, at={"D": 3})[0].state.tolist() == [10, 0, 3, INF]


def test_a_clock_has_no_value_where_nothing_is_endemic():
    assert np.isnan(km.endemic_state(km.define(OPEN + "dx/dt = 1")(b=0.01))).all()


@pytest.mark.parametrize(
    ("more", "r0"),
    [("S -> D : 0.1 * S; dY/dt = D", 2), ("w = 0; S -> V : 0.3 * S; V -> S : w * V", 1)],
)
def test_r0_needs_no_count_to_rest(more, r0):
    model = km.define(OPEN + more)()
    assert km.r0(model) == pytest.approx(r0)
    assert float(km.r0_formula(model).subs({"b": 0.2})) == pytest.approx(r0)


@pytest.mark.parametrize("more", ["dM/dt = D - M", "D -> M : D; M -> D : M"])
def test_other_restless_states_are_named(more):
    model = km.define(OPEN + more)()
    with pytest.warns(match="NaN for D, M, which have no effect"):
        np.testing.assert_allclose(km.endemic_state(model), [2.5, 1.5, NAN, NAN])
    with pytest.warns(match="NaN for D, M"):
        states = km.endemic_state(model.replace(b=[0.01, 0.4]))
    np.testing.assert_allclose(states, [[NAN] * 4, [1.25, 1.75, NAN, NAN]])


def test_a_varied_exit_is_open_although_it_starts_at_zero():
    model = km.define(OPEN + "D -> S : w * D; S -> : 0.01 * S * I")(w=0)
    assert not examine(model, None, "bifurcate", {"w": (0, 1)}).counts
