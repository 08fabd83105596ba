"""How the months of a year differ, beyond chance and beyond any trend.

Each month is set against the year around it, as in classical decomposition. Only the harmonics that stand out from the
noise are kept, each shrunk by the non-negative garrote (Breiman, 1995).

Arrays are series by months. Month t has the season t mod 12.
"""

from typing import NamedTuple

import numpy as np

from fleet.common.arrays import Floats

__all__ = ["Seasons", "find_seasons", "trend_of"]

FEWEST_MONTHS = 24
# For one to six cycles a year: how many times the power of noise a harmonic must have. Noise passes 3 once in twenty.
THRESHOLDS = np.array([3, 4, 5, 6, 6, 9])
LEAST_FACTOR = 0.05


class Seasons(NamedTuple):
    """What `find_seasons` found."""

    # Series by 12, with a mean of 1.
    factors: Floats
    # For each series, the variance over the mean that trend and season leave unexplained.
    dispersion: Floats


def _by_season(values: Floats) -> Floats:
    padded = np.pad(values, ((0, 0), (0, -values.shape[1] % 12)))
    return padded.reshape(len(values), -1, 12).sum(1)


def _divided(top: Floats, bottom: Floats, otherwise: float = 0) -> Floats:
    return np.where(bottom > 0, top / np.where(bottom > 0, bottom, 1), otherwise)


def trend_of(counts: Floats, exposure: Floats) -> Floats:
    """What each month would have had at the rate of the twelve around it."""
    months = counts.shape[1]
    first = (exposure > 0).argmax(1)[:, None]
    start = np.minimum(np.maximum(np.arange(months) - 6, first), max(months - 12, 0))

    def yearly(values: Floats) -> Floats:
        sums = np.pad(values.cumsum(1), ((0, 0), (1, 0)))
        return np.take_along_axis(sums, np.minimum(start + 12, months), 1) - np.take_along_axis(sums, start, 1)

    return exposure * _divided(yearly(counts * (exposure > 0)), yearly(exposure))


def _pearson(counts: Floats, expected: Floats, fitted: float | Floats) -> tuple[Floats, Floats]:
    """The dispersion and its degrees of freedom. The trend takes one of those a year."""
    freedom = np.maximum((expected > 0).sum(1) * 11 / 12 - fitted, 1)
    return _divided((counts - expected) ** 2, expected).sum(1) / freedom, freedom


def find_seasons(counts: Floats, trend: Floats, usual: Floats | float = 1.0, least_dispersion: float = 1) -> Seasons:
    """Each series' seasons.

    Args:
        counts: Removals, or hours flown.
        trend: From `trend_of`.
        usual: The factors to assume where a series shows none of its own.
        least_dispersion: 1 for counts, which are never taken as steadier than Poisson.
    """
    counts = counts * (trend > 0)
    season = np.arange(counts.shape[1]) % 12
    usual = np.broadcast_to(usual, (len(counts), 12))
    expected = _by_season(trend)
    ratios = _divided(_by_season(counts), expected, 1)
    scatter = np.maximum(_pearson(counts, trend * ratios[:, season], 11)[0], least_dispersion)
    noise = scatter * _divided(np.ones(1), expected).sum(1)
    harmonics = np.fft.rfft(ratios - usual)[:, 1:]
    kept = np.maximum(1 - THRESHOLDS * noise[:, None] / np.maximum(np.abs(harmonics) ** 2, 1e-12), 0)
    kept *= ((trend > 0).sum(1) >= FEWEST_MONTHS)[:, None]
    factors = np.maximum(usual + np.fft.irfft(np.pad(harmonics * kept, ((0, 0), (1, 0))), 12), LEAST_FACTOR)
    factors /= factors.mean(1, keepdims=True)

    dispersion, freedom = _pearson(counts, trend * factors[:, season], 2 * (kept > 0).sum(1))
    # An excess of one standard error is put down to chance.
    return Seasons(factors, np.maximum(dispersion - np.sqrt(2 / freedom), least_dispersion))
