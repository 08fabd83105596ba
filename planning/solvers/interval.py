"""Age replacement: renew at failure, or at the interval if that comes first."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize

from analytics.methods.life import Weibull

# An interval that saves less than this share is the same as running to failure.
NO_SAVING = 0.001
NEAR_BEST = 0.01


@dataclass(frozen=True)
class AgeReplacement:
    """Intervals may be arrays, or infinity for running to failure."""

    life: Weibull
    preventive_cost: float
    corrective_cost: float

    def failure_rate(self, interval: Any) -> Any:
        return -np.expm1(-self.life.cumulative_hazard(interval)) / self.life.mean_use(interval)

    def cost_rate(self, interval: Any) -> Any:
        extra = self.corrective_cost - self.preventive_cost
        return self.preventive_cost / self.life.mean_use(interval) + extra * self.failure_rate(interval)

    def best(self, limit: float = np.inf) -> float | None:
        """The cheapest interval up to the limit. None if nothing beats leaving the unit on until then."""
        extra = self.corrective_cost - self.preventive_cost
        if extra <= 0 or self.life.shape <= 1:
            return None

        def slope(log_age: float) -> float:
            age = np.exp(log_age)
            return extra * self.life.hazard(age) - self.cost_rate(age)

        low, high = np.log([self.life.quantile(1e-15), min(self.life.quantile(1 - 1e-12), limit)])
        if low >= high or slope(high) <= 0 or slope(low) >= 0:
            return None
        interval = float(np.exp(optimize.brentq(slope, low, high, xtol=1e-12)))
        return interval if self.cost_rate(interval) < (1 - NO_SAVING) * self.cost_rate(limit) else None

    def near_best(self, best: float, limit: float = np.inf) -> tuple[float, float]:
        """The intervals that cost within 1% of the best."""
        ceiling = (1 + NEAR_BEST) * self.cost_rate(best)

        def edge(far: float) -> float:
            return float(
                np.exp(optimize.brentq(lambda x: self.cost_rate(np.exp(x)) - ceiling, np.log(best), np.log(far)))
            )

        far = min(self.life.quantile(1 - 1e-12), limit)
        return edge(self.preventive_cost / ceiling / 2), edge(far) if self.cost_rate(far) > ceiling else limit
