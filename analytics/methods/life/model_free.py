"""The Kaplan–Meier curve as a life distribution, for lives that no formula describes."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from analytics.methods.life.data import LifeData
from analytics.methods.life.distributions import LifeDistribution
from analytics.methods.life.empirical import risk_table
from fleet.common.arrays import Floats

__all__ = ["ModelFreeFit", "PiecewiseExponential", "fit_model_free"]

MOST_BANDS = 40


@dataclass(frozen=True)
class PiecewiseExponential(LifeDistribution):
    """A hazard that is constant within each band of age (Friedman, 1982).

    Attributes:
        starts: The age at which each band starts, from zero. The last band has no end.
        hazards: Along the last axis, the hazard in each band.
    """

    starts: Floats
    hazards: Floats

    @property
    def _widths(self) -> Floats:
        return np.diff(self.starts, append=np.inf)

    @property
    def _hazard_before(self) -> Floats:
        """The cumulative hazard at the start of each band."""
        gained = np.cumsum(self.hazards[..., :-1] * self._widths[:-1], axis=-1)
        return np.concatenate([np.zeros_like(self.hazards[..., :1]), gained], axis=-1)

    def _time_in_bands(self, age: Any) -> Floats:
        return np.clip(np.asarray(age)[..., None] - self.starts, 0, self._widths)

    def cumulative_hazard(self, age: Any) -> Any:
        return (self.hazards * self._time_in_bands(age)).sum(axis=-1)

    def log_hazard(self, age: Any) -> Any:
        band = np.maximum(np.searchsorted(self.starts, age) - 1, 0)
        return np.log((self.hazards * (band[..., None] == np.arange(len(self.starts)))).sum(axis=-1))

    def age_at(self, cumulative_hazard: Any) -> Any:
        left = np.asarray(cumulative_hazard)[..., None] - self._hazard_before
        return np.clip(left / self.hazards, 0, self._widths).sum(axis=-1)

    def mean_use(self, age: Any) -> Any:
        use_if_reached = -np.expm1(-self.hazards * self._time_in_bands(age)) / self.hazards
        return (np.exp(-self._hazard_before) * use_if_reached).sum(axis=-1)


@dataclass(frozen=True)
class ModelFreeFit:
    """A life that assumes no distribution.

    Attributes:
        distribution: The estimate.
        failures: For each band, the number of failures that would make its hazard as precise as it is.
    """

    distribution: PiecewiseExponential
    failures: Floats

    def draws(self, count: int, seed: int) -> PiecewiseExponential:
        """`count` curves that the data could as well have come from. Each band's hazard has a gamma posterior."""
        factors = np.random.default_rng(seed).gamma(self.failures, 1 / self.failures, (count, len(self.failures)))
        return PiecewiseExponential(self.distribution.starts, self.distribution.hazards * factors)


def fit_model_free(data: LifeData) -> ModelFreeFit:
    """Join points of the Kaplan–Meier curve, a few failures apart.

    On the steps themselves the cheapest interval would lie just before a failure, and its saving would be luck. The
    steps are those of Fleming and Harrington (1984), which stay finite where the last unit at risk fails.

    Args:
        data: Lives with at least one failure. One within an interval is put at its middle.

    Returns:
        The curve, which keeps about its last hazard beyond the last failure.
    """
    data = data.at_midpoints()
    ages, failures, at_risk = risk_table(data)
    steps = special.digamma(at_risk + 1) - special.digamma(np.maximum(at_risk - failures, 0) + 1)
    bands = int(np.clip(1.5 * np.sqrt(data.failures), 1, MOST_BANDS))
    shares = np.arange(1, bands) / bands
    lasts = np.union1d(np.searchsorted(np.cumsum(failures), data.failures * shares), [len(ages) - 1])
    firsts = np.r_[0, lasts[:-1] + 1]
    gained = np.add.reduceat(steps, firsts)
    variance = np.add.reduceat(steps**2 / failures, firsts)
    starts = np.r_[0, ages[lasts]]
    hazards = gained / np.diff(starts)

    # Running beyond the last failure lowers the last hazard, which counts there as one failure's worth of evidence.
    running_beyond = data.count @ np.maximum(data.time - np.maximum(data.entry, ages[-1]), 0)
    last_hazard = 1 / (running_beyond + 1 / hazards[-1])
    return ModelFreeFit(PiecewiseExponential(starts, np.r_[hazards, last_hazard]), np.r_[gained**2 / variance, 1])
