"""Indices: the array graph, and the model written out, each against lines written by hand."""

import numpy as np
import pytest

from kermack._description.calculus import differentiate
from kermack._description.extra import read_extra
from kermack._description.graph import OPERATIONS, axes_in, storage_axes
from kermack._description.layout import flat_names
from kermack._description.reader import read_model
from kermack._description.writing_out import UnwritableError

AGES = """
    a, b in bands
    k in 1..3
    N[a] = S[a] + sum(E[a, k] for k) + I[a] + R[a]
    S[a] -> E[a, 1]        : q * S[a] * sum(C[a, b] * I[b] / N[b] for b)
    E[a, k] -> E[a, k + 1] : 3 * sigma * E[a, k]
    E[a, 3] -> I[a]        : 3 * sigma * E[a, 3]
    I[a] -> R[a]           : gamma[a] * I[a]
    infected: E, I
"""
BANDS = {"bands": ["0-14", "65+"]}


def ages():
    return read_model(AGES, dims=BANDS)


def flat_values(graph, roots, values):
    def leaf(node):
        return values[graph.names[node]] if node in graph.names else graph.values[node]

    return graph.fold(roots, leaf, OPERATIONS)


def array_value(graph, node, where, values):
    """The definition of the array operations, one member at a time."""
    operation, operands, detail = (
        graph.operations[node],
        graph.operands[node],
        graph.details.get(node),
    )
    if node in graph.values:
        return graph.values[node]
    if operation == "symbol":
        return np.asarray(values[graph.names[node]])[tuple(where[a] for a in graph.axes(node))]
    if operation == "index":
        return detail[where[graph.axes(node)[0]]]
    if operation == "element":
        inner = {a: position(detail[int(a.name)], where) for a in graph.axes(operands[0])}
        return array_value(graph, operands[0], inner, values)
    if operation == "sum":
        return sum(array_value(graph, operands[0], where | more, values) for more in every(detail))
    if operation == "place":
        here = [where[axis] for axis in graph.axes(node)]
        inners = [w for w in every(axes_in(detail)) if [position(s, w) for s in detail] == here]
        return sum(array_value(graph, operands[0], inner, values) for inner in inners)
    return OPERATIONS[operation](*(array_value(graph, o, where, values) for o in operands))


def position(subscript, where):
    return subscript.offset + where.get(subscript.axis, 0)


def every(axes):
    return [dict(zip(axes, p, strict=True)) for p in np.ndindex(*(axis.size for axis in axes))]


def array_values(model, graph, nodes, values):
    """Those of one whole array for each of some states, in flat order."""
    return [
        array_value(graph, node, where, values)
        for array, node in nodes
        for where in every(storage_axes(model.shape(model.arrays[array])))
    ]


def draw(model):
    """Random values, by array and by member."""
    rng = np.random.default_rng(0)
    names = [*model.arrays, *model.parameters]
    whole = {name: rng.uniform(0.1, 0.9, model.shape(name)) for name in names}
    members = {
        flat: value
        for name in names
        for flat, value in zip(
            flat_names(name, model.dimensions[name]), whole[name].flat, strict=True
        )
    }
    return whole | {"t": 0.4}, members | {"t": 0.4}


def ages_by_hand(S, E, I, R, q, C, sigma, gamma, t):
    new = q * S * (C @ (I / (S + E.sum(1) + I + R)))
    onward = np.column_stack([new, 3 * sigma * E])
    return [-new, -np.diff(onward), onward[:, -1] - gamma * I, gamma * I]


