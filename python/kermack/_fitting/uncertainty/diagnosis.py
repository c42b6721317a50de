"""Reasons not to take a fit at face value, in the user's own names."""

from collections.abc import Iterator

import numpy as np
from scipy import special
from scipy.sparse.csgraph import connected_components

from ..._arguments import Floats
from ..._messages import listing
from ..observation.problem import Problem
from ..observation.setting import Column
from ..optimum.landscape import Landscape
from ..optimum.search import Optimum
from .periods import doubtful_periods
from .profile import Limits

NOT_CONVERGED = (
    "the search did not converge, so the estimates may not be the best. Narrow the bounds, or free "
    "fewer parameters."
)

_AT_BOUND = 1e-5
# An unknown is tangled with others if they raise its variance by this factor.
_INFLATION = 20
_WIDE = 0.5
_SMALL_SHARE = 0.25  # of the range between the bounds
_RARE = 0.005


def diagnose(landscape: Landscape, optimum: Optimum, limits: Limits) -> list[str]:
    problem, u = landscape.problem, optimum.peaks[0].u
    names = [unknown.name for unknown in problem.unknowns]
    at_bound = np.stack([u < _AT_BOUND, u > 1 - _AT_BOUND], axis=1)
    reaches = limits.ends == [0, 1]
    found = [] if optimum.converged else [NOT_CONVERGED]
    information = landscape.local(u[None], expected=True).information[0]
    explained = np.zeros(len(u), bool)
    low, high = landscape.box.from_unit(limits.ends.T)
    unsure = reaches.any(axis=1) | (high - low > _WIDE * np.abs(landscape.box.from_unit(u)))
    for members in _tangles(information, (reaches & ~at_bound).any(axis=1)):
        # One that is well determined all the same is only carried along.
        if len(wide := [i for i in members if unsure[i]]) > 1:
            members = wide
        elif np.ptp(limits.ends[members], axis=1).max() < _SMALL_SHARE:
            continue  # All are well determined, though one lies near a bound.
        explained[members] = True
        found.append(
            f"the data cannot tell {_and([names[i] for i in members])} apart: a change in one is "
            "made up for by the rest. Fix one of them, or observe something more."
        )
    if (idle := reaches.all(axis=1) & ~explained).any():
        unused = problem.setting.runs.overridden().intersection(np.array(names)[idle].tolist())
        hint = f" y0 overrides the starts that use {_and(sorted(unused))}." if unused else ""
        found.append(
            f"the data say next to nothing about {_and([*np.array(names)[idle]])}: "
            f"any value within the bounds fits.{hint}"
        )
    for place, side in np.argwhere(at_bound & ~idle[:, None]):
        found.append(_bound_message(landscape, place, side))
    # A size without an upper limit only means that Poisson noise might do.
    explained |= [unknown.kind == "spread" for unknown in problem.unknowns]
    for place, side in np.argwhere(reaches & ~(explained | idle | at_bound.any(axis=1))[:, None]):
        found.append(
            f"the interval of {names[place]} reaches its {('lower', 'upper')[side]} bound, "
            "so the bound, and not the data, limits it on that side."
        )
    if lost := [name for name, sides in zip(names, limits.found, strict=True) if not sides.all()]:
        found.append(f"the profile of {_and(lost)} did not settle: the interval may be wider.")
    found += _rivals(landscape, optimum, limits, names)
    x = landscape.box.from_unit(u)
    fitted = list(problem.columns(x, problem.means(x, landscape.options)))
    return [*found, *_misfits(problem, fitted), *doubtful_periods(problem.setting, fitted)]


def _and(names: list[str]) -> str:
    if len(names) > 12 or len(names) == 1:
        return listing(names)
    return f"{', '.join(names[:-1])} and {names[-1]}"


