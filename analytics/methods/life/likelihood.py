"""The log-likelihood of any distribution, at many parameter values at once."""

from typing import Any

import numpy as np

from analytics.methods.life.data import LifeData
from analytics.methods.life.distributions import LifeDistribution
from analytics.methods.life.families import Family
from fleet.common.arrays import Floats

# Values worked out at once: few enough to stay in the processor's cache.
BLOCK = 15_000


def pooled(ages: Floats, count: Floats, most: int | None) -> tuple[Floats, Floats]:
    """Equal ages as one row; beyond `most` rows, close ages too, at their mean."""
    positive = ages > 0
    ages, which = np.unique(ages[positive], return_inverse=True)
    count = np.bincount(which, count[positive]).astype(float)
    if most is None or len(ages) <= most:
        return ages, count
    # Half the cuts are even in log age and half in rank, so that no pool is either wide or crowded.
    by_age = np.searchsorted(ages, np.geomspace(ages[0], ages[-1], most // 2, endpoint=False))
    cuts = np.union1d(by_age, np.arange(0, len(ages), -(-2 * len(ages) // most)))
    total = np.add.reduceat(count, cuts)
    return np.add.reduceat(count * ages, cuts) / total, total


class Likelihood:
    """With `most`, long data are pooled into about that many rows of each kind, for searches and bounds."""

    def __init__(self, data: LifeData, most: int | None = None) -> None:
        exact = data.failed & ~data.within
        self.exact, self.exact_count = pooled(data.time[exact], data.count[exact], most)
        survived, left = pooled(data.survived, data.count, most)
        entered, came = pooled(data.entry, data.count, most)
        self.ends, self.end_count = np.r_[survived, entered], np.r_[left, -came]
        spans, which = np.unique((data.time + 1j * data.lower)[data.within], return_inverse=True)
        self.span_count = np.bincount(which, data.count[data.within]).astype(float)
        if most and len(spans) > most:
            cuts = np.arange(0, len(spans), -(-len(spans) // most))
            self.span_count = np.add.reduceat(self.span_count, cuts)
            spans = spans[(cuts + np.r_[cuts[1:], len(spans)]) // 2]
        self.upper, self.lower = spans.real.copy(), spans.imag.copy()
        self.size = len(self.exact) + len(self.ends) + 2 * len(spans)

    def of(self, life: LifeDistribution) -> Any:
        """Array parameters need a last axis of length one, for the rows."""
        with np.errstate(all="ignore"):
            total = life.log_hazard(self.exact) @ self.exact_count - life.cumulative_hazard(self.ends) @ self.end_count
            if len(self.upper):
                gap = life.cumulative_hazard(self.upper) - life.cumulative_hazard(self.lower)
                total = total + np.log(-np.expm1(-gap)) @ self.span_count
        return np.where(np.isfinite(total), total, -np.inf)[()]

    def at(self, family: Family, points: Floats) -> Floats:
        step = max(BLOCK // max(self.size, 1), 1)
        with np.errstate(all="ignore"):
            return np.concatenate([self.of(family.at(points[i : i + step, None])) for i in range(0, len(points), step)])
