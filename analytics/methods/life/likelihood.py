"""The log-likelihood of any distribution, at many parameter values at once."""

import math
from typing import Any

import numpy as np

from analytics.methods.life.data import LifeData
from analytics.methods.life.distributions import LifeDistribution
from analytics.methods.life.families import Family
from fleet.common.arrays import Floats
from fleet.common.batching import Sharing

__all__ = ["Likelihood"]

# Values worked out at once: few enough to stay in the processor's cache.
BLOCK = 15_000


def pooled(ages: Floats, count: Floats, most: int | None) -> tuple[Floats, Floats]:
    """Equal ages as one row; beyond `most` rows, close ages too, at their mean."""
    positive = ages > 0
    if not positive.any():
        return np.zeros(0), np.zeros(0)
    ages, which = np.unique(ages[positive], return_inverse=True)
    count = np.bincount(which, count[positive]).astype(float)
    if most is None or len(ages) <= most:
        return ages, count
    # Half the cuts are even in log age and half in rank, so that no pool is either wide or crowded.
    by_age = np.searchsorted(ages, np.geomspace(ages[0], ages[-1], most // 2, endpoint=False))
    cuts = np.union1d(by_age, np.arange(0, len(ages), math.ceil(2 * len(ages) / most)))
    total = np.add.reduceat(count, cuts)
    return np.add.reduceat(count * ages, cuts) / total, total


class Likelihood(Sharing):
    """The log-likelihood of censored and truncated lives (Meeker and Escobar, 1998).

    A row adds its count times ln f(t) for a failure, ln R(t) for a suspension, or ln(R(lower) − R(t)) for a failure
    within an interval; less ln R(entry).

    Args:
        data: The lives.
        most: Pool long data into about this many rows of each kind, for searches and bounds.
    """

    def __init__(self, data: LifeData, most: int | None = None) -> None:
        exact = data.failed & ~data.within
        self.exact, self.exact_count = pooled(data.time[exact], data.count[exact], most)
        survived, survived_count = pooled(data.survived, data.count, most)
        entered, entered_count = pooled(data.entry, data.count, most)
        self.ends = np.concatenate([survived, entered])
        self.end_count = np.concatenate([survived_count, -entered_count])
        # As complex numbers, the two ends of an interval sort and compare as one value.
        intervals, which = np.unique((data.time + 1j * data.lower)[data.within], return_inverse=True)
        self.span_count = np.bincount(which, data.count[data.within]).astype(float)
        if most and len(intervals) > most:
            cuts = np.arange(0, len(intervals), math.ceil(len(intervals) / most))
            self.span_count = np.add.reduceat(self.span_count, cuts)
            intervals = intervals[(cuts + np.r_[cuts[1:], len(intervals)]) // 2]
        self.upper = intervals.real.copy()
        self.lower = intervals.imag.copy()
        self.size = len(self.exact) + len(self.ends) + 2 * len(intervals)

    def of(self, life: LifeDistribution) -> Any:
        """The log-likelihood of this distribution. Array parameters need a last axis of length one, for the rows."""
        with np.errstate(all="ignore"):
            total = life.log_hazard(self.exact) @ self.exact_count - life.cumulative_hazard(self.ends) @ self.end_count
            if len(self.upper):
                gap = life.cumulative_hazard(self.upper) - life.cumulative_hazard(self.lower)
                total = total + np.log(-np.expm1(-gap)) @ self.span_count
        return np.where(np.isfinite(total), total, -np.inf)[()]

    def at(self, family: Family, points: Floats) -> Floats:
        """The log-likelihood at each of the family's `points`, which are one to a row."""
        step = max(BLOCK // max(self.size, 1), 1)
        with np.errstate(all="ignore"):
            return np.concatenate([self.of(family.at(points[i : i + step, None])) for i in range(0, len(points), step)])
