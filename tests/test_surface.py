"""The public interface is a promise: later releases may add to these lists, and never take away."""

import ast
import inspect
from functools import reduce
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

import kermack as km
from fitting_cases import school_fit

OPTIONS = "rtol=1e-06, atol=None, method='auto'"
MORE = "pulses=(), max_steps=1000000, threads=None, on_failure='raise', progress=None"
SIMULATE = f"(model, y0, t, *, {OPTIONS}, incidence=False, totals=None, {MORE})"
TOTALS = f"{OPTIONS}, totals=None, {MORE}"
ENSEMBLE = "runs=None, seed=None"
STOCHASTIC = (
    "(model, y0, t, *, runs, seed=None, method='auto', incidence=False, totals=None, "
    f"{MORE.replace('1000000', '10000000')})"
)
CALLS = {
    "define": "(text, *, infected=None, states=None, dims=None)",
    "Schedule": "(times, values, kind='step')",
    "Pulse": "(time, source, target, fraction=None, *, amount=None, every=None)",
    "simulate": SIMULATE,
    "summarize": f"(model, y0, t_end, *, of=None, {ENSEMBLE}, {TOTALS})",
    "crossings": f"(model, y0, t_end, state, level, *, {OPTIONS}, {MORE})",
    "sweep": f"(model, y0, t_end, over, *, chunks=None, of=None, {ENSEMBLE}, {TOTALS})",
    "stochastic": STOCHASTIC,
    "build_info": "()",
    "read_sbml": "(path, infected=None)",
    "write_sbml": "(model, path, y0=None, *, pulses=())",
    "read_cases": "(path, *, time=None, where=None, cumulative=False, dayfirst=None, "
    "weeks=None, decimal=None, encoding=None)",
    "r0": "(model, at=None)",
    "rt": "(model, run)",
    "r0_formula": "(family_or_model)",
    "check_r0": "(model, at=None)",
    "equilibria": "(model, at=None)",
    "endemic_state": "(model, at=None)",
    "bifurcate": "(model, parameter, bounds, at=None, *, cycles=True)",
    "bifurcation_curves": "(model, ranges, at=None)",
    "limit_cycles": "(model, at=None)",
    "basins": "(model, over, at=None)",
    "fit": "(model, y0, data, *, observe, free, noise='negbin', start=None, **options)",
    "likelihood": "(model, y0, data, *, observe, noise, start=None, **options)",
    "sensitivities": f"(model, y0, t, wrt, *, {OPTIONS}, {MORE})",
    "reference.simulate": SIMULATE,
    "reference.stochastic": STOCHASTIC,
    "reference.rhs": "(model, y, t=0)",
    "reference.jacobian": "(model, y, t=0)",
    "plot.trajectory": "(run, states=None, *, by=None, ax=None, **style)",
    "plot.phase_portrait": "(model, runs=(), *, states=None, at=None, limits=None, ax=None)",
    "plot.sweep": "(result, variable=None, *, ax=None, **style)",
    "plot.bifurcation": "(diagram, state=None, *, ax=None)",
    "plot.fit": "(result, t=None, *, ax=None)",
    "plot.basins": "(result, *, ax=None)",
}
FAMILIES = {
    "SIR": "beta gamma",
    "StandardSIR": "beta gamma",
    "VitalSIR": "beta gamma d N",
    "SEIR": "beta sigma gamma",
    "SaturatedSIRS": "b d k alpha beta gamma mu",
    "SaturatedScaled": "p q r A m s",
    "GeneralizedSIRS": "b d k rho beta gamma mu",
    "PowerSIRS": "B d k alpha l h gamma nu",
    "RuanWang": "A m p q",
    "LogisticSIRS": "A k beta phi C1 C2 delta nu",
    "LogisticScaled": "g h e f v",
}
RESULTS = (
    "Bifurcation Branch Chart Curve Cycle Cycles Diagram Ends Equilibria Equilibrium Firing Fit "
    "Junction Likelihood Profile R0Check Summary"
)
MEMBERS = {
    "family": "defaults infected parameters states",
    "model": "infected jacobian params reduced replace rescaled rhs states",
    "scale": "state time",
    "schedule": "kind times values",
    "pulse": "amount every fraction source target time",
    "trajectory": "dates events incidence infected ok states status steps t "
    "to_pandas to_xarray totals y",
    "summary": "extinct extinction_time final infections ok peak peak_time states status totals",
    "equilibria": "complete",
    "equilibrium": "eigenvalues endemic isolated kind stable state",
    "check": "bistable consistent invades r0",
    "diagram": "branches complete notes points",
    "bifurcation": "backward frequency kind lyapunov state value",
    "branch": "ends kind maximum minimum period stable values y",
    "chart": "complete curves notes points",
    "curve": "ends kind values y",
    "junction": "kind state values",
    "fit": "aic converged intervals loglik model params predict profile sample warnings y0",
    "cycles": "chaotic",
    "cycle": "multipliers period stable t y",
}
# A module imports only from its own layer and those before it.
LAYERS = [
    "_core _messages _machine _arguments _labels _dates _extras _build _moved",
    "_tables",
    "_description",
    "_model",
    "models _integration",
    "reference _sbml _analysis",
    "_dynamics _sweep _fitting",
    "plot results",
    "__init__",
    "_command",
    "__main__",
]


