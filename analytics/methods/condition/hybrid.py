"""Calibrates several estimates of residual life into one distribution, by censored regression.

ln(life left + SHIFT) is normal, with a mean that weighs the estimates and a spread that follows them. All lives are
in typical lives.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_ndtr, ndtr, ndtri

from fleet.common.arrays import Floats, Rows

SHIFT = 0.15
# In typical lives. A greater age says no more.
OLDEST = 2
# A failed unit's readings together count as this many independent ones.
READINGS_A_FAILURE = 3


def _design_matrices(estimates: Floats, ages: Floats) -> tuple[Floats, Floats]:
    """The regressors of the mean, and those of the log of the standard deviation."""
    logs = np.log(estimates + SHIFT)
    middle = logs.mean(axis=1)
    ones = np.ones(len(ages))
    return np.c_[logs, ones, np.minimum(ages, OLDEST), middle**2], np.c_[ones, logs[:, -1], middle]


@dataclass(frozen=True)
class Hybrid:
    """A censored normal regression (Tobin, 1958), with `weights` for its mean and `spreads` for its log deviation."""

    # The first are the estimates' own.
    weights: Floats
    spreads: Floats

    @classmethod
    def learn(cls, estimates: Floats, ages: Floats, left: Floats, failed: Rows, failures: int) -> Self:
        """Fit by penalised likelihood. `estimates` must come from models that never saw these units."""
        mean_design, spread_design = _design_matrices(estimates, ages)
        log_left = np.log(left + SHIFT)
        count = estimates.shape[1]
        prior_mean = np.r_[np.full(count, 1 / count), 0, 0, 0, -1.5, 0, 0]
        # A unit's readings share one failure, so the evidence is counted in failures against a light prior.
        weight = READINGS_A_FAILURE * failures / len(log_left)
        prior_precision = np.r_[np.full(count + 3, 4.0), 0.1, 1, 1]

        def loss(point: Floats) -> tuple[float, Floats]:
            log_spread = spread_design @ point[mean_design.shape[1] :]
            z = (log_left - mean_design @ point[: mean_design.shape[1]]) * np.exp(-log_spread)
            log_survival = log_ndtr(-z)
            # The loss's derivative in z: z itself for a failure, and the inverse Mills ratio for a censored life.
            score = np.where(failed, z, np.exp(np.minimum(-(z**2) / 2 - log_survival, 50)) / np.sqrt(2 * np.pi))
            value = (
                weight * np.where(failed, z**2 / 2 + log_spread, -log_survival).sum()
                + prior_precision @ (point - prior_mean) ** 2 / 2
            )
            gradient = np.r_[-(score * np.exp(-log_spread)) @ mean_design, (failed - score * z) @ spread_design]
            return value, weight * gradient + prior_precision * (point - prior_mean)

        limits = [*[(0, 3)] * count, *[(-3, 3)] * 3, (-4, 1), (-2, 2), (-2, 2)]
        point = minimize(loss, prior_mean, jac=True, bounds=limits).x
        spreads = point[mean_design.shape[1] :] + np.r_[np.log1p(2 / failures), 0, 0]  # the weights are uncertain too
        return cls(point[: mean_design.shape[1]], spreads)

    def law(self, estimates: Floats, ages: Floats) -> tuple[Floats, Floats]:
        """The mean and the standard deviation of ln(life left + SHIFT), as columns."""
        mean_design, spread_design = _design_matrices(estimates, ages)
        return (mean_design @ self.weights)[:, None], np.exp(spread_design @ self.spreads)[:, None]

    def curves(self, estimates: Floats, ages: Floats, ahead: Floats) -> Floats:
        """For each reading, the chance of lasting each time `ahead`."""
        centre, spread = self.law(estimates, ages)
        return ndtr((centre - np.log(ahead + SHIFT)) / spread)

    def bounds(self, estimates: Floats, ages: Floats, confidence: float) -> Floats:
        """For each reading, the two-sided bounds on the life left."""
        centre, spread = self.law(estimates, ages)
        return np.maximum(np.exp(centre + spread * ndtri((1 + confidence) / 2) * [-1, 1]) - SHIFT, 0)
