"""Endemic states that size, a count or a line of equilibria could hide."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import kermack as km
from analysis.literature import CASES, ageing_bands, deaths
from kermack._analysis.solvers import Roots, single
from kermack._analysis.steady_states import finding

pytestmark = pytest.mark.filterwarnings("error")


def test_ten_ageing_bands():
    model, at = ageing_bands(10), {f"S{i}": 1e6 for i in range(10)}
    point = km.equilibria(model, at)[-1]
    assert_allclose([point["S0"], point["I0"]], [517885.85, 821.8750], rtol=1e-7)
    assert point.isolated
    assert_allclose(km.endemic_state(model, at), point.state)


def test_a_total_is_found_however_long_the_chain():
    with pytest.raises(ValueError, match="conserves a total of S0"):
        km.endemic_state(ageing_bands(25))


MEASLES = """
    dS/dt = m * N - 1800 * S * I / N - m * S
    dE/dt = 1800 * S * I / N - (35.84 + m) * E
    dI/dt = 35.84 * E - (100 + m) * I
    dR/dt = 100 * I - m * R
    dN/dt = m * N - m * (S + E + I + R)
"""


@pytest.mark.parametrize("at", [{"S": 1e5, "N": 1e5}, {"S": 6e4, "I": 10, "R": 39990, "N": 1e5}])
def test_a_population_size_that_is_a_state(at):
    model = km.define(MEASLES, infected=["E", "I"])(m=0.02)
    for state in (
        km.endemic_state(model, at),
        km.endemic_state(model.replace(m=[0.02, 0.03]), at)[0],
        km.equilibria(model, at)[-1].state,
    ):
        assert_allclose(state[[0, 2, 4]], [5559.768, 18.87374, 1e5], rtol=1e-6)
    assert [(point["N"], point.stable) for point in km.equilibria(model, at)] == [
        (1e5, False),
        (1e5, True),
    ]


def test_states_that_do_not_quite_add_up_to_n():
    model = km.define(MEASLES, infected=["E", "I"])(m=0.02)
    rounded = {"S": 1 / 17.3, "I": 1e-4, "R": 1 - 1 / 17.3 - 1e-4, "N": 1}
    assert km.endemic_state(model, rounded)[0] == pytest.approx(0.05559768)
    seeded = {"S": 1e5, "I": 1, "N": 1e5}
    assert km.r0(model, seeded) == pytest.approx(1 / 0.05559768)
    with pytest.warns(UserWarning, match="never settles.* add up"):
        assert np.isnan(km.endemic_state(model, seeded)).all()
    with pytest.raises(ValueError, match="needs at="):
        km.r0(model)


@pytest.mark.parametrize("share", ["(I + J)", "tanh(I + J)"])
def test_at_chooses_the_mix_of_two_equal_strains(share):
    text = f"-> S : 1; S -> : S; f = 4 * S * {share} / (I + J); S -> I : f * I; S -> J : f * J"
    model = km.define(text + deaths("I J", 1), infected=["I", "J"])()
    _, I, J = km.endemic_state(model, {"S": 1, "I": 0.03, "J": 0.01})
    assert pytest.approx(3, rel=1e-4) == I / J


SIRD = "N = S + I + R; -> S : 10; S -> I : b * S * I / N; I -> R : 0.1 * I; I -> D : 0.02 * I"
SIRD += deaths("S I R", 0.01)
ENDEMIC = [229.1667, 59.29487, 592.9487]


@pytest.mark.parametrize(
    ("more", "infected"),
    [
        ("", ["I"]),
        ("", ["I", "D"]),
        ("; dC/dt = b * S * I / N", ["I"]),
        ("; dC/dt = b * S * I / N; dX/dt = 0.11 * I", ["I"]),
        ("; dC/dt = tanh(I)", ["I"]),
    ],
)
def test_counts_grow_beside_an_endemic_state(more, infected):
    model = km.define(SIRD + "\n" + more.lstrip("; "), infected=infected)(b=0.5)
    order = [model.states.index(name) for name in "SIRDCX" if name in model.states]
    expected = ENDEMIC + [np.inf] * (len(order) - 3)
    assert_allclose(km.endemic_state(model)[order], expected, rtol=1e-6)
    batch = km.endemic_state(model.replace(b=[0.5, 0.01]))[:, order]
    assert_allclose(batch, [expected, np.full(len(order), np.nan)], rtol=1e-6)
    free, endemic = found = km.equilibria(model, {"D": 7})
    assert (free["S"], free["D"], free.kind, free.endemic) == (1000, 7, "saddle", False)
    assert (endemic["D"], endemic.kind, found.complete) == (np.inf, "stable focus", True)
    assert "count that grows" in str(found)


def test_a_count_beside_a_closed_population():
    text = "S -> I : 2 * S * I; I -> S : I; dC/dt = 2 * S * I; dD/dt = I"
    model = km.define(text, infected=["I"], states=list("SICD"))()
    assert_allclose(km.endemic_state(model, {"S": 2}), [0.5, 1.5, np.inf, np.inf])


@pytest.mark.parametrize("force", ["2 * I", "1 - exp(-2 * I)"])
def test_an_epidemic_that_uses_up_a_closed_population_has_no_endemic_state(force):
    text = f"S -> I : S * ({force}); I -> S : I; I -> D : 0.1 * I"
    model = km.define(text, infected=["I"])()
    assert np.isnan(km.endemic_state(model, {"S": 2})).all()
    assert km.equilibria(model, {"S": 2}).complete


def test_a_run_finds_what_the_search_misses(monkeypatch):
    model = CASES["Poisson exposure"].model()
    expected, search, calls = km.endemic_state(model), single.search, []

    def blind_at_first(system, anchor):
        calls.append(anchor)
        found = search(system, anchor).found
        return Roots([root for root in found if len(calls) > 1 or not root.state[1]], False)

    monkeypatch.setattr(single, "search", blind_at_first)
    monkeypatch.setattr(finding, "follow_branch", lambda *_: [])
    assert_allclose(km.endemic_state(model), expected)
    assert_allclose(calls[1], expected, rtol=1e-4)


@pytest.mark.parametrize("closed", [False, True])
@pytest.mark.parametrize("form", ["flows", "equations"])
def test_an_unstable_state_inside_a_steep_response(form, closed):
    text = "f = 0.3 * (1 - 0.45 * (1 + tanh((I - 600) / 1e-3))) * S * I / 6e7; "
    births = "0.001 * (S + E + I + R)" if closed else "6e4"
    if form == "flows":
        text += f"-> S : {births}; S -> E : f; E -> I : E / 5; I -> R : I / 10"
        text += deaths("S E I R", 0.001)
    else:
        text += f"dS/dt = {births} - f - S / 1000; dE/dt = f - 0.201 * E; "
        text += "dI/dt = E / 5 - 0.101 * I; dR/dt = I / 10 - R / 1000"
    state = km.endemic_state(
        km.define(text, infected=["E", "I"], states=list("SEIR"))(), {"S": 6e7}
    )
    assert_allclose(state, [6e7 - 60903, 303, 600, 6e4], rtol=1e-5)


def test_none_found_is_not_none_exists():
    family = km.define("-> I : b * I * (2 - exp(-I)); I -> : I", infected=["I"])
    for b in (2, [2, 0.1]):
        with pytest.warns(UserWarning, match="none was found"):
            assert np.isnan(km.endemic_state(family(b=b))).all()
    assert "there may well be an endemic state" in str(km.equilibria(family(b=2)))
    assert np.isnan(km.endemic_state(family(b=[0.1, 0.2]))).all()
