"""A Weibull life shared by the fleet, whose hazard each aircraft multiplies by a gamma-distributed factor.

An aircraft's own removals move its factor as far as the fleet shows aircraft to differ, and no further. The factor
integrates out, so the likelihood and the predictive quantiles have closed forms.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize, special

from fleet.common.arrays import Floats

__all__ = ["Pooled", "fit_pooled"]

# Of the logarithms of shape, of scale over the mean interval, and of the factor's precision.
BOUNDS = ((np.log(0.1), np.log(30)), (-8, 12), (np.log(0.5), np.log(1000)))
# A weak pull on the shape and the precision, which a handful of removals cannot settle.
PRIOR_CENTRE = np.array([0.3, 0, np.log(10)])
PRIOR_WEIGHT = np.array([1.0, 0, 0.25])


@dataclass(frozen=True)
class Pooled:
    """A Weibull with a shared gamma frailty z of mean one: H(t | z) = z·(t/η)^β (Vaupel, Manton and Stallard, 1979).

    Attributes:
        shape: β.
        scale: η.
    """

    shape: float
    scale: float
    # The inverse of the variance of the aircraft's factors.
    precision: float

    def hazard(self, usage: Any) -> Any:
        """The cumulative hazard over this usage, for a frailty of one."""
        return (usage / self.scale) ** self.shape

    def quantile(self, share: float, removals: Any, hazard: Any, survived: Any = 0.0) -> Any:
        """The usage by which this `share` of an aircraft's next intervals would end.

        Args:
            share: Such as 0.5, for the median.
            removals: The aircraft's removals so far.
            hazard: The sum of `hazard` over its intervals so far, `survived` included.
            survived: The usage that the present interval has already run.
        """
        further = (self.precision + hazard) * np.expm1(-np.log1p(-share) / (self.precision + removals))
        return self.scale * (self.hazard(survived) + further) ** (1 / self.shape)


def fit_pooled(series: Any, usage: Floats, removed: Any) -> Pooled:
    """Fit the frailty model by its marginal likelihood, with a weak prior on the shape and the precision k.

    An aircraft with n removals in a total cumulative hazard H contributes
    Γ(k + n) / (Γ(k)·kⁿ) × (1 + H/k)^−(k + n), times the hazard at each removal.

    Args:
        series: Each interval's aircraft, numbered from 0.
        usage: The length of each interval, above zero.
        removed: True where a removal ended the interval, and False for a suspension. At least one must be True.

    Returns:
        The fitted model.
    """
    typical = usage.mean()
    logs = np.log(usage / typical)
    counts = np.bincount(series, removed)
    removals = counts.sum()
    removed_logs = logs[removed].sum()

    def negative_log_posterior(point: Floats) -> tuple[float, Floats]:
        shape, precision = np.exp(point[[0, 2]])
        log_hazards = shape * (logs - point[1])
        hazards = np.exp(np.minimum(log_hazards, 300))
        hazard = np.bincount(series, hazards)
        observed = shape * (removed_logs - removals * point[1])
        frailty = (precision + counts) / (precision + hazard)
        log_growth = np.log1p(hazard / precision)
        log_gammas = special.gammaln(precision + counts) - special.gammaln(precision) - counts * point[2]
        log_likelihood = removals * point[0] + observed + (log_gammas - (precision + counts) * log_growth).sum()
        digammas = special.digamma(precision + counts) - special.digamma(precision)
        gradient = [
            removals + observed - frailty @ np.bincount(series, hazards * log_hazards),
            shape * (frailty @ hazard - removals),
            precision * (digammas - log_growth + 1 - frailty).sum(),
        ]
        prior_gradient = PRIOR_WEIGHT * (point - PRIOR_CENTRE)
        return prior_gradient @ (point - PRIOR_CENTRE) / 2 - log_likelihood, prior_gradient - gradient

    start = [0, np.log(len(usage) / removals), PRIOR_CENTRE[2]]
    solved = optimize.minimize(negative_log_posterior, start, jac=True, method="L-BFGS-B", bounds=BOUNDS)
    shape, scale, precision = np.exp(solved.x)
    return Pooled(float(shape), float(scale * typical), float(precision))
