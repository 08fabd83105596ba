"""A Weibull life shared by the fleet, whose hazard each aircraft multiplies by a gamma-distributed factor.

An aircraft's own removals move its factor as far as the fleet shows aircraft to differ, and no further. The factor
integrates out, so the likelihood and the predictive quantiles have closed forms.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize, special

from fleet.common.arrays import Floats

# Of the logarithms of shape, of scale over the mean interval, and of the factor's precision.
BOUNDS = ((np.log(0.1), np.log(30)), (-8, 12), (np.log(0.5), np.log(1000)))
# A weak pull on the shape and the precision, which a handful of removals cannot settle.
PRIOR_CENTRE, PRIOR_WEIGHT = np.array([0.3, 0, np.log(10)]), np.array([1.0, 0, 0.25])


@dataclass(frozen=True)
class Pooled:
    shape: float
    scale: float
    # The inverse of the variance of the aircraft's factors.
    precision: float

    def hazard(self, usage: Any) -> Any:
        """Cumulative, for a factor of one."""
        return (usage / self.scale) ** self.shape

    def quantile(self, share: float, removals: Any, hazard: Any, survived: Any = 0.0) -> Any:
        """Of an interval, on an aircraft that has had these removals in this much hazard, `survived` included."""
        further = (self.precision + hazard) * np.expm1(-np.log1p(-share) / (self.precision + removals))
        return self.scale * (self.hazard(survived) + further) ** (1 / self.shape)


def fit_pooled(series: Any, usage: Floats, removed: Any) -> Pooled:
    """`series` numbers each interval's aircraft. Intervals that no removal ended are suspensions."""
    typical = usage.mean()
    logs, counts = np.log(usage / typical), np.bincount(series, removed)
    total, removed_logs = counts.sum(), logs[removed].sum()

    def cost(point: Floats) -> tuple[float, Floats]:
        shape, precision = np.exp(point[[0, 2]])
        powers = shape * (logs - point[1])
        each = np.exp(np.minimum(powers, 300))
        hazard, observed = np.bincount(series, each), shape * (removed_logs - total * point[1])
        factor, shrink = (precision + counts) / (precision + hazard), np.log1p(hazard / precision)
        gammas = special.gammaln(precision + counts) - special.gammaln(precision) - counts * point[2]
        likelihood = total * point[0] + observed + (gammas - (precision + counts) * shrink).sum()
        slopes = [
            total + observed - factor @ np.bincount(series, each * powers),
            shape * (factor @ hazard - total),
            precision * (special.digamma(precision + counts) - special.digamma(precision) - shrink + 1 - factor).sum(),
        ]
        pull = PRIOR_WEIGHT * (point - PRIOR_CENTRE)
        return pull @ (point - PRIOR_CENTRE) / 2 - likelihood, pull - slopes

    start = [0, np.log(len(usage) / total), PRIOR_CENTRE[2]]
    shape, scale, precision = np.exp(optimize.minimize(cost, start, jac=True, method="L-BFGS-B", bounds=BOUNDS).x)
    return Pooled(float(shape), float(scale * typical), float(precision))
