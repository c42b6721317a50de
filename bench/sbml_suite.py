"""Runs the SBML Test Suite's time courses, stochastic too, and counts passed, refused and wrong.

    python bench/sbml_suite.py PATH [CASE ...]

PATH is any folder above the cases of github.com/sbmlteam/sbml-test-suite. A case passes if each of
its files of Level 2 or 3 does. It may be refused only if its tags name an unsupported feature.

A stochastic case is judged by the suite's ranges for the mean and the variance at each time. Even a
right simulator misses some by chance, and misses come in stretches. So a case may have a second
seed, and passes if no point is out of range with one of the two.
"""

import argparse
import csv
import re
import sys
import warnings
from collections import Counter
from pathlib import Path

import libsbml
import numpy as np

import kermack as km

RUNS = 10_000
UNSUPPORTED = {
    "AlgebraicRule": "algebraic rules",
    "FastReaction": "fast reactions",
    "EventWithDelay": "event delays",
    "EventPriority": "event priorities",
    "CSymbolDelay": "delays in formulas",
    "comp": "the required package 'comp'",
    "fbc": "flux balance models",
    "distrib": "the required package 'distrib'",
    "qual": "the required package 'qual'",
    "multi": "the required package 'multi'",
}


def fields(path):
    found = re.findall(r"^(\w+):(.*)$", path.read_text("utf-8", "replace"), re.MULTILINE)
    return {key: [word.strip() for word in text.split(",") if word.strip()] for key, text in found}


def reported(run, sbml, name, settings):
    """The suite asks for amounts or concentrations, whichever a species' id means."""
    values, species = run[name], sbml.getSpecies(name)
    if species is None:
        return values
    home = sbml.getCompartment(species.getCompartment())
    is_point = home.getSpatialDimensionsAsDouble() == 0 and not home.isSetSize()
    is_amount = species.getHasOnlySubstanceUnits() or is_point
    if name in settings["amount"] and not is_amount:
        return values * run[home.getId()]
    if name in settings["concentration"] and is_amount and not is_point:
        return values / run[home.getId()]
    return values


def compare(path, model, settings, expected):
    """What differs, or None."""
    start, duration, steps, absolute, relative = (
        float(settings[key][0]) for key in ("start", "duration", "steps", "absolute", "relative")
    )
    times = start + duration * np.arange(steps + 1) / steps
    run = km.simulate(model, None, np.union1d([0], times), rtol=1e-10, atol=absolute * 1e-6)
    document = libsbml.readSBML(str(path))
    for name, wanted in zip(settings["variables"], expected.T[1:], strict=True):
        got = reported(run, document.getModel(), name, settings)[-len(times) :]
        close = np.isclose(got, wanted, rtol=relative, atol=absolute, equal_nan=True)
        if not close.all():
            at = np.argmin(close)
            return f"{name} is {got[at]:.8g} at t = {times[at]:g}, not {wanted[at]:.8g}"
    return None


def compare_runs(path, model, settings, expected):
    """The same for a stochastic case."""
    times, document = expected[:, 0], libsbml.readSBML(str(path))
    header = next(path.parent.glob("*-results.csv")).read_text().split()[0].split(",")
    columns = dict(zip(header, expected.T, strict=True))
    limits = [float(settings[key][1].strip(") ")) for key in ("meanRange", "sdRange")]
    for seed in (1, 2):
        run, misses = km.stochastic(model, None, times, runs=RUNS, seed=seed, method="exact"), []
        for name in settings["variables"]:
            got = reported(run, document.getModel(), name, settings)
            mean, sd = columns[f"{name}-mean"], columns[f"{name}-sd"]
            with np.errstate(divide="ignore", invalid="ignore"):
                z = np.sqrt(RUNS) * (got.mean(axis=0) - mean) / sd
                y = np.sqrt(RUNS / 2) * (got.var(axis=0, ddof=1) / sd**2 - 1)
            inside = np.where(
                sd > 0, (abs(z) < limits[0]) & (abs(y) < limits[1]), (got == mean).all(0)
            )
            misses += [f"{name} at t = {time:g}" for time in times[~inside]]
        if not misses:
            return None
        print(f"{path.name}, seed {seed}: {len(misses)} points out of range, from {misses[0]}")
    return "points are out of range with both seeds"


def outcome(folder):
    """`passed`, `refused` or `wrong`, and why; None if the case is no time course with a file."""
    tags = fields(folder / f"{folder.name}-model.m")
    settings = fields(folder / f"{folder.name}-settings.txt")
    judge = {"TimeCourse": compare, "StochasticTimeCourse": compare_runs}.get(tags["testType"][0])
    files = sorted(folder.glob("*-sbml-l[23]v?.xml"))
    if judge is None or not files:
        return None
    with (folder / f"{folder.name}-results.csv").open() as file:
        expected = np.array([row for row in list(csv.reader(file))[1:] if row], dtype=float)
    features = {word.partition(":")[0] for words in tags.values() for word in words}
    result = "passed", ""
    for path in files:
        try:
            model = km.read_sbml(path)
        except ValueError as error:
            causes = [UNSUPPORTED[tag] for tag in features & UNSUPPORTED.keys()]
            if named := [cause for cause in causes if cause in str(error)]:
                result = "refused", named[0]
                continue
            return "wrong", str(error)
        try:
            difference = judge(path, model, settings, expected)
        except (ValueError, km.IntegrationError) as error:
            difference = str(error)
        if difference:
            return "wrong", f"{path.name}: {difference}"
    return result


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("path", type=Path)
    parser.add_argument("cases", nargs="*", type=int, help="the numbers of the cases to run")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    counts, causes = Counter(), Counter()
    for folder in sorted(path.parent for path in options.path.rglob("[0-9]*-model.m")):
        if (not options.cases or int(folder.name) in options.cases) and (result := outcome(folder)):
            counts[result[0]] += 1
            if result[0] == "wrong":
                print(f"{folder.name} is wrong: {result[1]}", flush=True)
            elif result[0] == "refused":
                causes[result[1]] += 1
    print(", ".join(f"{counts[kind]} {kind}" for kind in ("passed", "refused", "wrong")))
    for cause, count in causes.most_common():
        print(f"{count:5} refused for {cause}")
    return 1 if counts["wrong"] or not counts else 0


if __name__ == "__main__":
    sys.exit(main())
