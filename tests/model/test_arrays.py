"""Indexed models on array instructions, against their written-out form and closed forms."""

import numpy as np
import pytest
import scipy.sparse
from scipy.stats import gamma

import kermack as km
from kermack import _core

A, R = 9, 2
HEAD = f"a, b in 1..{A}; p, r in 1..{R}; k in 1..3\n"
SIR = "N[a] = S[a] + I[a]; I[a] -> : g[a] * I[a]; S[a] -> I[a] : "
TEXTS = {
    "contacts": SIR + "q * S[a] * sum(C[a, b] * I[b] / N[b] for b)",
    "transposed": SIR + "sum(q * S[a] * C[b, a] * I[b] / N[a] for b)",
    "settings": SIR + "S[a] * sum((C[a, b] + q * D[a, b]) * I[b] for b) / 9",
    "forced": SIR + "S[a] * sum((C[a, b] - q * sin(t) * D[b, a] / 9) * I[b] for b) / 9",
    "distance": SIR + "S[a] * sum(exp(-abs(a - b) / q) * I[b]^2 for b)",
    "divided": SIR + "S[a] * sum(I[b] / (1 + C[a, b]) for b) / 9",
    "saturated": SIR + "sum(C[a, b] * S[a] * I[b] / (1 + S[a] * I[b]) for b) * q",
    "named": "F[a, b] = C[a, b] * I[b] * g[a]; " + SIR + "S[a] * sum(F[b, a] + F[a, 2] for b) / 9",
    "diagonal": SIR + "S[a] * (C[a, a] * I[a] + C[3, a] * I[1]) * q",
    "mixed": SIR + "q * S[a] * sum(I[b] for b) / sum(N[b] for b)",
    "others": SIR + "q * S[a] * sum(if(a == b, 0, C[a, b]) * I[b] for b)",
    "travel": SIR + "q * S[a] * I[a]; I[a] -> I[b] : C[a, b] * I[a]",
    "ageing": SIR + "q * S[a] * I[a]; S[a] -> S[a + 1] : C[a, a + 1] * S[a]; -> S[1] : q",
    "rooted": SIR + "q * sqrt(S[a]) * I[a]^0.7",
    "capped": SIR + "q * S[a] * I[a]; S[a] -> : min(0.2 * S[a], g[a] / 9)",
    "diffusion": """
        dx[a]/dt = sum(C[a, b] * (x[b] - x[a]) for b) - q * I; I -> : I * sum(x[a] for a)""",
    "stages": """
        S[a] -> E[a, 1] : q * S[a] * sum(C[a, b] * (I[b] + E[b, k] / k) for b, k) / 9
        E[a, k] -> E[a, k + 1] : g[a] * E[a, k]; E[a, 3] -> I[a] : g[a] * E[a, 3]""",
    "regions": """
        S[a, p] -> I[a, p] : q * S[a, p] * sum(C[a, b] * M[p, r] * I[b, r] for b, r) / 9
        I[a, p] -> R[p, a] : g[a] * I[a, p]; S[a, p] -> S[a, r] : M[p, r] * S[a, p]""",
    "own contacts": "S[a, p] -> I[a, p] : q * S[a, p] * sum(K[p, a, b] * I[b, p] for b) / 9",
    "closure": """
        all = sum(I[a] for a); when all > 6.5 : shut = 1; when t > 2 : shut = 0
        S[a] -> I[a] : S[a] * sum((C[a, b] + (1 - shut) * D[a, b]) * I[b] for b) * q / 9""",
    "slide": "all = sum(I[b] for b); "
    + SIR
    + "if(all > 7, 0, 3) * S[a] * sum(C[a, b] * I[b] for b)",
}
SHAPES = {"q": (), "g": (A,), "C": (A, A), "D": (A, A), "M": (R, R), "K": (R, A, A)}
TIMES = [0, 0.7, 3]


def thinned(value):
    return scipy.sparse.csr_array(value * (value > 0.6)) if value.ndim == 2 else value


FORMS = {
    "dense": lambda value: value,
    "sparse": thinned,
    "one number": lambda value: 0.4,
    "steps": lambda value: km.Schedule([0, 1], [value, value / 2]),
    "ramps": lambda value: km.Schedule([0, 2], [thinned(value), thinned(1 - value)], "linear"),
    "batch": lambda value: np.multiply.outer([1, 0.9, 0.8, 0.7, 0.6], value),
}


def build(text, form):
    family, rng = km.define(HEAD + text, infected="I"), np.random.default_rng(1)
    values = {
        name: FORMS[form](rng.uniform(0.1, 0.9, SHAPES[name])[...]) for name in family.parameters
    }
    return family(**values), values, rng.uniform(0.1, 0.9, len(family.states))


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", TEXTS)
def test_arrays_agree_with_the_written_out_model(name, form):
    model, _, y0 = build(TEXTS[name], form)
    flat = model._written_out()
    assert model._for_core() is model
    for call in ("rhs", "jacobian"):
        found, expected = (getattr(m, call)(y0, 0.5) for m in (model, flat))
        np.testing.assert_allclose(found, expected, rtol=1e-11, atol=1e-13)
    found, expected = (
        km.simulate(m, y0, TIMES, rtol=1e-10, totals=["I", "incidence"]) for m in (model, flat)
    )
    np.testing.assert_allclose(found.y, expected.y, rtol=1e-7, atol=1e-9)
    for total in found.totals:
        np.testing.assert_allclose(
            found.totals[total], expected.totals[total], rtol=1e-6, atol=1e-9
        )


