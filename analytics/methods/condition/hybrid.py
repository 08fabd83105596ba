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


def designs(estimates: Floats, ages: Floats) -> tuple[Floats, Floats]:
    logs = np.log(estimates + SHIFT)
    middle, ones = logs.mean(axis=1), np.ones(len(ages))
    return np.c_[logs, ones, np.minimum(ages, 2), middle**2], np.c_[ones, logs[:, -1], middle]


@dataclass(frozen=True)
class Hybrid:
    # The first are the estimates' own.
    weights: Floats
    spreads: Floats

    @classmethod
    def learn(cls, estimates: Floats, ages: Floats, left: Floats, failed: Rows, failures: int) -> Self:
        """`estimates` must come from models that never saw these units."""
        (x, w), y, count = designs(estimates, ages), np.log(left + SHIFT), estimates.shape[1]
        start = np.r_[np.full(count, 1 / count), 0, 0, 0, -1.5, 0, 0]
        # A unit's readings share one failure, so the evidence is counted in failures against a light prior.
        weight, pull = 3 * failures / len(y), np.r_[np.full(count + 3, 4.0), 0.1, 1, 1]

        def loss(point: Floats) -> tuple[float, Floats]:
            log_spread = w @ point[x.shape[1] :]
            z = (y - x @ point[: x.shape[1]]) * np.exp(-log_spread)
            tail = log_ndtr(-z)
            push = np.where(failed, z, np.exp(np.minimum(-(z**2) / 2 - tail, 50)) / np.sqrt(2 * np.pi))
            value = weight * np.where(failed, z**2 / 2 + log_spread, -tail).sum() + pull @ (point - start) ** 2 / 2
            slope = np.r_[-(push * np.exp(-log_spread)) @ x, (failed - push * z) @ w]
            return value, weight * slope + pull * (point - start)

        limits = [*[(0, 3)] * count, *[(-3, 3)] * 3, (-4, 1), (-2, 2), (-2, 2)]
        point = minimize(loss, start, jac=True, bounds=limits).x
        spreads = point[x.shape[1] :] + np.r_[np.log1p(2 / failures), 0, 0]  # the weights are uncertain too
        return cls(point[: x.shape[1]], spreads)

    def law(self, estimates: Floats, ages: Floats) -> tuple[Floats, Floats]:
        x, w = designs(estimates, ages)
        return (x @ self.weights)[:, None], np.exp(w @ self.spreads)[:, None]

    def curves(self, estimates: Floats, ages: Floats, ahead: Floats) -> Floats:
        centre, spread = self.law(estimates, ages)
        return ndtr((centre - np.log(ahead + SHIFT)) / spread)

    def bounds(self, estimates: Floats, ages: Floats, confidence: float) -> Floats:
        centre, spread = self.law(estimates, ages)
        return np.maximum(np.exp(centre + spread * ndtri((1 + confidence) / 2) * [-1, 1]) - SHIFT, 0)
