"""R0 of indexed models that are too large to write out, against closed forms and dense algebra."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import kermack as km
from kermack._analysis.threshold.groups import equations

AGES = """
    a, b in bands; k in 1..2; infected: E, I
    N[a] = S[a] + sum(E[a, k] for k) + I[a] + R[a]
    S[a] -> E[a, 1] : q * S[a] * sum(C[a, b] * I[b] / N[b] for b)
    E[a, k] -> E[a, k + 1] : 0.5 * E[a, k]
    E[a, 2] -> I[a] : 0.5 * E[a, 2]
    I[a] -> R[a] : gamma[a] * I[a]
"""
PATCHES = """
    p, r in bands; infected: I
    S[p] -> I[p] : S[p] * (beta[p] * I[p] + sum(M[p, r] * I[r] for r))
    I[p] -> R[p] : I[p]
"""
TRAVEL = """
    p, r in bands; infected: I
    S[p] -> I[p] : beta[p] * S[p] * I[p]
    I[p] -> R[p] : I[p]
    I[p] -> I[r] : M[p, r] * I[p]
"""
SIR = "a, b in bands; S[a] -> I[a] : S[a] * sum(C[a, b] * I[b] for b); I[a] -> R[a] : g * I[a]"


def define(text, count, **options):
    return km.define(text, dims={"bands": count}, **options)


def radius(matrix):
    return np.abs(np.linalg.eigvals(matrix)).max()


def contacts(count):
    random = np.random.default_rng(count)
    return random.uniform(0, 24 / count, (count, count)), random.uniform(2e4, 9e4, count)


def network(count):
    """Each patch has links from five others, anywhere, whose weights add up to 1."""
    random = np.random.default_rng(count)
    links = (np.repeat(np.arange(count), 5), random.integers(count, size=5 * count))
    weights = random.dirichlet(np.ones(5), count).ravel()
    return sparse.csr_array((weights, links), (count, count))


def line(count, onward, back):
    return sparse.csr_array(sparse.diags([onward, back], [1, -1], (count, count)))


def test_dense_groups_alone_and_in_a_batch():
    (matrix, sizes), gamma = contacts(300), np.linspace(0.1, 0.3, 300)
    model = define(AGES, 300)(q=0.03, C=matrix, gamma=gamma)
    expected = radius(0.03 * matrix / gamma)
    assert km.r0(model) == pytest.approx(expected, rel=1e-10)
    batch = model.replace(q=[0, 0.03, 0.06], C=[[matrix], [2 * matrix]])
    assert_allclose(km.r0(batch, {"S": sizes}), expected * np.array([[0, 1, 2], [0, 2, 4]]))
    report = km.check_r0(model, {"S": sizes, "I[3]": 10})
    assert (report.r0, report.invades, report.consistent) == (pytest.approx(expected), True, True)
    report = km.check_r0(model.replace(q=0.01))
    assert (report.invades, report.consistent) == (False, True)
    assert "not checked" in str(report)


def test_a_group_with_nobody_in_it():
    matrix, sizes = contacts(40)
    sizes[[0, 7]], rest = 0, np.delete(np.arange(40), [0, 7])
    found = km.r0(define(AGES, 40)(q=0.03, C=matrix, gamma=0.2), {"S": sizes})
    assert found == pytest.approx(radius(0.15 * matrix[np.ix_(rest, rest)]))


def test_rt_along_a_batch_of_runs_with_a_schedule():
    matrix, sizes = contacts(40)
    model = define(AGES, 40)(
        q=[0.03, 0.05], C=km.Schedule([0, 70], [matrix, matrix / 2]), gamma=0.2
    )
    run = km.simulate(model, {"S": sizes, "I": 10}, [0, 60, 120])
    shares = run["S"] / run["N"] * np.outer([0.03, 0.05], [1, 1, 0.5])[..., None]
    expected = [[radius(share[:, None] * matrix / 0.2) for share in row] for row in shares]
    assert_allclose(km.rt(model, run), expected, rtol=1e-9)


@pytest.mark.parametrize("count", [50, 6000])
def test_a_sparse_network_with_a_planted_answer(count):
    # With beta = 2 - M x / x, the positive vector x is an eigenvector for 2.
    x, links = np.random.default_rng(0).uniform(1, 2, count), 0.3 * network(count)
    model = define(PATCHES, count)(beta=2 - links @ x / x, M=links)
    assert km.r0(model, {"S": 1}) == pytest.approx(2, rel=1e-9)
    # The same with V x, where the infected travel.
    links = links.T
    model = define(TRAVEL, count)(beta=3 * (1 + links.sum(axis=1) - links.T @ x / x), M=links)
    assert km.r0(model, {"S": 1}) == pytest.approx(3, rel=1e-9)
    # Travel that keeps everyone leaves the same rates everywhere as they are.
    assert km.r0(model.replace(beta=2.5), {"S": 1}) == pytest.approx(2.5, rel=1e-9)


@pytest.mark.parametrize(("onward", "back"), [(0.3, 0.3), (0.5, 0.01), (0.5, 0)])
@pytest.mark.parametrize("count", [60, 3000])
def test_a_line_of_patches_with_a_drift(count, onward, back):
    model = define(PATCHES, count)(beta=0.8, M=line(count, onward, back))
    expected = 0.8 + 2 * np.sqrt(onward * back) * np.cos(np.pi / (count + 1))
    assert km.r0(model, {"S": 1}) == pytest.approx(expected, rel=1e-9)


def test_a_total_over_all_patches_fills_no_matrix():
    text = """
        p in bands; infected: I
        N = sum(S[p] + I[p] for p)
          -> S[p] : 0.01 * N * share[p]
        S[p] -> I[p] : 0.3 * S[p] * sum(I[p] for p) / N
        I[p] -> S[p] : 0.09 * I[p]
        S[p] -> : 0.01 * S[p]
        I[p] -> : 0.01 * I[p]
    """
    model = define(text, 20_000)(share=np.random.default_rng(0).dirichlet(np.ones(20_000)))
    assert km.r0(model, {"S": 10}) == pytest.approx(3)
    assert km.rt(model, {"S": 10, "I": 5}) == pytest.approx(2)


VARIANTS = {
    "closed": "",
    "waning": "R[a] -> S[a] : 0.01 * R[a]",
    "vaccination": "S[a] -> R[a] : 0.002 * w[a] * S[a]; R[a] -> S[a] : 0.01 * R[a]",
    "births": "-> S[a] : w[a]; S[a] -> : 0.01 * S[a]; R[a] -> : 0.01 * R[a]",
    "logistic": "-> S[a] : 0.1 * S[a] * (1 - S[a] / (1000 * w[a])); R[a] -> : 0.01 * R[a]",
    "ageing": "S[a] -> S[a + 1] : 0.01 * S[a]; -> S[0] : 3; S[a] -> : 0.001 * w[a] * S[a]",
    "travel": "S[a] -> S[b] : C[a, b] * S[a]; I[a] -> I[b] : C[a, b] * I[a]",
    "deaths": "I[a] -> D : 0.01 * w[a] * I[a]; R[a] -> S[a] : 0.01 * R[a]",
    "switch": "I[a] -> R[a] : if(I[a] > 3, 0.5, 0.1) * I[a]",
    "limit": "I[a] -> R[a] : 0.1 / (1 + w[a] / I[a])",
    "when": "when sum(I[a] for a) > 1e3 : on = 1; I[a] -> R[a] : on * I[a]",
    "equations": "dW[a]/dt = I[a] - w[a] * W[a]; S[a] -> I[a] : 1e-4 * S[a] * W[a]; infected: I, W",
}


@pytest.mark.filterwarnings("ignore:R0 is")
@pytest.mark.parametrize("name", VARIANTS)
def test_the_answer_is_that_of_the_model_written_out(name, monkeypatch):
    more = VARIANTS[name]
    family = define(f"{SIR}; {more}" + "; infected: I" * ("infected" not in more), 4)
    matrix, sizes = contacts(4)
    values = {"C": matrix / 1e3, "g": 0.2, "w": [1, 2, 3, 4]}
    model = family(**{name: values[name] for name in family.parameters})
    at = {"S": sizes / 1e3, "I": [0, 2, 5, 1]}
    expected = km.r0(model, at), km.rt(model, at)
    monkeypatch.setattr(equations, "MOST_WRITTEN_OUT", 0)
    assert (km.r0(model, at), km.rt(model, at)) == pytest.approx(expected, rel=1e-8)
    assert km.check_r0(model, at).consistent


@pytest.mark.parametrize("births", [0.0101, 0.009])
def test_a_population_that_grows_or_shrinks_for_ever(births):
    matrix, sizes = contacts(30)
    text = f"{AGES}; -> S[a] : {births} * N[a]; S[a] -> : 0.01 * S[a]"
    found = km.r0(define(text, 30)(q=0.03, C=matrix, gamma=0.2), {"S": sizes})
    assert found == pytest.approx(radius(0.15 * matrix))


def test_no_way_out_and_no_way_on():
    model = define(SIR, 40, infected=["I", "R"])(C=1 / 40, g=[0.5, 0])
    assert km.r0(model, {"S": 1}).tolist() == [pytest.approx(2), np.inf]


def test_a_warning_where_the_state_given_is_on_the_other_side():
    model = define(f"{SIR}; S[a] -> R[a] : 0.001 * S[a]", 40, infected=["I"])(C=1 / 40, g=0.5)
    with pytest.warns(UserWarning, match="at the state given is 2, so a few cases multiply"):
        assert km.r0(model, {"S": 1}) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(
    ("more", "values", "at", "message"),
    [
        ("", {}, None, "needs at=.*'S'"),
        ("S[a] -> I[a] : S[a] / 1000", {}, {"S": 1}, r'"S\[a\] -> I\[a\] : S\[a\] / 1000" brings'),
        ("R[a] -> I[a] : R[a] / 100", {}, {"S": 1}, "Does R belong in infected="),
        ("-> S[a] : S[a] / 100", {}, {"S": 1}, "grow for ever"),
        ("when sum(S[a] for a) > 0 : on = 1", {}, {"S": 1}, "would fire .* change on"),
        ("", {"g": -1}, {"S": 1}, "runs backwards"),
        ("", {"C": 1 - 2 * np.eye(40)}, {"S": 1}, "runs backwards"),
        ("", {"g": km.Schedule([0, 1], [1, 2])}, {"S": 1}, "g is a Schedule"),
    ],
)
def test_what_has_no_r0_is_refused_by_name(more, values, at, message):
    model = define(f"{SIR}; {more}", 40, infected=["I"])(**{"C": 0.1, "g": 0.5, **values})
    with pytest.raises(ValueError, match=message):
        km.r0(model, at)


VITAL = """
    infected: I; a, b in g; N[a] = S[a] + I[a] + R[a]
    -> S[a] : {births};  S[a] -> R[a] : v * S[a];  I[a] -> R[a] : 0.19 * I[a]
    S[a] -> I[a] : q[a] * S[a] * {force}
    S[a] -> : 0.01 * S[a];  I[a] -> : 0.01 * I[a];  R[a] -> : 0.01 * R[a]