def public(thing):
    return {name for name in dir(thing) if not name.startswith("_")} - {"count", "index"}


def find(path):
    return reduce(getattr, path.split("."), km)


def test_the_names():
    others = {"IntegrationError", "Trajectory", *(f"models.{name}" for name in FAMILIES)}
    others |= {f"results.{name}" for name in RESULTS.split()}
    modules = {"models", "plot", "reference", "results"}
    found = {f"{module}.{name}" for module in modules for name in public(find(module))}
    assert found | (public(km) - modules) == set(CALLS) | others


@pytest.mark.parametrize("name", CALLS)
def test_a_call_keeps_its_arguments_and_has_an_example(name):
    parameters = inspect.signature(find(name)).parameters.values()
    bare = inspect.Signature([p.replace(annotation=p.empty) for p in parameters])
    assert str(bare) == CALLS[name]
    assert ">>> " in find(name).__doc__


@pytest.mark.parametrize("name", FAMILIES)
def test_a_family_keeps_its_parameters(name):
    assert find(f"models.{name}").parameters == tuple(FAMILIES[name].split())


def test_the_members_of_results():
    model = km.models.RuanWang(A=9.98, m=4, p=0.2, q=3.6)
    equilibria, cycles = km.equilibria(model), km.limit_cycles(model)
    diagram = km.bifurcate(model, "A", (9, 10), cycles=False)
    chart = km.bifurcation_curves(model, {"A": (5, 11), "q": (0.5, 4)})
    power = km.models.PowerSIRS(B=5, d=0.4, k=1, alpha=0.2, gamma=3.6, nu=0.6)
    things = {
        "family": km.models.SIR,
        "model": model,
        "scale": power.rescaled()[1],
        "schedule": km.Schedule([0], [1]),
        "pulse": km.Pulse(0, "I", "R", 1),
        "trajectory": km.simulate(model, [1, 1], 1),
        "summary": km.summarize(model, [1, 1], 1),
        "equilibria": equilibria,
        "equilibrium": equilibria[0],
        "check": km.check_r0(model),
        "diagram": diagram,
        "bifurcation": diagram.points[0],
        "branch": diagram.branches[0],
        "chart": chart,
        "curve": chart.curves[0],
        "junction": chart.points[0],
        "fit": school_fit("poisson"),
        "cycles": cycles,
        "cycle": cycles[0],
    }
    assert {name: " ".join(sorted(public(thing))) for name, thing in things.items()} == MEMBERS


def imported_modules(source, package):
    """The full name of all that a module of `package` imports, in any way and at any depth."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{base}.{alias.name}" for alias in node.names)


def import_graph():
    """Each of the package's modules, with those of them that it imports."""
    root = Path(km.__file__).parent
    paths = {
        ".".join(["kermack", *path.relative_to(root).with_suffix("").parts]): path
        for path in root.rglob("*.py*")
        if path.suffix in (".py", ".pyi")
    }

    def module_of(name):
        found = [known for known in (name, f"{name}.__init__") if known in paths]
        return found[0] if found else module_of(name.rpartition(".")[0])

    return {
        module: {
            module_of(name)
            for name in imported_modules(path.read_text("utf-8"), module.rpartition(".")[0])
            if name.partition(".")[0] == "kermack"
        }
        for module, path in paths.items()
    }


@pytest.mark.parametrize(
    "line",
    [
        "import kermack.plot",
        "from kermack import plot",
        "from kermack.plot import sweep",
        "from .. import plot",
        "def late():\n    from ..plot._style import axes",
    ],
)
def test_every_form_of_import_is_seen(line):
    (name,) = imported_modules(line, "kermack._model")
    assert name.split(".")[:2] == ["kermack", "plot"]


def test_imports_point_one_way():
    rank = {name: level for level, names in enumerate(LAYERS) for name in names.split()}
    for module, targets in import_graph().items():
        for target in targets:
            assert rank[target.split(".")[1]] <= rank[module.split(".")[1]], (module, target)


def test_no_modules_import_each_other():
    graph = import_graph()
    assert set(TopologicalSorter(graph).static_order()) == set(graph)


@pytest.mark.parametrize("name", ["simulate", "summarize"])
def test_an_unknown_option_is_refused_as_python_would(name):
    with pytest.raises(TypeError, match=rf"{name}\(\) got an unexpected keyword argument 'tol'"):
        find(name)(km.models.SIR(beta=1, gamma=1), [1, 1, 0], 1, tol=1e-3)