# Text, and the derivatives from the arrays.
MODELS = {
    "ages": (AGES.replace("bands", "{0-14, 65+}"), ages_by_hand),
    "travel": (
        "p, r in 1..3; I[p] -> I[r] : M[p, r] * I[p]",
        lambda I, M, t: [I @ M - M.sum(1) * I],
    ),
    "travel through a name": (
        "p, r in 1..3; F[r, p] = M[r, p] * I[r]; I[p] -> I[r] : F[p, r]",
        lambda I, M, t: [I @ M - M.sum(1) * I],
    ),
    "an index in the rate alone": (
        "a, b in {x, y}; S[a] -> : C[a, b] * S[a]",
        lambda S, C, t: [-C.sum(1) * S],
    ),
    "an index at one end alone": (
        "k in 1..3; X -> Y[k] : X",
        lambda X, Y, t: [-3 * X, X + 0 * Y],
    ),
    "ageing over labels": (
        "a in {young, adult, old}; S[a] -> S[a + 1] : S[a]; S[old] -> S['young'] : 2 * S[\"old\"]",
        lambda S, t: [[2 * S[2] - S[0], S[0] - S[1], S[1] - 2 * S[2]]],
    ),
    "equations in pieces": (
        "k in 0..3; dx[k]/dt = x[k-1] - 2*x[k] + x[k+1]; x[0]' = -x[0]; d/dt x[3] = t",
        lambda x, t: [[-x[0], *np.diff(x, 2), t]],
    ),
    "an index as a number": (
        "k in -1..1; dx[k]/dt = k * x[k] + if(k == 0, 5, x[-1])",
        lambda x, t: [[0, 5, x[2] + x[0]]],
    ),
    "a name with a shift": (
        "k in 1..3; d[k] = x[k] - x[k + 1]; x[k] -> x[k + 1] : d[k]",
        lambda x, t: [[x[1] - x[0], x[0] - 2 * x[1] + x[2], x[1] - x[2]]],
    ),
    "a shift in a sum": (
        "k in 1..3; dx[k]/dt = x[k] / sum(x[k] * x[k + 1] for k)",
        lambda x, t: [x / (x[:-1] @ x[1:])],
    ),
    "a sum of a constant": ("k, j in 1..3; dx/dt = sum(x for k, j)", lambda x, t: [9 * x]),
    "the diagonal": (
        "a, b in {u, v}; dX[a, b]/dt = X[b, a] - X[a, a] + if(a != b, 1, 0)",
        lambda X, t: [X.T - np.diag(X)[:, None] + 1 - np.eye(2)],
    ),
    "a chain of one stage": (
        "k in 1..1; E[k] -> E[k + 1] : E[k]; E[1] -> I : E[1]",
        lambda E, I, t: [-E, E[0]],
    ),
    "several products": (
        "k in 1..2; 2 A[k] -> A[k + 1] + 3*B : A[k]^2",
        lambda A, B, t: [A[0] ** 2 * np.array([-2, 1]), 3 * A[0] ** 2],
    ),
    "words as names": (
        "in in 1..2; for[in] -> sum[in] : sum(for[in] for in) * if[in] + when",
        lambda **v: [sign * (v["for"].sum() * v["if"] + v["when"]) for sign in (-1, 1)],
    ),
}


@pytest.mark.parametrize("case", MODELS)
def test_arrays_and_written_out_lines_give_the_derivatives(case):
    text, by_hand = MODELS[case]
    model = read_model(text)
    whole, members = draw(model)
    expected = np.concatenate([np.ravel(part) for part in by_hand(**whole)])
    found = array_values(model, model.graph, enumerate(model.array_derivatives), whole)
    assert found == pytest.approx(expected)
    flat = model.written_out()
    assert flat.states == model.states
    assert flat_values(flat.graph, flat.derivatives, members) == pytest.approx(expected)


@pytest.mark.parametrize("case", MODELS)
def test_slopes_pass_through_the_array_operations(case):
    text, by_hand = MODELS[case]
    model = read_model(text)
    graph, (whole, _), rng = model.graph.copy(), draw(model), np.random.default_rng(1)
    moves = {name: rng.normal(size=model.shape(name)) for name in model.arrays}
    along = {graph.symbol(n): graph.array(f"d {n}", model.shape(n)) for n in model.arrays}
    slopes = differentiate(graph, model.array_derivatives, along)
    found = array_values(
        model, graph, enumerate(slopes), whole | {f"d {n}": moves[n] for n in moves}
    )
    high, low = (
        np.concatenate(
            [*map(np.ravel, by_hand(**whole | {n: whole[n] + h * moves[n] for n in moves}))]
        )
        for h in (1e-6, -1e-6)
    )
    assert found == pytest.approx((high - low) / 2e-6, rel=1e-6, abs=1e-7)


