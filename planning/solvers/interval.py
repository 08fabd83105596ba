"""Age replacement: renew at failure, or at the interval if that comes first."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import optimize

from analytics.methods.life import LifeDistribution
from analytics.methods.life.soft_time import SoftTime
from fleet.common.arrays import Floats

__all__ = ["AgeReplacement"]

# An interval that saves less than this share is the same as running to failure.
NO_SAVING = 0.001
NEAR_BEST = 0.01
# Cumulative hazards, from almost no failures to almost no survivors.
HAZARDS = np.r_[np.geomspace(1e-15, 1e-4, 30, endpoint=False), np.geomspace(1e-4, 28, 200)]
# Log ages round an interval, closest together near it.
OFFSETS = 2.5 * np.sinh(np.linspace(-4, 4, 81)) / np.sinh(4)


@dataclass(frozen=True)
class AgeReplacement:
    """The age replacement policy (Barlow and Hunter, 1960).

    At the interval v, the long-run cost for each unit of running is (Cp·R(v) + Cf·(1 − R(v))) / ∫₀ᵛ R(t) dt.
    Intervals may be arrays, or infinity for running to failure. With downtimes for the costs, the cost rate is
    downtime per unit of running, and its least is the best availability.

    Attributes:
        life: Gives the reliability R.
        preventive_cost: Cp, for a planned replacement.
        corrective_cost: Cf, the whole cost of a replacement after a failure.
        soft_time: The age S at which a unit comes off on schedule anyway, such as when it is seen to be worn. That
            competes with failure and goes on under any interval, so each expectation is over min(v, S) in place of v.
    """

    life: LifeDistribution
    preventive_cost: float
    corrective_cost: float
    soft_time: SoftTime | None = None

    def risk(self, interval: Any) -> Any:
        """The share of lives that end in failure, at this interval."""
        return self._expected(self.life.unreliability, interval)

    def mean_life(self, interval: Any) -> Any:
        """The mean usage until a unit comes off, at this interval."""
        return self._expected(self.life.mean_use, interval)

    def _expected(self, by_age: Callable[[Any], Any], interval: Any) -> Any:
        return self.soft_time.expected(by_age, interval) if self.soft_time else by_age(interval)

    def failure_rate(self, interval: Any) -> Any:
        """The failures for each unit of running, at this interval."""
        return self.risk(interval) / self.mean_life(interval)

    def cost_rate(self, interval: Any) -> Any:
        """The cost for each unit of running, at this interval."""
        return self.cost_of_a_life(self.risk(interval)) / self.mean_life(interval)

    def cost_of_a_life(self, risk: Any) -> Any:
        """The expected cost of one replacement, if `risk` is the chance that a failure causes it."""
        return self.preventive_cost + (self.corrective_cost - self.preventive_cost) * risk

    @cached_property
    def table(self) -> tuple[Floats, Floats, Floats, Floats]:
        """Ages across the whole of life, with the risk, mean use and hazard at each. Cost can dip more than once."""
        ages = self.life.age_at(HAZARDS)
        ages = ages[(ages > 0) & (ages < np.inf)]
        return ages, self.risk(ages), self.mean_life(ages), self.life.hazard(ages)

    def costing(self, preventive: float, corrective: float) -> "AgeReplacement":
        """The same life at other costs. It shares the table, so that many costs are quick to try."""
        other = replace(self, preventive_cost=preventive, corrective_cost=corrective)
        other.__dict__["table"] = self.table
        return other

    def best(self, limit: float = np.inf, *, exact: bool = True) -> float | None:
        """The cheapest interval, at which (Cf − Cp)·h(v) equals the cost rate.

        Args:
            limit: A mandatory limit, which no interval may pass.
            exact: Solve for the interval. Otherwise it is read off the table, to about three figures.

        Returns:
            The interval, or None if none saves 0.1% against leaving the unit on until the limit.
        """
        ages, risk, use, hazard = self.table
        failure_premium = self.corrective_cost - self.preventive_cost
        allowed = int(np.searchsorted(ages, limit))
        if failure_premium <= 0 or not allowed:
            return None
        rates = self.cost_of_a_life(risk) / use
        cheapest = int(rates[:allowed].argmin())
        near = slice(max(cheapest - 1, 0), cheapest + 2)
        # The cost is least where the cost of running a little longer has risen to the average so far.
        interval = ages[cheapest]
        slopes = failure_premium * hazard[near] - rates[near]
        if slopes[0] < 0 < slopes[-1]:
            interval = np.interp(0, slopes, ages[near])
            if exact:
                low, high = ages[near][[0, -1]]
                interval = optimize.brentq(
                    lambda age: failure_premium * self.life.hazard(age) - self.cost_rate(age),
                    low,
                    high,
                    xtol=1e-10 * low,
                )
        at_best, at_limit = self.cost_rate(np.array([min(interval, limit), limit]))
        return float(interval) if at_best < (1 - NO_SAVING) * at_limit else None

    def near_best(self, best: float, limit: float = np.inf) -> tuple[float, float]:
        """The shortest and longest intervals round the `best`, up to the `limit`, that cost within 1% of it."""
        ages, risk, use, _ = self.table
        ceiling = (1 + NEAR_BEST) * self.cost_rate(best)
        dearer = ages[self.cost_of_a_life(risk) / use > ceiling]

        def edge(far: float) -> float:
            return float(optimize.brentq(lambda age: self.cost_rate(age) - ceiling, best, far, xtol=1e-7 * best))

        # No interval shorter than this can be as cheap, even with no failures.
        shortest = min(self.preventive_cost, self.corrective_cost) / ceiling / 2
        longer = dearer[dearer > best]
        low = edge(dearer[dearer < best].max(initial=shortest))
        high = min(edge(longer[0]), limit) if len(longer) else limit
        return low, high

    def best_of_each(self, near: float, limit: float = np.inf) -> Floats:
        """For a life with array parameters: each one's cheapest interval, looked for within a factor of 12 of `near`.

        Where none beats the limit, or it lies beyond the search, the answer is the limit.
        """
        ages = np.minimum(near * np.exp(OFFSETS), limit)[:, None]
        reliability = self.life.reliability(ages)
        still_on = self.soft_time.outlasting((ages[1:] + ages[:-1]) / 2) if self.soft_time else 1
        further_use = np.cumsum(still_on * (reliability[1:] + reliability[:-1]) * np.diff(ages, axis=0) / 2, axis=0)
        further_risk = np.cumsum(still_on * -np.diff(reliability, axis=0), axis=0)
        rates = self.cost_of_a_life(self.risk(ages[0, 0]) + further_risk) / (self.mean_life(ages[0, 0]) + further_use)
        cheapest = rates.argmin(axis=0)
        pays = (cheapest < len(rates) - 1) & (rates.min(axis=0) < (1 - NO_SAVING) * self.cost_rate(limit))
        return np.where(pays, ages[1 + cheapest, 0], limit)
