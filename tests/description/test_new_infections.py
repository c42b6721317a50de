"""Plain equations do not say which gains are infections. Each case says it by hand."""

import numpy as np
import pytest

import kermack as km
from kermack._description.graph import OPERATIONS

S = "dS/dt = mu - mu*S - beta*S*I\n"
SE = "dS/dt = -beta*S*I\ndE/dt = beta*S*I - (sigma + mu)*E\n"

# Text, infected states, and the rate of new infections into each of them.
CASES = {
    "SIR": (S + "dI/dt = beta*S*I - gamma*I", "I", "beta*S*I"),
    "standard incidence": (
        "N = S + I + R\nS' = -beta*S*I/N\nI' = beta*S*I/N - gamma*I\nR' = gamma*I",
        "I",
        "beta*S*I/N",
    ),
    "factored": (S + "dI/dt = I*(beta*S - gamma - mu)", "I", "beta*S*I"),
    "partly factored": (S + "dI/dt = (beta*S - gamma)*I - mu*I", "I", "beta*S*I"),
    "factored and negated": (S + "dI/dt = -(gamma - beta*S)*I", "I", "beta*S*I"),
    "negated inside": (S + "dI/dt = I*-(gamma - beta*S)", "I", "beta*S*I"),
    "negated beside a gain": (S + "dI/dt = a - (gamma - beta*S)*I", "I", "beta*S*I"),
    "through R0": (S + "dI/dt = gamma*(R0*S - 1)*I", "I", "gamma*R0*S*I"),
    "over a time constant": (S + "dI/dt = (beta*S*I - I)/tau", "I", "beta*S*I/tau"),
    "through names": (S + "r = beta*S - gamma\nrate = r*I\ndI/dt = rate", "I", "beta*S*I"),
    "crowding": (S + "N = S + I\ndI/dt = (beta*S - c*N)*I", "I", "beta*S*I"),
    "predation": (S + "dI/dt = I*(beta*S - c*P - mu)\ndP/dt = P*(c*I - d)", "I", "beta*S*I"),
    "SI": ("dI/dt = beta*I*(1 - I)", "I", "beta*I*(1 - I)"),
    "SIS": ("dI/dt = beta*I*(N - I)/N - gamma*I", "I", "beta*I*(N - I)/N"),
    "SIS, nested": ("dI/dt = I*(beta*(1 - I) - gamma)", "I", "beta*I*(1 - I)"),
    "SIS, vaccinated": ("dI/dt = beta*I*(1 - p - I) - gamma*I", "I", "beta*I*(1 - p - I)"),
    "early growth": ("dI/dt = (beta - gamma)*I", "I", "beta*I"),
    "S eliminated": (
        "dI/dt = beta*(N - I - R)*I/N - gamma*I\ndR/dt = gamma*I\ndN/dt = b - d*N",
        "I",
        "beta*(N - I - R)*I/N",
    ),
    "treatment that saturates": (
        "dI/dt = b*I*(1 - I) - I - 3*I/(1 + 10*I)",
        "I",
        "b*I*(1 - I)",
    ),
    "media": (S + "dI/dt = (beta - c*I/(m + I))*S*I - gamma*I", "I", "(beta - c*I/(m + I))*S*I"),
    "control": (S + "dI/dt = (1 - u)*beta*S*I - (1 - p)*gamma*I", "I", "(1 - u)*beta*S*I"),
    "seasons": (S + "dI/dt = (beta - a*cos(t))*S*I - gamma*I", "I", "(beta - a*cos(t))*S*I"),
    "powers": (S + "dI/dt = k*I^p*S^q/(1 + a*I^2) - gamma*I", "I", "k*I^p*S^q/(1 + a*I^2)"),
    "Poisson contacts": (S + "dI/dt = S*(1 - exp(-k*I)) - gamma*I", "I", "S*(1 - exp(-k*I))"),
    "imports": (S + "dI/dt = beta*S*I + iota + k*S - gamma*I", "I", "beta*S*I"),
    "vertical": (S + "dI/dt = beta*S*I + (1 - q)*b*I - gamma*I", "I", "beta*S*I + (1 - q)*b*I"),
    "leaky vaccine": (
        S + "dV/dt = v*S - mu*V\ndI/dt = beta*(S + V - e*V)*I - gamma*I",
        "I",
        "beta*(S + V - e*V)*I",
    ),
    "SEIR": (SE + "dI/dt = sigma*E - gamma*I", "E I", "beta*S*I; 0"),
    "lumped losses": (
        "S' = -beta*S*I\nE' = beta*S*I - k1*E\nI' = sigma*E - k2*I",
        "E I",
        "beta*S*I; 0",
    ),
    "no susceptible": ("E' = beta*I - sigma*E\nI' = p*sigma*E - gamma*I", "E I", "beta*I; 0"),
    "stages": (
        SE + "dI/dt = sigma*E - k*I\ndJ/dt = k*(I - J) - mu*J",
        "E I J",
        "beta*S*I; 0; 0",
    ),
    "asymptomatic": (
        "f = beta*(I + eta*A)/(S + E + I + A)\nS' = -f*S\nE' = f*S - s*E\n"
        "I' = p*s*E - g*I\nA' = (1 - p)*s*E - g*A",
        "E I A",
        "f*S; 0; 0",
    ),
    "tuberculosis": (
        "N = S + E + I\nf = beta*I/N\nS' = -f*S\nE' = (1 - q)*f*S - (k + p*f + mu)*E + r*I\n"
        "I' = q*f*S + (k + p*f)*E - (r + mu)*I",
        "E I",
        "(1 - q)*f*S; q*f*S",
    ),
    "infection and progression in one bracket": (
        SE + "dI/dt = (sigma + b*S)*E - gamma*I",
        "E I",
        "beta*S*I; b*S*E",
    ),
    "tracing": (
        S + "N = S + I + Q\nI' = beta*S*I - k*I/N\nQ' = k*I/N - gamma*Q",
        "I Q",
        "beta*S*I; 0",
    ),
    "beds": (
        S + "I' = beta*S*I - k*I*(1 - H/B)\nH' = k*I*(1 - H/B) - gamma*H",
        "I H",
        "beta*S*I; 0",
    ),
    "staff": (
        S + "W' = a - b*W\nI' = beta*S*I - k*W*I\nH' = k*I*W - gamma*H",
        "I H",
        "beta*S*I; 0",
    ),
    "Ross-Macdonald": (
        "x' = m*a*b*y*(1 - x) - r*x\ny' = a*c*x*(1 - y) - g*y",
        "x y",
        "m*a*b*y*(1 - x); a*c*x*(1 - y)",
    ),
    "vector and host": (
        "N = S + I\nS' = -a*S*V/N\nI' = a*S*V/N - r*I\nM' = L - b*M*I/N - g*M\n"
        "E' = b*M*I/N - (s + g)*E\nV' = s*E - g*V",
        "I E V",
        "a*S*V/N; b*M*I/N; 0",
    ),
    "vector with the susceptible eliminated": (
        "I' = a*(H - I)*V/H - r*I\nE' = b*(M - E - V)*I/H - (s + g)*E\nV' = s*E - g*V",
        "I E V",
        "a*(H - I)*V/H; b*(M - E - V)*I/H; 0",
    ),
    "two groups with travel": (
        "S' = -S*(a*I + b*J)\nT' = -T*(c*I + d*J)\n"
        "I' = S*(a*I + b*J) - g*I + m*(J - I)\nJ' = c*T*I + d*T*J - g*J - m*(J - I)",
        "I J",
        "S*(a*I + b*J); T*(c*I + d*J)",
    ),
    "superinfection": (
        "S' = -S*(a*I + b*J)\nI' = I*(a*S - g + k*J)\nJ' = J*(b*S - g - k*I)",
        "I J",
        "a*S*I; b*S*J",
    ),
    "water": (
        "S' = -b*S*W/(K + W)\nI' = b*S*W/(K + W) - g*I\nW' = xi*I - d*W",
        "I W",
        "b*S*W/(K + W); 0",
    ),
    "virus in a host": (
        "T' = L - (d + k*V)*T\nI' = k*T*V - a*I\nV' = p*I - c*V - k*T*V",
        "I V",
        "k*T*V; 0",
    ),
    "flows and equations": (
        "S -> E : beta*S*I\nE -> : sigma*E\ndI/dt = sigma*E - gamma*I",
        "E I",
        "beta*S*I; 0",
    ),
    "flows: progression, imports and relapse are not new": (
        "S -> E : beta*S*I\nE -> I : s*E*I\n-> I : iota\nR -> I : r*R\nI -> R : g*I\n-> E : q*I",
        "E I",
        "beta*S*I + q*I; 0",
    ),
}