@pytest.mark.parametrize(
    "case", ["ages", "travel", "travel through a name", "an index in the rate alone"]
)
def test_a_sparse_matrix_is_the_dense_one_with_zeros(case):
    text, by_hand = MODELS[case]
    model = read_model(text)
    whole, members = draw(model)
    name, kept = "M" if "M" in whole else "C", [(0, 1), (1, 1)]
    whole[name] = np.where(
        [[p in kept for p in np.ndindex(whole[name].shape)]], whole[name].flat, 0
    ).reshape(whole[name].shape)
    flat = model.written_out({name: kept})
    assert sum(parameter.startswith(f"{name}[") for parameter in flat.parameters) == 2
    expected = np.concatenate([np.ravel(part) for part in by_hand(**whole)])
    assert flat_values(flat.graph, flat.derivatives, members) == pytest.approx(expected)


def test_writing_out_visits_only_what_a_sparse_matrix_holds():
    size = 2000
    text = "p, r in ps; F[p, r] = I[p] * I[r] * (M[p, r] + M[r, p]); I[p] -> I[r] : F[p, r]"
    model = read_model(text, dims={"ps": size})
    flat = model.written_out({"M": [(p, p + 1) for p in range(size - 1)]})
    assert len(flat.flows) == 2 * (size - 1)
    assert len(flat.graph.operations) < 20 * size
    with pytest.raises(UnwritableError, match="past the limit of 2,000,000"):
        model.written_out()


def test_names_are_flat_with_the_last_index_fastest():
    model = ages()
    assert model.states[:6] == (
        "S[0-14]",
        "S[65+]",
        "E[0-14,1]",
        "E[0-14,2]",
        "E[0-14,3]",
        "E[65+,1]",
    )
    assert model.infected == model.states[2:10]
    assert model.parameters == ("q", "C", "sigma", "gamma")
    flat = model.written_out()
    assert flat.parameters[:3] == ("q", "C[0-14,0-14]", "C[0-14,65+]")
    assert list(flat.named) == ["N[0-14]", "N[65+]"]
    assert flat.flows[3].text == "E[a, k] -> E[a, k + 1] : 3 * sigma * E[a, k] for a = 0-14, k = 2"
    for layout in (model.layout, flat.layout):
        assert layout.find("E", "y0") == range(2, 8)
        assert layout.find("E[65+, 2]", "y0") == range(6, 7)
        assert [*map(layout.name, range(layout.size))] == list(model.states)
    with pytest.raises(
        ValueError, match=r"y0: 'E\[65\+,4\]' is not a state. E runs over .* and 1..3"
    ):
        model.layout.find("E[65+,4]", "y0")


@pytest.mark.parametrize(
    "labels", [["a, b", "c"], ["#1", "x;y"], ["0–14", " 5"], [10, 5], ["a]", "[b"]], ids=str
)
def test_any_label_can_be_named(labels):
    text = f'a, b in g; X[a, b] -> : 1; dy/dt = X["{labels[0]}", "{labels[1]}"]  # a "note"'
    model = read_model(text, dims={"g": labels})
    assert [model.layout.find(name, "at")[0] for name in model.states] == [0, 1, 2, 3, 4]
    flat = model.written_out()
    assert flat.derivatives[-1] == flat.state_nodes[1]


def test_defaults_starts_and_when_take_indices():
    flat = read_model("""
        p in {north, south}; k in 1..2
        limit[north] = 5; limit[south] = 7; gamma = 1/4
        I[p] -> R[p, k] : gamma[p] * I[p]
        I[north](0) = I0; R(0) = 2
        when I[p] > limit[p] : closed[p] = 1, R[p, k] = k
    """).written_out()
    assert flat.defaults == {
        **{"limit[north]": 5, "limit[south]": 7, "gamma[north]": 0.25, "gamma[south]": 0.25}
    }
    _, values = draw(flat.indexed)
    starts = flat_values(flat.graph, list(flat.starts.values()), values)
    assert dict(zip(flat.starts, starts, strict=True)) == {0: values["I0"], 1: 0} | dict.fromkeys(
        range(2, 6), 2
    )
    assert flat.states[-2:] == ("closed[north]", "closed[south]")
    assert flat.equations == {6: flat.graph.zero, 7: flat.graph.zero}
    _, south = flat.whens
    assert south.text.endswith("R[p, k] = k for p = south")
    assert [(x, flat.graph.values[node]) for x, node in south.assignments] == [
        (7, 1),
        (4, 1),
        (5, 2),
    ]
    for level, holds in ((6, 0), (8, 1)):
        point = {"I[south]": level, "limit[south]": 7}
        assert flat_values(flat.graph, [south.condition], point) == [holds]


