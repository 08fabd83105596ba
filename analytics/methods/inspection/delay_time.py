"""Defects that arise at random, and fail after a delay unless an inspection finds them (Christer and Waller, 1984)."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from analytics.methods.inspection.sample import Found, Inspections
from fleet.common.arrays import Floats

# The prior on the mean delay is even in its logarithm, between these multiples of the usual time between inspections.
DELAYS = np.geomspace(0.01, 100, 185)
# The rate is weighed this many of its standard errors either side of a first guess.
RATE_STEPS = np.linspace(-7, 7, 43)
# Times are rounded to this share of themselves, so that equal ones are worked out once.
TIMES_ALIKE = 0.05


class InspectionCosts(NamedTuple):
    """Of one inspection, of repairing a finding, and of a failure in service with its repair."""

    inspection: float
    repair: float
    failure: float


def share_failing(interval: Any, delay: Any) -> Any:
    """Of the defects, those that fail before the next inspection. The delay is exponential, with this mean."""
    ratio = interval / delay
    return 1 + np.expm1(-ratio) / ratio


def _grouped(inspections: Inspections, outcome: Found) -> tuple[Floats, Floats]:
    own = inspections.where(inspections.outcome == outcome)
    groups = np.unique(np.round(np.log(own.time) / TIMES_ALIKE), return_inverse=True)[1]
    counts = np.bincount(groups, own.count).astype(float)
    return np.bincount(groups, own.count * own.time) / counts, counts


@dataclass(frozen=True)
class DelayTime:
    """What is believed of the rate of defects and their mean delay: pairs of values, each with its weight."""

    rate: Floats
    delay: Floats
    weight: Floats

    @classmethod
    def known(cls, rate: float, delay: float) -> Self:
        return cls(np.array([rate]), np.array([delay]), np.ones(1))

    @classmethod
    def fit(cls, inspections: Inspections) -> Self:
        """The posterior on a grid, with Jeffreys's prior on the rate. It stays proper with no failure or no finding.

        A finding is one defect or more. A failure ends its interval, as an inspection does.
        """
        delay = inspections.exposure / inspections.total * DELAYS[:, None]
        clean = inspections.total - inspections.found
        # Where most inspections find something, several defects hide behind each finding.
        guess = -np.log((clean + 0.5) / (inspections.total + 1)) * inspections.total / inspections.exposure
        rate = guess * np.exp(RATE_STEPS / np.sqrt(min(inspections.found, clean) + 1))
        clean_time = inspections.where(inspections.outcome == Found.NONE).exposure
        log_density = np.tile(0.5 * np.log(rate) - rate * clean_time, (len(delay), 1))
        for outcome in (Found.FINDING, Found.FAILED):
            for time, count in zip(*_grouped(inspections, outcome), strict=True):
                grown = -np.expm1(-time / delay)
                waiting = rate * delay * grown
                seen = -np.expm1(-waiting) if outcome == Found.FINDING else rate * grown
                log_density += count * (np.log(seen) - (rate * time - waiting))
        weight = np.exp(log_density - log_density.max())
        kept = weight > 1e-6
        rates, delays = (values[kept] for values in np.broadcast_arrays(rate, delay))
        return cls(rates, delays, weight[kept] / weight[kept].sum())

    def cost_rates(self, interval: float, costs: InspectionCosts) -> Floats:
        failing = 1.0 if interval == np.inf else share_failing(interval, self.delay)
        return costs.inspection / interval + self.rate * (costs.repair + (costs.failure - costs.repair) * failing)

    def cost_rate(self, interval: float, costs: InspectionCosts) -> float:
        return float(self.weight @ self.cost_rates(interval, costs))

    def failure_rate(self, interval: float) -> float:
        return float(self.weight @ (self.rate * share_failing(interval, self.delay)))

    def chance_cheaper(self, interval: float, other: float, costs: InspectionCosts) -> float:
        return float(self.weight @ (self.cost_rates(interval, costs) < self.cost_rates(other, costs)))

    def best_interval(self, costs: InspectionCosts) -> float:
        """The one of least expected cost. It is infinite if no inspection pays."""
        from scipy.optimize import brentq
        from scipy.special import gammainc

        delays, place = np.unique(self.delay, return_inverse=True)
        stakes = np.bincount(place, self.weight * self.rate) * delays * (costs.failure - costs.repair)

        def slope(log_interval: float) -> float:
            """The cost rate's, times the square of the interval. That rises, so it has one root at most."""
            return float(stakes @ gammainc(2, np.exp(log_interval) / delays)) - costs.inspection

        shortest, longest = np.log(delays[0]) - 80, np.log(delays[-1]) + 5
        if slope(longest) <= 0:
            return np.inf
        return float(np.exp(brentq(slope, shortest, longest, xtol=1e-12)))

    def quantiles(self, name: str, shares: list[float]) -> list[float]:
        """Of the "rate" or the "delay"."""
        return list(np.quantile(getattr(self, name), shares, weights=self.weight, method="inverted_cdf").tolist())
