"""Each piece of the model language against each public call: it works, or is refused by name.

Every case is one SIS epidemic, whose prevalence is logistic between the moments at which the piece
acts. So all expected values are closed forms.
"""

import pickle
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import integrate, optimize, sparse

import kermack as km

approx = pytest.approx
N, I0, LEVEL, BETA, GAMMA = 4000, 160, 1200, 0.8, 0.2
DAYS = np.array([0, 2, 4, 7, 10])
DATES = np.datetime64("2024-02-25") + DAYS


def logistic(t, beta, start=I0):
    limit = N * (1 - GAMMA / beta)
    return limit / (1 + (limit / start - 1) * np.exp((GAMMA - beta) * t))


def halved(t, beta, since=3):
    return logistic(max(t - since, 0), beta / 2, logistic(min(t, since), beta))


def halved_at_level(t, beta):
    return halved(t, beta, optimize.brentq(lambda t: logistic(t, beta) - LEVEL, 0, 50, xtol=1e-14))


def quickening(t, beta):
    return logistic(t + t * t / 20, beta)


def cured(left, *times):
    def prevalence(t, beta):
        now, infected = 0, I0
        for time in (time for time in times if time <= t):
            now, infected = time, left(logistic(time - now, beta, infected))
        return logistic(t - now, beta, infected)

    return prevalence


def sis(contact="beta", recovery="gamma", more=""):
    return f"S -> I : {contact} * S * I / {N}; I -> S : {recovery} * I; {more}"


def groups(count, contact="beta", more=""):
    return f"""a, b in 1..{count}; {more}
        S[a] -> I[a] : {contact} * S[a] * sum(C[a, b] * I[b] for b) / {N}
        I[a] -> S[a] : gamma * I[a]"""


class Case(NamedTuple):
    text: str
    prevalence: Callable[[float, float], float] = logistic
    values: dict[str, Any] = {}  # noqa: RUF012
    pulses: tuple[km.Pulse, ...] = ()
    members: int = 1
    dated: bool = False
    from_sbml: bool = False
    contact_at_end: tuple[float, ...] = (1,)
    """The share of beta that is left at the last time; on a switch, that of either side."""

    @property
    def y0(self):
        if "(0)" in self.text or self.from_sbml:
            return None
        return {"S": (N - I0) / self.members, "I": I0 / self.members}

    @property
    def t(self):
        return DATES if self.dated else DAYS

    @property
    def span(self):
        return self.t[[0, -1]] if self.dated else DAYS[-1]

    def expected(self, beta=BETA):
        return np.array([self.prevalence(t, beta) for t in DAYS])

    def summed(self, infected):
        return np.sum(infected, axis=-1) if self.members > 1 else infected

    def infected_in(self, y):
        return np.asarray(y)[..., self.members : 2 * self.members].sum(axis=-1)


def through_sbml(model, y0, pulses=()):
    with tempfile.TemporaryDirectory() as folder:
        km.write_sbml(model, path := Path(folder) / "model.xml", y0, pulses=pulses)
        return km.read_sbml(path)


