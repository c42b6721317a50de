"""Whether chains have mixed: R-hat and effective size, on split and rank-normalised chains.

The formulas are those of Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021). Each function
takes one quantity's draws, [chain, draw].
"""

import numpy as np
from scipy import special, stats

from ..._arguments import Floats

FEWEST_DRAWS = 4


def _halves(draws: Floats) -> Floats:
    half = draws.shape[1] // 2
    return np.vstack([draws[:, :half], draws[:, -half:]])


def _normal_scores(draws: Floats) -> Floats:
    ranks = stats.rankdata(draws).reshape(draws.shape)
    return np.asarray(special.ndtri((ranks - 0.375) / (draws.size + 0.25)))


def _variances(chains: Floats) -> tuple[float, float]:
    """Within the chains, and overall."""
    within = float(chains.var(axis=1, ddof=1).mean())
    return within, within * (1 - 1 / chains.shape[1]) + float(chains.mean(axis=1).var(ddof=1))


def r_hat(draws: Floats) -> float:
    """The worse of that of the bulk and that of the tails."""
    halves = _halves(draws)
    pairs = [_variances(_normal_scores(x)) for x in (halves, np.abs(halves - np.median(halves)))]
    return max((overall / within) ** 0.5 if within else np.inf for within, overall in pairs)


def effective_size(draws: Floats) -> float:
    chains = _normal_scores(_halves(draws))
    length, (within, overall) = chains.shape[1], _variances(chains)
    if not within:
        return 1.0
    spectrum = np.fft.rfft(chains - chains.mean(axis=1, keepdims=True), 2 * length)
    covariance = np.fft.irfft(np.abs(spectrum) ** 2)[:, :length].mean(axis=0) / length
    correlation = 1 - (within - covariance) / overall
    correlation[0] = 1
    # Geyer's initial monotone sequence.
    pairs = correlation[: length // 2 * 2].reshape(-1, 2).sum(axis=1)
    time = 2 * np.minimum.accumulate(pairs).clip(0).sum() - 1
    return float(chains.size / max(time, 1 / np.log10(chains.size)))
