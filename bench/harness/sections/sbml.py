"""Published SBML models beside libroadrunner: agreement, and time at equal achieved error."""

import statistics
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

import kermack as km

from ..accuracy import member_errors
from ..plan import Plan
from ..report import Claim, Section, Target, duration, figure, scientific, table
from ..solver import MissingToolError
from ..timing import race, timer

_ERROR = 1e-6
_TIMES = np.linspace(0, 100, 101)
_TOLERANCES = 10 ** -np.arange(3, 12.1, 0.25)
_MEMBERS = 512
_FACTORS = np.linspace(0.9, 1.1, _MEMBERS)
_JUDGED = [0, _MEMBERS // 2, _MEMBERS - 1]
_REPEATS = 20


class _Case:
    """One file in both solvers. A batch varies one constant or start by 10% either way."""

    def __init__(self, path: Path, roadrunner) -> None:
        self.model, self.peer = km.read_sbml(path), roadrunner.RoadRunner(str(path))
        inner = self.peer.model
        species = [*inner.getFloatingSpeciesIds(), *inner.getBoundarySpeciesIds()]
        self.ids = [id for id in species if id not in self.peer.getAssignmentRuleIds()]
        amounts = {id for id in self.ids if self.peer.getHasOnlySubstanceUnits(id)}
        self.peer.timeCourseSelections = [id if id in amounts else f"[{id}]" for id in self.ids]
        self.peer.integrator.maximum_num_steps = 10**5
        self.reset = self.peer.resetAll if self.peer.model.getNumEvents() else self.peer.reset
        self.exact = self._tightest([None])
        if not any(map(self._matters, [*inner.getGlobalParameterIds(), *self.ids])):
            raise RuntimeError(f"{path.name}: no parameter moves the run alike in both solvers")

    def _tightest(self, values) -> list:
        """libroadrunner's runs at the tightest tolerances at which it gets through."""
        for rtol, atol in ((1e-13, 1e-20), (1e-13, 1e-15), (1e-12, 1e-12)):
            with suppress(RuntimeError):
                return self.theirs(rtol, atol, True, values)()
        return self.theirs(1e-11, 1e-9, True, values)()

    def _matters(self, id: str) -> bool:
        """Whether the parameter moves the run, and in both solvers alike: not through a start."""
        if id not in (*self.model.params, *self.model.states):
            return False
        self.varied, self.values = id, km.simulate(self.model, None, 1)[id][0] * _FACTORS
        try:
            self.exact_batch = self._tightest(self.values[_JUDGED])
        except RuntimeError:
            return False
        model = self.model.replace(**{id: self.values[_JUDGED]})
        ours = self.columns(km.simulate(model, None, _TIMES, rtol=1e-11))
        moves = _error(self.exact_batch, self.exact) > 1e-3
        return moves and _error(ours, self.exact_batch) < _ERROR / 2

    def columns(self, run) -> np.ndarray:
        return np.stack([run[id] for id in self.ids], axis=-1).reshape(
            -1, len(_TIMES), len(self.ids)
        )

    def theirs(self, rtol: float, atol: float, stiff: bool, values=(None,)) -> Callable:
        """A call that runs each value. It holds until the next is made, as they share a solver."""
        peer, integrator = self.peer, self.peer.integrator
        peer.resetAll()
        integrator.stiff, integrator.relative_tolerance = stiff, rtol
        integrator.absolute_tolerance = atol

        def run():
            results = []
            for value in values:
                self.reset()
                if value is not None:
                    peer.model[self.varied] = value
                results.append(peer.simulate(_TIMES[0], _TIMES[-1], len(_TIMES)))
            return results

        return run


def _error(got, exact) -> float:
    return float(member_errors(np.asarray(got), np.asarray(exact)).max())


def _ours(case: _Case, is_batch: bool, method: str, floor: float | None) -> Callable[[], float]:
    """The timer of the loosest tolerance that reaches the error. `floor` sets `atol`."""
    model = case.model.replace(**{case.varied: case.values}) if is_batch else case.model
    judged = case.model.replace(**{case.varied: case.values[_JUDGED]}) if is_batch else model
    exact, count = (case.exact_batch, 1) if is_batch else (case.exact, _REPEATS)
    for rtol in _TOLERANCES.tolist():
        atol = floor and floor * rtol * float(np.abs(case.exact[0][0]).max())
        options = {"method": method, "rtol": rtol, "atol": atol, "threads": 1, "on_failure": "flag"}
        if _error(case.columns(km.simulate(judged, None, _TIMES, **options)), exact) <= _ERROR:
            run = partial(km.simulate, model, None, _TIMES, **options)
            return timer(lambda run=run: [run() for _ in range(count)], count * len(run().ok.flat))
    return lambda: np.inf


def _theirs(case: _Case, is_batch: bool, stiff: bool) -> Callable[[], float]:
    values, exact = (case.values[_JUDGED], case.exact_batch) if is_batch else ([None], case.exact)
    timed = case.values[:: _MEMBERS // _REPEATS] if is_batch else [None] * _REPEATS
    for rtol in _TOLERANCES:
        # libroadrunner scales the absolute tolerance by each species' start.
        for atol in rtol * np.array([1, 1e-3, 1e-6]):
            try:
                if _error(case.theirs(rtol, atol, stiff, values)(), exact) > _ERROR:
                    continue
            except RuntimeError:
                continue
            return lambda r=rtol, a=atol: timer(case.theirs(r, a, stiff, timed), len(timed))()
    return lambda: np.inf


def _seconds(case: _Case, is_batch: bool, rounds: int) -> tuple[float, float, float]:
    """kermack with its default method and atol; then each solver with its best settings."""
    settings = product(("auto", "dopri5", "dop853", "rosenbrock"), (None, 1e-3))
    ours = {setting: _ours(case, is_batch, *setting) for setting in settings}
    theirs = {stiff: _theirs(case, is_batch, stiff) for stiff in (True, False)}
    first = race(ours, 1)
    finalists = {"auto": ours["auto", None], "best": ours[min(first, key=first.get)]}
    best = race(finalists | theirs, rounds)
    return best["auto"], min(best["auto"], best["best"]), min(best[True], best[False])


def measure(plan: Plan) -> Section:
    if plan.sbml is None:
        raise MissingToolError("give a folder of SBML files with --sbml")
    try:
        import roadrunner
    except ImportError as error:
        raise MissingToolError("pip install libroadrunner") from error
    roadrunner.Logger.setLevel(roadrunner.Logger.LOG_FATAL)
    rows, alone, batched, claims = [], [], [], []
    for path in sorted(plan.sbml.glob("*.xml")):
        case = _Case(path, roadrunner)
        tight = case.columns(km.simulate(case.model, None, _TIMES, rtol=1e-12))
        rows.append([path.stem, str(len(case.model.states)), scientific(_error(tight, case.exact))])
        for is_batch, ratios in ((False, alone), (True, batched)):
            default, ours, theirs = _seconds(case, is_batch, plan.rounds)
            ratios.append(theirs / ours)
            claims += (
                [] if is_batch else [Claim(f"{path.stem}, one run", ours, "libroadrunner", theirs)]
            )
            rows[-1] += [duration(ours), f"{figure(ratios[-1])}× ({figure(theirs / default)}×)"]
    if not rows:
        raise MissingToolError(f"{plan.sbml} has no .xml files")
    header = ["Model", "States", "Difference", "One run", "Speed"]
    targets = [
        ("One run, at worst", min(alone), Target(1, True)),
        ("One run, in the median", statistics.median(alone), Target(3, True)),
        ("A run of a batch, at worst", min(batched), Target(20, True)),
        ("A run of a batch, in the median", statistics.median(batched), Target(20, True)),
    ]
    blocks = [
        f"Each model to t = {_TIMES[-1]:g} with {len(_TIMES)} outputs, at an error of "
        f"{scientific(_ERROR)}, beside libroadrunner {roadrunner.__version__}. Each solver has "
        "its fastest method and absolute tolerance; in brackets, kermack has its default ones. "
        "The difference is between the two at tight tolerances.",
        table([*header, f"A run of {_MEMBERS}", "Speed"], rows),
        table(
            ["Speed beside libroadrunner", "Measured", "Target", "Verdict"],
            [[name, f"{figure(x)}×", str(goal), goal.verdict(x)] for name, x, goal in targets],
        ),
    ]
    return Section("Published SBML models", blocks, claims=claims)