def evaluate(graph, nodes, values):
    def leaf(node):
        return values[graph.names[node]] if node in graph.names else graph.values[node]

    return graph.fold(nodes, leaf, OPERATIONS)


def random_values(description):
    names = [*description.states, *description.parameters, "t"]
    return dict(zip(names, np.random.default_rng(1).uniform(0.1, 0.9, len(names)), strict=True))


@pytest.mark.parametrize("case", CASES)
def test_new_infections_are_those_that_a_modeller_means(case):
    text, infected, rates = CASES[case]
    wanted = [f"wanted{i} = 0*t + {rate}" for i, rate in enumerate(rates.split(";"))]
    description = km.define("\n".join([text, *wanted]), infected=infected.split())._description
    graph, values = description.graph.copy(), random_values(description)
    expected = [description.named[f"wanted{i}"] for i in range(len(wanted))]
    found = description.new_infections(graph)
    assert evaluate(graph, found, values) == pytest.approx(evaluate(graph, expected, values))


SIR = "S -> I : b*S*I; I -> R : g*I\n"
WATER = "S -> I : b*S*W; I -> R : g*I; W -> : d*W\n"

# The rate at which hosts become infected, where it is not that of the cases above.
INCIDENCE = {
    "imports": (CASES["imports"][0], "I", "beta*S*I + iota + k*S"),
    "flows: progression, imports and relapse are not new": (
        CASES["flows: progression, imports and relapse are not new"][0],
        "E I",
        "beta*S*I + q*I; iota + r*R",
    ),
    "negated beside a gain": (CASES["negated beside a gain"][0], "I", "a + beta*S*I"),
    "a steady force": ("dI/dt = k*(1 - I) - g*I", "I", "k*(1 - I)"),
    "imports with the susceptible eliminated": (
        "I' = b*I*(N - I - R) + k*(N - I - R) - g*I; R' = g*I",
        "I",
        "(b*I + k)*(N - I - R)",
    ),
    "exchange with the outside": (S + "dI/dt = beta*S*I + m*(J - I)", "I", "beta*S*I + m*J"),
    "spillover": (SIR + "S -> I : k*S", "I", "b*S*I + k*S"),
    "travellers": (SIR + "-> J : k; J -> R : g*J", "I J", "b*S*I; k"),
    "shedding": (WATER + "-> W : x*I", "I W", "b*S*W; 0"),
    "shedding as a product": (WATER + "I -> I + W : x*I", "I W", "b*S*W; 0"),
    "shedding at the rate of recovery": (WATER + "-> W : g*I", "I W", "b*S*W; 0"),
    "shedding under a policy": (WATER + "-> W : (1 - c)*x*I; c' = 1", "I W", "b*S*W; 0"),
    "bacteria that grow and arrive": (
        WATER + "-> W : x*I; -> W : r*W*(1 - W/K); -> W : k",
        "I W",
        "b*S*W; 0",
    ),
    "bacteria that grow, in equations": (
        "S' = -b*S*W; I' = b*S*W - g*I; W' = x*I + r*W*(1 - W/K) + k - d*W",
        "I W",
        "b*S*W; 0",
    ),
    "bacteria in two stages": (WATER + "-> H : x*I; H -> W : c*H", "I H W", "b*S*W; 0; 0"),
    "shedding with the susceptible eliminated": (
        "-> I : b*W*(1 - I); I -> : g*I; -> W : x*I; W -> : d*W",
        "I W",
        "b*W*(1 - I); 0",
    ),
    "a virus that bursts out and is used up": (
        "T + V -> I : k*T*V; I -> 100 V : a*I; V -> : c*V",
        "I V",
        "k*T*V; 0",
    ),
    "two at once": ("2 S + I -> 3 I : b*S*I; I + D -> J : k*I*D", "I J", "2*b*S*I; 0"),
    "births of infected": (SIR + "-> I : q*m*I; I -> : m*I", "I", "b*S*I + q*m*I"),
    "early growth as flows": ("-> E : b*I; E -> I : s*E; I -> : g*I", "E I", "b*I; 0"),
    "through the outside": (
        "S -> : b*S*I; -> E : b*S*I; E -> : s*E; -> I : s*E",
        "E I",
        "b*S*I; 0",
    ),
    "vectors with the susceptible eliminated": (
        "S -> I : a*S*V; I -> R : g*I; -> V : c*(M - V)*I; V -> : m*V",
        "I V",
        "a*S*V; c*(M - V)*I",
    ),
}


