"""The age at which units come off on schedule though no rule says so. The trade calls that a soft time."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from analytics.methods.life.data import LifeData
from analytics.methods.life.empirical import risk_table
from fleet.common.arrays import Floats

__all__ = ["SoftTime", "fit_soft_time"]

# The distribution is kept as this many equally likely ages. In the tests, a cost rate is then within 1% of the truth.
QUANTILES = 40


@dataclass(frozen=True)
class SoftTime:
    """The age S of a scheduled removal, as a risk that competes with failure (Prentice and others, 1978).

    Both risks are known only by their own hazards among the units that are still on. That is all that it takes to
    price a rule which is added to the practice, even if the units that come off are those which were about to fail.

    Attributes:
        ages: In rising order. Each has the chance 1 / QUANTILES, and the rest of the units never come off in this way.
    """

    ages: Floats

    def outlasting(self, age: Any) -> Any:
        """P(S ≥ age)."""
        return 1 - np.searchsorted(self.ages, age) / QUANTILES

    def expected(self, by_age: Callable[[Any], Any], interval: Any) -> Any:
        """E[g(min(interval, S))].

        Args:
            by_age: g. Its parameters may be arrays if the interval is a single number.
            interval: An age, or an array of them.
        """
        at_interval = by_age(interval)
        has_draws = np.ndim(at_interval) > np.ndim(interval)
        at_soft_times = by_age(self.ages[:, None] if has_draws else self.ages)
        sums = np.concatenate([np.zeros_like(at_soft_times[:1]), np.cumsum(at_soft_times, axis=0)]) / QUANTILES
        return sums[np.searchsorted(self.ages, interval)] + self.outlasting(interval) * at_interval


def fit_soft_time(scheduled: LifeData) -> SoftTime | None:
    """Estimate it with no distribution assumed, from the cumulative hazard of Nelson (1972) and Aalen (1978).

    Args:
        scheduled: The lives, with those scheduled removals as their failures, and all other ends as suspensions.

    Returns:
        None if hardly any unit comes off in this way.
    """
    ages, removals, at_risk = risk_table(scheduled)
    # Each step is about 1/n + 1/(n − 1) + … for removals at one age (Fleming and Harrington, 1984).
    hazard = np.cumsum(np.log((at_risk + 0.5) / (at_risk - removals + 0.5)))
    places = np.searchsorted(hazard, -np.log1p(-(np.arange(QUANTILES) + 0.5) / QUANTILES))
    reached = places[places < len(ages)]
    return SoftTime(ages[reached]) if len(reached) else None