@pytest.fixture
def lanes():
    yield _core.use_lanes
    _core.use_lanes(0)


@pytest.mark.parametrize("method", _core.METHODS)
@pytest.mark.parametrize("name", TEXTS)
def test_a_member_has_the_same_bits_alone_and_with_any_lanes(name, method, lanes):
    model, values, y0 = build(TEXTS[name], "batch")
    alone = model.replace(**{key: value[3] for key, value in values.items()})
    expected = km.simulate(alone, y0, TIMES, method=method).y
    peak = km.summarize(alone, y0, 3, method=method).peak
    for count in (1, 4):
        lanes(count)
        assert np.array_equal(km.simulate(model, y0, TIMES, method=method).y[3], expected)
        assert np.array_equal(km.simulate(alone, y0, TIMES, method=method).y, expected)
        assert km.summarize(model, y0, 3, method=method, threads=2).peak[3] == peak


@pytest.mark.parametrize("groups", [8, 13, 31, 32, 33, 70])
def test_a_dense_product_of_any_size_is_numpys(groups, lanes):
    rng = np.random.default_rng(groups)
    family = km.define(f"a, b in 1..{groups}; dx[a]/dt = sum(C[a, b] * x[b] for b)")
    matrices, x = rng.normal(size=(2, groups, groups)), rng.normal(size=groups)
    for count in (1, 4):
        lanes(count)
        np.testing.assert_allclose(family(C=matrices).rhs(x), matrices @ x, atol=1e-12)
        np.testing.assert_allclose(family(C=matrices[0]).rhs(x), matrices[0] @ x, atol=1e-12)


def test_a_long_chain_is_a_gamma_distribution():
    chain = km.define("k in 1..1000; E[k] -> E[k+1] : 200*E[k]; E[1000] -> I : 200*E[1000]")()
    run = km.simulate(chain, {"E[1]": 1}, [0, 4.5, 5])
    np.testing.assert_allclose(run["I"][1:], gamma.cdf([4.5, 5], 1000, scale=1 / 200), rtol=1e-4)


def test_a_ring_too_large_to_write_out_runs():
    size = 100_000
    ring = scipy.sparse.eye(size, k=1) + scipy.sparse.eye(size, k=1 - size)
    family = km.define(
        f"p, r in 1..{size}; F[p, r] = M[p, r] * I[p]; I[p] -> I[r] : F[p, r];"
        "I[p] -> : sum(W[p, r] * I[r] for r)"
    )
    run = km.simulate(family(M=ring, W=0.5 / size), {"I": 1 + np.arange(size) % 2}, [0, 1])
    expected = 1.5 * np.exp(-0.5) + np.array([-0.5, 0.5]) * np.exp(-2)
    np.testing.assert_allclose(
        run["I"][-1].reshape(-1, 2), np.tile(expected, (size // 2, 1)), rtol=1e-5
    )


def test_a_sum_that_is_no_product_is_refused_past_the_limit():
    family = km.define("p, r in 1..100000; dx[p]/dt = sum(sin(x[p] - x[r]) for r)")
    with pytest.raises(ValueError, match="10,000,000,000 values at once over the indices p and r"):
        km.simulate(family(), {"x": 1}, [0, 1])


def test_an_empty_group_changes_nothing():
    text = """N[a] = S[a] + I[a] + R[a]; I[a] -> R[a] : 0.4 * I[a]
        S[a] -> I[a] : S[a] * sum(C[a, b] / N[b] * I[b] for b)"""
    sizes = np.arange(A) * 100.0
    run = km.simulate(km.define(HEAD + text)(C=0.1), {"S": sizes * 0.99, "I": sizes * 0.01}, [0, 9])
    one = km.simulate(km.models.SIR(beta=0.1 * (A - 1), gamma=0.4), [0.99, 0.01, 0], [0, 9])
    np.testing.assert_allclose(run["I"][-1], sizes * one["I"][-1], rtol=1e-5)


def test_quiet_patches_do_not_hide_the_error_of_a_busy_one():
    family = km.define("p in 1..50000; S[p] -> I[p] : S[p] * I[p]; I[p] -> : 0.2 * I[p]")
    run = km.simulate(family(), {"S": 1, "I[7]": 1e-9}, [0, 40])
    susceptible, infected = run["S[7]"][-1], run["I[7]"][-1]
    assert susceptible + infected - 0.2 * np.log(susceptible) == pytest.approx(1, abs=3e-6)