FORCE = "a, b in 1..2; k in 1..2; f[a] = sum(C[a, b] * I[b] for b)\n"


@pytest.mark.parametrize(
    ("text", "infected", "by_hand"),
    [
        (AGES.replace("bands", "1..2"), "E I", lambda v: -ages_by_hand(**v)[0].sum()),
        (
            FORCE + "S[a] -> I[a] : f[a]*S[a]; I[a] -> I[b] : I[a]; -> W : I[a]; S[1] -> I[2] : c",
            "I W",
            lambda v: v["S"] @ v["C"] @ v["I"] + v["c"],
        ),
        (
            FORCE + "S[a]' = -f[a]*S[a]; E[a, 1]' = f[a]*S[a] - s*E[a, 1]\n"
            "E[a, k+1]' = s*(E[a, k] - E[a, k+1])\n"
            "I[a]' = s*E[a, 2] - g*I[a] + sum(M[b, a]*I[b] - M[a, b]*I[a] for b)",
            "E I",
            lambda v: v["S"] @ v["C"] @ v["I"],
        ),
        (FORCE + "I[a]' = f[a]*(1 - I[a]) - g*I[a]", "I", lambda v: (1 - v["I"]) @ v["C"] @ v["I"]),
    ],
    ids=["ages", "travel, shedding and imports", "equations", "no susceptible state"],
)
def test_incidence_by_group_is_that_of_the_written_out_model(text, infected, by_hand):
    model = read_model(text, infected.split())
    whole, members = draw(model)
    graph, flat = model.graph.copy(), model.written_out()
    by_group = array_values(model, graph, model.incidence(graph).items(), whole)
    assert sum(by_group) == pytest.approx(by_hand(whole))
    graph = flat.graph.copy()
    written = dict(zip(flat.infected_indices, flat.incidence(graph), strict=True))
    assert flat_values(graph, [written[x] for x in sorted(written)], members) == pytest.approx(
        by_group
    )


def test_single_members_may_be_infected():
    model = read_model("c in {s, i, r}; X[c] -> X[c + 1] : X[c] * X[i]; infected: X[i]")
    assert (model.infected, model.infects_whole_arrays) == (("X[i]",), False)
    flat = model.written_out()
    assert flat.incidence(flat.graph.copy()) == [flat.flows[0].rate]


def test_an_extra_expression_takes_the_models_indices():
    flat = ages().written_out()
    text = 'rho * total(sum(w[a] * I[a] for a) + incidence) + N["65+"](t)'
    extra = read_extra(flat, text, ["total"], {"incidence": flat.state_nodes[0]})
    assert extra.parameters == ("rho", "w[0-14]", "w[65+]")
    [(symbol, (function, argument))] = extra.calls.items()
    values = dict.fromkeys(flat.states, 1) | {"rho": 2, "w[0-14]": 3, "w[65+]": 4}
    values[extra.graph.names[symbol]] = 10
    assert (function, flat_values(extra.graph, [extra.node, argument], values)) == (
        "total",
        [26, 8],
    )
    with pytest.raises(ValueError, match="I has no subscript here, and one subscript in the model"):
        read_extra(flat, "2 * I")


def test_a_million_states_cost_no_more_nodes_than_three():
    text = "p, r in ps; S[p] -> I[p] : S[p] * sum(M[p, r] * I[r] for r); I[p] -> I[r] : M[p, r]"
    small, large = (read_model(text, ["I"], dims={"ps": size}) for size in (3, 500_000))
    assert len(large.graph.operations) == len(small.graph.operations)
    assert large.layout.find("I[499999]", "y0") == range(999_999, 1_000_000)
    assert "names" not in vars(large.layout)
    with pytest.raises(UnwritableError, match="1,000,000 states, past the limit of 10,000"):
        large.written_out()