@pytest.mark.parametrize("case", CASES | INCIDENCE)
def test_incidence_counts_every_host_who_becomes_infected_and_nothing_else(case):
    text, infected, rates = (CASES | INCIDENCE)[case]
    wanted = [f"wanted{i} = 0*t + {rate}" for i, rate in enumerate(rates.split(";"))]
    description = km.define("\n".join([text, *wanted]), infected=infected.split())._description
    graph, values = description.graph.copy(), random_values(description)
    expected = [description.named[f"wanted{i}"] for i in range(len(wanted))]
    found = description.incidence(graph)
    assert evaluate(graph, found, values) == pytest.approx(evaluate(graph, expected, values))


@pytest.mark.parametrize("simulate", [km.simulate, km.reference.simulate])
@pytest.mark.parametrize(
    ("text", "start", "end", "total"),
    [
        (
            "N = S + E + I + R; S -> E : 0.2*S*I/N; S -> E : S/365000; E -> I : 0.5*E\n"
            "I -> R : 0.25*I; R -> S : R/730; infected: E, I",
            {"S": 1e5},
            365,
            463.0348,
        ),
        (
            "S -> I : 0.001*S*W; I -> R : 0.1*I; -> W : 5*I; W -> : 10*W; infected: I, W",
            {"S": 990, "I": 10},
            200,
            983.0951,
        ),
    ],
    ids=["imports", "shedding"],
)
def test_a_runs_incidence_is_what_scipy_finds(simulate, text, start, end, total):
    run = simulate(km.define(text)(), start, end, incidence=True)
    assert run.incidence.sum() == pytest.approx(total, rel=1e-4)