"""
MIXED, APART = "sum(I[b] / N[b] for b)", "I[a] / N[a]"
few_and_many = pytest.mark.parametrize("count", [3, 60])


def vital(count, births, force, **values):
    return km.define(VITAL.format(births=births, force=force), dims={"g": count})(**values)


def one_empty(count):
    return 1000.0 * (np.arange(count) != 1)


@few_and_many
@pytest.mark.parametrize("rates", [(0.001, 0.009), (0.005, 0.02), (0.0101, 0.03), (0.004, 0.01)])
def test_groups_that_shrink_or_grow_at_their_own_rates(count, rates):
    """The susceptible share tends to B / (B + v). The group with the least B has the most R0."""
    births, q = np.linspace(*rates, count), np.append(60, np.full(count - 1, 0.3))
    model = vital(count, "B[a] * N[a]", APART, B=births, v=0.005, q=q)
    expected = 300 * rates[0] / (rates[0] + 0.005)
    assert km.r0(model) == pytest.approx(expected, rel=1e-7)
    assert km.r0(model, {"S": one_empty(count)}) == pytest.approx(expected, rel=1e-7)


@few_and_many
@pytest.mark.parametrize("force", [MIXED, "I[a] / P[a]"])
def test_a_group_without_births_is_empty_beside_the_others(count, force):
    q = 0.16 / (count - 1 if force == MIXED else 1)
    model = vital(count, "0.01 * P[a]", force, P=one_empty(count), v=0, q=q)
    assert km.r0(model) == pytest.approx(0.8)
    assert km.check_r0(model).consistent


@few_and_many
def test_a_group_that_drains_away_is_empty(count):
    text = f"""infected: I; a, b in g; N[a] = S[a] + I[a]; S[1] -> S[0] : 0.1 * S[1]
        S[a] -> I[a] : 0.6 * S[a] * {MIXED}; I[a] -> : 0.2 * I[a]"""
    assert km.r0(km.define(text, dims={"g": count})(), {"S": 50}) == pytest.approx(3 * (count - 1))


@few_and_many
def test_nobody_is_assumed_where_a_size_is_zero(count):
    text = "infected: I; a in g; S[a] -> I[a] : 0.6 * S[a] * I[a] / P[a]; I[a] -> : 0.2 * I[a]"
    with pytest.raises(ValueError, match="needs at="):
        km.r0(km.define(text, dims={"g": count})(P=one_empty(count)))


def test_groups_of_vastly_different_sizes():
    model = vital(40, "0", MIXED, v=0, q=0.6 / 40)
    assert km.rt(model, {"S": np.geomspace(1e-18, 1e6, 40)}) == pytest.approx(3)


def test_the_endemic_state_of_patches_on_both_sides_of_the_threshold():
    text = "infected: I; p in g; S[p] -> I[p] : b[p]*S[p]*I[p]/(S[p] + I[p]); I[p] -> S[p] : I[p]/5"
    rates = np.linspace(0.101, 0.601, 30)
    state = km.endemic_state(km.define(text, dims={"g": 30})(b=rates), {"S": 1000})
    assert state[30:] == pytest.approx(1000 * np.maximum(1 - 0.2 / rates, 0))


@few_and_many
def test_slow_growth_settles_although_a_state_fades_quickly(count):
    """Steady births and no deaths: the shares tend to those of the births."""
    text = """infected: I; a, b in g; -> S[a] : B[a]; I[a] -> R[a] : I[a]
        R[a] -> S[a] : R[a]; R[a] -> S[0] : R[a]
        S[a] -> I[a] : q[a] * S[a] * I[a] / sum(S[b] + I[b] + R[b] for b)"""
    births, q = np.arange(1.0, count + 1), np.append(100, np.zeros(count - 1))
    model = km.define(text, dims={"g": count})(B=births, q=q)
    assert km.r0(model, {"S": 1000, "R": 1000}) == pytest.approx(100 / births.sum(), rel=1e-5)
