"""What a history holds besides wear: dropouts, and a healthy stretch. Values here rise with wear."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import linalg, ndimage

from fleet.common.arrays import Floats, Rows

SMOOTHED_READINGS = 5
# Ages in rising order, and the reading at each.
Readings = tuple[Floats, Floats]

FEWEST_TO_JUDGE = 8
# A normal distribution's standard deviation over its median absolute deviation.
MAD_TO_DEVIATION = 1.4826
# A dropout falls below the median of the readings before it, and below the lowest such median, by so many
# standard deviations of a step.
READINGS_BEFORE = 7
SUDDEN_FALL = 10
BELOW_NEW = 5
# Shares of the way to failure: within the first a unit is healthy, and beyond the second it has worn far.
HEALTHY_SHARE = 0.03
WORN_SHARE = 0.3
# A healthy stretch lasts this share of the history, and moves by less than this share of the whole rise.
LEAST_HEALTHY_LIFE = 0.25
MOST_HEALTHY_RANGE = 0.15


def evenly(count: int, most: int) -> Rows:
    """At most `most` of `count` positions, evenly spread, with the first and the last."""
    return np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(int))


def thinned(ages: Floats, values: Floats, most: int) -> Readings:
    """At most `most` readings of a history, evenly spread."""
    keep = evenly(len(ages), most)
    return ages[keep], values[keep]


def _step_deviation(values: Floats) -> float:
    """A robust standard deviation of the step from one reading to the next."""
    steps = np.diff(values)
    return MAD_TO_DEVIATION * float(np.median(np.abs(steps - np.median(steps)))) if len(steps) > 2 else 0.0


def dropouts(values: Floats) -> NDArray[np.bool_]:
    """Sudden falls to well below the unit's state when new, as when the machine or its sensor is off."""
    if len(values) < FEWEST_TO_JUDGE or not (noise := _step_deviation(values)):
        return np.zeros(len(values), dtype=bool)
    earlier = np.r_[np.full(READINGS_BEFORE, values[0]), values[:-1]]
    before = np.median(sliding_window_view(earlier, READINGS_BEFORE), 1)
    return (before - values > SUDDEN_FALL * noise) & (values < np.minimum.accumulate(before) - BELOW_NEW * noise)


def onset(values: Floats, failure: float, highest_healthy: float = np.inf) -> int:
    """The last reading at the unit's healthy level. It is the last of all where wear has not begun."""
    early = values[: max(3, len(values) // 10)]
    healthy = min(float(np.median(early)), highest_healthy)
    smooth = ndimage.median_filter(values, SMOOTHED_READINGS, mode="nearest")
    within = np.flatnonzero(smooth <= healthy + max(3 * _step_deviation(early), HEALTHY_SHARE * (failure - healthy)))
    return int(within[-1]) if len(within) else 0


def starts_healthy(histories: list[Readings], failure: float) -> bool:
    """Whether most units that have worn far stayed level for a good part of their life first."""
    votes = []
    for ages, values in histories:
        rise = values.max() - values[0]
        if len(values) >= FEWEST_TO_JUDGE and rise > WORN_SHARE * (failure - values[0]):
            last = onset(values, failure)
            healthy_range = np.ptp(ndimage.median_filter(values, SMOOTHED_READINGS, mode="nearest")[: last + 1])
            long_enough = last >= 4 and ages[last] - ages[0] > LEAST_HEALTHY_LIFE * (ages[-1] - ages[0])
            votes.append(long_enough and healthy_range < MOST_HEALTHY_RANGE * rise)
    return bool(votes) and 2 * sum(votes) > len(votes)


@dataclass(frozen=True)
class Steps:
    """The steps between successive readings of many units, end to end: the `gap` in age and the `change` in value."""

    unit: Any
    gap: Floats
    change: Floats

    @classmethod
    def of(cls, histories: list[Readings]) -> "Steps":
        """The steps of these histories, whose units are numbered from 0."""
        unit = np.repeat(np.arange(len(histories)), [len(ages) - 1 for ages, _ in histories])
        gap = np.concatenate([np.diff(ages) for ages, _ in histories])
        change = np.concatenate([np.diff(values) for _, values in histories])
        return cls(unit, gap, change)

    def whitened(self, noise: float, error: float) -> tuple[Floats, Floats, Floats]:
        """Gaps and changes, scaled so that the changes are independent with unit variance; and each one's scale.

        A reading's error enters the steps on both sides of it, so their covariance is tridiagonal.
        """
        bands = np.array([noise * self.gap + 2 * error, np.r_[-error * (np.diff(self.unit) == 0), 0]])
        factor = linalg.cholesky_banded(bands, lower=True, check_finite=False)
        gap, change = linalg.lapack.dtbtrs(factor, np.c_[self.gap, self.change], uplo="L")[0].T
        return gap, change, factor[0]