def _tangles(information: Floats, open_ended: Floats) -> Iterator[list[int]]:
    """Sets of unknowns of which the data fix a combination, while only the bounds limit each."""
    # The bounds count as a prior of variance 1, the width of the cube.
    curvatures, axes = np.linalg.eigh(information)
    variances = 1 / (np.maximum(curvatures, 0) + 1)
    covariance = axes * variances @ axes.T
    variance = np.diag(covariance)
    owed_to_bounds = axes**2 @ variances**2 / variance
    inflated = variance * (np.diag(information) + 1) > _INFLATION
    loose = inflated & ((owed_to_bounds > 0.2) | open_ended)
    linked = (covariance**2 > 0.25 * np.outer(variance, variance)) & inflated & loose[:, None]
    count, labels = connected_components(linked, directed=False)
    for label in range(count):
        if len(members := np.flatnonzero(labels == label)) > 1:
            yield members.tolist()


def _bound_message(landscape: Landscape, place: int, side: int) -> str:
    problem, box = landscape.problem, landscape.box
    advice = "Widen the bounds, unless that one is certain."
    for column in problem.setting.columns:
        if problem.place_of_spread(column) == place:
            default = column.noise.bounds(column.y)[side] == (box.low, box.high)[side][place]
            if default and (column.noise.spread, side) == ("size", 1):
                advice = "The counts scatter no more than noise='poisson' allows."
            elif default and (column.noise.spread, side) == ("sd", 0):
                advice = "The model meets the data almost exactly."
    return (
        f"{problem.unknowns[place].name} is at its {('lower', 'upper')[side]} bound, "
        f"{(box.low, box.high)[side][place]:g}. {advice}"
    )


def _rivals(
    landscape: Landscape, optimum: Optimum, limits: Limits, names: list[str]
) -> Iterator[str]:
    best, *others = optimum.peaks

    def where(u: Floats) -> str:
        x, moved = landscape.box.from_unit(u), np.abs(u - best.u)
        shown = np.flatnonzero(moved > 0.02 * moved.max())
        return listing([f"{names[i]} = {x[i]:.4g}" for i in shown], 8)

    if others:
        more = f" So do others: at least {len(others) - 1}." if len(others) > 1 else ""
        yield (
            f"a second optimum fits about as well (log-likelihood {others[0].loglik:.2f}), "
            f"at {where(others[0].u)}.{more} The intervals span every optimum that they admit."
        )
    if limits.best.loglik > best.loglik + 0.05:
        yield (
            f"the profiles met a better fit (log-likelihood {limits.best.loglik:.2f}), at "
            f"{where(limits.best.u)}. Fit again from a model with those values."
        )


def _misfits(problem: Problem, fitted: list[tuple[Column, Floats, Floats]]) -> Iterator[str]:
    points = sum(len(column.y) for column in problem.setting.columns)
    if points <= len(problem.unknowns) and len(problem.unknowns) > 1:
        yield (
            f"there are {len(problem.unknowns)} unknowns and only {points} "
            f"value{'s' * (points > 1)}, too few for the estimates or the intervals to be trusted."
        )
    for column, mean, spread in fitted:
        residuals = column.noise.residuals(column.y, mean, spread)
        squares = float(residuals @ residuals)
        # Rows that expect next to nothing and have nothing say nothing about the scatter.
        telling = len(column.y) if column.spread else np.clip(mean, 0, 1).sum()
        freedom = telling - len(problem.moving) * len(column.y) / points
        if freedom < 1:
            continue
        if not column.spread and squares > max(1.3 * freedom, special.chdtri(freedom, _RARE)):
            yield (
                f"the counts in {column.name} are overdispersed: they scatter with "
                f"{squares / freedom:.1f} times the variance that Poisson noise allows, so the "
                "intervals are too narrow. Try noise='negbin'."
            )
        if squares > 0.25 * freedom:
            correlation = float(residuals[1:] @ residuals[:-1]) / squares
            if correlation > max(0.5, 3.3 / np.sqrt(len(column.y))):
                yield (
                    f"the data in {column.name} stay on one side of the curve for long stretches "
                    f"(autocorrelation {correlation:.2f}), so the intervals are too narrow. "
                    "The model may lack something, or the counts may be cumulative."
                )