@pytest.mark.parametrize("case", CASES)
def test_terms_add_up_to_the_derivative(case):
    text, infected, _ = CASES[case]
    description = km.define(text, infected=infected.split())._description
    graph, values = description.graph.copy(), random_values(description)
    for terms, derivative in zip(description.terms, description.derivatives, strict=True):
        total, *sizes = evaluate(graph, [derivative, *(t.size(graph) for t in terms)], values)
        assert np.dot([term.sign for term in terms], sizes) == pytest.approx(total)


@pytest.mark.parametrize(
    "equation",
    [
        "beta*S*I - gamma*I",
        "I*(beta*S - gamma)",
        "(beta*S - gamma/2)*I - gamma*I/2",
        "-gamma*I*(1 - beta*S/gamma)",
    ],
)
def test_incidence_is_the_fall_in_the_susceptible_however_it_is_written(equation):
    model = km.define(f"dS/dt = -beta*S*I\ndI/dt = {equation}", infected=["I"])(beta=0.5, gamma=0.1)
    run = km.simulate(model, [0.99, 0.01], [0, 10, 20, 40], incidence=True, rtol=1e-9)
    assert run.incidence == pytest.approx(-np.diff(run["S"]), rel=1e-7)
    assert km.r0(model, at=[1, 0]) == pytest.approx(5)


def test_names_that_double_an_expression_many_times_are_not_multiplied_out():
    lines = [f"a{i + 1} = (a{i} - I)*(S - a{i}) + a{i} - 2*a{i}*(I - a{i})" for i in range(200)]
    text = "\n".join(["a0 = S - I", *lines, "dS/dt = -a200", "dI/dt = a200"])
    assert sum(map(len, km.define(text, infected=["I"])._description.terms)) < 5000


def test_a_long_remainder_that_many_strains_share_stays_whole():
    strains = [f"I{i}" for i in range(100)]
    lines = [f"d{name}/dt = 2*{name}*S - {name}" for name in strains]
    model = km.define("\n".join(["S = 1 - " + " - ".join(strains), *lines]), infected=strains)()
    # The total rests at 1/2, where infections balance recoveries.
    run = km.simulate(model, np.full(100, 0.005), [0, 1], incidence=True)
    assert run.incidence == pytest.approx([0.5])


def test_r0_without_a_steady_force_is_that_of_the_model_that_lacks_it():
    model = km.define("dI/dt = 2*I*(1 - I) + 0.01*(1 - I) - I", infected=["I"])()
    with pytest.raises(ValueError, match=r"Without that import, R0 is 2\. "):
        km.r0(model)


def test_a_negative_default_makes_a_term_a_loss():
    model = km.define("r = -0.5; dS/dt = -2*S*I; dI/dt = 2*S*I + r*I", infected=["I"])()
    run = km.simulate(model, [1, 0.1], [0, 5], incidence=True)
    assert run.incidence == pytest.approx(-np.diff(run["S"]), rel=1e-5)
    assert km.r0(model.replace(r=[-0.5, -0.25]), {"S": 1}) == pytest.approx([4, 8])
    assert run["r"].tolist() == [-0.5, -0.5]
