"""Drawing from the posterior with emcee. Each half of the ensemble is one batch."""

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._arguments import Floats
from ..._extras import import_extra
from ..._labels import unused
from ..._messages import listing, warn
from ..._model.values.groups import dimension_names
from ..optimum.search import Peak
from ..unknowns import Group, members_of, places_of
from .chains import effective_size, r_hat
from .posterior import Posterior, scatter

if TYPE_CHECKING:
    import xarray

_FEWEST_WALKERS, _MOST_THINNING = 32, 20
_WORST_R_HAT, _LEAST_SIZE = 1.05, 400


def walkers_for(unknowns: int) -> int:
    return max(_FEWEST_WALKERS, 4 * unknowns)


def run_chains(
    posterior: Posterior,
    peaks: Sequence[Peak],
    draws: int,
    random: np.random.Generator,
    report: Callable[[float], None],
) -> Floats:
    """Shape [chain, draw, unknown], in the unit cube."""
    emcee = import_extra("emcee", "sample()")
    size = len(peaks[0].u)
    walkers, warm_up = walkers_for(size), 100 + 20 * size
    moves = [(emcee.moves.DEMove(), 0.75), (emcee.moves.StretchMove(), 0.2)]
    # A step of a whole difference leads from one peak to another.
    moves.append((emcee.moves.DEMove(gamma0=1.0), 0.05))
    sampler = emcee.EnsembleSampler(walkers, size, posterior, moves=moves, vectorize=True)
    # emcee's own wrapper would print the whole ensemble at Ctrl-C.
    sampler.log_prob_fn = posterior
    sampler.random_state = np.random.RandomState(random.integers(2**32)).get_state()

    def run(u: Floats, count: int, thinning: int, shares: tuple[float, float]) -> Floats:
        kept = np.empty((walkers, count, size))
        states = sampler.sample(
            u, iterations=count, thin_by=thinning, store=False, skip_initial_state_check=True
        )
        for step, state in enumerate(states):
            kept[:, step] = state.coords
            report(shares[0] + (shares[1] - shares[0]) * (step + 1) / count)
        return kept

    u = _without_strays(posterior, _first_points(posterior, peaks, walkers, random), random, np.inf)
    u = _without_strays(posterior, run(u, warm_up, 1, (0, 0.1))[:, -1], random, 10 + 2 * size)
    trial = run(u, warm_up, 1, (0.1, 0.2))
    memory = walkers * warm_up / min(effective_size(trial[..., i]) for i in range(size))
    thinning = math.ceil(min(100 * memory / draws, memory / 2, _MOST_THINNING))
    return run(trial[:, -1], draws, thinning, (0.2, 1))


def _first_points(
    posterior: Posterior, peaks: Sequence[Peak], walkers: int, random: np.random.Generator
) -> Floats:
    """Around the peaks, but drawn from a prior where that rules them out."""
    box = posterior.landscape.box
    x = box.from_unit(scatter(posterior.landscape, peaks, walkers, random))
    for place, prior in posterior.priors.items():
        if (excluded := ~np.isfinite(prior.logpdf(x[:, place]))).any():
            low, high = prior.cdf([box.low[place], box.high[place]])
            x[excluded, place] = prior.ppf(random.uniform(low, high, excluded.sum()))
    return box.to_unit(x)


def _without_strays(
    posterior: Posterior, u: Floats, random: np.random.Generator, gap: float
) -> Floats:
    """A walker far below the rest would never rejoin them, so it starts again beside one."""
    density = posterior(u)
    if not np.isfinite(density).any():
        raise ValueError("no point that the priors allow gives the data a likelihood")
    stray = density <= np.median(density[np.isfinite(density)]) - gap
    u = u.copy()
    u[stray] = random.choice(u[~stray], stray.sum())
    u[stray] += 1e-9 * random.standard_normal(u[stray].shape)
    return u


def as_dataset(x: Floats, groups: Sequence[Group]) -> "xarray.Dataset":
    """The draws [chain, draw, unknown] with their diagnostics. It warns if those are poor."""
    xr = import_extra("xarray", "sample()")
    each = np.moveaxis(x, -1, 0)
    r_hats, sizes = np.array([*map(r_hat, each)]), np.array([*map(effective_size, each)])
    coords: dict[str, Any] = {"chain": np.arange(x.shape[0]), "draw": np.arange(x.shape[1])}
    taken, variables = {*coords}, {}
    for group, places in zip(groups, places_of(groups), strict=True):
        name = unused(group.name, taken)
        axes = dimension_names(group.dimensions)
        coords |= {axis: list(d.labels) for axis, d in zip(axes, group.dimensions, strict=True)}
        facts = {"r_hat": float(r_hats[places].max()), "ess": float(sizes[places].min())}
        variables[name] = (["chain", "draw", *axes], x[..., places], facts)
    if (poor := (r_hats > _WORST_R_HAT) | (sizes < _LEAST_SIZE)).any():
        names = [unknown.name for unknown, bad in zip(members_of(groups), poor, strict=True) if bad]
        warn(
            f"the chains have not mixed for {listing(names)}: R-hat is up to {r_hats.max():.3f} "
            f"(at most {_WORST_R_HAT} is good), and the effective size is down to "
            f"{sizes.min():.0f} (at least {_LEAST_SIZE} is good). Ask for more draws, or give "
            "priors for what the data leave open."
        )
    worst = {"r_hat": float(r_hats.max()), "ess": float(sizes.min())}
    dataset: xarray.Dataset = xr.Dataset(variables, coords, worst)
    return dataset
