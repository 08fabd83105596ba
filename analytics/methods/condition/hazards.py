"""Weibull proportional hazards, h(t) = (β/η)(t/η)^(β−1)·exp(γ·z), with z constant between readings."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import minimize
from scipy.special import ndtri

from analytics.methods.condition.lives import NotEnoughData
from fleet.common.arrays import Floats, Rows

__all__ = ["Hazards", "fit_hazards"]

LARGEST_SHAPE = 50.0
# Of a standardised covariate.
LARGEST_COEFFICIENT = 60


@dataclass(frozen=True)
class Hazards:
    """A fitted Weibull proportional hazards model.

    Attributes:
        shape: β.
        coefficients: γ, for the covariates in their own units.
        reference: The greatest age in the data.
        log_likelihood: At the estimate, without the penalty.
    """

    shape: float
    coefficients: Floats
    # With a small shape η itself can overflow, so the model holds H(t) = exp(level + γ·z)·(t/reference)^β.
    level: float
    reference: float
    # Of ln β, γ and the level.
    covariance: Floats
    log_likelihood: float

    @property
    def scale(self) -> float:
        """η, at z = 0."""
        return self.reference * float(np.exp(min(-self.level / self.shape, 700)))

    def log_hazard(self, ages: Floats, scores: Any) -> Floats:
        """ln h(t) at these ages, where `scores` are γ·z."""
        time = np.maximum(ages / self.reference, 1e-3)
        return np.log(self.shape / self.reference) + (self.shape - 1) * np.log(time) + self.level + scores

    def accumulated(self, start: Any, stop: Any, scores: Any) -> Floats:
        """The cumulative hazard from `start` to `stop`, while γ·z stays at `scores`."""
        baseline = (stop / self.reference) ** self.shape - (start / self.reference) ** self.shape
        return baseline * np.exp(np.minimum(self.level + scores, 300))

    def bounds(self, confidence: float) -> tuple[Floats, Floats]:
        """Two-sided Wald bounds: low and high for the shape, and a row of them for each coefficient."""
        margins = ndtri((1 + confidence) / 2) * np.sqrt(np.abs(np.diag(self.covariance)))[:, None] * [-1, 1]
        return self.shape * np.exp(np.clip(margins[0], -50, 50)), self.coefficients[:, None] + margins[1:-1]


def fit_hazards(
    start: Floats, stop: Floats, failed: Rows, z: Floats, penalty: float = 0.0, least_shape: float = 0.05
) -> Hazards:
    """Fit h(t) = (β/η)(t/η)^(β−1)·exp(γ·z) by maximum likelihood: Cox's (1972) model, with a Weibull baseline.

    Each row is a stretch of one unit's age. It adds −∫ h(t) dt to the log-likelihood, and ln h(stop) if it failed.

    Args:
        start: The age at which each stretch begins.
        stop: The age at which it ends, which is later.
        failed: True where it ends in failure.
        z: Stretches by covariates.
        penalty: A ridge on the standardised coefficients.
        least_shape: The lower limit of β.

    Returns:
        The fitted model.

    Raises:
        NotEnoughData: No stretch ends in failure.
    """
    failures = int(failed.sum())
    if not failures:
        raise NotEnoughData("No unit failed after its first reading.")
    reference = float(stop.max())
    mean = z.mean(axis=0)
    spread = np.where(z.std(axis=0) > 0, z.std(axis=0), 1)
    x = (z - mean) / spread
    log_stop = np.log(stop / reference)
    log_start = np.log(np.maximum(start / reference, 1e-300))

    def terms(point: Floats) -> tuple[float, Floats, Floats, Floats]:
        """The log of the summed exposure, each row's share of it, and the slopes and curvature of each row's log."""
        shape = np.exp(point[0])
        ratio = np.exp(shape * (log_start - log_stop))
        share_after_start = -np.expm1(shape * (log_start - log_stop))
        logs = x @ point[1:] + shape * log_stop + np.log(share_after_start)
        slope = shape * (log_stop - ratio * log_start) / share_after_start
        curvature = shape**2 * (log_stop**2 - ratio * log_start**2) / share_after_start + slope - slope**2
        log_exposure = logs.max() + np.log(np.exp(logs - logs.max()).sum())
        return log_exposure, np.exp(logs - log_exposure), np.c_[slope, x], curvature

    # Given the shape and coefficients the level has a closed form, which leaves this profile.
    def loss(point: Floats) -> tuple[float, Floats]:
        log_exposure, share, slopes, _ = terms(point)
        failure_term = np.exp(point[0]) * log_stop[failed].sum()
        gamma = point[1:]
        value = (
            failures * (log_exposure - point[0])
            - failure_term
            - x[failed].sum(axis=0) @ gamma
            + penalty * gamma @ gamma / 2
        )
        return value, failures * share @ slopes - np.r_[
            failures + failure_term, x[failed].sum(axis=0) - penalty * gamma
        ]

    limits = [(np.log(least_shape), np.log(LARGEST_SHAPE)), *[(-LARGEST_COEFFICIENT, LARGEST_COEFFICIENT)] * x.shape[1]]
    options = {"ftol": 1e-14, "gtol": 1e-8}
    solved = minimize(loss, np.zeros(len(limits)), jac=True, bounds=limits, options=options)
    point = solved.x
    log_exposure, share, slopes, curvature = terms(point)
    design = np.c_[slopes, np.ones(len(x))]
    shape = float(np.exp(point[0]))
    gamma = point[1:]
    information = failures * (design.T * share) @ design + np.diag([0, *[penalty] * len(gamma), 0])
    information[0, 0] = max(information[0, 0] + failures * share @ curvature - shape * log_stop[failed].sum(), 1e-9)
    # From the standardised covariates back to their own units.
    jacobian = np.diag([1, *(1 / spread), 1])
    jacobian[-1, 1:-1] = -mean / spread
    level = np.log(failures) - log_exposure - mean / spread @ gamma
    constant = failures * (np.log(failures) - 1) - np.log(stop[failed]).sum() + penalty * gamma @ gamma / 2
    if point[0] <= limits[0][0]:
        information[0] = information[:, 0] = 0  # held at its limit, not estimated
    covariance = jacobian @ np.linalg.pinv(information) @ jacobian.T
    return Hazards(shape, gamma / spread, float(level), reference, covariance, float(constant - solved.fun))
