"""Stochastic runs beside rebop, and beside the cost of their random numbers."""

from collections.abc import Callable
from ctypes import c_long
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import kermack as km

from ..indexed_cases import GAMMA, MIDDLE_Q, OMEGA, SIGMA, groups
from ..native import compile_library
from ..plan import Plan
from ..report import Claim, Section, Target, duration, figure, table
from ..solver import MissingToolError
from ..timing import Timer, race, timer

_TARGET = Target(4, True)
_CORE = Path(__file__).resolve().parents[3] / "cpp"
_DRAWS = 10_000_000


class _Case(NamedTuple):
    name: str
    model: Any
    start: np.ndarray
    end: float
    runs: int
    peer: Callable[[float, int], float]
    """From an end and a seed to one run in rebop, and the number of its events."""
    peer_runs: int


def _sir(rebop: Any, size: int, standard: bool) -> _Case:
    """rebop has the quickest form of either: mass action, with its rate over the size."""
    peer, start = rebop.Gillespie(), {"S": size - size // 100, "I": size // 100}
    peer.add_reaction(2 / size, ["S", "I"], ["I", "I"])
    peer.add_reaction(1, ["I"], ["R"])

    def run(end: float, seed: int) -> float:
        last = peer.run(start, end, 1, rng=seed)
        return start["S"] - last["S"].values[-1] + last["R"].values[-1]

    family = km.models.StandardSIR if standard else km.models.SIR
    model = family(beta=2 if standard else 2 / size, gamma=1)
    name = f"`{'Standard' * standard}SIR`, N = {size:,}"
    runs = max(128, 4_000_000 // size)
    return _Case(name, model, np.array([*start.values(), 0]), 100, runs, run, 20)


def _groups(rebop: Any, count: int, end: float) -> _Case:
    """rebop has a mass-action reaction for each pair of groups, in its sparse form."""
    case, peer = groups(count), rebop.Gillespie()
    start = case.start.round().reshape(4, count)
    rates = MIDDLE_Q * case.model.params["C"] / start.sum(axis=0)
    for a in range(count):
        for b in range(count):
            peer.add_reaction(rates[a, b], [f"S{a}", f"I{b}"], [f"E{a}", f"I{b}"])
        peer.add_reaction(SIGMA, [f"E{a}"], [f"I{a}"])
        peer.add_reaction(GAMMA, [f"I{a}"], [f"R{a}"])
        peer.add_reaction(OMEGA, [f"R{a}"], [f"S{a}", "waned"])
    given = {f"{x}{a}": int(start[i, a]) for i, x in enumerate("SEIR") for a in range(count)}

    def run(end: float, seed: int) -> float:
        last = peer.run(given, end, 1, rng=seed, sparse=True)
        left = [sum(last[f"{x}{a}"].values[-1] for a in range(count)) for x in "SEI"]
        return 4 * last["waned"].values[-1] + np.cumsum(start.sum(axis=1)[:3] - left).sum()

    return _Case(f"SEIRS in {count} groups", case.model, start.ravel(), end, 32, run, 1)


def _ours(case: _Case, method: str, runs: int) -> Callable[[], Any]:
    options = {"runs": runs, "seed": 1, "method": method, "threads": 1}
    return partial(km.stochastic, case.model, case.start, [0, case.end], **options)


def _compare(case: _Case, rounds: int) -> tuple[Claim, list[str]]:
    def theirs(end: float) -> float:
        return np.mean([case.peer(end, seed) for seed in range(case.peer_runs)])

    exact = _ours(case, "exact", case.runs)
    events, peer_events = exact().steps.mean(), theirs(case.end)
    timers = {
        "exact": timer(exact, case.runs),
        "auto": timer(_ours(case, "auto", case.runs), case.runs),
        "peer": timer(partial(theirs, case.end), case.peer_runs),
        "call": timer(partial(theirs, 1e-9), case.peer_runs),
    }
    best = race(timers, rounds)
    ours, peer = best["exact"] / events, (best["peer"] - best["call"]) / peer_events
    # In a short run, rebop's events are lost in the noise of its call.
    is_long = best["peer"] > 2 * best["call"]
    per_event = [duration(peer), f"{figure(peer / ours)}×", _TARGET.verdict(peer / ours)]
    per_run = (best["exact"], best["auto"], best["peer"] + peer * (events - peer_events) * is_long)
    row = [case.name, figure(events), duration(ours), *(per_event if is_long else ["", "", ""])]
    claim = Claim(f"{case.name}, an event", ours, "rebop", peer if is_long else 0)
    return claim, [
        *row,
        *map(duration, per_run),
    ]


def _random_numbers() -> Timer:
    source = Path(__file__).with_name("random_numbers.cpp")
    flags = f"-I{_CORE}", "-DKERMACK_ISA=native", "-DKERMACK_LANES=32", "-ffp-contract=off"
    return timer(partial(compile_library(source, *flags).draw, c_long(_DRAWS)), _DRAWS)


def measure(plan: Plan) -> Section:
    try:
        import rebop
    except ImportError as error:
        raise MissingToolError("pip install rebop") from error
    small, large = _sir(rebop, 1000, False), _sir(rebop, 100_000, False)
    cases = [
        small,
        large,
        _sir(rebop, 100_000, True),
        _groups(rebop, 16, 100),
    ]
    claims, rows = zip(
        *(_compare(case, plan.rounds if case.peer_runs > 1 else 2) for case in cases), strict=True
    )
    lone = _ours(large, "exact", 1)
    nation = large._replace(model=km.models.StandardSIR(beta=2, gamma=1), start=[1e8, 20, 0])
    timers = {
        "random": _random_numbers(),
        "lone": timer(lone, lone().steps[0]),
        "nation": timer(_ours(nation, "auto", 256), 256),
    }
    best = race(timers, plan.rounds)
    header = ["Model", "Events", "An event", "rebop", "Ratio", str(_TARGET).capitalize()]
    blocks = [
        f"On one core, beside rebop {rebop.__version__}. Its time for an event leaves out the cost "
        f"of a call, and its time for a run has it. The groups run for {cases[-1].end:g} days.",
        table([*header, "An exact run", 'With `"auto"`', "In rebop"], rows),
        f"An event's two random numbers alone take {duration(best['random'])}, so an event of "
        f"`SIR` takes {claims[1].ours / best['random']:.1f} times that limit. In a lone run, which "
        f"fills one lane, it takes {duration(best['lone'])}. An outbreak among 1e8 people takes "
        f'{duration(best["nation"])} with `"auto"`.',
    ]
    return Section("Stochastic runs", blocks, claims=[claim for claim in claims if claim.theirs])