HALF = {"contact_at_end": (0.5,)}
WHEN = sis("beta / (1 + shut)", more=f"when I > {LEVEL} : shut = 1")
RING = sparse.csr_array(4 * np.eye(8) + 4 * np.roll(np.eye(8), 1, axis=0))
CASES = {
    "flows": Case(sis()),
    "equations": Case(f"dS/dt = -new + gamma*I; dI/dt = new - gamma*I; new = beta*S*I/{N}"),
    "several ends": Case(f"S + I -> 2 I : beta * S * I / {N}; I -> S : gamma * I"),
    "named expression": Case(f"force = beta * I / {N}; S -> I : force * S; I -> S : gamma * I"),
    "default": Case(sis("beta * c / 3", more="c = 3")),
    "negative default": Case(f"c = -1; dS/dt = -x; dI/dt = x; x = beta*S*I/{N} + c*gamma*I"),
    "starts": Case(sis(more=f"first = {I0}; S(0) = {N} - first; I(0) = first")),
    "signed": Case(sis(more="signed: S")),
    "functions": Case(sis("tan(atan(beta))", "asinh(sinh(gamma))")),
    "time": Case(sis("c * beta", "c * gamma", "c = 1 + t / 10"), quickening),
    "if, of time": Case(sis("if(t < 3 or t > 20, beta, beta / 2)"), halved, **HALF),
    "floor and mod": Case(sis("beta / (1 + floor(mod(t + 17, 100) / 20))"), halved, **HALF),
    "if, of a state": Case(sis(f"if(I > {LEVEL}, beta / 2, beta)"), halved_at_level, **HALF),
    "sliding": Case(
        sis(f"if(I > {LEVEL}, 0, beta)"),
        lambda t, b: min(logistic(t, b), LEVEL),
        contact_at_end=(0, 1),
    ),
    "when, of time": Case(sis("beta / (1 + shut)", more="when t >= 3 : shut = 1"), halved, **HALF),
    "when, of a state": Case(WHEN, halved_at_level, **HALF),
    "schedule": Case(sis("c * beta"), halved, {"c": km.Schedule([0, 3], [1, 0.5])}, **HALF),
    "linear schedule": Case(
        sis("c * beta", "c * gamma"), quickening, {"c": km.Schedule([0, 10], [1, 2], "linear")}
    ),
    "dated schedule": Case(
        sis("c * beta"),
        halved,
        {"c": km.Schedule(["2024-02-25", "2024-02-28"], [1, 0.5])},
        dated=True,
        **HALF,
    ),
    "pulse": Case(sis(), cured(lambda I: I / 4, 6), pulses=(km.Pulse(6, "I", "S", 0.75),)),
    "dated doses": Case(
        sis(),
        cured(lambda I: I - 600, 5, 9),
        pulses=(km.Pulse("2024-03-01", "I", "S", amount=600, every=4),),
        dated=True,
    ),
    "indices, written out": Case(groups(2), values={"C": [[1.5, 0.5], [0.5, 1.5]]}, members=2),
    "indices, on arrays": Case(groups(8), values={"C": RING.toarray()}, members=8),
    "sparse matrix": Case(groups(8), values={"C": RING}, members=8),
    "when, by group": Case(
        groups(8, "beta / (1 + shut[a])") + f"; when I[a] > {LEVEL} / 8 : shut[a] = 1",
        halved_at_level,
        {"C": RING},
        members=8,
        **HALF,
    ),
    "schedule of matrices": Case(
        groups(8), halved, {"C": km.Schedule([0, 3], [RING, RING / 2])}, members=8, **HALF
    ),
    "SBML": Case(sis(), from_sbml=True),
    "SBML event": Case(WHEN, halved_at_level, from_sbml=True, **HALF),
}


@cache
def model_of(piece):
    case = CASES[piece]
    model = km.define(case.text, infected=["I"])(beta=BETA, gamma=GAMMA, **case.values)
    return through_sbml(model, {"S": N - I0, "I": I0}) if case.from_sbml else model


def close(expected, rel=1e-4):
    return approx(expected, rel=rel)


def run_of(model, case, call=km.simulate, **options):
    return call(model, case.y0, case.t, pulses=case.pulses, **options)


def axes():
    return Figure().subplots()


def simulate(model, case):
    for method in ("dopri5", "dop853", "rosenbrock"):
        assert case.summed(run_of(model, case, method=method)["I"]) == close(case.expected())


def reference_simulate(model, case):
    assert case.summed(run_of(model, case, km.reference.simulate)["I"]) == close(case.expected())


def summarize(model, case):
    summary = km.summarize(model, case.y0, case.span, totals="I", pulses=case.pulses)
    assert case.infected_in(summary.final) == close(case.expected()[-1])
    assert summary.peak == close(max(case.prevalence(t - 1e-9, BETA) for t in range(1, 11)))
    total = integrate.quad(case.prevalence, 0, 10, (BETA,), points=range(1, 10), epsrel=1e-6)[0]
    assert case.summed(summary.totals["I"]) == close(total)


def crossings(model, case):
    level = 0.98 * case.prevalence(5 - 1e-9, BETA)
    (time, *_) = km.crossings(model, case.y0, case.span, "I", level, pulses=case.pulses)
    assert case.prevalence(time, BETA) == close(level)


def sweep(model, case):
    expected = [case.expected(beta)[-1] for beta in (0.7, 0.9)]
    for chunks in (None, 1):
        over = {"beta": [0.7, 0.9]}
        grid = km.sweep(model, case.y0, case.span, over, chunks=chunks, pulses=case.pulses)
        assert case.infected_in(grid.final.compute(scheduler="sync")) == close(expected)


