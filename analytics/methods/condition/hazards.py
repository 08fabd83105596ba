"""Weibull proportional hazards, h(t) = (β/η)(t/η)^(β−1)·exp(γ·z), with z constant between readings."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import minimize
from scipy.special import ndtri

from analytics.methods.condition.lives import NotEnoughData
from fleet.common.arrays import Floats, Rows

LARGEST_SHAPE = 50.0


@dataclass(frozen=True)
class Hazards:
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
        """`scores` are γ·z."""
        time = np.maximum(ages / self.reference, 1e-3)
        return np.log(self.shape / self.reference) + (self.shape - 1) * np.log(time) + self.level + scores

    def accumulated(self, start: Any, stop: Any, scores: Any) -> Floats:
        baseline = (stop / self.reference) ** self.shape - (start / self.reference) ** self.shape
        return baseline * np.exp(np.minimum(self.level + scores, 300))

    def bounds(self, confidence: float) -> tuple[Floats, Floats]:
        """Of the shape, and of each coefficient."""
        reach = ndtri((1 + confidence) / 2) * np.sqrt(np.abs(np.diag(self.covariance)))[:, None] * [-1, 1]
        return self.shape * np.exp(np.clip(reach[0], -50, 50)), self.coefficients[:, None] + reach[1:-1]


def fit_hazards(
    start: Floats, stop: Floats, failed: Rows, z: Floats, penalty: float = 0.0, least_shape: float = 0.05
) -> Hazards:
    """A row for each stretch of age with its covariates. `penalty` is a ridge on the standardised coefficients."""
    if not (failures := int(failed.sum())):
        raise NotEnoughData("No unit failed after its first reading.")
    reference, mean, spread = float(stop.max()), z.mean(axis=0), np.where(z.std(axis=0) > 0, z.std(axis=0), 1)
    x, late = (z - mean) / spread, np.log(stop / reference)
    early = np.log(np.maximum(start / reference, 1e-300))

    def terms(point: Floats) -> tuple[float, Floats, Floats, Floats]:
        """The log of the summed exposure, each row's share of it, and the slopes and bend of each row's log."""
        shape = np.exp(point[0])
        ratio, kept = np.exp(shape * (early - late)), -np.expm1(shape * (early - late))
        logs = x @ point[1:] + shape * late + np.log(kept)
        slope = shape * (late - ratio * early) / kept
        bend = shape**2 * (late**2 - ratio * early**2) / kept + slope - slope**2
        total = logs.max() + np.log(np.exp(logs - logs.max()).sum())
        return total, np.exp(logs - total), np.c_[slope, x], bend

    # Given the shape and coefficients the level has a closed form, which leaves this profile.
    def loss(point: Floats) -> tuple[float, Floats]:
        total, share, slopes, _ = terms(point)
        ages, gamma = np.exp(point[0]) * late[failed].sum(), point[1:]
        value = failures * (total - point[0]) - ages - x[failed].sum(axis=0) @ gamma + penalty * gamma @ gamma / 2
        return value, failures * share @ slopes - np.r_[failures + ages, x[failed].sum(axis=0) - penalty * gamma]

    limits = [(np.log(least_shape), np.log(LARGEST_SHAPE)), *[(-60, 60)] * x.shape[1]]
    options = {"ftol": 1e-14, "gtol": 1e-8}
    point = (solved := minimize(loss, np.zeros(len(limits)), jac=True, bounds=limits, options=options)).x
    total, share, slopes, bend = terms(point)
    design, shape, gamma = np.c_[slopes, np.ones(len(x))], float(np.exp(point[0])), point[1:]
    information = failures * (design.T * share) @ design + np.diag([0, *[penalty] * len(gamma), 0])
    information[0, 0] = max(information[0, 0] + failures * share @ bend - shape * late[failed].sum(), 1e-9)
    back = np.diag([1, *(1 / spread), 1])
    back[-1, 1:-1] = -mean / spread
    level = np.log(failures) - total - mean / spread @ gamma
    constant = failures * (np.log(failures) - 1) - np.log(stop[failed]).sum() + penalty * gamma @ gamma / 2
    if point[0] <= limits[0][0]:
        information[0] = information[:, 0] = 0  # held at its limit, not estimated
    covariance = back @ np.linalg.pinv(information) @ back.T
    return Hazards(shape, gamma / spread, float(level), reference, covariance, float(constant - solved.fun))