WRONG = [
    ("T = S[‸a]", "index a is neither summed nor on the left"),
    ("dx[a]/dt = w[a, ‸k]", "index k is neither summed"),
    ("S[a](0) = ‸k", "index k is neither summed"),
    ("when t > 1 : z = S[‸a]", "nor on the left or in the condition"),
    ("E[‸4] -> : 1", "'4' is out of range for E"),
    ("E[‸k + 3] -> : 1", "k + 3 is never in range"),
    ("E[‸2 * k] -> : 1", "optional shift"),
    ("S[‸chlid] -> : 1", "Did you mean 'child'"),
    ("S[‸1] -> : 1", "runs over {child, old}"),
    ("S[‸k] -> : 1", "k runs over 1..3, but S over {child, old}"),
    ("‸S[a, k] -> : 1", "S has 2 subscripts here, and one subscript on line 3"),
    ("T = ‸S + 1", "add its members with sum"),
    ("T = w[‸j]", "'j' in w[...] is no index"),
    ("T = sum(S[a] for ‸j)", "j is not an index"),
    ("T = sum(S[a] for a, ‸a)", "summed twice"),
    ("T = sum(E[k] for k ‸in 1..2)", "only indices may follow"),
    ("T = sum‸(S[a])", "sum(x[a] for a)"),
    ("T[a] = 2 * ‸a", "so it is no number"),
    ("T[a] = if(‸a == child, 1, 0)", "so it is no number"),
    ("T = S‸[a", "never closed"),
    ("T = S[‸]", "is missing"),
    ("T = ‸t[a]", "t takes no subscripts"),
    ("j in ‸1..10^12", "past the limit of 10,000,000"),
    ("j in ‸3..1", "range is empty"),
    ("j in 1..‸n", "plain whole numbers"),
    ("j in 1..‸2.5", "plain whole numbers"),
    ("j in {x, ‸x}", "comes twice"),
    ("j in ‸regions", "labels of regions are not given"),
    ("j in ‸3", "no labels"),
    ("‸k in 1..2", "k is already an index"),
    ("‸S in 1..2", "S is already a state"),
    ("‸t in 1..2", "always means time"),
    ("i, j in 1..10^6; ‸X[i, j] -> : 1", "1,000,000,000,005 states, past the limit"),
    ("‸dx[k]/dt = x[k + 1]", "x[3] has no equation"),
    ("dx[k]/dt = 1; ‸dx[2]/dt = 2", "x[2] is already defined"),
    ("‸w[child] = 1; T[a] = w[a] * t", "w[old] has no default"),
    ("d[k] = E[k + 1]; E[k] -> : ‸d[k]", "d[3] is needed here"),
    ("when t > 1 : E[k] = 0, ‸E[1] = 1", "assigned twice"),
    ("infected: ‸E[7]", "E runs over 1..3"),
]


@pytest.mark.parametrize(("marked", "words"), WRONG)
def test_wrong_indices_get_their_line_a_caret_and_a_hint(marked, words):
    head = "a in {child, old}\nk in 1..3\nS[a] -> E[k] : 1\n"
    with pytest.raises(ValueError, match=r"^line 4: ") as error:
        read_model(head + marked.replace("‸", ""))
    assert str(error.value).split("\n")[2] == " " * (4 + marked.index("‸")) + "^"
    assert words in str(error.value)


@pytest.mark.parametrize(
    ("dims", "kind", "words"),
    [
        ({"bands": "abc"}, TypeError, "list of labels"),
        ({"bands": {"a", "b"}}, TypeError, "list of labels"),
        ({"bands": []}, ValueError, "at least one label"),
        ({"bands": [1, "1"]}, ValueError, "each label once"),
        ({"bands": np.eye(2)}, ValueError, "got the shape"),
        ({"bands": range(10**30)}, ValueError, "past the limit of 10,000,000"),
        ({"bands": 2, "other": 2}, ValueError, "dims has 'other'"),
        (["a"], TypeError, "dims must map"),
    ],
)
def test_wrong_dims(dims, kind, words):
    with pytest.raises(kind, match=words):
        read_model(AGES, dims=dims)