def stochastic(model, case):
    for method in ("exact", "tau"):
        runs = run_of(model, case, km.stochastic, runs=32, seed=1, method=method)
        assert case.summed(runs["I"]).mean(axis=0) == close(case.expected(), 0.1)


def summarize_runs(model, case):
    summary = km.summarize(model, case.y0, case.span, runs=32, seed=1, pulses=case.pulses)
    assert case.infected_in(summary.final).mean() == close(case.expected()[-1], 0.1)


def reference_stochastic(model, case):
    """It is slow, so a few cases are held against the core. With time, their events differ."""
    y0 = {"S": 400 / case.members, "I": 16 / case.members}
    plain, core = (
        call(model, y0, case.t, runs=1, seed=1, method="exact", pulses=case.pulses)
        for call in (km.reference.stochastic, km.stochastic)
    )
    if case.prevalence in (logistic, halved_at_level):
        assert np.array_equal(plain.y, core.y)
    assert case.summed(plain["S"] + plain["I"]).tolist() == [[416] * len(DAYS)]
    assert case.summed(plain["I"])[0, -1] < 16


def sensitivities(model, case):
    found = km.sensitivities(model, case.y0, case.t, "beta", pulses=case.pulses)["beta"]
    expected = (case.expected(BETA + 1e-5) - case.expected(BETA - 1e-5)) / 2e-5
    assert case.infected_in(found) == approx(expected, rel=1e-3, abs=0.1)


def observed(case, counts):
    observe = "sum(I[a] for a)" if case.members > 1 else "I"
    return {"data": {"t": case.t, "y": counts}, "observe": observe, "pulses": case.pulses}


def likelihood(model, case):
    loglik = km.likelihood(model, case.y0, noise="normal", **observed(case, case.expected()))
    misses = (case.expected(0.9) - case.expected()) / 100
    expected = np.sum(-(misses**2) / 2 - np.log(100 * np.sqrt(2 * np.pi)))
    assert loglik(beta=0.9, sd=100) == close(expected)


def fit(model, case):
    data = observed(case, case.expected(0.9).round())
    found = km.fit(model, case.y0, free={"beta": (0.6, 1.2)}, noise="poisson", **data)
    assert found.params["beta"] == close(0.9, 2e-3)
    assert case.summed(run_of(found.model, case)["I"]) == close(case.expected(0.9), 1e-2)


def write_sbml(model, case):
    copy = through_sbml(model, case.y0, case.pulses)
    assert case.infected_in(km.simulate(copy, None, DAYS).y) == close(case.expected())


def pickles(model, case):
    model, pulses = pickle.loads(pickle.dumps((model, case.pulses)))
    run = pickle.loads(pickle.dumps(km.simulate(model, case.y0, case.t, pulses=pulses)))
    assert case.summed(run["I"]) == close(case.expected())


def display(model, _):
    assert "beta = 0.8" in str(model)
    assert r"\beta &= 0.8" in model._repr_latex_()


def tables(model, case):
    run = run_of(model, case)
    assert case.infected_in(table := run.to_pandas()) == close(case.expected())
    assert np.array_equal(table.index, case.t)
    assert case.summed(run.to_xarray()["I"].values) == close(case.expected())


def plot_trajectory(model, case):
    line = km.plot.trajectory(run_of(model, case), "I", ax=axes()).lines[0]
    assert line.get_ydata() == close(case.expected())


def rt(model, case):
    susceptible = 1 - case.expected()[-1] / N
    expected = [close(share * BETA * susceptible / GAMMA) for share in case.contact_at_end]
    assert km.rt(model, run_of(model, case))[-1] in expected


def rhs(model, case):
    y, t = run_of(model, case).y[0], case.t[0]
    growth = (BETA * (1 - I0 / N) - GAMMA) * I0
    for rates in (model.rhs(y, t), km.reference.rhs(model, y, t)):
        assert case.infected_in(rates) == close(growth)
    assert km.reference.jacobian(model, y, t) == approx(model.jacobian(y, t))


def healthy(case):
    return {"S": N / case.members, "I": 0}


def endemic(case):
    return case.prevalence(500, BETA)


def r0(model, case):
    assert km.r0(model, healthy(case)) == close(4)


