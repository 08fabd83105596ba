"""A count with a given mean and variance: negative binomial, Poisson or binomial (Katz, 1965)."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from fleet.common.arrays import Floats

__all__ = ["CONFIDENCE", "count_band", "count_cdf", "count_chances"]

CONFIDENCE = 0.9
# A variance that is within this share of the mean is Poisson's.
NEARLY_POISSON = 1e-4
# A band may hold this much less than it claims.
SHORTFALL = 0.05


def count_cdf(count: ArrayLike, mean: ArrayLike, variance: ArrayLike) -> Floats:
    """The chance of at most `count`. The arguments broadcast."""
    count, mean, variance = np.broadcast_arrays(*(np.asarray(given, dtype=float) for given in (count, mean, variance)))
    chance = np.array(count >= 0, dtype=float)
    uncertain = (count >= 0) & (mean > 0)
    dispersion = variance / np.where(uncertain, mean, 1)

    over = uncertain & (dispersion > 1 + NEARLY_POISSON)
    size = mean[over] / (dispersion[over] - 1)
    chance[over] = special.betainc(size, count[over] + 1, 1 / dispersion[over])

    under = uncertain & (dispersion < 1 - NEARLY_POISSON)
    trials = np.ceil(mean[under] / (1 - dispersion[under]))
    misses = trials - count[under]
    at_most = special.betainc(np.maximum(misses, 1), count[under] + 1, 1 - mean[under] / trials)
    chance[under] = np.where(misses > 0, at_most, 1)

    poisson = uncertain & ~over & ~under
    chance[poisson] = special.pdtr(count[poisson], mean[poisson])
    return chance


def count_chances(size: int, mean: Floats, variance: Floats) -> Floats:
    """The chances of 0 to `size` − 1, along the last axis, by Katz's recursion. No variance is below its mean."""
    excess = np.maximum(variance / mean - 1, 1e-12)
    counts = np.arange(size - 1)
    logs = np.log((mean + excess * counts) / ((1 + excess) * (counts + 1)))
    return np.exp(np.concatenate([-mean * np.log1p(excess) / excess, logs], -1).cumsum(-1))


def _quantile(chance: Floats, mean: Floats, variance: Floats) -> Floats:
    """By bisection, between the limits that Cantelli's inequality sets."""
    # A binomial's variance may be rounded up, though never beyond the mean.
    deviation = np.sqrt(np.maximum(variance, mean))
    low = np.maximum(np.floor(mean - deviation * np.sqrt((1 - chance) / chance)), 0)
    high = np.ceil(mean + deviation * np.sqrt(chance / (1 - chance)))
    while (unsettled := low < high).any():
        middle = (low[unsettled] + high[unsettled]) // 2
        enough = count_cdf(middle, mean[unsettled], variance[unsettled]) >= chance[unsettled]
        high[unsettled] = np.where(enough, middle, high[unsettled])
        low[unsettled] = np.where(enough, low[unsettled], middle + 1)
    return low


def count_band(mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
    """The whole numbers, one on each side of the mean, that hold closest to 90% of outcomes.

    Plain quantiles of a small count hold far more than they claim, since both ends are included.
    """
    low = np.minimum(_quantile(np.full(mean.shape, (1 - CONFIDENCE) / 2), mean, variance), np.floor(mean))
    below = count_cdf(low - 1, mean, variance)
    # What the lower tail leaves unused goes to the upper one.
    high = np.maximum(_quantile(below + CONFIDENCE, mean, variance), np.ceil(mean))
    excess = count_cdf(high, mean, variance) - below - CONFIDENCE
    lack = CONFIDENCE + below - count_cdf(high - 1, mean, variance)
    return low, high - ((lack < np.minimum(excess, SHORTFALL)) & (high - 1 >= mean))
