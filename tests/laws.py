"""Exact distributions, and comparisons of samples with them."""

import numpy as np
from scipy import sparse, stats
from scipy.sparse.linalg import expm_multiply

# Seeds are fixed. A right sampler fails one comparison in 15,000 for another seed.
DEVIATIONS = 4
LEAST_CHANCE = 6e-5


def assert_mean(sample, expected, resolution=0.01):
    """The sample must also be large enough to show a bias of `resolution`."""
    sample = np.asarray(sample, dtype=float)
    allowed = DEVIATIONS * sample.std() / np.sqrt(sample.size)
    assert allowed < resolution * abs(expected)
    assert abs(sample.mean() - expected) <= allowed


def assert_moments(sample, mean, variance, resolution=0.01):
    assert_mean(sample, mean, resolution)
    assert_mean((sample - mean) ** 2, variance, 4 * resolution)


def assert_frequencies(sample, chances):
    """Pearson's test against the chances of 0, 1, 2..., in classes of at least 20."""
    counts = np.bincount(sample.astype(int), minlength=len(chances))
    assert len(counts) == len(chances)
    expected = sample.size * np.asarray(chances)
    assert not counts[expected < 1e-9].any()
    rare = expected < 20
    counts, expected = (np.append(x[~rare], x[rare].sum()) for x in (counts, expected))
    if expected[-1] < 20:
        counts, expected = (np.append(x[:-2], x[-2:].sum()) for x in (counts, expected))
    statistic = ((counts - expected) ** 2 / expected).sum()
    assert stats.chi2.sf(statistic, len(counts) - 1) > LEAST_CHANCE


def assert_law(sample, law):
    """Against a SciPy distribution on the whole numbers, in up to 100 classes."""
    edges = np.unique(law.ppf(np.linspace(0.001, 0.999, 100)))
    chances = np.diff([0, *law.cdf(edges), 1])
    assert (sample == np.floor(sample)).all()
    assert_frequencies(np.searchsorted(edges, sample), chances)


def master_equation(start, events, t):
    """Every state that can be reached, and its chance at t. `events(*state)` yields rate, state."""
    states, index, entries = [start], {start: 0}, []
    for source, state in enumerate(states):
        for rate, after in events(*state):
            if rate > 0:
                if index.setdefault(after, len(states)) == len(states):
                    states.append(after)
                entries += [(rate, index[after], source), (-rate, source, source)]
    rates, rows, columns = zip(*entries, strict=True)
    generator = sparse.csc_array((rates, (rows, columns)), shape=(len(states),) * 2, dtype=float)
    return np.array(states), expm_multiply(generator * t, np.eye(1, len(states))[0])