def r0_formula(model, case):
    formula = km.r0_formula(model)
    values = {"beta": BETA, "gamma": GAMMA, "S": N, "c": 3, "shut": 0}
    values |= {"S[1]": N / 2, "S[2]": N / 2}
    values |= {f"C[{a},{b}]": 0.5 + (a == b) for a in (1, 2) for b in (1, 2)}
    assert float(formula.subs({x: values[x.name] for x in formula.free_symbols})) == close(4)


def check_r0(model, case):
    report = km.check_r0(model, healthy(case))
    assert (report.r0, report.consistent) == (close(4), True)


def equilibria(model, case):
    found = [case.summed(point["I"]) for point in km.equilibria(model, healthy(case))]
    assert found == close([0, endemic(case)])


def endemic_state(model, case):
    assert case.infected_in(km.endemic_state(model, healthy(case))) == close(endemic(case))


def bifurcate(model, case):
    (point,) = km.bifurcate(model, "beta", (0.1, 1), healthy(case), cycles=False).points
    assert (point.kind, point.value) == ("transcritical", close(GAMMA))


def bifurcation_curves(model, case):
    ranges = {"beta": (0.1, 1), "gamma": (0.15, 0.3)}
    (curve,) = km.bifurcation_curves(model, ranges, healthy(case)).curves
    assert curve["beta"] == close(curve["gamma"])


def limit_cycles(model, case):
    assert km.limit_cycles(model, healthy(case)) == ()


def basins(model, case):
    fates = km.basins(model, {"I": [0, 10]}, healthy(case))
    ends = [case.summed(fates.attrs["attractors"][fate]["I"]) for fate in fates.values]
    assert ends == close([0, endemic(case)])


def phase_portrait(model, case):
    states = ("S[1]", "I[1]") if case.members > 1 else ("S", "I")
    ax = km.plot.phase_portrait(model, states=states, at=healthy(case), ax=axes())
    marks = [line.get_ydata() for line in ax.lines if line.get_marker() != "None"]
    assert close(endemic(case) / case.members) in np.concatenate(marks).tolist()


RUNS = [
    *(simulate, reference_simulate, summarize, crossings, sweep, stochastic, summarize_runs),
    *(reference_stochastic, sensitivities, likelihood, fit, write_sbml, pickles, tables),
    *(plot_trajectory, rt),
]
ANALYSES = [r0, r0_formula, check_r0, equilibria, endemic_state]
MAPS = [bifurcate, bifurcation_curves, limit_cycles, basins]
CALLS = [*RUNS, display, rhs, *ANALYSES, *MAPS, phase_portrait]

AT_REST = [*ANALYSES, *MAPS, phase_portrait]
SCHEDULES = ["schedule", "linear schedule", "dated schedule", "schedule of matrices"]
# The pieces, the calls that refuse them, and the words of the refusal. Every other cell works.
REFUSALS = [
    (
        ["equations", "negative default"],
        [stochastic, summarize_runs, reference_stochastic],
        "needs flows.*a plain equation for S, I",
    ),
    (["time", "if, of time", "floor and mod"], AT_REST, "its equations use t"),
    (["when, of time"], AT_REST, '"when t >= 3 : shut = 1" uses t'),
    (SCHEDULES, AT_REST, "parameter [cC] is a Schedule"),
    (["dated schedule", "dated doses"], [write_sbml], "SBML has no dates"),
    (["if, of a state", "sliding"], MAPS, r'rates that do not jump.*"S -> I : if\(I > 1200'),
    (
        ["when, of a state", "when, by group", "SBML event"],
        [equilibria, endemic_state, *MAPS, phase_portrait],
        'cannot take a model with when lines, such as "when ',
    ),
    (["indices, on arrays", "sparse matrix", "when, by group"], [r0_formula], "no closed form"),
]


@pytest.mark.parametrize(
    ("piece", "call"),
    # A pulse is an argument of a run, and no part of the model.
    [(piece, call) for piece, case in CASES.items() for call in (RUNS if case.pulses else CALLS)],
)
def test_a_call_takes_a_piece_or_refuses_it_by_name(piece, call):
    for pieces, calls, words in REFUSALS:
        if piece in pieces and call in calls:
            with pytest.raises(ValueError, match=words):
                call(model_of(piece), CASES[piece])
            return
    call(model_of(piece), CASES[piece])
